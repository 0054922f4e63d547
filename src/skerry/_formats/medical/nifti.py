"""NIfTI-1, NIfTI-2 and Analyze, as one file or a pair, gzipped or not. nibabel reads the header."""

from __future__ import annotations

import logging
import re
import warnings
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skerry._errors import SkerryError, require
from skerry._formats.medical.data import (
    DataLayout,
    ScanContainer,
    beside,
    unzipped,
    whole_file_encoding,
)
from skerry._formats.medical.scan import (
    SPACE_AXES,
    axis_names,
    decimal,
    in_file_space,
    scan_axes,
    scan_metadata,
)
from skerry._geometry.placement import Placement
from skerry._model.axes import Axis, View
from skerry._model.container import Container
from skerry._model.header import Header
from skerry._model.metadata import SINGLE_AXES, Extra
from skerry._model.values import Values
from skerry._storage.base import Source

VERSION = Extra("NIfTI", "NIfTI version", "place", silent=True)
EXTENSIONS = Extra("NIfTI", "NIfTI extensions")
GEOMETRY = Extra("NIfTI", "NIfTI geometry", "place", silent=True)
_INTENT = Extra("NIfTI", "NIfTI intent")
FIELDS = {
    GEOMETRY: "pixdim|xyzt_units|.form_code|(quatern|qoffset|srow|slice)_.*|dim_info|toffset",
    Extra("NIfTI", "NIfTI description"): "descrip|aux_file|db_name",
    _INTENT: "intent_.*",
    Extra("NIfTI", "value range for display", "values"): "cal_m..",
}
"""The extras whose payloads are fields of the header, and a pattern for the names of those."""
UNITS = {1: "m", 2: "mm", 3: "um"}
_SIZE = 348  # Of the header of NIfTI-1 and of Analyze, which starts with this number.


class NiftiContainer(ScanContainer):
    what = "NIfTI file"

    def describe(self, source: Source) -> tuple[Header, DataLayout]:
        with np.errstate(all="ignore"):
            fields = _read_fields(source)
            header, offset = header_of(fields), fields.get_data_offset()
        if getattr(fields, "is_single", False):
            skip = max(offset, fields.single_vox_offset)
            return header, DataLayout(whole_file_encoding(source), skip=skip)
        return header, DataLayout("raw", [_partner(source, ".img")], skip=offset)


def open_by_data(source: Source, max_pixels: int) -> Container | None:
    """The pair whose `.img` this is, if a header of NIfTI or Analyze lies beside it."""
    with ExitStack() as opened:
        try:
            header = opened.enter_context(closing(beside(source, _partner(source, ".hdr"))))
            with unzipped(header) as stream:
                start = stream.read(4)
        except (SkerryError, OSError, EOFError):
            return None
        if not {_SIZE, 540} & {int.from_bytes(start, "little"), int.from_bytes(start, "big")}:
            return None
        container = NiftiContainer(header, max_pixels)
        container.resources.push(opened.pop_all())
        return container


def _partner(source: Source, suffix: str) -> str:
    """The name of the other file of a pair. It is gzipped if this one is."""
    name = Path(source.name).name
    own = Path(name.removesuffix(".gz"))
    return own.stem + (suffix.upper() if own.suffix.isupper() else suffix) + name[len(own.name) :]


def _read_fields(source: Source) -> Any:
    nibabel = require("nibabel", "medical", "Reading NIfTI")
    kinds = {
        b"n+1": nibabel.Nifti1Header,
        b"ni1": nibabel.nifti1.Nifti1PairHeader,
        b"n+2": nibabel.Nifti2Header,
        b"ni2": nibabel.nifti2.Nifti2PairHeader,
    }
    with unzipped(source) as stream, warnings.catch_warnings(action="ignore"):
        start = stream.read(_SIZE)
        kind = kinds.get(start[4:7]) or kinds.get(start[344:347], nibabel.Spm2AnalyzeHeader)
        stream.seek(0)
        fields = kind.from_fileobj(stream, check=False)
    quiet = logging.Logger("skerry", logging.CRITICAL + 1)
    fields.check_fix(logger=quiet)  # The repairs and refusals of `nibabel.load`.
    return fields


def header_of(fields: Any) -> Header:
    """From nibabel's header."""
    shape, dtype = fields.get_data_shape()[::-1], fields.get_data_dtype()
    names = tuple(name.replace("axis 5", "c") for name in axis_names(len(shape)))
    if dtype.names:  # Red, green, blue and perhaps opacity.
        shape, names, dtype = (*shape, len(dtype.names)), (*names, "c"), dtype[0]
    axes, (slope, intercept) = scan_axes(shape, names), fields.get_slope_inter()
    values = Values() if slope is None else Values(scale=slope, offset=intercept or 0.0)
    extras = _extras(fields, axes) if "sform_code" in fields else ()
    return Header(axes, dtype, values, scan_metadata(axes, _space(fields), extras))


def _space(fields: Any) -> Placement | None:
    """The sform, or else the qform. Sizes with no unit are in millimetres, as viewers take them."""
    exact = decimal if fields["sizeof_hdr"] == _SIZE else np.asarray
    count, is_analyze = min(3, int(fields["dim"][0])), "sform_code" not in fields
    unit = None if is_analyze else UNITS.get(int(fields["xyzt_units"]) % 8)
    if is_analyze or fields["sform_code"] or fields["qform_code"]:
        columns = exact(fields.get_best_affine()[:3].T)
        return in_file_space(columns[:count], columns[3], unit or "mm", "RAS")
    steps = exact(fields["pixdim"][1 : count + 1])
    return in_file_space(np.diag(steps), None, unit or "mm") if unit or (steps != 1).any() else None


def _extras(fields: Any, axes: tuple[Axis, ...]) -> list[Extra]:
    """What only another NIfTI file can keep."""
    extras = [VERSION.of(1 if fields["sizeof_hdr"] == _SIZE else 2), SINGLE_AXES.of(True)]
    for kind, pattern in FIELDS.items():
        own = {key: fields[key].tolist() for key in fields if re.fullmatch(pattern, key)}
        if kind is GEOMETRY:
            extras.append(kind.by_view(partial(_geometry, own, axes[: int(fields["dim"][0])])))
        elif kind is _INTENT and any(own.values()):
            extras.append(kind.by_view(partial(_intent, own, axes)))
        elif any(own.values()):
            extras.append(kind.of(own))
    if extensions := [(each.get_code(), each.content) for each in fields.extensions]:
        extras.append(EXTENSIONS.of(extensions))
    return extras


def _intent(own: dict[str, Any], axes: tuple[Axis, ...], view: View) -> dict[str, Any] | None:
    """One component of a vector is no vector."""
    is_part = any(axis.kind == "channel" and axis.size > 1 for axis in axes)
    return None if is_part else own


def _geometry(own: dict[str, Any], axes: tuple[Axis, ...], view: View) -> dict[str, Any] | None:
    """None if the output has other axes of space, and is placed by its spacing."""
    left_out = {axis.name for n, axis in enumerate(axes) if axis.size > 1 and n not in view.axes}
    if left_out & {*SPACE_AXES} or view.axes[-1] >= len(axes):
        return None
    dim = [axis.size if number in view.axes else 1 for number, axis in enumerate(axes)][::-1]
    while left_out and len(dim) > 3 and dim[-1] == 1:
        dim.pop()
    return {**own, "dim": [len(dim), *dim, *[1] * (7 - len(dim))]}
