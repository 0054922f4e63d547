"""Writing a mask, plain or edited, to a file or an array, in memory that follows one band.

output = Output(mask, out, binary=binary, overwrite=overwrite)  # Refuses before the long work.
...
written = output.write(edits, runner)
"""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from skerry._errors import ArgumentError
from skerry._masks.classes import samples_of
from skerry._masks.source import PixelSource, ReadCost
from skerry._masks.stored import StoredSource
from skerry._masks.views import Over, writable
from skerry._model.raster import ChunkedRaster, Meaning, Raster, is_masked
from skerry._model.writer import Layout
from skerry._output.covering import Covered, Covering
from skerry._output.destination import Destination, Out
from skerry._output.samples import PixelReader, SampleReader
from skerry._output.streaming import Drawing, Painter, stream
from skerry._output.surroundings import Surroundings, any_background
from skerry._scanning.edits import Edits, Written
from skerry._scanning.labelling import Allowance
from skerry._scanning.runner import Runner
from skerry._scanning.spans import ValuedSpans, coordinates
from skerry._types import Samples, Window

_HELD_BYTES = 2**25
_HELD_PER_PIXEL = 6  # Bytes, where the mask and its copy are in memory anyway.


def write_mask(
    mask: PixelSource, out: Out, runner: Runner, *, overwrite: bool = False
) -> Samples | Path:
    """Write any mask as a plain image of 0 and 1."""
    return Output(mask, out, binary=True, overwrite=overwrite).write([], runner).image


class Output:
    """A copy of `mask` that is yet to be written to `out`, or to a new array if that is None.

    Making one raises if the path is taken or has no known suffix, or if the format cannot hold
    the values. With `binary`, or for a binary mask with no stored values, the copy is 0 and 1.
    """

    def __init__(
        self,
        mask: PixelSource,
        out: Out,
        *,
        binary: bool = False,
        overwrite: bool = False,
        over: Over = None,
    ) -> None:
        self.writable = writable(mask, over)
        self._mask, self._destination = mask, Destination(mask, out, overwrite)
        self._stored = mask if isinstance(mask, StoredSource) else None
        self._convert = self._destination.conversion() if self._stored and not binary else None
        self.is_binary = binary or not (self._stored or mask.classes)
        self._replacement: Samples | None = None
        self._background: Samples | None = None
        self._covered: list[Covered] = []
        self._covering = self._stored and Covering(self._stored, labels=over is None and not binary)
        if self._convert is not None:
            self._layout = self._convert.layout
            if self._stored and self._has_one_background(self._stored):
                self._replacement = np.zeros(1, self._stored.raster.dtype)
        elif self.is_binary:
            dtype = self._destination.format.plain_dtype
            self._layout = self._destination.held(Layout(mask.shape, dtype, metadata=mask.metadata))
        else:
            mask.query(*np.zeros((len(mask.shape), min(1, mask.size)), np.int64))  # Shows the type.
            layout = Layout(mask.shape, mask.class_dtype, metadata=mask.metadata)
            self._layout = self._destination.held(layout, labels=2**63 - 1)

    @property
    def allowance(self) -> Allowance:
        """The memory that a first pass may use to spare the second."""
        in_memory = self._destination.in_memory and self._mask.cost is ReadCost.MEMORY
        return Allowance(max(_HELD_BYTES, _HELD_PER_PIXEL * self._mask.size * in_memory))

    def replace_with(self, value: float) -> None:
        """Give removed pixels this stored value. It raises if the copy cannot hold it."""
        dtype, meaning = self._base_type()
        with np.errstate(all="ignore"), suppress(OverflowError, ValueError):
            if meaning.channels and not isinstance(value, numbers.Integral):
                raise ValueError
            sample = samples_of(np.array([value]), dtype, meaning)
            if meaning.colours > 1:
                fits = 0 <= value < 2 ** (24 * dtype.itemsize)
            else:
                kept = sample.item(0)
                fits = kept == value or (dtype.kind == "f" and np.isinf(kept) == np.isinf(value))
            if fits and (meaning.palette is None or 0 <= value < len(meaning.palette)):
                if self._convert is not None:
                    self._convert(sample[(np.newaxis,) * (len(self._mask.shape) - 1)])
                self._replacement = sample
                return
        kind = "palette" if meaning.palette is not None else f"type, {dtype.name},"
        raise ArgumentError(
            f"replace (--replace) is {value!r}, which the mask's {kind} cannot hold"
        )

    def write(self, edits: Iterable[Edits], runner: Runner) -> Written:
        """Stream the edited copy. `edits` are in order, and are drawn as they are needed."""
        mask, convert, layout = self._mask, self._convert, self._layout
        drawing = Drawing(layout, (3, 5, 3, 4), self._painter)
        if self._stored is not None:
            raster, classifier = self._stored.raster, self._stored.classifier
            if isinstance(raster, ChunkedRaster) and raster.fill is not None:
                plain = (classifier(raster.fill) != 0).astype(layout.dtype)
                fill = plain if convert is None else convert(raster.fill)
                drawing = drawing._replace(
                    layout=layout if is_masked(fill) else layout._replace(fill=fill),
                    stored=lambda window: map(
                        raster.chunk_window, raster.stored(raster.grid(window))
                    ),
                )
            if convert is not None and convert.is_identity:
                drawing = drawing._replace(original=raster)
        batches = (
            (stop, (removed, np.insert(added, 2, added[:, 1] + 1, axis=1), filled, merged))
            for stop, removed, added, filled, merged in edits
        )
        image = stream(
            mask, self._destination, drawing._replace(review=self._review), batches, runner
        )
        return Written(image, sum(covered.nodata for covered in self._covered))

    def _review(self) -> None:
        if self._covering is not None:
            self._covering.review(Covered(*map(sum, zip(*self._covered, strict=True))))

    def _has_one_background(self, mask: StoredSource[Raster]) -> bool:
        """Whether 0 is the only value that is not foreground, so that none need be looked for."""
        return mask.is_plain and mask.raster.dtype.kind in "biu" and not self._layout.masked

    def _base_type(self) -> tuple[np.dtype[Any], Meaning]:
        """Of the samples that edits are painted on."""
        if self._stored is None or self._convert is None:
            return self._layout.dtype, Meaning()
        return self._stored.raster.dtype, self._stored.raster.meaning

    def _painter(self, window: Window, tables: list[Samples], is_whole: bool) -> Painter:
        mask, convert = self._mask, self._convert
        samples = SampleReader(self._stored.raster) if self._stored else None
        pixels = PixelReader(mask, self._layout.dtype, not self.is_binary)
        reader = samples if samples and convert else pixels
        if is_whole:
            reader.load(window)
        layers = [
            ValuedSpans(spans, self._values(kind, spans, reader), mask.shape)
            if len(spans)
            else None
            for kind, spans in zip(Edits._fields[1:], tables, strict=True)
        ]

        def paint(tile: Window) -> Samples:
            edited = reader.read(tile)
            for spans in filter(None, layers):
                edited = spans.over(tile, edited)
            if samples is not None and self._covering is not None:
                for spans in filter(None, layers[1:3]):
                    self._covered.append(self._covering.count(tile, samples.read(tile), spans))
                samples.release(tile)
            return edited if convert is None else convert(edited)

        return paint

    def _values(self, kind: str, spans: Samples, reader: SampleReader | PixelReader) -> Samples:
        dtype, meaning = self._base_type()
        if kind == "removed" and self._replacement is not None:
            return np.repeat(self._replacement, len(spans), axis=0)
        if self.is_binary:
            return np.full(len(spans), kind != "removed", dtype)
        if kind == "merged":
            return samples_of(spans[:, 3].astype(np.int64), dtype, meaning)
        if kind == "added":
            lines, cols = spans[:, 3:].T.astype(np.int64)
            return reader.take(*coordinates(lines, cols, self._mask.shape))
        if kind == "filled":
            return Surroundings(self._mask, reader).foreground(spans)
        if self._background is None:
            assert self._stored is not None
            self._background = any_background(self._stored)
        return Surroundings(self._mask, reader).background(self._background, spans)
