"""The picture of a repair: a map of what was added and removed, and close-ups."""

from __future__ import annotations

from typing import Any

import numpy as np

from skerry._editing.repair.bridges import Changes
from skerry._geometry import windowing
from skerry._masks.source import PixelSource
from skerry._plots.figure import ACCENT, BACKGROUND, FOREGROUND, SECOND, figure
from skerry._plots.maps import legend, shade
from skerry._plots.panels import Panel, frame, views
from skerry._plots.sheet import frame_small, point_out
from skerry._types import Ints, Plot, Samples, Shape, Window
from skerry._words import elements, unchanged

_MAP_CELLS = 800
_CLOSE_UPS, _CLOSE_SIDE = "ABC", 160
_LAYERS = {"kept": FOREGROUND, "removed": ACCENT, "added": SECOND}


def draw(
    mask: PixelSource, changes: Changes, lower_bound: int, plot: Plot, *, overwrite: bool
) -> None:
    """Draw from the runs alone, so that the size of the image does not matter."""
    shape, added, sides = changes.shape, changes.added_pixels(), views(mask)
    layers = [
        changes.kept_spans(),
        changes.removed_spans(),
        np.column_stack((added, added[:, 1] + 1)),
    ]
    step = max(1, -(-max(shape) // _MAP_CELLS))
    close_ups, heights, width = [], [3.6], 12
    if len(shape) == 2:
        bridges = added[np.unique(changes.links, return_index=True)[1]]
        if step > 1:
            close_ups = _busiest(np.concatenate((layers[1][:, :2], bridges)), shape)
        tall = min(max(9.2 * sides[0].stretch * shape[0] / max(shape[1], 1), 1.5), 7)
        heights, width = [tall, 3.2] if close_ups else [tall], 10
    with figure(plot, overwrite, size=(width, sum(heights) + 1.3)) as picture:
        if len(shape) == 3:
            for axes, view in zip(picture.subplots(1, 3), sides, strict=True):
                _projection(axes, view, layers, shape, step)
        else:
            grid = picture.add_gridspec(len(heights), len(close_ups) or 1, height_ratios=heights)
            overview = picture.add_subplot(grid[0, :])
            _panel(overview, sides[0], layers, windowing.whole(shape), step)
            for number, (name, window) in enumerate(zip(_CLOSE_UPS, close_ups, strict=False)):
                _panel(axes := picture.add_subplot(grid[1, number]), sides[0], layers, window, 1)
                frame_small(axes, sides[0], window, name)
                point_out(overview, (sum(window[::2]) / 2, sum(window[1::2]) / 2), name)
        title = unchanged(mask.classes)
        if changes.cost:
            title = f"Changed {elements(changes.cost, shape)}. No repair changes fewer"
            title += f" than {lower_bound:,}." if lower_bound < changes.cost else "."
        picture.suptitle(title, fontweight="bold")
        keys = [
            (colour, f"{name}: {(spans[:, 2] - spans[:, 1]).sum():,}")
            for (name, colour), spans in zip(_LAYERS.items(), layers, strict=True)
        ]
        legend(picture, keys)


def _projection(axes: Any, view: Panel, layers: list[Ints], shape: Shape, step: int) -> None:
    """A volume seen along one axis, the darker the more is kept behind a point."""
    window, shares = view.box(windowing.whole(shape)), []
    for lines, starts, stops in (spans.T for spans in layers):
        planes, rows = np.divmod(lines, max(shape[1], 1))
        if view.across == 2:
            flat, depth = ((planes, rows)[view.down], starts, stops), np.ones_like(lines)
        else:
            flat, depth = (planes, rows, rows + 1), stops - starts
        shares.append(_coverage(np.column_stack(flat), window, step, depth))
    _paint(axes, [shade(shares[0]), shares[1] > 0, shares[2] > 0], window, step)
    _mark(axes, shares[1], shares[2], window, step)
    frame(axes, view, windowing.whole(shape), view.title)


def _panel(axes: Any, view: Panel, layers: list[Ints], window: Window, step: int) -> None:
    """A window of an image, in cells of `step` pixels."""
    parts = (spans[slice(*np.searchsorted(spans[:, 0], window[::2]))] for spans in layers)
    shares = [_coverage(spans, window, step) for spans in parts]
    # A paler map lets the marks on it show.
    strengths = shares if step == 1 else [0.5 * (share > 0) + 0.2 * share for share in shares]
    _paint(axes, strengths, window, step)
    if step > 1:
        _mark(axes, shares[1], shares[2], window, step)
    frame(axes, view, window, "")


def _mark(axes: Any, removed: Samples, added: Samples, window: Window, step: int) -> None:
    """Mark each cell with any change, however few."""
    changed = np.nonzero(removed + added)
    marks = np.where(added[changed] >= removed[changed], SECOND, ACCENT)
    size = np.clip(1500 / max(len(marks), 1), 0.8, 12)
    y, x = (np.array(changed) + 0.5) * step
    axes.scatter(window[1] + x, window[0] + y, s=size, c=marks, marker="s", lw=0, rasterized=True)


def _paint(axes: Any, strengths: list[Samples], window: Window, step: int) -> None:
    from matplotlib.colors import to_rgb

    top, left = windowing.starts(window)
    colours = np.full((*strengths[0].shape, 3), to_rgb(BACKGROUND))
    for strength, colour in zip(strengths, _LAYERS.values(), strict=True):
        colours += strength[..., None] * (to_rgb(colour) - colours)
    rows, cols = (side * step for side in strengths[0].shape)
    axes.imshow(colours, extent=(left, left + cols, top + rows, top), aspect="auto")


def _coverage(spans: Ints, window: Window, step: int, depth: Ints | int = 1) -> Samples:
    """The share of each cell of the window that spans in its rows cover, `depth` times each."""
    top, left, bottom, right = window
    rows, cols = (max(1, -(-side // step)) for side in windowing.size(window))
    # Each end of a span starts or stops the cover in one cell, and so in all cells to its right.
    rises = np.zeros((rows, cols + 2), np.int64)
    for ends, sign in (spans[:, 1], depth), (spans[:, 2], -depth):
        cells, before = np.divmod(np.clip(ends, left, right) - left, step)
        np.add.at(rises, ((spans[:, 0] - top) // step, cells), sign * (step - before))
        np.add.at(rises, ((spans[:, 0] - top) // step, cells + 1), sign * before)
    pixels = max(1, min(step, bottom - top) * min(step, right - left))
    shares: Samples = rises.cumsum(axis=1)[:, :cols] / pixels
    return shares


def _busiest(pixels: Ints, shape: Shape) -> list[Window]:
    """The windows with the most of these pixels, no two of them near each other."""
    size, apart = np.minimum(_CLOSE_SIDE, shape), max(_CLOSE_SIDE, max(shape) // 20)
    cells = (pixels // _CLOSE_SIDE) @ np.array([shape[1], 1])
    windows: list[Window] = []
    while len(pixels) and len(windows) < len(_CLOSE_UPS):
        numbers, counts = np.unique(cells, return_counts=True)
        busy = pixels[cells == numbers[counts.argmax()]]
        centre = (busy.min(axis=0) + busy.max(axis=0) + 1) // 2
        top, left = np.clip(centre - size // 2, 0, shape - size).tolist()
        windows.append((top, left, top + int(size[0]), left + int(size[1])))
        far = np.abs(pixels - centre).max(axis=1) > apart
        pixels, cells = pixels[far], cells[far]
    return windows
