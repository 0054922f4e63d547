"""Reading what a close-up shows: a window round a place, which may run on across a seam."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource, ReadCost
from skerry._scanning.runs import label_pixels
from skerry._types import Bools, Pixel, Samples, Window

_CLOSE_UP = {2: 1024, 3: 256}  # Pixels a side, at most, by the number of axes.
_LEAST_CONTEXT = {2: 20, 3: 10}
OTHER, ALIKE, ISLAND = 1, 2, 3


class CloseUp(NamedTuple):
    """Across a seam, the window goes on below 0 or past the mask's side."""

    window: Window
    kinds: Samples
    """0 for background, `OTHER` for other classes, `ALIKE` for the island's, and `ISLAND`."""
    is_whole: bool
    """None of the island can lie outside the window."""


def close_up(
    mask: PixelSource, adjacency: Adjacency, box: Window, inside: Pixel, *, is_exact: bool = False
) -> CloseUp:
    """The island that holds a pixel and lies in a box, or as much as fits in a bounded window.

    Unless the box `is_exact`, it may be far larger than the island, and the view closes in.
    """
    ndim = len(mask.shape)
    window = window_round(mask, box, inside, adjacency.periodic, is_exact)
    value = int(mask.query_classes(*np.array(inside)[:, None])[1][0]) if mask.classes else None
    kinds = read_kinds(mask, window, value)
    island = label_pixels(kinds == ALIKE, adjacency.within(window, mask.shape)).numbered(
        kinds.shape
    )
    island = island == island[tuple(x - start for x, start in zip(inside, window, strict=False))]
    kinds += island

    places = np.nonzero(island)
    box = (*(int(x.min()) for x in places), *(int(x.max()) + 1 for x in places))
    is_whole = True
    for axis, (start, stop, side) in enumerate(_extents(window, mask)):
        wraps = adjacency.periodic[axis]
        is_cut_before = box[axis] == 0 and (wraps or start > 0)
        is_cut_after = start + box[ndim + axis] == stop and (wraps or stop < side)
        is_whole &= stop - start == side or not (is_cut_before or is_cut_after)
    if is_exact:
        return CloseUp(window, kinds, is_whole)
    centre = tuple((a + b) // 2 for a, b in zip(box, box[ndim:], strict=False))
    shown = windowing.grown(windowing.at(centre, (1,) * ndim), _reach(box), kinds.shape)
    shifted = tuple(x + start for x, start in zip(shown, window[:ndim] * 2, strict=True))
    return CloseUp(shifted, kinds[windowing.slices(shown)], is_whole)


def _reach(box: Window) -> int:
    """How far a view goes from the centre of a box."""
    return max(windowing.size(box)) * 3 // 4 + _LEAST_CONTEXT[len(box) // 2]


def window_round(
    mask: PixelSource, box: Window, pixel: Pixel, periodic: Sequence[bool], is_exact: bool = True
) -> Window:
    """A bounded window: round a box on each axis where that fits, and else near a pixel of it."""
    ndim = len(mask.shape)
    most = _CLOSE_UP[ndim] // (2 if ndim == 3 and mask.cost is ReadCost.PIXEL else 1)
    reach = min(_reach(box), most // 2)
    starts, stops = [], []
    for (a, b, side), x, wraps in zip(_extents(box, mask), pixel, periodic, strict=True):
        centre = (a + b) // 2
        if b - a >= 2 * reach or (wraps and b - a == side):
            leeway = min(reach, side // 2) * 3 // 4 * is_exact
            centre = min(max(centre, x - leeway), x + leeway)
        if wraps:
            length = min(2 * reach + 1, side)
            starts.append(centre - length // 2)
            stops.append(starts[-1] + length)
        else:
            starts.append(max(0, min(centre - reach, side - 2 * reach - 1)))
            stops.append(min(side, starts[-1] + 2 * reach + 1))
    return (*starts, *stops)


def _extents(window: Window, mask: PixelSource) -> list[tuple[int, int, int]]:
    return list(zip(windowing.starts(window), windowing.stops(window), mask.shape, strict=True))


def read_kinds(mask: PixelSource, window: Window, value: int | None) -> Samples:
    """A window's pixels: 0 for background, `ALIKE` for the class `value` or any, else `OTHER`."""
    out = np.empty(windowing.size(window), np.uint8)
    for part in windowing.tiles(window, mask.shape):
        corner = tuple(x % side for x, side in zip(part, mask.shape, strict=False))
        own, target = (
            windowing.at(corner, windowing.size(part)),
            out[windowing.slices(part, window)],
        )
        target[:] = mask.read(own)
        target += target & (_is_of(mask, own, value) if mask.classes and value is not None else 1)
    return out


def _is_of(mask: PixelSource, window: Window, value: int) -> Bools:
    out, wanted = np.empty(windowing.size(window), np.bool_), np.uint64(value % 2**64)
    for block in mask.blocks(window):
        classes = block.class_image(np.dtype(np.int64)).view(np.uint64)
        out[block.row - window[0] : block.stop - window[0]] = classes == wanted
    return out
