"""Classic NetCDF, by memory map or by ranges."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from skerry._formats.cf.values import sample_type
from skerry._formats.cf.variables import STRUCTURE, Variable, data_among, describe
from skerry._formats.decoding import decoding
from skerry._formats.netcdf.header import Entry, read_header
from skerry._model.pick import (
    View,
    pick_channels,
    pick_dataset,
    pick_view,
    require_numbers,
)
from skerry._model.raster import Raster, Selection
from skerry._storage.base import Source


def read_netcdf(source: Source, selection: Selection) -> Raster:
    name = source.name
    with decoding(name, "NetCDF file"):
        attributes, entries = read_header(source)
    source.require(max((e.array.end for e in entries.values() if all(e.array.shape)), default=0))
    variables = {key: _variable(source, key, entry) for key, entry in entries.items()}
    wanted = find_variable(source, entries, selection.dataset)
    variable, array = variables[wanted], entries[wanted].array
    require_numbers(name, array.dtype)
    view = _view(name, array.shape, selection, variable.dimensions)
    array = array._replace(dtype=sample_type(array.dtype, variable.attributes))
    raster = array.raster(source, view, selection)
    describe(raster, variable, view, variables.get, lambda: attributes)
    raster.other_content = (*raster.other_content, STRUCTURE)
    return raster


def find_variable(source: Source, entries: Mapping[str, Entry], wanted: str | None) -> str:
    """The name of the variable that is asked for, or of the only image."""
    if wanted and (name := wanted.removeprefix("/")) in entries:
        return name
    variables = {key: _variable(source, key, entry) for key, entry in entries.items()}
    return pick_dataset(source.name, data_among(variables), wanted)


def _variable(source: Source, name: str, entry: Entry) -> Variable:
    dimensions, attributes, array = entry
    read = partial(array.read, source)
    return Variable(name, dimensions, array.shape, array.dtype, attributes, read)


def _view(name: str, shape: Sequence[int], selection: Selection, axes: Sequence[str]) -> View:
    """`band` alone counts through all the planes of a variable, as GDAL's bands do."""
    planes, is_alone = math.prod(shape[:-2]), selection.index is None and not selection.volume
    if selection.band is not None and planes > 1 and is_alone:
        [plane] = pick_channels(name, planes, selection, rgb=False, alpha=None).picked
        index = tuple(map(int, np.unravel_index(plane, tuple(shape[:-2]))))
        view = pick_view(name, shape[-2:], selection._replace(band=None), axes[-2:])
        return View((len(index), len(index) + 1), (*index, 0, 0), view.names)
    return pick_view(name, shape, selection, axes)
