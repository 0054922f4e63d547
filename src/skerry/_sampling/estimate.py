"""`estimate`: the number of components, and the distance to connectedness, from sampled tiles."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Literal

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource, ReadCost
from skerry._progress import Meter
from skerry._sampling.betting import draws_for, lower_bound, upper_bound
from skerry._sampling.scanned import Budget, Recording, path_cost
from skerry._sampling.schedule import TILES, stream
from skerry._sampling.tiles import Tile, with_rim
from skerry._scanning.limits import can_scan
from skerry._scanning.listing import list_components
from skerry._scanning.runner import Runner
from skerry._types import Ints, Samples, Seed, Shape, Window
from skerry._words import Printable

EPSILON = 0.01
_LEAST_SIDE, _MOST_SIDE = 8, 2048
_TILES_AT_ONCE = 64
_MOST_JOINED = 2**12


@dataclass(frozen=True)
class Interval:
    low: float
    high: float


@dataclass(frozen=True)
class Count:
    low: int
    high: int
    value: int


@dataclass(frozen=True, kw_only=True)
class Estimate(Printable):
    """The answer of `estimate`. Both intervals hold together with probability `confidence`.

    Attributes
    ----------
    components : with `low`, `high` and `value`
        The number of components. `value` is within `epsilon` × pixels of all of the interval.
    distance : with `low` and `high`
        The least share of all pixels that must change to make the image connected.
    method : str
        `"exact"` if the count is exact and the distance's interval certain, and else `"sample"`.
        Even then, the count is exact if that was cheaper, and its `low` equals its `high`.
    epsilon, confidence, queries, pixels_read, seed, shape, connectivity, foreground
        As in `Verdict`.
    """

    components: Count
    distance: Interval
    method: Literal["sample", "exact"]
    epsilon: float
    confidence: float
    queries: int
    pixels_read: int
    seed: int
    shape: Shape
    connectivity: int
    foreground: str


def estimate_source(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    *,
    epsilon: float | None,
    confidence: float,
    rng: Seed,
) -> Estimate:
    epsilon = EPSILON if epsilon is None else _arguments.share("epsilon", epsilon)
    confidence = _arguments.share("confidence", confidence)
    seed = _arguments.seed(rng)
    _require_plain(mask)
    before = mask.tally.since()
    estimator = _Estimator(mask, adjacency, runner, epsilon, (1 - confidence) / 4, seed)
    components, distance = estimator.sample() or estimator.scan()
    return Estimate(
        components=components,
        distance=distance,
        method="exact" if estimator.is_certain else "sample",
        epsilon=epsilon,
        confidence=confidence,
        queries=estimator.queries,
        pixels_read=mask.tally.since(before)["pixels_read"],
        seed=seed,
        shape=mask.shape,
        connectivity=adjacency.connectivity,
        foreground=mask.description.foreground,
    )


def _require_plain(mask: PixelSource) -> None:
    given = {
        "a volume": len(mask.shape) == 3,
        "classes (--classes)": mask.classes,
        "wrap (--wrap)": mask.wrap,
    }
    if kinds := [kind for kind, is_given in given.items() if is_given]:
        raise ArgumentError(
            f"estimate does not take {kinds[0]}, unless it is given min_area (--min-area), which "
            "estimates the components under that size; or else use count, or check with an epsilon"
        )


class _Estimator:
    """Each of the four ends that it gives fails with probability `risk`."""

    def __init__(
        self,
        mask: PixelSource,
        adjacency: Adjacency,
        runner: Runner,
        epsilon: float,
        risk: float,
        seed: int,
    ) -> None:
        self._mask, self._adjacency, self._runner = Recording(mask), adjacency, runner
        self._epsilon, self._risk, self._rng = epsilon, risk, stream(seed, TILES)
        self._budget = Budget(mask) if can_scan(mask) else None
        self._side = side = max(_LEAST_SIDE, math.ceil(min(3 / epsilon, _MOST_SIDE + 1)))
        self._most = 1 / 2 + 2 / side
        self._least_count = self._scanned = 0
        self._distance: Interval | None = None
        self.is_certain = False
        self._tiles: list[Window] = []
        """The first sample, unless it would be no smaller than the image."""
        if side <= (widest := min(_MOST_SIDE, *mask.shape)):
            draws = draws_for(epsilon / 2, self._most, risk)
            if self._budget is None or draws * (side + 1) ** 2 < mask.size:
                self._tiles = self._draw(draws)
        elif self._budget is None:
            remedy = f"use an epsilon of at least {math.ceil(3e4 / widest) / 1e4:g}"
            raise ArgumentError(
                f"the image is too large to scan, and epsilon = {epsilon:g} needs tiles wider "
                f"than {widest}; {remedy if widest >= _LEAST_SIDE else 'the image is too thin'}"
            )

    @property
    def queries(self) -> int:
        return self._scanned + self._mask.queries

    def sample(self) -> tuple[Count, Interval] | None:
        """None if an exact count is cheaper."""
        pixels, epsilon, risk = self._mask.size, self._epsilon, self._risk
        if not self._tiles or not self._affords(self._tiles):
            return None
        first = self._shares(self._tiles, lambda tile: (*tile.components(), *_costs(tile)))
        counts, self._distance = first[:2], self._sampled_distance(first[2:])
        while True:
            low, high = lower_bound(counts[0], risk), upper_bound(counts[1], self._most, risk)
            if high - low <= 2 * epsilon - 2 / pixels:
                break
            if not self._affords(more := self._draw(counts.shape[1])):
                return None
            counts = np.hstack((counts, self._shares(more, Tile.components)))
        value = min(max(counts[1].mean(), low, high - epsilon), high, low + epsilon)
        self._mask.review(None)
        ends = math.floor(low * pixels), math.ceil(high * pixels), round(value * pixels)
        return Count(*(max(count, self._least_count) for count in ends)), self._distance

    def scan(self) -> tuple[Count, Interval]:
        """The exact count. Tiles are measured only if the scan leaves the distance too open."""
        mask, pixels = self._mask, self._mask.size
        largest, count, foreground, *_ = list_components(
            mask, self._adjacency, self._runner, top=_MOST_JOINED
        )
        self._scanned, self.is_certain = pixels, True
        exact = Count(count, count, count)
        if count <= 1:
            return exact, Interval(0.0, 0.0)
        least, enough = -(-(count - 1) // 3), path_cost(largest, foreground, mask.shape)
        low, high = least / pixels, enough / pixels
        if high - low <= self._epsilon and pixels > _MOST_SIDE**2:
            return exact, Interval(low, high)
        if self._tiles:
            self.is_certain = False
            tiled = self._distance or self._sampled_distance(self._shares(self._tiles, _costs))
        else:
            tiled = self._whole_distance()
        return exact, Interval(*(min(max(end, low), high) for end in (tiled.low, tiled.high)))

    def _affords(self, tiles: Sequence[Window]) -> bool:
        return self._budget is None or self._budget.affords([*map(with_rim, set(tiles))])

    def _draw(self, draws: int) -> list[Window]:
        drawn = self._rng.integers(self._mask.shape, size=(draws, 2)).tolist()
        return [_tile_at(row, col, self._side, self._mask.shape) for row, col in drawn]

    def _shares(self, tiles: Sequence[Window], measure: Callable[[Tile], Sequence[int]]) -> Samples:
        return self._measure(tiles, measure, "Sampling").T / list(map(windowing.area, tiles))

    def _sampled_distance(self, costs: Samples) -> Interval:
        low = lower_bound(costs[0], self._risk) - 1 / self._mask.size
        return Interval(max(0.0, low), upper_bound(costs[1], self._most, self._risk))

    def _whole_distance(self) -> Interval:
        shape, pixels = self._mask.shape, self._mask.size
        side = max(_MOST_SIDE, _MOST_SIDE**2 // min(shape))
        down, across = (_cuts(length, side) for length in shape)
        tiles = [(a, c, b, d) for (a, b), (c, d) in itertools.product(down, across)]
        least, enough = self._measure(tiles, _costs, "Measuring").sum(axis=0).tolist()
        return Interval((least - 1) / pixels, enough / pixels)

    def _measure(
        self, tiles: Sequence[Window], measure: Callable[[Tile], Sequence[int]], stage: str
    ) -> Ints:
        """A row of numbers for each tile. One that is listed twice is read once."""
        mask, distinct, found = self._mask, sorted(set(tiles)), {}

        def read(window: Window) -> Sequence[int]:
            tile = Tile(mask, window, self._adjacency)
            if tile.has_foreground:
                self._least_count = 1
            return measure(tile)

        with Meter(self._runner.progress, stage, len(distinct)) as meter:
            for start in range(0, len(distinct), _TILES_AT_ONCE):
                batch = distinct[start : start + _TILES_AT_ONCE]
                if mask.cost is ReadCost.REQUEST:
                    mask.prefetch(list(map(with_rim, batch)))
                with closing(
                    self._runner.map(read, batch, serial=mask.cost is ReadCost.PIXEL)
                ) as results:
                    for window, numbers in zip(batch, results, strict=True):
                        found[window] = numbers
                        meter.advance(1)
        return np.array([found[window] for window in tiles], np.int64)


def _costs(tile: Tile) -> tuple[int, int]:
    return tile.least_cost(), tile.enough_cost()


def _cuts(length: int, side: int) -> list[tuple[int, int]]:
    """An axis in nearly equal parts of at most `side`."""
    parts = -(-length // side)
    return list(itertools.pairwise(i * length // parts for i in range(parts + 1)))


def _tile_at(row: int, col: int, side: int, shape: Shape) -> Window:
    """The tile of a pixel, where each axis is in nearly equal parts of at least `side`."""
    spans = []
    for position, length in zip((row, col), shape, strict=True):
        parts = length // side
        part = ((position + 1) * parts - 1) // length
        spans.append((part * length // parts, (part + 1) * length // parts))
    (top, bottom), (left, right) = spans
    return top, left, bottom, right
