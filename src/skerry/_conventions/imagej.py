"""The pixel size and scale in a TIFF's description by ImageJ, or in its words by `tifffile`."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from typing import Any

from skerry._geometry.placement import Placement, in_space
from skerry._geometry.units import METRES, length_unit
from skerry._model.header import Header
from skerry._model.metadata import OVERVIEWS, Extra
from skerry._model.values import Values

SETTINGS = Extra("ImageJ", "ImageJ settings")
ENTRIES = Extra("ImageJ", "metadata in its description")
"""Each is a mapping of what else ImageJ, or `tifffile`, recorded."""

_STRAIGHT_LINE = 0
_OF_SHAPE = {"ImageJ", "images", "channels", "slices", "frames", "hyperstack", "order"}
_OF_SHAPE |= {"shape", "axes", "truncated"}
_OF_SPACING = {"unit", "yunit", "zunit", "spacing", "xorigin", "yorigin", "zorigin"}
_DEFAULTS = ("mode", "grayscale"), ("mode", "gray"), ("loop", False)


def _positive(value: object) -> float | None:
    is_number = isinstance(value, int | float) and 0 < abs(value) < math.inf
    return abs(float(value)) if is_number else None  # type: ignore[arg-type]


def _unescaped(text: object) -> str:
    """ImageJ writes a character beyond ASCII as Java does."""
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda found: chr(int(found[1], 16)), str(text))


def read_spacing(
    entries: Mapping[str, Any], resolution: tuple[float, float] | None, unit: str | None
) -> Placement | None:
    """Along z, y and x. The resolution tags give pixels to the unit, of columns and then rows.

    ImageJ leaves out a spacing of 1 between planes. Their distance is unknown if it is given as 0,
    or if only the tags name a unit, as they do for a DPI.
    """
    stated = length_unit(_unescaped(entries.get("unit")))
    has_depth = entries.get("spacing", int(bool(stated or not unit))) != 0
    unit, (across, down) = stated or unit, resolution or (1, 1)
    steps = [_positive(entries.get("spacing")) or 1.0, 1 / down, 1 / across]
    for axis, name in enumerate(("zunit", "yunit")):
        if unit and (own := length_unit(_unescaped(entries.get(name)))):
            steps[axis] *= METRES[own] / METRES[unit]
    offsets = [entries.get(f"{axis}origin", 0) for axis in "zyx"]  # In pixels.
    origin = None
    if any(offsets) and all(isinstance(offset, int | float) for offset in offsets):
        z, y, x = (0.0 - offset * step for offset, step in zip(offsets, steps, strict=True))
        origin = x, y, z
    if not (unit or origin or set(steps) != {1}):
        return None
    return in_space((steps[0] * has_depth, *steps[1:]), unit, origin)


def with_calibration(values: Values, entries: Mapping[str, Any]) -> Values:
    """The values with ImageJ's calibration as their scale, if that is a straight line."""
    offset, scale = entries.get("c0"), entries.get("c1")
    if entries.get("cf") != _STRAIGHT_LINE or not _positive(scale):
        return values
    if offset != 0 and not _positive(offset):
        return values
    units = _unescaped(entries.get("vunit", "")).replace("Gray Value", "")
    return values._replace(scale=float(scale), offset=float(offset), units=units or None)  # type: ignore[arg-type]


def other_entries(entries: Mapping[str, Any], has_spacing: bool) -> dict[str, Any]:
    known = _OF_SHAPE | _OF_SPACING if has_spacing else _OF_SHAPE
    pairs = (pair for pair in entries.items() if pair not in _DEFAULTS)
    return {name: value for name, value in pairs if name not in known}


def is_needed(header: Header) -> bool:
    """Whether an output has something that only such a description can say."""
    metadata = header.metadata
    return bool(
        len(header.axes) == 3 or header.placements.space or metadata.only(SETTINGS, ENTRIES)
    )


def description(header: Header) -> str:
    """ImageJ's, or `tifffile`'s JSON if there are entries for that, or overviews."""
    metadata, shape, spacing = header.metadata, header.shape, _spacing_entries(header)
    if ENTRIES in metadata or OVERVIEWS in metadata:
        axes = "ZYX"[-len(shape) :] + "S" * len(header.channels)
        own = {"shape": shape + header.channels, "axes": axes}
        return json.dumps({**own, **metadata.get(ENTRIES, metadata.get(SETTINGS, {})), **spacing})
    entries: dict[str, Any] = {"ImageJ": "1.11a", "images": math.prod(shape[:-2])}
    if len(shape) == 3:
        entries["slices"] = shape[0]
    if (values := header.values).is_scaled and header.dtype.char in "BH":
        entries.update(cf=_STRAIGHT_LINE, c0=values.offset, c1=values.scale, vunit="Gray Value")
    entries.update(metadata.get(SETTINGS, {}), **spacing)
    words = ((k, str(v).lower() if isinstance(v, bool) else v) for k, v in entries.items())
    return "".join(f"{name}={value}\n" for name, value in words)


def _spacing_entries(header: Header) -> dict[str, Any]:
    if (space := header.placements.space) is None:
        return {}
    entries: dict[str, Any] = {"unit": space.unit or "pixel"}
    if len(header.axes) == 3:
        entries["spacing"] = float(space.steps[0]) if len(space.steps) == 3 else 0
    for axis, place, step in zip("xyz", space.origin or (), (*space.steps[::-1], 1), strict=False):
        if place:
            entries[f"{axis}origin"] = float(-place / step)
    return entries
