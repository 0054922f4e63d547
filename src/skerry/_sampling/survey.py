"""`estimate` with `min_area`: what a sieve would remove, from a sample of chunks."""

from __future__ import annotations

import itertools
import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from skerry import _arguments
from skerry._clock import Clock, TimeUp
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._masks.packing import Block
from skerry._masks.source import PixelSource, ReadCost
from skerry._model.raster import Cell
from skerry._progress import Meter
from skerry._sampling.bounds import Bounds, Survey, exact_bounds, sampled_bounds
from skerry._sampling.population import Population
from skerry._sampling.specks import Holding, Neighbourhood
from skerry._scanning.counting import in_stored_order
from skerry._scanning.limits import can_scan
from skerry._scanning.measures import SizeLimit
from skerry._scanning.runner import Runner, is_serial
from skerry._scanning.strips import strips
from skerry._scanning.summary import Reducer
from skerry._scanning.table import AREA, Columns
from skerry._scanning.threads import threaded
from skerry._scanning.tiling import Rim
from skerry._types import Ints, Seed

DRAWS = 4000
_READS_A_DRAW = 8  # About the most. A mask of no more tiles than the draws would read is scanned.
_TRIAL_DRAWS = 16  # Under a time limit, these show whether a scan would end in time.
_DEARER = 2  # A sample that has read so many times all the tiles gives way to a scan.
_SPARSE = 8  # If one tile in so many is stored, they are summed faster than the grid is scanned.
_REQUESTS_AT_ONCE = 16
_SIGNED_COUNT = 1  # A column that is negative in no component's row.


def survey_source(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    clock: Clock,
    *,
    min_area: int | str,
    draws: int | None,
    confidence: float,
    rng: Seed,
) -> Survey:
    """`skerry.estimate` with `min_area`, on an open mask. The keywords are validated here."""
    least = _in_pixels(min_area, mask, adjacency)
    draws = DRAWS if draws is None else _arguments.integer("draws (--draws)", draws)
    confidence, seed = _arguments.share("confidence", confidence), _arguments.seed(rng)
    population = Population(mask, adjacency)
    if mask.size:
        population.drop_absent(seed, clock)
    surveyor, exact, timed_out = Surveyor(mask, population, least, runner, clock), None, False
    try:
        if surveyor.sample(draws, seed):
            exact = surveyor.count(adjacency)
    except TimeUp:
        timed_out = True
    bounds = exact or sampled_bounds(
        np.array(surveyor.drawn, np.float64),
        tiles=population.size,
        largest=population.largest,
        pixels=mask.size,
        confidence=confidence,
    )
    if not exact:
        mask.review(None)
    return Survey(
        **bounds._asdict(),
        min_area=least,
        method="exact" if exact else "sample",
        draws=0 if exact else len(surveyor.drawn),
        chunks_read=population.size if exact else len(surveyor.needed),
        chunks=population.size,
        chunk_shape=population.tiling.tile,
        timed_out=timed_out,
        confidence=confidence,
        seed=seed,
        shape=mask.shape,
        connectivity=adjacency.connectivity,
    )


def _in_pixels(min_area: int | str, mask: PixelSource, adjacency: Adjacency) -> int:
    """The fewest pixels that `sieve` would keep."""
    limit = SizeLimit.parse("min_area", min_area, mask)
    if limit.real is None:
        return int(limit.amount)
    if limit.sums:
        raise ArgumentError(
            f"min_area (--min-area) is {min_area!r}, but the cells of this grid differ in size, "
            "and estimate needs them equal; give a number of pixels"
        )
    columns = Columns(adjacency)
    row = columns.new(1)
    row[0, AREA] = fewer = min(math.floor(limit.amount / limit.real.each), 2**62)
    return fewer if limit.reached_by(row, columns)[0] else fewer + 1


class Surveyor:
    """Measures the tiles of a mask, and keeps what it has if the time runs out."""

    def __init__(
        self, mask: PixelSource, population: Population, min_area: int, runner: Runner, clock: Clock
    ) -> None:
        self._mask, self._population, self._min_area = mask, population, min(min_area, 2**62)
        self._runner, self._clock, self._reads = runner, clock, 0
        self.drawn: list[Holding] = []
        """In the order drawn, with no gap. Those that end first would be the cleaner ones."""
        self.needed: set[Cell] = set()
        """The tiles that were read for them."""

    def sample(self, draws: int, seed: int) -> bool:
        """Make the draws, unless an exact count is the better way. True if it is."""
        mask, clock, tiles = self._mask, self._clock, self._population.size
        can_count = can_scan(mask) or self._population.is_listed
        is_small = can_count and tiles <= _READS_A_DRAW * draws
        if (
            (can_count and mask.sequential)
            or not (tiles and mask.size)
            or (is_small and not clock.limited)
        ):
            return True
        cells, started = itertools.islice(self._population.draws(seed), draws), clock.left
        with (
            closing(self.holdings(cells)) as holdings,
            Meter(self._runner.progress, "Sampling", draws) as meter,
        ):
            for holding in holdings:
                self.drawn.append(holding)
                meter.advance(1)
                if is_small and len(self.drawn) == min(draws, _TRIAL_DRAWS):
                    seconds_each = (started - clock.left) / len(self.needed)
                    if seconds_each * tiles < clock.left:
                        return True
                if can_count and not clock.limited and self._reads > _DEARER * tiles:
                    return True
        return False

    def count(self, adjacency: Adjacency) -> Bounds:
        """The exact answer."""
        mask, tiles = self._mask, self._population
        if can_scan(mask) and not (tiles.is_listed and _SPARSE * tiles.size <= tiles.tiling.tiles):
            foreground, in_specks, specks = self._scan(adjacency)
        else:
            holdings = []
            with Meter(self._runner.progress, "Scanning", tiles.size) as meter:
                for holding in self.holdings(tiles):
                    holdings.append(holding)
                    meter.advance(1)
            foreground = sum(holding.foreground for holding in holdings)
            in_specks = sum(holding.in_specks for holding in holdings)
            specks = round(math.fsum(holding.specks for holding in holdings))
        mask.review(foreground)
        return exact_bounds(foreground, in_specks, specks, mask.size)

    def holdings(self, cells: Iterable[Cell]) -> Generator[Holding, None, None]:
        """That of each tile in turn. One that comes twice is measured once."""
        known: dict[Cell, Holding] = {}
        begun: set[Cell] = set()

        def jobs() -> Iterator[tuple[Cell, bool]]:
            for cell in cells:
                yield cell, cell not in begun
                begun.add(cell)

        workers = 1 if is_serial(self._mask) else self._runner.workers
        if self._mask.cost is ReadCost.REQUEST:
            workers = max(workers, _REQUESTS_AT_ONCE)
        with closing(threaded(self._measure, jobs(), workers, ahead=4 * workers)) as results:
            for cell, holding, read in results:
                self.needed.update(read)
                self._reads += len(read)
                yield known.setdefault(cell, holding)

    def _measure(self, job: tuple[Cell, bool]) -> tuple[Cell, Holding, list[Cell]]:
        (cell, is_new), tiling = job, self._population.tiling
        read: list[Cell] = []

        def rim_of(cell: Cell) -> Rim | None:
            if cell not in self._population:
                return None
            read.append(cell)
            return Rim.of(tiling.label(self._in_time(self._mask.blocks(tiling.window(cell)))))

        self._clock.check()
        if not is_new:
            return cell, Holding(0, 0, 0), read
        return cell, Neighbourhood(tiling, rim_of, self._min_area).holding(cell), read

    def _in_time(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            self._clock.check()
            yield block

    def _scan(self, adjacency: Adjacency) -> tuple[int, int, int]:
        """The foreground, its pixels in specks, and their number."""
        source, adjacency = in_stored_order(self._mask, adjacency, self._runner)
        reducer = Reducer(0, source.shape[0], adjacency, _SpeckTotals(self._min_area))
        windows = strips(source, measured=True)
        summary, _ = self._runner.fold(source, reducer, windows, lambda _: self._clock.check())
        totals = _SpeckTotals(self._min_area)(summary.closed_table())[0]
        return summary.pixels, int(totals[AREA]), -1 - int(totals[_SIGNED_COUNT])


@dataclass(frozen=True)
class _SpeckTotals:
    """A `Keep` that folds the specks into one row: their area, and -1 less their number."""

    min_area: int

    def __call__(self, table: Ints) -> Ints:
        folded = table[:, _SIGNED_COUNT] < 0
        specks = (table[:, AREA] < self.min_area) & ~folded
        row = np.zeros((1, table.shape[1]), np.int64)
        row[0, AREA] = table[folded | specks, AREA].sum()
        row[0, _SIGNED_COUNT] = (table[folded, _SIGNED_COUNT] + 1).sum() - specks.sum() - 1
        return row
