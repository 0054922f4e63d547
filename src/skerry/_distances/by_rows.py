"""A (lon, lat) image turned so that the size of its pixels changes only from row to row."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.metric import Metric
from skerry._masks.packing import Block, block_layers, pack, pack_classes, stacked, unpack
from skerry._masks.source import PixelSource
from skerry._types import Bools, Ints, Window


def by_rows(
    mask: PixelSource, adjacency: Adjacency, metric: Metric
) -> tuple[PixelSource, Adjacency, Metric]:
    """The three as they are, or transposed if the latitude changes from column to column."""
    if not (grid := metric.graticule) or grid.axis == 0:
        return mask, adjacency, metric
    turned = metric._replace(
        shape=metric.shape[::-1], steps=metric.steps[::-1], graticule=grid._replace(axis=0)
    )
    return _TransposedImage(mask), adjacency.transposed(), turned


class _TransposedImage(PixelSource):
    def __init__(self, mask: PixelSource) -> None:
        super().__init__(mask.shape[::-1], mask.tally)
        self._mask, self.chunks, self.cost = mask, mask.chunks[::-1], mask.cost
        self.classes, self.signs = mask.classes, mask.signs
        self.sequential, self.by_reference = mask.sequential, mask.by_reference

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, tally=state["_mask"].tally)

    def read(self, window: Window) -> Bools:
        return self._mask.read(windowing.transposed(window)).T

    def query(self, *coordinates: Ints) -> Bools:
        return self._mask.query(*coordinates[::-1])

    def query_classes(self, *coordinates: Ints) -> tuple[Bools, Ints]:
        return self._mask.query_classes(*coordinates[::-1])

    def blocks(self, window: Window) -> Iterator[Block]:
        if not self.classes:
            yield from super().blocks(window)
            return
        for band in windowing.bands(window, max(1, block_layers(windowing.size(window)) // 8)):
            block = stacked(self._mask.blocks(windowing.transposed(band)))
            shown = pack(unpack(block.bits, block.width).T)
            yield pack_classes(block.class_image(np.dtype(np.int64)).T, band, shown)

    def review(self, foreground_pixels: int | None) -> None:
        self._mask.review(foreground_pixels)
