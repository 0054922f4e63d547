"""Exhaustive-Square-Tester: read a square, and see whether any component is clear of its border."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from skerry._geometry import windowing
from skerry._masks.source import ReadCost
from skerry._sampling.sampler import Found, Sampler
from skerry._scanning.runs import label_pixels
from skerry._scanning.table import COL, COL_START, COL_STOP, ROW, ROW_START, ROW_STOP, within
from skerry._types import Ints, Samples, Shape, Window

_LARGEST_STACKED = 64**2  # Pixels. A larger window is worth a read of its own.
_FIRST_STACK, _LARGEST_STACK = 2**12, 2**19
_MOST_PREFETCHED = 2**26


def square_windows(corners: Ints, side: int, shape: Shape) -> Ints:
    """The parts of squares that lie in the image, as rows of an array."""
    windows = np.concatenate((corners, np.minimum(corners + side, shape)), axis=1)
    real: Ints = windows[(corners < shape).all(axis=1)]
    return real


def read_squares(sampler: Sampler, windows: Ints) -> Iterator[list[Found]]:
    """Test windows of about one size, reading no other pixel. It yields after each batch."""
    if not len(windows):
        return
    rows, cols = (windows[:, 2:] - windows[:, :2]).max(axis=0).tolist()
    if rows * cols > _LARGEST_STACKED:
        for top, left, bottom, right in windows.tolist():
            sampler.charge((bottom - top) * (right - left))
            sampler.examine((top, left, bottom, right))
            yield sampler.new_islands()
        return
    done, pixels = 0, _FIRST_STACK
    while len(batch := windows[done : done + pixels // (rows * cols)]):
        _read_stacked(sampler, batch, rows, cols)
        done, pixels = done + len(batch), min(2 * pixels, _LARGEST_STACK)
        yield sampler.new_islands()


def read_chunks(
    sampler: Sampler, windows: Iterable[Window], seen: set[Window]
) -> Iterator[list[Found]]:
    """Test all of the chunks that each window meets. What is among those `seen` costs nothing."""
    mask = sampler.mask
    covers = [(window, windowing.aligned(window, mask.chunks, mask.shape)) for window in windows]
    done, size = 0, 2 if mask.cost is ReadCost.REQUEST else 1
    while batch := covers[done : done + size]:
        if mask.cost is ReadCost.REQUEST:
            mask.prefetch([cover for _, cover in batch if cover not in seen])
            size = max(1, min(2 * size, _MOST_PREFETCHED // windowing.area(batch[0][1])))
        done += len(batch)
        for window, cover in batch:
            if window not in seen:
                sampler.charge(windowing.area(window))
            if cover not in seen:
                sampler.examine(cover)
            seen.update((window, cover))
            yield sampler.new_islands()


def _read_stacked(sampler: Sampler, windows: Ints, rows: int, cols: int) -> None:
    """Label small windows in one go, one below the other with a blank row between.

    None may span an axis that wraps. No square does, as the first row and column are on the grid.
    """
    top, left, bottom, right = windows.T[:, :, np.newaxis, np.newaxis]
    down, across = np.broadcast_arrays(
        top + np.arange(rows + 1)[:, np.newaxis], left + np.arange(cols)
    )
    real = (down < bottom) & (across < right)
    foreground, classes = sampler.query(down[real], across[real])
    sampler.visit(
        windows,
        float(foreground.mean()),
        classes=classes[foreground] if sampler.adjacency.classes else None,
    )

    def stacked(answers: Samples) -> Samples:
        stack = np.zeros(real.shape, answers.dtype)
        stack[real] = answers
        return stack.reshape(-1, cols)

    adjacency, shape = sampler.adjacency, sampler.mask.shape
    values = stacked(classes) if adjacency.classes else None
    table = label_pixels(stacked(foreground), adjacency._replace(wrap=""), values=values).table()
    homes = table[:, ROW] // (rows + 1)
    table[:, [ROW, ROW_START, ROW_STOP]] += (windows[homes, 0] - homes * (rows + 1))[:, np.newaxis]
    table[:, [COL, COL_START, COL_STOP]] += windows[homes, 1, np.newaxis]
    enclosed = within(table, adjacency.interior(tuple(windows[homes].T), shape))
    # Any foreground pixel may serve as an island's `outside`, so weigh two windows regardless.
    for home in dict.fromkeys([*homes[enclosed].tolist(), *homes[:1], *homes[-1:]]):
        start, stop = np.searchsorted(homes, (home, home + 1))
        interior = adjacency.interior(tuple(windows[home].tolist()), shape)
        sampler.evidence.weigh(table[start:stop], interior)
        if sampler.proved:
            return
