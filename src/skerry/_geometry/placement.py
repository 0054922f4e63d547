"""Where pixels lie: on a map, in space, or on paper."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from skerry._errors import ArgumentError, SkerryError
from skerry._geometry.crs import System, system_of
from skerry._types import Shape

Vector: TypeAlias = tuple[float, float, float]
Transform: TypeAlias = tuple[float, float, float, float, float, float]
"""`(a, b, c, d, e, f)`, with `x = a·col + b·row + c` and `y = d·col + e·row + f` at corners."""

ANGLE = "angle"
"""The unit of a map whose x and y are longitude and latitude."""
ZERO: Vector = 0.0, 0.0, 0.0
_UPRIGHT: tuple[Vector, ...] = (0.0, 0.0, 1.0), (0.0, 1.0, 0.0), (1.0, 0.0, 0.0)


class Placement(NamedTuple):
    """An affine map from indices to x, y and z. Make one with `on_map`, `in_space` or `on_paper`.

    Coordinates in space are left, posterior, superior (LPS), as in DICOM.
    """

    kind: Literal["map", "space", "paper"]
    vectors: tuple[Vector, ...]
    """The move of one step along each of the last axes. A volume's planes may have none."""
    origin: Vector | None = None
    """The first pixel's centre. On a map it is its outer corner, which files state exactly."""
    unit: str | None = None
    """A key of `METRES`, or `ANGLE`. None if it is unknown, or is that of a map's system."""
    system: str | None = None
    """On a map, `"EPSG:<code>"` or WKT. Angles without one are degrees on WGS 84.

    In space, where the file's own x, y and z point, as `"RAS"`, if it names a body's sides.
    Coordinates are shown to the user in that way, though `vectors` and `origin` are LPS.
    """

    @property
    def steps(self) -> tuple[float, ...]:
        """The distance between neighbouring centres, for each placed axis."""
        return tuple(math.hypot(*vector) for vector in self.vectors)

    @property
    def directions(self) -> tuple[Vector, ...] | None:
        """A unit vector for each placed axis, or None if columns run along x, and so on."""
        pairs = zip(self.vectors, self.steps, strict=True)
        found = tuple(as_vector([x / (step or 1) for x in vector]) for vector, step in pairs)
        return None if found == _UPRIGHT[-len(found) :] else found

    @property
    def geographic(self) -> bool:
        """Whether x and y are longitude and latitude."""
        return self.unit == ANGLE

    @property
    def transform(self) -> Transform:
        """A map's last two axes, in the order of rasterio's `Affine`."""
        (b, e, _), (a, d, _) = self.vectors[-2:]
        c, f, _ = self.origin or ZERO
        return a, b, c, d, e, f

    @property
    def dpi(self) -> tuple[float, float]:
        """Columns, then rows, to the inch of paper."""
        down, across = (float(f"{1 / step:.14g}") for step in self.steps[-2:])
        return across, down

    def locate(self, row: Any, col: Any) -> tuple[Any, Any]:
        """A map's `(x, y)` of points. The centre of pixel (0, 0) is the point (0.5, 0.5)."""
        a, b, c, d, e, f = self.transform
        return a * col + b * row + c, d * col + e * row + f

    def position(self, x: Any, y: Any) -> tuple[Any, Any]:
        """The `(row, col)` of points on a map: the inverse of `locate`."""
        a, b, c, d, e, f = self.transform
        if not (area := a * e - b * d):
            raise ArgumentError("this mask's map gives its pixels no area")
        x, y = x - c, y - f
        if b or d:
            return (a * y - d * x) / area, (e * x - b * y) / area
        return y / e, x / a  # Rounded once, so that a point on an edge stays on it.

    def angles(self) -> System | None:
        """The system, if x and y are longitude and latitude in a unit that can be found out."""
        try:
            found = system_of(self.system, True) if self.geographic else None
        except SkerryError:
            return None
        return found if found and found.geographic else None

    def spans_globe(self, shape: Shape) -> str | None:
        """The letter, as `wrap` takes it, of the axis that goes once round the globe, if any."""
        a, b, _, d, e, _ = self.transform
        for letter, side, east, north in ("x", shape[-1], a, d), ("y", shape[-2], b, e):
            span = abs(east) * side
            # Few grids come near a full circle, and only those are worth loading a library for.
            if not north and span > 270 and (system := self.angles()):
                return letter if abs(span - system.turn) < abs(east) / 2 else None
        return None

    def along(self, axes: Sequence[int], ndim: int) -> Placement:
        """The placement of an array of `ndim` axes, in which its own axes are those given."""
        own = dict(zip(axes, self.vectors, strict=True))
        return self._replace(vectors=tuple(own.get(axis, ZERO) for axis in range(ndim)))

    def take(self, axes: Sequence[int], position: Sequence[int]) -> Placement | None:
        """The placement of some axes of an array, at a position on the others.

        None unless it places the last two of them.
        """
        every = (ZERO,) * (len(position) - len(self.vectors)) + self.vectors
        vectors = tuple(every[axis] for axis in axes)
        if ZERO in vectors[-2:]:
            return None
        moves = [[i * x for x in vector] for i, vector in zip(position, every, strict=True) if i]
        origin = self.origin
        if any(map(any, moves)):
            origin = as_vector([sum(parts) for parts in zip(origin or ZERO, *moves, strict=True)])
        return self._replace(vectors=vectors[vectors[0] == ZERO :], origin=origin)


class Placements(NamedTuple):
    """The placements of one mask. Coordinates and sizes come from the first that gives them."""

    map: Placement | None = None
    space: Placement | None = None
    paper: Placement | None = None

    def take(self, axes: Sequence[int], position: Sequence[int]) -> Placements:
        return Placements(*(found and found.take(axes, position) for found in self))

    def along(self, axes: Sequence[int], ndim: int) -> Placements:
        """As `Placement.along`. One that has fewer axes takes the last of them."""
        return Placements(*(p and p.along(axes[-len(p.vectors) :], ndim) for p in self))


def on_map(
    transform: Sequence[float], crs: str | None = None, geographic: bool = False
) -> Placement:
    """Rows and columns on a map. `geographic` says that x and y are longitude and latitude."""
    a, b, c, d, e, f = map(float, transform)
    return Placement(
        "map", ((b, e, 0.0), (a, d, 0.0)), (c, f, 0.0), ANGLE if geographic else None, crs
    )


def in_space(
    steps: Sequence[float],
    unit: str | None = None,
    origin: Sequence[float] | None = None,
    directions: Sequence[Sequence[float]] | None = None,
    system: str | None = None,
) -> Placement:
    """A scan or a micrograph, from the length and the unit vector of a step along each axis."""
    pairs = zip(directions or _UPRIGHT[-len(steps) :], steps, strict=True)
    vectors = tuple(as_vector([x and x * step for x in way]) for way, step in pairs)
    return Placement("space", vectors, None if origin is None else as_vector(origin), unit, system)


def on_paper(across: float, down: float) -> Placement | None:
    """A picture with so many columns and rows to the inch, if those are numbers above 0."""
    if not (0 < across < math.inf and 0 < down < math.inf):
        return None
    return in_space((1 / down, 1 / across), "inch")._replace(kind="paper")


def as_vector(numbers: Sequence[float] | Any) -> Vector:
    x, y, z = (float(number) + 0.0 for number in numbers)
    return x, y, z


def signs(system: str | None) -> Vector:
    """The factors that turn LPS coordinates into those of a system such as `"RAS"`, and back."""
    x, y, z = (1.0 if letter in "LPS" else -1.0 for letter in system or "LPS")
    return x, y, z
