"""A variable of NetCDF, HDF5, Zarr or xarray, and what the CF conventions make of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skerry._formats.cf import values
from skerry._formats.cf.attributes import Attributes, numbers_of, plain, text_of
from skerry._formats.cf.grids import SPACING_KEYS, Axis, georef_of, spacing_of, stated_spacing
from skerry._formats.cf.keys import (
    ATTRIBUTES,
    AUXILIARY,
    COORDINATES,
    FILE_ATTRIBUTES,
    GRID,
    MAPPING,
    SCALARS,
)
from skerry._formats.cf.systems import names_a_system
from skerry._formats.decoding import LOSSY
from skerry._geometry.placement import Placement, on_map
from skerry._model.metadata import NAN_IS_NODATA, Metadata
from skerry._model.pick import View
from skerry._model.raster import Raster
from skerry._types import Samples

STRUCTURE = "its own types and attributes"
"""For `Raster.other_content`: what only a copy of an HDF5 or NetCDF file is sure to keep."""

_REFERENCES = "coordinates", "bounds", "grid_mapping", "cell_measures", "formula_terms"
_READ = {*values.KEYS, *SPACING_KEYS, "units", "dpi", "grid_mapping", "coordinates"}
_INTERNAL = {"CLASS", "NAME", "DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST"}
_INTERNAL |= {"_ARRAY_DIMENSIONS", "_Netcdf4Dimid", "_Netcdf4Coordinates", "_NCProperties"}
_INTERNAL |= {"_nc3_strict", "_ChunkSizes", "Conventions", "GDAL", "GDAL_AREA_OR_POINT"}
_OUTDATED = {*_REFERENCES, "ancillary_variables"}
"""They name variables that an output does not have."""


class Variable(NamedTuple):
    name: str
    dimensions: tuple[str, ...]
    """A name for each axis, which may be empty, or else none."""
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attributes: Attributes
    read: Callable[[], Samples] | None = None
    """All its stored values. Only those of a coordinate are asked for."""


Lookup: TypeAlias = Callable[[str], Variable | None]
"""Finds a variable beside the one that is read."""


class Grid(NamedTuple):
    """The names and coordinates of a source, for an output that can keep them as they are."""

    variable: str
    axes: tuple[Axis, ...]
    mapping_name: str
    mapping: Attributes


def data_among(variables: Mapping[str, Variable]) -> list[str]:
    """The paths of those that could be an image. What others refer to, as bounds, is not data."""
    named = {
        word
        for variable in variables.values()
        for key in ("bounds", "coordinates")
        for word in text_of(variable.attributes, key).split()
    }
    images = [p for p, v in variables.items() if len(v.shape) >= 2 and v.dtype.kind in "biufc"]
    return [p for p in images if not named & {p, f"/{p}", p.rpartition("/")[2]}] or images


def describe(
    raster: Raster,
    variable: Variable,
    view: View,
    lookup: Lookup,
    file_attributes: Callable[[], Attributes] = dict,
) -> None:
    """Give the raster of a view all that the variable says. Coordinates are read when wanted."""
    attributes = variable.attributes
    raster.meaning, raster.axes = values.meaning_of(variable.dtype, attributes), view.names
    raster.read_metadata = partial(_metadata, variable, view, lookup, file_attributes)
    if variable.dtype.kind == "f" and values.is_quantized(attributes):
        raster.caveat = LOSSY


def _kept(attributes: Attributes) -> dict[str, Any]:
    """Those that an output can take over."""
    kept = {}
    for key in attributes:
        if key not in _INTERNAL and key not in _OUTDATED:
            with suppress(TypeError):
                plain(attributes[key])
                kept[str(key)] = attributes[key]
    return kept


def _metadata(
    variable: Variable, view: View, lookup: Lookup, file_attributes: Callable[[], Attributes]
) -> Metadata:
    attributes, of_file = variable.attributes, file_attributes()
    axes = tuple(_axis(variable, number, lookup) for number in view.axes)
    mapping_name, mapping = _mapping(attributes, lookup)
    georef = georef_of(axes[-2], axes[-1], mapping)
    if georef and "GDAL" in of_file and axes[-2].values is None:
        georef = _from_the_bottom(georef, view.of(variable.shape)[-2])
    spacing = stated_spacing(attributes, view)
    if not (georef and (georef.system or georef.geographic or mapping)):
        if spacing is None and (found := spacing_of(axes, view)):
            spacing = found if found.unit or len(axes) == 3 else None
            georef = georef if len(axes) == 2 or spacing is None else None
        elif spacing is not None:
            georef = None
    elif spacing is None and len(axes) == 3 and (found := spacing_of(axes, view)) and found.unit:
        spacing = found  # A volume on a projected map, whose planes are a length apart.
    others = _other_coordinates(variable, view, lookup)
    placed = len(axes) if spacing else 2 if georef else 0
    native: dict[str, Any] = {
        ATTRIBUTES: {key: value for key, value in _kept(attributes).items() if key not in _READ},
        FILE_ATTRIBUTES: _kept(of_file),
        NAN_IS_NODATA: variable.dtype.kind == "f" and values.declares_nan(attributes),
        COORDINATES: any(axis.values is not None for axis in axes[: len(axes) - placed]),
        MAPPING: mapping and not georef,
        SCALARS: tuple(filter(None, others)),
        AUXILIARY: None in others,
    }
    native = {key: value for key, value in native.items() if value}
    if view.names or variable.name:
        native[GRID] = Grid(variable.name, axes, mapping_name, _kept(mapping))
    dpi = numbers_of(attributes, "dpi")
    on_paper = (float(dpi[0]), float(dpi[1])) if len(dpi) == 2 and min(dpi) > 0 else None
    return Metadata(georef, spacing, on_paper, text_of(attributes, "units") or None, native)


def _axis(variable: Variable, number: int, lookup: Lookup) -> Axis:
    """Its coordinates are the variable of its name, or the only listed one that runs along it."""
    if not (name := variable.dimensions[number] if variable.dimensions else ""):
        return Axis("")
    found = [own] if (own := lookup(name)) else []
    if not found:
        listed = map(lookup, text_of(variable.attributes, "coordinates").split())
        found = [other for other in listed if other and other.dimensions == (name,)]
    if len(found) != 1 or found[0].shape != (variable.shape[number],):
        return Axis(name)
    if found[0].read is None or found[0].dtype.kind not in "iuf":
        return Axis(name)
    return Axis(name, np.array(found[0].read()), _kept(found[0].attributes))


def _mapping(attributes: Attributes, lookup: Lookup) -> tuple[str, Attributes]:
    """The grid mapping that is named, or else a listed coordinate that is one, as rioxarray's."""
    for key in "grid_mapping", "coordinates":
        for word in text_of(attributes, key).split():
            found = lookup(name := word.removesuffix(":"))
            if found and (key == "grid_mapping" or "spatial_ref" in found.attributes):
                return name.rpartition("/")[2], found.attributes
    return "", {}


def _other_coordinates(variable: Variable, view: View, lookup: Lookup) -> list[Axis | None]:
    """Those off the view's axes. A date has one value there; None stands for one with more."""
    own = {variable.dimensions[axis] for axis in view.axes if variable.dimensions}
    places = dict(zip(variable.dimensions, view.position, strict=False))
    names = {*variable.dimensions, *text_of(variable.attributes, "coordinates").split()}
    found: list[Axis | None] = []
    for other in filter(None, map(lookup, sorted(names - own - {"", "band"}))):
        is_mapping = names_a_system(other.attributes) or "GeoTransform" in other.attributes
        along = other.dimensions if any(other.dimensions) else (other.name,) * len(other.shape)
        if is_mapping or (len(along) == 1 and along[0] in own):
            continue
        index = tuple(places.get(name, -1) if name not in own else -1 for name in along)
        is_scalar = all(0 <= at < side for at, side in zip(index, other.shape, strict=True))
        if is_scalar and other.read and other.dtype.kind in "iuf":
            found.append(Axis(other.name, np.array(other.read()[index]), _kept(other.attributes)))
        else:
            found.append(None)
    return found


def _from_the_bottom(georef: Placement, height: int) -> Placement:
    """GDAL stores the last row first, but states the transform of the rows as it shows them."""
    a, b, c, d, e, f = georef.transform
    return on_map((a, -b, c + b * height, d, -e, f + e * height), georef.system, georef.geographic)
