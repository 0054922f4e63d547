"""Running strips on the caller's executor: a Dask client, or any `concurrent.futures.Executor`."""

from __future__ import annotations

import os
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, Generic, TypeVar

from skerry._errors import ArgumentTypeError, ReadError, SkerryError, require
from skerry._geometry import windowing
from skerry._masks.packing import Block
from skerry._masks.source import PixelSource
from skerry._scanning.summary import Reducer, Summary
from skerry._types import Window

T = TypeVar("T")

_CONNECT_SECONDS, _CONNECT_ATTEMPTS = 10, 5
_TASKS_PER_SLOT = 4
_TASK_PIXELS = 2**29


class _Report(Generic[T]):
    """A worker's result, with what its own copy of the mask noted on the way."""

    def __init__(self, result: T, tally: Iterable[tuple[str, int]] = (), signs: Iterable[str] = ()):
        self.result, self.tally, self.signs = result, list(tally), set(signs)


class ExecutorBackend:
    """An executor's workers, at one scan of one mask."""

    def __init__(self, executor: Any, mask: PixelSource, slots: int) -> None:
        self._executor, self._mask, self._ahead = executor, mask, _TASKS_PER_SLOT * slots
        self._shares_memory = isinstance(executor, ThreadPoolExecutor)
        self._source = self._send() if mask.by_reference and not self._shares_memory else None

    def results(
        self, jobs: Iterable[tuple[Callable[[Iterable[Block]], T], Window]]
    ) -> Generator[T, None, None]:
        """The result of each task on the blocks of its window, in order."""
        for (future,) in self._in_order((1, [self._start(*job)]) for job in jobs):
            yield self._accept(future.result())

    def visits(self, visits: Iterable[Callable[[PixelSource], T]]) -> Generator[T, None, None]:
        """The result of each function on the workers' own mask, in order."""
        for (future,) in self._in_order((1, [self._start_visit(visit)]) for visit in visits):
            yield self._accept(future.result())

    def groups(
        self, reducer: Reducer, windows: Sequence[Window]
    ) -> Generator[tuple[Summary, int], None, None]:
        """The summary and size of each group of strips, merged as a tree. The first are small."""
        sizes: deque[int] = deque()
        merge, step = partial(_merge, reducer), 1
        if self._source is not None:  # A task has a price, so it takes several strips if it can.
            step = max(
                1, min(_TASK_PIXELS // windowing.area(windows[0]), len(windows) // self._ahead)
            )
        spans = [windows[start : start + step] for start in range(0, len(windows), step)]

        def started() -> Iterator[tuple[int, list[Any]]]:
            done = 0
            while group := spans[done : done + min(done + 1, self._ahead)]:
                done += len(group)
                sizes.append(sum(map(len, group)))
                leaves = [
                    self._start(reducer.summarize, windowing.hull(s[0], s[-1])) for s in group
                ]
                yield len(group), self._merged_on_workers(merge, leaves)

        for futures in self._in_order(started()):
            yield self._accept(_tree(merge, [f.result() for f in futures])), sizes.popleft()

    def _in_order(self, started: Iterator[tuple[int, list[Any]]]) -> Iterator[list[Any]]:
        """Lists of futures, each for so many tasks, started a bounded number of tasks ahead."""
        pending: deque[tuple[int, list[Any]]] = deque()
        tasks = 0
        try:
            for item in started:
                pending.append(item)
                tasks += item[0]
                while tasks - pending[0][0] >= self._ahead:
                    tasks -= pending[0][0]
                    yield pending.popleft()[1]
            while pending:
                yield pending.popleft()[1]
        finally:
            for _, futures in pending:
                for future in futures:
                    future.cancel()

    def _start(self, task: Callable[[Iterable[Block]], Any], window: Window) -> Any:
        if self._source is not None:
            return self._start_visit(partial(_read_and_run, task, window))
        blocks = self._mask.blocks(window)
        return self._submit(partial(_run, task, blocks if self._shares_memory else list(blocks)))

    def _start_visit(self, visit: Callable[[PixelSource], Any]) -> Any:
        if self._shares_memory:
            return self._submit(partial(_run, visit, self._mask))
        return self._submit(partial(_visit, visit), self._source)

    def _accept(self, report: _Report[T]) -> T:
        for name, amount in report.tally:
            self._mask.tally.add(**{name: amount})
        self._mask.signs |= report.signs
        return report.result

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._executor.submit(function, *arguments)

    def _send(self) -> Any:
        """What a worker makes its own mask from."""
        return _Parcel(os.urandom(16), _pickled(self._mask, pickle.dumps))

    def _merged_on_workers(self, merge: Callable[[Any, Any], Any], futures: list[Any]) -> list[Any]:
        return futures  # A plain executor's tasks cannot wait for one another.


class _DaskBackend(ExecutorBackend):
    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._executor.submit(function, *arguments, key=f"skerry-{os.urandom(16).hex()}")

    def _send(self) -> Any:
        # A task, unlike scattered data, is run again if its worker dies. Bytes keep the scheduler
        # from opening the source.
        dumps = require("cloudpickle", "dask", "A Dask client").dumps
        return self._submit(partial(_unpickled, _pickled(self._mask, dumps)))

    def _merged_on_workers(self, merge: Callable[[Any, Any], Any], futures: list[Any]) -> list[Any]:
        return [_tree(partial(self._submit, merge), futures)]


def backend_for(executor: Any, mask: PixelSource, workers: int) -> ExecutorBackend:
    backend = _DaskBackend if hasattr(executor, "scheduler_info") else ExecutorBackend
    return backend(executor, mask, slots_of(executor, workers))


def slots_of(executor: Any, workers: int) -> int:
    """How many tasks an executor runs at once. A cluster may yet grow to `workers`."""
    if hasattr(executor, "scheduler_info"):
        return max(workers, int(sum(executor.nthreads().values())))
    return int(getattr(executor, "_max_workers", workers))


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at an address."""
    distributed = require("distributed", "dask", "--scheduler")
    for attempts_left in reversed(range(_CONNECT_ATTEMPTS)):
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            break
        except (OSError, ValueError, AssertionError) as error:
            # Dask asserts that its greeting comes alone, but news of other clients may come too.
            if not (attempts_left and isinstance(error, AssertionError)):
                raise ReadError(
                    f"no Dask scheduler answered at {address} ({error}); check --scheduler"
                ) from error
    with client:
        yield client


def _tree(merge: Callable[[T, T], T], items: Sequence[T]) -> T:
    if len(items) == 1:
        return items[0]
    half = len(items) // 2
    return merge(_tree(merge, items[:half]), _tree(merge, items[half:]))


def _pickled(mask: PixelSource, dumps: Callable[[PixelSource], bytes]) -> bytes:
    try:
        return dumps(mask)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise ArgumentTypeError(
            f"the mask cannot be sent to the executor's workers ({error}); define its function "
            "at the top level of a module, or use threads"
        ) from error


# The rest runs on the workers.


class _Parcel:
    """A pickled mask, which each process opens once in a scan."""

    def __init__(self, scan: bytes, pickled: bytes) -> None:
        self.scan, self.pickled = scan, pickled


@lru_cache(maxsize=1)
def _opened_once(scan: bytes, pickled: bytes) -> PixelSource:
    return _unpickled(pickled)


def _unpickled(pickled: bytes) -> PixelSource:
    try:
        mask: PixelSource = pickle.loads(pickled)
    except SkerryError as error:
        raise ReadError(
            f"a worker cannot open the source: {error}. Every worker must see it at the same path "
            "or URL"
        ) from error
    return mask


def _run(task: Callable[[Any], T], argument: Any) -> _Report[T]:
    return _Report(task(argument))


def _read_and_run(task: Callable[[Iterable[Block]], T], window: Window, mask: PixelSource) -> T:
    return task(mask.blocks(window))


def _visit(visit: Callable[[PixelSource], T], source: PixelSource | _Parcel) -> _Report[T]:
    mask = source if isinstance(source, PixelSource) else _opened_once(source.scan, source.pickled)
    result = visit(mask)
    mask.tally.add(worker_tasks=1)
    return _Report(result, mask.tally.drain().items(), mask.signs)


def _merge(reducer: Reducer, upper: _Report[Summary], lower: _Report[Summary]) -> _Report[Summary]:
    merged = reducer.merge(upper.result, lower.result)
    return _Report(merged, upper.tally + lower.tally, upper.signs | lower.signs)
