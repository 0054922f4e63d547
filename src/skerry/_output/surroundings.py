"""The values that changed pixels take from the pixels beside them."""

from __future__ import annotations

import itertools
import math

import numpy as np

from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._masks.foreground import Classifier
from skerry._masks.packing import block_layers
from skerry._masks.source import PixelSource
from skerry._masks.stored import StoredSource
from skerry._model.raster import Raster, is_masked
from skerry._output.conversion import probes, refusal
from skerry._output.samples import PixelReader, SampleReader
from skerry._scanning.spans import coordinates
from skerry._types import Ints, Samples

_FOREGROUND, _NODATA, _BACKGROUND = range(3)  # The greater, the better for a removed pixel.
_PIXELS_AT_ONCE = 2**20


class Surroundings:
    """Finds a sample for each of one or more spans."""

    def __init__(self, mask: PixelSource, samples: SampleReader | PixelReader) -> None:
        self._mask, self._shape, self._samples = mask, mask.shape, samples
        self._periodic = Adjacency(2 * len(mask.shape), mask.wrap).periodic

    def background(self, fallback: Samples, spans: Samples) -> Samples:
        """For spans of foreground: valid background that touches each, or else nodata.

        The pixel to its left is preferred, then the one to its right, then those on other rows. A
        span that touches neither kind takes the last background before it, or else the first, or
        else `fallback`, which is `any_background`.
        """
        lines, starts, stops = spans[:, :3].T.astype(np.int64)
        values = self._take(lines, starts - 1)
        rank = self._ranks(values)
        best = self._ranks(fallback)[0]

        def offer(which: Ints, found: Samples) -> None:
            nonlocal values
            better = np.flatnonzero((ranks := self._ranks(found)) > rank[which])[::-1]
            better = better[np.argsort(ranks[better], kind="stable")]  # The last to be set wins.
            values = _with(values, which[better], found[better])
            rank[which[better]] = ranks[better]

        if len(poor := np.flatnonzero(rank < max(best, _NODATA))):
            offer(poor, self._take(lines[poor], stops[poor]))
        for step in self._steps_to_other_lines():
            poor = np.flatnonzero(rank < max(best, _NODATA))
            ends = np.cumsum(lengths := stops[poor] - starts[poor] + 2)
            cuts = np.flatnonzero(np.diff(ends // _PIXELS_AT_ONCE)) + 1
            for some, counts in zip(np.split(poor, cuts), np.split(lengths, cuts), strict=True):
                if len(which := np.repeat(some, counts)):
                    along = np.arange(len(which)) - np.repeat(np.cumsum(counts) - counts, counts)
                    offer(which, self._take(lines[which], starts[which] - 1 + along, step))
        if len(lacking := np.flatnonzero(rank == _FOREGROUND)):
            found = self._earlier(lines[lacking], starts[lacking], foreground=False)
            if found is None and best == _FOREGROUND:
                rule = self._mask.description.foreground
                raise refusal(f"no value is background under the rule {rule}")
            values = _with(values, lacking, fallback if found is None else found)
        return values

    def foreground(self, spans: Samples) -> Samples:
        """For the spans of holes: the foreground to the left of each, round the seam if need be."""
        lines, starts, stops = spans[:, :3].T.astype(np.int64)
        if len(at_seam := np.flatnonzero(starts == 0)):
            last = np.searchsorted(lines, lines[at_seam], "right") - 1
            starts[at_seam] = np.where(stops[last] == self._shape[-1], starts[last], 0)
        values = self._take(lines, starts - 1)
        if len(rings := np.flatnonzero(stops - starts == self._shape[-1])):
            rings = rings[spans[rings, 1] == 0]
            found = self._earlier(lines[rings], starts[rings], foreground=True)
            assert found is not None
            values = _with(values, rings, found)
        return values

    def _steps_to_other_lines(self) -> list[tuple[int, ...]]:
        steps = itertools.product((-1, 0, 1), repeat=len(self._shape) - 1)
        return sorted(steps, key=np.count_nonzero)[1:]

    def _take(self, lines: Ints, cols: Ints, step: tuple[int, ...] = ()) -> Samples:
        """Pixels that may lie one off the mask: round a seam, or else the nearest on it."""
        axes = coordinates(lines, cols, self._shape)
        moved = [axis + np.int64(way) for axis, way in zip(axes, (*step, 0, 0, 0), strict=False)]
        ends = zip(moved, self._shape, self._periodic, strict=True)
        return self._samples.take(*(x % n if wraps else x.clip(0, n - 1) for x, n, wraps in ends))

    def _ranks(self, pixels: Samples) -> Samples:
        assert isinstance(self._mask, StoredSource)
        return _ranks(self._mask.classifier, pixels)

    def _earlier(self, lines: Ints, cols: Ints, foreground: bool) -> Samples | None:
        """For pixels in raster order, the last of the other kind before each, or else the first."""
        mask, width = self._mask, self._shape[-1]
        layer = math.prod(self._shape[1:])
        places = lines * width + cols
        top, bottom = int(places[0]) // layer, int(places[-1]) // layer + 1
        wanted = mask.read(windowing.along(windowing.whole(mask.shape), 0, top, bottom)).reshape(-1)
        wanted = wanted if foreground else ~wanted
        ends = np.flatnonzero(wanted[:-1] & ~wanted[1:]) + top * layer
        if not len(ends) or ends[0] > places[0]:
            first = self._search(0, top, foreground, last=True)
            if first is None and (first := self._search(top, mask.shape[0], foreground)) is None:
                return None
            found = np.append(first, ends)[np.searchsorted(ends, places)]
        else:
            found = ends[np.searchsorted(ends, places) - 1]
        return self._take(*np.divmod(found, width))

    def _search(self, start: int, stop: int, foreground: bool, last: bool = False) -> int | None:
        """The flat index of the first or last pixel of a kind, in some layers."""
        window = windowing.along(windowing.whole(self._shape), 0, start, stop)
        bands = windowing.bands(window, max(1, block_layers(self._shape) // 8))
        for band in reversed(bands) if last else bands:
            if windowing.area(band) and (flat := self._mask.read(band).ravel() == foreground).any():
                within = len(flat) - 1 - flat[::-1].argmax() if last else flat.argmax()
                return band[0] * math.prod(self._shape[1:]) + int(within)
        return None


def any_background(mask: StoredSource[Raster]) -> Samples:
    """The best value for background that the type and the rule allow, as one pixel."""
    candidates = probes(mask.raster.dtype, mask.classifier).reshape(
        -1, *mask.raster.meaning.channels
    )
    best: Samples = candidates[_ranks(mask.classifier, candidates).argmax(), np.newaxis]
    return best


def _ranks(classifier: Classifier, pixels: Samples) -> Samples:
    rank = np.full(len(pixels), _BACKGROUND, np.uint8)
    if (valid := classifier.valid(pixels)) is not None:
        rank[~valid] = _NODATA
    rank[classifier(pixels).view(np.uint8) != 0] = _FOREGROUND
    return rank


def _with(pixels: Samples, places: Ints, others: Samples) -> Samples:
    if is_masked(others) and not is_masked(pixels):
        pixels = np.ma.asarray(pixels)
    pixels[places] = others
    return pixels
