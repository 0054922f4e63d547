"""xarray's arrays and datasets, whether it has decoded them or not."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from skerry._chunks.memory import ArrayRaster
from skerry._chunks.sliced import reinterpreted
from skerry._conventions.cf import values
from skerry._conventions.cf.decoding import CfContext, header_of
from skerry._conventions.cf.variables import Variable, data_among
from skerry._formats.arrays.dask import files_of, is_by_reference
from skerry._formats.arrays.sliced import is_dask, lazy_raster, require_known_shape
from skerry._model.axes import View
from skerry._model.container import Container
from skerry._model.header import Header
from skerry._model.raster import ARRAY, Raster

_FLAGS = "flag_values", "flag_masks", "flag_meanings"
_LOOKED_AT = 2**12


class XarrayContainer(Container):
    """A `DataArray` or a `Variable`, or the data variables of a `Dataset`."""

    def __init__(self, source: Any, max_pixels: int) -> None:
        super().__init__(ARRAY, max_pixels)
        self._source = xarray.DataArray(source) if isinstance(source, xarray.Variable) else source
        self._is_dataset = isinstance(source, xarray.Dataset)
        found = source.data_vars if self._is_dataset else {"": self._source}
        self._arrays = {str(key): array for key, array in found.items()}
        images = (array.variable for array in self._arrays.values() if array.ndim >= 2)
        self.by_reference = all(map(_is_by_reference, images))

    def names(self) -> Sequence[str]:
        if not self._is_dataset:
            return ("",)
        every = {
            str(key): _variable(str(key), item) for key, item in self._source.variables.items()
        }
        return [name for name in data_among(every) if name in self._arrays]

    def find(self, wanted: str) -> str | None:
        return wanted if wanted and wanted in self._arrays else None

    def header(self, name: str) -> Header:
        array, source = self._arrays[name], self._source
        require_known_shape(array.shape)
        encoding, own = array.encoding, _true_attributes(array)
        links = {
            "grid_mapping": encoding.get("grid_mapping"),
            "coordinates": " ".join(map(str, array.coords)),
        }
        if array.dtype.kind == "f" and encoding.get("_FillValue") is not None:
            links["nodata"] = math.nan
        variable = _variable(str(array.name or ""), array)._replace(attributes=links | own)
        beside = {**(source.variables if self._is_dataset else {}), **array.coords.variables}
        named = {str(key): item for key, item in beside.items()}
        context = CfContext(
            ARRAY,
            "array",
            lambda key: _coordinate(key, named) if key in named else None,
            dict(source.attrs if self._is_dataset else {}).copy,
        )
        is_lossy = array.dtype.kind == "f" and values.is_quantized(encoding)
        header = header_of(variable, context, lossy=is_lossy)
        header = header._replace(values=values.unpacked_values(array.dtype, own, encoding))
        return header._replace(caveat=header.caveat or _doubt_of_range(array.variable, header))

    def samples(self, name: str, view: View) -> Raster:
        variable = self._arrays[name].variable
        meant = values.sample_type(variable.dtype, variable.attrs)
        if variable.chunks is not None:
            return lazy_raster(variable.data, view, None, meant)
        if _is_in_memory(variable):
            return ArrayRaster(ARRAY, reinterpreted(variable.values[view.key()], meant))
        preferred = variable.encoding.get("preferred_chunks", {})
        return lazy_raster(variable, view, [preferred.get(axis) for axis in variable.dims], meant)

    def files(self, name: str) -> Sequence[str]:
        array = self._arrays[name]
        path = array.encoding.get("source") or self._source.encoding.get("source")
        if isinstance(path, str) and Path(path).exists():
            return (path,)
        return files_of(array.data) if array.chunks is not None and is_dask(array.data) else ()


def _is_in_memory(variable: Any) -> bool:
    """If it is not, `values` would load all of it."""
    return variable.chunks is None and bool(getattr(variable, "_in_memory", False))


def _is_by_reference(variable: Any) -> bool:
    if variable.chunks is None:
        return not _is_in_memory(variable)
    return is_dask(variable.data) and is_by_reference(variable.data)


def _true_attributes(array: Any) -> dict[str, Any]:
    """An array's attributes, less those that only the operand it was computed from had.

    Arithmetic keeps the attributes but not the encoding. CF gives a range the type of its values.
    """
    attributes = dict(array.attrs)
    if "dtype" in array.encoding:
        return attributes
    if array.dtype.kind == "b":
        return {k: v for k, v in attributes.items() if k not in (*values.KEYS, *_FLAGS, "units")}
    is_packed = bool(attributes.keys() & {"scale_factor", "add_offset"})
    for key in () if is_packed else values.RANGE_KEYS:
        kind = getattr(attributes.get(key), "dtype", array.dtype).kind
        if (kind == "f") != (array.dtype.kind == "f"):
            del attributes[key]
    return attributes


def _doubt_of_range(variable: Any, header: Header) -> str | None:
    """A warning for a computed array that lies mostly outside its valid range."""
    limits = header.values.valid_range
    if not limits or "dtype" in variable.encoding or not _is_in_memory(variable):
        return None
    some = reinterpreted(variable.values, header.dtype).flat[:: variable.size // _LOOKED_AT + 1]
    declared = [n for n in (header.values.nodata, *header.values.missing) if n is not None]
    some = some[np.isfinite(some) & ~np.isin(some, declared)]
    if 2 * np.count_nonzero((some < limits[0]) | (some > limits[1])) <= len(some):
        return None
    return (
        f"most of its values lie outside its valid range ({limits[0]:g} to {limits[1]:g}), and "
        'count as missing; if that was the range of what it was computed from, pass nodata="none"'
    )


def _variable(name: str, item: Any) -> Variable:
    """xarray may have moved the name of the bounds into the encoding."""
    bounds = {"bounds": item.encoding["bounds"]} if "bounds" in item.encoding else {}
    return Variable(name, tuple(map(str, item.dims)), item.shape, item.dtype, bounds | item.attrs)


def _coordinate(name: str, named: dict[str, Any]) -> Variable:
    """Dates become numbers with units again, as in a file, and their bounds take those units."""
    item = named[name]
    if item.ndim > 2 or (item.ndim == 2 and item.shape[1] != 2):
        return _variable(name, item)
    if item.dtype.kind == "M":
        for key, other in named.items():
            if key != name and _variable(key, other).attributes.get("bounds") == name:
                about, item = _encoded(other).attrs, item.copy(deep=False)
                item.encoding = {key: about[key] for key in ("units", "calendar") if key in about}
                item.encoding["dtype"] = "f8"
        item = _encoded(item)
    return _variable(name, item)._replace(read=item.to_numpy)


def _encoded(dates: Any) -> Any:
    with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
        return xarray.conventions.encode_cf_variable(dates.to_base_variable().compute())
    return dates
