"""The files that GDAL and ArcGIS keep beside an image, which override what it says itself."""

from __future__ import annotations

import os
import re
import struct
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from skerry._formats.decoding import decoding
from skerry._formats.gdal import nodata
from skerry._formats.gdal.items import Item, of_role
from skerry._model.metadata import Metadata
from skerry._types import Samples

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_ROLES = "Scale", "Offset", "UnitType", "Description"
_PLACING = "SRS", "GeoTransform", "GCPList", ".//GeodataXform", "Metadata[@domain='RPC']"
_TABLES = {"CategoryNames": "category names", "GDALRasterAttributeTable": "attribute table"}


class Sidecars:
    """Those of a local file, or none at all. Bands count from 0."""

    def __init__(self, path: Path | None) -> None:
        self.image, name = path, str(path or "")
        stem, suffix = os.path.splitext(name)  # noqa: PTH122
        self.mask, self.overviews = self._find(name, ".msk"), self._find(name, ".ovr")
        self.auxiliary = self._find(name, ".aux.xml")
        self._of_transform = self._find(
            stem, f"{suffix[:2]}{suffix[-1:]}w", f"{suffix}w", ".wld", ".tab"
        )
        self._of_place = self._find(stem, ".aux", f"{suffix}.aux", ".rpb", "_rpc.txt")
        self._root = _parsed(self.auxiliary[0]) if self.auxiliary else None

    def _find(self, start: str, *endings: str) -> list[Path]:
        """Each is looked for in small letters and in capitals."""
        found = (
            next(filter(os.path.isfile, (start + ending.lower(), start + ending.upper())), None)
            for ending in (endings if self.image else ())
        )
        return [Path(name) for name in found if name and name != str(self.image)]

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

    def tables(self, band: int) -> dict[str, Any]:
        """Entries of `Metadata.native` for what no output holds."""
        return {words: None for name, words in _TABLES.items() if self._of_band(band, name)}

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
    return Metadata(native={f"georeferencing in {beside[0].name}": None})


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
