"""How xarray, GDAL and GeoZarr each keep nodata and a coordinate system in Zarr's attributes."""

from __future__ import annotations

import base64
import json
import re
import struct
from collections.abc import Callable
from typing import Any

from skerry._conventions.cf.attributes import Attributes, numbers_of, text_of
from skerry._formats.zarr.nodes import Node

_BY_GDAL = {"_CRS", "AREA_OR_POINT", "COLOR_INTERPRETATION"}
_BY_CF = {"scale_factor", "add_offset", "grid_mapping"}
_MAPPING = {"_CRS", "proj:code", "proj:wkt2", "spatial:transform", "spatial:registration"}
_FLOAT = re.compile(r"[A-Za-z0-9+/]{11}=")


def cf_attributes(node: Node, fill: Any, is_consolidated: Callable[[], bool]) -> dict[str, Any]:
    """An array's attributes, with its nodata as `_FillValue` wherever that was kept.

    GDAL keeps it as the fill value, and so does xarray in version 2. A fill value of 0 is also
    the default, so it counts only where more shows that one of them chose it.
    """
    attributes = {key: value for key, value in node.attributes.items() if key not in _MAPPING}
    stated = attributes.get("_FillValue")
    parts = stated if isinstance(stated, list) else [stated]
    if parts and all(isinstance(part, str) and _FLOAT.fullmatch(part) for part in parts):
        attributes["_FillValue"] = _decoded(parts)
    if "_FillValue" in attributes or node.metadata.get("fill_value") is None or node.level:
        return attributes
    by_gdal = bool(_BY_GDAL & node.attributes.keys())
    if node.metadata["zarr_format"] == 3:
        declared = by_gdal and fill != 0
    else:
        declared = "_ARRAY_DIMENSIONS" in attributes and (
            fill != 0 or by_gdal or bool(_BY_CF & attributes.keys()) or is_consolidated()
        )
    return {**attributes, "_FillValue": fill} if declared and fill.dtype.kind != "b" else attributes


def encoded_fill(value: Any) -> Any:
    """A `_FillValue` as xarray has it in version 3: a float as its bytes, and a pair if complex."""
    if value.dtype.kind == "c":
        return [encoded_fill(value.real), encoded_fill(value.imag)]
    return base64.b64encode(struct.pack("<d", value)).decode() if value.dtype.kind == "f" else value


def _decoded(parts: list[Any]) -> float | complex:
    real, *imaginary = (float(struct.unpack("<d", base64.b64decode(part))[0]) for part in parts)
    return complex(real, imaginary[0]) if imaginary else real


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
