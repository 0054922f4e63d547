"""The `spacing` option: the size of a pixel as the user states it, in place of the file's."""

from __future__ import annotations

import math
import re

from skerry._errors import ArgumentError, ArgumentTypeError
from skerry._geometry.placement import Placement, Placements, as_vector, in_space
from skerry._geometry.units import METRES, length_unit
from skerry._model.metadata import Metadata
from skerry._model.numerals import parse_number

_USAGE = (
    "spacing (--spacing) must be one length, or one for each axis from the slowest, with a unit, "
    "as '2um' or '5,0.4,0.4mm'"
)


def parse_spacing(text: object) -> tuple[list[float], str]:
    """The steps that are given, and their unit. A step with no unit has the last one's."""
    if not isinstance(text, str):
        raise ArgumentTypeError(f"{_USAGE}, not {text!r}")
    parts = [re.fullmatch(r"\s*(.*?)\s*([^\W\d_]*)\s*", part) for part in re.split("[,x×]", text)]
    given = [(parse_number(part[1]), part[2]) if part else (None, "") for part in parts]
    unit, steps = length_unit(given[-1][1]), []
    for number, word in given:
        own = length_unit(word) if word else unit
        if unit is None or own is None or number is None or number <= 0:
            raise ArgumentError(f"{_USAGE}, not {text!r}")
        steps.append(float(number) if own == unit else number * METRES[own] / METRES[unit])
    assert unit is not None
    return steps, unit


def stated_space(text: str, ndim: int) -> Placement:
    """The placement that a `spacing` option gives a mask of so many axes."""
    steps, unit = parse_spacing(text)
    if len(steps) not in (1, ndim):
        raise ArgumentError(
            f"spacing (--spacing) is {text!r}, but this mask has {ndim} axes; give one length or "
            f"{ndim}, and write decimals with a point"
        )
    return in_space(steps * (ndim // len(steps)), unit)


def with_spacing(metadata: Metadata, stated: Placement) -> Metadata:
    """A file's metadata under the user's spacing. A scan keeps its origin and orientation.

    A map stays only if it agrees, as when the spacing just adds how far apart its planes are.
    """
    georef, own, _ = metadata.placements
    space = stated
    if own is not None and len(own.vectors) == len(stated.vectors):
        factor = METRES[own.unit] / METRES[str(stated.unit)] if own.unit else 1
        origin = own.origin and as_vector([x * factor for x in own.origin])
        space = in_space(stated.steps, stated.unit, origin, own.directions, own.system)
    if georef is not None and not _agrees(georef, stated):
        georef = None
    extras = (extra for extra in metadata.extras if extra.about != "place" or not extra.silent)
    return Metadata(Placements(georef, space), extras)


def _agrees(georef: Placement, stated: Placement) -> bool:
    from skerry._geometry.crs import system_of

    if georef.geographic or not (system := system_of(georef.system, False)):
        return False
    pairs = zip(georef.steps[-2:], stated.steps[-2:], strict=True)
    metres = METRES[str(stated.unit)]
    return all(math.isclose(a * system.unit, b * metres, rel_tol=1e-6) for a, b in pairs)
