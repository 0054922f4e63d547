"""The order of a folder's slices, from the numbers in their names, and signs that it is wrong."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from pathlib import PurePath

from skerry._model.failures import listing

_DIGITS = re.compile(r"([0-9]{1,99})")
_NUMBER = re.compile(r"(-?[0-9]{1,99}(?:\.[0-9]{1,99})?)")


def in_order(names: Sequence[str]) -> list[str]:
    """In natural order, with 2 before 10. Positions, such as -0.5 and 0.25, go by their values."""
    natural = sorted(names, key=_natural)
    if positions := _positions(names):
        by_position = sorted(natural, key=positions.__getitem__)
        is_signed = min(positions.values()) < 0
        if is_signed or _is_even([positions[name] for name in by_position]):
            return by_position
    return natural


def _natural(name: str) -> tuple[list[int | str], str]:
    parts = _DIGITS.split(PurePath(name).stem.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def _positions(names: Sequence[str]) -> dict[str, Fraction]:
    """The signed or decimal number in each name, if the names differ in nothing else."""
    parts = [_NUMBER.split(name) for name in names]
    if len({tuple(part[::2]) for part in parts}) != 1:
        return {}
    varying = [column for column in zip(*parts, strict=True) if len(set(column)) > 1]
    if len(varying) != 1:
        return {}
    sign = -1 if all(text[0] == "-" for text in varying[0]) else 1  # Then it is a hyphen.
    return {name: sign * Fraction(text) for name, text in zip(names, varying[0], strict=True)}


def _is_even(positions: Sequence[Fraction]) -> bool:
    """Whether the steps are alike, but for rounding."""
    steps = [after - before for before, after in pairwise(positions)]
    return max(steps) < 2 * min(steps)


def repeated(names: Sequence[str]) -> tuple[str, str] | None:
    """Two names for one place: in two formats, or in two series that have the same numbers."""
    for before, after in pairwise(names):
        if PurePath(before).stem == PurePath(after).stem:
            return before, after
    series: dict[tuple[str, ...], dict[tuple[str, ...], str]] = {}
    for name in names:
        parts = _DIGITS.split(name)
        series.setdefault(tuple(parts[::2]), {})[tuple(parts[1::2])] = name
    if len(series) == 1 or _positions(names):
        return None
    first, second = sorted(series.values(), key=len, reverse=True)[:2]
    shared = [numbers for numbers in first if numbers in second]
    return (first[shared[0]], second[shared[0]]) if len(shared) > 1 else None


def irregularity(names: Sequence[str]) -> str | None:
    """A warning for names, in order, that may not be one whole series."""
    if positions := _positions(names):
        for before, after in pairwise(names):
            if positions[before] > positions[after]:
                return f"{before} was read before {after}; if that is wrong, number them 1, 2, 3"
        return _jump(names, [(positions[name],) for name in names])
    patterns = [tuple(_DIGITS.split(name)[::2]) for name in names]
    usual, count = Counter(patterns).most_common(1)[0]
    if count == len(names):
        numbers = [tuple(map(Fraction, _DIGITS.findall(name))) for name in names]
        return _two_counts(names, numbers) or _jump(names, numbers)
    odd = [name for name, pattern in zip(names, patterns, strict=True) if pattern != usual]
    if count > 2 * len(odd):
        return f"{listing(odd)} was read as a slice, though it is not named as the others are"
    return None


def _two_counts(names: Sequence[str], numbers: Sequence[tuple[Fraction, ...]]) -> str | None:
    """As where each plane has several channels, or each time several planes."""
    counts = [len(set(column)) for column in zip(*numbers, strict=True)]
    if math.prod(counts) != len(names) or max(counts, default=1) == len(names):
        return None
    return (
        f"its names count along two axes ({listing(names[:3])}, ...), and all were read as slices; "
        "if some are other channels or times, move them away"
    )


def _jump(names: Sequence[str], numbers: Sequence[tuple[Fraction, ...]]) -> str | None:
    steps = [tuple(map(Fraction.__sub__, after, before)) for before, after in pairwise(numbers)]
    for usual, times in Counter(steps).most_common(1):
        if 0.75 * len(steps) <= times < len(steps):
            gap = next(place for place, step in enumerate(steps) if step != usual)
            return f"its numbers jump from {names[gap]} to {names[gap + 1]}; is a slice missing?"
    return None
