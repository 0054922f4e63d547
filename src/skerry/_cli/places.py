"""Places as they are typed: `ROW,COL`, `PLANE,ROW,COL`, a face, or `@X,Y`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import click

from skerry._masks.source import PixelSource
from skerry._types import Place

FORMS = "ROW,COL, PLANE,ROW,COL, a face such as top, or map coordinates as @X,Y"


class Point(NamedTuple):
    """Coordinates in the mask's own system, which name a pixel once the mask is open."""

    coordinates: tuple[float, ...]


TypedPlace: TypeAlias = "Place | Point"


def parse(text: str) -> TypedPlace:
    word = text.strip().lower()
    if word.isalpha():
        return word
    numbers = word.removeprefix("@").replace("−", "-").replace(",", " ").split()
    try:
        if len(numbers) in (2, 3):
            return Point(tuple(map(float, numbers))) if "@" in word else tuple(map(int, numbers))
    except ValueError:
        pass
    raise click.BadParameter(f"{text!r} is not a place; give {FORMS}")


def parse_two(words: Sequence[str]) -> list[TypedPlace]:
    """Two places, however spaces and commas have split their numbers into words."""
    text = " ".join(words)
    numbers = text.replace(",", " ").split()
    if len(numbers) in (4, 6) and all(re.fullmatch(r"[+-]?[\d_]+", x) for x in numbers):
        half = len(numbers) // 2
        words = ",".join(numbers[:half]), ",".join(numbers[half:])
    elif len(words) != 2:
        words = re.sub(r"\s*,\s*", ",", text).split()
    if len(words) != 2:
        raise click.BadParameter(
            f"give two pixels or other places, such as 10,20 30,40 or top bottom, not {text!r}"
        )
    return [parse(word) for word in words]


def resolve(place: TypedPlace, mask: PixelSource) -> Place:
    if not isinstance(place, Point):
        return place
    from skerry._geometry.coordinates import pixel_at

    return pixel_at(place.coordinates, mask.shape, mask.placements)
