"""A figure with an overview of a mask over close-ups of some places, on which to draw marks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np

from skerry._geometry import features, windowing
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._plots.figure import ACCENT, BACKGROUND, FOREGROUND, MUTED, PALE, figure
from skerry._plots.maps import foreground_key, legend, show, show_whole
from skerry._plots.panels import Panel, frame, name_of, views
from skerry._plots.surroundings import read_kinds, window_round
from skerry._plots.thumbnails import thumbnail
from skerry._scanning.runner import Runner
from skerry._types import Bools, Ints, Plot, Samples, Window

MOST_SPOTS = 8
_IN_A_ROW = 4
_MOST_MARKS = 50_000
_LEAST_SCANNED = 2**27  # Pixels. For a larger mask, a search that read little pays for a sample.


class Spot(NamedTuple):
    """A place to show in close-up."""

    pixels: Samples
    """Rows of indices that must be in view, such as the two ends of a gap."""
    title: str
    value: int | None = None
    """With classes, the one to draw dark."""


class Plate(NamedTuple):
    """One panel of a sheet. Marks are given as rows of indices, and left out if not in view."""

    axes: Any
    view: Panel
    window: Window
    periodic: tuple[bool, ...]
    spot: int | None = None
    """Which spot it shows, or None for the overview."""

    def points(self, pixels: Samples, colour: str = ACCENT) -> None:
        pixels = self._nearest(pixels)
        pixels = _thinned(pixels[self._shows(pixels)])
        size = np.clip(3000 / (1 + len(pixels)), 1, 16) if self.spot is None else 30
        y, x = self.view.of(pixels.T + 0.5)
        self.axes.scatter(x, y, s=size, c=colour, lw=0, rasterized=True, zorder=3)

    def lines(self, starts: Samples, stops: Samples, colour: str = ACCENT) -> None:
        """Short straight lines. On the overview, where they may be too short to see, dots too."""
        if self.spot is None:
            self.points(starts, colour)
        starts, stops = self._nearest(starts), self._nearest(stops)
        ends = _thinned(np.stack((starts, stops), axis=1)[self._shows(starts) | self._shows(stops)])
        self._stroke(ends.reshape(-1, self.view.ndim), np.full(len(ends), 2), colour)

    def path(self, pixels: Samples, colour: str = ACCENT) -> None:
        """A line through pixels in turn, broken where it leaves the view."""
        pixels = self._nearest(pixels)
        shown = self._shows(pixels)
        changes = np.flatnonzero(np.diff(shown, prepend=False, append=False))
        self._stroke(pixels[shown], changes[1::2] - changes[::2], colour)

    def _stroke(self, pixels: Samples, counts: Ints, colour: str) -> None:
        from matplotlib.collections import LineCollection

        lines = features.lines_through(np.column_stack(self.view.of(pixels.T)), counts)
        for index, axis in enumerate((self.view.across, self.view.down)):
            if self.periodic[axis]:
                lines = features.cut_lines(lines, index, self.window[axis], self.view.shape[axis])
        parts = np.split(lines.points, lines.offsets[0][1:-1]) if len(pixels) else []
        style: dict[str, Any] = {
            "lw": 1.5 if self.spot is None else 2.5,
            "capstyle": "round",
            "zorder": 3,
        }
        self.axes.add_collection(LineCollection(parts, color=colour, **style), autolim=False)

    def _nearest(self, pixels: Samples) -> Samples:
        """On an axis that wraps, the position that is at or next after the window's start."""
        pixels, corner = np.reshape(pixels, (-1, self.view.ndim)), windowing.starts(self.window)
        return np.where(self.periodic, (pixels - corner) % self.view.shape + corner, pixels)

    def _shows(self, pixels: Samples) -> Bools:
        inside = (pixels >= windowing.starts(self.window)) & (pixels < windowing.stops(self.window))
        return np.asarray(inside.all(axis=1))


def _thinned(marks: Samples) -> Samples:
    return marks[:: 1 + len(marks) // _MOST_MARKS]


@contextmanager
def sheet(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    plot: Plot,
    *,
    overwrite: bool,
    title: str,
    spots: Sequence[Spot] = (),
    keys: Sequence[tuple[str, str]] = (),
    has_scanned: bool = True,
) -> Iterator[list[Plate]]:
    """The panels of a figure that is saved when the block ends: the overview, then the close-ups.

    It shows the first `MOST_SPOTS` spots. `keys` are the colours of the marks, and their meanings.
    Unless the work `has_scanned` the mask, a large one in memory is only sampled for the overview.
    """
    sides, spots, whole = views(mask), spots[:MOST_SPOTS], windowing.whole(mask.shape)
    may_scan = has_scanned or mask.size <= _LEAST_SCANNED
    small = thumbnail(mask, runner, may_scan=may_scan) if mask.size else None
    colour, rows = None if mask.classes else MUTED, -(-len(spots) // _IN_A_ROW)
    is_beside = len(sides) == len(spots) == 1  # A lone close-up of an image needs no row.
    wide, least = (8, 3.5) if is_beside else (11, 1.5)
    tall = 3.8 if len(sides) > 1 else min(max(wide * sides[0].aspect(whole), least), 6.5)
    heights = [tall + 0.8, *[3.1] * (0 if is_beside else rows)]
    with figure(plot, overwrite, size=(12, sum(heights) + 0.8)) as picture:
        grid, plates = picture.add_gridspec(len(heights), 1, height_ratios=heights), []
        widths = [5, 2] if is_beside else [1] * len(sides)
        cells = list(grid[0].subgridspec(1, len(widths), width_ratios=widths))
        for view in sides:
            plates.append(
                Plate(axes := picture.add_subplot(cells.pop(0)), view, whole, adjacency.periodic)
            )
            if small is not None:
                show_whole(axes, view, small, colour)
            frame(axes, view, whole, view.title if view.ndim == 3 else "")
        for row in range(1, len(heights)):
            cells += grid[row].subgridspec(1, _IN_A_ROW)
        for number, (spot, cell) in enumerate(zip(spots, cells, strict=False)):
            plates.append(_close_up(picture.add_subplot(cell), mask, adjacency, spot, number))
            for overview in plates[: len(sides)]:
                point_out(overview.axes, overview.view.of(spot.pixels[0]), ascii_uppercase[number])
        yield plates
        picture.suptitle(title, fontweight="bold", parse_math=False)
        legend(picture, [foreground_key(colour), *keys])


def _close_up(axes: Any, mask: PixelSource, adjacency: Adjacency, spot: Spot, number: int) -> Plate:
    """Of a volume, the slab that holds the spot, seen along the axis on which that is thinnest."""
    pixels, sides = np.asarray(spot.pixels, np.int64), np.array(mask.shape)
    nearest = (pixels - pixels[0] + sides // 2) % sides - sides // 2 + pixels[0]
    pixels = np.where(adjacency.periodic, nearest, pixels)
    box = (*pixels.min(axis=0).tolist(), *(pixels.max(axis=0) + 1).tolist())
    window = window_round(mask, box, tuple(pixels[0].tolist()), adjacency.periodic)
    view, title = views(mask)[0], f"{ascii_uppercase[number]}: {spot.title}"
    if view.ndim == 3:
        view = views(mask)[axis := int(np.argmin(windowing.size(box)))]
        start, stop = max(box[axis], window[axis]), min(box[3 + axis], window[3 + axis])
        window = windowing.along(window, axis, start, stop)
        ends = dict.fromkeys(f"{x % mask.shape[axis]:,}" for x in (start, stop - 1))
        title += f"\n{name_of(axis, 3)}{'s' * (len(ends) - 1)} {' to '.join(ends)}"
    kinds = read_kinds(mask, window, spot.value)
    kinds = kinds.max(view.hidden) if view.ndim == 3 else kinds
    show(axes, kinds, view.box(window), [BACKGROUND, PALE, FOREGROUND])
    frame_small(axes, view, window, title)
    return Plate(axes, view, window, adjacency.periodic, number)


def frame_small(axes: Any, view: Panel, window: Window, title: str) -> None:
    """As `frame`, for one of several close-ups in a row."""
    frame(axes, view, window, "", ticks=3)
    axes.set_title(title, fontsize=10, parse_math=False)
    axes.tick_params(labelsize=8)
    for axis in axes.xaxis, axes.yaxis:
        axis.label.set_fontsize(8)


def point_out(axes: Any, place: tuple[float, float], name: str) -> None:
    """Put a named square round a row and column of an overview."""
    centre = place[1] + 0.5, place[0] + 0.5
    axes.plot(*centre, "ks", markersize=11, markerfacecolor="none", clip_on=False, zorder=4)
    box = {"facecolor": BACKGROUND, "edgecolor": "none", "pad": 1, "alpha": 0.85}
    style = {"textcoords": "offset points", "va": "center", "bbox": box, "parse_math": False}
    axes.annotate(name, centre, (9, 0), zorder=5, in_layout=False, **style)
