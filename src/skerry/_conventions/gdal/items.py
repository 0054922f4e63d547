"""GDAL's metadata of a dataset and its bands, and the XML in which a TIFF holds it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._conventions.gdal import nodata
from skerry._conventions.markup import xml_safe
from skerry._model.axes import View
from skerry._model.header import Header
from skerry._model.metadata import NAN_IS_NODATA, Extra
from skerry._model.values import Values

DATASET_ITEMS = Extra("GDAL", "metadata tags")
BAND_ITEMS = Extra("GDAL", "band descriptions and tags")
"""Each is a tuple of `Item`. Bands are numbered as in the image that was picked."""

_PLANE_ITEMS = Extra("GDAL", "descriptions and tags of the planes")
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
    return xml_safe(ElementTree.tostring(root, "unicode")).encode()


def band_values(
    plain: Sequence[Values],
    items: Iterable[Item],
    nodatas: Sequence[int | float | None],
    dtypes: Sequence[np.dtype[Any]],
) -> list[Values]:
    """The values of each band, with its scale, units and nodata. A later item overrides another."""
    stated = {(item.role, item.band): item.value for item in items}
    found = []
    for band, values in enumerate(plain):
        scale, offset = (nodata.parse(stated.get((role, band), "")) for role in ("scale", "offset"))
        if (scale, offset) != (None, None) and math.isfinite((scale or 0) + (offset or 0)):
            scale = 1 if scale is None else scale
            values = values._replace(scale=float(scale), offset=float(offset or 0))
        if units := stated.get(("unittype", band)):
            values = values._replace(units=units)
        found.append(nodata.with_nodata(values, nodatas[band], dtypes[band]))
    return found


def extras_of(
    items: Iterable[Item], nodatas: Sequence[int | float | None], band_axis: int | None
) -> list[Extra]:
    """What stays true of a dataset, and of the bands in a view, once they are edited."""
    lasting = {
        item._replace(value=""): item
        for item in items
        if item.role in ("", "description")
        and item.domain not in _OF_STORAGE
        and not item.name.startswith(_DERIVED)
    }.values()

    def of_bands(view: View) -> Extra | None:
        bands = view.channels.picked
        if band_axis in view.axes:
            return _PLANE_ITEMS if any(item.band is not None for item in lasting) else None
        own = tuple(i._replace(band=bands.index(i.band)) for i in lasting if i.band in bands)
        return BAND_ITEMS.of(own) if own else None

    return [
        NAN_IS_NODATA.by_view(lambda view: math.isnan(nodatas[view.channels.picked[0]] or 0)),
        DATASET_ITEMS.by_view(lambda view: tuple(item for item in lasting if item.band is None)),
        BAND_ITEMS.of(None, of_bands),
    ]


def items_of(header: Header) -> list[Item]:
    """All that is to be written of an output."""
    values, metadata = header.values, header.metadata
    items = [*metadata.get(DATASET_ITEMS, ()), *metadata.get(BAND_ITEMS, ())]
    for band in range(values.colours):
        if values.is_scaled:
            items += of_role("offset", values.offset, band), of_role("scale", values.scale, band)
        if values.units:
            items.append(of_role("unittype", values.units, band))
    return items
