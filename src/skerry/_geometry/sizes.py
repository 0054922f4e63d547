"""Areas and volumes in real units: those that the user gives, and those of pixels."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

from skerry import _arguments
from skerry._errors import ArgumentError
from skerry._geometry import crs
from skerry._geometry.placement import Placement, Placements
from skerry._geometry.scale import scale_of
from skerry._geometry.units import METRES, PIXEL_WORDS, QUANTITY, length_unit
from skerry._types import Samples, Shape

_POWER = r"(?:(square|sq|cubic|cu)\.? ?)?(\D+?) ?(?:(?:\^|\*\*)?([23²³]))?"
_POWERS = {"sq": 2, "square": 2, "2": 2, "²": 2, "cu": 3, "cubic": 3, "3": 3, "³": 3}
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
    if not (parts := re.fullmatch(QUANTITY, " ".join(value.casefold().split()))):
        raise ArgumentError(f"{usage}, not {value!r}")
    number, unit = parts[1].replace("_", ""), parts[2]
    amount = float(number)
    if unit in PIXEL_WORDS:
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
    scale = scale_of(shape, placements)
    if scale.globe:
        zones = _zones(scale.parallels(shape), scale.globe)
        return PixelSize(scale.longitude_step * zones, scale.latitude_axis)
    return PixelSize(_content(scale.placement) * scale.factor ** len(shape))


def _content(spacing: Placement) -> float:
    """The area or volume that one step along each axis spans. The axes may be sheared."""
    import numpy as np

    u, v, *w = spacing.vectors
    normal = np.cross(u, v)
    return abs(float(normal @ w[0])) if w else math.hypot(*normal)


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
