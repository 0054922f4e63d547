"""Units of length, and how files and people spell them."""

from __future__ import annotations

METRES = {
    "pm": 1e-12,
    "angstrom": 1e-10,
    "nm": 1e-9,
    "um": 1e-6,
    "mm": 1e-3,
    "cm": 1e-2,
    "dm": 0.1,
    "m": 1.0,
    "km": 1e3,
    "inch": 0.0254,
    "ft": 0.3048,
    "yd": 0.9144,
    "mi": 1609.344,
}
"""The length of each unit."""
PIXEL_WORDS = ("", "px", "pixel", "pixels", "vx", "voxel", "voxels")
"""What may follow a number of pixels."""
QUANTITY = r"\+?((?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*)"
"""The pattern of a number and its unit, in lower case."""

_PREFIXES = {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "centi": "c", "deci": "d"}
_SPELLINGS = {
    **{
        prefix + metre: letter + "m"
        for prefix, letter in {**_PREFIXES, "": "", "kilo": "k"}.items()
        for metre in ("metre", "meter")
    },
    **{unit: unit for unit in METRES},
    **dict.fromkeys(("μm", "micron", "\\u00b5m"), "um"),  # The last is as ImageJ escapes it.
    **dict.fromkeys(("å", "ångström"), "angstrom"),
    **dict.fromkeys(("in", "inches"), "inch"),
    **dict.fromkeys(("foot", "feet"), "ft"),
    "yard": "yd",
    "mile": "mi",
}


def fitting_unit(size: float, power: int) -> str:
    """The longest common unit of which a size in m² or m³ is at least one square or cube."""
    return next((unit for unit in ("km", "m", "mm", "um") if size >= METRES[unit] ** power), "nm")


def length_unit(spelling: object) -> str | None:
    """The key of `METRES` for a unit as files and people spell it, or None if it is no length."""
    word = str(spelling).strip().casefold()
    return _SPELLINGS.get(word) or (_SPELLINGS.get(word[:-1]) if word[3:].endswith("s") else None)
