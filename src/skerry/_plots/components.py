"""The picture of `components`: a map, and a histogram of sizes."""

from __future__ import annotations

from typing import Any

import numpy as np

from skerry._arguments import axis_names
from skerry._geometry import windowing
from skerry._masks.source import PixelSource
from skerry._plots.figure import ACCENT, FOREGROUND, PALE, SECOND, figure
from skerry._plots.maps import foreground_key, legend, show_whole
from skerry._plots.panels import Panel, frame, views
from skerry._plots.thumbnails import thumbnail
from skerry._scanning.runner import Runner
from skerry._types import Plot, Samples
from skerry._words import plural

_BOXED, _MOST_DOTS = 5, 50_000
_DEEPEST = "#8793a0"


def draw(
    mask: PixelSource, table: Samples, plot: Plot, *, total: int, overwrite: bool, runner: Runner
) -> None:
    is_flat = len(mask.shape) == 2
    small = thumbnail(mask, runner) if mask.size else None
    colour = None if mask.classes else PALE if is_flat else _DEEPEST
    with figure(plot, overwrite, size=(12, 4.8) if is_flat else (11, 10)) as picture:
        if is_flat:
            *maps, sizes = picture.subplots(1, 2, width_ratios=(2, 1))
        else:
            *maps, sizes = picture.subplots(2, 2).flat
        for axes, view in zip(maps, views(mask), strict=True):
            title = "Where they are" if is_flat else view.title
            frame(axes, view, windowing.whole(mask.shape), title)
            if small is not None:
                show_whole(axes, view, small, colour)
            _mark(axes, view, table)
        keys = [foreground_key(colour), (SECOND, "the largest, by rank")]
        legend(picture, keys + [(ACCENT, "each of the others")] * (len(table) > _BOXED))
        _histogram(sizes, table["area"], "area in pixels" if is_flat else "volume in voxels")
        listed = f", showing the largest {len(table):,}" * (len(table) < total)
        picture.suptitle(plural(total, "component") + listed, fontweight="bold")


def _mark(axes: Any, view: Panel, table: Samples) -> None:
    """A box around each of the largest, and a dot on the first pixel of each of the others."""
    from matplotlib.patches import Rectangle

    down, across = view.of(axis_names(view.ndim))
    ends = [f"{name}_{end}" for end in ("start", "stop") for name in (down, across)]
    tag = {"facecolor": SECOND, "edgecolor": "none", "pad": 1.5}
    style = {"textcoords": "offset points", "va": "top", "color": "white", "bbox": tag}
    corners: list[tuple[int, int]] = []
    for rank, (top, left, bottom, right) in enumerate(table[:_BOXED][ends].tolist(), 1):
        axes.add_patch(Rectangle((left, top), right - left, bottom - top, fill=False, ec=SECOND))
        corner = left, bottom if view.upwards else top
        axes.annotate(rank, corner, (2 + 11 * corners.count(corner), -2), **style)
        corners.append(corner)
    rest = table[_BOXED :: 1 + len(table) // _MOST_DOTS]
    size = np.clip(3000 / (1 + len(rest)), 1, 16)
    axes.scatter(rest[across] + 0.5, rest[down] + 0.5, s=size, c=ACCENT, lw=0, rasterized=True)


def _histogram(axes: Any, areas: Samples, measure: str) -> None:
    axes.set(title="How large they are", xlabel=measure, ylabel="components")
    if len(areas):
        edges = 2.0 ** np.arange(int(areas.max()).bit_length() + 1)
        counts, _ = np.histogram(areas, edges)
        axes.bar(edges[:-1], counts, np.diff(edges), align="edge", color=FOREGROUND, ec="white")
        axes.set(xscale="log", yscale="log", xlim=(1, max(edges[-1], 10)))
        axes.set_ylim(0.6, max(2 * counts.max(), 10))
