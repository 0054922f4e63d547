"""What GDAL does not report of a dataset, or of the parts of a VRT: truncation, and lossy codecs.

A mosaic may have many thousands of parts, so each is examined when it is first read.
"""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Collection
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from xml.etree import ElementTree

import numpy as np

from skerry._conventions.gdal.datasets import open_dataset, sample_type
from skerry._errors import ReadError
from skerry._formats.gdal.lengths import require_raw, require_whole
from skerry._formats.jpeg2000 import MOST_PIXELS_COMPARED, jpeg_2000_is_lossy

Box: TypeAlias = tuple[float, ...]
"""Top, left, bottom and right."""

EVERYWHERE: Box = -np.inf, -np.inf, np.inf, np.inf
_DEEPEST = 32  # As in GDAL, which ends a VRT that is its own part.
_TILES_EXAMINED = 4096


class _VrtSource(NamedTuple):
    location: str
    band: int | None
    """The VRT's band that it feeds, if not all."""
    own_band: int | None
    place: Box
    own_place: Box


class DatasetParts:
    """A dataset's own file, which is examined at once, and any parts."""

    def __init__(self, dataset: Any, depth: int = 0) -> None:
        if depth > _DEEPEST:
            raise ReadError(f"{dataset.name} is one of its own parts; mend the VRT")
        require_whole(dataset)
        self._is_lossy, self._depth = _is_lossy(dataset), depth
        self._parts = _parts_of(dataset) if dataset.driver == "VRT" else []
        self._places = np.array([part.place for part in self._parts]).reshape(-1, 4)
        self._examined: dict[str, DatasetParts | None] = {}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._parts)

    def examine(self, box: Box, bands: Collection[int] | None) -> bool:
        """Raise if a part that feeds these pixels is lost or short. Tell whether one is lossy."""
        meets = (self._places[:, :2] < box[2:]) & (self._places[:, 2:] > box[:2])
        is_lossy = self._is_lossy
        for part in (self._parts[i] for i in np.flatnonzero(meets.all(axis=1))):
            is_read = bands is None or part.band is None or part.band in bands
            if is_read and (inner := self._opened(part.location)) is not None:
                own_bands = None if part.own_band is None else [part.own_band]
                is_lossy |= inner.examine(_within(box, part), own_bands)
        return is_lossy

    def _opened(self, location: str) -> DatasetParts | None:
        from rasterio.errors import RasterioError

        with self._lock:
            if location not in self._examined:
                try:
                    with open_dataset(location) as dataset:
                        self._examined[location] = DatasetParts(dataset, self._depth + 1)
                except RasterioError as error:
                    if Path(location).is_absolute():
                        raise ReadError(
                            f"{location}, a part of a VRT, cannot be read (GDAL says: {error}); "
                            "restore it"
                        ) from error
                    self._examined[location] = None  # Only GDAL knows all forms of a name.
            return self._examined[location]


def _within(box: Box, part: _VrtSource) -> Box:
    """A box of the VRT, in the pixels of a part."""
    if EVERYWHERE in (part.place, part.own_place):
        return EVERYWHERE
    (start, stop), (own_start, own_stop) = (np.reshape(b, (2, 2)) for b in part[-2:])
    shares = (np.clip(np.reshape(box, (2, 2)), start, stop) - start) / (stop - start)
    return tuple((own_start + shares * (own_stop - own_start)).ravel())


def _parts_of(dataset: Any) -> list[_VrtSource]:
    root = ElementTree.fromstring(dataset.tags(ns="xml:VRT").get("xml:VRT", "<VRTDataset/>"))
    folder = os.path.dirname(dataset.name)  # noqa: PTH120

    def located(name: ElementTree.Element) -> str:
        text = name.text or ""
        if name.get("relativeToVRT") != "1":
            return text
        if named := re.fullmatch(r'(\w+:")([^"]+)(".*)', text):  # A dataset within a file.
            return named[1] + os.path.join(folder, named[2]) + named[3]  # noqa: PTH118
        return text if ":" in text else os.path.join(folder, text)  # noqa: PTH118

    parts = [
        _VrtSource(located(name), None, None, EVERYWHERE, EVERYWHERE)
        for name in root.findall("GDALWarpOptions/SourceDataset")
    ]
    for band in root.iter("VRTRasterBand"):
        number = int(band.get("band", 0)) or None
        if band.get("subClass") == "VRTRawRasterBand":
            require_raw(Path(located(band.findall("SourceFilename")[0])), band, dataset)
        for source in band.findall("*[SourceFilename]"):
            if source.tag.endswith("Source"):
                own = source.findtext("SourceBand", "1")
                location = located(source.findall("SourceFilename")[0])
                boxes = _box(source.find("DstRect")), _box(source.find("SrcRect"))
                parts.append(
                    _VrtSource(location, number, int(own) if own.isdigit() else None, *boxes)
                )
    return parts


def _box(rectangle: ElementTree.Element | None) -> Box:
    if rectangle is None:
        return EVERYWHERE
    top, left, rows, cols = (float(rectangle.get(k, 0)) for k in ("yOff", "xOff", "ySize", "xSize"))
    return (top, left, top + rows, left + cols) if min(rows, cols) > 0 else EVERYWHERE


def local_files(dataset: Any) -> tuple[str, ...]:
    """All that it is read from, through any depth of VRT."""
    from rasterio.errors import RasterioError

    found: dict[str, None] = {}
    waiting = [*dataset.files]
    while waiting:
        name = waiting.pop()
        if name.startswith("/vsi") or (path := os.path.realpath(name)) in found:
            continue
        found[path] = None
        if name.lower().endswith(".vrt") and name != dataset.name:
            with suppress(RasterioError), open_dataset(name) as inner:
                waiting += inner.files
    return tuple(found)


def _is_lossy(dataset: Any) -> bool:
    if not dataset.count or dataset.driver == "VRT":
        return False
    tags = {**dataset.tags(1, ns="IMAGE_STRUCTURE"), **dataset.tags(ns="IMAGE_STRUCTURE")}
    codec, kept = tags.get("COMPRESSION", ""), tags.get("COMPRESSION_REVERSIBILITY", "")
    if dataset.driver in ("GPKG", "MBTiles"):
        return _has_lossy_tiles(dataset)
    if dataset.driver.startswith("JP2") and "possibly" in kept and Path(dataset.name).is_file():
        is_small = dataset.height * dataset.width <= MOST_PIXELS_COMPARED
        return is_small and jpeg_2000_is_lossy(Path(dataset.name).read_bytes())
    if codec.startswith("LERC"):
        is_whole = sample_type(dataset.dtypes[0]).kind in "iu"
        default = 0.001 if dataset.driver == "MRF" else 0
        return float(tags.get("MAX_Z_ERROR", default)) > 0.5 * is_whole
    return kept.startswith("LOSSY") if kept else re.search("JPEG|WEBP|JXL", codec) is not None


def _has_lossy_tiles(dataset: Any) -> bool:
    """Each tile of such a database has a codec of its own."""
    import sqlite3

    if not dataset.files or not (path := Path(dataset.files[0])).is_file():
        return False
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
        table = "tiles"
        if dataset.driver == "GPKG":
            tables = [row[0] for row in database.execute("SELECT * FROM gpkg_tile_matrix_set")]
            named = dataset.name.rpartition(":")[2]
            table = (named if named in tables else tables[0]).replace('"', '""')
        query = f'SELECT substr(tile_data, 1, 16) FROM "{table}" LIMIT {_TILES_EXAMINED}'
        heads = database.execute(query)
        return any(head.startswith(b"\xff\xd8") or head.endswith(b"VP8 ") for (head,) in heads)
