"""The outlines of an image, drawn over it."""

from __future__ import annotations

import numpy as np

from skerry._geometry.adjacency import Adjacency
from skerry._geometry.features import Geometries
from skerry._masks.source import PixelSource
from skerry._plots.figure import ACCENT
from skerry._plots.sheet import sheet
from skerry._scanning.runner import Runner
from skerry._types import Plot, Samples, Shape
from skerry._words import plural

_CELLS = 1500  # Along the longer side: about the pixels of the picture.
_MOST_POINTS = 2**21


class Sketch:
    """Outlines with no more detail than a picture can show, gathered as they stream past."""

    def __init__(self, shape: Shape) -> None:
        self._cell, self._features = -(-max(*shape, 1) // _CELLS), 0
        self._lines: list[Samples] = []
        """Rows of `(col, row)`, with NaN after each ring."""
        self._points = 0

    def add(self, polygons: Geometries) -> None:
        self._features += polygons.features
        self._lines.append(
            self._snapped(np.insert(polygons.points, polygons.offsets[0][1:], np.nan, 0))
        )
        self._points += len(self._lines[-1])
        while self._points > _MOST_POINTS:
            self._cell *= 2
            self._lines = [self._snapped(np.vstack(self._lines))]
            self._points = len(self._lines[0])

    def _snapped(self, line: Samples) -> Samples:
        """Rings with their corners on the grid of cells, without those that shrink to nothing."""
        line = np.round(line / self._cell) * self._cell
        line = line[(np.diff(line, axis=0, prepend=np.nan) != 0).any(axis=1)]
        sizes = np.diff(np.flatnonzero(np.isnan(line[:, 0])), prepend=-1)
        kept: Samples = line[np.repeat(sizes > 2, sizes)]
        return kept

    def draw(
        self,
        mask: PixelSource,
        adjacency: Adjacency,
        runner: Runner,
        plot: Plot,
        *,
        overwrite: bool,
    ) -> None:
        title, keys = plural(self._features, "outline"), [(ACCENT, "outline")]
        with sheet(mask, adjacency, runner, plot, overwrite=overwrite, title=title, keys=keys) as [
            plate
        ]:
            width = np.clip(300 / np.sqrt(1 + self._points), 0.25, 1.5)
            style = {"color": ACCENT, "lw": width, "scalex": False, "scaley": False}
            for line in self._lines:
                y, x = plate.view.of((line[:, 1], line[:, 0]))
                plate.axes.plot(x, y, rasterized=self._points > 10**5, **style)
