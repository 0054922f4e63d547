"""Finding the stored chunks of a sparse array in time that follows their number."""

from __future__ import annotations

import itertools
import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from skerry._chunks.encoded import WORTH_LISTING
from skerry._model.raster import Cell, Grid

Branches: TypeAlias = Callable[[Cell], Sequence[int] | None]
"""Given some first coordinates, the sorted next ones of all stored cells, or None if unknown."""


def branches_of(cells: Iterable[Cell]) -> Branches:
    tree: dict[Cell, list[int]] = {}
    for cell in sorted(cells):
        for depth, place in enumerate(cell):
            if (places := tree.setdefault(cell[:depth], []))[-1:] != [place]:
                places.append(place)
    return lambda first: tree.get(first, ())


def cell_count(grid: Grid) -> int:
    return math.prod(map(len, grid))


def cells_within(grid: Grid, branches: Branches, fewest: int = WORTH_LISTING) -> list[Cell]:
    """The cells of a grid that may be stored, in raster order.

    Where there is no choice, or fewer than `fewest` cells are left, nothing is listed.
    """
    found: list[Cell] = [()]
    for axis, wanted in enumerate(grid):
        if cell_count(grid[axis:]) < fewest:
            rests = list(itertools.product(*grid[axis:]))
            return [first + rest for first in found for rest in rests]
        is_listed = len(wanted) > 1 or fewest <= 1
        found = [
            (*first, place)
            for first in found
            for place in places_within(wanted, branches(first) if is_listed else None)
        ]
    return found


def places_within(wanted: range, listed: Sequence[int] | None) -> Sequence[int]:
    if listed is None:
        return wanted
    return listed[bisect_left(listed, wanted.start) : bisect_left(listed, wanted.stop)]
