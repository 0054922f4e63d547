"""Telling the outer rim of a hole from the foreground that lies inside it.

Under the connectivity that is dual to the holes', each region that a hole cuts off has one
component at its rim. That of an outer region reaches beyond the hole along any axis that has
faces. That of an inner region, an *inclusion*, does not.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from skerry._geometry.adjacency import Adjacency
from skerry._masks.background import Background
from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Allowance, Part, Strip, resolve
from skerry._scanning.runner import Runner
from skerry._scanning.spans import flat_ends
from skerry._scanning.table import Columns, nothing
from skerry._types import Bools, Ints, Shape

_DUAL = {4: 8, 8: 4, 6: 26, 18: 6, 26: 6}
_START, _STOP, _EXTENT = 0, 1, slice(2, 4)


class Inclusions(NamedTuple):
    """What it takes to find, in and beside one strip, the foreground that may lie in a hole."""

    strip: Strip
    beside: list[Ints]
    """The runs in the layer before the strip and in that after it, as `_runs` gives them."""

    def test(self, mask: PixelSource, extents: Ints) -> partial[Bools] | None:
        """An `IsInner` for holes that have these `extents`, or None if nothing can be."""
        parts = self.strip.parts(_Foreground(mask).blocks(self.strip.window))
        own = np.concatenate([_runs(mask.shape, part) for part in parts], axis=1)
        tables = [table for table in (own, *self.beside) if table.size]
        return partial(_is_inner, tables, extents) if tables else None


class _Foreground(Background):
    """A mask without its classes, which does not repeat the warnings about its rule."""

    def __init__(self, mask: PixelSource) -> None:
        super().__init__(Background(mask))

    def review(self, foreground_pixels: int | None) -> None:
        pass


def find_inclusions(
    mask: PixelSource, holes: Adjacency, runner: Runner, hold: Allowance
) -> list[Inclusions]:
    """For each strip of a mask whose holes have this adjacency."""
    binary, dual = _Foreground(mask), holes._replace(connectivity=_DUAL[holes.connectivity])
    labelling = resolve(binary, dual, runner, nothing, hold=hold)
    if (count := len(labelling.strips)) == 1:
        return [Inclusions(labelling.strips[0], [])]
    with closing(labelling.revisit(binary, runner, partial(_ends, mask.shape), None)) as found:
        ends = list(found)
    return [
        Inclusions(strip, [ends[place - 1][1], ends[(place + 1) % count][0]])
        for place, strip in enumerate(labelling.strips)
    ]


def extents_of(part: Part) -> Ints:
    """Where each piece's whole component starts and stops, on the first axis that has faces."""
    columns = Columns(part.runs.adjacency)
    start = columns.box.start + columns.adjacency.periodic.index(False)
    ends = [start, start + columns.ndim]
    extents = part.runs.table(columns)[:, ends]
    extents[part.key.open_labels] = part.key.open_table.full()[:, ends]
    return extents


def _runs(shape: Shape, part: Part) -> Ints:
    """Rows for the flat starts and stops of the runs that may be inclusions, and their extents."""
    extents, side = extents_of(part), shape[part.runs.adjacency.periodic.index(False)]
    inside = (extents[:, 0] > 0) & (extents[:, 1] < side)
    spans = part.runs.line_spans(inside, np.arange(len(inside)))
    return np.vstack((*flat_ends(spans, shape[-1]), extents[spans[:, 3]].T))


def _ends(shape: Shape, parts: Iterable[Part]) -> tuple[Ints, Ints]:
    """`_runs` for the first layer of a strip, and for the last."""
    layer, first = int(np.prod(shape[1:])), None
    for part in parts:
        if first is None:
            first = _runs(shape, part)
            first = first[:, first[_START] < (part.runs.block.row + 1) * layer]
    assert first is not None
    last = _runs(shape, part)
    return first, last[:, last[_START] >= (part.runs.block.stop - 1) * layer]


def _is_inner(tables: list[Ints], extents: Ints, holes: Ints, pixels: Ints) -> Bools:
    inner = np.zeros(len(pixels), np.bool_)
    for table in tables:
        runs = np.searchsorted(table[_START], pixels, "right") - 1
        held = np.flatnonzero((runs >= 0) & (pixels < table[_STOP][runs]))
        own, hole = table[_EXTENT][:, runs[held]], extents[holes[held]].T
        inner[held] = (own[0] >= hole[0]) & (own[1] <= hole[1])
    return inner
