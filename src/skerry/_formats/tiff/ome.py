"""The pixel size, position and names in OME-XML (schema 2016-06)."""

from __future__ import annotations

import math
from typing import Any
from xml.etree import ElementTree

import tifffile

from skerry._formats.tiff.directories import DESCRIPTION
from skerry._formats.tiff.imagej import written_spacing
from skerry._geometry.placement import Placement, in_space
from skerry._geometry.units import METRES, length_unit
from skerry._model.metadata import Metadata
from skerry._model.writer import Layout

NAMES = "OME names"
"""A key of `Metadata.native`, for the names of the image and of its channel."""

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


def read_ome(xml: str, series: int, channel: int) -> Metadata:
    """Of one of the images in the XML, with a spacing along z, y and x."""
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        return Metadata(native={DESCRIPTION: xml})
    images = root.findall("{*}Image")
    if series >= len(images) or (pixels := images[series].find("{*}Pixels")) is None:
        return Metadata()
    name, channels = images[series].get("Name"), pixels.findall("{*}Channel")
    names = (
        None if name == "Image0" else name,
        next((c.get("Name") for c in channels[channel:]), None),
    )
    native: dict[str, Any] = {NAMES: names} if any(names) else {}
    if text := images[series].findtext("{*}Description"):
        native[DESCRIPTION] = text
    if not all(map(_is_kept, root.iter())):
        native["other OME metadata"] = None
    return Metadata(spacing=_spacing(pixels), native=native)


def _is_kept(element: ElementTree.Element) -> bool:
    attributes = _KEPT.get(tag := element.tag.rpartition("}")[2])
    return tag in _KEPT and (attributes is None or element.attrib.keys() <= attributes)


def _spacing(pixels: ElementTree.Element) -> Placement | None:
    unit = length_unit(pixels.get("PhysicalSizeXUnit", "um"))

    def length(element: ElementTree.Element, name: str, default_unit: str | None) -> float | None:
        value, own = float(element.get(name, "nan")), element.get(f"{name}Unit", default_unit)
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
    return in_space((abs(depth or math.nan), *(side or 1.0 for side in sides)), unit, origin)


def description(layout: Layout) -> str:
    spacing, native = written_spacing(layout.metadata), layout.metadata.native
    image, channel = native.get(NAMES, (None, None))
    stated = {"Name": image, "Description": native.get(DESCRIPTION)}
    entries: dict[str, Any] = {name: text for name, text in stated.items() if text}
    if channel:
        entries["Channel"] = {"Name": channel}
    planes = math.prod(layout.shape[:-2])
    if spacing is not None:
        unit = _SYMBOLS.get(spacing.unit or "", spacing.unit or _NO_UNIT)
        for axis, step in zip("XYZ", spacing.steps[::-1], strict=False):
            entries.update({f"PhysicalSize{axis}": float(step), f"PhysicalSize{axis}Unit": unit})
        if spacing.origin:
            x, y, z = map(float, spacing.origin)
            depths = [z + plane * float(spacing.steps[0]) for plane in range(planes)]
            places = {"PositionX": [x] * planes, "PositionY": [y] * planes, "PositionZ": depths}
            entries["Plane"] = {**places, **{f"{name}Unit": [unit] * planes for name in places}}
    xml = tifffile.OmeXml(Creator="Skerry")
    xml.addimage(
        layout.dtype,
        layout.shape + layout.channels,
        (planes, 1, 1, layout.shape[-2], layout.shape[-1], math.prod(layout.channels)),
        axes="ZYX"[-len(layout.shape) :] + "S" * len(layout.channels),
        **entries,
    )
    return str(xml.tostring(declaration=True)).encode("ascii", "xmlcharrefreplace").decode()
