"""Opening a dataset with rasterio, and taking its metadata."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from skerry._conventions.gdal.items import Item, of_role
from skerry._geometry.placement import Placements, on_map
from skerry._model.metadata import Extra, Metadata

GCPS = Extra("GDAL", "ground control points", "place")
"""The points, each `(row, col, x, y, z)`, and their coordinate system."""
RPCS = Extra("GDAL", "RPCs", "place")
"""The 92 numbers, in the order of a TIFF's tag."""

_WARNING_FILTERS = threading.Lock()  # They are global, so one thread changes them at a time.
_SETTINGS = {
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "YES",
    "GDAL_ONE_BIG_READ": "NO",
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO",  # It makes up what a truncated file lacks.
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GDAL_HTTP_MAX_RETRY": "3",
    "GDAL_HTTP_RETRY_DELAY": "0.4",
    "GDAL_HTTP_CONNECTTIMEOUT": "15",
    "GDAL_HTTP_TIMEOUT": "600",
}
_RPC_AXES = "line", "samp", "lat", "long", "height"


def has_rasterio() -> bool:
    try:
        import rasterio  # noqa: F401
    except ImportError:
        return False
    return True


@contextmanager
def strict_settings() -> Iterator[None]:
    import rasterio

    with rasterio.Env(**_SETTINGS, **_s3_settings()):
        yield


def _s3_settings() -> dict[str, str]:
    """GDAL has names of its own for the service that the variables of AWS's tools name."""
    if not (url := os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")):
        return {}
    scheme, _, address = url.rstrip("/").rpartition("://")
    return {
        "AWS_S3_ENDPOINT": address,
        "AWS_HTTPS": "NO" if scheme.lower() == "http" else "YES",
        "AWS_VIRTUAL_HOSTING": os.environ.get("AWS_VIRTUAL_HOSTING", "FALSE"),
    }


def open_dataset(location: str, mode: str = "r", **options: Any) -> Any:
    """A handle of the caller's own."""
    import rasterio

    with _WARNING_FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(location, mode, **{**options, "sharing": False})


def sample_type(name: str) -> np.dtype[Any]:
    return np.dtype(name.replace("complex_int16", "complex64"))


def place_of(dataset: Any) -> Metadata:
    """Where a dataset lies on the map."""
    place, extras = None, []
    if not dataset.transform.is_identity:
        crs = dataset.crs
        place = on_map(dataset.transform[:6], _name(crs), bool(crs and crs.is_geographic))
    points, system = dataset.gcps
    if points:
        rows = tuple((p.row, p.col, p.x, p.y, p.z or 0.0) for p in points)
        extras.append(GCPS.of((rows, _name(system))))
    if dataset.tags(ns="RPC"):
        extras.append(RPCS.of(_rpc_numbers(dataset.rpcs)))
    return Metadata(Placements(map=place), extras)


def _name(crs: Any) -> str | None:
    """A code only if it is the very same system, as GDAL also matches one that is much like it."""
    if not crs:
        return None
    code = crs.to_epsg(confidence_threshold=100)
    return f"EPSG:{code}" if code and crs == crs.from_epsg(code) else str(crs.to_wkt())


def _rpc_numbers(rpcs: Any) -> Any:
    errors = [-1.0 if error is None else error for error in (rpcs.err_bias, rpcs.err_rand)]
    norms = [getattr(rpcs, f"{axis}_{kind}") for kind in ("off", "scale") for axis in _RPC_AXES]
    terms = rpcs.line_num_coeff, rpcs.line_den_coeff, rpcs.samp_num_coeff, rpcs.samp_den_coeff
    return (*errors, *norms, *(number for numbers in terms for number in numbers))


def items_in(dataset: Any) -> list[Item]:
    """The metadata of the dataset and of its bands."""
    items = [Item(*pair) for pair in dataset.tags().items()]
    roles = {
        "scale": dataset.scales,
        "offset": dataset.offsets,
        "unittype": dataset.units,
        "description": dataset.descriptions,
    }
    for band in range(dataset.count):
        items += (Item(name, value, band) for name, value in dataset.tags(band + 1).items())
        items += (of_role(role, each[band], band) for role, each in roles.items() if each[band])
    return items
