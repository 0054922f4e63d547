"""CF grid mappings and coordinate systems, each from the other. Libraries do the work."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from skerry._errors import MissingExtraError, require
from skerry._formats.cf.attributes import Attributes, numbers_of, text_of
from skerry._formats.netcdf.header import miniature
from skerry._geometry import crs
from skerry._geometry.units import length_unit

_NAMES = "crs_wkt", "spatial_ref", "epsg_code"
_GEOGRAPHIC = re.compile(r"GEOGCS|GEOGCRS|EPSG:4326$|OGC:CRS84$")
_AXES = {"x": ("longitude", "degrees_east"), "y": ("latitude", "degrees_north")}


class System(NamedTuple):
    crs: str | None = None
    geographic: bool = False
    factor: float = 1.0
    """From the unit of the coordinate variables to that of the system."""


def names_a_system(mapping: Attributes) -> bool:
    return any(text_of(mapping, key) for key in (*_NAMES, "grid_mapping_name"))


def system_of(mapping: Attributes, units: str) -> System:
    """The system of a grid mapping whose coordinates have these units.

    CF leaves much open, so GDAL is shown a tiny file with this mapping, and says what it means.
    Without GDAL, only a system that is spelt out is known, and only in metres or degrees.
    """
    stated = next(filter(None, (text_of(mapping, key) for key in _NAMES)), None)
    try:
        rasterio = require("rasterio", "geo", "Reading a grid mapping")
    except MissingExtraError:
        if stated and (not units or units.startswith("degree") or length_unit(units) == "m"):
            return System(stated, bool(_GEOGRAPHIC.match(stated)))
        return System()
    with rasterio.Env():
        try:
            found, factor = _by_gdal(rasterio, mapping, stated, units)
        except (rasterio.errors.RasterioError, ValueError):
            return System()
        if not found:
            return System()
        code = found.to_epsg(confidence_threshold=100)
        return System(f"EPSG:{code}" if code else found.to_wkt(), found.is_geographic, factor)


def _by_gdal(rasterio: Any, mapping: Attributes, stated: str | None, units: str) -> Any:
    attributes = {key: numbers_of(mapping, key) or text_of(mapping, key) for key in mapping}
    attributes = {key: value for key, value in attributes.items() if value}
    attributes.pop("GeoTransform", None)
    if stated and not text_of(mapping, "grid_mapping_name"):
        if not re.match(r"\w+:\w+$", stated):
            found = rasterio.CRS.from_wkt(stated)
        else:  # `from_user_input` would also open what looks like a path or a URL.
            found = rasterio.CRS.from_authority(*stated.split(":"))
        if not units or found.is_geographic:
            return found, 1.0
        attributes = {"crs_wkt": found.to_wkt()}
    variables: dict[str, tuple[str, Mapping[str, Any]]] = {
        "crs": ("", attributes),
        "image": ("yx", {"grid_mapping": "crs"}),
    }
    for axis in "xy":
        own = {"axis": axis.upper(), "standard_name": f"projection_{axis}_coordinate"}
        variables[axis] = axis, {**own, **({"units": units} if units else {})}
    data = miniature(variables)
    with rasterio.MemoryFile(data, ext=".nc") as file, file.open(driver="netCDF") as dataset:
        return dataset.crs, abs(dataset.transform.a)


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
