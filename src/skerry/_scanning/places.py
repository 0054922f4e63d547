"""Places that a component may touch: pixels, and the faces of the mask."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._scanning.runs import Runs
from skerry._scanning.table import Columns, Sum
from skerry._types import Bools, Ints, Pixel, Samples, Shape

_FACES = {"left": "x", "right": "x", "top": "y", "bottom": "y", "front": "z", "back": "z"}
_FAR_FACES = ("right", "bottom", "back")


class Face(NamedTuple):
    axis: int
    stop: int | None
    """The length of the axis, for the face at its far end. None for the face at 0."""


PixelOrFace: TypeAlias = "Pixel | Face"


def parse_place(name: str, value: object, shape: Shape, adjacency: Adjacency) -> PixelOrFace:
    """A pixel, or the name of a face."""
    if not isinstance(value, str):
        return _arguments.pixel(name, value, shape)
    known = list(_FACES)[: 2 * len(shape)]
    if (word := value.strip().lower()) not in known:
        raise ArgumentError(
            f"{name} must be a pixel, or one of the faces {', '.join(known)}, not {value!r}"
        )
    return faces_of(f"{name} is {word!r}", _FACES[word], shape, adjacency)[word in _FAR_FACES]


def faces_of(what: str, letter: str, shape: Shape, adjacency: Adjacency) -> tuple[Face, Face]:
    """The two faces of an axis."""
    if letter in adjacency.wrap:
        raise ArgumentError(f"{what}, but the {letter} axis wraps, and so has no faces")
    axis = len(shape) - 1 - "xyz".index(letter)
    return Face(axis, None), Face(axis, shape[axis])


def all_faces(shape: Shape, adjacency: Adjacency) -> list[Face]:
    axes = [axis for axis, wraps in enumerate(adjacency.periodic) if not wraps]
    return [Face(axis, stop) for axis in axes for stop in (None, shape[axis])]


@dataclass(frozen=True)
class Touching:
    """A test for the components that touch any of some places.

    Faces show in a component's box. For pixels, the table needs the columns of `sums`.
    """

    faces: tuple[Face, ...]
    pixels: tuple[Pixel, ...]

    @staticmethod
    def any_of(places: Sequence[PixelOrFace]) -> Touching:
        faces = tuple(place for place in places if isinstance(place, Face))
        pixels: list[Pixel] = [place for place in places if not isinstance(place, Face)]
        return Touching(faces, tuple(sorted(pixels)))

    @property
    def sums(self) -> tuple[Sum, ...]:
        return (self,) if self.pixels else ()

    def __call__(self, runs: Runs) -> Samples:
        """How many of the pixels each component holds."""
        hits = np.zeros(runs.components)
        for pixel in self.pixels:
            if (label := runs.label_at(pixel)) is not None:
                hits[label] += 1
        return hits

    def test(self, table: Ints, columns: Columns) -> Bools:
        found = columns.total(table, self) > 0 if self.pixels else np.zeros(len(table), np.bool_)
        for axis, stop in self.faces:
            column = columns.box.start + axis + (0 if stop is None else columns.ndim)
            found |= table[:, column] == (stop or 0)
        return found


def distinct_sums(*tests: Touching) -> tuple[Sum, ...]:
    return tuple(dict.fromkeys(measure for test in tests for measure in test.sums))
