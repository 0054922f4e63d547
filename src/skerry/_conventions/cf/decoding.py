"""The header of a variable, by the CF conventions. Its coordinates are read only when wanted."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from skerry._conventions.cf import extras, values
from skerry._conventions.cf.attributes import Attributes, numbers_of, plain, text_of
from skerry._conventions.cf.grids import SPACING_KEYS, Coordinate, map_of, space_of, stated_space
from skerry._conventions.cf.systems import names_a_system
from skerry._conventions.cf.variables import Lookup, Variable
from skerry._geometry.placement import Placement, Placements, on_map, on_paper
from skerry._model.axes import View, axes_of, whole_view
from skerry._model.failures import LOSSY, decoding
from skerry._model.header import Header
from skerry._model.metadata import CLASS_NAMES, NAN_IS_NODATA, Extra, Metadata, other_content

STRUCTURE = other_content("file's own types and attributes")
"""What only a copy of an HDF5 or NetCDF file is sure to keep."""

_READ = {*values.KEYS, *SPACING_KEYS, "units", "dpi"}
_INTERNAL = {"CLASS", "NAME", "DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST"}
_INTERNAL |= {"_ARRAY_DIMENSIONS", "_Netcdf4Dimid", "_Netcdf4Coordinates", "_NCProperties"}
_INTERNAL |= {"_nc3_strict", "_ChunkSizes", "Conventions", "GDAL", "GDAL_AREA_OR_POINT"}
_REFERENCES = {"coordinates", "bounds", "climatology", "grid_mapping", "cell_measures"}
_REFERENCES |= {"formula_terms", "ancillary_variables"}
"""They name variables that an output may not have."""


class SourceGrid(NamedTuple):
    """The names and coordinates of a source, for an output that can keep them as they are."""

    variable: str = ""
    axes: tuple[Coordinate, ...] = ()
    mapping_name: str = ""
    mapping: Attributes = {}  # noqa: RUF012
    factor: float = 1.0
    """The length of the coordinates' unit, in that of the map's system."""


class CfContext(NamedTuple):
    """What lies around a variable. `name` and `what` word an error: `"a.nc"`, `"NetCDF file"`."""

    name: str
    what: str
    lookup: Lookup
    file_attributes: Callable[[], Attributes] = dict
    more: Callable[[View], Metadata] = lambda view: Metadata()
    """What the format or another convention says of a view. Its place in space comes first."""


def header_of(variable: Variable, context: CfContext, *, lossy: bool = False) -> Header:
    """All that a variable says. `lossy` tells that its storage changes values."""
    stored, attributes = variable.dtype, variable.attributes
    around = context._replace(lookup=cache(context.lookup))

    def of_view(view: View) -> Metadata:
        with decoding(context.name, context.what):
            return _metadata(variable, view, around)

    metadata = _ByView.of(of_view, len(variable.shape))
    is_lossy = lossy or (stored.kind == "f" and values.is_quantized(attributes))
    return Header(
        axes_of(variable.shape, variable.dimensions),
        values.sample_type(stored, attributes),
        values.values_of(stored, attributes),
        metadata,
        caveat=LOSSY if is_lossy else None,
    )


class _ByView(Metadata):
    """Coordinates make a map, a spacing or a date, according to which axes are taken together."""

    _of_view: Callable[[View], Metadata]

    @classmethod
    def of(cls, of_view: Callable[[View], Metadata], ndim: int) -> Metadata:
        whole = cls.later(lambda: of_view(whole_view(ndim)) if ndim > 1 else Metadata())
        assert isinstance(whole, cls)
        whole._of_view = of_view
        return whole

    def take(self, view: View, position: Sequence[int] = ()) -> Metadata:
        return Metadata.later(lambda: self._of_view(view))


def _metadata(variable: Variable, view: View, context: CfContext) -> Metadata:
    attributes, lookup = variable.attributes, context.lookup
    of_file, more = context.file_attributes(), context.more(view)
    found = [_coordinates_of(variable, number, lookup) for number in view.axes]
    axes = tuple(_coordinate(variable, *pair) for pair in zip(view.axes, found, strict=True))
    mapping_name, mapping = _mapping(attributes, [each.name for each in found if each], lookup)
    georef, factor = map_of(axes[-2], axes[-1], mapping)
    if georef and "GDAL" in of_file and axes[-2].values is None:
        georef = _from_the_bottom(georef, view.of(variable.shape)[-2])
    georef, space = _map_or_space(variable, view, axes, georef, has_mapping=bool(mapping))
    placed = axes[-(len(axes) if space else 2) :] if space or georef else ()
    others = _other_coordinates(variable, view, lookup)
    is_unplaced = any(axis.values is not None for axis in axes[: len(axes) - len(placed)])
    is_understood = georef and (georef.system or georef.geographic or not names_a_system(mapping))
    bounded = [(each, ...) for each in found if each] + [pair for pair in others if pair]
    held: list[tuple[Extra, Any]] = [
        (extras.ATTRIBUTES, {k: v for k, v in _kept(attributes).items() if k not in _READ}),
        (extras.FILE_ATTRIBUTES, _kept(of_file)),
        (NAN_IS_NODATA, variable.dtype.kind == "f" and values.declares_nan(attributes)),
        (CLASS_NAMES, values.class_names(attributes)),
        (extras.COORDINATES, is_unplaced),
        (extras.MAPPING, bool(mapping) and not is_understood),
        (extras.SCALARS, tuple(_scalar(*pair) for pair in others if pair)),
    ]
    kept = [kind.of(payload) for kind, payload in held if payload]
    kept += [extras.AUXILIARY] * (None in others) + _bounds(bounded, placed, lookup)
    if any(axis.name for axis in axes) or variable.name:
        grid = SourceGrid(variable.name, axes, mapping_name, _kept(mapping), factor)
        kept.append(extras.GRID.of(grid))
    dpi = numbers_of(attributes, "dpi")
    paper = on_paper(*dpi) if len(dpi) == 2 else None
    places = Placements(georef, _preferred(more.placements.space, space), paper)
    return Metadata(places, [*kept, *more.extras])


def _map_or_space(
    variable: Variable,
    view: View,
    axes: Sequence[Coordinate],
    georef: Placement | None,
    *,
    has_mapping: bool,
) -> tuple[Placement | None, Placement | None]:
    """A grid that is not on the Earth lies in space. One that is has a spacing only as a volume."""
    is_on_earth = georef is not None and bool(georef.system or georef.geographic or has_mapping)
    stated = stated_space(variable.attributes, len(variable.shape))
    if stated and (space := stated.take(view.axes, view.position)):
        return georef if is_on_earth else None, space
    space, is_volume = space_of(axes, view), len(axes) == 3
    if is_on_earth:
        return georef, space if space and space.unit and is_volume else None
    if is_volume:
        return None if space else georef, space
    return georef, space if space and space.unit else None


def _preferred(other: Placement | None, own: Placement | None) -> Placement | None:
    """Another convention's place, unless the variable's own has its steps and also a turn."""
    if other and own and (own.directions or own.system) and own.unit == other.unit:
        return own if np.allclose(own.steps, other.steps, rtol=1e-9, atol=0) else other
    return other or own


def _kept(attributes: Attributes) -> dict[str, Any]:
    """Those that an output can take over."""
    kept = {}
    for key in attributes:
        if key not in _INTERNAL and key not in _REFERENCES:
            with suppress(TypeError):
                plain(attributes[key])
                kept[str(key)] = attributes[key]
    return kept


def _coordinates_of(variable: Variable, number: int, lookup: Lookup) -> Variable | None:
    """The variable of an axis's name, or else the only listed one that runs along it."""
    if not (name := variable.dimensions[number] if variable.dimensions else ""):
        return None
    found = [own] if (own := lookup(name)) else []
    if not found:
        listed = map(lookup, text_of(variable.attributes, "coordinates").split())
        found = [other for other in listed if other and other.dimensions == (name,)]
    return found[0] if len(found) == 1 and found[0].shape == (variable.shape[number],) else None


def _coordinate(variable: Variable, number: int, found: Variable | None) -> Coordinate:
    name = variable.dimensions[number] if variable.dimensions else ""
    if found is None or (numbers := found.numbers()) is None:
        return Coordinate(name)
    return Coordinate(name, numbers, _kept(found.attributes))


def _mapping(attributes: Attributes, own: list[str], lookup: Lookup) -> tuple[str, Attributes]:
    """The grid mapping that is named, or else a listed coordinate that is one, as rioxarray's.

    In the form `"globe: lat lon grid: x y"` it is the one for the coordinates in `own`.
    """
    names = (text := text_of(attributes, "grid_mapping")).split()
    if ":" in text:
        _, *parts = re.split(r"([^\s:]+)\s*:", text)
        listed = {name: rest.split() for name, rest in zip(parts[::2], parts[1::2], strict=True)}
        wanted = set(own[-2:])
        names = [name for name, each in listed.items() if not (each and own) or wanted & {*each}]
    coordinates = [] if ":" in text else text_of(attributes, "coordinates").split()
    for name in names + coordinates:
        if (found := lookup(name)) and (name in names or "spatial_ref" in found.attributes):
            return name.rpartition("/")[2], found.attributes
    return "", {}


def _other_coordinates(
    variable: Variable, view: View, lookup: Lookup
) -> list[tuple[Variable, Any] | None]:
    """Those off the view's axes, with the index of their one value there; None if they vary."""
    own = {variable.dimensions[axis] for axis in view.axes if variable.dimensions}
    places = dict(zip(variable.dimensions, view.position, strict=False))
    names = {*variable.dimensions, *text_of(variable.attributes, "coordinates").split()}
    found: list[tuple[Variable, Any] | None] = []
    for other in filter(None, map(lookup, sorted(names - own - {"", "band"}))):
        is_mapping = names_a_system(other.attributes) or "GeoTransform" in other.attributes
        along = other.dimensions if any(other.dimensions) else (other.name,) * len(other.shape)
        if is_mapping or (len(along) == 1 and along[0] in own):
            continue
        index = tuple(places.get(name, -1) if name not in own else -1 for name in along)
        is_scalar = all(0 <= at < side for at, side in zip(index, other.shape, strict=True))
        if is_scalar and (numbers := other.numbers()) is not None:
            found.append((other._replace(read=numbers.view), index))
        else:
            found.append(None)
    return found


def _scalar(variable: Variable, index: Any) -> Coordinate:
    value = np.asarray(variable.numbers())[index]
    return Coordinate(variable.name, np.array(value), _kept(variable.attributes))


def _bounds(
    coordinates: Sequence[tuple[Variable, Any]], placed: Sequence[Coordinate], lookup: Lookup
) -> list[Extra]:
    """The bounds of some coordinates, each at an index. A placement implies those midway."""
    found, are_implied = {}, True
    for coordinate, index in coordinates:
        name = text_of(coordinate.attributes, "bounds")
        if not name or not (bounds := lookup(name)):
            continue
        if bounds.shape != (*coordinate.shape, 2) or (numbers := bounds.numbers()) is None:
            return [extras.BOUNDS]
        key = coordinate.dimensions[0] if index is ... and coordinate.dimensions else ""
        key = key or coordinate.name
        sides = (key,) * (index is ...) + ((bounds.dimensions or ("",))[-1],)
        found[key] = Variable.of(bounds.name, sides, numbers[index], _kept(bounds.attributes))
        are_implied &= any(axis.name == key and _are_midway(axis, numbers) for axis in placed)
    return [extras.BOUNDS.of(found)._replace(silent=are_implied)] if found else []


def _are_midway(axis: Coordinate, bounds: Any) -> bool:
    if axis.values is None or not (line := axis.line()):
        return False
    edges = axis.values[:, np.newaxis] + np.array([-0.5, 0.5]) * abs(line[1])
    if axis.is_angle and axis.letter == "y":
        edges = edges.clip(-90, 90)
    return bool((np.abs(np.sort(bounds) - edges) <= abs(line[1]) / 10).all())


def _from_the_bottom(georef: Placement, height: int) -> Placement:
    """GDAL stores the last row first, but states the transform of the rows as it shows them."""
    a, b, c, d, e, f = georef.transform
    return on_map((a, -b, c + b * height, d, -e, f + e * height), georef.system, georef.geographic)
