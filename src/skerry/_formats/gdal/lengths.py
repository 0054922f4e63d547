"""How long a file must be, for those drivers of GDAL that read what it lacks as zeros."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from skerry._conventions.gdal.datasets import sample_type
from skerry._formats.netcdf.header import read_header
from skerry._model.failures import corrupt
from skerry._storage.base import Source
from skerry._storage.local import LocalSource

_PCRASTER_HEADER, _PCIDSK_BLOCK = 256, 512
_TEXT_HEADER = re.compile(rb"(?i)(\s*(?!nan|inf|null\s)[a-z][^\r\n]*)*")
_READ_BYTES = 2**22


def require_whole(dataset: Any) -> None:
    if dataset.driver not in _CHECKS or dataset.mode != "r" or not dataset.files:
        return
    path = Path(dataset.files[0])
    if (path := path.with_suffix(".mp#") if dataset.driver == "ILWIS" else path).is_file():
        with closing(LocalSource(path)) as source:
            _CHECKS[dataset.driver](source, dataset)


def require_raw(path: Path, band: ElementTree.Element, dataset: Any) -> None:
    """The file of a raw band of a VRT."""
    steps = (max(0, int(band.findtext(f"{axis}Offset", "0"))) for axis in ("Line", "Pixel"))
    last = sum(step * (side - 1) for step, side in zip(steps, dataset.shape, strict=True))
    size = sample_type(dataset.dtypes[int(band.get("band", 1)) - 1]).itemsize
    if path.is_file():
        with closing(LocalSource(path)) as source:
            source.require(int(band.findtext("ImageOffset", "0")) + last + size)


def _sample_bytes(dataset: Any) -> int:
    pixel = sum(sample_type(name).itemsize for name in dataset.dtypes)
    return int(dataset.height * dataset.width * pixel)


def _envi(source: Source, dataset: Any) -> None:
    header = dataset.tags(ns="ENVI")
    if header.get("file_compression", "0") == "0":
        source.require(int(header.get("header_offset", 0)) + _sample_bytes(dataset))


def _ilwis(source: Source, dataset: Any) -> None:
    """GDAL's type follows from the range of values, and may not be the stored one."""
    stored = re.search(
        rb"(?im)^Type=(byte|int|long|float|real)\s", Path(dataset.files[0]).read_bytes()
    )
    sizes = {b"byte": 1, b"int": 2, b"long": 4, b"float": 4, b"real": 8}
    source.require(dataset.height * dataset.width * (sizes[stored[1].lower()] if stored else 1))


def _netcdf(source: Source, dataset: Any) -> None:
    if source.head.startswith(b"CDF"):
        source.require(max(variable.array.end for variable in read_header(source)[1].values()))


def _sqlite(source: Source, dataset: Any) -> None:
    """The header's count of pages holds if it was written with the last change, and no log."""
    head = source.head
    if head[24:28] == head[92:96] and not Path(f"{source.path}-wal").exists():
        page = int.from_bytes(head[16:18])
        source.require((2**16 if page == 1 else page) * int.from_bytes(head[28:32]))


def _text_grid(source: Source, dataset: Any) -> None:
    header = _TEXT_HEADER.match(source.head)
    values, was_filled = 0, False
    for start in range(header.end() if header else 0, source.size, _READ_BYTES):
        data = source.read(start, min(start + _READ_BYTES, source.size))
        filled = np.frombuffer(data, np.uint8) > ord(" ")
        values += np.count_nonzero(filled[1:] > filled[:-1]) + (filled[0] > was_filled)
        was_filled = filled[-1]
    if values < (wanted := dataset.height * dataset.width):
        raise corrupt(source.name, "grid", f"it has {values:,} values, not {wanted:,}")


_CHECKS: dict[str, Callable[[Source, Any], None]] = {
    "PCRaster": lambda source, dataset: source.require(_PCRASTER_HEADER + _sample_bytes(dataset)),
    "PCIDSK": lambda source, dataset: source.require(int(source.head[16:32]) * _PCIDSK_BLOCK),
    "ENVI": _envi,
    "ILWIS": _ilwis,
    "netCDF": _netcdf,
    **dict.fromkeys(("GPKG", "MBTiles"), _sqlite),
    **dict.fromkeys(("AAIGrid", "GRASSASCIIGrid"), _text_grid),
}
