"""Which of a mask's placements gives its pixels a real size, for lengths, areas and volumes."""

from __future__ import annotations

import math
from typing import NamedTuple

from skerry._errors import ArgumentError, SkerryError, warn
from skerry._geometry import crs
from skerry._geometry.distortion import warn_of_distortion
from skerry._geometry.placement import Placement, Placements
from skerry._geometry.units import METRES, length_unit
from skerry._types import Samples, Shape

_DEFAULT_DPI = (1, 72, 96)  # What programs write when they know nothing of the size.


class Scale(NamedTuple):
    """The placement by which a mask is measured."""

    placement: Placement
    factor: float
    """The unit of its vectors: in metres, or in radians if they are longitudes and latitudes."""
    globe: crs.System | None = None
    """The ellipsoid, for a grid of longitudes and latitudes."""

    @property
    def latitude_axis(self) -> int:
        """On a globe, the axis along which the latitude changes."""
        return 0 if self.placement.transform[4] else 1

    @property
    def longitude_step(self) -> float:
        """On a globe, the radians between neighbouring meridians."""
        return abs(self.placement.vectors[1 - self.latitude_axis][0]) * self.factor

    def parallels(self, shape: Shape) -> Samples:
        """On a globe, the latitudes of the pixels' edges, in radians. They stop at the poles."""
        import numpy as np

        axis = self.latitude_axis
        first, step = self.placement.transform[5], self.placement.vectors[axis][1]
        edges = first * self.factor + step * self.factor * np.arange(shape[axis] + 1)
        found: Samples = np.clip(edges, -math.pi / 2, math.pi / 2)
        return found


def scale_of(shape: Shape, placements: Placements, measures: str = "sizes") -> Scale:
    """The first of map, spacing and DPI that has a known unit. `measures` words the refusal."""
    found = _scale_or_reason(shape, placements)
    if isinstance(found, str):
        raise ArgumentError(
            f"real {measures} need the size of a pixel, but {found}; use {measures} in pixels"
        )
    if found.placement.kind == "map" and not found.globe:
        warn_of_distortion(shape, found.placement, measures)
    if found.globe:
        step = found.longitude_step
        if (extra := shape[1 - found.latitude_axis] - math.tau / step) > 0.5:
            name = ("column", "row")[found.latitude_axis]
            repeated = f"last {name} repeats" if extra < 1.5 else f"last {extra:.0f} {name}s repeat"
            warn(
                f"this grid goes more than once round the globe: its {repeated} the first, and "
                f"{measures} count both. Cut the repeat off to measure each place once"
            )
    return found


def even_steps(shape: Shape, placements: Placements) -> tuple[float, ...] | None:
    """The metres of one step along each axis, if they are known, and the same everywhere."""
    found = _scale_or_reason(shape, placements)
    if isinstance(found, str) or found.globe:
        return None
    return tuple(step * found.factor for step in found.placement.steps)


def has_scale(shape: Shape, placements: Placements) -> bool:
    """Whether the mask can be measured in real units."""
    try:
        return isinstance(_scale_or_reason(shape, placements), Scale)
    except SkerryError:
        return False


def _scale_or_reason(shape: Shape, placements: Placements) -> Scale | str:
    georef, spacing, paper = placements
    is_flat = spacing and len(spacing.vectors) < len(shape)
    spacing = None if is_flat else spacing
    metres = METRES.get(length_unit(spacing.unit) or "") if spacing else None
    if georef and len(shape) == 2 and (system := crs.system_of(georef.system, georef.geographic)):
        a, b, _, d, e, _ = georef.transform
        if not 0 < abs(a * e - b * d) < math.inf:
            return "this mask's map gives its pixels no area"
        if system.geographic and d and e:
            return "this grid of longitudes and latitudes is rotated"
        return Scale(georef, system.unit, system if system.geographic else None)
    if spacing and metres:
        return Scale(spacing, metres)
    if georef and len(shape) == 3 and georef.geographic:
        return "volumes on a grid of longitudes and latitudes are not measured"
    if (georef or is_flat or paper) and not spacing and len(shape) == 3:
        return "this volume has no scale in depth: it does not say how far apart its planes are"
    if georef:
        return "this mask's map names no coordinate system with a known unit"
    if spacing:
        steps = " × ".join(f"{step:g}" for step in spacing.steps)
        return f"this mask's spacing ({steps}) has no known unit"
    if paper and round(paper.dpi[0]) in _DEFAULT_DPI:
        return f"this mask has no scale but {paper.dpi[0]:.0f} DPI, a program's default"
    if paper:
        return Scale(paper, METRES["inch"])
    return "this mask has no scale: it has no georeferencing and no pixel size"
