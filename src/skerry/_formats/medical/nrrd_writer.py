"""Writing NRRD, gzipped."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from skerry._formats.medical import nifti
from skerry._formats.medical.nrrd import COMMENTS, CONTENT, GEOMETRY, PAIRS
from skerry._formats.medical.nrrd_header import SPACES
from skerry._formats.medical.writer import StreamWriter, file_grid, held_scan
from skerry._model.header import Header
from skerry._model.values import Values

_TYPES = {"f": "float", "d": "double"}
_IN_ASCII = str.maketrans({"µ": "u", "μ": "u", "°": "deg", "²": "2", "³": "3", "Å": "angstrom"})


class NrrdWriter(StreamWriter):
    name = "NRRD"

    @classmethod
    def holds(cls, header: Header) -> Header:
        held = held_scan(header, GEOMETRY, COMMENTS, PAIRS, CONTENT, nifti.VERSION)
        if held.dtype.kind == "c":
            held = held._replace(dtype=np.dtype(float))
        # Other readers pass over what is not ASCII, and would take µm for m.
        units = " ".join((header.values.units or "").translate(_IN_ASCII).split())
        return held._replace(values=Values(units=units if units and units.isascii() else None))

    def start(self) -> bytes:
        header, metadata = self.header, self.header.metadata
        fields = {"type": _TYPES.get(header.dtype.char, header.dtype.name)}
        fields |= metadata.get(GEOMETRY) or _geometry(header)
        fields |= metadata.get(CONTENT, {})
        if header.values.units:
            fields["sample units"] = header.values.units
        fields |= {"endian": "little", "encoding": "gzip"}
        lines = [
            "NRRD0005",
            *metadata.get(COMMENTS, ()),
            *(f"{name}: {value}" for name, value in fields.items()),
            *(_still_true(pair, fields["sizes"]) for pair in metadata.get(PAIRS, ())),
        ]
        return "\n".join([*lines, "", ""]).encode("utf-8", "surrogateescape")


def _geometry(header: Header) -> dict[str, str]:
    sizes, fields = list(header.shape[::-1]), {}
    if space := header.placements.space:
        # ITK turns the units of NIfTI into millimetres, and ignores those of NRRD.
        unit = space.unit and ("mm" if nifti.VERSION in header.metadata else space.unit)
        sizes, vectors, origin = file_grid(header, unit, None)
        count = len(vectors)
        if count == 3 and unit and space.system in SPACES:
            _, vectors, origin = file_grid(header, unit, space.system)
            fields["space"] = SPACES[space.system]
        else:
            fields["space dimension"] = str(count)
        fields["space directions"] = " ".join(_vector(row[:count]) for row in vectors)
        fields["space origin"] = _vector(origin[:count])
        fields["space units"] = " ".join([f'"{unit or "unknown"}"'] * count)
    kinds = " ".join(["domain"] * len(sizes))
    return {
        "dimension": str(len(sizes)),
        "sizes": " ".join(map(str, sizes)),
        "kinds": kinds,
    } | fields


def _vector(values: Iterable[float]) -> str:
    return "(" + ",".join(repr(float(value)) for value in values) + ")"


def _still_true(pair: str, sizes: str) -> str:
    """An edit may reach past the box that 3D Slicer states for a segment, so it becomes all."""
    if not (extent := re.match(r"Segment\d+_Extent:=", pair)):
        return pair
    return extent[0] + " ".join(f"0 {int(size) - 1}" for size in sizes.split()[-3:])
