"""What a coordinate system measures in. All but the commonest are left to pyproj or rasterio."""

from __future__ import annotations

import functools
import math
import re
from typing import Any, NamedTuple

from skerry._errors import ArgumentError, MissingExtraError, require

WGS84 = "EPSG:4326"

_IN_METRES = re.compile(r"EPSG:(3857|32[67](0[1-9]|[1-5]\d|60))")  # Web Mercator and UTM.
_NAMED_UNITS = {"metre": 1.0, "degree": math.radians(1)}


class System(NamedTuple):
    """The facts about a coordinate system that sizes and longitudes depend on."""

    geographic: bool
    unit: float
    """Of both axes: in radians if they are longitude and latitude, and otherwise in metres."""
    radius: float = 6378137.0
    flattening: float = 1 / 298.257223563
    greenwich: bool = True
    """Longitudes count from Greenwich, and latitudes from the true equator."""

    @property
    def turn(self) -> float:
        """The longitudes of a full circle: 360, or 400 in grads."""
        return round(math.tau / self.unit, 6)


def is_plain(crs: str | None, geographic: bool) -> bool:
    """Whether x and y are degrees on WGS 84. Those that name no system are taken to be."""
    return geographic if crs is None else crs in (WGS84, "OGC:CRS84")


def library(purpose: str) -> Any:
    """The module `pyproj`, or `rasterio` where only that is installed."""
    try:
        return require("pyproj", "geo", purpose)
    except MissingExtraError:
        return require("rasterio", "geo", purpose)


@functools.lru_cache(16)
def system_of(crs: str | None, geographic: bool) -> System | None:
    """The facts of a system, or None if it has no name or no known unit."""
    if is_plain(crs, geographic):
        return System(True, _NAMED_UNITS["degree"])
    if crs is None:
        return None
    if _IN_METRES.fullmatch(crs):
        return System(False, 1.0)
    horizontal = definition(crs)
    axes = horizontal.get("coordinate_system", {})
    units = {_in_si(axis.get("unit")) for axis in axes.get("axis", [])[:2]}
    if len(units) != 1 or not (unit := units.pop()):
        return None
    if axes["subtype"] not in ("ellipsoidal", "spherical"):
        return System(False, unit)
    base = horizontal.get("base_crs", horizontal)
    datum = base.get("datum") or base["datum_ensemble"]
    meridian = datum.get("prime_meridian", {}).get("longitude", 0)
    greenwich = base is horizontal and not _quantity(meridian)
    return System(True, unit, *_ellipsoid(datum["ellipsoid"]), greenwich)


def as_wkt(crs: str) -> str:
    """A system as well-known text."""
    if not crs.startswith(("EPSG:", "OGC:")):
        return crs
    return str(library("Writing this coordinate system as WKT").CRS.from_user_input(crs).to_wkt())


def definition(crs: str) -> dict[str, Any]:
    """The PROJJSON of a system's horizontal part."""
    module = library("Reading this coordinate system")
    try:
        parsed = module.CRS.from_user_input(crs)
        pyproj = module.__name__ == "pyproj"
        found: dict[str, Any] = parsed.to_json_dict() if pyproj else parsed.to_dict(projjson=True)
    except (RuntimeError, ValueError) as error:
        raise ArgumentError(f"the mask's coordinate system is not understood: {error}") from None
    while found.get("type") in ("BoundCRS", "CompoundCRS"):
        found = found.get("source_crs") or found["components"][0]
    return found


def _in_si(unit: Any) -> float | None:
    if isinstance(unit, dict):
        return unit.get("conversion_factor")
    return _NAMED_UNITS.get(unit)


def _quantity(value: Any) -> float:
    """A PROJJSON number, which is bare if it is in the usual unit."""
    if isinstance(value, dict):
        return float(value["value"]) * (_in_si(value["unit"]) or 1.0)
    return float(value)


def _ellipsoid(shape: dict[str, Any]) -> tuple[float, float]:
    """The equatorial radius in metres, and the flattening."""
    radius = _quantity(shape.get("radius") or shape["semi_major_axis"])
    if "semi_minor_axis" in shape:
        return radius, 1 - _quantity(shape["semi_minor_axis"]) / radius
    inverse = shape.get("inverse_flattening")
    return radius, 1 / inverse if inverse else 0.0
