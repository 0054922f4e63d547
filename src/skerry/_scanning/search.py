"""Looking for a witness by reading every pixel: of one window, or of the mask up to a proof."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skerry._clock import Clock
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._masks.absent_classes import warn_of_absent_classes
from skerry._masks.source import PixelSource, ReadCost
from skerry._scanning.counting import in_stored_order
from skerry._scanning.evidence import Evidence, WitnessCandidates
from skerry._scanning.runner import Runner
from skerry._scanning.strips import strips
from skerry._scanning.summary import Reducer, Summary
from skerry._scanning.table import Columns
from skerry._types import Ints, Window

_MEASURED_AT_ONCE = 2**17  # Pixels. For so few, a second pass costs more than measuring does.


class Scanned(NamedTuple):
    window: Window
    """What was read."""
    connected_pixels: int | None
    """The foreground of a mask that was read to its end, and has no class in two pieces."""


def examine(
    mask: PixelSource,
    window: Window,
    adjacency: Adjacency,
    evidence: Evidence,
    runner: Runner,
    clock: Clock,
) -> tuple[Ints, int]:
    """Weigh a window in bounded memory. Give the largest components, and count the pixels."""
    clock.check()
    table, pixels = _candidates(mask, window, adjacency, runner, clock)
    if pixels:
        evidence.weigh(table, adjacency.interior(window, mask.shape))
    return table, pixels


def scan_for_witness(
    mask: PixelSource, adjacency: Adjacency, evidence: Evidence, runner: Runner, clock: Clock
) -> Scanned:
    """Scan until `evidence` has a witness, or the mask ends."""
    source, turned = in_stored_order(mask, adjacency, runner)
    whole, columns = windowing.whole(source.shape), Columns(adjacency)
    if not (windows := strips(source)):
        return Scanned(whole, 0)

    def as_given(window: Window) -> Window:
        return window if source is mask else windowing.transposed(window)

    def weigh(table: Ints, window: Window) -> None:
        table = table if source is mask else columns.transposed(table)
        evidence.weigh(table, adjacency.interior(as_given(window), mask.shape))

    def can_stop(summary: Summary) -> bool:
        if not (found := _shows_two(summary, columns)):
            clock.check()
        return found

    # Counting is faster than measuring, but then the layers with the proof must be read again.
    is_dear = mask.cost in (ReadCost.PIXEL, ReadCost.REQUEST) or mask.sequential
    is_small = source is mask and len(windows) == 1 and mask.size <= _MEASURED_AT_ONCE
    is_measured = is_dear or is_small or adjacency.classes
    keep = WitnessCandidates(whole, columns.value) if is_measured else None
    clock.check()
    summary, done = runner.fold(
        source, Reducer(0, source.shape[0], turned, keep), windows, can_stop
    )
    scanned = windowing.hull(windows[0], windows[done - 1])
    if not _shows_two(summary, columns):
        if columns.value is not None:
            warn_of_absent_classes(mask, summary.closed_table()[:, columns.value])
        return Scanned(as_given(scanned), summary.pixels)
    # The mask is now known to be disconnected, so no time limit may stop its witness being made.
    if summary.open_table is not None:
        weigh(np.concatenate((summary.closed_table(), summary.open_table)), scanned)
    recent = [(windowing.hull(windows[done - 2], windows[done - 1]), runner.local())] * (done > 2)
    for window, where in [*recent, (scanned, runner)]:
        if evidence.witness is None:
            weigh(_candidates(source, window, turned, where, Clock())[0], window)
    assert evidence.witness is not None
    return Scanned(as_given(scanned), None)


def _candidates(
    mask: PixelSource, window: Window, adjacency: Adjacency, runner: Runner, clock: Clock
) -> tuple[Ints, int]:
    keep = WitnessCandidates(adjacency.interior(window, mask.shape), Columns(adjacency).value)
    alone = adjacency.within(window, mask.shape)
    reducer = Reducer(window[0], window[len(mask.shape)], alone, keep)
    summary, _ = runner.fold(mask, reducer, strips(mask, window), lambda _: clock.check())
    return summary.closed_table(), summary.pixels


def _shows_two(summary: Summary, columns: Columns) -> bool:
    """Whether one component is complete, and its class has foreground that is not in it."""
    if not summary.closed or summary.closed + summary.open < 2:
        return False
    if columns.value is None or summary.open_table is None:
        return True
    closed = summary.closed_table()[:, columns.value]
    if len(np.unique(closed)) < len(closed):
        return True
    return bool(np.isin(summary.open_table[:, columns.value], closed).any())
