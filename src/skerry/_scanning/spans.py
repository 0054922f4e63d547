"""Runs of pixels in a window, and painting them a tile at a time.

A table of *spans* is an integer array whose columns start with `line, col_start, col_stop`, where a
line is a row of any plane. Its spans are in raster order, and none is empty or overlaps another.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from skerry._geometry import windowing
from skerry._masks.packing import paint_runs
from skerry._masks.source import PixelSource
from skerry._model.raster import is_masked, is_uniform, uniform
from skerry._scanning.held_spans import HeldSpans
from skerry._types import Ints, Pixel, Samples, Shape, Window

_AT_ONCE = 2**16  # Spans, whose temporaries stay in the processor's cache.
_FEW_A_LINE = 16  # Spans. It is quicker to test so many than to search for each line's.


def no_spans(extra_columns: int = 0) -> Samples:
    return np.zeros((0, 3 + extra_columns), np.int32)


def coordinates(lines: Ints, cols: Ints, shape: Shape) -> tuple[Ints, ...]:
    """An array for each axis."""
    return (lines, cols) if len(shape) == 2 else (*np.divmod(lines, shape[1]), cols)


def flat_ends(spans: Samples, width: int) -> tuple[Ints, Ints]:
    """Where each span starts and stops in the flattened mask."""
    origins = spans[:, 0].astype(np.int64) * width
    return origins + spans[:, 1], origins + spans[:, 2]


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """So many consecutive integers from each start, in one array."""
    stops = np.cumsum(lengths)
    found: Ints = np.repeat(starts - stops + lengths, lengths)
    found += np.arange(len(found))
    return found


def overlaps(some: tuple[Ints, Ints], others: tuple[Ints, Ints]) -> tuple[Ints, Ints, Ints]:
    """Where intervals meet others that are sorted and apart: which of `some`, from, and to."""
    first = np.searchsorted(others[1], some[0], "right")
    counts = np.searchsorted(others[0], some[1]) - first
    which, met = np.repeat(np.arange(len(first)), counts), ranges(first, counts)
    starts = np.maximum(some[0][which], others[0][met])
    stops = np.minimum(some[1][which], others[1][met])
    real = starts < stops
    return which[real], starts[real], stops[real]


def clipped(spans: Samples, mask: PixelSource, window: Window) -> Samples:
    """The parts of spans that are foreground in a binary mask. `window` is whole layers."""
    width, lines, found = mask.shape[-1], math.prod(mask.shape[1:-1]), [spans[:0]]
    for block in mask.blocks(window):
        top, bottom = np.searchsorted(spans[:, 0], (block.row * lines, block.stop * lines))
        if top == bottom:
            continue
        own, bits = spans[top:bottom], block.lines
        before = bits << 1
        before[:, 1:] |= bits[:, :-1] >> 63
        offsets, runs = block.runs(int(np.bitwise_count(bits & ~before).sum()))
        origins = np.repeat(np.arange(len(bits)) * width, np.diff(offsets))
        left = (own[:, 0].astype(np.int64) - block.row * lines) % len(bits) * width
        which, starts, stops = overlaps(
            (left + own[:, 1], left + own[:, 2]), (origins + runs[:, 0], origins + runs[:, 1])
        )
        found.append(kept := own[which])
        kept[:, 1], kept[:, 2] = starts - left[which], stops - left[which]
    return np.concatenate(found)


def regrouped(
    batches: Iterable[tuple[int, Sequence[Samples]]], stops: Iterable[int], widths: Sequence[int]
) -> Iterator[list[HeldSpans]]:
    """Tables that come in batches, cut instead before each of the lines `stops`.

    A batch is a line and some tables of the given `widths`. With earlier batches it has all that
    lies before its line.
    """
    batches, known = iter(batches), 0
    held = [HeldSpans(np.zeros((0, width), np.int32)) for width in widths]
    for stop in stops:
        while known < stop and (batch := next(batches, None)) is not None:
            known = batch[0]
            for spans, table in zip(held, batch[1], strict=True):
                spans.append(table)
        yield [spans.take_before(stop) for spans in held]
    for _ in batches:  # Let their source finish.
        pass


def touched_tiles(spans: Samples, tile: Shape, shape: Shape) -> set[Pixel]:
    """The first pixel of each tile that holds any of the spans."""
    parts = (spans[start : start + _AT_ONCE] for start in range(0, len(spans), _AT_ONCE))
    return {corner for part in parts for corner in _touched_tiles(part, tile, shape)}


def _touched_tiles(spans: Samples, tile: Shape, shape: Shape) -> set[Pixel]:
    *outer, _ = coordinates(spans[:, 0].astype(np.int64), spans[:, 1], shape)
    cells = [axis // side for axis, side in zip(outer, tile, strict=False)]
    ends = np.array([*cells, spans[:, 1] // tile[-1], (spans[:, 2] - 1) // tile[-1]])
    least = ends.min(axis=1, keepdims=True)
    if math.prod(box := (ends.max(axis=1) + 1 - least[:, 0]).tolist()) <= 4 * len(spans):
        seen = np.zeros(box, np.bool_)
        seen[tuple(ends - least)] = True
        ends = np.argwhere(seen).T + least
    else:
        ends = ends[:, np.lexsort(ends)]
        ends = ends[:, np.append(True, np.diff(ends).any(axis=0))]
    return {
        (*(i * side for i, side in zip(cell, tile, strict=False)), col * tile[-1])
        for *cell, first, last in ends.T.tolist()
        for col in range(first, last + 1)
    }


class ValuedSpans:
    """Spans in a mask of some shape, each with a value: a sample, or a row of channels."""

    def __init__(self, spans: Samples, values: Samples, shape: Shape) -> None:
        self._spans, self._values, self._shape = spans, values, shape
        self._lines = spans[:, 0].astype(np.int64)
        self._ends: tuple[Ints, Ints] | None = None

    def over(self, window: Window, samples: Samples) -> Samples:
        """The samples of a window with the spans painted on them. The argument is not changed."""
        if (found := self._within(window)) is None:
            return samples
        offsets, spans, picked = found
        size = windowing.size(window)
        if is_masked(samples) or is_masked(self._values):
            samples, values = np.ma.asarray(samples), np.ma.asarray(self._values)[picked]
            hidden = np.ma.getmaskarray(samples), np.ma.getmaskarray(values)
            return np.ma.MaskedArray(
                _painted(samples.data, values.data, offsets, spans, size),
                _painted(*hidden, offsets, spans, size),
            )
        return _painted(samples, self._values[picked], offsets, spans, size)

    def covered(self, window: Window) -> Samples | None:
        """Which pixels of a window lie in a span, unless none does."""
        if (found := self._within(window)) is None:
            return None
        return _covered(found[0], found[1], windowing.size(window))

    def _within(self, window: Window) -> tuple[Ints, Ints, Ints | slice] | None:
        """The spans cut to a window: how many precede each line, their columns, and which."""
        ndim, width = len(self._shape), self._shape[-1]
        height = math.prod(self._shape[1:-1])
        top, bottom = self._lines.searchsorted((window[0] * height, window[ndim] * height)).tolist()
        if top == bottom:
            return None
        left, right = window[ndim - 1], window[-1]
        lines = np.arange(window[0], window[ndim]) * height
        if ndim == 3:
            lines = (lines[:, np.newaxis] + np.arange(window[1], window[4])).ravel()
        is_stretch = len(lines) == (window[ndim] - window[0]) * height
        picked: Ints | slice = slice(top, bottom)
        if is_stretch and (right - left == width or bottom - top <= _FEW_A_LINE * len(lines)):
            if right - left < width:
                starts, stops = self._spans[picked, 1:3].T
                picked = np.flatnonzero((starts < right) & (stops > left)) + top
            offsets = self._lines[picked].searchsorted(np.arange(lines[0], lines[-1] + 2))
        else:
            if self._ends is None:
                self._ends = flat_ends(self._spans, width)
            first = self._ends[1].searchsorted(lines * width + left, "right")
            counts = self._ends[0].searchsorted(lines * width + right) - first
            offsets = np.append(0, np.cumsum(counts))
            picked = ranges(first, counts)
        if not offsets[-1]:
            return None
        spans = self._spans[picked, 1:3].astype(np.int64)
        if right - left < width:
            spans -= left
            np.minimum(np.maximum(spans, 0, out=spans), right - left, out=spans)
        return offsets, spans, picked


def _covered(offsets: Ints, spans: Ints, shape: Shape) -> Samples:
    covered = np.zeros(shape, np.bool_)
    paint_runs(offsets, spans, np.ones(len(spans), np.bool_), covered)
    return covered


def _painted(
    samples: Samples,
    values: Samples,
    offsets: Ints,
    spans: Ints,
    shape: Shape,
) -> Samples:
    ndim, lengths = len(shape), spans[:, 1] - spans[:, 0]
    if lengths.sum() == math.prod(shape) and (values == values[0]).all():
        return uniform(values[(np.newaxis,) * (ndim - 1)].astype(samples.dtype), shape)
    if is_uniform(samples, ndim) and not any(samples[(0,) * ndim].tobytes()):
        out = np.zeros(samples.shape, samples.dtype)
    elif samples.dtype.kind in "biu" and samples.dtype.isnative:
        # Not `copy`: on AMD's processors it is 15 times as slow if two buffers nearly line up.
        out = np.bitwise_or(samples, samples, order="C")
    else:
        out = samples.copy()
    if out.ndim == ndim and out.itemsize <= 8:
        paint_runs(offsets, spans, values, out)
    else:
        out[_covered(offsets, spans, shape)] = np.repeat(values, lengths, axis=0)
    return out
