"""Thickening the necks that a mask has once it is bridged."""

from __future__ import annotations

import numpy as np

from skerry._editing.repair.bridges import Changes
from skerry._editing.thickening import thickening
from skerry._geometry import windowing
from skerry._geometry.lengths import GivenLength
from skerry._geometry.metric import Metric
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner
from skerry._scanning.spans import ValuedSpans
from skerry._types import Bools, Ints, Window


def thickened(
    changes: Changes,
    runner: Runner,
    metric: Metric,
    min_width: GivenLength,
    *,
    writable: PixelSource | None,
    bounded: bool,
) -> Changes:
    """The changes, with the pixels that leave no neck. An island that those run over stays."""
    islands, runner = changes.islands, Runner(runner.workers, None, runner.progress)
    while True:
        more, extended = thickening(
            _Repaired(changes),
            islands.adjacency,
            runner,
            metric,
            min_width,
            writable=writable,
            bounded=bounded,
        )
        if not len(more):
            return changes
        if len(changes.added):  # What extends a bridge takes after the bridge's own source.
            at = np.minimum(changes.added.searchsorted(extended), len(changes.added) - 1)
            extended = np.where(changes.added[at] == extended, changes.sources[at], extended)
        under, kept = islands.owner(more), changes.kept.copy()
        kept[under[under >= 0]] = True
        changes = changes.with_pixels(more[under < 0], extended[under < 0])._replace(kept=kept)
        if (under < 0).all():
            return changes


class _Repaired(PixelSource):
    """The foreground that some changes leave."""

    by_reference = False

    def __init__(self, changes: Changes) -> None:
        super().__init__(changes.shape)
        added = changes.added_pixels()
        spans = np.concatenate((changes.kept_spans(), np.column_stack((added, added[:, 1] + 1))))
        spans = spans[np.lexsort((spans[:, 1], spans[:, 0]))]
        self._changes, self._spans = changes, ValuedSpans(spans, spans[:, 0], self.shape)

    def read(self, window: Window) -> Bools:
        found = self._spans.covered(window)
        return np.zeros(windowing.size(window), np.bool_) if found is None else found

    def query(self, *coordinates: Ints) -> Bools:
        pixels = np.asarray(np.ravel_multi_index(coordinates, self.shape))
        under = self._changes.islands.owner(pixels)
        return np.where(under < 0, np.isin(pixels, self._changes.added), self._changes.kept[under])
