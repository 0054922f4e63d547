"""Deflate strips that are too large to decode whole, and so are read from the top."""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np

from skerry._chunks.sequential import CHUNK_BYTES, Decoder, Inflater, SequentialRaster
from skerry._formats.tiff.codecs import row_decoder
from skerry._formats.tiff.segments import Cut, Segments
from skerry._model.raster import Raster
from skerry._types import Samples

_LARGEST_OF_MANY = 2**26  # Bytes. Smaller strips are better decoded in several threads.


def streamed(segments: Segments, cut: Cut, max_pixels: int) -> Raster | None:
    """The page as a stream, unless its strips are better decoded whole, or must be."""
    page, (starts, _) = segments.page, segments.table(cut)
    largest = CHUNK_BYTES if starts.size == 1 else _LARGEST_OF_MANY
    decode_rows = row_decoder(page)
    if segments.chunks[0] * segments.row_bytes <= largest or decode_rows is None:
        return None
    if len(starts) > 1 or not starts.all():
        return None
    return SequentialRaster(
        _Strips(segments, cut, decode_rows),
        segments.shape,
        page.dtype,
        cut.channels.shape,
        name=segments.source.name,
        format_name="TIFF",
        max_pixels=max_pixels,
    )


class _Strips(Decoder):
    def __init__(
        self, segments: Segments, cut: Cut, decode_rows: Callable[[Samples], Samples]
    ) -> None:
        self._segments, self._decode_rows = segments, decode_rows
        self._spans = list(
            zip(*(ends.ravel().tolist() for ends in segments.table(cut)), strict=True)
        )
        self._channels = cut.channels.key if segments.planes == 1 else 0
        self._row, self._inflater = 0, Inflater(segments.source, self._spans[:1])

    def read(self, layers: int) -> Samples:
        segments, parts, stop = self._segments, [], self._row + layers
        while self._row < stop:
            strip, within = divmod(self._row, segments.chunks[0])
            if strip and not within:
                self._inflater.finish()
                self._inflater = Inflater(segments.source, [self._spans[strip]])
            rows = min(stop - self._row, segments.chunks[0] - within)
            parts.append(self._inflater.read(rows * segments.row_bytes))
            self._row += rows
        stored = parts[0] if len(parts) == 1 else np.concatenate(parts)
        samples = self._decode_rows(stored.reshape(layers, -1))
        return np.asarray(samples[..., self._channels], segments.page.dtype)

    def copy(self) -> _Strips:
        other = copy.copy(self)
        other._inflater = self._inflater.copy()
        return other

    def finish(self) -> None:
        self._inflater.finish()
