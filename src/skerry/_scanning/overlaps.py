"""Which components overlap the foreground of a second mask."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from skerry._masks.packing import Block
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner, is_serial
from skerry._scanning.runs import Runs
from skerry._scanning.table import Columns
from skerry._types import Bits, Bools, Ints, Samples


@dataclass(frozen=True)
class Overlap:
    """A `Sum` that is above 0 for the components that overlap a mask of the same shape."""

    other: PixelSource = field(compare=False)
    number: int
    """It tells several apart, in a pickled copy too."""

    def __call__(self, runs: Runs) -> Samples:
        if not runs.components:
            return np.zeros(0)
        offsets, spans = self._runs_over(runs.block)
        pitch = runs.block.width + 1
        others, own = (
            _end_to_end(offsets, spans, pitch),
            _end_to_end(runs.offsets, runs.spans, pitch),
        )
        following = np.searchsorted(others.reshape(-1), own[:, 0], "right") // 2
        hits = np.append(others[:, 0], np.iinfo(np.int64).max)[following] < own[:, 1]
        return np.bincount(runs.labels, hits, runs.components)

    def test(self, table: Ints, columns: Columns) -> Bools:
        return columns.total(table, self) > 0

    def suited(self, runner: Runner) -> Runner:
        """A runner whose workers can all read the second mask."""
        if is_serial(self.other):
            return Runner(1, None, runner.progress)
        return runner if self.other.by_reference else Runner(runner.workers, None, runner.progress)

    def _runs_over(self, block: Block) -> tuple[Ints, Ints]:
        """The second mask's runs in a block's lines, with repeated layers merged into one."""
        bits: Bits = np.zeros((*block.bits.shape[:-1], (block.width + 63) // 64), np.uint64)
        self.other.prefetch([block.window])  # Its chunks may reach into the next block.
        for part in self.other.blocks(block.window):
            if block.repeat > 1:
                bits |= np.bitwise_or.reduce(part.bits)
            else:
                bits[part.row - block.row : part.stop - block.row] = part.bits
        most = int(np.bitwise_count(bits & ~(bits << np.uint64(1))).sum())
        offsets, spans = Block(bits, block.window).runs(most)
        return offsets, spans[: offsets[-1]]


def _end_to_end(offsets: Ints, spans: Ints, pitch: int) -> Ints:
    """Runs as intervals on one axis, on which lines lie `pitch` apart."""
    starts = np.repeat(np.arange(len(offsets) - 1) * pitch, np.diff(offsets))
    return spans + starts[:, np.newaxis]
