"""xarray's arrays and datasets, whether it has decoded them or not."""

from __future__ import annotations

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray

from skerry._formats.arrays.numpy import ArrayRaster
from skerry._formats.arrays.sliced import reinterpreted
from skerry._formats.cf import values
from skerry._formats.cf.variables import Variable, data_among, describe
from skerry._formats.decoding import LOSSY
from skerry._formats.objects import lazy_raster, view_of
from skerry._model.pick import View, pick_dataset, refuse, require_numbers
from skerry._model.raster import Raster, Selection


def xarray_raster(source: Any, selection: Selection) -> Raster:
    array, beside, of_file = source, {}, {}
    if isinstance(source, xarray.Dataset):
        images = {str(key): item for key, item in source.data_vars.items()}
        if (wanted := selection.dataset) not in images:
            outlines = {key: _variable(key, item) for key, item in images.items()}
            wanted = pick_dataset(Raster.name, data_among(outlines), wanted)
        array, beside, of_file = images[str(wanted)], dict(source.variables), source.attrs
    else:
        refuse(Raster.name, selection, "dataset")
        array = xarray.DataArray(source) if isinstance(source, xarray.Variable) else source
    beside |= array.coords.variables
    require_numbers(Raster.name, array.dtype)
    view, encoding = view_of(array.shape, selection, array.dims), array.encoding
    raster = _raster(array.variable, view)
    links = {
        "grid_mapping": encoding.get("grid_mapping"),
        "coordinates": " ".join(map(str, array.coords)),
    }
    variable = _variable(str(array.name or ""), array)
    variable = variable._replace(attributes={**links, **array.attrs})
    if array.dtype.kind == "f" and encoding.get("_FillValue") is not None:
        variable = variable._replace(attributes={"nodata": float("nan"), **variable.attributes})
    companions = {str(key): _variable(str(key), item) for key, item in beside.items()}
    describe(raster, variable, view, companions.get, dict(of_file).copy)
    raster.meaning = values.decoded_meaning(array.dtype, array.attrs, encoding)
    if array.dtype.kind == "f" and values.is_quantized(encoding):
        raster.caveat = LOSSY
    if (path := encoding.get("source") or source.encoding.get("source")) and Path(path).exists():
        raster.files = (str(path),)
    raster.recipe = xarray_raster, (source, selection)
    return raster


def _raster(variable: Any, view: View) -> Raster:
    meant = values.sample_type(variable.dtype, variable.attrs)
    if variable.chunks is not None:
        return lazy_raster(variable.data, view, None, meant)
    if getattr(variable, "_in_memory", False):  # Otherwise `values` would load all of it.
        return ArrayRaster(reinterpreted(variable.values[view.key()], meant))
    preferred = variable.encoding.get("preferred_chunks", {})
    raster = lazy_raster(variable, view, [preferred.get(axis) for axis in variable.dims], meant)
    raster.by_reference = True
    return raster


def _variable(name: str, item: Any) -> Variable:
    """Only what may be a coordinate can be read, so that metadata keeps no image alive.

    Dates become numbers with units again, as in a file.
    """
    if item.ndim <= 1 and item.dtype.kind == "M" and item.chunks is None:
        with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            item = xarray.conventions.encode_cf_variable(getattr(item, "variable", item))
    variable = Variable(name, tuple(map(str, item.dims)), item.shape, item.dtype, dict(item.attrs))
    return variable._replace(read=item.to_numpy) if item.ndim <= 1 else variable
