"""CF grid mappings and coordinate systems, each from the other. pyproj does the work."""

from __future__ import annotations

import math
import re
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

from skerry._conventions.cf.attributes import Attributes, numbers_of, text_of
from skerry._errors import MissingExtraError, require
from skerry._geometry import crs
from skerry._geometry.units import METRES, QUANTITY, length_unit

_SPELT_OUT = "crs_wkt", "spatial_ref", "epsg_code"
_GEOGRAPHIC = re.compile(r"GEOGCS|GEOGCRS|EPSG:4326$|OGC:CRS84$")
_AXES = {"x": ("longitude", "degrees_east"), "y": ("latitude", "degrees_north")}
_SURVEY_FOOT = 1200 / 3937
_FARTHEST_SHIFT = 5e7  # Metres: more than once round the Earth.
_LAMBERT = "lambert_conformal_conic"
_RADIANS = {"rad": 1.0, "radian": 1.0, "microradian": 1e-6, "urad": 1e-6}
_NOT_UNDERSTOOD = RuntimeError, LookupError, TypeError, ValueError, AttributeError


class MappedSystem(NamedTuple):
    """What a grid mapping means for coordinates in some unit."""

    crs: str | None = None
    geographic: bool = False
    factor: float = 1.0
    """From the unit of the coordinate variables to that of the system."""


def names_a_system(mapping: Attributes) -> bool:
    return any(text_of(mapping, key) for key in (*_SPELT_OUT, "grid_mapping_name"))


def mapped_system(mapping: Attributes, units: str) -> MappedSystem:
    """The system of a grid mapping whose coordinates have these units.

    Without pyproj, only a system that is spelt out is known, and only in metres or degrees.
    """
    stated = next(filter(None, (text_of(mapping, key) for key in _SPELT_OUT)), "")
    try:
        pyproj = require("pyproj", "geo", "Reading a grid mapping")
    except MissingExtraError:
        if stated and (not units or units.startswith("degree") or length_unit(units) == "m"):
            return MappedSystem(stated, bool(_GEOGRAPHIC.match(stated)))
        return MappedSystem()
    metres = _in_metres(units, mapping)
    try:
        found = _spelt_out(pyproj, stated) or _by_parameters(pyproj, mapping, metres or 1.0)
    except _NOT_UNDERSTOOD:
        return MappedSystem()
    code = found.to_epsg(min_confidence=100) if found.name != "undefined" else None
    name = f"EPSG:{code}" if code else found.to_wkt()
    if not (metres and found.is_projected):
        return MappedSystem(name, found.is_geographic)
    factor = metres / found.axis_info[0].unit_conversion_factor
    is_same = math.isclose(factor, 1, rel_tol=1e-5)  # "ft" is written for any kind of foot.
    return MappedSystem(name, False, 1.0 if is_same else factor)


def _in_metres(units: str, mapping: Attributes) -> float | None:
    """The length of a unit such as `km` or `100 m`. A satellite's angles count at its height."""
    counted = re.fullmatch(QUANTITY, units.lower())
    times, word = (float(counted[1].replace("_", "")), counted[2]) if counted else (1.0, units)
    word = word.lower()
    if re.fullmatch(r"us[ _]?survey[ _]?f(oo|ee)t|us-ft|ftus|foot_us", word):
        return times * _SURVEY_FOOT
    if (angle := _RADIANS.get(word.removesuffix("s"))) is not None:
        heights = numbers_of(mapping, "perspective_point_height")
        return times * angle * heights[0] if heights else None
    return times * METRES[unit] if (unit := length_unit(word)) else None


def _spelt_out(pyproj: Any, stated: str) -> Any:
    with suppress(*_NOT_UNDERSTOOD):
        if re.fullmatch(r"\w+:\w+", stated):
            return pyproj.CRS.from_authority(*stated.split(":"))
        return pyproj.CRS.from_wkt(stated)
    return None


def _by_parameters(pyproj: Any, mapping: Attributes, metres: float) -> Any:
    given = _parameters(mapping, metres)
    found, kind = pyproj.CRS.from_cf(given), given["grid_mapping_name"]
    if kind == "latitude_longitude" and found.equals(crs.WGS84, ignore_axis_order=True):
        return pyproj.CRS(crs.WGS84)
    if kind == _LAMBERT and (scale := given.get("scale_factor_at_projection_origin")):
        definition = found.to_json_dict()  # GDAL writes this parameter, which CF lacks.
        for parameter in definition.get("source_crs", definition)["conversion"]["parameters"]:
            if parameter["name"] == "Scale factor at natural origin":
                parameter["value"] = scale
        found = pyproj.CRS.from_json_dict(definition)
    if metres == _SURVEY_FOOT and found.is_projected:
        return pyproj.CRS(in_unit(found.to_wkt(), "US survey foot", metres))
    return found


def _parameters(mapping: Attributes, metres: float) -> dict[str, Any]:
    """A mapping's parameters, with what pyproj would lack, or take in another sense than CF's."""
    given: dict[str, Any] = {}
    for key in mapping.keys() - _SPELT_OUT:
        if numbers := [float(number) for number in numbers_of(mapping, key)]:
            given[key] = numbers if numbers[1:] else numbers[0]
        elif text := text_of(mapping, key):
            given[key] = text
    shifts = {
        key: given[key] * metres for key in given.keys() & {"false_easting", "false_northing"}
    }
    # CF has them in the unit of the coordinates, but many files in kilometres state metres.
    if all(abs(shift) < _FARTHEST_SHIFT for shift in shifts.values()):
        given |= shifts
    kind, origin = given["grid_mapping_name"], given.get("latitude_of_projection_origin")
    if kind in (_LAMBERT, "albers_conical_equal_area"):
        parallel = given.setdefault("standard_parallel", origin)
        if isinstance(parallel, float) and (kind != _LAMBERT or origin not in (None, parallel)):
            given["standard_parallel"] = [parallel] * 2
    meridian = given.get("longitude_of_projection_origin", 0.0)
    given.setdefault("straight_vertical_longitude_from_pole", meridian)
    given.setdefault("fixed_angle_axis", "x")
    is_flattened = given.get("inverse_flattening") or given.get("semi_minor_axis")
    if "semi_major_axis" in given and not is_flattened:
        given["earth_radius"] = given.pop("semi_major_axis")
    if "prime_meridian_name" not in given and given.keys() & {"earth_radius", "semi_major_axis"}:
        given.setdefault("longitude_of_prime_meridian", 0.0)  # It spares a slow search by name.
    return given


def in_unit(name: str, unit: str, factor: float) -> str:
    """The WKT of a projected system whose unit is so many times as long."""
    pyproj = require("pyproj", "geo", "Writing a coordinate system")
    definition = crs.definition(name)
    metres = factor * pyproj.CRS(name).axis_info[0].unit_conversion_factor
    for axis in definition["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": unit, "conversion_factor": metres}
    definition = {key: item for key, item in definition.items() if key not in ("id", "ids")}
    return str(pyproj.CRS.from_json_dict(definition).to_wkt())


def mapping_of(name: str | None, geographic: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes of a grid mapping, and those of the coordinates `"x"` and `"y"`."""
    mapping: dict[str, Any] = {}
    axes = {axis: {"standard_name": f"projection_{axis}_coordinate"} for axis in "xy"}
    if geographic:
        axes = {axis: {"standard_name": a, "units": b} for axis, (a, b) in _AXES.items()}
    if name is not None:
        try:
            mapping, stated = _by_library(name)
            axes = stated or axes
        except (MissingExtraError, RuntimeError, ValueError):
            mapping = {"crs_wkt" if "[" in name else "epsg_code": name}
    if "crs_wkt" in mapping:
        mapping["spatial_ref"] = mapping["crs_wkt"]  # As GDAL and rioxarray call it.
    return mapping, {axis: {**own, "axis": axis.upper()} for axis, own in axes.items()}


def _by_library(name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    module = crs.library("Writing a coordinate system")
    parsed = module.CRS.from_user_input(name)
    if module.__name__ != "pyproj":
        return {"crs_wkt": parsed.to_wkt()}, {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # What CF's parameters cannot say is in the WKT.
        mapping, listed = parsed.to_cf(), parsed.cs_to_cf()
    axes = {own["axis"].lower(): own for own in listed if own.get("axis") in ("X", "Y")}
    for own in axes.values():
        own["units"] = {"metre": "m"}.get(own["units"], own["units"])
    return mapping, axes if len(axes) == 2 else {}
