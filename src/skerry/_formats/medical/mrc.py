"""MRC and CCP4 maps, gzipped or not. mrcfile reads the header."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from skerry._errors import FormatError, require
from skerry._formats.decoding import decoding
from skerry._formats.medical.data import Storage, unzipped, whole_file_encoding
from skerry._formats.medical.header import (
    SPACE_AXES,
    Frame,
    Header,
    axis_names,
    decimal,
    require_sides,
)
from skerry._model.raster import Raster, Selection
from skerry._storage.base import Source
from skerry._types import Samples

_UNREAD_MODES = {3: "complex integers", 16: "colours", 101: "values of four bits"}
_WHAT = "MRC file"


def read_mrc(source: Source, selection: Selection) -> Raster:
    interpreter = require("mrcfile.mrcinterpreter", "medical", "Reading MRC").MrcInterpreter
    with decoding(source.name, _WHAT):
        # Older programs leave out the stamp of the byte order, which mrcfile then works out.
        with unzipped(source) as stream, warnings.catch_warnings(action="ignore"):
            fields = interpreter(stream, permissive=True, header_only=True).header
        if kind := _UNREAD_MODES.get(int(fields.mode)):
            raise FormatError(
                f"{source.name} holds {kind} (MRC mode {fields.mode}), which Skerry does not read; "
                "save it in mode 0, 1, 2 or 6"
            )
        order = _order(fields)
        header, offset = _header(fields, order), fields.nbytes + int(fields.nsymbt)
    view = header.view(source.name, selection)
    storage = Storage(_WHAT, whole_file_encoding(source), skip=offset)
    raster = header.describe(storage.raster(source, header, view, selection), view)
    own = {name: SPACE_AXES[axis] for name, axis in zip(SPACE_AXES, order, strict=True)}
    raster.axes = tuple(own.get(name, name) for name in view.names)
    return raster


def _order(fields: Any) -> list[int]:
    """The axis of the cell along which the columns run, then the rows, then the sections."""
    order = [int(word) - 1 for word in (fields.mapc, fields.mapr, fields.maps)]
    return order if sorted(order) == [0, 1, 2] else [0, 1, 2]


def _header(fields: Any, order: list[int]) -> Header:
    from mrcfile import utils

    shape = require_sides(utils.data_shape_from_header(fields))
    dtype, axes = utils.data_dtype_from_header(fields), axis_names(len(shape))
    if dtype == np.int8 and fields.dmin >= 0 and fields.dmax > 127:
        dtype = np.dtype(np.uint8)  # As IMOD and ITK write bytes; the stated range shows it.
    # Tomograms often have the space group of a stack of images, but never a cell one image deep.
    if len(shape) == 3 and fields.ispg == 0 and fields.mz == 1:
        axes = ("image", *axes[1:])
    return Header(shape, dtype, axes, _frame(fields, order, sum(a in SPACE_AXES for a in axes)))


def _frame(fields: Any, order: list[int], count: int) -> Frame:
    """The origin is the stated one, or else that which the first column, row and section imply."""
    samples = np.array([fields.mx, fields.my, fields.mz], np.float32).clip(1)
    steps = decimal(np.array(fields.cella.tolist(), np.float32) / samples)
    vectors = (steps[:, np.newaxis] * _edges(decimal(fields.cellb.tolist())))[order]
    origin = decimal(fields.origin.tolist())
    if not origin.any():
        origin = np.array([fields.nxstart, fields.nystart, fields.nzstart]) @ vectors
    return Frame(vectors[:count], origin, "angstrom")


def _edges(angles: Samples) -> Samples:
    """The directions of a crystal's cell: a along x, and b in the plane of x and y."""
    if not ((angles > 0) & (angles < 180)).all():
        return np.eye(3)
    alpha, beta, gamma = np.sin(np.radians(90 - angles))  # Cosines, and exactly 0 at 90°.
    rise = np.sqrt(1 - gamma**2) or 1
    lean = (alpha - beta * gamma) / rise
    height = np.sqrt(max(0, 1 - beta**2 - lean**2))
    return np.array([[1, 0, 0], [gamma, rise, 0], [beta, lean, height]])
