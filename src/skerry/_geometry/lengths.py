"""Lengths as users give them: a number of pixels, or text with a unit. Also `unit=`."""

from __future__ import annotations

import math
import numbers
import re
from typing import NamedTuple

from skerry._errors import ArgumentError, ArgumentTypeError
from skerry._geometry.units import METRES, PIXEL_WORDS, QUANTITY, length_unit

PIXELS = "px"
"""The unit of lengths that are counted in pixels, as squares of side 1."""
ROUNDING = 1e-6
"""The share by which a length may pass a limit and still meet it. Files keep steps as float32."""

_SYMBOLS = {"um": "µm", "angstrom": "Å", "inch": "in"}


class GivenLength(NamedTuple):
    """A length that was given as an argument."""

    name: str
    """The argument, for messages."""
    amount: float
    unit: str
    """A key of `METRES`, or `PIXELS`."""

    def __str__(self) -> str:
        return length_text(self.amount, self.unit, digits=12)


def parse_length(name: str, value: object, *, positive: bool = False) -> GivenLength:
    """A number of pixels, or text such as `"15m"`. It may be 0 unless it must be `positive`."""
    flag = f"{name} (--{name.replace('_', '-')})"
    usage = f"{flag} must be a number of pixels, or a length with its unit, as 15m or 2mm"
    unit: str | None = PIXELS
    if isinstance(value, str):
        if not (parts := re.fullmatch(QUANTITY, " ".join(value.casefold().split()))):
            raise ArgumentError(f"{usage}, not {value!r}")
        amount = float(parts[1].replace("_", ""))
        if (unit := _unit(parts[2])) is None:
            has = "a comma; write 1000.5" if parts[2][0] == "," else "no unit of length"
            raise ArgumentError(f"{usage}. {value!r} has {has}")
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            amount = float(value)
        except OverflowError:
            amount = math.inf
    else:
        raise ArgumentTypeError(f"{usage}, not {value!r}")
    if not 0 <= amount < math.inf or (positive and not amount):
        least = "above 0" if positive else "at least 0"
        raise ArgumentError(f"{flag} must be finite and {least}, not {value!r}")
    return GivenLength(name, amount, unit or PIXELS)


def parse_unit(value: object) -> str | None:
    """`unit=` as a key of `METRES` or as `PIXELS`; None if it was not given."""
    if value is None:
        return None
    if isinstance(value, str) and value.strip() and (unit := _unit(value.strip().casefold())):
        return unit
    error = ArgumentError if isinstance(value, str) else ArgumentTypeError
    raise error(f"unit (--unit) must be one of {PIXELS}, {', '.join(METRES)}, not {value!r}")


def _unit(word: str) -> str | None:
    return PIXELS if word in PIXEL_WORDS else length_unit(word)


def size_unit(unit: str | None) -> str:
    """The unit whose square or cube `size` is in, given a parsed `unit=`."""
    return "m" if unit is None or unit == PIXELS else unit


def unit_symbol(unit: str, power: int = 1) -> str:
    """A unit for a person: `µm`, or with a power `mm³`. JSON has the unit itself."""
    return _SYMBOLS.get(unit, unit) + {2: "²", 3: "³"}.get(power, "")


def length_text(amount: float, unit: str, digits: int = 4) -> str:
    """A length for a person, as `1.6 mm` or `12,345 px`."""
    if amount == math.inf:
        return "infinite"
    whole = amount >= 10 ** (digits - 1)
    return (
        f"{amount:,.0f} {unit_symbol(unit)}"
        if whole
        else f"{amount:,.{digits}g} {unit_symbol(unit)}"
    )
