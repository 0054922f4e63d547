"""Which components a sieve keeps."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError, ArgumentTypeError
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Labelling, Part
from skerry._scanning.measures import SizeLimit
from skerry._scanning.overlaps import Overlap
from skerry._scanning.places import Face, Touching, all_faces, distinct_sums, faces_of, touching_of
from skerry._scanning.runner import Runner
from skerry._scanning.table import AREA, Columns, Largest, Sum, nothing
from skerry._types import Bools, Ints

_ROUNDING = 1e-12  # 7 pixels are a share of 0.07 of 100, though 0.07 × 100 comes out above 7.


class Criteria(NamedTuple):
    """The arguments of `sieve` that say what stays, as they were given."""

    min_area: int | str | None = None
    max_area: int | str | None = None
    min_share: float | None = None
    keep_largest: int | None = None
    touching: object = None
    """The places among that argument."""
    touching_masks: tuple[PixelSource, ...] = ()
    """The masks among it, which have the mask's shape and no classes."""
    spanning: str | None = None
    clear_border: bool | str = False


@dataclass(frozen=True)
class Filter:
    """Checked criteria. As a `Keep`, it picks the largest that pass, if only those are to stay."""

    columns: Columns
    least: SizeLimit
    most: SizeLimit | None
    min_share: float
    spanned: tuple[Touching, ...]
    """A component must touch all of these."""
    touched: tuple[Touching | Overlap, ...]
    """It must touch one of these, if there are any."""
    forbidden: Touching
    largest: Largest | None

    @staticmethod
    def parse(criteria: Criteria, mask: PixelSource, adjacency: Adjacency) -> Filter:
        min_area, max_area, min_share, keep_largest, touching, masks, spanning, _ = criteria
        faces = _border(criteria.clear_border, mask, adjacency)
        tests = min_area, max_area, min_share, keep_largest, touching, spanning
        if all(test is None for test in tests) and not (masks or faces):
            raise ArgumentError(
                "sieve needs to know what to keep: give min_area (--min-area), max_area "
                "(--max-area), min_share (--min-share), keep_largest (--keep-largest), touching "
                "(--touching), spanning (--spanning) or clear_border (--clear-border)"
            )
        least = SizeLimit.parse("min_area", 0 if min_area is None else min_area, mask)
        most = None if max_area is None else SizeLimit.parse("max_area", max_area, mask)
        if most and bool(most.real) == bool(least.real) and most.amount < least.amount:
            raise ArgumentError(
                f"max_area (--max-area) is {max_area}, which is less than min_area (--min-area), "
                f"{min_area}, so nothing would stay"
            )
        spanned = [] if spanning is None else _faces("spanning", spanning, mask, adjacency)
        places = [] if touching is None else [touching_of(touching, mask, adjacency)]
        overlaps = [Overlap(other, number) for number, other in enumerate(masks)]
        sums: list[Sum] = [*least.sums, *(most.sums if most else ()), *distinct_sums(*places)]
        sums += overlaps
        located = bool(spanned or places or faces) or keep_largest is not None
        columns = Columns(adjacency, keep_largest is not None, tuple(dict.fromkeys(sums)), located)
        largest = None
        if keep_largest is not None:
            top = _arguments.integer("keep_largest", keep_largest)
            largest = Largest(top=top, per=columns.value)
        return Filter(
            columns=columns,
            least=least,
            most=most,
            min_share=_share(min_share),
            spanned=tuple(Touching.any_of([face]) for face in spanned),
            touched=(*places, *overlaps),
            forbidden=Touching.any_of(faces),
            largest=largest,
        )

    def suited(self, runner: Runner) -> Runner:
        """A runner whose workers can apply these tests."""
        for test in self.touched:
            runner = test.suited(runner) if isinstance(test, Overlap) else runner
        return runner

    def passes(self, table: Ints) -> Bools:
        """Which components pass every test but `keep_largest` and `min_share`."""
        found = self.least.reached_by(table, self.columns)
        if self.most:
            found &= ~self.most.exceeded_by(table, self.columns)
        for face in self.spanned:
            found &= face.test(table, self.columns)
        if self.touched:
            found &= np.any([place.test(table, self.columns) for place in self.touched], axis=0)
        return found & ~self.forbidden.test(table, self.columns)

    def __call__(self, table: Ints) -> Ints:
        if self.largest is None:
            return nothing(table)
        return self.largest(table.compress(self.passes(table), axis=0))


class _ClassAreas(NamedTuple):
    """The pixels of each class. A binary mask has the one class 0."""

    values: Ints
    areas: Ints

    @staticmethod
    def added_up(parts: Iterable[tuple[Ints, Ints]]) -> _ClassAreas:
        values, areas = map(np.concatenate, zip(*parts, strict=True))
        values, index = np.unique(values, return_inverse=True)
        np.add.at(totals := np.zeros(len(values), np.int64), index, areas)
        return _ClassAreas(values, totals)


class Survivors(NamedTuple):
    """A filter, with what the first pass found."""

    filter: Filter
    classes: _ClassAreas
    largest: Ints
    """The numbers of the components that stay, if only the largest do."""

    @staticmethod
    def after(filter: Filter, labelling: Labelling, mask: PixelSource, runner: Runner) -> Survivors:
        """With `min_share` and classes, it takes a pass to add up each class."""
        classes = _ClassAreas(np.zeros(1, np.int64), np.array([labelling.pixels]))
        if filter.min_share and filter.columns.adjacency.classes and labelling.strips:
            classes = _ClassAreas.added_up(labelling.revisit(mask, runner, _class_areas, "Adding"))
        found = Survivors(filter, classes, np.zeros(0, np.int64))
        if filter.largest:
            # Within a class the larger have the greater share, so this test may come last.
            kept = labelling.table[found._has_share(labelling.table)]
            found = found._replace(largest=np.sort(kept[:, filter.columns.number]))
        return found

    def stays(self, part: Part, table: Ints | None = None) -> Bools:
        """For each piece of a part."""
        if self.filter.largest is not None:
            return np.isin(part.numbers, self.largest)
        table = part.table(self.filter.columns) if table is None else table
        return self.filter.passes(table) & self._has_share(table)

    def _has_share(self, table: Ints) -> Bools:
        if not self.filter.min_share:
            return np.ones(len(table), np.bool_)
        column, (values, areas) = self.filter.columns.value, self.classes
        whole = areas if column is None else areas[np.searchsorted(values, table[:, column])]
        return table[:, AREA] >= whole * (self.filter.min_share * (1 - _ROUNDING))


def _class_areas(parts: Iterable[Part]) -> _ClassAreas:
    tables = (
        (part.runs.table(columns := Columns(part.runs.adjacency, located=False)), columns.value)
        for part in parts
    )
    return _ClassAreas.added_up((table[:, value], table[:, AREA]) for table, value in tables)


def _share(value: object) -> float:
    if value is None:
        return 0.0
    usage = f"min_share (--min-share) must be from 0 to 1, as 0.05 for 5%, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ArgumentTypeError(usage)
    if value < 0 or not value <= 1:
        raise ArgumentError(usage)
    return float(value)


def _border(clear_border: object, mask: PixelSource, adjacency: Adjacency) -> list[Face]:
    """The faces that a component may not touch."""
    if isinstance(clear_border, str):
        return _faces("clear_border", clear_border, mask, adjacency)
    if not _arguments.flag("clear_border", clear_border):
        return []
    if not (faces := all_faces(mask.shape, adjacency)):
        raise ArgumentError("clear_border (--clear-border) has no border, as every axis wraps")
    return faces


def _faces(name: str, axes: object, mask: PixelSource, adjacency: Adjacency) -> list[Face]:
    """Both faces of each of some axes, such as `"xy"` or `"x,y"`."""
    known, name = "xyz"[: len(mask.shape)], f"{name} (--{name.replace('_', '-')})"
    letters = axes.lower().replace(",", "").replace(" ", "") if isinstance(axes, str) else ""
    if not letters or set(letters) - set(known):
        raise ArgumentError(f"{name} must name an axis from {', '.join(known)}, not {axes!r}")
    pairs = (faces_of(f"{name} is {axes!r}", letter, mask.shape, adjacency) for letter in letters)
    return [face for pair in pairs for face in pair]
