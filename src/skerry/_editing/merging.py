"""Giving each removed component the class of its largest neighbour, or of one further along.

A component's *rank* is one integer that orders by area, then by earlier first pixel, and from
which its number can be read back.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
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
from skerry._scanning.table import AREA
from skerry._types import Bools, Ints, Samples


class _Lines(NamedTuple):
    """The runs of some whole layers, and the rank of each label."""

    offsets: Ints
    spans: Ints
    labels: Samples
    ranks: Ints

    def layer(self, start: int, stop: int) -> _Lines:
        """Some lines, with a label for each run."""
        runs = slice(self.offsets[start], self.offsets[stop])
        ranks = self.ranks[self.labels[runs]]
        offsets, labels = self.offsets[start : stop + 1] - runs.start, np.arange(len(ranks))
        return _Lines(offsets, self.spans[runs].copy(), labels.astype(np.int32), ranks)

    def followed_by(self, other: _Lines) -> _Lines:
        return _Lines(
            np.concatenate((self.offsets, other.offsets[1:] + len(self.spans))),
            np.concatenate((self.spans, other.spans)),
            np.concatenate((self.labels, other.labels + len(self.ranks))),
            np.concatenate((self.ranks, other.ranks)),
        )


class _Survey(NamedTuple):
    """What is known of the pieces of one part."""

    numbers: Ints
    values: Ints
    stays: Bools
    best: Ints
    """The rank of each one's largest neighbour in the part, or 0."""
    first: _Lines
    last: _Lines


class _Neighbours(NamedTuple):
    adjacency: Adjacency
    layer_lines: int
    width: int

    def best(self, lines: _Lines) -> Ints:
        """The greatest rank that each label touches."""
        best = np.zeros(len(lines.ranks), np.int64)
        period = self.width if "x" in self.adjacency.wrap else -1
        for pairs, slack in self._pairs(len(lines.offsets) - 1) if len(best) else ():
            best_neighbours(*lines[:3], pairs, slack, period, lines.ranks, best)
        return best

    def _pairs(self, count: int) -> Iterator[tuple[Ints, int]]:
        """Neighbouring lines, and whether their runs touch end to end too."""
        lines, height, adjacency = np.arange(count), self.layer_lines, self.adjacency
        layers, rows = np.divmod(lines, height)
        wraps = adjacency.ndim == 3 and "y" in adjacency.wrap
        for forward, down in (0, 0), (0, 1), (1, -1), (1, 0), (1, 1):
            if (axes := forward + abs(down)) <= adjacency.reach:
                beside = (rows + down) % height if wraps else rows + down
                others = (layers + forward) * height + beside
                real = (beside >= 0) & (beside < height) & (others < count)
                yield np.column_stack((lines[real], others[real])), int(axes < adjacency.reach)


def merge_tasks(
    mask: PixelSource, labelling: Labelling, selection: Survivors, runner: Runner
) -> tuple[list[Choose], int]:
    """For each strip the pieces that change, and their classes; and how many cannot merge."""
    count, adjacency = labelling.components, selection.filter.columns.adjacency
    neighbours = _Neighbours(adjacency, mask.shape[1] if adjacency.ndim == 3 else 1, mask.shape[-1])
    bits = count.bit_length()
    task = partial(_survey, selection, neighbours, bits)
    values, best = np.zeros((2, count + 1), np.int64)
    stays, numbers = np.zeros(count + 1, np.bool_), []

    def number(ranks: Ints) -> Ints:
        return -ranks & (1 << bits) - 1

    def across(upper: _Lines, lower: _Lines) -> None:
        both = upper.followed_by(lower)
        np.maximum.at(best, number(both.ranks), neighbours.best(both))

    first = last = None
    for surveys in labelling.revisit(mask, runner, task, "Merging"):
        numbers.append([survey.numbers for survey in surveys])
        for survey in surveys:
            values[survey.numbers], stays[survey.numbers] = survey.values, survey.stays
            np.maximum.at(best, survey.numbers, survey.best)
            if last is not None:
                across(last, survey.first)
            first, last = first or survey.first, survey.last
    if first and last and adjacency.periodic[0]:
        across(last, first)

    targets = _chain_ends(number(best), stays)
    merges, values = ~stays & (targets > 0), values[targets]
    tasks: list[Choose] = [
        partial(_merged, [(merges[own], values[own]) for own in strip]) for strip in numbers
    ]
    return tasks, int(np.count_nonzero(targets[1:] == 0))


def _survey(
    selection: Survivors, neighbours: _Neighbours, bits: int, parts: Iterable[Part]
) -> list[_Survey]:
    surveys, columns, height = [], selection.filter.columns, neighbours.layer_lines
    for part in parts:
        runs, table = part.runs, part.table(columns)
        if int(table[:, AREA].max(initial=0)) >> 63 - bits:
            raise ArgumentError("this mask has too many components to merge; sieve it in parts")
        lines = _Lines(
            runs.offsets, runs.spans, runs.labels, (table[:, AREA] << bits) - part.numbers
        )
        count = len(lines.offsets) - 1
        ends = lines.layer(0, height), lines.layer(count - height, count)
        # The layers of a repeated block touch each other as two of them do.
        best = neighbours.best(lines if runs.block.repeat == 1 else _doubled(lines))
        stays = selection.stays(part, table)
        surveys.append(_Survey(part.numbers, table[:, columns.value].copy(), stays, best, *ends))
    return surveys


def _doubled(lines: _Lines) -> _Lines:
    both = lines.followed_by(lines)
    return both._replace(labels=np.tile(lines.labels, 2), ranks=lines.ranks)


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
