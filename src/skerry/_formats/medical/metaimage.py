"""MetaImage (`.mha`, `.mhd`). SimpleITK reads the type, the sizes and the geometry."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from skerry._errors import require
from skerry._formats.decoding import decoding
from skerry._formats.medical.data import Encoding, Storage, header_lines, numbered
from skerry._formats.medical.header import Frame, Header, axis_names, require_sides
from skerry._geometry.units import length_unit
from skerry._model.raster import Raster, Selection
from skerry._storage.base import Source

_REQUIRED = ("NDims", "DimSize", "ElementType")
_PLACING = (
    *("ElementSpacing", "ElementSize", "Offset", "Origin", "Position"),
    *("TransformMatrix", "Rotation", "Orientation"),
)
_FOR_LIBRARY = (*_REQUIRED, "ElementNumberOfChannels", *_PLACING)
_STANDARD = (
    *("Object", "Binary", "Compressed", "Element", "HeaderSize", "DistanceUnits", "ITK_"),
    *("CenterOfRotation", "AnatomicalOrientation", *_FOR_LIBRARY),
)
_WHAT = "MetaImage file"


def read_metaimage(source: Source, selection: Selection) -> Raster:
    itk = require("SimpleITK", "medical", "Reading MetaImage")
    with decoding(source.name, _WHAT):
        fields, listed, size = _read_fields(source)
        header = _header(itk, fields)
        storage = _storage(fields, listed, size, header)
    view = header.view(source.name, selection)
    own = {name: value for name, value in fields.items() if not name.startswith(_STANDARD)}
    raster = storage.raster(source, header, view, selection)
    return header.describe(raster, view, {"MetaImage fields": own} if own else {})


def header_of(itk: Any, image: Any, channels: int, unit: str | None = "mm") -> Header:
    """Of a SimpleITK image, or of a reader that has read a file's information."""
    shape, count = require_sides(image.GetSize()[::-1]), image.GetDimension()
    dtype = itk.GetArrayFromImage(itk.Image([1, 1], image.GetPixelID())).dtype
    vectors = (np.reshape(image.GetDirection(), (count, count)) * image.GetSpacing()).T
    frame = Frame(vectors[:3], np.array(image.GetOrigin()), unit, "LPS")
    if channels > 1:
        return Header((*shape, channels), dtype, (*axis_names(count), "c"), frame)
    return Header(shape, dtype, axis_names(count), frame)


def _read_fields(source: Source) -> tuple[dict[str, str], list[str], int]:
    """The fields, the names that follow `ElementDataFile = LIST`, and the header's size."""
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


def _header(itk: Any, fields: dict[str, str]) -> Header:
    """SimpleITK takes only a path, and prints its complaints, so it is given a checked copy."""
    if lacking := [name for name in _REQUIRED if not fields.get(name)]:
        raise ValueError(f"its header has no {lacking[0]}")
    count = len(require_sides([int(side) for side in fields["DimSize"].split()][::-1]))
    if not 2 <= count == int(fields["NDims"]) <= 5:
        raise ValueError(f"it has {count} sizes for {fields['NDims']} axes")
    for name in fields.keys() & _PLACING:
        wanted = count**2 if name in _PLACING[-3:] else count
        if np.isfinite(np.array(fields[name].split(), float)).sum() != wanted:
            raise ValueError(f"its {name} is not {wanted} numbers")
    lines = [f"{name} = {fields[name][:2000]}\n" for name in _FOR_LIBRARY if name in fields]
    reader = itk.ImageFileReader()
    reader.SetImageIO("MetaImageIO")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "header.mha")
        path.write_text("".join(lines) + "ElementDataFile = LOCAL\n", "ascii")
        reader.SetFileName(str(path))
        try:
            reader.ReadImageInformation()
        except RuntimeError:
            raise ValueError(f"SimpleITK cannot read a header of {fields['ElementType']}") from None
    unit = length_unit(fields.get("DistanceUnits")) or "mm"
    header = header_of(itk, reader, reader.GetNumberOfComponents(), unit)
    big = fields.get("BinaryDataByteOrderMSB", fields.get("ElementByteOrderMSB", "False"))
    return header._replace(
        dtype=header.dtype.newbyteorder(">" if _is_true(big) else "<"),
        frame=header.frame if fields.keys() & _PLACING else None,
    )


def _storage(fields: dict[str, str], listed: list[str], size: int, header: Header) -> Storage:
    name, skip = fields["ElementDataFile"], int(fields.get("HeaderSize", 0))
    if "%" in name and " " not in name:  # A bare pattern counts the slices from 1.
        name += f" 1 {header.shape[0]}"
    names = [] if name.upper() == "LOCAL" else listed or numbered(name)
    encoding: Encoding = "raw"
    if not _is_true(fields.get("BinaryData", "True")):
        encoding = "text"
    elif _is_true(fields.get("CompressedData", "False")):
        encoding = "deflate"
    return Storage(
        _WHAT,
        encoding,
        names,
        start=skip if skip > 0 else 0 if names else size,
        skip=min(skip, 0),
        stored_size=max(0, int(fields.get("CompressedDataSize", 0))),
    )


def _is_true(value: str) -> bool:
    return value.startswith(("T", "t", "1"))
