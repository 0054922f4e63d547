"""The pixel size in a description by ImageJ, or in the same words by `tifffile`."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from skerry._geometry.placement import Placement, in_space
from skerry._geometry.units import METRES, length_unit
from skerry._model.metadata import Metadata

if TYPE_CHECKING:
    from skerry._model.writer import Layout

SETTINGS, ENTRIES = "ImageJ settings", "metadata in its description"
"""Keys of `Metadata.native`, for what else ImageJ or `tifffile` recorded."""
PIXEL_SIZE, PLANE_SPACING = "pixel size", "_spacing within a plane"
"""Keys of `Metadata.native`, where a spacing lacks an axis. The second has what is known."""

_OF_SHAPE = {"ImageJ", "images", "channels", "slices", "frames", "hyperstack", "order"}
_OF_SHAPE |= {"shape", "axes", "truncated"}
_OF_SPACING = {"unit", "yunit", "zunit", "spacing", "xorigin", "yorigin", "zorigin"}
_DEFAULTS = ("mode", "grayscale"), ("mode", "gray"), ("loop", False)


def _positive(value: object) -> float | None:
    is_number = isinstance(value, int | float) and 0 < abs(value) < math.inf
    return abs(float(value)) if is_number else None  # type: ignore[arg-type]


def read_spacing(
    entries: Mapping[str, Any], resolution: tuple[float, float] | None, unit: str | None
) -> Placement | None:
    """Along z, y and x. The resolution tags give pixels to the unit, of columns and then rows."""
    unit = length_unit(entries.get("unit")) or unit
    across, down = resolution or (1, 1)
    steps = [_positive(entries.get("spacing")) or 1.0, 1 / down, 1 / across]
    for axis, name in enumerate(("zunit", "yunit")):
        if unit and (own := length_unit(entries.get(name))):
            steps[axis] *= METRES[own] / METRES[unit]
    offsets = [entries.get(f"{axis}origin", 0) for axis in "zyx"]  # In pixels.
    origin = None
    if any(offsets) and all(isinstance(offset, int | float) for offset in offsets):
        z, y, x = (0.0 - offset * step for offset, step in zip(offsets, steps, strict=True))
        origin = x, y, z
    return in_space(tuple(steps), unit, origin) if unit or origin or set(steps) != {1} else None


def other_entries(entries: Mapping[str, Any], has_spacing: bool) -> dict[str, Any]:
    known = _OF_SHAPE | _OF_SPACING if has_spacing else _OF_SHAPE
    pairs = (pair for pair in entries.items() if pair not in _DEFAULTS)
    return {name: value for name, value in pairs if name not in known}


def written_spacing(metadata: Metadata) -> Placement | None:
    """A TIFF can give the size of a volume's pixels and not the distance between its planes."""
    return metadata.spacing or metadata.native.get(PLANE_SPACING)


def is_needed(layout: Layout) -> bool:
    metadata = layout.metadata
    return bool(
        len(layout.shape) == 3 or metadata.spacing or metadata.native.keys() & {SETTINGS, ENTRIES}
    )


def description(layout: Layout) -> str:
    """ImageJ's, unless there are entries that only `tifffile`'s JSON can hold."""
    native, is_volume = layout.metadata.native, len(layout.shape) == 3
    calibration = _calibration(layout.metadata)
    if ENTRIES in native:
        axes = "ZYX"[-len(layout.shape) :] + "S" * len(layout.channels)
        shape = {"shape": layout.shape + layout.channels, "axes": axes}
        return json.dumps({**shape, **native[ENTRIES], **calibration})
    entries: dict[str, Any] = {"ImageJ": "1.11a", "images": layout.shape[0] if is_volume else 1}
    if is_volume:
        entries["slices"] = layout.shape[0]
    entries.update(native.get(SETTINGS, {}), **calibration)
    words = ((k, str(v).lower() if isinstance(v, bool) else v) for k, v in entries.items())
    return "".join(f"{name}={value}\n" for name, value in words)


def _calibration(metadata: Metadata) -> dict[str, Any]:
    if (spacing := written_spacing(metadata)) is None:
        return {}
    entries: dict[str, Any] = {"unit": spacing.unit or "pixel"}
    if len(spacing.steps) == 3:
        entries["spacing"] = float(spacing.steps[0])
    for axis, place, step in zip(
        "xyz", spacing.origin or (), (*spacing.steps[::-1], 1), strict=False
    ):
        if place:
            entries[f"{axis}origin"] = float(-place / step)
    return entries
