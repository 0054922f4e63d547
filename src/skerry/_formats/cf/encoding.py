"""An output as CF variables: the image with its attributes, coordinates and grid mapping."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from skerry._formats.cf import values
from skerry._formats.cf.attributes import Attributes
from skerry._formats.cf.grids import SPACING_KEYS, Axis
from skerry._formats.cf.keys import (
    ATTRIBUTES,
    COORDINATES,
    FILE_ATTRIBUTES,
    GRID,
    MAPPING,
    SCALARS,
)
from skerry._formats.cf.systems import mapping_of
from skerry._formats.cf.variables import Grid
from skerry._geometry.placement import Placement
from skerry._model.metadata import NAN_IS_NODATA
from skerry._model.raster import Meaning
from skerry._model.writer import Layout
from skerry._types import Shape

CONVENTIONS = "CF-1.8"
_KEPT = {ATTRIBUTES, COORDINATES, FILE_ATTRIBUTES, GRID, MAPPING, NAN_IS_NODATA, SCALARS}
_MAPPING_NAME = "spatial_ref"


def held(layout: Layout, dtype: np.dtype[Any]) -> Layout:
    """What CF's attributes keep of a layout whose samples are written in this type."""
    meaning, native = layout.meaning, layout.metadata.native
    samples = (values.as_sample(value, dtype) for value in (meaning.nodata, *meaning.missing))
    missing = [value for value in samples if value is not None]
    kept = Meaning(
        missing[0] if missing else None,
        missing=tuple(missing[1:]),
        valid_range=meaning.valid_range,
        scale=meaning.scale,
        offset=meaning.offset,
    )
    if meaning.nodata_range and dtype.kind == "f" and kept.valid_range is None:
        kept = kept._replace(valid_range=_beyond(meaning.nodata_range, dtype))
    metadata = layout.metadata._replace(native={k: v for k, v in native.items() if k in _KEPT})
    return Layout(layout.shape, dtype, kept, metadata, fill=layout.fill)


def _beyond(nodata: tuple[float, float], dtype: np.dtype[Any]) -> tuple[float, float] | None:
    """The values past a range of nodata, if that reaches to one end of the type."""
    (low, high), most = map(dtype.type, nodata), np.finfo(dtype).max
    if low <= -most:
        return float(np.nextafter(high, most)), math.inf
    return (-math.inf, float(np.nextafter(low, -most))) if high >= most else None


class Encoded(NamedTuple):
    name: str
    axes: tuple[Axis, ...]
    attributes: dict[str, Any]
    mapping_name: str
    mapping: Attributes
    file_attributes: dict[str, Any]
    scalars: tuple[Axis, ...]


def encode(layout: Layout, *, degrees: tuple[str, str], reserved: str = "") -> Encoded:
    """`degrees` names the axes of latitude and longitude. No axis may have the name `reserved`.

    A source's own names and coordinates are kept. Others come from the transform or the spacing.
    """
    metadata, native = layout.metadata, layout.metadata.native
    grid: Grid = native.get(GRID) or Grid("", (), "", {})
    names = [axis.name for axis in grid.axes]
    is_named = len(set(names)) == len(layout.shape) and all(
        name != reserved and _is_name(name) for name in names
    )
    axes, mapping = _made(layout, degrees)
    if is_named and all(axis.values is not None for axis in grid.axes[-2:]):
        axes, mapping = grid.axes, {**mapping, **grid.mapping} if _is_same(grid) else grid.mapping
    elif is_named:
        pairs = zip(grid.axes, axes, strict=True)
        axes = tuple(
            own if own.values is not None else made._replace(name=own.name) for own, made in pairs
        )
        mapping = mapping or grid.mapping
    taken = {axis.name for axis in axes} | {reserved}
    mapping_name = _free(grid.mapping_name, _MAPPING_NAME, taken)
    attributes = {**native.get(ATTRIBUTES, {}), **_value_attributes(layout)}
    if metadata.units:
        attributes["units"] = metadata.units
    if metadata.dpi:
        attributes["dpi"] = np.array(metadata.dpi, float)
    if metadata.spacing:
        fields = zip(
            SPACING_KEYS,
            ((s := metadata.spacing).steps, s.unit, s.origin, s.directions, s.system),
            strict=True,
        )
        attributes |= {
            k: v if isinstance(v, str) else np.ravel(v).astype(float) for k, v in fields if v
        }
    if mapping:
        attributes["grid_mapping"] = mapping_name
    of_file = {**native.get(FILE_ATTRIBUTES, {}), "Conventions": CONVENTIONS}
    name = _free(grid.variable, "mask", taken | {mapping_name})
    taken |= {mapping_name, name}
    scalars = []
    for scalar in native.get(SCALARS, ()):
        scalars.append(scalar._replace(name=_free(scalar.name, "coordinate", taken)))
        taken.add(scalars[-1].name)
    if scalars:
        attributes["coordinates"] = " ".join(scalar.name for scalar in scalars)
    return Encoded(name, axes, attributes, mapping_name, mapping, of_file, tuple(scalars))


def _is_same(grid: Grid) -> bool:
    """Whether a source's coordinates are in the units of the system that was made of them."""
    return not grid.mapping.get("grid_mapping_name") and grid.axes[-1].units in ("", "m")


def _is_name(name: str) -> bool:
    return (
        (name[:1].isalpha() or name[:1] == "_") and name.isprintable() and not {*name} & {*"/\\ "}
    )


def _free(wanted: str, default: str, taken: set[str]) -> str:
    name = wanted if _is_name(wanted) else default
    while name in taken:
        name += "_"
    return name


def _value_attributes(layout: Layout) -> dict[str, Any]:
    meaning, dtype = layout.meaning, layout.dtype
    declared = [value for value in (meaning.nodata, *meaning.missing) if value is not None]
    if dtype.kind == "f" and layout.metadata.native.get(NAN_IS_NODATA):
        declared.insert(0, math.nan)
    attributes: dict[str, Any] = {}
    if declared:
        attributes["_FillValue"] = dtype.type(declared[0])
    if declared[1:]:
        attributes["missing_value"] = np.array(declared[1:], dtype)
    ends = dict(zip(("valid_min", "valid_max"), meaning.valid_range or (), strict=False))
    ends = {key: end for key, end in ends.items() if math.isfinite(end)}
    ends = {
        key: end if values.as_sample(end, dtype) is None else dtype.type(end)
        for key, end in ends.items()
    }
    attributes |= {"valid_range": np.array([*ends.values()])} if len(ends) == 2 else ends
    if (meaning.scale, meaning.offset) != (1, 0):
        attributes |= {"scale_factor": float(meaning.scale), "add_offset": float(meaning.offset)}
    return attributes


def _made(layout: Layout, degrees: tuple[str, str]) -> tuple[tuple[Axis, ...], Attributes]:
    shape, georef, spacing = layout.shape, layout.metadata.georef, layout.metadata.spacing
    axes = _in_space(shape, spacing) if spacing else tuple(map(Axis, "zyx"[-len(shape) :]))
    if georef is None:
        return axes, {}
    on_map, mapping = _on_map(shape[-2:], georef, degrees if georef.geographic else ("y", "x"))
    return (*axes[:-2], *on_map), mapping


def _in_space(shape: Shape, spacing: Placement) -> tuple[Axis, ...]:
    """True coordinates along an axis that runs as its name says, and otherwise distances."""
    axes, origin = [], spacing.origin or (0.0, 0.0, 0.0)
    for letter, side, step, move in zip(
        "zyx"[-len(shape) :], shape, spacing.steps, spacing.vectors, strict=True
    ):
        along = "xyz".index(letter)
        first, step = (origin[along], move[along]) if abs(move[along]) == step else (0.0, step)
        own = {"axis": letter.upper(), **({"units": spacing.unit} if spacing.unit else {})}
        axes.append(Axis(letter, first + step * np.arange(side, dtype=float), own))
    return tuple(axes)


def _on_map(
    shape: Shape, georef: Placement, names: tuple[str, str]
) -> tuple[list[Axis], Attributes]:
    """A rotated grid has no coordinates along its axes, but only GDAL's `GeoTransform`."""
    a, b, c, d, e, f = map(float, georef.transform)
    mapping, own = mapping_of(georef.system, georef.geographic)
    rows, cols = (np.arange(side) + 0.5 for side in shape)
    if b == d == 0:
        axes = [Axis(names[0], f + e * rows, own["y"]), Axis(names[1], c + a * cols, own["x"])]
    else:
        axes = [Axis(names[0]), Axis(names[1])]
    # GDAL turns a south-up grid over, and its newer versions would still go by this attribute.
    if (mapping and e < 0) or b or d or min(shape) < 2:
        mapping["GeoTransform"] = " ".join(map(repr, (c, a, b, f, d, e)))
    return axes, mapping
