"""Painting `Edits` on the samples of a mask, a tile at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from skerry._masks.classes import samples_of
from skerry._masks.samples import PixelReader, SampleReader
from skerry._masks.source import PixelSource, as_bools
from skerry._masks.stored import StoredSource
from skerry._model.raster import Raster
from skerry._model.values import Values
from skerry._output.conversion import probes, refusal
from skerry._output.covering import Covering
from skerry._scanning.edits import Edits, samples_in
from skerry._scanning.spans import ValuedSpans, coordinates
from skerry._types import Samples, Window


@dataclass
class EditPainting:
    """How the edited copy of a mask gets its samples. It is a `Drawing.painter`, and pickles."""

    mask: PixelSource
    dtype: np.dtype[Any]
    """Of the samples that edits are painted on."""
    values: Values
    is_binary: bool
    convert: Callable[[Samples], Samples] | None
    """From stored samples to written ones, if the copy keeps the stored values."""
    covering: Covering | None
    replacement: Samples | None = None
    """What all removed pixels become."""
    filling: Samples | None = None
    """What all filled pixels become."""

    def __call__(self, window: Window, tables: list[Samples], is_whole: bool) -> TilePainter:
        mask = self.mask
        samples = SampleReader(mask.raster) if isinstance(mask, StoredSource) else None
        pixels = PixelReader(mask, self.dtype, not self.is_binary)
        reader = samples if samples and self.convert else pixels
        if is_whole:
            reader.load(window)
        layers = {
            kind: ValuedSpans(spans, self._samples(kind, spans, reader), mask.shape)
            for kind, spans in zip(Edits._fields[1:], tables, strict=True)
            if len(spans)
        }
        return TilePainter(self, reader, samples, layers, Counter())

    def _samples(self, kind: str, spans: Samples, reader: SampleReader | PixelReader) -> Samples:
        constant = {"removed": self.replacement, "filled": self.filling}.get(kind)
        if constant is not None:
            return np.repeat(constant, len(spans), axis=0)
        if self.is_binary:
            return np.full(len(spans), kind != "removed", self.dtype)
        if kind == "merged":
            return samples_of(spans[:, 3].astype(np.int64), self.dtype, self.values)
        if kind == "added":
            lines, cols = spans[:, 3:].T.astype(np.int64)
            return reader.take(*coordinates(lines, cols, self.mask.shape))
        if spans.shape[1] > 3:
            stored = isinstance(self.mask, StoredSource)
            return samples_in(
                spans, self.dtype if stored else self.mask.class_dtype, self.values.channels
            )
        assert kind == "removed"
        assert isinstance(self.mask, StoredSource)
        return np.repeat(_any_background(self.mask), len(spans), axis=0)


@dataclass
class TilePainter:
    """Gives the samples of any tile in one window."""

    painting: EditPainting
    reader: SampleReader | PixelReader
    stored: SampleReader | None
    layers: dict[str, ValuedSpans]
    counts: Counter[str]
    """What `Covering` has counted in the tiles so far."""

    def __call__(self, tile: Window) -> Samples:
        edited, covering = self.reader.read(tile), self.painting.covering
        for kind, spans in self.layers.items():
            edited = spans.over(tile, edited)
            if covering and self.stored and kind in ("added", "filled"):
                self.counts.update(covering.count(tile, self.stored.read(tile), spans))
        if self.stored is not None:
            self.stored.release(tile)
        return edited if self.painting.convert is None else self.painting.convert(edited)


def _any_background(mask: StoredSource[Raster]) -> Samples:
    """For a mask that has no background: one pixel of it, which is valid if the rule allows."""
    raster, classifier = mask.raster, mask.classifier
    candidates = probes(raster.dtype, classifier).reshape(-1, *raster.channels)
    if not len(candidates := candidates[~as_bools(classifier(candidates))]):
        raise refusal(f"no value is background under the rule {mask.description.foreground}")
    valid = classifier.valid(candidates)
    best: Samples = candidates[0 if valid is None else valid.argmax(), np.newaxis]
    return best
