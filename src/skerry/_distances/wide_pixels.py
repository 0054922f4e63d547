"""The pixels of a mask that are at least so wide, as a mask: its erosion by a disc or a ball."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from skerry._distances.discs import bits_are_quicker, eroded_bits
from skerry._distances.widths import MEMORY, Gauged, Widths
from skerry._distances.window_runs import WindowRuns, as_volume, runs_of_block
from skerry._geometry import windowing
from skerry._masks.packing import Block, Classes, blank, block_layers, paste, stacked, unpack
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner
from skerry._types import Bits, Bools, Ints, Window


class WidePixels(PixelSource):
    """The pixels of at least `width`, with their classes. Each is computed when it is read.

    With `keep`, what a scan computes is kept for a later search, if that takes little memory.
    """

    def __init__(self, widths: Widths, width: float, *, keep: bool = False) -> None:
        mask = widths.mask
        super().__init__(mask.shape, mask.tally)
        self._widths, self._width = widths, min(width, widths.beyond)
        self.classes, self.signs = mask.classes, mask.signs
        keep = keep and widths.held is not None and not mask.classes and mask.size <= MEMORY
        self._kept = blank(*mask.shape) if keep else None
        self._is_kept = np.zeros(mask.shape[0] * keep, np.bool_)
        if widths.held is None:
            self.chunks, self.cost = mask.chunks, mask.cost
            self.sequential, self.by_reference = mask.sequential, mask.by_reference
        else:
            widths.around(windowing.whole(mask.shape), self._width)  # Once, and not by each thread.

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, tally=state["_widths"].mask.tally)

    def runner(self, runner: Runner) -> Runner:
        """Where to scan these pixels: on this machine, if the mask's runs are held here."""
        return runner if self._widths.held is None else runner.local()

    def read(self, window: Window) -> Bools:
        return unpack(stacked(self.blocks(window)).bits, windowing.size(window)[-1])

    def query(self, *coordinates: Ints) -> Bools:
        found: Bools = self._widths.at(np.column_stack(coordinates), self._width) >= self._width
        return found

    def query_classes(self, *coordinates: Ints) -> tuple[Bools, Ints]:
        return self.query(*coordinates), self._widths.mask.query_classes(*coordinates)[1]

    def blocks(self, window: Window) -> Iterator[Block]:
        for band in windowing.bands(window, block_layers(windowing.size(window))):
            if self._kept is not None and self._is_kept[band[0] : band[len(self.shape)]].all():
                bits, (*outer, cols) = blank(*windowing.size(band)), windowing.slices(band)
                paste(bits, 0, self._kept[*outer], cols.start, cols.stop - cols.start)
                yield Block(bits, band)
                continue
            around = self._widths.around(band, self._width)
            block = Block(self._eroded(around, band), band)
            if self._kept is not None and windowing.size(band)[1:] == self.shape[1:]:
                self._kept[block.row : block.stop] = block.bits
                self._is_kept[block.row : block.stop] = True
            yield _with_classes(block, around.runs) if self.classes else block

    def _eroded(self, around: Gauged, window: Window) -> Bits:
        width, metric = self._width, self._widths.metric
        if not (self.classes or metric.graticule) and bits_are_quicker(around, width, metric.steps):
            return eroded_bits(around, window, width, metric.steps)
        bits = blank(*(size := windowing.size(window)))
        corner = as_volume(windowing.starts(window), 0)
        around.gauge.erode(corner, size[-1], width, bits if len(size) == 3 else bits[None])
        return bits


def _with_classes(block: Block, around: WindowRuns) -> Block:
    """A block with the classes of the runs that hold its pixels."""
    own, wide = around.cut(block.window), runs_of_block(block)
    assert own.values is not None
    wide_starts, starts = (runs.lines() * block.width + runs.spans[:, 0] for runs in (wide, own))
    lines, cols = np.divmod(starts, block.width)
    is_wide = block.lines[lines, cols >> 6] >> (cols & 63).astype(np.uint64) & 1 != 0
    cuts = np.union1d(wide_starts, starts[is_wide])
    lines, cols = np.divmod(cuts, block.width)
    marks = np.zeros_like(block.lines)
    np.bitwise_or.at(marks, (lines, cols >> 6), 1 << (cols & 63).astype(np.uint64))
    offsets = np.searchsorted(lines, np.arange(len(marks) + 1))
    values = own.values[np.searchsorted(starts, cuts, side="right") - 1]
    return block._replace(classes=Classes(marks, offsets, values))
