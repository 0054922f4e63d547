"""NRRD, attached or detached, in every encoding. Raw and gzip data in one file are read lazily."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from skerry._errors import FormatError
from skerry._formats.decoding import decoding
from skerry._formats.medical import nifti
from skerry._formats.medical.data import Storage, numbered
from skerry._formats.medical.header import THICKNESS, Header
from skerry._formats.medical.nrrd_header import ENCODINGS, SPACES, Text, header_of
from skerry._formats.medical.writer import StreamWriter, placement, stored_dtype
from skerry._model.metadata import Metadata
from skerry._model.pick import View
from skerry._model.raster import Raster, Selection
from skerry._model.writer import Layout
from skerry._storage.base import Source

_GEOMETRY, _COMMENTS = "_NRRD geometry", "_NRRD comments"
_PAIRS, _CONTENT = "NRRD key-value fields", "NRRD description"
_OF_CONTENT = ("content", "old min", "old max")
_OF_STORAGE = ("type", "endian", "encoding", "data file", "line skip", "byte skip")
_OF_VALUES = ("min", "max", "sample units", *_OF_CONTENT)
_TYPES = {"f": "float", "d": "double"}
_WHAT = "NRRD file"


def read_nrrd(source: Source, selection: Selection) -> Raster:
    with decoding(source.name, _WHAT):
        text = Text.read(source)
        fields = text.parsed()
        header, name = header_of(fields), text.fields.get("data file")
        names = text.listed or (numbered(name) if name else [])
    if not (encoding := ENCODINGS.get(fields["encoding"].lower())):
        raise FormatError(
            f"{source.name} has the encoding {fields['encoding']!r}, which Skerry does not read; "
            "save it as raw or gzip"
        )
    skips = fields.get("line skip", 0), fields.get("byte skip", 0)
    storage = Storage(_WHAT, encoding, names, 0 if names else text.size, *skips)
    view = header.view(source.name, selection)
    raster = storage.raster(source, header, view, selection)
    return header.describe(raster, view, _native(text, header, view))


def _native(text: Text, header: Header, view: View) -> dict[str, Any]:
    """What only another NRRD file can keep. None stands for what is true only of the whole file."""
    is_whole, fields = not header.left_out(view), text.fields
    native: dict[str, Any] = {_COMMENTS: text.comments}
    if is_whole:
        native[_GEOMETRY] = {n: v for n, v in fields.items() if n not in _OF_STORAGE + _OF_VALUES}
    if content := {name: fields[name] for name in _OF_CONTENT if name in fields}:
        native[_CONTENT] = content
    if text.pairs:
        native[_PAIRS] = text.pairs if is_whole else None
    return native


class NrrdWriter(StreamWriter):
    name = "NRRD"

    @classmethod
    def held(cls, layout: Layout) -> Layout:
        metadata, dtype = layout.metadata, stored_dtype(layout.dtype)
        kept = _GEOMETRY, _COMMENTS, _PAIRS, _CONTENT, THICKNESS, nifti.VERSION
        native = {name: item for name, item in metadata.native.items() if item and name in kept}
        return Layout(
            layout.shape,
            np.dtype(float) if dtype.kind in "fc" and dtype.char not in _TYPES else dtype,
            metadata=Metadata(spacing=metadata.spacing, units=metadata.units, native=native),
        )

    def header(self) -> bytes:
        layout, native = self.layout, self.layout.metadata.native
        fields = {"type": _TYPES.get(layout.dtype.char, layout.dtype.name)}
        fields |= native.get(_GEOMETRY) or _geometry(layout)
        fields |= native.get(_CONTENT, {})
        if units := layout.metadata.units:
            fields["sample units"] = " ".join(units.split())
        fields |= {"endian": "little", "encoding": "gzip"}
        lines = [
            "NRRD0005",
            *native.get(_COMMENTS, ()),
            *(f"{name}: {value}" for name, value in fields.items()),
            *(_still_true(pair, layout) for pair in native.get(_PAIRS, ())),
        ]
        return "\n".join([*lines, "", ""]).encode("utf-8", "surrogateescape")


def _geometry(layout: Layout) -> dict[str, str]:
    sizes, spacing, fields = layout.shape[::-1], layout.metadata.spacing, {}
    if spacing is not None:
        # ITK turns the units of NIfTI into millimetres, and ignores those of NRRD.
        unit = spacing.unit and ("mm" if nifti.VERSION in layout.metadata.native else spacing.unit)
        vectors, origin = placement(layout.metadata, unit, None)
        count = len(vectors)
        if count == 3 and unit and spacing.system in SPACES:
            vectors, origin = placement(layout.metadata, unit, spacing.system)
            fields["space"] = SPACES[spacing.system]
        else:
            fields["space dimension"] = str(count)
        sizes = (*sizes, 1)[:count]
        fields["space directions"] = " ".join(_vector(row[:count]) for row in vectors)
        fields["space origin"] = _vector(origin[:count])
        if unit:
            fields["space units"] = " ".join([f'"{unit}"'] * count)
    kinds = " ".join(["domain"] * len(sizes))
    return {
        "dimension": str(len(sizes)),
        "sizes": " ".join(map(str, sizes)),
        "kinds": kinds,
    } | fields


def _vector(values: Iterable[float]) -> str:
    return "(" + ",".join(repr(float(value)) for value in values) + ")"


def _still_true(pair: str, layout: Layout) -> str:
    """An edit may reach past the box that 3D Slicer states for a segment, so it becomes all."""
    if not (extent := re.match(r"Segment\d+_Extent:=", pair)):
        return pair
    sizes = layout.metadata.native[_GEOMETRY]["sizes"].split()[-3:]
    return extent[0] + " ".join(f"0 {int(size) - 1}" for size in sizes)
