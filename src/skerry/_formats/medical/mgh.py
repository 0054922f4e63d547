"""FreeSurfer's MGH, gzipped or not. nibabel reads the header."""

from __future__ import annotations

import numpy as np

from skerry._errors import require
from skerry._formats.medical.data import DataLayout, ScanContainer, unzipped, whole_file_encoding
from skerry._formats.medical.scan import (
    axis_names,
    decimal,
    in_file_space,
    scan_axes,
    scan_metadata,
)
from skerry._model.header import Header
from skerry._storage.base import Source


class MghContainer(ScanContainer):
    what = "MGH file"

    def describe(self, source: Source) -> tuple[Header, DataLayout]:
        mgh = require("nibabel.freesurfer.mghformat", "medical", "Reading MGH")
        with unzipped(source) as stream, np.errstate(all="ignore"):
            fields = mgh.MGHHeader(stream.read(mgh.header_dtype.itemsize))
            columns = decimal(fields.get_affine()[:3].T)
        shape = fields.get_data_shape()[::-1]
        axes = scan_axes(shape, axis_names(len(shape)))
        metadata = scan_metadata(axes, in_file_space(columns[:3], columns[3], "mm", "RAS"))
        layout = DataLayout(whole_file_encoding(source), skip=fields.get_data_offset())
        return Header(axes, fields.get_data_dtype(), metadata=metadata), layout
