"""The background of a mask, as a mask."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from skerry._masks.packing import ALL_SET, Block
from skerry._masks.source import PixelSource
from skerry._types import Bools, Ints, Window


class Background(PixelSource):
    """All that is not foreground, nodata included. It reads `binary` in the mask's place."""

    def __init__(self, mask: PixelSource, binary: PixelSource | None = None) -> None:
        super().__init__(mask.shape, mask.tally)
        self._mask = mask
        self._binary = binary or (mask.with_classes(False) if mask.classes else mask)
        self.chunks, self.cost, self.signs = mask.chunks, mask.cost, self._binary.signs
        self.sequential, self.by_reference = mask.sequential, mask.by_reference

    def __setstate__(self, state: dict[str, PixelSource]) -> None:
        self.__dict__.update(state, tally=state["_binary"].tally)

    def read(self, window: Window) -> Bools:
        return ~self._binary.read(window)

    def query(self, *coordinates: Ints) -> Bools:
        return ~self._binary.query(*coordinates)

    def blocks(self, window: Window) -> Iterator[Block]:
        for block in self._binary.blocks(window):
            bits = ~block.bits
            bits[..., -1] &= ALL_SET >> -block.width % 64
            yield Block(bits, block.window)

    def occupied(self) -> Sequence[range] | None:
        return self._binary.occupied()

    def review(self, foreground_pixels: int | None) -> None:
        self._mask.signs |= self.signs
        self._mask.review(None if foreground_pixels is None else self.size - foreground_pixels)
