"""One run's access to a mask: what it has asked, what it has seen, and how long it may go on."""

from __future__ import annotations

import itertools
import time
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from skerry._clock import Clock
from skerry._errors import warn
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._masks.function import BATCH, FunctionSource
from skerry._masks.source import PixelSource, ReadCost
from skerry._sampling.schedule import Level
from skerry._sampling.shares import ClassShares
from skerry._scanning.evidence import Evidence, Island
from skerry._scanning.runner import Runner
from skerry._scanning.search import examine
from skerry._scanning.table import AREA, Columns
from skerry._types import Bools, Ints, Samples, Window
from skerry._verdict import Method, Status, Verdict, sparse_finding

_MOST_VISITED = 20_000
_CALL_SECONDS, _LEAST_CALL = 0.05, 64


class Decision(NamedTuple):
    verdict: Verdict
    visited: list[Window]
    """The windows that were read, as many as a picture can show."""


class Found(NamedTuple):
    """An island, and all of its pixels if a search has listed them."""

    island: Island
    pixels: Ints | None = None


class Sampler:
    """Reads a mask for the testers, and keeps the count, the evidence and the time."""

    def __init__(
        self, mask: PixelSource, adjacency: Adjacency, runner: Runner, clock: Clock
    ) -> None:
        self._source, self._tally = mask, mask.tally.since()
        if isinstance(mask, FunctionSource) and runner.executor is None:
            mask = _OwnCalls(mask, clock)
        self.mask, self.adjacency, self.runner, self.clock = mask, adjacency, runner, clock
        self.evidence = Evidence(adjacency, self._source)
        self.visited: list[Window] = []
        self.finished: list[Level] = []
        """The levels whose squares have all been tested."""
        self._charged = self._islands = 0
        self._shares = ClassShares()

    @property
    def queries(self) -> int:
        """What `f` was asked, or else what was asked of a stored mask, leaving whole chunks out."""
        if isinstance(self.mask, _OwnCalls):
            return self.mask.asked
        return self._pixels_read() if self.mask.cost is ReadCost.PIXEL else self._charged

    @property
    def proved(self) -> bool:
        return self.evidence.witness is not None

    def charge(self, queries: int) -> None:
        self._charged += queries

    def visit(
        self,
        windows: Ints,
        share: float,
        samples: int | None = None,
        *,
        classes: Ints | None = None,
        areas: Ints | None = None,
    ) -> None:
        """Note some windows, and the share of foreground in them, or in so many `samples`.

        `classes` are those of the foreground's pixels, or of its components with `areas`.
        """
        self.visited += map(tuple, windows[: max(0, _MOST_VISITED - len(self.visited))].tolist())
        classes = classes if self.adjacency.classes else None
        self._shares.add(samples or len(windows), share, classes, areas)

    def query(self, *coordinates: Ints) -> tuple[Bools, Ints]:
        """Which of these pixels of the mask are foreground, and their classes."""
        self.clock.check()
        if not len(coordinates[0]):
            return np.zeros(0, np.bool_), np.zeros(0, np.int64)
        self.charge(len(coordinates[0]))
        return self.mask.query_classes(*coordinates)

    def forget_islands(self) -> None:
        self.evidence.islands.clear()
        self._islands = 0

    def new_islands(self) -> list[Found]:
        """The first island of each class, if the evidence has gained it since the last call."""
        islands = self.evidence.islands
        new, self._islands = len(islands) - self._islands, len(islands)
        return list(map(Found, itertools.islice(reversed(islands.values()), new)))

    def examine(self, window: Window) -> None:
        """Find the components of a window, in bounded memory. The caller charges for it."""
        runner = self.runner.local()
        table, pixels = examine(
            self.mask, window, self.adjacency, self.evidence, runner, self.clock
        )
        column = Columns(self.adjacency).value
        classes = None if column is None else table[:, column].copy()
        share = pixels / windowing.area(window)
        self.visit(np.array([window]), share, classes=classes, areas=table[:, AREA])

    def verdict(
        self,
        *,
        method: Method,
        epsilon: float | None,
        confidence: float,
        max_queries: int,
        seed: int,
        connected_pixels: int | None = None,
        timed_out: bool = False,
    ) -> Verdict:
        """The outcome. `connected_pixels` is the area of a mask that a scan found connected."""
        mask, status = self._source, "no-island-found"
        if self.proved or connected_pixels is not None:
            status = "disconnected" if self.proved else "connected"
        mask.review(connected_pixels)
        queries = self.queries
        if mask.cost is not ReadCost.PIXEL:
            queries = min(queries, mask.size)
        return Verdict(
            status=cast(Status, status),
            witness=self.evidence.witness,
            method=method,
            epsilon=epsilon,
            confidence=confidence,
            queries=queries,
            max_queries=max_queries,
            pixels_read=self._pixels_read(),
            seed=seed,
            shape=mask.shape,
            connectivity=self.adjacency.connectivity,
            foreground=mask.description.foreground,
            options=dict(mask.description.options),
            timed_out=timed_out,
            sparse=status == "no-island-found" and self._shares.all_below(epsilon or 0),
        )

    def _pixels_read(self) -> int:
        return self._source.tally.since(self._tally)["pixels_read"]


def warn_if_sparse(verdict: Verdict) -> None:
    if verdict.sparse:
        warn(
            f"{sparse_finding(verdict)} than epsilon = {verdict.epsilon:g}, a share of all "
            "pixels. So sparse a mask may pass whatever its shape; use a smaller epsilon, or none"
        )


class _OwnCalls(FunctionSource):
    """One run's calls to a function: counted, and short enough to keep to a time limit."""

    def __init__(self, source: FunctionSource, clock: Clock) -> None:
        super().__init__(source.call, source.shape)
        self.classes, self.wrap = source.classes, source.wrap
        self._call, self._clock, self._batch = source.call, clock, _LEAST_CALL
        self.asked = 0

    def call(self, *coordinates: Ints) -> Samples:
        if not self._clock.limited:
            return self._counted(coordinates)
        answers, done = [], 0
        while done < len(coordinates[0]):
            self._clock.check()
            started = time.monotonic()
            answers.append(self._counted([axis[done : done + self._batch] for axis in coordinates]))
            size = len(answers[-1])
            done += size
            if time.monotonic() > started + _CALL_SECONDS:
                self._batch = max(_LEAST_CALL, size // 2)
            else:
                self._batch = min(BATCH, max(self._batch, 2 * size))
        return np.concatenate(answers)

    def _counted(self, coordinates: Sequence[Ints]) -> Samples:
        self.asked += len(coordinates[0])
        return self._call(*coordinates)
