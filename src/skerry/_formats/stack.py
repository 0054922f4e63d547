"""A volume whose planes are images of their own, each opened when it is read."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing

import numpy as np

from skerry._errors import FormatError
from skerry._geometry import windowing
from skerry._model.pick import require_decodable
from skerry._model.raster import Cell, ChunkedRaster, Raster, Selection
from skerry._types import Samples
from skerry._words import dimensions


class StackRaster(ChunkedRaster):
    """`open_plane(number)` gives a raster with a name, which is closed after use."""

    def __init__(
        self, name: str, count: int, open_plane: Callable[[int], Raster], selection: Selection
    ) -> None:
        super().__init__()
        self.name, self._open_plane = name, open_plane
        with closing(open_plane(0)) as first:
            self._first = first.name
            self.shape, self.chunks = (count, *first.shape[-2:]), (1, *first.shape[-2:])
            self.dtype, self.meaning = first.dtype.newbyteorder("="), first.meaning
            self.caveat = first.caveat
            self._require_alike(first)
        require_decodable(name, self.chunks, selection)

    def check_plane(self, number: int) -> None:
        """Refuse now a plane that would be refused when it is read."""
        with closing(self._open_plane(number)) as plane:
            self._require_alike(plane)
            self.caveat = self.caveat or plane.caveat

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        for cell in cells:
            with closing(self._open_plane(cell[0])) as plane:
                self._require_alike(plane)
                samples = plane.read(windowing.whole(plane.shape)).astype(self.dtype, copy=False)
            yield samples[np.newaxis]

    def _require_alike(self, plane: Raster) -> None:
        if len(plane.shape) > 2:
            raise FormatError(f"{self.name} is no stack of slices, as {plane.name} is a volume")
        if difference := self._difference(plane):
            raise FormatError(
                f"the slices of {self.name} must be of one size and type, but {self._first} and "
                f"{plane.name} differ in {difference}; convert the odd one, or move it away"
            )

    def _difference(self, plane: Raster) -> str | None:
        ours, theirs = self.meaning, plane.meaning
        if plane.shape != self.shape[1:]:
            return f"size ({' and '.join(map(dimensions, (self.shape[1:], plane.shape)))})"
        if plane.dtype.newbyteorder("=") != self.dtype:
            return f"type ({self.dtype.name} and {plane.dtype.name})"
        if ours.channels != theirs.channels:
            return "their colours or opacity"
        if not np.array_equal(ours.palette, theirs.palette):  # type: ignore[arg-type]
            return "their palettes"
        if repr(ours._replace(palette=None)) != repr(theirs._replace(palette=None)):  # NaN too.
            return "their nodata value, scale or range"
        return None
