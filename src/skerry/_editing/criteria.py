"""Which components a sieve keeps."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError, ArgumentTypeError, warn
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Part
from skerry._scanning.measures import SizeLimit
from skerry._scanning.places import Touching, all_faces, distinct_sums, faces_of, parse_place
from skerry._scanning.table import Columns, Largest, nothing
from skerry._types import Bools, Ints, Pixel


class Criteria(NamedTuple):
    """The arguments of `sieve` that say what stays, as they were given."""

    min_area: int | str | None = None
    keep_largest: int | None = None
    touching: object = None
    spanning: str | None = None
    clear_border: bool = False


@dataclass(frozen=True)
class Filter:
    """Checked criteria. As a `Keep`, it picks the largest that pass, if only those are to stay."""

    columns: Columns
    least: SizeLimit
    required: tuple[Touching, ...]
    forbidden: Touching
    largest: Largest | None

    @staticmethod
    def parse(criteria: Criteria, mask: PixelSource, adjacency: Adjacency) -> Filter:
        min_area, keep_largest, touching, spanning, clear_border = criteria
        clear_border = _arguments.flag("clear_border", clear_border)
        if all(test is None for test in criteria[:4]) and not clear_border:
            raise ArgumentError(
                "sieve needs to know what to keep: give min_area (--min-area), keep_largest "
                "(--keep-largest), touching (--touching), spanning (--spanning) or clear_border "
                "(--clear-border)"
            )
        least = SizeLimit.parse("min_area", 0 if min_area is None else min_area, mask)
        required = _spanning(spanning, mask, adjacency)
        if touching is not None:
            name = "touching (--touching)"
            places = [
                parse_place(name, place, mask.shape, adjacency) for place in _places(touching)
            ]
            required.append(Touching.any_of(places))
            if pixels := required[-1].pixels:
                _warn_of_background(mask, pixels)
        faces = all_faces(mask.shape, adjacency) if clear_border else []
        if clear_border and not faces:
            raise ArgumentError("clear_border (--clear-border) has no border, as every axis wraps")
        sums = least.sums + distinct_sums(*required)
        located = bool(required or faces) or keep_largest is not None
        columns, largest = Columns(adjacency, keep_largest is not None, sums, located), None
        if keep_largest is not None:
            largest = Largest(
                top=_arguments.integer("keep_largest", keep_largest), per=columns.value
            )
        return Filter(columns, least, tuple(required), Touching.any_of(faces), largest)

    def passes(self, table: Ints) -> Bools:
        """Which components pass every test but `keep_largest`."""
        found = self.least.reached_by(table, self.columns)
        for places in self.required:
            found &= places.test(table, self.columns)
        return found & ~self.forbidden.test(table, self.columns)

    def __call__(self, table: Ints) -> Ints:
        if self.largest is None:
            return nothing(table)
        return self.largest(table.compress(self.passes(table), axis=0))


class Survivors(NamedTuple):
    """A filter, with what the first pass found."""

    filter: Filter
    largest: Ints
    """The numbers of the components that stay, if only the largest do."""

    @staticmethod
    def after(filter: Filter, kept: Ints) -> Survivors:
        numbers = kept[:, filter.columns.number] if filter.largest else np.zeros(0, np.int64)
        return Survivors(filter, np.sort(numbers))

    def stays(self, part: Part, table: Ints | None = None) -> Bools:
        """For each piece of a part."""
        if self.filter.largest is not None:
            return np.isin(part.numbers, self.largest)
        return self.filter.passes(part.table(self.filter.columns) if table is None else table)


def _places(touching: object) -> list[object]:
    """Several places, or one that was given alone."""
    if isinstance(touching, str):
        return [touching]
    if not isinstance(touching, Iterable):
        raise ArgumentTypeError(f"touching must be a list of pixels and faces, not {touching!r}")
    if not (places := list(touching)):
        raise ArgumentError("touching names no place, so nothing would stay; leave it out")
    return [places] if all(isinstance(place, numbers.Integral) for place in places) else places


def _spanning(axes: object, mask: PixelSource, adjacency: Adjacency) -> list[Touching]:
    if axes is None:
        return []
    letters = "xyz"[: len(mask.shape)]
    if not isinstance(axes, str) or not axes or set(axes.lower()) - set(letters):
        raise ArgumentError(
            f"spanning (--spanning) must name an axis from {', '.join(letters)}, not {axes!r}"
        )
    what = f"spanning (--spanning) is {axes!r}"
    faces = (faces_of(what, letter, mask.shape, adjacency) for letter in axes.lower())
    return [Touching.any_of([face]) for pair in faces for face in pair]


def _warn_of_background(mask: PixelSource, pixels: Sequence[Pixel]) -> None:
    shown = mask.query(*np.array(pixels, np.int64).T.copy())
    if missed := [pixel for pixel, found in zip(pixels, shown, strict=True) if not found]:
        warn(
            f"touching (--touching) names background at {missed[0]}"
            + f" and {len(missed) - 1:,} more" * (len(missed) > 1)
            + ", which no component touches"
        )
