"""The loop that writes an image a band at a time, painting on it the spans that belong there."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, NamedTuple, TypeAlias, TypeVar

from skerry import _interrupts
from skerry._geometry import windowing
from skerry._masks.column_major import copying_tile
from skerry._masks.source import PixelSource
from skerry._model.header import Header
from skerry._model.raster import Raster
from skerry._model.writer import Writer
from skerry._output.arrays import ArrayWriter
from skerry._output.destination import Destination
from skerry._progress import Meter
from skerry._scanning.held_spans import HeldSpans
from skerry._scanning.runner import Runner, is_serial
from skerry._scanning.spans import regrouped, touched_tiles
from skerry._scanning.strips import stored_bands
from skerry._scanning.threads import threaded
from skerry._types import Samples, Shape, Window

T = TypeVar("T")
Painter: TypeAlias = Callable[[Window], Samples]
"""The samples of any tile in one window. It may keep `counts` of what it paints, a `Counter`."""
Batch: TypeAlias = tuple[int, Sequence[Samples]]
"""A layer, and tables with those spans before it that no earlier batch had."""

StripJob: TypeAlias = tuple[Callable[[PixelSource], tuple[Sequence[Samples], T]], Window]
"""A function from the mask to the tables of one strip and a note on them, and that strip."""

_LARGEST_JOB = 2**24  # Pixels. A larger slab of a volume is cut between its rows.
_PIXELS_A_SPAN = 64  # A job holds about so many bytes for each span.


class Drawing(NamedTuple):
    """An image to be written: some spans over a base."""

    layout: Header
    widths: Sequence[int]
    """Of each table of spans."""
    painter: Callable[[Window, list[Samples], bool], Painter]
    """Takes a window that spans the columns, its spans, and whether all of it will be asked for."""
    stored: Callable[[Window], Iterable[Window]] | None = None
    """Windows outside which the base is `layout.fill`."""
    original: Raster | None = None
    """The base, if it is a raster's samples just as they are stored."""
    review: Callable[[Counter[str]], None] | None = None
    """Takes the painters' counts before the image is published, so that it may still refuse."""


def stream(
    mask: PixelSource,
    destination: Destination,
    drawing: Drawing,
    batches: Iterable[Batch],
    runner: Runner,
) -> Any:
    """Write the image, and return the array or the path. `batches` are drawn in this thread."""
    with destination.writer(drawing.layout) as (writer, result):
        if isinstance(writer, ArrayWriter) and mask.transposed() is not None:
            writer.tile = copying_tile(mask.shape, drawing.layout.dtype.itemsize)
        encoder = _Encoder(mask, writer, drawing)
        bands, lines = encoder.bands(), math.prod(mask.shape[1:-1])
        by_line = ((stop * lines, tables) for stop, tables in batches)
        stops = (band[len(mask.shape)] * lines for band in bands)
        shares = zip(bands, regrouped(by_line, stops, drawing.widths), strict=True)
        jobs = (job for band, tables in shares for job in encoder.jobs(band, tables))
        workers = 1 if is_serial(mask) or mask.size <= math.prod(writer.tile) else runner.workers
        encoded = threaded(encoder.encode, jobs, workers, ahead=workers + 1)
        with closing(encoded), Meter(runner.progress, "Writing", mask.size) as meter:
            writer.write(_in_raster_order(encoded, mask.shape, meter, encoder.counts))
        if drawing.review is not None:
            drawing.review(encoder.counts)
    return result


def stream_strips(
    mask: PixelSource,
    destination: Destination,
    drawing: Drawing,
    strips: Sequence[StripJob[T]],
    runner: Runner,
) -> tuple[Any, list[T]]:
    """As `stream`, from a job for each strip. It returns their notes too."""
    notes: list[T] = []

    def batches() -> Iterator[Batch]:
        for (_, window), (tables, note) in zip(strips, results, strict=True):
            notes.append(note)
            yield window[len(mask.shape)], tables

    with closing(results := runner.visit(mask, strips, None)):
        return stream(mask, destination, drawing, batches(), runner), notes


_Job: TypeAlias = tuple[Window, list[Samples]]
_Encoded: TypeAlias = tuple[Window, list[tuple[Window, Any]], Counter[str]]


class _Encoder:
    """Turns bands into a writer's tiles. Blank ones may be left out, and unchanged ones copied."""

    def __init__(self, mask: PixelSource, writer: Writer, drawing: Drawing) -> None:
        self._mask, self._writer, self._drawing = mask, writer, drawing
        self._copy = None if drawing.original is None else writer.copier(drawing.original)
        fill, blank = drawing.layout.fill, writer.blank
        self._stored, self.counts = None, Counter[str]()
        if fill is not None and blank is not None and fill.tobytes() == blank.tobytes():
            self._stored = drawing.stored

    def bands(self) -> list[Window]:
        if not self._mask.size:
            return []
        if self._stored is None:
            return windowing.bands(windowing.whole(self._mask.shape), self._step(0))
        return stored_bands(self._mask, self._step(0))

    def jobs(self, band: Window, tables: list[HeldSpans]) -> Iterator[_Job]:
        """A band's work. It empties the list of tables, to free their memory."""
        shape, spans = self._mask.shape, sum(map(len, tables))
        load = max(windowing.area(band), _PIXELS_A_SPAN * spans)
        is_gap = windowing.size(band)[0] > self._step(0)
        if len(shape) == 2 or is_gap or load <= _LARGEST_JOB:
            yield band, [table.joined() for table in tables]
        else:
            step = self._step(1)
            step *= max(1, _LARGEST_JOB * shape[1] // (step * load))
            windows = windowing.bands(band, step, axis=1)
            rows = [*(window[1] for window in windows), shape[1]]
            shares = (table.by_rows(rows, shape[1]) for table in tables)
            for window, *own in zip(windows, *shares, strict=True):
                yield window, own
        tables.clear()

    def encode(self, job: _Job) -> _Encoded:
        (window, tables), writer = job, self._writer
        tiles, is_whole = self._tiles(window, tables)
        paint = self._drawing.painter(window, tables, is_whole and self._copy is None)
        if (copy := self._copy) is None:
            done = [(tile, writer.encode(tile, paint(tile))) for tile in tiles]
        else:
            changed = self._changed(window, tables)
            done = [
                (tile, writer.encode(tile, paint(tile)) if tile in changed else copy(tile))
                for tile in tiles
            ]
        return window, done, Counter[str](getattr(paint, "counts", ()))

    def _tiles(self, window: Window, tables: list[Samples]) -> tuple[Iterable[Window], bool]:
        """The tiles that must be written, and whether those are all."""
        tile = self._writer.tile
        stored = None if self._stored is None else list(self._stored(window))
        if stored is None or 2 * sum(map(windowing.area, stored)) > windowing.area(window):
            return windowing.tiles(window, tile), True
        covers = (windowing.aligned(part, tile, self._mask.shape) for part in stored)
        found = (windowing.tiles(windowing.overlap(cover, window), tile) for cover in covers)
        return sorted(self._changed(window, tables).union(*found)), False

    def _changed(self, window: Window, tables: list[Samples]) -> set[Window]:
        tile, shape = self._writer.tile, self._mask.shape
        corners = (touched_tiles(table, tile, shape) for table in tables if len(table))
        return {
            windowing.overlap(windowing.at(corner, tile), window)
            for corner in itertools.chain.from_iterable(corners)
        }

    def _step(self, axis: int) -> int:
        """Whole tiles, at least as long as the source's chunks, and aligned to them if they can."""
        tile, chunk = self._writer.tile[axis], self._mask.chunks[axis]
        both = math.lcm(tile, chunk)
        return both if both <= 2 * max(tile, chunk) else chunk + -chunk % tile


def _in_raster_order(
    encoded: Iterable[_Encoded], shape: Shape, meter: Meter, counts: Counter[str]
) -> Iterator[Any]:
    band: list[tuple[Window, Any]] = []
    for window, tiles, own in encoded:
        _interrupts.checkpoint()
        counts.update(own)
        meter.advance(windowing.area(window))
        band += tiles
        if windowing.stops(window)[1:] == shape[1:]:
            band.sort(key=lambda item: item[0])
            yield from (tile for _, tile in band)
            band = []
