"""The pixel size, position and names in OME-XML (schema 2016-06)."""

from __future__ import annotations

import math
from typing import Any, NamedTuple
from xml.etree import ElementTree

from skerry._conventions.markup import xml_safe
from skerry._geometry.placement import Placement, in_space
from skerry._geometry.units import METRES, length_unit
from skerry._model.header import Header
from skerry._model.metadata import Extra
from skerry._model.numerals import parse_number

NAMES = Extra("OME", "OME names")
"""The name of the image and that of its channel. Either may be None."""
OTHER_METADATA = Extra("OME", "other OME metadata")

_SYMBOLS = {"um": "µm", "angstrom": "Å", "inch": "in"}
_NO_UNIT = "pixel"
_KEPT = {
    "OME": None,
    "Image": {"ID", "Name"},
    "Description": None,
    "Pixels": None,
    "Channel": {"ID", "Name", "SamplesPerPixel"},
    "LightPath": None,
    "TiffData": None,
    "UUID": None,
    "Plane": {"TheC", "TheT", "TheZ", *(f"Position{a}{u}" for a in "XYZ" for u in ("", "Unit"))},
}
"""The elements that an output has again, and their attributes if it has only some."""


class OmeImage(NamedTuple):
    """What OME-XML says of one of its images."""

    space: Placement | None = None
    """Along z, y and x."""
    name: str | None = None
    channels: tuple[str | None, ...] = ()
    description: str | None = None
    has_more: bool = False
    """The XML says more than an output would."""


def read_ome(xml: str, series: int) -> OmeImage:
    """One of the images. XML that is not well formed is only a description."""
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        return OmeImage(description=xml)
    images = root.findall("{*}Image")
    if series >= len(images) or (pixels := images[series].find("{*}Pixels")) is None:
        return OmeImage()
    name = images[series].get("Name")
    return OmeImage(
        _spacing(pixels),
        None if name == "Image0" else name,
        tuple(channel.get("Name") for channel in pixels.findall("{*}Channel")),
        images[series].findtext("{*}Description"),
        not all(map(_is_kept, root.iter())),
    )


class OmeClaims(NamedTuple):
    """What OME-XML says of where its pixels are, to be checked before anything is allocated."""

    planes: int = 0
    """The most that any of its counts calls for."""
    pixels: int = 0
    """Of all its planes together."""
    files: frozenset[str] = frozenset()
    companion: str | None = None
    """The file that has the metadata, if this XML only names it."""


def claims_of(xml: str) -> OmeClaims:
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        return OmeClaims()

    def number(element: ElementTree.Element, name: str) -> float:
        return abs(parse_number(element.get(name, "")) or 1)

    def total(tag: str, *names: str) -> float:
        found = root.iterfind(f".//{{*}}{tag}")
        return sum(math.prod(min(number(each, name), 2**64) for name in names) for each in found)

    counts = [total("Pixels", "SizeZ", "SizeC", "SizeT"), total("TiffData", "PlaneCount")]
    counts.append(total("TiffData", "NumPlanes"))
    for axis in root.iterfind(".//{*}Modulo/*[@End]"):
        span = min(number(axis, "End") + number(axis, "Start"), 2**64)
        counts.append(min(span / min(number(axis, "Step"), 2**64), 2**64))
    files = frozenset(each.attrib["FileName"] for each in root.iterfind(".//{*}UUID[@FileName]"))
    link = root.find("{*}BinaryOnly")
    companion = None if link is None else link.get("MetadataFile")
    pixels = total("Pixels", *(f"Size{axis}" for axis in "XYZCT"))
    return OmeClaims(int(max(counts)), int(pixels), files, companion)


def _is_kept(element: ElementTree.Element) -> bool:
    attributes = _KEPT.get(tag := element.tag.rpartition("}")[2])
    return tag in _KEPT and (attributes is None or element.attrib.keys() <= attributes)


def _spacing(pixels: ElementTree.Element) -> Placement | None:
    unit = length_unit(pixels.get("PhysicalSizeXUnit", "um"))

    def length(element: ElementTree.Element, name: str, default_unit: str | None) -> float | None:
        stated, own = parse_number(element.get(name, "")), element.get(f"{name}Unit", default_unit)
        value = math.nan if stated is None else float(element.attrib[name])
        if unit and (known := length_unit(own)):
            value *= METRES[known] / METRES[unit]
        return value if math.isfinite(value) and bool(unit) == bool(length_unit(own)) else None

    depth, *sides = (length(pixels, f"PhysicalSize{axis}", "um") for axis in "ZYX")
    if not all(side and side > 0 for side in sides):
        return None
    origin = None
    if (plane := pixels.find("{*}Plane[@TheZ='0']")) is not None:
        x, y, z = (length(plane, f"Position{axis}", None) for axis in "XYZ")
        origin = None if x is None or y is None else (x, y, z or 0.0)
    return in_space((abs(depth or 0.0), *(side or 1.0 for side in sides)), unit, origin)


def description(header: Header, text: str | None) -> str:
    """The XML of an output, with some free text."""
    import tifffile

    spacing = header.placements.space
    image, channel = header.metadata.get(NAMES, (None, None))
    stated = {"Name": image, "Description": text}
    entries: dict[str, Any] = {name: value for name, value in stated.items() if value}
    if channel:
        entries["Channel"] = {"Name": channel}
    planes = math.prod(header.shape[:-2])
    if spacing is not None:
        unit = _SYMBOLS.get(spacing.unit or "", spacing.unit or _NO_UNIT)
        for axis, step in zip("XYZ", spacing.steps[::-1], strict=False):
            entries.update({f"PhysicalSize{axis}": float(step), f"PhysicalSize{axis}Unit": unit})
        if spacing.origin:
            x, y, z = map(float, spacing.origin)
            apart = float(spacing.steps[0]) if len(spacing.steps) == 3 else 0.0
            depths = [z + plane * apart for plane in range(planes)]
            places = {"PositionX": [x] * planes, "PositionY": [y] * planes, "PositionZ": depths}
            entries["Plane"] = {**places, **{f"{name}Unit": [unit] * planes for name in places}}
    xml = tifffile.OmeXml(Creator="Skerry")
    xml.addimage(
        header.dtype,
        header.shape + header.channels,
        (planes, 1, 1, header.shape[-2], header.shape[-1], math.prod(header.channels)),
        axes="ZYX"[-len(header.shape) :] + "S" * len(header.channels),
        **entries,
    )
    return xml_safe(xml.tostring(declaration=True)).encode("ascii", "xmlcharrefreplace").decode()
