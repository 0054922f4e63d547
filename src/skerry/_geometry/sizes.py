"""Areas and volumes in real units: those that the user gives, and those of pixels."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

from skerry import _arguments
from skerry._errors import ArgumentError
from skerry._geometry import crs
from skerry._geometry.placement import Placement, Placements
from skerry._geometry.units import METRES, length_unit
from skerry._types import Samples, Shape

_QUANTITY = r"\+?((?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*)"
_POWER = r"(?:(square|sq|cubic|cu)\.? ?)?(\D+?) ?(?:(?:\^|\*\*)?([23²³]))?"
_POWERS = {"sq": 2, "square": 2, "2": 2, "²": 2, "cu": 3, "cubic": 3, "3": 3, "³": 3}
_PIXELS = ("", "px", "pixel", "pixels", "vx", "voxel", "voxels")
_LITRES = {"": 1e-3, "d": 1e-4, "c": 1e-5, "m": 1e-6, "u": 1e-9, "μ": 1e-9, "n": 1e-12}
_LITRES |= {"p": 1e-15, "f": 1e-18}
_NAMED = {
    **dict.fromkeys(("ha", "hectare"), (1e4, 2)),
    **dict.fromkeys(("ac", "acre"), (4046.8564224, 2)),
    **{prefix + "l": (size, 3) for prefix, size in _LITRES.items()},
    **{
        prefix + litre: (size, 3)
        for prefix, size in (("", 1e-3), ("milli", 1e-6), ("micro", 1e-9))
        for litre in ("litre", "liter")
    },
    "cc": (1e-6, 3),
}
_KINDS = {2: ("an area", "an image", "5ha or 40mm2"), 3: ("a volume", "a volume", "40mm3 or 2ml")}
_DEFAULT_DPI = (1, 72, 96)  # What programs write when they know nothing of the size.


class Size(NamedTuple):
    amount: float
    """A whole number of pixels, or else square or cubic metres."""
    physical: bool


class PixelSize(NamedTuple):
    """The area of pixels in m², or the volume of voxels in m³."""

    values: Any
    """One float, or an array with a value for each position along `axis`."""
    axis: int | None = None


def parse_size(name: str, value: object, ndim: int | None = None, least: int = 1) -> Size:
    """A number of pixels, at least `least`, or text with a unit that suits `ndim` axes."""
    if not isinstance(value, str):
        return Size(_arguments.integer(name, value, least), False)
    examples = _KINDS[ndim][2] if ndim else "5ha or 40mm3"
    usage = f"{name} must be a whole number of pixels, or have a unit, as {examples}"
    if not (parts := re.fullmatch(_QUANTITY, " ".join(value.casefold().split()))):
        raise ArgumentError(f"{usage}, not {value!r}")
    number, unit = parts[1].replace("_", ""), parts[2]
    amount = float(number)
    if unit in _PIXELS:
        if not amount.is_integer():
            raise ArgumentError(f"{usage}, not {value!r}")
        pixels = int(number) if number.isdecimal() else int(amount)
        return Size(_arguments.integer(name, pixels, least), False)
    if (found := _unit(unit)) is None:
        reason = "has a comma; write 1000.5" if unit[0] == "," else "has no unit that Skerry knows"
        raise ArgumentError(f"{usage}. {value!r} {reason}")
    factor, power = found
    if power == 1:
        raise ArgumentError(f"{usage}. {value!r} is a length")
    if ndim not in (None, power):
        raise ArgumentError(
            f"{name} is {value!r}, {_KINDS[power][0]}, but this is {_KINDS[5 - power][1]}; "
            f"give pixels, or {_KINDS[5 - power][0]} such as {examples}"
        )
    if not math.isfinite(amount * factor) or (least and not amount):
        raise ArgumentError(f"{name} must be finite and above 0, not {value!r}")
    return Size(amount * factor, True)


def _unit(word: str) -> tuple[float, int] | None:
    """The size of a unit in metres to some power, and that power."""
    if named := _NAMED.get(word.removesuffix("s")):
        return named
    parts = re.fullmatch(_POWER, word)
    if not parts or (parts[1] and parts[3]) or not (length := length_unit(parts[2])):
        return None
    power = _POWERS.get(parts[1] or parts[3], 1)
    return METRES[length] ** power, power


def pixel_size(shape: Shape, placements: Placements) -> PixelSize:
    """The true size of pixels, by the first of map, spacing and DPI that gives one.

    A projected map is measured on its own plane, and a geographic one on its ellipsoid.
    """
    georef, spacing, paper = placements
    is_flat = spacing and len(spacing.vectors) < len(shape)
    spacing = None if is_flat else spacing
    metres = METRES.get(length_unit(spacing.unit) or "") if spacing else None
    if spacing and metres and len(shape) == 3:
        return PixelSize(_content(spacing) * metres**3)
    if georef and len(shape) == 2 and (system := crs.system_of(georef.system, georef.geographic)):
        return _on_map(shape, georef, system)
    if spacing and metres:
        return PixelSize(_content(spacing) * metres**2)
    if georef and len(shape) == 3 and georef.geographic:
        raise _no_scale("volumes on a grid of longitudes and latitudes are not measured")
    if (georef or is_flat or paper) and not spacing and len(shape) == 3:
        raise _no_scale("this volume does not say how far apart its planes are")
    if georef:
        raise _no_scale("this mask's map names no coordinate system with a known unit")
    if spacing:
        steps = " × ".join(f"{step:g}" for step in spacing.steps)
        raise _no_scale(f"this mask's spacing ({steps}) has no known unit")
    if dpi := paper and paper.dpi:
        if round(dpi[0]) in _DEFAULT_DPI:
            raise _no_scale(f"this mask has no scale but {dpi[0]:.0f} DPI, a program's default")
        return PixelSize(METRES["inch"] ** 2 / (dpi[0] * dpi[1]))
    raise _no_scale("this mask has no scale: it has no georeferencing and no pixel size")


def _no_scale(reason: str) -> ArgumentError:
    return ArgumentError(f"real sizes need the size of a pixel, but {reason}; use sizes in pixels")


def _content(spacing: Placement) -> float:
    """The area or volume that one step along each axis spans. The axes may be sheared."""
    import numpy as np

    u, v, *w = spacing.vectors
    normal = np.cross(u, v)
    return abs(float(normal @ w[0])) if w else math.hypot(*normal)


def _on_map(shape: Shape, georef: Placement, system: crs.System) -> PixelSize:
    import numpy as np

    a, b, _, d, e, f = (value * system.unit for value in georef.transform)
    area = abs(a * e - b * d)
    if not 0 < area < math.inf:
        raise _no_scale("this mask's map gives its pixels no area")
    if not system.geographic:
        return PixelSize(area)
    if d and e:
        raise _no_scale("this grid of longitudes and latitudes is rotated")
    axis, step = (0, e) if e else (1, d)
    edges = np.clip(f + step * np.arange(shape[axis] + 1), -math.pi / 2, math.pi / 2)
    return PixelSize(area / abs(step) * _zones(edges, system), axis)


def _zones(latitudes: Samples, system: crs.System) -> Samples:
    """The area between each two neighbouring parallels, for one radian of longitude.

    From the equator it is `b²/2 · (s / (1 − e²s²) + atanh(e·s) / e)`, where s is the latitude's
    sine. Each term's difference is taken in closed form, as subtraction fails on small cells.
    """
    import numpy as np

    first, last = latitudes[:-1], latitudes[1:]
    s, t = np.sin(first), np.sin(last)
    rise = np.abs(2 * np.cos((first + last) / 2) * np.sin((last - first) / 2))
    e2 = system.flattening * (2 - system.flattening)
    e = math.sqrt(e2)
    rational = rise * (1 + e2 * s * t) / ((1 - e2 * s * s) * (1 - e2 * t * t))
    logarithmic = np.arctanh(e * rise / (1 - e2 * s * t)) / e if e else rise
    zones: Samples = system.radius**2 * (1 - e2) / 2 * (rational + logarithmic)
    return zones
