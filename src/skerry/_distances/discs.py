"""Discs and balls as lines of pixels, and erosion by them on packed bits."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from skerry._distances.widths import Gauged
from skerry._distances.window_runs import as_volume
from skerry._geometry import windowing
from skerry._masks.packing import blank, paste
from skerry._types import Bits, Ints, Samples, Window

_MOST_LINES, _LONGEST = 48, 128  # Of a ball, and of a chord in pixels. Past them runs are quicker.
_WORDS_PER_RUN = 4


def disc(width: float, sides: Samples, parities: Ints) -> tuple[Ints, Ints]:
    """The lines whose pixels' boxes a disc overlaps, and its half chord on each in half pixels.

    On each axis it is centred on the middle of pixel 0 if the parity is 1, and else on its start.
    """
    reach = np.ceil(width / 2 / sides[:-1]).astype(np.int64) + 1
    lines = np.indices((2 * reach + 1).tolist()).reshape(len(reach), -1).T - reach
    apart = np.maximum(np.abs(2 * lines + 1 - parities[: len(reach)]) - 1, 0)
    room = width**2 - ((apart * sides[:-1]) ** 2).sum(axis=1)
    return lines[room > 0], np.ceil(np.sqrt(room[room > 0]) / sides[-1]).astype(np.int64)


def bits_are_quicker(around: Gauged, width: float, sides: Sequence[float]) -> bool:
    """Whether a disc is small, and the runs that it is to erode are short."""
    runs, across = around.runs, [width / side for side in sides]
    lines = math.prod(max(x, 1) for x in across[:-1])
    words = windowing.area(runs.window) / 64
    is_small = lines <= _MOST_LINES and across[-1] <= _LONGEST
    return is_small and words <= _WORDS_PER_RUN * (len(runs.spans) + len(runs.offsets))


def eroded_bits(around: Gauged, window: Window, width: float, sides: Sequence[float]) -> Bits:
    """As `WidthGauge.erode`, for one class and one size of pixel, by spreading the background.

    The window and its margins are taken as one row of words, so that each step is one operation.
    """
    margins = [math.ceil(width / 2 / side) + 1 for side in sides]
    size = [side + 2 * margin for side, margin in zip(windowing.size(window), margins, strict=True)]
    corner = as_volume([x - margin for x, margin in zip(window, margins, strict=False)], 0)
    padded = blank(*size)
    around.gauge.background(corner, size[-1], padded if len(size) == 3 else padded[None])
    strides = np.array(padded.strides[:-1]) // 8
    # The layers of the window, and one more for the corners of its last.
    first, count = margins[0] * strides[0], (size[0] - 2 * margins[0] + 1) * strides[0]
    spread = np.concatenate((padded.ravel(), np.zeros(strides[0] * 2, np.uint64)))
    centres = list(itertools.product((0, 1), repeat=len(size)))
    blocked = np.zeros((len(centres), count), np.uint64)
    by_length = defaultdict(list)
    for number, centre in enumerate(centres):
        lines, chords = disc(width, np.array(sides), np.array(centre))
        lengths = chords | 1 if centre[-1] else chords + chords % 2
        for length, start in zip(lengths.tolist(), (first + lines @ strides).tolist(), strict=True):
            by_length[length].append((blocked[number], start))
    for length in range(1, max(by_length) + 1):
        if length > 1:
            spread |= _next_pixel(spread) if length % 2 else _pixel_before(spread)
        for points, start in by_length[length]:
            points |= spread[start : start + count]
    # A pixel is thin if its centre is blocked on an axis, and so are its start and its end.
    for stride in strides:
        starts, blocked = np.split(blocked, 2)
        blocked &= starts
        blocked[:, :-stride] &= starts[:, stride:]
    wide = ~(blocked[1] & blocked[0] & _next_pixel(blocked[0])).reshape(-1, *padded.shape[1:])[:-1]
    out = blank(*windowing.size(window))
    inner = wide[:, margins[1] : -margins[1]] if len(size) == 3 else wide
    paste(out, 0, inner, margins[-1], size[-1] - 2 * margins[-1])
    return out


def _next_pixel(words: Bits) -> Bits:
    shifted: Bits = words >> np.uint64(1)
    shifted[:-1] |= words[1:] << 63
    return shifted


def _pixel_before(words: Bits) -> Bits:
    shifted: Bits = words << np.uint64(1)
    shifted[1:] |= words[:-1] >> 63
    return shifted
