"""The tiles or strips of one TIFF page, or of several that are alike."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._chunks.encoded import EncodedRaster
from skerry._chunks.flat import Rows
from skerry._errors import FormatError
from skerry._formats.tiff.codecs import (
    BEST_RATIOS,
    UNCOMPRESSED,
    decoder,
    has_plain_samples,
    plain_codec,
    settle_predictor,
)
from skerry._geometry import windowing
from skerry._model.axes import Channels
from skerry._model.raster import Cell, Grid
from skerry._storage.base import Source
from skerry._types import Ints, Samples, Shape

_FEW = 4  # Segments. So few are sooner read one by one.
_GAP, _AT_ONCE = 16, 2**22  # Bytes between two segments, and in all.
_BYTES_UNCHECKED = 2**24  # To make room for a segment of this size does no harm if it is false.


class Cut(NamedTuple):
    """What is read of a page."""

    channels: Channels = Channels()
    layer: int = 0
    third: str | None = None
    """What a volume's planes are: `"Z"` for all layers of all pages, or `"S"` for all samples."""


def sample_type(name: str, page: Any) -> np.dtype[Any]:
    """The type of a page's decoded samples."""
    if page.dtype is None:
        raise FormatError(
            f"{name} has {page.bitspersample}-bit samples of a kind that Skerry cannot "
            "decode; write it again with 8, 16, 32 or 64 bits"
        )
    dtype: np.dtype[Any] = page.dtype
    return dtype


class Segments:
    """Where the tiles or strips lie, checked against the page's size and the file's.

    `starts` and `sizes` have four axes: samples that are stored apart, slabs of layers (with one
    page after another), rows and columns.
    """

    def __init__(self, source: Source, page: Any, tables: Sequence[tuple[Any, Any]] = ()) -> None:
        sample_type(source.name, page)
        settle_predictor(page)
        self.source, self.page = source, page
        tables = tables or [(page.dataoffsets, page.databytecounts)]
        self.shape = height, width = int(page.imagelength), int(page.imagewidth)
        tiled = page.is_tiled
        rows, cols = (page.tilelength, page.tilewidth) if tiled else (page.rowsperstrip, width)
        self.chunks = rows, cols = int(rows or height), int(cols)
        if min(height, width, rows, cols) < 1:
            raise ValueError(f"it has {height} × {width} pixels, in pieces of {rows} × {cols}")
        self.planes = page.samplesperpixel if page.planarconfig == 2 else 1
        self.layers, self.depth = page.imagedepth * len(tables), page.tiledepth if tiled else 1
        grid = self.planes, -(-page.imagedepth // self.depth), -(-height // rows), -(-width // cols)
        wanted = math.prod(grid)
        if (listed := min(len(column) for table in tables for column in table)) < wanted:
            raise ValueError(
                f"its header claims {height:,} × {width:,} pixels in {wanted:,} "
                f"{'tiles' if tiled else 'strips'}, but it holds {listed:,}"
            )
        self.starts, self.sizes = (
            np.concatenate([np.asarray(x[:wanted], np.int64).reshape(grid) for x in column], axis=1)
            for column in zip(*tables, strict=True)
        )
        bits = page.bitspersample
        bits = sum(bits) if isinstance(bits, tuple) else bits * page.samplesperpixel // self.planes
        self.row_bytes = (cols * bits + 7) // 8
        self._check()

    def _check(self) -> None:
        page, (height, width) = self.page, self.shape
        is_plain = page.compression == UNCOMPRESSED
        is_large = self.depth * self.chunks[0] * self.row_bytes > _BYTES_UNCHECKED
        if (is_plain or (is_large and page.compression in BEST_RATIOS)) and not page.is_subsampled:
            rows = np.minimum(self.chunks[0], height - np.arange(0, height, self.chunks[0]))
            if not is_plain:
                rows = rows + (self.depth - 1.0) * self.chunks[0]
            needed = rows[:, np.newaxis] * (self.row_bytes / BEST_RATIOS.get(page.compression, 1))
            is_lone = is_plain and self.sizes.size == 1 and self.starts.any()
            if is_lone and not page.tags.valueof(279, (0,))[0]:
                self.sizes[...] = needed  # Some writers leave out the size of a lone strip.
            if ((self.sizes < needed) & (self.starts != 0)).any():
                raise ValueError(
                    f"its header claims {height:,} × {width:,} pixels, but it has fewer"
                )
        if ((self.starts > 0) != (self.sizes > 0)).any():
            raise ValueError("a tile or strip has a place but no size, or a size but no place")
        self.source.require(max(int(self.sizes.max()), int((self.starts + self.sizes).max())))

    def table(self, cut: Cut) -> tuple[Ints, Ints]:
        """The starts and stops of the segments: for each plane of samples, the grid of chunks."""
        planes = list(cut.channels.picked) if self.planes > 1 else [0]
        key: Any = planes if cut.third else (planes, cut.layer // self.depth)
        if cut.third == "S":
            key = np.newaxis, slice(None), 0
        return self.starts[key], self.starts[key] + self.sizes[key]

    def shape_of(self, cut: Cut) -> Shape:
        planes = self.page.samplesperpixel if cut.third == "S" else self.layers
        return (planes, *self.shape) if cut.third else self.shape

    def chunks_of(self, cut: Cut) -> Shape:
        depth = self.page.samplesperpixel // self.planes if cut.third == "S" else self.depth
        return (depth, *self.chunks) if cut.third else self.chunks

    def flat_rows(self, cut: Cut) -> Rows | None:
        """The samples as plain rows, if that is what the strips are, at even steps."""
        page, shape = self.page, self.shape_of(cut)
        if page.is_tiled or page.compression != UNCOMPRESSED or not has_plain_samples(page):
            return None
        table = self.table(cut)[0]
        starts = table[0].reshape(-1, table.shape[-2])
        if len(table) > 1 or len(starts) != math.prod(shape[:-2]) or not starts.all():
            return None
        steps = set(np.diff(starts[:, 0]).tolist()) or {self.shape[0] * self.row_bytes}
        is_dense = (np.diff(starts) == self.chunks[0] * self.row_bytes).all()
        if not is_dense or len(steps) > 1 or min(steps) < 1:
            return None
        dtype = page.dtype.newbyteorder(page.parent.byteorder)
        rows = Rows(int(starts[0, 0]), shape, dtype, packed=dtype.kind == "b")
        rows = rows._replace(steps=(*steps, self.row_bytes) if cut.third else ())
        if self.planes > 1:
            return rows
        return rows._replace(stored_channels=page.samplesperpixel, channels=cut.channels)


class SegmentRaster(EncodedRaster):
    format_name = "TIFF"

    def __init__(self, segments: Segments, cut: Cut, fill: float) -> None:
        self.segments, self.cut = segments, cut
        self._source, page, channels = segments.source, segments.page, cut.channels
        shape, chunks = segments.shape_of(cut), segments.chunks_of(cut)
        super().__init__(self._source.name, shape, page.dtype, chunks, channels.shape)
        self.tally = self._source.tally
        self._starts, self._stops = segments.table(cut)
        self._key: Any = (
            slice(None) if cut.third else cut.layer % segments.depth,
            ...,
            channels.key if segments.planes == 1 else 0,
        )
        self._present = np.asarray(self._starts.any(axis=0))
        self._is_sparse = not self._present.all()
        self._is_stacked = len(self._starts) > 1
        self.fill = np.full((1,) * len(self.shape) + self.channels, fill, self.dtype)
        self._decode = decoder(self.name, page, segments.row_bytes)
        is_alone = page.samplesperpixel == segments.planes and not self._is_stacked
        if is_alone and (cut.third == "Z" or segments.depth == 1):
            self.plain_codec = plain_codec(page)

    def stored(self, grid: Grid) -> Sequence[Cell]:
        if not self._is_sparse:
            return list(itertools.product(*grid))
        present = self._present[tuple(slice(cells.start, cells.stop) for cells in grid)]
        return list(map(tuple, (np.argwhere(present) + [cells.start for cells in grid]).tolist()))

    def stored_layers(self) -> Sequence[int] | None:
        if not self._is_sparse:
            return None
        layers: list[int] = np.unique(np.nonzero(self._present)[0]).tolist()
        return layers

    def fetch(self, cells: Sequence[Cell]) -> Iterable[bytes | None]:
        if len(cells) < _FEW and not (self._is_stacked or self._source.remote):
            ends = ((self._starts.item(0, *cell), self._stops.item(0, *cell)) for cell in cells)
            return (self._source.read(*span) or None for span in ends)
        if not cells:
            return ()
        key = slice(None), *np.array(cells).T
        starts, stops = (ends[key].T.ravel().tolist() for ends in (self._starts, self._stops))
        spans, first, last = zip(starts, stops, strict=True), min(starts), max(stops)
        if first and last - first <= min(sum(stops) - sum(starts) + _GAP * len(starts), _AT_ONCE):
            data = self._source.read(first, last)  # They lie together, as a row of tiles does.
            parts = iter([data[start - first : stop - first] for start, stop in spans])
        else:
            parts = self._source.read_spans(list(spans))
        return self._joined(parts, len(cells)) if self._is_stacked else (p or None for p in parts)

    def _joined(self, parts: Iterator[bytes], count: int) -> Iterator[bytes | None]:
        """The planes of each chunk as one string, after their sizes."""
        for _ in range(count):
            planes = [next(parts) for _ in self._starts]
            sizes = np.array([len(plane) for plane in planes], np.int64).tobytes()
            yield b"".join([sizes, *planes]) if any(planes) else None

    def decode(self, data: bytes, cell: Cell) -> Samples:
        if not self._is_stacked:
            return self._segment(data, cell)
        assert self.fill is not None
        shape = windowing.size(self.chunk_window(cell))
        out = np.full((*shape, len(self._starts)), self.fill)
        start = 8 * len(self._starts)
        for channel, size in enumerate(np.frombuffer(data[:start], np.int64).tolist()):
            if size:
                plane = self._segment(data[start : start + size], cell)
                out[..., channel] = plane[tuple(map(slice, shape))]
            start += size
        return out

    def _segment(self, data: bytes, cell: Cell) -> Samples:
        # Only its shape depends on a segment's number, so that of the first plane serves for all.
        samples = self._decode(data, cell[-2] * self._present.shape[-1] + cell[-1])
        if self.cut.third == "S":
            return np.asarray(np.moveaxis(samples[0], 2, 0), self.dtype)
        return np.asarray(samples[self._key[0]][self._key[1:]], self.dtype)
