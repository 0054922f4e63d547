"""Places as they are typed: `ROW,COL`, `PLANE,ROW,COL`, a face, or `@X,Y`."""

from __future__ import annotations

import re
from collections.abc import Sequence

import click

from skerry._masks.source import PixelSource
from skerry._scanning.places import located, parse_point
from skerry._types import Place
from skerry._words import Context

FORMS = "ROW,COL, PLANE,ROW,COL, a face such as top, or map coordinates as @X,Y"


def parse(text: str) -> Place:
    word = text.strip().lower()
    if word.isalpha() or parse_point(word):
        return word
    numbers = word.replace("−", "-").replace(",", " ").split()
    try:
        if len(numbers) in (2, 3):
            return tuple(map(int, numbers))
    except ValueError:
        pass
    raise click.BadParameter(f"{text!r} is not a place; give {FORMS}")


def parse_two(words: Sequence[str]) -> list[Place]:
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


def resolve(place: Place, mask: PixelSource) -> Place:
    """A place as an answer names it: a point becomes its pixel."""
    found: Place = located(place, mask)
    return found


def describe(place: Place, is_foreground: bool | None, context: Context) -> str:
    """A resolved place, for a person."""
    if isinstance(place, str):
        return f"the {place} face"
    return context.place(tuple(place)) + ("" if is_foreground else ", background")
