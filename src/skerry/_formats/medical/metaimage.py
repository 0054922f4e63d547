"""MetaImage (`.mha`, `.mhd`). SimpleITK reads the type, the sizes and the geometry."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from skerry._errors import require
from skerry._formats.medical.data import DataLayout, Encoding, ScanContainer, header_lines, numbered
from skerry._formats.medical.scan import axis_names, in_file_space, scan_axes, scan_metadata
from skerry._formats.medical.writer import StreamWriter, file_grid, held_scan
from skerry._geometry.units import length_unit
from skerry._model.header import Header
from skerry._model.metadata import Extra, Metadata
from skerry._storage.base import Source

_OWN_FIELDS = Extra("MetaImage", "MetaImage fields")
_REQUIRED = ("NDims", "DimSize", "ElementType")
_MATRICES = ("TransformMatrix", "Rotation", "Orientation")
_PLACING = ("ElementSpacing", "ElementSize", "Offset", "Origin", "Position", *_MATRICES)
_STANDARD = (
    *("Object", "Binary", "Compressed", "Element", "HeaderSize", "DistanceUnits", "ITK_"),
    *("CenterOfRotation", "AnatomicalOrientation", *_REQUIRED, *_PLACING),
)
_TYPES = {"1": "CHAR", "2": "SHORT", "4": "INT", "8": "LONG_LONG", "f4": "FLOAT", "f8": "DOUBLE"}
_TIDY = re.compile(rb"(\w{1,200} *=[ \t]*[!-~][ -~]{0,400}\r?\n)+")
_SIZE_FIELD = "CompressedDataSize = {:020}\n"  # Of one length, as it is filled in at the end.


class MetaImageContainer(ScanContainer):
    what = "MetaImage file"

    def describe(self, source: Source) -> tuple[Header, DataLayout]:
        itk = require("SimpleITK", "medical", "Reading MetaImage")
        fields, listed, size = _read_fields(source)
        _require_sound(fields)
        reader = _information(itk, source, size, fields)
        unit = length_unit(fields.get("DistanceUnits")) or "mm"
        header = header_of(itk, reader, reader.GetNumberOfComponents(), unit)
        place = header.metadata if fields.keys() & _PLACING else Metadata()
        own = {name: value for name, value in fields.items() if not name.startswith(_STANDARD)}
        big = fields.get("BinaryDataByteOrderMSB", fields.get("ElementByteOrderMSB", "False"))
        header = header._replace(
            dtype=header.dtype.newbyteorder(">" if _is_true(big) else "<"),
            metadata=Metadata(
                place.placements, (*place.extras, _OWN_FIELDS.of(own) if own else None)
            ),
        )
        return header, _layout(fields, listed, size, header.shape[0])


def header_of(itk: Any, image: Any, channels: int, unit: str = "mm") -> Header:
    """Of a SimpleITK image, or of a reader that has read a file's information."""
    shape, count = image.GetSize()[::-1], image.GetDimension()
    dtype = itk.GetArrayFromImage(itk.Image([1, 1], image.GetPixelID())).dtype
    vectors = (np.reshape(image.GetDirection(), (count, count)) * image.GetSpacing()).T
    space = in_file_space(vectors, np.array(image.GetOrigin()), unit, "LPS")
    if channels > 1:
        axes = scan_axes((*shape, channels), (*axis_names(count), "c"))
    else:
        axes = scan_axes(shape, axis_names(count))
    return Header(axes, dtype, metadata=scan_metadata(axes, space))


def _read_fields(source: Source) -> tuple[dict[str, str], list[str], int]:
    """The fields, the names that follow `ElementDataFile = LIST`, and the header's size.

    SimpleITK does not tell where the samples are, which streaming them needs.
    """
    fields = {}
    with source.stream() as stream:
        lines = header_lines(stream)
        for line in lines:
            name, _, value = (part.strip("\ufeff \t") for part in line.partition("="))
            if name:
                fields[name] = value
            if name == "ElementDataFile":
                is_list = value.split()[:1] == ["LIST"]
                listed = list(filter(None, map(str.strip, lines))) if is_list else []
                return fields, listed, stream.tell()
    raise ValueError("its header has no ElementDataFile")


def _require_sound(fields: dict[str, str]) -> None:
    """Refuse what SimpleITK would complain of on the terminal, or misread."""
    if lacking := [name for name in _REQUIRED if not fields.get(name)]:
        raise ValueError(f"its header has no {lacking[0]}")
    count = len(scan_axes([int(side) for side in fields["DimSize"].split()][::-1], ()))
    if not 2 <= count == int(fields["NDims"]) <= 5:
        raise ValueError(f"it has {count} sizes for {fields['NDims']} axes")
    for name in fields.keys() & _PLACING:
        wanted = count**2 if name in _MATRICES else count
        if np.isfinite(np.array(fields[name].split(), float)).sum() != wanted:
            raise ValueError(f"its {name} is not {wanted} numbers")


def _information(itk: Any, source: Source, size: int, fields: dict[str, str]) -> Any:
    """SimpleITK takes only a path, and prints its complaints of an odd line or a BOM.

    A header that has no path, or is not tidy, is therefore given to it as a copy of its fields.
    """
    reader = itk.ImageFileReader()
    reader.SetImageIO("MetaImageIO")
    is_tidy = _TIDY.fullmatch(source.read(0, size)) and list(fields).index("NDims") < min(
        list(fields).index(name) for name in fields.keys() & {"DimSize", *_PLACING}
    )
    with tempfile.TemporaryDirectory() as folder:
        if (path := source.path) is None or not is_tidy or not str(path).isascii():
            names = *_REQUIRED, "ElementNumberOfChannels", *_PLACING
            lines = [f"{name} = {fields[name][:2000]}\n" for name in names if name in fields]
            path = Path(folder, "header.mha")
            path.write_text("".join(lines) + "ElementDataFile = LOCAL\n", "ascii")
        reader.SetFileName(str(path))
        try:
            reader.ReadImageInformation()
        except RuntimeError:
            raise ValueError("SimpleITK cannot read its header") from None
    return reader


def _layout(fields: dict[str, str], listed: list[str], size: int, slices: int) -> DataLayout:
    name, skip = fields["ElementDataFile"], int(fields.get("HeaderSize", 0))
    if "%" in name and " " not in name:  # A bare pattern counts the slices from 1.
        name += f" 1 {slices}"
    names = [] if name.upper() == "LOCAL" else listed or numbered(name)
    encoding: Encoding = "raw"
    if not _is_true(fields.get("BinaryData", "True")):
        encoding = "text"
    elif _is_true(fields.get("CompressedData", "False")):
        encoding = "deflate"
    return DataLayout(
        encoding,
        names,
        start=skip if skip > 0 else 0 if names else size,
        skip=min(skip, 0),
        stored_size=max(0, int(fields.get("CompressedDataSize", 0))),
    )


def _is_true(value: str) -> bool:
    return value.startswith(("T", "t", "1"))


class MetaImageWriter(StreamWriter):
    """Sizes are in millimetres, as ITK takes them whatever a header says."""

    name = "MetaImage"
    wrapper = "zlib"

    @classmethod
    def holds(cls, header: Header) -> Header:
        held = held_scan(header, _OWN_FIELDS)
        return held._replace(dtype=np.dtype(float)) if held.dtype.kind == "c" else held

    def start(self) -> bytes:
        header, dtype = self.header, self.header.dtype
        sizes, fields = list(header.shape[::-1]), {}
        if header.placements.space:
            sizes, vectors, origin = file_grid(header, "mm", "LPS")
            vectors = vectors[:, : len(sizes)]
            steps = np.linalg.norm(vectors, axis=1)
            numbers = (vectors / steps[:, np.newaxis]).ravel(), origin[: len(sizes)], steps
            texts = (" ".join(map(repr, each.tolist())) for each in numbers)
            fields = dict(zip(("TransformMatrix", "Offset", "ElementSpacing"), texts, strict=True))
        kind = _TYPES.get(dtype.str[1:]) or "U" * (dtype.kind == "u") + _TYPES[str(dtype.itemsize)]
        fields = {
            "ObjectType": "Image",
            "NDims": str(len(sizes)),
            "BinaryData": "True",
            "BinaryDataByteOrderMSB": "False",
            "CompressedData": "True",
            **fields,
            **header.metadata.get(_OWN_FIELDS, {}),
            "DimSize": " ".join(map(str, sizes)),
            "ElementType": f"MET_{kind}",
        }
        text = "".join(f"{name} = {value}\n" for name, value in fields.items())
        text += _SIZE_FIELD.format(0) + "ElementDataFile = LOCAL\n"
        return text.encode("utf-8", "surrogateescape")

    def write(self, encoded: Iterator[Any]) -> None:
        super().write(encoded)
        start = self.start()
        with self.path.open("r+b") as file:
            size = file.seek(0, 2) - len(start)
            file.seek(start.rindex(_SIZE_FIELD.format(0).encode()))
            file.write(_SIZE_FIELD.format(size).encode())
