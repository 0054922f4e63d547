"""The files that GDAL and ArcGIS keep beside an image, which override what it says itself."""

from __future__ import annotations

import os
import re
import struct
import time
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from skerry._conventions.gdal import nodata
from skerry._conventions.gdal.classes import class_extras
from skerry._conventions.gdal.items import Item, of_role
from skerry._model.failures import decoding
from skerry._model.metadata import Extra, Metadata
from skerry._types import Samples

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_ROLES = "Scale", "Offset", "UnitType", "Description"
_PLACING = "SRS", "GeoTransform", "GCPList", ".//GeodataXform", "Metadata[@domain='RPC']"
_MOST_LISTED = 1000  # In a larger folder GDAL too tries only small letters and capitals.
_SETTLED = 0.05, 2.5
"""Seconds, for fine time stamps and for whole ones. A second change sooner may leave the stamp."""
_ENDINGS = "w", ".msk", ".ovr", ".xml", ".wld", ".tab", ".aux", ".rpb", ".txt"


class Sidecars:
    """Those of a local file, found in any letter case, or none at all. Bands count from 0."""

    def __init__(self, path: Path | None) -> None:
        self.image = path
        self._folder, name = os.path.split(path or "")
        self._listed = _siblings(self._folder) if path else {}
        stem, suffix = os.path.splitext(name)  # noqa: PTH122
        self.mask, self.overviews = self._find(name, ".msk"), self._find(name, ".ovr")
        self.auxiliary = self._find(name, ".aux.xml")
        self._of_transform = self._find(
            stem, f"{suffix[:2]}{suffix[-1:]}w", f"{suffix}w", ".wld", ".tab"
        )
        self._of_place = self._find(stem, ".aux", f"{suffix}.aux", ".rpb", "_rpc.txt")
        self._root = _parsed(self.auxiliary[0]) if self.auxiliary else None

    def _find(self, start: str, *endings: str) -> list[Path]:
        found: list[Path] = []
        for ending in endings if self._listed != {} else ():
            others = [] if self._listed is None else self._listed.get((start + ending).lower())
            if others is not None:
                names = start + ending.lower(), start + ending.upper(), *others
                paths = (f"{self._folder}{os.sep}{name}" for name in names)
                found += map(Path, islice(filter(_is_file, paths), 1))
        return [path for path in found if path != self.image]

    @property
    def files(self) -> tuple[str, ...]:
        groups = self.mask, self.overviews, self.auxiliary, self._of_transform, self._of_place
        return tuple(str(path) for group in groups for path in group)

    def placing(self, has_transform: bool) -> list[Path]:
        """Those that say where the image lies. Its own transform comes before a world file's."""
        root = self._root
        places = root is not None and any(root.find(name) is not None for name in _PLACING)
        return self.auxiliary * places + self._of_transform * (not has_transform) + self._of_place

    def _of_band(self, band: int, name: str) -> list[Element]:
        root = self._root
        return [] if root is None else root.findall(f"PAMRasterBand[@band='{band + 1}']/{name}")

    def nodata(self, band: int) -> int | float | None:
        for element in self._of_band(band, "NoDataValue"):
            if re.fullmatch("[0-9A-Fa-f]{16}", exact := element.get("le_hex_equiv", "")):
                return float(struct.unpack("<d", bytes.fromhex(exact))[0])
            return nodata.parse(element.text or "")
        return None

    def palette(self, band: int) -> Samples | None:
        entries = self._of_band(band, "ColorTable/Entry")
        colours = [[int(e.get(f"c{i}", 255 * (i == 4))) for i in range(1, 5)] for e in entries]
        return np.clip(colours, 0, 255).astype(np.uint8) if colours else None

    def classes(self) -> list[Extra]:
        """The names of each band's classes, and its tables."""
        return class_extras(self._root.findall("PAMRasterBand") if self._root is not None else [])

    def items(self) -> list[Item]:
        if self._root is None:
            return []
        items = _items(self._root, None)
        for element in self._root.findall("PAMRasterBand[@band]"):
            band = int(element.attrib["band"]) - 1
            stated = ((role.lower(), element.findtext(role)) for role in _ROLES)
            items += _items(element, band) + [of_role(*pair, band) for pair in stated if pair[1]]
        return items


def unread_place(beside: list[Path]) -> Metadata:
    """What is known without rasterio: that an output will lack something."""
    return Metadata(extras=[Extra("GDAL", f"georeferencing in {beside[0].name}")])


def _is_file(path: str) -> bool:
    return os.access(path, os.F_OK) and os.path.isfile(path)  # noqa: PTH113


def _siblings(folder: str) -> dict[str, list[str]] | None:
    """What may be sidecars in a folder, by their small letters, or None if it is not listed.

    Many images of one folder share a listing, while its time stamp stays and for a second at most.
    """
    try:
        status = os.stat(folder)  # noqa: PTH116
        if time.time() - status.st_mtime < _SETTLED[status.st_mtime_ns % 10**9 == 0]:
            return _listing.__wrapped__(folder, ())
        return _listing(folder, (status.st_ino, status.st_ctime_ns, int(time.monotonic())))
    except OSError:
        return None


@lru_cache(maxsize=4)
def _listing(folder: str, version: tuple[int, ...]) -> dict[str, list[str]] | None:
    with os.scandir(folder) as entries:
        names = [entry.name for entry in islice(entries, _MOST_LISTED + 1)]
    if len(names) > _MOST_LISTED:
        return None
    found: dict[str, list[str]] = {}
    for name in sorted(names):
        if name.lower().endswith(_ENDINGS):
            found.setdefault(name.lower(), []).append(name)
    return found


def _items(parent: Element, band: int | None) -> list[Item]:
    return [
        Item(item.attrib["key"], item.text or "", band, domain=group.get("domain", ""))
        for group in parent.findall("Metadata")
        for item in group.findall("MDI[@key]")
    ]


def _parsed(path: Path) -> Element | None:
    from xml.etree import ElementTree

    with decoding(str(path), "sidecar file"):
        text = path.read_text("utf-8-sig", "replace").strip()
        return ElementTree.fromstring(text) if text else None
