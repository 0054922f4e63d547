"""Answering for many small files on several cores, with what one process would print.

The work on a small mask is nearly all Python, so threads would gain nothing. Copies of the process
take turns at the inputs, and what they print is printed here in order.
"""

from __future__ import annotations

import io
import os
import pickle
import signal
import stat
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, suppress
from typing import IO, NoReturn

from skerry._cli import streams

FEWEST_INPUTS = 32
"""For each process. Fewer do not repay a fork."""
_MOST_PROCESSES = 8
_SMALL_BYTES = 2**18


def statuses(
    answer: Callable[[str], int], sources: Sequence[str], workers: int
) -> Generator[int, None, None]:
    """`answer` of each source, in order. What a copy fails to deliver is answered here."""
    first, *rest = sources
    yield answer(first)  # It loads the modules that the copies will need.
    count = _processes(rest, workers)
    with ExitStack() as copies:
        pipes = [None, *(_fork(answer, rest[turn::count], copies) for turn in range(1, count))]
        for number, source in enumerate(rest):
            if (found := _received(pipes[number % count])) is None:
                pipes[number % count] = None
                yield answer(source)
                continue
            status, out, err = found
            if err:
                streams.err(err.removesuffix("\n"))
            streams.out(out, end="")
            yield status


def _processes(sources: Sequence[str], workers: int) -> int:
    """A fork is safe on Linux, with no other thread. A large file is better scanned by threads."""
    count = min(workers, _MOST_PROCESSES, len(sources) // FEWEST_INPUTS)
    is_safe = sys.platform == "linux" and threading.active_count() == 1
    return count if count > 1 and is_safe and all(map(_is_small_file, sources)) else 1


def _is_small_file(source: str) -> bool:
    try:
        status = os.stat(source)  # noqa: PTH116
    except (OSError, ValueError):
        return False
    return stat.S_ISREG(status.st_mode) and status.st_size <= _SMALL_BYTES and source != "-"


def _fork(
    answer: Callable[[str], int], sources: Sequence[str], copies: ExitStack
) -> IO[bytes] | None:
    """Start a copy, which ends with `copies`. None if the system allows no more."""
    try:
        reading, writing = os.pipe()
        pipe = copies.enter_context(os.fdopen(reading, "rb"))
        with os.fdopen(writing, "wb") as results:
            if not (process := os.fork()):
                _serve(answer, sources, results, pipe)
    except OSError:
        return None
    copies.callback(_end, process)
    return pipe


def _serve(
    answer: Callable[[str], int], sources: Sequence[str], results: IO[bytes], unused: IO[bytes]
) -> NoReturn:
    try:
        unused.close()  # So that writing fails, and the copy ends, once its reader is gone.
        for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, signal.SIG_DFL)
        for source in sources:
            sys.stdout, sys.stderr = out, err = io.StringIO(), io.StringIO()
            pickle.dump((answer(source), out.getvalue(), err.getvalue()), results)
            results.flush()
    finally:
        os._exit(0)


def _received(pipe: IO[bytes] | None) -> tuple[int, str, str] | None:
    """A status, and the text for standard output and error."""
    with suppress(EOFError, pickle.UnpicklingError):
        return None if pipe is None else pickle.load(pipe)
    return None


def _end(process: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(process, signal.SIGKILL)
        os.waitpid(process, 0)
