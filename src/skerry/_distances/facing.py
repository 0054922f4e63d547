"""The pairs of pixels between which a gap may be bridged, and the sizes that bridging goes by.

A *pair* is a row of the columns below. Its two pixels face each other: no other pixel of their
class lies in the box round them.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skerry._distances import limits
from skerry._distances.outlines import SiteRuns
from skerry._distances.steps import whole_steps
from skerry._distances.trees import class_ranks
from skerry._distances.within import Within
from skerry._kernels.facing import FacingPairs
from skerry._kernels.runsets import RunSets
from skerry._types import Ints, Samples

RANK, A, B, LABELS, CLASS = 0, slice(1, 4), slice(4, 7), slice(7, 9), 9
"""`A` and `B` are coordinates. Across a seam, those of `B` lie outside the mask."""
NO_PAIRS = np.zeros((0, 10), np.int64)

NEARBY, DETOUR = 4, 2
"""How many times `within` beyond a pair's ends a join counts as nearby, and a bridge may stray."""


class FacingSearch(NamedTuple):
    """The search for pairs: between components, and with `loops` within one too."""

    within: Within
    loops: bool
    most: int

    def __call__(self, runs: SiteRuns, line: int | None = None) -> Ints:
        """The pairs among all the runs of some layers, or only those across a line."""
        if len(runs.labels) < 2 - self.loops:
            return NO_PAIRS
        gauge, kinds, lines = self.within.gauge, class_ranks(runs.values), runs.spans[:, 0]
        sets = run_sets(
            self.within, [(runs.spans, kinds[runs.spans[:, 3]])], range(lines[0], lines[-1] + 1)
        )
        margins = whole_steps(gauge.metric, NEARBY * self.within.length)
        search = FacingPairs(
            sets, self.within.limit, self.most, kinds=kinds, margins=margins, loops=self.loops
        )
        search.walk(*gauge.search_trees(runs, line))
        found = search.pairs()
        limits.require_few(len(found), self.within, self.most)
        pairs = np.column_stack((found, runs.values[found[:, LABELS.start]]))
        pairs[:, LABELS] = runs.labels[found[:, LABELS]]
        return pairs


def run_sets(within: Within, tables: Sequence[tuple[Samples, Ints]], lines: range) -> RunSets:
    """Tables of spans in these lines, each with a kind for every span, as the kernels take them."""
    spans = np.concatenate([spans[:, :3] for spans, _ in tables])
    kinds = np.concatenate([kinds for _, kinds in tables])
    if len(kinds) and kinds.min() < (most := kinds.max()):
        keys = (spans[:, 0] - np.int64(lines.start)) * (most + 1) + kinds
        order = np.argsort(keys, kind="stable")
        spans, kinds = spans.take(order, axis=0), kinds[order]
    table, kinds = np.zeros((len(spans), 3), np.int64), kinds << 32
    table[:, 0], table[:, 1] = kinds + spans[:, 1], kinds + spans[:, 2]
    offsets = spans[:, 0].astype(np.int64).searchsorted(np.arange(lines.start, lines.stop + 1))
    gauge = within.gauge
    return RunSets(gauge.grid(), gauge.adjacency.reach, lines.start, offsets, table)
