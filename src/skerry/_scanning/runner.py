"""Running a task on each strip of a mask."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from skerry import _arguments, _interrupts
from skerry._errors import ArgumentTypeError
from skerry._geometry import windowing
from skerry._masks.packing import Block
from skerry._masks.sharing import is_wide
from skerry._masks.source import PixelSource, ReadCost
from skerry._progress import Meter
from skerry._scanning.summary import Reducer, Summary
from skerry._scanning.threads import threaded
from skerry._types import Progress, Window

if TYPE_CHECKING:
    from skerry._scanning.executors import ExecutorBackend

T = TypeVar("T")
Task: TypeAlias = Callable[[Iterable[Block]], T]
"""Work on the blocks of one strip. With an executor, it and its result must pickle."""
Visit: TypeAlias = Callable[[PixelSource], T]
"""Work on one strip that reads the mask for itself. The same must pickle."""

_INSTANT = 2**17  # Pixels. They are scanned before a bar could be shown.
_MANY_STRIPS = 16  # Of so many, one can be spared to see how quick the chunks are.
_QUICK_CHUNK, _STRIP_IN_CHUNKS = 150e-6, 10  # Seconds; and a strip's own cost.


class Runner:
    """Where strips run: in this thread, in a pool of threads, or on the caller's executor."""

    def __init__(
        self, workers: int | None = None, executor: Any = None, progress: Progress = None
    ) -> None:
        self._workers = None if workers is None else _arguments.integer("workers", workers)
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise ArgumentTypeError(
                "executor must be a dask.distributed.Client or a concurrent.futures.Executor, "
                f"not {executor!r}"
            )
        self.executor, self.progress = executor, progress

    @property
    def workers(self) -> int:
        if self._workers is not None:
            return self._workers
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1

    @property
    def has_processes(self) -> bool:
        """Whether there is an executor whose workers do not share this process's memory."""
        if self.executor is None:
            return False
        from concurrent.futures import ThreadPoolExecutor

        return not isinstance(self.executor, ThreadPoolExecutor)

    @cached_property
    def slots(self) -> int:
        """How many tasks the executor runs at once."""
        from skerry._scanning.executors import slots_of

        return slots_of(self.executor, self.workers)

    def local(self) -> Runner:
        """A runner for small work: on this machine, with no progress to report."""
        return Runner(self._workers)

    def scan(
        self,
        mask: PixelSource,
        jobs: Sequence[tuple[Task[T], Window]],
        stage: str | None = "Scanning",
    ) -> Generator[T, None, None]:
        """The result of each task on the blocks of its window, in order."""

        if self.executor is not None:
            return self._metered(self._backend(mask).results(jobs), jobs, stage)
        visits = [(partial(_on_blocks, task, window), window) for task, window in jobs]
        return self.visit(mask, visits, stage)

    def visit(
        self, mask: PixelSource, jobs: Sequence[tuple[Visit[T], Window]], stage: str | None
    ) -> Generator[T, None, None]:
        """The result of each job on the mask, in order. A job reads mostly its own window.

        If an executor's workers cannot open the mask themselves, the jobs run on this machine.
        """

        def run(job: tuple[Visit[T], Window]) -> T:
            return job[0](mask)

        if self.executor is not None and (mask.by_reference or not self.has_processes):
            results = self._backend(mask).visits(visit for visit, _ in jobs)
        elif is_serial(mask):
            results = self.map(run, jobs, serial=True)
        elif (
            len(jobs) >= _MANY_STRIPS
            and mask.cost is ReadCost.CHUNK
            and not (mask.reads_in_batches or is_wide(mask.shape, mask.chunks))
        ):
            results = self._map_once_slow(mask, run, jobs)
        else:
            results = self.map(run, jobs)
        return self._metered(results, jobs, stage)

    def _metered(
        self,
        results: Generator[T, None, None],
        jobs: Sequence[tuple[Any, Window]],
        stage: str | None,
    ) -> Generator[T, None, None]:
        sizes = [windowing.area(window) for _, window in jobs]
        with (
            closing(results),
            Meter(self.progress if stage else None, stage or "", sum(sizes)) as meter,
        ):
            for size, result in zip(sizes, results, strict=True):
                _interrupts.checkpoint()
                meter.advance(size)
                yield result

    def fold(
        self,
        mask: PixelSource,
        reducer: Reducer,
        windows: Sequence[Window],
        until: Callable[[Summary], object] | None = None,
    ) -> tuple[Summary, int]:
        """The summary of the strips that `reducer` is for, and how many of them it covers.

        It stops at the first strip that makes `until` true. Further strips must not make it false.
        """
        if not windows:
            return reducer.empty(), 0
        is_silent = self.progress is None or (
            self.progress is True and mask.size <= _INSTANT and mask.cost is ReadCost.MEMORY
        )
        if len(windows) == 1 and self.executor is None and is_silent:
            return reducer.finish(reducer.summarize(mask.blocks(windows[0]))), 1
        summary, done = None, 0
        if self.executor is not None and not (until and mask.cost is ReadCost.PIXEL):
            meter = Meter(self.progress, "Scanning", sum(map(windowing.area, windows)))
            with closing(self._backend(mask).groups(reducer, windows)) as groups, meter:
                for part, count in groups:
                    merged = part if summary is None else reducer.merge(summary, part)
                    if until and until(merged):
                        break  # Go through this group again, to stop where threads would.
                    meter.advance(sum(map(windowing.area, windows[done : done + count])))
                    summary, done = merged, done + count
        if jobs := [(reducer.summarize, window) for window in windows[done:]]:
            with closing(self.scan(mask, jobs)) as parts:
                for part in parts:
                    summary = part if summary is None else reducer.merge(summary, part)
                    done += 1
                    if until and done < len(windows) and until(summary):
                        break
        assert summary is not None
        return reducer.finish(summary) if done == len(windows) else summary, done

    def map(
        self, function: Callable[[Any], T], items: Sequence[Any], serial: bool = False
    ) -> Generator[T, None, None]:
        """`function` of each item, in order, on this machine's threads."""
        workers = 1 if serial or len(items) < 2 else self.workers
        return threaded(function, items, workers, ahead=2 * workers)

    def _map_once_slow(
        self, mask: PixelSource, function: Callable[[Any], T], jobs: Sequence[Any]
    ) -> Generator[T, None, None]:
        """As `map`, but in this thread for as long as chunks are quick.

        Codecs release the GIL for each chunk. If a chunk is done sooner than the GIL changes
        hands, more threads only make the scan slower.
        """
        for done, job in enumerate(jobs, 1):
            before, started = mask.tally.since(), time.perf_counter()
            result = function(job)
            seconds = time.perf_counter() - started
            chunks = mask.tally.since(before)["pixels_read"] / math.prod(mask.chunks)
            yield result
            if seconds > _QUICK_CHUNK * (chunks + _STRIP_IN_CHUNKS):
                yield from self.map(function, jobs[done:])
                return

    def _backend(self, mask: PixelSource) -> ExecutorBackend:
        from skerry._scanning.executors import backend_for

        return backend_for(self.executor, mask, self.workers)


def _on_blocks(task: Task[T], window: Window, mask: PixelSource) -> T:
    return task(mask.blocks(window))


def is_serial(mask: PixelSource) -> bool:
    """Whether only one thread at a time can read a mask."""
    return mask.cost is ReadCost.PIXEL or mask.sequential
