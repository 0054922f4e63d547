"""An output as CF variables: the image with its attributes, coordinates and grid mapping."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from skerry._conventions.cf import extras
from skerry._conventions.cf.attributes import Attributes, text_of
from skerry._conventions.cf.decoding import SourceGrid
from skerry._conventions.cf.grids import SPACING_KEYS, Coordinate
from skerry._conventions.cf.systems import in_unit, mapping_of
from skerry._conventions.cf.values import as_sample
from skerry._conventions.cf.variables import Variable
from skerry._geometry.placement import ZERO, Placement
from skerry._model.header import Header
from skerry._model.metadata import CLASS_NAMES, NAN_IS_NODATA, Extra, Metadata
from skerry._model.values import Values
from skerry._types import Shape

CONVENTIONS = "CF-1.8"
_ALWAYS = extras.ATTRIBUTES, extras.GRID, extras.SCALARS, NAN_IS_NODATA, CLASS_NAMES


def holds(header: Header, dtype: np.dtype[Any], *more: Extra) -> Header:
    """What CF's attributes keep of a header, for samples of this type, with some more extras."""
    had, metadata = header.values, header.metadata
    samples = (as_sample(value, dtype) for value in (had.nodata, *had.missing))
    missing = [value for value in samples if value is not None]
    kept = Values(
        missing[0] if missing else None,
        missing=tuple(missing[1:]),
        valid_range=had.valid_range,
        scale=had.scale,
        offset=had.offset,
        units=had.units,
    )
    if had.nodata_range and dtype.kind == "f" and kept.valid_range is None:
        kept = kept._replace(valid_range=_beyond(had.nodata_range, dtype))
    kinds = [*_ALWAYS, *more, extras.COORDINATES, extras.MAPPING]
    if extras.GRID not in metadata:  # A place that the user gave has replaced the coordinates.
        kinds = [kind for kind in kinds if kind.about != "place" or kind is extras.SCALARS]
    metadata = Metadata(metadata.placements, metadata.only(*kinds))
    return Header(header.axes, dtype, kept, metadata, fill=header.fill)


def _beyond(nodata: tuple[float, float], dtype: np.dtype[Any]) -> tuple[float, float] | None:
    """The values past a range of nodata, if that reaches to one end of the type."""
    (low, high), most = map(dtype.type, nodata), np.finfo(dtype).max
    if low <= -most:
        return float(np.nextafter(high, most)), math.inf
    return (-math.inf, float(np.nextafter(low, -most))) if high >= most else None


class CfDataset(NamedTuple):
    """An image and the variables that place it. One that is named for a dimension runs along it."""

    image: Variable
    companions: tuple[Variable, ...]
    attributes: dict[str, Any]
    wkt: str
    """The system of the coordinates, in their own unit, for readers that ignore `units`."""


def encode(
    header: Header, *, degrees: tuple[str, str] = ("y", "x"), taken: Collection[str] = ()
) -> CfDataset:
    """`degrees` names the axes of latitude and longitude. No variable gets a name that is `taken`.

    A source's own names and coordinates are kept. Others come from the placements.
    """
    metadata, used = header.metadata, set(taken)
    grid: SourceGrid = metadata.get(extras.GRID, SourceGrid())
    axes, mapping, wkt = _grid(header, grid, degrees)
    bounds: Mapping[str, Variable] = metadata.get(extras.BOUNDS, {})
    attributes = {**metadata.get(extras.ATTRIBUTES, {}), **_attributes(header)}
    companions: list[Variable] = []

    def free(wanted: str, default: str) -> str:
        name = wanted if _is_name(wanted) else default
        while name in used:
            name += "_"
        used.add(name)
        return name

    dimensions = tuple(free(axis.name, "") for axis in axes)
    if mapping:
        attributes["grid_mapping"] = free(grid.mapping_name, "spatial_ref")
        companions.append(Variable.of(attributes["grid_mapping"], (), np.zeros((), "i4"), mapping))
    name, scalars = free(grid.variable, "mask"), metadata.get(extras.SCALARS, ())
    names = [*dimensions, *(free(scalar.name, "coordinate") for scalar in scalars)]
    if scalars:
        attributes["coordinates"] = " ".join(names[len(axes) :])
    ends = free(next(iter(bounds.values())).dimensions[-1], "nv") if bounds else ""
    for own, (source, values, about) in zip(names, (*axes, *scalars), strict=True):
        if values is None:
            continue
        if (edges := bounds.get(source)) is not None:
            about = {**about, "bounds": free(edges.name, f"{own}_bnds")}
            sides = (*(own,) * values.ndim, ends)
            companions.append(edges._replace(name=about["bounds"], dimensions=sides))
        companions.append(Variable.of(own, (own,) * values.ndim, values, about))
    of_file = {**metadata.get(extras.FILE_ATTRIBUTES, {}), "Conventions": CONVENTIONS}
    image = Variable(name, dimensions, header.shape, header.dtype, attributes)
    return CfDataset(image, tuple(companions), of_file, wkt)


def _grid(
    header: Header, grid: SourceGrid, degrees: tuple[str, str]
) -> tuple[tuple[Coordinate, ...], Attributes, str]:
    """The coordinates, the grid mapping and the WKT."""
    shape, (georef, space, _) = header.shape, header.placements
    axes = tuple(map(Coordinate, "zyx"[-len(shape) :]))
    mapping: Attributes = {}
    if space:
        axes = axes[: -len(space.vectors)] + _in_space(shape[-len(space.vectors) :], space)
    if georef:
        flat, mapping = _on_map(shape[-2:], georef, degrees if georef.geographic else ("y", "x"))
        axes = (*axes[:-2], *flat)
    wkt, names = text_of(mapping, "crs_wkt"), {axis.name for axis in grid.axes}
    if len(names) != len(shape) or not all(map(_is_name, names)):
        return axes, mapping, wkt
    pairs = zip(grid.axes, axes, strict=True)
    axes = tuple(made._replace(name=own.name) if own.values is None else own for own, made in pairs)
    if any(axis.values is None for axis in grid.axes[-2:]):
        return axes, mapping or grid.mapping, wkt
    if grid.factor != 1 and wkt:
        return axes, grid.mapping, in_unit(wkt, axes[-1].units, grid.factor)
    is_spelt_out = not grid.mapping.get("grid_mapping_name") and axes[-1].units in ("", "m")
    return axes, {**mapping, **grid.mapping} if is_spelt_out else grid.mapping, wkt


def _is_name(name: str) -> bool:
    is_plain = name.isprintable() and not {*name} & {*"/\\ :"} and name != "zarr.json"
    return is_plain and (name[:1].isalpha() or name[:1] == "_") and len(name.encode()) < 200


def _attributes(header: Header) -> dict[str, Any]:
    """Those that state the header's values, its classes, and its place in space or on paper."""
    attributes, (_, space, paper) = _of_values(header), header.placements
    names = header.metadata.get(CLASS_NAMES, {})
    names = {value: names[value] for value in names if as_sample(value, header.dtype) is not None}
    is_told = "flag_meanings" in header.metadata.get(extras.ATTRIBUTES, {})
    if names and not is_told and header.dtype.kind in "iuf":
        words = (re.sub(r"\s+", "_", name.strip()) or "_" for name in names.values())
        attributes["flag_values"] = np.array(list(names), header.dtype)
        attributes["flag_meanings"] = " ".join(words)
    if paper:
        attributes["dpi"] = np.array(paper.dpi)
    if space:
        fields = space.steps, space.unit, space.origin, space.directions, space.system
        for key, field in zip(SPACING_KEYS, fields, strict=True):
            if field:
                attributes[key] = field if isinstance(field, str) else np.ravel(field).astype(float)
    return attributes


def _of_values(header: Header) -> dict[str, Any]:
    values, dtype = header.values, header.dtype
    declared = [value for value in (values.nodata, *values.missing) if value is not None]
    if dtype.kind == "f" and NAN_IS_NODATA in header.metadata:
        declared.insert(0, math.nan)
    attributes: dict[str, Any] = {"units": values.units} if values.units else {}
    if declared:
        attributes["_FillValue"] = dtype.type(declared[0])
    if declared[1:]:
        attributes["missing_value"] = np.array(declared[1:], dtype).real
    ends = dict(zip(("valid_min", "valid_max"), values.valid_range or (), strict=False))
    ends = {
        key: end if as_sample(end, dtype) is None else dtype.type(end)
        for key, end in ends.items()
        if math.isfinite(end)
    }
    attributes |= {"valid_range": np.array([*ends.values()])} if len(ends) == 2 else ends
    if values.is_scaled:
        attributes |= {"scale_factor": float(values.scale), "add_offset": float(values.offset)}
    return attributes


def _in_space(shape: Shape, space: Placement) -> tuple[Coordinate, ...]:
    """True coordinates along an axis that runs as its name says, and otherwise distances."""
    axes, origin = [], space.origin or ZERO
    for letter, side, step, move in zip(
        "zyx"[-len(shape) :], shape, space.steps, space.vectors, strict=True
    ):
        along = "xyz".index(letter)
        first, step = (origin[along], move[along]) if abs(move[along]) == step else (0.0, step)
        own = {"axis": letter.upper(), **({"units": space.unit} if space.unit else {})}
        axes.append(Coordinate(letter, first + step * np.arange(side, dtype=float), own))
    return tuple(axes)


def _on_map(
    shape: Shape, georef: Placement, names: tuple[str, str]
) -> tuple[list[Coordinate], Attributes]:
    """A rotated grid has no coordinates along its axes, but only GDAL's `GeoTransform`."""
    a, b, c, d, e, f = map(float, georef.transform)
    mapping, own = mapping_of(georef.system, georef.geographic)
    axes = [Coordinate(name) for name in names]
    if b == d == 0:
        rows, cols = (np.arange(side) + 0.5 for side in shape)
        axes = [
            Coordinate(names[0], f + e * rows, own["y"]),
            Coordinate(names[1], c + a * cols, own["x"]),
        ]
    # GDAL turns a south-up grid over, and its newer versions would still go by this attribute.
    if (mapping and e < 0) or b or d or min(shape) < 2:
        mapping["GeoTransform"] = " ".join(map(repr, (c, a, b, f, d, e)))
    return axes, mapping
