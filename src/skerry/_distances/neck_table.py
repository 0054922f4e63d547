"""The table that `necks` gives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skerry._arguments import axis_names
from skerry._distances.by_rows import by_rows
from skerry._distances.necks import Bodies, leaves_first
from skerry._distances.widths import Widths
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.metric import Metric
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner
from skerry._types import Bools, Ints, Samples


class Necks(NamedTuple):
    table: Samples
    components: int
    islands: int
    """The components but the largest, or with classes but the largest of each."""
    bodies: Bodies | None = None
    is_turned: bool = False
    """The bodies are those of the transposed mask."""

    def hangs(self, pixels: Ints) -> Bools:
        """Which pixels count towards the `area` of some neck."""
        if self.bodies is None:
            return np.zeros(len(pixels), np.bool_)
        links, parents = self.bodies.links, self.bodies.parents()
        hanging = set(links.body[links.is_neck].tolist())
        for body in reversed(leaves_first(parents)):
            if parents[body] in hanging:
                hanging.add(body)
        owners = self.bodies.owners(pixels[:, ::-1] if self.is_turned else pixels)
        return np.isin(owners, list(hanging))


def find_necks(
    mask: PixelSource,
    adjacency: Adjacency,
    metric: Metric,
    min_width: float,
    runner: Runner,
    *,
    bounded: bool = False,
) -> Necks:
    """The necks under `min_width`, which is in the metric's unit, narrowest first."""
    axes = axis_names(len(mask.shape))
    fields = [("width", "f8"), *((name, "i8") for name in (*axes, "area"))]
    if not mask.size:
        return Necks(np.zeros(0, fields + [("value", "i8")] * adjacency.classes), 0, 0)
    widths = Widths(*by_rows(mask, adjacency, metric), bounded)
    bodies, is_turned = Bodies(widths, min_width, runner), widths.mask is not mask
    links, (runs, _, components) = bodies.links, bodies.whole
    pixels = bodies.pixels_of(links.neck[links.is_neck])
    table = np.zeros(len(pixels), fields + [("value", mask.class_dtype.str)] * adjacency.classes)
    table["width"] = links.width[links.is_neck]
    if len(table):
        table["area"] = bodies.hanging()[links.is_neck]
    for name, positions in zip(axes[::-1] if is_turned else axes, pixels.T, strict=True):
        table[name] = positions
    classes = min(components, 1)
    if runs.values is not None:
        table["value"] = runs.values[runs.at(pixels)].view(mask.class_dtype)
        classes = len(np.unique(runs.values))
    table.sort(order=["width", *axes], kind="stable")
    return Necks(table, components, components - classes, bodies if len(table) else None, is_turned)
