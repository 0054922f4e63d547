"""What the headers of scans have in common: axes of space, and where those lie."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._geometry.placement import ZERO, Placement, Placements, Vector, as_vector, signs
from skerry._model.axes import Axis, View, axes_of
from skerry._model.metadata import Extra, Metadata
from skerry._types import Samples

SPACE_AXES = ("x", "y", "z")
THIRD_AXIS = Extra("scan", "step across a slice", "place", silent=True)
"""A `ThirdAxis`, for an image that lies in a volume."""
_LONGEST_STEP = 1e30  # Single precision holds little more.


class ThirdAxis(NamedTuple):
    """The axis of space that an image does not run along."""

    vector: Vector
    number: int
    """Where an output has it, with length 1, counting from the fastest axis."""


def axis_names(count: int) -> tuple[str, ...]:
    """For so many axes, of which the fastest three are of space and the next is time."""
    return (*SPACE_AXES, "t", *(f"axis {axis}" for axis in range(5, count + 1)))[:count][::-1]


def scan_axes(shape: Sequence[int], names: Sequence[str]) -> tuple[Axis, ...]:
    """The axes of a scan, slowest first. None may be empty."""
    if min(shape, default=0) < 1:
        raise ValueError(f"its sizes are {' × '.join(map(str, shape[::-1]))}")
    return axes_of(shape, names)


def is_whole(axes: Sequence[Axis], view: View) -> bool:
    """Whether a view has all of the array."""
    return all(axis.size == 1 or number in view.axes for number, axis in enumerate(axes))


def in_file_space(
    vectors: Samples, origin: Samples | None, unit: str | None, system: str | None = None
) -> Placement | None:
    """From a row for a step along x, y and any z, and the origin, in the file's own system.

    None unless they are finite and span a plane or space.
    """
    flips = np.array(signs(system))
    steps = flips * _three(vectors[:3])
    if len(steps) < 2 or not (np.abs(steps) < _LONGEST_STEP).all():
        return None
    if (
        np.linalg.matrix_rank(steps) < len(steps)
        or not np.isfinite(0 if origin is None else origin).all()
    ):
        return None
    first = None if origin is None else as_vector(flips * _three(origin))
    return Placement("space", tuple(map(as_vector, steps[::-1])), first, unit, system)


def scan_metadata(
    axes: Sequence[Axis], space: Placement | None, extras: Iterable[Extra | None] = ()
) -> Metadata:
    """The metadata of an array whose axes of space are placed so, from z to x."""
    if space is None:
        return Metadata(extras=extras)
    numbers = [n for kind in "zyx" for n, axis in enumerate(axes) if axis.kind == kind]
    whole = space.along(numbers, len(axes))

    def third(view: View) -> ThirdAxis | None:
        others = [n for n in numbers if n not in view.axes and whole.vectors[n] != ZERO]
        if len(others) != 1:
            return None
        is_thin = axes[others[0]].size == 1
        return ThirdAxis(whole.vectors[others[0]], numbers[::-1].index(others[0]) if is_thin else 2)

    return Metadata(Placements(space=whole), (*extras, THIRD_AXIS.by_view(third)))


def decimal(values: Any) -> Samples:
    """Numbers stored in single precision, as the shortest decimals that round to them."""
    return np.asarray(values, np.float32).astype(str).astype(float)


def _three(vectors: Samples) -> Samples:
    """With three coordinates: 0 for a third that is lacking, and none for time."""
    found = np.zeros((*vectors.shape[:-1], 3))
    found[..., : vectors.shape[-1]] = vectors[..., :3]
    return found
