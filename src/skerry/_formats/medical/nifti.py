"""NIfTI-1 and NIfTI-2, as one file or a pair, gzipped or not. nibabel has the header."""

from __future__ import annotations

import io
import logging
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from skerry._errors import NotFoundError, require
from skerry._formats.decoding import decoding
from skerry._formats.medical.data import Storage, unzipped, whole_file_encoding
from skerry._formats.medical.header import (
    SPACE_AXES,
    THICKNESS,
    Frame,
    Header,
    axis_names,
    decimal,
    normal,
    require_sides,
)
from skerry._formats.medical.writer import StreamWriter, placement, stored_dtype
from skerry._geometry.units import METRES
from skerry._model.metadata import Metadata
from skerry._model.pick import View
from skerry._model.raster import Meaning, Raster, Selection
from skerry._model.writer import Layout
from skerry._storage.base import Source

_GEOMETRY = "_NIfTI geometry"
VERSION, _EXTENSIONS = "_NIfTI version", "NIfTI extensions"
# By their name in `Metadata.native`, the fields that an output of the same format copies.
_FIELDS = {
    _GEOMETRY: "pixdim|xyzt_units|.form_code|(quatern|qoffset|srow|slice)_.*|dim_info|toffset",
    "NIfTI description": "descrip|aux_file|db_name",
    "NIfTI intent": "intent_.*",
    "value range for display": "cal_m..",
}
_UNITS = {1: "m", 2: "mm", 3: "um"}
_SCANNER = 1
_WHAT = "NIfTI file"


def read_nifti(source: Source, selection: Selection) -> Raster:
    nibabel = require("nibabel", "medical", "Reading NIfTI")
    with decoding(source.name, _WHAT), np.errstate(invalid="ignore"):
        fields = _read_fields(nibabel, source)
        header = header_of(fields)
        offset = max(fields.get_data_offset(), fields.single_vox_offset if fields.is_single else 0)
    view = header.view(source.name, selection)
    if fields.is_single:
        storage = Storage(_WHAT, whole_file_encoding(source), skip=offset)
        raster = storage.raster(source, header, view, selection)
    else:
        raster = _paired(source, offset, header, view, selection)
    if fields.is_single and not header.left_out(view):
        raster.other_content = ()  # An output has the axes of length 1 too.
    return header.describe(raster, view, native_of(fields, header, view))


def _read_fields(nibabel: Any, source: Source) -> Any:
    with unzipped(source) as stream, warnings.catch_warnings(action="ignore"):
        start = stream.read(348)
        if start[4:7] in (b"n+2", b"ni2"):
            kinds, magic = (nibabel.nifti2.Nifti2PairHeader, nibabel.Nifti2Header), start[4:7]
        else:
            kinds, magic = (nibabel.nifti1.Nifti1PairHeader, nibabel.Nifti1Header), start[344:347]
        stream.seek(0)
        fields = kinds[b"+" in magic].from_fileobj(stream, check=False)
    quiet = logging.Logger("skerry", logging.CRITICAL + 1)
    fields.check_fix(logger=quiet)  # The repairs and refusals of `nibabel.load`.
    return fields


def _paired(
    source: Source, offset: int, header: Header, view: View, selection: Selection
) -> Raster:
    """From the `.img` beside a `.hdr`. It is looked for first as gzipped if the header is."""
    own = Path(source.name).name.removesuffix(".gz")
    name = Path(own).with_suffix(".IMG" if own.endswith(".HDR") else ".img").name
    first, second = sorted(
        (
            Storage(_WHAT, "raw", [name], skip=offset),
            Storage(_WHAT, "deflate", [name + ".gz"], skip=offset),
        ),
        key=lambda storage: storage.encoding != whole_file_encoding(source),
    )
    try:
        return first.raster(source, header, view, selection)
    except NotFoundError:
        with suppress(NotFoundError):
            return second.raster(source, header, view, selection)
        raise


def header_of(fields: Any) -> Header:
    """From nibabel's header."""
    shape, dtype = require_sides(fields.get_data_shape()[::-1]), fields.get_data_dtype()
    axes = tuple(name.replace("axis 5", "c") for name in axis_names(len(shape)))
    if dtype.names:  # Red, green, blue and perhaps opacity.
        shape, axes, dtype = (*shape, len(dtype.names)), (*axes, "c"), dtype[0]
    slope, intercept = fields.get_slope_inter()
    meaning = Meaning() if slope is None else Meaning(scale=slope, offset=intercept)
    return Header(shape, dtype, axes, _frame(fields), meaning)


def _frame(fields: Any) -> Frame | None:
    """The sform, or else the qform. Sizes with no unit are in millimetres, as viewers take them."""
    exact = decimal if fields["sizeof_hdr"] == 348 else np.asarray
    unit, count = _UNITS.get(int(fields["xyzt_units"]) % 8), min(3, int(fields["dim"][0]))
    if fields["sform_code"] or fields["qform_code"]:
        columns = exact(fields.get_best_affine()[:3].T)
        return Frame(columns[:count], columns[3], unit or "mm", "RAS")
    steps = exact(fields["pixdim"][1 : count + 1])
    return Frame(np.diag(steps), unit=unit or "mm") if unit or (steps != 1).any() else None


def native_of(fields: Any, header: Header, view: View) -> dict[str, Any]:
    """What only another NIfTI file can keep."""
    native: dict[str, Any] = {VERSION: 1 if fields["sizeof_hdr"] == 348 else 2}
    for name, pattern in _FIELDS.items():
        keys = (key for key in fields if re.fullmatch(pattern, key))
        values = {key: fields[key].tolist() for key in keys}
        if any(values.values()):
            native[name] = values
    if extensions := [(each.get_code(), each.content) for each in fields.extensions]:
        native[_EXTENSIONS] = extensions
    left_out = header.left_out(view)
    sides = [side if axis in view.axes else 1 for axis, side in enumerate(header.shape)]
    count = int(fields["dim"][0])
    if {*left_out} & {*SPACE_AXES} or view.axes[-1] >= count:
        del native[_GEOMETRY]  # The output has other axes, and is placed by its spacing.
        return native
    dim = sides[:count][::-1]
    while left_out and len(dim) > 3 and dim[-1] == 1:
        dim.pop()
    native[_GEOMETRY]["dim"] = [len(dim), *dim, *[1] * (7 - len(dim))]
    return native


class NiftiWriter(StreamWriter):
    name = "NIfTI"
    gzips_header = True

    def __init__(self, layout: Layout, path: Path) -> None:
        super().__init__(layout, path)
        self.gzipped = path.name.lower().endswith(".gz")

    @classmethod
    def held(cls, layout: Layout) -> Layout:
        require("nibabel", "medical", "Writing NIfTI")
        meaning, metadata = layout.meaning, layout.metadata
        kept = {*_FIELDS, VERSION, _EXTENSIONS, THICKNESS}
        native = {name: item for name, item in metadata.native.items() if name in kept}
        return Layout(
            layout.shape,
            stored_dtype(layout.dtype),
            Meaning(scale=meaning.scale, offset=meaning.offset),
            Metadata(spacing=metadata.spacing, native=native),
        )

    def header(self) -> bytes:
        nibabel = require("nibabel", "medical", "Writing NIfTI")
        layout, native = self.layout, self.layout.metadata.native
        second = native.get(VERSION) == 2 or max(layout.shape) >= 2**15
        fields = (nibabel.Nifti2Header if second else nibabel.Nifti1Header)(endianness="<")
        fields.set_data_dtype(layout.dtype.newbyteorder("<"))
        fields.set_data_shape(layout.shape[::-1])
        fields.set_slope_inter(layout.meaning.scale, layout.meaning.offset)
        for name in _FIELDS:
            for key, value in native.get(name, {}).items():
                fields[key] = value
        if _GEOMETRY not in native and layout.metadata.spacing:
            _place(fields, layout)
        for code, content in native.get(_EXTENSIONS, ()):
            fields.extensions.append(nibabel.nifti1.Nifti1Extension(code, content))
        fields.write_to(stream := io.BytesIO())
        return stream.getvalue().ljust(fields.get_data_offset(), b"\0")


def _place(fields: Any, layout: Layout) -> None:
    """Set both forms, since some programs go by one and some by the other."""
    unit = layout.metadata.spacing and layout.metadata.spacing.unit
    if unit and unit not in _UNITS.values():
        unit = "um" if METRES[unit] < METRES["um"] else "mm"
    vectors, origin = placement(layout.metadata, unit or None, "RAS")
    fields.set_data_shape((*layout.shape[::-1], 1)[: len(vectors)])
    affine = np.eye(4)
    affine[:3] = np.vstack(([*vectors, normal(vectors[0], vectors[1])][:3], origin)).T
    fields.set_sform(affine, _SCANNER)
    fields.set_qform(affine, _SCANNER)
    fields["xyzt_units"] = next((code for code, name in _UNITS.items() if name == unit), 0)
