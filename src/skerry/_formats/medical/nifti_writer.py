"""Writing NIfTI. nibabel makes the header."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import numpy as np

from skerry._errors import require
from skerry._formats.medical.nifti import EXTENSIONS, FIELDS, GEOMETRY, UNITS, VERSION
from skerry._formats.medical.writer import StreamWriter, file_grid, held_scan, normal
from skerry._geometry.units import METRES
from skerry._model.header import Header
from skerry._model.metadata import SINGLE_AXES
from skerry._model.values import Values

_SCANNER = 1


class NiftiWriter(StreamWriter):
    name = "NIfTI"
    deflates_header = True

    def __init__(self, header: Header, path: Path) -> None:
        super().__init__(header, path)
        self.wrapper = "gzip" if path.name.lower().endswith(".gz") else None

    @classmethod
    def holds(cls, header: Header) -> Header:
        require("nibabel", "medical", "Writing NIfTI")
        values = Values(scale=header.values.scale, offset=header.values.offset)
        return held_scan(header, *FIELDS, VERSION, EXTENSIONS, SINGLE_AXES)._replace(values=values)

    def start(self) -> bytes:
        nibabel = require("nibabel", "medical", "Writing NIfTI")
        header, metadata = self.header, self.header.metadata
        second = metadata.get(VERSION) == 2 or max(header.shape) >= 2**15
        fields = (nibabel.Nifti2Header if second else nibabel.Nifti1Header)(endianness="<")
        fields.set_data_dtype(header.dtype.newbyteorder("<"))
        fields.set_data_shape(header.shape[::-1])
        fields.set_slope_inter(header.values.scale, header.values.offset)
        for extra in metadata.only(*FIELDS):
            for key, value in extra.payload.items():
                fields[key] = value
        if GEOMETRY not in metadata and (space := header.placements.space):
            _place(fields, header, space.unit)
        for code, content in metadata.get(EXTENSIONS, ()):
            fields.extensions.append(nibabel.nifti1.Nifti1Extension(code, content))
        fields.write_to(stream := io.BytesIO())
        return stream.getvalue().ljust(fields.get_data_offset(), b"\0")


def _place(fields: Any, header: Header, unit: str | None) -> None:
    """Set both forms, since some programs go by one and some by the other."""
    if unit and unit not in UNITS.values():
        unit = "um" if METRES[unit] < METRES["um"] else "mm"
    sizes, vectors, origin = file_grid(header, unit, "RAS")
    fields.set_data_shape(sizes)
    affine = np.eye(4)
    affine[:3] = np.vstack(([*vectors, normal(vectors[0], vectors[1])][:3], origin)).T
    fields.set_sform(affine, _SCANNER)
    fields.set_qform(affine, _SCANNER)
    fields["xyzt_units"] = next((code for code, name in UNITS.items() if name == unit), 0)
