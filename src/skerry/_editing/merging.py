"""Giving each removed component the class of its largest neighbour, or of one further along.

A component's *rank* is one integer that orders by area, then by earlier first pixel, and from
which its number can be read back.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from skerry._editing.criteria import Survivors
from skerry._editing.rewriting import Choose
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._kernels.runs import best_neighbours
from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Labelling, Part
from skerry._scanning.runner import Runner
from skerry._scanning.slabs import Slab, Visited, visit_between, visit_strip
from skerry._scanning.table import AREA
from skerry._types import Bools, Ints


class _Pieces(NamedTuple):
    """What is known of the pieces of one part."""

    numbers: Ints
    values: Ints
    stays: Bools


def merge_tasks(
    mask: PixelSource, labelling: Labelling, selection: Survivors, runner: Runner
) -> tuple[list[Choose], int]:
    """For each strip the pieces that change, and their classes; and how many cannot merge."""
    count, adjacency = labelling.components, selection.filter.columns.adjacency
    bits, visit = count.bit_length(), partial(_best_neighbours, adjacency, mask.shape[-1])
    values, best = np.zeros((2, count + 1), np.int64)
    stays, numbers = np.zeros(count + 1, np.bool_), []

    def number(ranks: Ints) -> Ints:
        return -ranks & (1 << bits) - 1

    def strips() -> Generator[Visited, None, None]:
        task = partial(_survey, selection, visit, bits)
        for visited, parts in labelling.revisit(mask, runner, task, "Merging"):
            numbers.append([pieces.numbers for pieces in parts])
            for pieces in parts:
                values[pieces.numbers], stays[pieces.numbers] = pieces.values, pieces.stays
            yield visited

    for ranks, neighbours in visit_between(visit, strips(), adjacency.periodic[0]):
        np.maximum.at(best, number(ranks), neighbours)

    targets = _chain_ends(number(best), stays)
    merges, values = ~stays & (targets > 0), values[targets]
    tasks: list[Choose] = [
        partial(_merged, [(merges[own], values[own]) for own in strip]) for strip in numbers
    ]
    return tasks, int(np.count_nonzero(targets[1:] == 0))


def _survey(
    selection: Survivors, visit: Callable[[Slab], object], bits: int, parts: Iterable[Part]
) -> tuple[Visited, list[_Pieces]]:
    """Visit a strip's slabs, with ranks as their keys."""
    found, columns = [], selection.filter.columns

    def ranked(part: Part) -> Slab:
        table = part.table(columns)
        if int(table[:, AREA].max(initial=0)) >> 63 - bits:
            raise ArgumentError("this mask has too many components to merge; sieve it in parts")
        values = table[:, columns.value].copy()
        found.append(_Pieces(part.numbers, values, selection.stays(part, table)))
        return Slab.of_part(part, (table[:, AREA] << bits) - part.numbers)

    return visit_strip(visit, map(ranked, parts)), found


def _best_neighbours(adjacency: Adjacency, width: int, slab: Slab) -> tuple[Ints, Ints]:
    """The ranks in a slab, and the greatest other one that each touches there, or 0."""
    best, labels = np.zeros(len(slab.keys), np.int64), slab.run_labels()
    period = width if "x" in adjacency.wrap else -1
    for pairs, (back, up) in slab.neighbouring_lines(adjacency) if len(best) else ():
        slack = int(back + abs(up) < adjacency.reach)
        best_neighbours(slab.offsets, slab.spans, labels, pairs, slack, period, slab.keys, best)
    return slab.keys, best


def _chain_ends(following: Ints, stays: Bools) -> Ints:
    """For each number, the first that stays on the way through `following`, or else 0."""
    ends = np.where(stays, np.arange(len(stays)), following)
    waiting = np.flatnonzero(~stays[ends] & (ends > 0))
    while True:
        ends[waiting] = ends[ends[waiting]]
        arrived = stays[ends[waiting]]
        waiting = waiting[~arrived]
        if not arrived.any():  # The rest go round in circles.
            break
    ends[waiting] = 0
    return ends


def _merged(
    changes: list[tuple[Bools, Ints]], parts: Iterable[Part]
) -> Iterator[tuple[Part, Bools, Ints]]:
    return ((part, *change) for part, change in zip(parts, changes, strict=True))
