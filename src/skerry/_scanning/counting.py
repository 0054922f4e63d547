"""Counting components, in one pass over every pixel."""

from __future__ import annotations

from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.limits import require_scannable
from skerry._scanning.runner import Runner
from skerry._scanning.strips import strips
from skerry._scanning.summary import Reducer, Summary
from skerry._scanning.table import Keep


def scan(
    mask: PixelSource, adjacency: Adjacency, runner: Runner, keep: Keep | None = None
) -> Summary:
    """The summary of a whole mask, in which every component is closed."""
    require_scannable(mask)
    source = mask
    if keep is None:
        source, adjacency = in_stored_order(mask, adjacency, runner)
    reducer = Reducer(0, source.shape[0], adjacency, keep)
    threads = runner.workers if runner.executor is None and len(mask.shape) == 3 else 0
    windows = strips(source, measured=keep is not None, threads=threads)
    summary, _ = runner.fold(source, reducer, windows)
    mask.review(summary.pixels)
    return summary


def in_stored_order(
    mask: PixelSource, adjacency: Adjacency, runner: Runner
) -> tuple[PixelSource, Adjacency]:
    """The mask, or its transpose if it is stored in Fortran order and scanned on this machine."""
    if runner.executor is None and (turned := mask.transposed()) is not None:
        return turned, adjacency.transposed()
    return mask, adjacency
