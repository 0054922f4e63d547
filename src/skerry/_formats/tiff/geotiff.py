"""The tags that put a TIFF on a map (OGC GeoTIFF 1.1).

The plain cases are read and written here, which spares the import of rasterio. For all others,
GDAL is shown a TIFF in memory that has the same tags and no pixels.
"""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from skerry._conventions.gdal import datasets
from skerry._conventions.gdal.datasets import GCPS, RPCS
from skerry._conventions.gdal.sidecars import Sidecars, unread_place
from skerry._formats.tiff import systems
from skerry._formats.tiff.directories import File, Tag
from skerry._geometry.placement import Placements, on_map
from skerry._model.metadata import Extra, Metadata
from skerry._storage.local import MemorySource
from skerry._types import Shape

CODES = 33550, 33922, 34264, 34735, 34736, 34737
_PIXEL_SCALE, _TIEPOINT, _MATRIX, _KEYS, _KEY_NUMBERS, _KEY_TEXT = CODES
RPC_CODE = 50844
_AS_READ = Extra("TIFF", "GeoTIFF tags", "place", silent=True)
"""The placement that was read, and the tags that gave it."""
_SHORT, _DOUBLE = 3, 12
_MODEL, _RASTER, _GEOGRAPHIC, _PROJECTED = 1024, 1025, 2048, 3072
_ANGULAR_UNIT, _LINEAR_UNIT = 2054, 3076
_CITATIONS, _ELLIPSOID = (1026, 2049, 3073), (2057, 2059)
_MODEL_PROJECTED, _MODEL_GEOGRAPHIC, _PIXEL_IS_AREA, _PIXEL_IS_POINT = 1, 2, 1, 2
_DEGREE, _METRE, _USER_DEFINED = 9102, 9001, 32767


def read_place(tags: Mapping[int, Tag], shape: Shape, sidecars: Sidecars) -> Metadata:
    """Where an image lies. Without rasterio, what is not plain is left out."""
    own = tuple(tags[code] for code in CODES if code in tags)
    values = {code: np.ravel(value).tolist() for code, _, _, value in own}
    keys = _keys(values)
    transform, (crs, is_sure) = _plain_transform(values, keys), _plain_system(keys)
    beside = sidecars.placing(has_transform=transform is not None)
    is_sure &= not beside and (transform is not None or not values.keys() & CODES[:3])
    found = Metadata()
    if not is_sure and datasets.has_rasterio():
        found = place_by_gdal(own, shape, sidecars.image, beside)
    elif beside:
        found = unread_place(beside)
    elif transform is not None:
        geographic = crs is not None and keys[_MODEL] == _MODEL_GEOGRAPHIC
        found = Metadata(Placements(map=on_map(transform, crs, geographic)))
    extras = list(found.extras)
    if RPC_CODE in tags and RPCS not in found:
        extras.append(RPCS.of(tags[RPC_CODE][3]))
    if own and not beside:
        extras.append(_AS_READ.of((found.placements.map, own)))
    return Metadata(found.placements, extras)


def _keys(values: Mapping[int, list[Any]]) -> dict[int, Any]:
    entries, numbers = values.get(_KEYS, []), dict(enumerate(values.get(_KEY_NUMBERS, [])))
    rows = (entries[start : start + 4] for start in range(4, len(entries) - 3, 4))
    return {key: numbers.get(value) if where else value for key, where, _, value in rows}


def _plain_transform(values: Mapping[int, list[Any]], keys: Mapping[int, Any]) -> Any:
    """From a matrix alone, or from one tie point and a positive scale."""
    scale, tie, matrix = (values.get(code, []) for code in CODES[:3])
    if len(matrix) == 16 and not scale and not tie:
        a, b, _, c, d, e, _, f = matrix[:8]
    elif len(scale) >= 2 and min(scale[:2]) > 0 and len(tie) == 6 and not matrix:
        a, b, d, e = scale[0], 0.0, 0.0, -scale[1]
        c, f = tie[3] - tie[0] * a, tie[4] - tie[1] * e
    else:
        return None
    if keys.get(_RASTER) == _PIXEL_IS_POINT:
        c, f = c - (a + b) / 2, f - (d + e) / 2
    return a, b, c, d, e, f


def _plain_system(keys: Mapping[int, Any]) -> tuple[str | None, bool]:
    """The system's name, and whether that is sure: no other key says more than the code does."""
    stated = {key: value for key, value in keys.items() if key not in (_RASTER, *_CITATIONS)}
    if not stated:
        return None, True
    is_geographic = stated.get(_MODEL) == _MODEL_GEOGRAPHIC
    code = stated.pop(_GEOGRAPHIC if is_geographic else _PROJECTED, None) or _USER_DEFINED
    implied: dict[int, Any] = {_MODEL: _MODEL_GEOGRAPHIC if is_geographic else _MODEL_PROJECTED}
    if is_geographic and code in systems.IN_DEGREES:
        implied[_ANGULAR_UNIT] = _DEGREE
        implied.update(zip(_ELLIPSOID, systems.IN_DEGREES[code], strict=True))
    elif not is_geographic:
        implied[_ANGULAR_UNIT] = _DEGREE
        implied[_LINEAR_UNIT] = _METRE if systems.is_in_metres(code) else None
    is_sure = (
        1024 <= code < _USER_DEFINED and _MODEL in stated and stated.items() <= implied.items()
    )
    return (f"EPSG:{code}", True) if is_sure else (None, False)


def place_by_gdal(
    tags: Sequence[Tag], shape: Shape, image: Path | None, beside: Sequence[Path]
) -> Metadata:
    """The tags serve in place of the file, which may be remote, or in a codec that GDAL lacks."""
    import rasterio

    empty: dict[str, Any] = {"shape": shape, "dtype": "u1", "rowsperstrip": shape[0]}
    empty.update(compression="zlib", extratags=tags)
    tifffile.imwrite(data := io.BytesIO(), iter([b""]), **empty)
    with ExitStack() as stack, datasets.strict_settings():
        name = image.name if image else "image.tif"
        memory = stack.enter_context(rasterio.MemoryFile(data.getvalue(), filename=name))
        folder = memory.name.split("/")[2]
        for path in beside:
            stack.enter_context(rasterio.MemoryFile(path.read_bytes(), folder, path.name))
        return datasets.place_of(stack.enter_context(datasets.open_dataset(memory.name)))


def held_place(metadata: Metadata) -> tuple[Metadata, tuple[Tag, ...]]:
    """As much of an image's place as a TIFF holds, and the tags for that."""
    place, kept = metadata.placements.map, metadata.only(_AS_READ, GCPS, RPCS)
    numbers, as_read = metadata.get(RPCS), metadata.get(_AS_READ)
    tags: tuple[Tag, ...] = ()
    if as_read and as_read[0] == place:
        tags = as_read[1]
    elif place is not None:
        kept = metadata.only(RPCS)  # Control points would need the same tags.
        keys = _system_tags(place.system, place.geographic)
        tags = _transform_tags(place.transform) + keys
        place = place if keys else on_map(place.transform)
    elif GCPS in metadata:
        points, crs = metadata.get(GCPS)
        ties = [n for row, col, *where in points for n in (col, row, 0.0, *where)]
        tags = ((_TIEPOINT, _DOUBLE, len(ties), ties), *_system_tags(crs, False))
    rpcs = ((RPC_CODE, _DOUBLE, len(numbers), numbers),) if numbers else ()
    return Metadata(Placements(map=place), kept), tags + rpcs


def _transform_tags(transform: Sequence[float]) -> tuple[Tag, ...]:
    """Only a matrix can say that rows run north, or east."""
    a, b, c, d, e, f = transform
    if b == d == 0 and e < 0 < a:
        return (_PIXEL_SCALE, _DOUBLE, 3, (a, -e, 0)), (_TIEPOINT, _DOUBLE, 6, (0, 0, 0, c, f, 0))
    return ((_MATRIX, _DOUBLE, 16, (a, b, 0, c, d, e, 0, f, 0, 0, 0, 0, 0, 0, 0, 1)),)


@lru_cache(maxsize=4)
def _system_tags(crs: str | None, geographic: bool) -> tuple[Tag, ...]:
    """The tags that name a system, or none if they cannot."""
    if crs is None:
        return _system_tags("EPSG:4326", True) if geographic else ()
    digits = crs.removeprefix("EPSG:")
    code = int(digits) if digits.isdigit() and int(digits) < _USER_DEFINED else None
    if code not in systems.IN_DEGREES and datasets.has_rasterio():
        return _system_tags_by_gdal(crs)
    if code is None:
        return ()
    geographic = geographic or code in systems.IN_DEGREES
    model, key = (_MODEL_GEOGRAPHIC, _GEOGRAPHIC) if geographic else (_MODEL_PROJECTED, _PROJECTED)
    rows = (1, 1, 0, 3), (_MODEL, 0, 1, model), (_RASTER, 0, 1, _PIXEL_IS_AREA), (key, 0, 1, code)
    return ((_KEYS, _SHORT, 16, sum(rows, ())),)


def _system_tags_by_gdal(crs: str) -> tuple[Tag, ...]:
    import rasterio

    profile = {"driver": "GTiff", "width": 1, "height": 1, "count": 1, "dtype": "uint8"}
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as memory:
        try:
            datasets.open_dataset(memory.name, "w", crs=crs, **profile).close()
        except rasterio.errors.CRSError:
            return ()
        with datasets.open_dataset(memory.name) as written:
            if not written.crs or not (written.crs.is_projected or written.crs.is_geographic):
                return ()
            if _moves(rasterio.CRS.from_user_input(crs), written.crs):
                return ()
        file = File(MemorySource(memory.read(), memory.name))
        return tuple(file.stored_tags(file.images[0], CODES[3:])().values())


def _moves(meant: Any, written: Any) -> bool:
    """Whether the tags came back as another system, as when GDAL garbles a meridian in grads."""
    from rasterio import warp

    if meant == written:
        return False
    with suppress(Exception):  # PROJ may know no way between them, which shows nothing.
        (x,), (y,) = warp.transform(meant, written, [0.0], [0.0])
        return (0.02 if meant.is_geographic else 2000) < math.hypot(x, y) < math.inf
    return False
