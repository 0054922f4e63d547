"""The picture of `gaps` and `close_gaps`: where the gaps are, and close-ups of the shortest."""

from __future__ import annotations

import numpy as np

from skerry._distances.gaps import gap_ends
from skerry._distances.within import Within
from skerry._geometry import windowing
from skerry._masks.source import PixelSource
from skerry._plots.cuts import class_title
from skerry._plots.figure import ACCENT, SECOND
from skerry._plots.maps import show
from skerry._plots.sheet import MOST_SPOTS, Plate, Spot, sheet
from skerry._scanning.runner import Runner
from skerry._scanning.spans import coordinates
from skerry._types import Ints, Plot, Samples
from skerry._words import element, plural


def draw(
    mask: PixelSource,
    within: Within,
    runner: Runner,
    table: Samples,
    plot: Plot,
    *,
    overwrite: bool,
    added: Ints | None = None,
) -> None:
    """Draw a table of gaps. With the pixels that were `added`, the close-ups show those."""
    metric, adjacency = within.gauge
    starts, stops = gap_ends(table, "a"), gap_ends(table, "b")
    spots, shown = [], _shortest(table["length"])
    for gap, start, stop in zip(table[shown], starts[shown], stops[shown], strict=True):
        title, value = metric.text(gap["length"]), int(gap["value"]) if mask.classes else None
        title = title if gap["length"] else "corners touch"
        title += "" if value is None else f", {class_title(mask, value)}"
        spots.append(Spot(np.array([start, stop]), title, value))
    title = f"{plural(len(table), 'gap')} of at most {within.given}"
    title += ", closed" * (added is not None)
    title += f"; the shortest {MOST_SPOTS} in close-up" * (len(table) > MOST_SPOTS)
    keys = [
        (ACCENT, "gap"),
        (SECOND, "the gap of a close-up" if added is None else f"added {element(mask.shape)}"),
    ]
    with sheet(
        mask, adjacency, runner, plot, overwrite=overwrite, title=title, spots=spots, keys=keys
    ) as plates:
        for plate in plates:
            if added is None or plate.spot is None:
                plate.lines(starts, stops)
                if plate.spot is not None:
                    plate.lines(starts[shown[plate.spot]], stops[shown[plate.spot]], SECOND)
            else:
                _paint(plate, np.column_stack(coordinates(added[:, 0], added[:, 1], mask.shape)))


def _shortest(lengths: Samples) -> Ints:
    """The rows to show in close-up. Of many equal ones, some from all over the mask."""
    if len(lengths) <= MOST_SPOTS:
        return np.arange(len(lengths))
    equal = np.flatnonzero(lengths == lengths[MOST_SPOTS - 1])
    left = MOST_SPOTS - int(equal[0])
    return np.append(
        np.arange(equal[0]), equal[(2 * np.arange(left) + 1) * len(equal) // (2 * left)]
    )


def _paint(plate: Plate, pixels: Ints) -> None:
    """Colour those of some pixels that a close-up shows."""
    view, size = plate.view, windowing.size(plate.window)
    offsets = pixels - windowing.starts(plate.window)
    offsets = np.where(plate.periodic, offsets % view.shape, offsets)
    shown = np.zeros(view.of(size), np.uint8)
    shown[view.of(list(offsets[((offsets >= 0) & (offsets < size)).all(axis=1)].T))] = 1
    limits = plate.axes.get_xlim(), plate.axes.get_ylim(), plate.axes.get_aspect()
    show(plate.axes, shown, view.box(plate.window), ["none", SECOND])
    plate.axes.set(xlim=limits[0], ylim=limits[1], aspect=limits[2])
