"""The picture of `components`: a map on which the strays stand out, and a histogram of sizes.

A *stray* is any component but the largest, or with classes, but the largest of its class.
"""

from __future__ import annotations

import itertools
from string import ascii_uppercase
from typing import Any

import numpy as np

from skerry._arguments import axis_names, window_names
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import unit_symbol
from skerry._geometry.scale import has_scale
from skerry._geometry.sizes import pixel_size
from skerry._geometry.units import METRES, fitting_unit
from skerry._masks.context import placements_or_none
from skerry._masks.source import PixelSource
from skerry._plots.cuts import class_title, draw_cut
from skerry._plots.figure import ACCENT, BACKGROUND, FOREGROUND, PALE, SECOND, figure
from skerry._plots.maps import TINTS, coloured_apart, legend, nearest_in, shade, stretch
from skerry._plots.panels import Panel, frame, views
from skerry._plots.sheet import Plate, frame_small, point_out
from skerry._plots.surroundings import close_up
from skerry._plots.thumbnails import Pieces, pieces_of
from skerry._scanning.listing import Listing
from skerry._scanning.runner import Runner
from skerry._scanning.seams import least_boxes
from skerry._types import Bools, Ints, Plot, Samples
from skerry._words import element, elements, plural

_BOXED, _CLOSE_UPS = 5, 4
_VIVID = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#b8a800", "#7b4fa3", "#8c564b")
_WARM = (ACCENT, "#f0a04b", "#9c3d00", "#e8795a")
_MAINLAND = "#a3adb7"
_SPECK = 150  # A stray whose box is less than one part in so many of the mask gets a dot.


def draw(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    listing: Listing,
    plot: Plot,
    *,
    overwrite: bool,
) -> None:
    table, sides, whole = listing.table, views(mask), windowing.whole(mask.shape)
    is_stray = np.ones(len(table), np.bool_)
    is_stray[np.unique(table["value"], return_index=True)[1] if mask.classes else slice(1)] = False
    strays, pieces = (
        table[is_stray],
        pieces_of(mask, adjacency, runner, listing.resolver) if mask.size else None,
    )
    shown = strays[:_CLOSE_UPS] if mask.classes else strays[:0]
    boxes = least_boxes(
        mask, adjacency, runner, shown if mask.classes else table[:_BOXED], listing.resolver
    )
    tall = 9.4 if len(sides) > 1 else min(max(7.5 * sides[0].aspect(whole), 3.6), 6.5) + 0.6
    heights = [tall, *[3.3] * bool(len(shown))]
    with figure(plot, overwrite, size=(12, sum(heights) + 0.8)) as picture:
        rows = picture.add_gridspec(len(heights), 1, height_ratios=heights)
        grid = (
            rows[0].subgridspec(1, 2, width_ratios=(2, 1))
            if len(sides) == 1
            else rows[0].subgridspec(2, 2)
        )
        *maps, sizes = map(picture.add_subplot, grid)
        for axes, view in zip(maps, sides, strict=True):
            if pieces is not None:
                _paint(axes, view, pieces, mask.classes)
            _dot(Plate(axes, view, whole, adjacency.periodic), strays)
            if not mask.classes:
                _box(axes, view, boxes)
            frame(axes, view, whole, "Where they are" if view.ndim == 2 else view.title)
        _histogram(sizes, *_sizes(mask, listing), is_stray, ACCENT if mask.classes else _VIVID[2])
        cells = rows[-1].subgridspec(1, _CLOSE_UPS) if len(shown) else []
        for number, (stray, box) in enumerate(zip(shown, boxes, strict=False)):
            letter, pixel = (
                ascii_uppercase[number],
                tuple(stray[list(axis_names(len(mask.shape)))].tolist()),
            )
            found = close_up(
                mask, adjacency, _from(box.tolist(), pixel, mask), pixel, is_exact=True
            )
            place = draw_cut(axes := picture.add_subplot(cells[number]), sides[0], found)
            facts = ", ".join(filter(None, (elements(int(stray["area"]), mask.shape), place)))
            name = class_title(mask, int(stray["value"]))
            frame_small(axes, sides[0], found.window, f"{letter}: {name}\n{facts}")
            for axes, view in zip(maps, sides, strict=True):
                point_out(
                    axes,
                    view.of((box[: view.ndim] + box[view.ndim :] - 1) / 2 % mask.shape),
                    letter,
                )
        legend(picture, _keys(mask.classes, bool(len(strays))))
        picture.suptitle(_title(listing, mask, pieces), fontweight="bold")


def _from(box: list[int], pixel: tuple[int, ...], mask: PixelSource) -> tuple[int, ...]:
    """A box that runs past a seam, moved back if that is where it holds a pixel."""
    back = [side * (x < start) for side, x, start in zip(mask.shape, pixel, box, strict=False)]
    return tuple(end - shift for end, shift in zip(box, back * 2, strict=True))


def _title(listing: Listing, mask: PixelSource, pieces: Pieces | None) -> str:
    title, listed = plural(listing.components, "component"), len(listing.table)
    if mask.classes and pieces is not None:
        title += f" in {plural(len(pieces.largest), 'class')}"
        if listed == listing.components:
            split = int((np.unique(listing.table["value"], return_counts=True)[1] > 1).sum())
            title += f", of which {split:,} {'is' if split == 1 else 'are'} split"
    return title + f"; the largest {listed:,} are listed" * (listed < listing.components)


def _keys(classes: bool, has_strays: bool) -> list[tuple[str, str]]:
    if classes:
        close = [(FOREGROUND, "in a close-up, the rest of its class")]
        return [
            (PALE, "each class's largest piece, in pale tints"),
            *[(ACCENT, "strays, in warm colours"), *close] * has_strays,
        ]
    others = [(_VIVID[2], "the others, in colours"), (ACCENT, "specks"), (SECOND, "boxes, by rank")]
    return [(_MAINLAND, "the largest"), *others * has_strays]


def _paint(axes: Any, view: Panel, pieces: Pieces, classes: bool) -> None:
    """The largest in quiet colours, and over them the strays, even those that lie behind."""
    from matplotlib.colors import to_rgba_array

    def colours(numbers: Samples, palette: tuple[str, ...]) -> Samples:
        chosen = coloured_apart(nearest_in(numbers, view), len(palette))
        found: Samples = to_rgba_array([BACKGROUND, *palette])[chosen]
        return found

    is_main = np.isin(pieces.numbers, pieces.largest)
    strays = np.where(is_main, 0, pieces.numbers)
    picture = colours(pieces.numbers * is_main, TINTS if classes else (_MAINLAND,))
    if view.ndim == 3 and not classes:
        picture = 1 + shade(is_main.mean(view.hidden))[..., None] * (picture - 1)
    in_front = nearest_in(strays, view)[..., None] > 0
    picture = np.where(in_front, colours(strays, _WARM if classes else _VIVID), picture)
    stretch(axes, picture.clip(0, 1), view.box(windowing.whole(view.shape)))


def _dot(plate: Plate, strays: Samples) -> None:
    """A dot on each stray that may be too small to see."""
    view, ndim = plate.view, plate.view.ndim
    top, left, bottom, right = (strays[name] for name in view.box(window_names(ndim)))
    rows, cols = view.of(view.shape)
    specks = strays[((bottom - top - 1) * _SPECK < rows) & ((right - left - 1) * _SPECK < cols)]
    plate.points(np.column_stack([specks[name] for name in axis_names(ndim)]))


def _box(axes: Any, view: Panel, boxes: Ints) -> None:
    """A box round each of the largest, with its rank. Past a seam it starts again."""
    from matplotlib.patches import Rectangle

    tag = {"facecolor": SECOND, "edgecolor": "none", "pad": 1.5}
    style = {"textcoords": "offset points", "va": "top", "color": "white", "bbox": tag}
    corners: list[tuple[int, int]] = []
    rows, cols = view.of(view.shape)
    for rank, (top, left, bottom, right) in enumerate(map(view.box, boxes.tolist()), 1):
        for up, back in itertools.product({0, rows * (bottom > rows)}, {0, cols * (right > cols)}):
            size = right - left, bottom - top
            axes.add_patch(Rectangle((left - back, top - up), *size, fill=False, ec=SECOND))
        corner = left, min(bottom, rows) if view.upwards else top
        axes.annotate(rank, corner, (2 + 11 * corners.count(corner), -2), **style)
        corners.append(corner)


def _sizes(mask: PixelSource, listing: Listing) -> tuple[Samples, str]:
    """The size of each component, in real units where that is known, and what they are."""
    table, ndim, placements = listing.table, len(mask.shape), placements_or_none(mask)
    measure, sizes = "area" if ndim == 2 else "volume", None
    if "size" in (table.dtype.names or ()):
        sizes = table["size"] * METRES[listing.size_unit] ** ndim
    elif has_scale(mask.shape, placements) and not (placements.map and placements.map.geographic):
        sizes = table["area"] * pixel_size(mask.shape, placements).values
    if sizes is None or not len(sizes):
        return table["area"], f"{measure} in {element(mask.shape)}s"
    unit = fitting_unit(float(sizes.max()), ndim)
    return sizes / METRES[unit] ** ndim, f"{measure} in {unit_symbol(unit, ndim)}"


def _histogram(axes: Any, sizes: Samples, measure: str, is_stray: Bools, accent: str) -> None:
    axes.set(title="How large they are", xlabel=measure, ylabel="components")
    if (sizes > 0).any():
        least = sizes[sizes > 0].min() * (1 - 1e-9)
        edges = least * 2.0 ** np.arange(int(np.log2(sizes.max() / least)) + 2)
        counts, _ = np.histogram(sizes, edges)
        for own, colour in (counts, _MAINLAND), (np.histogram(sizes[is_stray], edges)[0], accent):
            axes.bar(edges[:-1], own, np.diff(edges), align="edge", color=colour, ec="white")
        axes.set(xscale="log", yscale="log", xlim=(least, max(edges[-1], 100 * least)))
        axes.set_ylim(0.6, max(2 * counts.max(), 10))
