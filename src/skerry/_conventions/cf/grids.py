"""Where the pixels of a variable lie, from its coordinates and its grid mapping."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skerry._conventions.cf.attributes import Attributes, numbers_of, text_of
from skerry._conventions.cf.systems import MappedSystem, mapped_system, names_a_system
from skerry._conventions.cf.values import packing_of
from skerry._geometry.placement import ZERO, Placement, Transform, as_vector, in_space, on_map
from skerry._geometry.units import METRES, length_unit
from skerry._model.axes import View, axes_of
from skerry._types import Samples

SPACING_KEYS = "axis_steps", "axis_unit", "axis_origin", "axis_directions", "axis_space"
"""Attributes that hold the fields of a `Placement`, as CF has no way to state an orientation."""

_DEGREES = re.compile(r"degrees?_?(?:(e|east)|(n|north))")
_STANDARD = re.compile(
    r"(?:grid_)?(?:(longitude)|latitude)|projection_([xy])(?:_angular)?_coord\w+"
)
_ROTATED = {"rlon": "x", "rlat": "y"}
_TOLERANCE = 0.1  # Of a step. Gaussian latitudes are even to within this.


class Coordinate(NamedTuple):
    """A dimension, with the stored values and the attributes of its coordinates, if it has any."""

    name: str
    values: Samples | None = None
    attributes: Attributes = {}  # noqa: RUF012

    @property
    def units(self) -> str:
        return text_of(self.attributes, "units")

    @property
    def letter(self) -> str | None:
        """Which of x, y and z it is, by its attributes or else by its name."""
        if degrees := _DEGREES.fullmatch(self.units.lower()):
            return "x" if degrees[1] else "y"
        if standard := _STANDARD.fullmatch(text_of(self.attributes, "standard_name")):
            return standard[2] or ("x" if standard[1] else "y")
        by_name = _ROTATED.get(self.name.lower()) or axes_of([0], [self.name])[0].kind
        said = text_of(self.attributes, "axis").lower(), by_name
        return next((letter for letter in said if letter in ("x", "y", "z")), None)

    @property
    def is_angle(self) -> bool:
        """Whether it is a true longitude or latitude."""
        is_named = self.name.lower().startswith(("lat", "lon")) and not length_unit(self.units)
        is_standard = text_of(self.attributes, "standard_name") in ("latitude", "longitude")
        return is_named or is_standard or bool(_DEGREES.fullmatch(self.units.lower()))

    def line(self, lone_step: float = 0.0) -> tuple[float, float] | None:
        """The first centre and the step, if the centres are evenly spaced."""
        if self.values is None or not self.values.size or self.values.dtype.kind not in "iuf":
            return None
        scale, offset = packing_of(self.attributes)
        with np.errstate(all="ignore"):
            values = self.values.astype(float) * scale + offset
        if not (np.abs(values) < 1e300).all():
            return None
        if self.letter == "x" and (self.is_angle or self.units.startswith("degree")):
            values = _unwrapped(values)
        first, last, count = float(values[0]), float(values[-1]), len(values)
        step = (last - first) / (count - 1) if count > 1 else lone_step
        rounding = 0.0  # On a fine grid, float32 coordinates are off by more than the tolerance.
        if self.values.dtype.kind == "f":
            rounding = min(float(np.spacing(np.abs(self.values).max())) * abs(scale), abs(step) / 2)
        error = np.abs(values - np.linspace(first, last, count)).max()
        return (first, step) if error < max(abs(step) * _TOLERANCE, rounding) else None


def _unwrapped(longitudes: Samples) -> Samples:
    """Longitudes that go on where they jump by a turn: 359, 0, 1 become -1, 0, 1."""
    jumps = np.abs(np.diff(longitudes))
    if np.count_nonzero((jumps > 180) & (jumps < 360)) != 1:
        return longitudes
    running: Samples = np.unwrap(longitudes, period=360)
    return running - 360 if running.max() > 360 else running


def map_of(
    down: Coordinate, across: Coordinate, mapping: Attributes
) -> tuple[Placement | None, float]:
    """The place on a map, and the length of the coordinates' unit in that of its system.

    Coordinates come first, as in GDAL. A `GeoTransform` serves where there are none.
    """
    transform = stated = _stated_transform(mapping)
    is_upright = (down.letter, across.letter) != ("x", "y")
    y, x = (down, across) if is_upright else (across, down)
    if y.values is None or x.values is None:
        system = _system(mapping, y, x)._replace(factor=1.0) if stated else MappedSystem()
    else:
        if (y.letter, x.letter) != ("y", "x") and not (mapping and y.letter is x.letter is None):
            return None, 1.0
        east, north = (stated[0], stated[4]) if stated else (0.0, 0.0)
        if not (by_x := x.line(east)) or not (by_y := y.line(north)):
            return None, 1.0
        system = _system(mapping, y, x)
        to_x = _ratio(y.units, x.units)
        (left, a), (top, e) = np.multiply([by_x, by_y], [[system.factor], [system.factor * to_x]])
        transform = a, 0.0, left - a / 2, 0.0, e, top - e / 2
        if stated and _agree(transform, stated, max(len(y.values), len(x.values))):
            transform = stated  # It has no rounding errors.
    if transform is None:
        return None, 1.0
    a, b, c, d, e, f = transform
    turned = transform if is_upright else (b, a, c, e, d, f)
    return on_map(turned, system.crs, system.geographic), system.factor


def _ratio(one: str, other: str) -> float:
    """How many of the other unit make the one, if both are lengths."""
    first, second = length_unit(one), length_unit(other)
    return METRES[first] / METRES[second] if first and second else 1.0


def _system(mapping: Attributes, y: Coordinate, x: Coordinate) -> MappedSystem:
    if not names_a_system(mapping):
        return MappedSystem(geographic=y.is_angle)
    is_plain = text_of(mapping, "grid_mapping_name") in ("", "latitude_longitude")
    found = mapped_system(mapping, x.units)
    if y.is_angle and not found.geographic and (found.crs or is_plain):
        return MappedSystem(geographic=True)  # The mapping is not that of these coordinates.
    return found


def _stated_transform(mapping: Attributes) -> Transform | None:
    numbers = numbers_of(mapping, "GeoTransform")
    if len(numbers) != 6 or not all(map(math.isfinite, numbers)):
        return None
    c, a, b, f, d, e = map(float, numbers)
    return (a, b, c, d, e, f) if a * e != b * d else None


def _agree(one: Sequence[float], other: Sequence[float], side: int) -> bool:
    """Whether no pixel moves by more than a hundredth of its width."""
    shifts = np.abs(np.subtract(one, other)).reshape(2, 3) @ (side, side, 1)
    return bool((shifts < np.abs([one[0], one[4]]) / 100).all())


class EvenAxis(NamedTuple):
    """An axis of space that runs along x, y or z, at even steps."""

    letter: str
    first: float
    step: float
    unit: str | None


def space_along(axes: Sequence[EvenAxis | None], view: View) -> Placement | None:
    """The place in space of a view, from those axes of its array that are axes of space."""
    known = {number: axis for number, axis in enumerate(axes) if axis is not None}
    if not all(number in known and known[number].step for number in view.axes):
        return None
    if len({axis.letter for axis in known.values()}) < len(known):
        return None
    units = [known[number].unit for number in view.axes]
    unit = None if None in units else units[-1]
    origin, moves = np.zeros(3), np.zeros((len(axes), 3))
    for number, (letter, first, step, own) in known.items():
        factor = _ratio(own or "", unit or "")
        origin["xyz".index(letter)] = first * factor
        moves[number, "xyz".index(letter)] = step * factor
    origin += np.array(view.position) @ moves
    vectors = tuple(as_vector(moves[number]) for number in view.axes)
    found = Placement("space", vectors, as_vector(origin), unit)
    return found if found.origin != ZERO or found.directions else found._replace(origin=None)


def space_of(coordinates: Sequence[Coordinate], view: View) -> Placement | None:
    """The place in space of a view whose own axes have these coordinates."""
    axes: list[EvenAxis | None] = [None] * len(view.position)
    for number, each in zip(view.axes, coordinates, strict=True):
        unit = length_unit(each.units)
        if each.letter and (unit or not each.units) and (line := each.line()):
            axes[number] = EvenAxis(each.letter, *line, unit)
    return space_along(axes, view)


def stated_space(attributes: Attributes, ndim: int) -> Placement | None:
    """An array's place by `SPACING_KEYS`, or by Fiji's and ilastik's `element_size_um`."""
    steps = numbers_of(attributes, "axis_steps")
    unit = length_unit(text_of(attributes, "axis_unit"))
    if not steps:
        steps, unit = numbers_of(attributes, "element_size_um")[-ndim:], "um"
    if not len(steps) == ndim <= 3 or not all(1e-30 < step < 1e30 for step in steps):
        return None
    origin, flat = (numbers_of(attributes, key) for key in ("axis_origin", "axis_directions"))
    directions = np.reshape(flat, (-1, 3)).tolist() if len(flat) == 3 * ndim else None
    system = text_of(attributes, "axis_space").upper()
    system = system if re.fullmatch("[LR][AP][SI]", system) else ""
    return in_space(steps, unit, origin if len(origin) == 3 else None, directions, system or None)
