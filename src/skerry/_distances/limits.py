"""How many gaps fit in memory, and refusing more before the search if that can be foreseen."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from skerry._distances.within import Within
from skerry._errors import ArgumentError
from skerry._scanning.table import Columns
from skerry._types import Ints

_BYTES_A_GAP = 512  # While they are sorted and written.
_ASSUMED_MEMORY = 2**33


def memory_bytes() -> int:
    """The memory of this machine, or the less that this process or its container may use."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((limit for limit in limits if 0 < limit < 2**62), default=_ASSUMED_MEMORY)


def most_gaps() -> int:
    return memory_bytes() // _BYTES_A_GAP


def require_few(gaps: int, within: Within, most: int) -> None:
    """Refuse a search that has found, or is sure to find, more than the `most` gaps."""
    if gaps > most:
        raise ArgumentError(
            f"within (--within) is {within.given}, which takes in at least {gaps:,} gaps, and "
            f"memory holds {most:,}; give a shorter length, or sieve out the specks first. count "
            "and label take any length, and components has each one's nearest gap"
        )


def least_gaps(table: Ints, columns: Columns, within: Within) -> int:
    """A lower bound on the pairs of components: those that start in one small enough cell."""
    metric = within.gauge.metric
    side = within.length / math.sqrt(columns.ndim)
    cell = [
        int(min(side / step, n)) + 2 for step, n in zip(metric.steps, metric.shape, strict=True)
    ]
    cells = np.ravel_multi_index(tuple((table[:, columns.first] // cell).T), metric.shape)
    keys = [cells] if columns.value is None else [cells, table[:, columns.value]]
    changes = np.diff(np.array(keys)[:, np.lexsort(keys)]).any(axis=0)
    counts = np.diff(np.flatnonzero(changes), prepend=-1, append=len(table) - 1)
    return int((counts * (counts - 1) // 2).sum())
