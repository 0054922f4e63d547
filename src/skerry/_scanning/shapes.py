"""The measures of a component that depend on its neighbouring pixels: its sides and its topology.

Each is of the component alone. `docs/shapes.md` has the arguments.
"""

from __future__ import annotations

from collections.abc import Collection
from contextlib import closing
from typing import NamedTuple

import numpy as np

from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.metric import Metric, in_pixels
from skerry._geometry.sides import SideSizes
from skerry._masks.source import PixelSource
from skerry._scanning.cavities import CavityFinder, Stretches, group_stretches
from skerry._scanning.labelling import Labelling
from skerry._scanning.runner import Runner
from skerry._scanning.slabs import Slab, visit_components
from skerry._scanning.unrolled import Unrolled, intersection, union
from skerry._types import Ints, Samples, Shape

SIDES = ("perimeter", "surface")
TOPOLOGY = ("euler", "holes", "tunnels")


def has_topology(adjacency: Adjacency) -> bool:
    """Whether `euler`, `holes` and `tunnels` are defined."""
    return adjacency.connectivity != 18 and not adjacency.wrap


class _Found(NamedTuple):
    """What one slab adds, for each of its keys."""

    keys: Ints
    sides: list[Samples]
    """For each axis."""
    euler: Ints | None
    stretches: Stretches | None


class ShapeMeasures(NamedTuple):
    """Some of `SIDES` and `TOPOLOGY`, checked against a mask. They take a second pass."""

    names: tuple[str, ...]
    shape: Shape
    adjacency: Adjacency
    sizes: SideSizes | None
    wanted: Ints | None = None
    """The sorted numbers of the components to measure, unless it is all of them."""

    @staticmethod
    def parse(
        names: Collection[str], mask: PixelSource, adjacency: Adjacency, metric: Metric | None
    ) -> ShapeMeasures:
        """Those among `names`. Sides are in the unit of `metric`, or else counted."""
        ordered = tuple(name for name in (*SIDES, *TOPOLOGY) if name in names)
        for name in ordered:
            if reason := _refusal(name, adjacency):
                raise ArgumentError(f"measure (--measure) names {name}, {reason}")
        sizes = None
        if set(SIDES) & set(ordered):
            sizes = SideSizes.of_mask(mask, metric or in_pixels(mask.shape))
        return ShapeMeasures(ordered, mask.shape, adjacency, sizes)

    def of(
        self, mask: PixelSource, labelling: Labelling, runner: Runner, numbers: Ints
    ) -> dict[str, Samples]:
        """A column for each name, with a row for each of some components' numbers."""
        order, count, sizes = np.argsort(numbers), len(numbers), self.sizes
        wanted = numbers[order]
        visit = self._replace(wanted=wanted if count < labelling.components else None)._visit
        sides = np.zeros((len(self.shape) if sizes else 0, count))
        euler, holes = np.zeros((2, count), np.int64)
        finder, wraps = CavityFinder(), self.adjacency.periodic[0]
        found = visit_components(mask, labelling, runner, visit, wraps=wraps, stage="Measuring")
        with closing(found):
            for slab in found if count else ():
                rows = order[np.searchsorted(wanted, slab.keys)]
                for total, more in zip(sides, slab.sides, strict=True):
                    total[rows] += more
                if slab.euler is not None:
                    euler[rows] += slab.euler
                if slab.stretches is not None:
                    keys = finder.closed_by(slab.stretches)
                    np.add.at(holes, order[np.searchsorted(wanted, keys)], 1)
        if len(self.shape) == 2:
            holes = 1 - euler
        columns: dict[str, Samples] = {"euler": euler, "holes": holes, "tunnels": 1 + holes - euler}
        if sizes:
            total = (sides * np.array(sizes.each)[:, np.newaxis]).sum(axis=0)
            columns |= dict.fromkeys(SIDES, total)
        return {name: columns[name] for name in self.names}

    def _visit(self, slab: Slab) -> _Found:
        unrolled, names = Unrolled(slab, self.shape, self.wanted), set(self.names)
        by_faces, is_volume = self.adjacency.reach == 1, len(self.shape) == 3
        sides, euler, stretches = [], None, None
        for axis, wraps in enumerate(self.adjacency.periodic):
            if self.sizes:
                sides.append(_open_sides(unrolled, axis, wraps, self.sizes, slab.repeat))
        if names & ({"euler", "tunnels"} if is_volume else {"euler", "holes"}):
            euler = _euler(unrolled, by_faces)  # A repeated layer adds nothing.
        if is_volume and names & {"holes", "tunnels"}:
            stretches = group_stretches(unrolled, diagonal=by_faces)
        return _Found(unrolled.keys, sides, euler, stretches)


def _refusal(name: str, adjacency: Adjacency) -> str | None:
    """Why a measure cannot be had, as the end of a sentence."""
    if adjacency.ndim == 2 and name in ("surface", "tunnels"):
        other = "perimeter" if name == "surface" else "holes"
        return f"which only a volume has; for an image, use {other}"
    if adjacency.ndim == 3 and name == "perimeter":
        return "which only an image has; for a volume, use surface"
    if name in SIDES or has_topology(adjacency):
        return None
    if adjacency.wrap:
        return "which is not defined where an axis wraps, as there is no outside; leave wrap out"
    return "which is not defined under connectivity 18; use 6 or 26"


def _euler(unrolled: Unrolled, by_faces: bool) -> Ints:
    """The runs, less those of each two neighbouring lines, plus those of each four.

    Lines are combined by intersection if pixels join only by their faces, and otherwise by union.
    The unions are then the lines between pixels, so in an image the signs are the other way round.
    """

    def combined(pixels: Ints, shift: int) -> Ints:
        return intersection(pixels, pixels, shift) if by_faces else union(pixels, shift)

    def of_layers(pixels: Ints) -> Ints:
        return unrolled.totals(pixels) - unrolled.totals(combined(pixels, unrolled.steps[0]))

    euler = of_layers(unrolled.runs)
    if len(unrolled.shape) == 3:
        euler -= of_layers(combined(unrolled.runs, unrolled.steps[1]))
    return euler if by_faces or len(unrolled.shape) == 3 else -euler


def _open_sides(
    unrolled: Unrolled, axis: int, wraps: bool, sizes: SideSizes, repeat: int
) -> Samples:
    """Both sides of every pixel on an axis, less those that two of a component's pixels share."""
    runs, step = unrolled.runs, unrolled.steps[axis]
    is_last = axis == len(unrolled.shape) - 1
    followers = [runs + np.array([1, 0]) if is_last else intersection(runs, runs, step)]
    if wraps and axis:  # Slabs wrap round the first axis themselves.
        heads = runs[unrolled.index(runs[:, 0], axis) == 0]
        if is_last:
            heads[:, 1] = heads[:, 0] + 1
        followers.append(intersection(heads, runs, step * (1 - unrolled.shape[axis])))

    def total(pixels: Ints, weights: Samples | None) -> Samples:
        amounts = pixels[:, 1] - pixels[:, 0]
        if weights is None:
            return unrolled.totals(pixels, amounts) * repeat
        assert sizes.axis is not None
        sums, at = np.append(0, np.cumsum(weights)), unrolled.index(pixels[:, 0], sizes.axis)
        if sizes.axis:
            return unrolled.totals(pixels, sums[at + amounts] - sums[at]) * repeat
        at = (at + unrolled.start).clip(0, len(weights) - repeat)
        each = weights[at] if repeat == 1 else sums[at + repeat] - sums[at]
        return unrolled.totals(pixels, amounts * each)

    both = shared = None
    if sizes.axis is not None:
        both, shared = (sizes.before[axis] + sizes.after[axis]) / 2, sizes.shared(axis)
    found: Samples = 2 * (total(runs, both) - sum(total(pixels, shared) for pixels in followers))
    return found
