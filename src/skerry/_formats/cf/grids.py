"""Where the pixels of a variable lie, from its coordinates and its grid mapping."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from skerry._formats.cf.attributes import Attributes, numbers_of, text_of
from skerry._formats.cf.systems import System, names_a_system, system_of
from skerry._formats.cf.values import packing_of
from skerry._geometry.placement import Placement, Vector, in_space, on_map
from skerry._geometry.units import METRES, length_unit
from skerry._model.pick import COL_AXES, PLANE_AXES, ROW_AXES, View
from skerry._types import Samples

SPACING_KEYS = "axis_steps", "axis_unit", "axis_origin", "axis_directions", "axis_space"
"""Attributes that hold the fields of a `Placement`, as CF has no way to state an orientation."""

_DEGREES = re.compile(r"degrees?_?(?:(e|east)|(n|north))")
_STANDARD = re.compile(
    r"(?:grid_)?(?:(longitude)|latitude)|projection_([xy])(?:_angular)?_coord\w+"
)
_NAMES = {"x": COL_AXES | {"rlon"}, "y": ROW_AXES | {"rlat"}, "z": PLANE_AXES}
_TOLERANCE = 0.1  # Of a step. Gaussian latitudes are even to within this.


class Axis(NamedTuple):
    """A dimension, with the stored values and the attributes of its coordinates, if it has any."""

    name: str
    values: Samples | None = None
    attributes: Attributes = MappingProxyType({})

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
        if (stated := text_of(self.attributes, "axis").lower()) in _NAMES:
            return stated
        return next((key for key, names in _NAMES.items() if self.name.lower() in names), None)

    @property
    def is_latitude(self) -> bool:
        is_named = self.name.lower().startswith("lat") and not length_unit(self.units)
        is_standard = text_of(self.attributes, "standard_name") == "latitude"
        return is_named or is_standard or bool(_DEGREES.fullmatch(self.units.lower()))

    def line(self, lone_step: float = 0.0) -> tuple[float, float] | None:
        """The first centre and the step, if the centres are evenly spaced."""
        if self.values is None or not self.values.size or self.values.dtype.kind not in "iuf":
            return None
        scale, offset = packing_of(self.attributes)
        values = self.values.astype(float) * scale + offset
        if not np.isfinite(values).all():
            return None
        first, last, count = float(values[0]), float(values[-1]), len(values)
        step = (last - first) / (count - 1) if count > 1 else lone_step
        rounding = 0.0  # On a fine grid, float32 coordinates are off by more than the tolerance.
        if self.values.dtype.kind == "f":
            rounding = min(float(np.spacing(np.abs(self.values).max())) * abs(scale), abs(step) / 2)
        error = np.abs(values - np.linspace(first, last, count)).max()
        return (first, step) if error < max(abs(step) * _TOLERANCE, rounding) else None


def georef_of(down: Axis, across: Axis, mapping: Attributes) -> Placement | None:
    """Coordinates come first, as in GDAL. A `GeoTransform` serves where there are none."""
    stated = _stated_transform(mapping)
    upright = (down.letter, across.letter) != ("x", "y")
    y, x = (down, across) if upright else (across, down)
    if down.values is None or across.values is None:
        if stated is None:
            return None
        system = _system(mapping, y, x)
        a, b, c, d, e, f = stated
        return on_map(stated if upright else (b, a, c, e, d, f), system.crs, system.geographic)
    if (y.letter, x.letter) != ("y", "x") and not (mapping and y.letter is x.letter is None):
        return None
    east, north = (stated[0], stated[4]) if stated else (0.0, 0.0)
    if not (by_x := x.line(east)) or not (by_y := y.line(north)):
        return None
    system = _system(mapping, y, x)
    (left, a), (top, e) = ([value * system.factor for value in line] for line in (by_x, by_y))
    transform = a, 0.0, left - a / 2, 0.0, e, top - e / 2
    if stated and _agree(transform, stated, max(len(down.values), len(across.values))):
        transform = stated  # It has no rounding errors.
    a, b, c, d, e, f = transform
    return on_map(transform if upright else (b, a, c, e, d, f), system.crs, system.geographic)


def _system(mapping: Attributes, y: Axis, x: Axis) -> System:
    if not names_a_system(mapping):
        return System(geographic=y.is_latitude)
    is_plain = text_of(mapping, "grid_mapping_name") in ("", "latitude_longitude")
    found = system_of(mapping, x.units)
    if y.is_latitude and not found.geographic and (found.crs or is_plain):
        return System(geographic=True)  # The mapping is not that of these coordinates.
    return found


def _stated_transform(
    mapping: Attributes,
) -> tuple[float, float, float, float, float, float] | None:
    numbers = numbers_of(mapping, "GeoTransform")
    if len(numbers) != 6 or not all(map(math.isfinite, numbers)):
        return None
    c, a, b, f, d, e = map(float, numbers)
    return (a, b, c, d, e, f) if a * e != b * d else None


def _agree(one: Sequence[float], other: Sequence[float], side: int) -> bool:
    """Whether no pixel moves by more than a hundredth of its width."""
    shifts = np.abs(np.subtract(one, other)).reshape(2, 3) @ (side, side, 1)
    return bool((shifts < np.abs([one[0], one[4]]) / 100).all())


class Ruler(NamedTuple):
    """One axis of space, along x, y or z."""

    letter: str
    first: float
    step: float
    unit: str | None


def spacing_along(rulers: Sequence[Ruler | None], view: View) -> Placement | None:
    """The spacing of a view, from a ruler for each axis of space in the array."""
    known = {axis: ruler for axis, ruler in enumerate(rulers) if ruler is not None}
    if not all(axis in known and known[axis].step for axis in view.axes):
        return None
    units = {known[axis].unit for axis in view.axes}
    if len({ruler.letter for ruler in known.values()}) < len(known):
        return None
    unit = None if None in units else known[view.axes[-1]].unit
    origin, moves = np.zeros(3), np.zeros((len(rulers), 3))
    for axis, (letter, first, step, own) in known.items():
        factor = METRES[own] / METRES[unit] if own and unit else 1.0
        origin["xyz".index(letter)] = first * factor
        moves[axis, "xyz".index(letter)] = step * factor
    steps = np.abs(moves).sum(axis=1)[list(view.axes)]
    directions = tuple(map(_vector, np.sign(moves[list(view.axes)])))
    origin += np.array(view.position) @ moves
    is_plain = directions == tuple(map(_vector, np.eye(3)[len(steps) - 1 :: -1]))
    place = _vector(origin) if origin.any() or not is_plain else None
    return in_space(tuple(steps.tolist()), unit, place, None if is_plain else directions)


def spacing_of(axes: Sequence[Axis], view: View) -> Placement | None:
    """The spacing of a view whose own axes have these coordinates."""
    rulers: list[Ruler | None] = [None] * len(view.position)
    for number, axis in zip(view.axes, axes, strict=True):
        unit = length_unit(axis.units)
        if axis.letter and (line := axis.line()) and (unit or not axis.units):
            rulers[number] = Ruler(axis.letter, *line, unit)
    return spacing_along(rulers, view)


def stated_spacing(attributes: Attributes, view: View) -> Placement | None:
    """The spacing under `SPACING_KEYS`, or under Fiji's and ilastik's `element_size_um`."""
    count = len(view.position)
    steps = numbers_of(attributes, "axis_steps")
    unit = length_unit(text_of(attributes, "axis_unit"))
    if not steps:
        steps, unit = numbers_of(attributes, "element_size_um")[-count:], "um"
    if len(steps) != count or not all(1e-30 < step < 1e30 for step in steps):
        return None
    origin, flat = (numbers_of(attributes, key) for key in ("axis_origin", "axis_directions"))
    directions = tuple(map(_vector, np.reshape(flat, (-1, 3)))) if len(flat) == 3 * count else None
    whole = in_space(tuple(map(float, steps)), unit, None, directions)
    place = None
    if len(origin) == 3 and count <= 3:
        place = _vector(np.array(view.position) @ whole.vectors + origin)
    if len(view.axes) < count <= 3:
        directions = tuple(_vector(np.divide(whole.vectors[a], steps[a])) for a in view.axes)
    space = text_of(attributes, "axis_space") or None
    return in_space(tuple(whole.steps[axis] for axis in view.axes), unit, place, directions, space)


def _vector(values: Any) -> Vector:
    x, y, z = (float(value) + 0.0 for value in values)
    return x, y, z
