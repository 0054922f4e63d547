"""`Metric`: how far apart the pixels of a mask are, in the unit that an answer is given in."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from skerry._errors import ArgumentError, warn
from skerry._geometry.lengths import PIXELS, ROUNDING, GivenLength, length_text, parse_unit
from skerry._geometry.placement import Placements
from skerry._geometry.scale import Scale, scale_of
from skerry._geometry.units import METRES
from skerry._types import Samples, Shape

_SQUARE = 1e-4  # Steps that differ by a smaller share are equal.
_SHEARED = 0.02  # The cosine between two axes past which lengths err by more than 1%.


class Measurable(Protocol):
    """What a metric is made from. A `PixelSource` is one."""

    shape: Shape

    @property
    def placements(self) -> Placements: ...


class Graticule(NamedTuple):
    """A grid of longitudes and latitudes on its ellipsoid. Lengths are in the metric's unit."""

    axis: int
    """The axis along which the latitude changes: 0, or 1 for a (lon, lat) array."""
    meridian: Samples
    """The distance along a meridian from the first edge of that axis to each edge."""
    radii: Samples
    """The radius of the parallel through each pixel's centre."""
    angle: float
    """The radians of longitude in one step."""
    radius: float
    """The radius of the equator."""

    def distance(self, north: Any, first: Any, second: Any, steps: Any) -> Samples:
        """The haversine formula, for points on two parallels, `north` and so many `steps` apart."""
        east = np.sin(np.minimum(steps * self.angle, math.pi) / 2) ** 2
        east = east * self.radii[first] * self.radii[second] / self.radius**2
        haversine = np.minimum(np.sin(north / (2 * self.radius)) ** 2 + east, 1)
        found: Samples = 2 * self.radius * np.arcsin(np.sqrt(haversine))
        return found


class Metric(NamedTuple):
    """The distances in one mask. Make one with `metric_of`."""

    shape: Shape
    steps: tuple[float, ...]
    """One step along each axis. On a graticule it is the longest; see `steps_at`."""
    unit: str = PIXELS
    """Of every length here: a key of `METRES`, or `PIXELS`."""
    graticule: Graticule | None = None
    pixel_metres: float | None = None
    """The side of a square pixel, if the unit is `PIXELS` and a real length was given."""

    @property
    def square(self) -> bool:
        """Whether every step is the same."""
        return not self.graticule and max(self.steps) <= min(self.steps) * (1 + _SQUARE)

    def of(self, length: GivenLength) -> float:
        """A length that `metric_of` was given, in this metric's unit."""
        if length.unit == self.unit:
            return length.amount
        if length.unit == PIXELS:
            return length.amount * max(self.steps)
        return length.amount * METRES[length.unit] / (self.pixel_metres or METRES[self.unit])

    def at_most(self, length: GivenLength) -> float:
        """`of`, raised so that `x <= at_most(length)` holds at the limit however x was rounded."""
        return self.of(length) * (1 + ROUNDING)

    def at_least(self, length: GivenLength) -> float:
        """`of`, lowered so that `x >= at_least(length)` holds at the limit."""
        return self.of(length) * (1 - ROUNDING)

    def text(self, amount: float) -> str:
        """A length with its unit, for a person."""
        return length_text(amount, self.unit)

    def steps_at(self, pixels: Any) -> Samples:
        """The sides of pixels. Both arrays have a last axis with a place for each of the mask's."""
        pixels = np.asarray(pixels)
        found = np.broadcast_to(self.steps, pixels.shape).copy()
        if grid := self.graticule:
            at = pixels[..., grid.axis] % len(grid.radii)
            found[..., grid.axis] = grid.meridian[at + 1] - grid.meridian[at]
            found[..., 1 - grid.axis] = grid.radii[at] * grid.angle
        return found

    def distance(self, first: Any, second: Any, periodic: tuple[bool, ...] = ()) -> Samples:
        """From centre to centre of pixels, the short way round each `periodic` axis."""
        return self._between(np.asarray(first), np.asarray(second), periodic, boxes=False)

    def gap(self, first: Any, second: Any, periodic: tuple[bool, ...] = ()) -> Samples:
        """As `distance`, but between the pixels' boxes, so that neighbours are 0 apart."""
        return self._between(np.asarray(first), np.asarray(second), periodic, boxes=True)

    def _between(
        self, first: Samples, second: Samples, periodic: tuple[bool, ...], boxes: bool
    ) -> Samples:
        direct = apart = np.abs(first - second)
        if any(periodic):
            apart = np.where(periodic, np.minimum(apart, self.shape - apart), apart)
        steps = np.maximum(apart - boxes, 0)
        if not (grid := self.graticule):
            found: Samples = np.sqrt(((steps * self.steps) ** 2).sum(axis=-1))
            return found
        ends = first[..., grid.axis], second[..., grid.axis]
        low, high, edges = np.minimum(*ends), np.maximum(*ends), grid.meridian
        if boxes:
            north = np.maximum(edges[high] - edges[low + 1], 0)
            around = edges[-1] - edges[high + 1] + edges[low]
        else:
            north = ((edges[high] - edges[low]) + (edges[high + 1] - edges[low + 1])) / 2
            around = edges[-1] - north
        north = np.where((apart < direct)[..., grid.axis], around, north)
        return grid.distance(north, low, high, steps[..., 1 - grid.axis])


def in_pixels(shape: Shape) -> Metric:
    """The metric in which pixels are squares of side 1."""
    return Metric(shape, (1.0,) * len(shape))


def metric_of(mask: Measurable, unit: object = None, *lengths: GivenLength | None) -> Metric:
    """The metric of an answer: in `unit`, else in that of the first length, else in pixels.

    Pixels and real units mix only where pixels are square. The mask's placements are read only if
    some real unit is named.
    """
    given = [length for length in lengths if length is not None]
    chosen = parse_unit(unit) or (given[0].unit if given else PIXELS)
    units = [chosen, *(length.unit for length in given)]
    real = next((name for name in units if name != PIXELS), None)
    if real is None:
        return in_pixels(mask.shape)
    metric = _in_space(mask.shape, scale_of(mask.shape, mask.placements, "lengths"), real)
    if PIXELS in units and not metric.square:
        odd = next(length for length in given if (length.unit == PIXELS) != (chosen == PIXELS))
        sides = " × ".join(map(metric.text, metric.steps))
        shape = "change size with the latitude" if metric.graticule else f"are {sides}"
        wanted = "pixels" if chosen == PIXELS else chosen
        raise ArgumentError(
            f"{odd.name} is {odd} and the answer is to be in {wanted}, but this mask's pixels "
            f"{shape}; give both in real units, or both in pixels"
        )
    if chosen == PIXELS:
        return in_pixels(mask.shape)._replace(pixel_metres=metric.steps[0] * METRES[real])
    return metric


def _in_space(shape: Shape, scale: Scale, unit: str) -> Metric:
    if scale.globe:
        grid = _graticule(shape, scale, METRES[unit])
        north = float(np.diff(grid.meridian).max(initial=0))
        steps = north, float(grid.radii.max(initial=0)) * grid.angle
        return Metric(shape, steps[::-1] if grid.axis else steps, unit, grid)
    vectors = np.array(scale.placement.vectors[-len(shape) :])
    sides = np.linalg.norm(vectors, axis=1)
    if not (np.isfinite(sides) & (sides > 0)).all():
        raise ArgumentError("this mask's pixels have a side of no length; use lengths in pixels")
    cosines = vectors @ vectors.T / np.outer(sides, sides) - np.eye(len(shape))
    if (cosine := np.abs(cosines).max()) > _SHEARED:
        warn(
            f"this mask's axes are {math.degrees(math.asin(min(cosine, 1))):.0f}° off square, and "
            "lengths take them to be square; resample the mask for true lengths across axes"
        )
    factor = scale.factor / METRES[unit]
    return Metric(shape, tuple(float(f"{side * factor:.15g}") for side in sides), unit)


def _graticule(shape: Shape, scale: Scale, metres: float) -> Graticule:
    assert scale.globe is not None
    radius, flattening = scale.globe.radius / metres, scale.globe.flattening
    e2 = flattening * (2 - flattening)
    edges = scale.parallels(shape)
    middles = (edges[:-1] + edges[1:]) / 2

    def curvature(latitudes: Samples) -> Samples:
        found: Samples = radius * (1 - e2) / (1 - e2 * np.sin(latitudes) ** 2) ** 1.5
        return found

    mean = (curvature(edges[:-1]) + 4 * curvature(middles) + curvature(edges[1:])) / 6  # Simpson.
    meridian = np.concatenate(([0.0], np.cumsum(mean * np.abs(np.diff(edges)))))
    radii = radius * np.cos(middles) / np.sqrt(1 - e2 * np.sin(middles) ** 2)
    return Graticule(scale.latitude_axis, meridian, radii, scale.longitude_step, radius)
