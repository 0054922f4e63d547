"""Bridging gaps from the shortest up, a band of the mask at a time.

The result is that of taking the whole mask at once. A pair near the last layer that was read
*waits*, as a shorter one beyond may yet join its ends, and so does any later pair near it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from skerry._distances import limits
from skerry._distances.facing import (
    CLASS,
    DETOUR,
    LABELS,
    NEARBY,
    NO_PAIRS,
    RANK,
    A,
    B,
    FacingSearch,
    run_sets,
)
from skerry._distances.gaps import Gaps, gap_table, labelled
from skerry._distances.outlines import SiteRuns, joined_runs, sides_of, strip_runs
from skerry._distances.steps import BrushSizes, brush_sizes, latitude_axis, whole_steps
from skerry._distances.within import Within
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import GivenLength
from skerry._kernels.bridging import Bridges
from skerry._masks.packing import pack
from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Part
from skerry._scanning.runner import Runner
from skerry._scanning.runs import stream_runs
from skerry._types import Ints, Samples, Window

BAND_RUNS, _BAND_LINES = 2**17, 2**20
"""Pairs are decided once so many runs have been read, or so many lines."""

_BRIDGED, _WAITING = 1, 2
_CELL = 64  # Columns, for each item of the frontier.


class Bridged(NamedTuple):
    gaps: Gaps
    """A row for each bridge."""
    added: Ints
    """As `Edits.added`."""
    blocked: int
    """The places that were left open, as no way led round what may not be written over."""


class Obstacles(NamedTuple):
    """What bridges go round: other classes, and any background that is not `writable`."""

    writable: PixelSource | None = None


def bridge_gaps(
    mask: PixelSource,
    within: Within,
    runner: Runner,
    *,
    loops: bool,
    width: GivenLength | None = None,
    obstacles: Obstacles | None = None,
) -> Bridged:
    """The bridges that close a mask's gaps. Without `obstacles`, they cross anything."""
    search = FacingSearch(within, loops, limits.most_gaps())
    band = _Band(search, brush_sizes(mask, width), obstacles)
    labelling = labelled(mask, within, runner, search.most)
    wraps = within.gauge.adjacency.periodic[0]  # Then the first layers depend on the last.
    task = partial(_in_strip, None if wraps else search)
    with closing(labelling.revisit(mask, runner, task, "Bridging")) as results:
        if wraps:
            runs = joined_runs([runs for runs, _ in results])
            band.take(windowing.whole(mask.shape), runs, search(runs))
        else:
            for strip, (runs, pairs) in zip(labelling.strips, results, strict=True):
                band.take(strip.window, runs, pairs)
    table = gap_table(np.concatenate(band.gaps), within.gauge, mask.class_dtype)
    added = np.concatenate(band.added)
    added = added.take(np.argsort(added[:, 0] * mask.shape[-1] + added[:, 1]), axis=0)
    return Bridged(Gaps(table, labelling.components, labelling.pixels), added, band.blocked)


def _in_strip(search: FacingSearch | None, parts: Iterable[Part]) -> tuple[SiteRuns, Ints]:
    runs = strip_runs(parts)
    return runs, search(runs) if search else NO_PAIRS


class _Band:
    """The layers whose pairs are not all decided, with their runs and what has been drawn."""

    def __init__(
        self, search: FacingSearch, brush: BrushSizes, obstacles: Obstacles | None
    ) -> None:
        metric, self._adjacency = search.within.gauge
        self._search, self._within, self._shape = search, search.within, metric.shape
        self._sides, self._axis = sides_of(metric.shape), 3 - len(metric.shape)
        self._layer_lines = math.prod(metric.shape[1:-1])
        self._latitude = latitude_axis(metric) or brush.latitude
        margins = (whole_steps(metric, times * self._within.length) for times in (NEARBY, DETOUR))
        self._sizes = np.stack(np.broadcast_arrays(*margins, brush.sides), axis=1)
        self._zone = 2 * int(self._sizes[:, ::2, self._axis].sum(axis=1).max(initial=0))
        """How many layers beyond its ends a pair's bridge may look or draw."""
        self._writable = obstacles.writable if obstacles else None
        self._exclusive = obstacles is not None and self._adjacency.classes
        self._runs: list[SiteRuns] = []
        self._margin, self._pairs, self._start, self._carried = SiteRuns(), [NO_PAIRS], 0, 0
        self._drawn = np.zeros((0, 5), np.int64)
        """Rows of a kind and coordinates, as the kernel gives them, and then the class."""
        self.gaps, self.added = [np.zeros((0, 6), np.int64)], [np.zeros((0, 4), np.int64)]
        self.blocked = 0

    def take(self, window: Window, runs: SiteRuns, pairs: Ints) -> None:
        """Add the next strip, with the pairs inside it."""
        shape, reach = self._shape, self._within.layers
        start, stop = window[0], window[len(shape)]
        if len(self._margin.spans):
            near = joined_runs([self._margin, runs.layers(start, start + reach, shape)])
            self._pairs.append(self._search(near, start * self._layer_lines))
        ends = [part.layers(stop - reach, stop, shape) for part in (self._margin, runs)]
        self._margin = joined_runs(ends)
        self._runs.append(runs)
        self._pairs.append(pairs)
        limits.require_few(sum(map(len, self._pairs)), self._within, self._search.most)
        is_full = sum(len(runs.spans) for runs in self._runs) > BAND_RUNS + 2 * self._carried
        if is_full or stop == shape[0] or (stop - self._start) * self._layer_lines > _BAND_LINES:
            pairs = np.concatenate(self._pairs)
            waiting = self._decide(self._in_order(pairs), stop) if len(pairs) else pairs
            first = int(waiting[:, A][:, self._axis].min(initial=stop - reach))
            self._keep_from(max(first - self._zone, 0), stop)
            self._pairs = [waiting]

    def _keep_from(self, start: int, stop: int) -> None:
        kept = (runs.layers(start, stop, self._shape) for runs in self._runs)
        self._runs, self._start = [runs for runs in kept if len(runs.spans)], start
        self._carried = sum(len(runs.spans) for runs in self._runs)
        self._drawn = self._drawn[self._drawn[:, 1 + self._axis] >= start]

    def _in_order(self, pairs: Ints) -> Ints:
        """Shortest first, then by the fewest steps, then in raster order."""
        steps, ways = np.zeros((2, len(pairs)), np.int64)
        for axis, side in enumerate(self._sides):
            way = pairs[:, B][:, axis] - pairs[:, A][:, axis]
            steps, ways = steps + np.abs(way), ways * (2 * side) + way
        first = np.ravel_multi_index(tuple(pairs[:, A].T), self._sides)
        return pairs.take(np.lexsort((ways, first, steps, pairs[:, RANK])), axis=0)

    def _decide(self, pairs: Ints, stop: int) -> Ints:
        """Bridge or skip the pairs that the layers before `stop` settle, and return the rest."""
        layers = range(stop)
        if not self._adjacency.periodic[0]:
            first, last = pairs[:, A][:, self._axis].min(), pairs[:, B][:, self._axis].max()
            layers = range(max(first - self._zone, 0), min(last + self._zone + 1, stop))
        classes = np.unique(pairs[:, CLASS])
        bridges = self._bridges(layers, classes)
        frontier = np.full(self._sides[2] // _CELL + 1, stop - self._within.layers - self._zone)
        outcomes = np.zeros(len(pairs), np.uint8)
        kinds = 2 + 2 * classes.searchsorted(pairs[:, CLASS])
        frontier = frontier[: 0 if stop == self._shape[0] else None]
        drawn = bridges.decide(pairs, kinds, self._axis, frontier, outcomes)
        self.blocked = bridges.blocked
        self._note(pairs, pairs.compress(outcomes == _BRIDGED, axis=0), drawn)
        return pairs.compress(outcomes == _WAITING, axis=0)

    def _bridges(self, layers: range, classes: Ints) -> Bridges:
        """The kernel, given the walls in some layers, and the runs and bridges of some classes."""

        def kinds_of(values: Ints) -> Ints:
            """Classes that have no pair here share a kind that nothing looks at."""
            ranks = np.where(np.isin(values, classes), classes.searchsorted(values), len(classes))
            return np.asarray(2 + 2 * ranks)

        tables = []
        for held in self._runs:
            spans, _, values = held.layers(layers.start, layers.stop, self._shape)
            tables.append((spans, kinds_of(values).take(spans[:, 3])))
        walls = [spans for spans, _ in tables] if self._exclusive else []
        if self._writable is not None:
            walls = list(_unwritable(self._writable, layers))
        tables += [(spans, np.zeros(len(spans), np.int64)) for spans in walls]
        lines = range(layers.start * self._layer_lines, layers.stop * self._layer_lines)
        sets, drawn = run_sets(self._within, tables, lines), self._drawn[:, :4].copy()
        drawn[:, 0] = np.where(drawn[:, 0], kinds_of(self._drawn[:, 4]) + drawn[:, 0] % 2, 0)
        sets.draw(drawn)
        return Bridges(
            sets,
            np.pad(self._adjacency.steps, ((0, 0), (self._axis, 0))),
            self._sizes,
            latitude=self._latitude,
            walled=bool(walls),
            exclusive=self._exclusive,
            blocked=self.blocked,
        )

    def _note(self, pairs: Ints, bridged: Ints, drawn: Ints) -> None:
        """Keep the gaps that were bridged, and the pixels that were drawn for some `pairs`."""
        a, b = (self._flat(bridged[:, end]) for end in (A, B))
        gaps = np.column_stack((bridged[:, [RANK, 7]], a, bridged[:, 8], b, bridged[:, CLASS]))
        turned = np.flatnonzero(np.diff(bridged[:, LABELS])[:, 0] < 0)
        gaps[turned, 1:5] = gaps[turned][:, [3, 4, 1, 2]]
        self.gaps.append(gaps)
        owners = pairs.take(drawn[:, 4], axis=0)
        self._drawn = np.concatenate(
            (self._drawn, np.column_stack((drawn[:, :4], owners[:, CLASS])))
        )
        sources = np.where(drawn[:, 5:], owners[:, B], owners[:, A])
        ends = (np.divmod(self._flat(at), self._sides[2]) for at in (drawn[:, 1:4], sources))
        added = np.column_stack([column for end in ends for column in end])
        self.added.append(added.compress((drawn[:, 0] > 0) & (drawn[:, 0] % 2 == 0), axis=0))

    def _flat(self, coordinates: Ints) -> Ints:
        return np.asarray(np.ravel_multi_index(tuple(coordinates.T), self._sides, mode="wrap"))


def _unwritable(writable: PixelSource, layers: range) -> Iterable[Samples]:
    """Tables of the spans that may not be written over, in some layers."""
    window = windowing.along(windowing.whole(writable.shape), 0, layers.start, layers.stop)
    inside = pack(np.ones((1, writable.shape[-1]), np.bool_))[0]
    blocks = (block._replace(bits=~block.bits & inside) for block in writable.blocks(window))
    for runs in stream_runs(blocks, Adjacency(2 * len(writable.shape))):
        yield runs.line_spans()
