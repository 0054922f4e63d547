"""Warning that a projected map's lengths or areas are far from those on the ground."""

from __future__ import annotations

import functools
import math
import re
from typing import NamedTuple

from skerry._errors import MissingExtraError, require, warn
from skerry._geometry.placement import Placement
from skerry._types import Shape

_TOLERANCE = {"lengths": 0.05, "sizes": 0.1}
_SHARES = (0.1, 0.5, 0.9)  # Of each side: where the map is sampled.
_RADIUS = 6378137.0
_UTM = re.compile(r"EPSG:32[67](0[1-9]|[1-5]\d|60)")


class _Factors(NamedTuple):
    """What is measured on the map at one place, over what it is on the ground."""

    area: float
    least: float
    """Of lengths, in any direction."""
    most: float


def warn_of_distortion(shape: Shape, georef: Placement, measures: str) -> None:
    """Warn if a projection's `"lengths"` or `"sizes"` are far from true somewhere in the mask."""
    factors = _factors(shape, georef)
    ratios = [x for at in factors for x in (at[1:] if measures == "lengths" else at[:1])]
    if not ratios or max(max(ratios) - 1, 1 - min(ratios)) <= _TOLERANCE[measures]:
        return
    amounts = " to ".join(dict.fromkeys(f"{x:.3g}" for x in (min(ratios), max(ratios))))
    name = " (Web Mercator)" * (georef.system == "EPSG:3857")
    warn(
        f"{measures} are measured on the map, whose projection{name} makes them {amounts} times "
        "those on the ground here; for true ones, reproject the mask to longitudes and latitudes, "
        "or to a local system such as UTM"
    )


@functools.lru_cache(16)
def _factors(shape: Shape, georef: Placement) -> list[_Factors]:
    """At those of some places in the mask that lie on the globe."""
    points = [georef.locate(r * shape[0], c * shape[1]) for r in _SHARES for c in _SHARES]
    system = georef.system or ""
    if system == "EPSG:3857":
        return [_conformal(y, 1.0) for _, y in points]
    if _UTM.fullmatch(system):
        return [_conformal(x - 500_000, 0.9996) for x, _ in points]
    try:
        pyproj = require("pyproj", "geo", "Measuring a projection's distortion")
        projection = pyproj.Proj(system)
        found = [projection.get_factors(*projection(*xy, inverse=True)) for xy in points]
    except (MissingExtraError, RuntimeError):  # A plan of a site, say, is on no globe.
        return []
    factors = (_Factors(at.areal_scale, at.tissot_semiminor, at.tissot_semimajor) for at in found)
    return [at for at in factors if all(0 < x < math.inf for x in at)]


def _conformal(metres: float, least: float) -> _Factors:
    """Of a Mercator projection, so far from the line on which its scale is `least`."""
    scale = least * math.cosh(min(abs(metres) / _RADIUS, 10))
    return _Factors(scale**2, scale, scale)
