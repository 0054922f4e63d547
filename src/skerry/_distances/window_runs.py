"""The runs of a window, which may reach past a mask's edges and round its seams."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from skerry._geometry import windowing
from skerry._kernels.lines import runs_at
from skerry._masks.packing import Block
from skerry._types import Bools, Ints, Shape, Window

T = TypeVar("T")


class WindowRuns(NamedTuple):
    """Line `i` has the runs `offsets[i]:offsets[i + 1]`. Both count from the window's corner."""

    window: Window
    offsets: Ints
    spans: Ints
    values: Ints | None
    """The class of each run, with classes."""

    @property
    def bytes(self) -> int:
        return self.offsets.nbytes + self.spans.nbytes * (2 if self.values is None else 3) // 2

    def lines(self) -> Ints:
        """The line of each run."""
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    def at(self, pixels: Ints) -> Ints:
        """The run that holds each of some pixels of the window, or -1."""
        *outer, cols = (pixels - windowing.starts(self.window)).T.copy()
        lines = np.ravel_multi_index(outer, windowing.size(self.window)[:-1])
        return runs_at(self.offsets, self.spans, np.asarray(lines, np.int64), cols)

    def only(self, chosen: Bools) -> WindowRuns:
        picked = np.flatnonzero(chosen)
        values = None if self.values is None else self.values[picked]
        offsets = np.searchsorted(picked, self.offsets)
        return WindowRuns(self.window, offsets, self.spans.take(picked, axis=0), values)

    def cut(self, window: Window) -> WindowRuns:
        """A part of the window."""
        if window == self.window:
            return self
        lines = _lines_of(window, self.window)
        counts = self.offsets[lines + 1] - self.offsets[lines]
        offsets = np.append(0, np.cumsum(counts))
        picked = np.arange(offsets[-1]) + np.repeat(self.offsets[lines] - offsets[:-1], counts)
        left = windowing.starts(window)[-1] - windowing.starts(self.window)[-1]
        spans = np.clip(self.spans.take(picked, axis=0) - left, 0, windowing.size(window)[-1])
        values = None if self.values is None else self.values[picked]
        return WindowRuns(window, offsets, spans, values).only(spans[:, 0] < spans[:, 1])


def runs_of_block(block: Block) -> WindowRuns:
    bits, values = block.bits, None if block.classes is None else block.classes.values
    # A run is counted in each word that it crosses, so this leaves room to spare.
    most = int(np.bitwise_count(bits & ~(bits << 1)).sum()) if values is None else len(values)
    offsets, spans = block.runs(most)
    return repeated(WindowRuns(block.window, offsets, spans[: offsets[-1]], values), block.repeat)


def repeated(layer: WindowRuns, times: int) -> WindowRuns:
    """The runs of a window, from those of the one layer that stands for all of its layers."""
    if times == 1:
        return layer
    offsets = np.append(0, np.cumsum(np.tile(np.diff(layer.offsets), times)))
    values = None if layer.values is None else np.tile(layer.values, times)
    return WindowRuns(layer.window, offsets, np.tile(layer.spans, (times, 1)), values)


def runs_of(blocks: Iterable[Block]) -> WindowRuns:
    """The runs of blocks that follow one another."""
    return in_sequence([runs_of_block(block) for block in blocks])


def in_sequence(parts: Sequence[WindowRuns]) -> WindowRuns:
    """Windows that follow one another along the first axis, as one."""
    before = np.cumsum([0, *(len(part.spans) for part in parts)])
    offsets = [part.offsets[:-1] + count for part, count in zip(parts, before, strict=False)]
    values = [part.values for part in parts if part.values is not None]
    return WindowRuns(
        windowing.hull(parts[0].window, parts[-1].window),
        np.concatenate([*offsets, before[-1:]]),
        np.concatenate([part.spans for part in parts]),
        np.concatenate(values) if values else None,
    )


def unrolled(
    read: Callable[[Window], WindowRuns], window: Window, shape: Shape, periodic: Sequence[bool]
) -> WindowRuns:
    """A window that meets a mask. Past an edge is background, and past a seam the other end."""
    parts = [(part, read(own)) for part, own in _parts(window, shape, periodic)]
    if parts[0][0] == window:
        return parts[0][1]._replace(window=window)
    left = windowing.starts(window)[-1]
    lines = np.concatenate([_lines_of(part, window)[runs.lines()] for part, runs in parts])
    spans = np.concatenate([r.spans + (windowing.starts(part)[-1] - left) for part, r in parts])
    values = [runs.values for _, runs in parts if runs.values is not None]
    classes = np.concatenate(values) if values else None
    if len(parts) > 1:
        order = np.argsort(lines, kind="stable")
        lines, spans = lines[order], spans.take(order, axis=0)
        goes_on = (lines[1:] == lines[:-1]) & (spans[1:, 0] == spans[:-1, 1])
        if classes is not None:
            goes_on &= np.diff(classes := classes[order]) == 0
        first, last = (np.ones(len(lines), np.bool_) for _ in range(2))
        first[1:] = last[:-1] = ~goes_on
        lines, spans = lines[first], np.column_stack((spans[first, 0], spans[last, 1]))
        classes = None if classes is None else classes[first]
    offsets = np.searchsorted(lines, np.arange(math.prod(windowing.size(window)[:-1]) + 1))
    return WindowRuns(window, offsets, spans, classes)


def _parts(
    window: Window, shape: Shape, periodic: Sequence[bool]
) -> Iterator[tuple[Window, Window]]:
    """Each part of a window that shows the mask, and the mask's own window that it shows."""
    for part in windowing.tiles(window, shape):
        axes = list(zip(part, shape, periodic, strict=False))
        if all(wraps or 0 <= x < side for x, side, wraps in axes):
            yield part, windowing.at(tuple(x % side for x, side, _ in axes), windowing.size(part))


def _lines_of(part: Window, window: Window) -> Ints:
    """The number in a window of each line of a part of it."""
    positions = np.ogrid[windowing.slices(part, window)[:-1]]
    return np.asarray(np.ravel_multi_index(positions, windowing.size(window)[:-1])).ravel()


def as_volume(axes: Sequence[T], plane: T) -> tuple[T, ...]:
    """Something for each axis, as the kernels take it: an image is a volume of one plane."""
    return (plane, *axes)[-3:]


def as_voxels(pixels: Ints) -> Ints:
    """Positions or steps as the kernels take them, with the plane 0 in an image."""
    voxels = np.zeros((len(pixels), 3), np.int64)
    voxels[:, -pixels.shape[1] :] = pixels
    return voxels
