"""GDAL's metadata of a dataset and its bands, and the XML in which a TIFF holds it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from skerry._errors import ArgumentError
from skerry._formats.gdal import nodata
from skerry._model.metadata import Metadata
from skerry._model.raster import Meaning

DATASET_ITEMS, BAND_ITEMS = "metadata tags", "band descriptions and tags"
"""Keys of `Metadata.native`, each for a tuple of `Item`. Bands are numbered as in the image."""

_OF_STORAGE = {"IMAGE_STRUCTURE", "RPC", "SUBDATASETS", "DERIVED_SUBDATASETS", "TILING_SCHEME"}
_DERIVED = "STATISTICS_", "AREA_OR_POINT", "OVR_RESAMPLING_ALG", "LAYER_TYPE", "TIFFTAG_"


class Item(NamedTuple):
    name: str
    value: str
    band: int | None = None
    """From 0, or None for the dataset."""
    role: str = ""
    """`"scale"`, `"offset"`, `"unittype"` or `"description"`, if it is one of those."""
    domain: str = ""


def of_role(role: str, value: object, band: int) -> Item:
    return Item(role.upper(), str(value), band, role)


def from_xml(text: str) -> list[Item]:
    """GDAL escapes each value twice, and passes over XML that is not well formed."""
    from html import unescape
    from xml.etree import ElementTree

    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError:
        return []
    return [
        Item(
            item.get("name", ""),
            unescape(item.text or ""),
            int(item.attrib["sample"]) if "sample" in item.attrib else None,
            item.get("role", "").lower(),
            item.get("domain", ""),
        )
        for item in root.iter("Item")
    ]


def to_xml(items: Iterable[Item]) -> bytes:
    from html import escape
    from xml.etree import ElementTree

    root = ElementTree.Element("GDALMetadata")
    for name, value, band, role, domain in items:
        attributes = {"name": name, "sample": "" if band is None else str(band)}
        attributes.update(role=role, domain=domain)
        stated = {key: text for key, text in attributes.items() if text}
        ElementTree.SubElement(root, "Item", stated).text = escape(value, quote=False)
    return ElementTree.tostring(root, "unicode").encode()


def _stated(items: Sequence[Item], role: str, band: int) -> str:
    """A later item overrides an earlier."""
    return next((i.value for i in reversed(items) if (i.role, i.band) == (role, band)), "")


def with_scale(meaning: Meaning, items: Sequence[Item], band: int) -> Meaning:
    scale, offset = (nodata.parse(_stated(items, role, band)) for role in ("scale", "offset"))
    if not all(math.isfinite(number or 0) for number in (scale, offset)):
        return meaning
    return meaning._replace(scale=float(1 if scale is None else scale), offset=float(offset or 0))


def require_alike(name: str, items: Sequence[Item], nodatas: Sequence[object]) -> None:
    """Bands are one volume only if a stored value means the same in each."""
    scales = [with_scale(Meaning(), items, band) for band in range(len(nodatas))]
    for aspect, values in ("nodata", nodatas), ("scale or offset", scales):
        if len(set(map(str, values))) > 1:
            raise ArgumentError(
                f"{name} is not one volume, as its bands differ in {aspect}; choose one with band "
                "(--band)"
            )


def with_items(
    metadata: Metadata, items: Sequence[Item], bands: Sequence[int], as_planes: bool = False
) -> Metadata:
    """Add the units, and what stays true of the dataset and of these bands once they are edited."""
    lasting = {
        item._replace(value=""): item
        for item in items
        if item.role in ("", "description")
        and item.domain not in _OF_STORAGE
        and not item.name.startswith(_DERIVED)
    }.values()
    groups: dict[str, Any] = {
        DATASET_ITEMS: tuple(item for item in lasting if item.band is None),
        BAND_ITEMS: tuple(i._replace(band=bands.index(i.band)) for i in lasting if i.band in bands),
    }
    native = {**metadata.native, **{name: group for name, group in groups.items() if group}}
    if as_planes and any(item.band is not None for item in lasting):
        native.pop(BAND_ITEMS, None)
        native["descriptions and tags of the planes"] = None
    return metadata._replace(units=_stated(items, "unittype", bands[0]) or None, native=native)


def items_of(meaning: Meaning, metadata: Metadata) -> list[Item]:
    """All that is to be written."""
    items = [*metadata.native.get(DATASET_ITEMS, ()), *metadata.native.get(BAND_ITEMS, ())]
    for band in range(meaning.colours):
        if (meaning.scale, meaning.offset) != (1, 0):
            items += of_role("offset", meaning.offset, band), of_role("scale", meaning.scale, band)
        if metadata.units:
            items.append(of_role("unittype", metadata.units, band))
    return items
