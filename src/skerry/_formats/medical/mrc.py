"""MRC and CCP4 maps, gzipped or not. mrcfile reads the header."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from skerry._errors import FormatError, require
from skerry._formats.medical.data import DataLayout, ScanContainer, unzipped, whole_file_encoding
from skerry._formats.medical.scan import (
    SPACE_AXES,
    axis_names,
    decimal,
    in_file_space,
    is_whole,
    scan_axes,
    scan_metadata,
)
from skerry._formats.medical.writer import StreamWriter
from skerry._geometry.placement import ZERO, Placement, Placements, in_space
from skerry._geometry.units import METRES
from skerry._model.header import Header
from skerry._model.metadata import Extra, Metadata
from skerry._storage.base import Source
from skerry._types import Samples

_CELL = Extra("MRC", "MRC cell", "place", silent=True)
_LABELS = Extra("MRC", "MRC labels", silent=True)
_EXTENDED = Extra("MRC", "extended MRC header", "file")
_OF_CELL = "nxstart nystart nzstart mx my mz cella cellb mapc mapr maps ispg origin"
_UNREAD_MODES = {3: "complex integers", 16: "colours", 101: "values of four bits"}
_TYPES = {"?": "i1", "b": "i1", "B": "u2", "h": "i2", "H": "u2", "F": "c8", "D": "c8"}
_IMOD_STAMP = slice(
    152, 160
)  # "IMOD" as a number, and flags whose first says that bytes are signed.


def _interpreter(purpose: str) -> Any:
    return require("mrcfile.mrcinterpreter", "medical", purpose).MrcInterpreter


class MrcContainer(ScanContainer):
    what = "MRC file"

    def describe(self, source: Source) -> tuple[Header, DataLayout]:
        interpreter = _interpreter("Reading MRC")
        # Older programs leave out the stamp of the byte order, which mrcfile then works out.
        with unzipped(source) as stream, warnings.catch_warnings(action="ignore"):
            fields = interpreter(stream, permissive=True, header_only=True).header
        if kind := _UNREAD_MODES.get(int(fields.mode)):
            raise FormatError(
                f"{source.name} holds {kind} (MRC mode {fields.mode}), which Skerry does not read; "
                "save it in mode 0, 1, 2 or 6"
            )
        offset = fields.nbytes + int(fields.nsymbt)
        return _header(fields), DataLayout(whole_file_encoding(source), skip=offset)


def _header(fields: Any) -> Header:
    from mrcfile import utils

    shape = utils.data_shape_from_header(fields)
    names = axis_names(len(shape))
    # Tomograms often have the space group of a stack of images, but never a cell one image deep.
    if len(shape) == 3 and fields.ispg == 0 and fields.mz == 1:
        names = ("image", *names[1:])
    order = [int(word) - 1 for word in (fields.mapc, fields.mapr, fields.maps)]
    order = order if sorted(order) == [0, 1, 2] else [0, 1, 2]
    of_cell = {name: SPACE_AXES[axis] for name, axis in zip(SPACE_AXES, order, strict=True)}
    axes = tuple(a._replace(name=of_cell.get(a.name, a.name)) for a in scan_axes(shape, names))
    cell = {name: fields[name].tolist() for name in _OF_CELL.split()}
    extras = (
        _CELL.by_view(lambda view: len(view.axes) == len(axes) and is_whole(axes, view) and cell),
        _LABELS.of({"label": fields.label.tolist(), "nlabl": int(fields.nlabl)}),
        _EXTENDED if fields.nsymbt else None,
    )
    space = _space(fields, order[: sum(name in SPACE_AXES for name in names)])
    return Header(axes, _dtype(fields), metadata=scan_metadata(axes, space, extras))


def _dtype(fields: Any) -> np.dtype[Any]:
    """IMOD and ITK write unsigned bytes. IMOD's flags show it, or else the stated range."""
    from mrcfile import utils

    dtype: np.dtype[Any] = utils.data_dtype_from_header(fields)
    stamp, flags = np.frombuffer(fields.tobytes()[_IMOD_STAMP], fields.mode.dtype).tolist()
    by_imod = stamp == int.from_bytes(b"IMOD", "little") and not flags & 1
    if dtype == np.int8 and (by_imod or (fields.dmin >= 0 and fields.dmax > 127)):
        return np.dtype(np.uint8)
    return dtype


def _space(fields: Any, order: list[int]) -> Placement | None:
    """`order` has the cell's axis for the columns, the rows and any sections.

    The origin is the stated one, or else that which the first column, row and section imply.
    """
    samples = np.array([fields.mx, fields.my, fields.mz], np.float32).clip(1)
    steps = decimal(np.array(fields.cella.tolist(), np.float32) / samples)
    every = [*order, *({0, 1, 2} - {*order})]
    vectors = (steps[:, np.newaxis] * _edges(decimal(fields.cellb.tolist())))[every]
    origin = decimal(fields.origin.tolist())
    if not origin.any():
        origin = np.array([fields.nxstart, fields.nystart, fields.nzstart]) @ vectors
    return in_file_space(vectors[: len(order)], origin, "angstrom")


def _edges(angles: Samples) -> Samples:
    """The directions of a crystal's cell: a along x, and b in the plane of x and y."""
    if not ((angles > 0) & (angles < 180)).all():
        return np.eye(3)
    alpha, beta, gamma = np.sin(np.radians(90 - angles))  # Cosines, and exactly 0 at 90°.
    rise = np.sqrt(1 - gamma**2) or 1
    lean = (alpha - beta * gamma) / rise
    height = np.sqrt(max(0, 1 - beta**2 - lean**2))
    return np.array([[1, 0, 0], [gamma, rise, 0], [beta, lean, height]])


class MrcWriter(StreamWriter):
    """The range of the values is left unstated, as MRC2014 allows."""

    name = "MRC"
    wrapper = None
    plain_dtype = np.dtype(np.int8)
    sides = range(1, 2**31)

    @classmethod
    def holds(cls, header: Header) -> Header:
        _interpreter("Writing MRC")
        space = header.placements.space
        if _CELL not in header.metadata:
            is_known = space and space.unit and len(space.vectors) == len(header.shape)
            space = in_space(space.steps, space.unit, space.origin) if space and is_known else None
        metadata = Metadata(Placements(space=space), header.metadata.only(_CELL, _LABELS))
        return Header(header.axes, np.dtype(_TYPES.get(header.dtype.char, "f4")), metadata=metadata)

    def start(self) -> bytes:
        from mrcfile import dtypes, utils

        header = self.header
        fields = np.zeros((), dtypes.HEADER_DTYPE.newbyteorder("<"))
        sizes, steps, origin = np.array([*header.shape[::-1], 1][:3]), np.zeros(3), np.zeros(3)
        if (space := header.placements.space) and space.unit:
            factor = METRES[space.unit] / METRES["angstrom"]
            steps[: len(space.steps)] = np.array(space.steps[::-1]) * factor
            origin = np.array(space.origin or ZERO) * factor
        stated = {
            **dict(zip(("nx", "ny", "nz", "mx", "my", "mz"), [*sizes, *sizes], strict=True)),
            "mode": utils.mode_from_dtype(header.dtype),
            "cella": tuple(sizes * steps),
            "cellb": (90, 90, 90),
            "origin": tuple(origin),
            "mapc": 1,
            "mapr": 2,
            "maps": 3,
            "ispg": int(len(header.shape) == 3),
            "dmin": 0,
            "dmax": -1,
            "dmean": -2,
            "rms": -1,
            "nversion": 20141,
            "map": b"MAP ",
            "machst": utils.machine_stamp_from_byte_order("<"),
            **header.metadata.get(_CELL, {}),
            **header.metadata.get(_LABELS, {}),
        }
        for name, value in stated.items():
            fields[name] = value
        return fields.tobytes()
