"""Where classes touch, with the largest contacts in close-up."""

from __future__ import annotations

import numpy as np

from skerry._arguments import axis_names
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._plots.figure import ACCENT, FOREGROUND, SECOND
from skerry._plots.maps import show
from skerry._plots.sheet import MOST_SPOTS, Spot, sheet
from skerry._plots.surroundings import ALIKE, read_kinds
from skerry._scanning.runner import Runner
from skerry._types import Pixel, Plot, Samples
from skerry._words import plural

_MOST_MARKED = 200


def draw(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    table: Samples,
    plot: Plot,
    *,
    overwrite: bool,
) -> None:
    pixels = np.column_stack([table[axis][:_MOST_MARKED] for axis in axis_names(len(mask.shape))])
    shown = table[["value_a", "value_b", "sides"]][:MOST_SPOTS].tolist()
    spots = [
        Spot(_across(mask, adjacency, pixel, b), f"{a} and {b}\n{plural(sides, 'side')}", a)
        for (a, b, sides), pixel in zip(shown, pixels, strict=False)
    ]
    title = f"{plural(len(table), 'pair')} of classes in contact"
    marked = "a pair" if len(table) == len(pixels) else f"each of the {len(pixels)} largest"
    keys = [
        (ACCENT, f"where {marked} first meets"),
        (FOREGROUND, "first class"),
        (SECOND, "second"),
    ]
    with sheet(
        mask, adjacency, runner, plot, overwrite=overwrite, title=title, spots=spots, keys=keys
    ) as plates:
        for axes, view, window, _, spot in plates:
            if spot is not None:
                second = read_kinds(mask, window, shown[spot][1]) == ALIKE
                second = second.any(view.hidden) if view.ndim == 3 else second
                limits = {
                    "xlim": axes.get_xlim(),
                    "ylim": axes.get_ylim(),
                    "aspect": axes.get_aspect(),
                }
                show(axes, second, view.box(window), ["none", SECOND])
                axes.set(**limits)
        for plate in plates:
            plate.points(pixels if plate.spot is None else pixels[plate.spot])


def _across(mask: PixelSource, adjacency: Adjacency, pixel: Pixel, value: int) -> Samples:
    """A pixel, and a neighbour of some class that shares a side with it."""
    beside = pixel + adjacency.steps[: 2 * len(pixel)]
    beside = np.where(adjacency.periodic, beside % mask.shape, beside)
    beside = beside[((beside >= 0) & (beside < mask.shape)).all(axis=1)]
    found, values = mask.query_classes(*beside.T.copy())
    return np.array([pixel, beside[found & (values.view(mask.class_dtype) == value)][-1]])
