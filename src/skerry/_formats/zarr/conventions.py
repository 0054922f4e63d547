"""What xarray, GDAL, GeoZarr and OME-Zarr keep in a Zarr store, each in its own way."""

from __future__ import annotations

import base64
import json
import struct
from collections.abc import Callable
from typing import Any

from skerry._formats.cf.attributes import Attributes, numbers_of, text_of
from skerry._formats.cf.grids import Ruler, spacing_along
from skerry._formats.zarr.nodes import Node
from skerry._geometry.placement import Placement, in_space
from skerry._geometry.units import length_unit
from skerry._model.metadata import Metadata
from skerry._model.pick import View

_BY_GDAL = {"_CRS", "AREA_OR_POINT", "COLOR_INTERPRETATION"}
_BY_CF = {"scale_factor", "add_offset", "grid_mapping"}
_MAPPING = {"_CRS", "proj:code", "proj:wkt2", "spatial:transform", "spatial:registration"}
_PREFIXES = {
    "p": "pico",
    "n": "nano",
    "u": "micro",
    "m": "milli",
    "c": "centi",
    "k": "kilo",
    "": "",
}
_OME_UNITS: dict[str | None, str] = {
    f"{letter}m": f"{word}meter" for letter, word in _PREFIXES.items()
}
_OME_UNITS |= {"angstrom": "angstrom", "inch": "inch"}


def cf_attributes(node: Node, fill: Any, is_consolidated: Callable[[], bool]) -> dict[str, Any]:
    """An array's attributes, with its nodata as `_FillValue` wherever that was kept.

    GDAL keeps it as the fill value, and so does xarray in version 2. A fill value of 0 is also
    the default, so it counts only where more shows that one of them chose it.
    """
    attributes = {key: value for key, value in node.attributes.items() if key not in _MAPPING}
    if (text := text_of(attributes, "_FillValue")).endswith("="):  # xarray's floats in version 3.
        attributes["_FillValue"] = struct.unpack("<d", base64.b64decode(text))[0]
    if "_FillValue" in attributes or node.metadata.get("fill_value") is None or node.pyramid:
        return attributes
    by_gdal = bool(_BY_GDAL & node.attributes.keys())
    if node.metadata["zarr_format"] == 3:
        declared = by_gdal and fill != 0
    else:
        declared = "_ARRAY_DIMENSIONS" in attributes and (
            fill != 0 or by_gdal or bool(_BY_CF & attributes.keys()) or is_consolidated()
        )
    return {**attributes, "_FillValue": fill} if declared and fill.dtype.kind != "b" else attributes


def encoded_fill(value: float) -> str:
    """A float as xarray wants `_FillValue` in version 3."""
    return base64.b64encode(struct.pack("<d", value)).decode()


def own_mapping(attributes: Attributes) -> dict[str, Any]:
    """As a grid mapping, what GDAL's `_CRS` or GeoZarr's `proj:` and `spatial:` attributes say."""
    stated = attributes["_CRS"] if isinstance(attributes.get("_CRS"), dict) else {}
    url = text_of(stated, "url").split("/")
    mapping = {
        "crs_wkt": text_of(stated, "wkt") or text_of(attributes, "proj:wkt2"),
        "epsg_code": text_of(attributes, "proj:code") or ":".join(url[-3::2]),
    }
    if len(numbers := numbers_of(attributes, "spatial:transform")) >= 6:
        a, b, c, d, e, f = numbers[:6]
        if text_of(attributes, "spatial:registration") == "node":
            c, f = c - (a + b) / 2, f - (d + e) / 2
        mapping["GeoTransform"] = " ".join(map(json.dumps, (c, a, b, f, d, e)))
    return {key: value for key, value in mapping.items() if value}


def ome_spacing(node: Node, view: View) -> Placement | None:
    """The scale and translation of a level, followed by those of its whole pyramid."""
    if not (pyramid := node.pyramid) or not node.axis_names:
        return None
    count, key = len(node.axis_names), "coordinateTransformations"
    firsts, steps = [0.0] * count, [1.0] * count
    moves = [*pyramid["datasets"][0].get(key, ()), *(pyramid.get(key) or ())]
    for move in moves:
        kind = move.get("type")
        if kind == "scale" and len(factors := numbers_of(move, kind)) == count:
            firsts, steps = (
                [a * b for a, b in zip(x, factors, strict=True)] for x in (firsts, steps)
            )
        elif kind == "translation" and len(shifts := numbers_of(move, kind)) == count:
            firsts = [a + b for a, b in zip(firsts, shifts, strict=True)]
        elif kind != "identity":
            return None
    axes = [axis if isinstance(axis, dict) else {} for axis in pyramid.get("axes", ())]
    units = (
        [length_unit(axis.get("unit")) for axis in axes] if len(axes) == count else [None] * count
    )
    rulers = [
        Ruler(name.lower(), first, step, unit) if name.lower() in ("x", "y", "z") else None
        for name, first, step, unit in zip(node.axis_names, firsts, steps, units, strict=True)
    ]
    found = spacing_along(rulers, view) if moves else None
    return None if found == in_space((1.0,) * len(view.axes)) else found


def ome_pyramid(path: str, names: list[str], metadata: Metadata) -> dict[str, Any]:
    """OME-Zarr's attributes for a group of one level, if its spacing needs no rotation."""
    spacing = metadata.spacing
    if spacing is None or metadata.georef or "".join(names) not in ("zyx", "yx"):
        return {}
    if spacing.vectors != in_space(spacing.steps).vectors:
        return {}
    unit = {"unit": _OME_UNITS[spacing.unit]} if spacing.unit in _OME_UNITS else {}
    origin = (spacing.origin or (0.0, 0.0, 0.0))[len(names) - 1 :: -1]
    moves = [
        {"type": "scale", "scale": spacing.steps},
        {"type": "translation", "translation": origin},
    ]
    pyramid = {
        "version": "0.4",
        "axes": [{"name": name, "type": "space", **unit} for name in names],
        "datasets": [{"path": path, "coordinateTransformations": moves}],
    }
    return {"multiscales": [pyramid]}
