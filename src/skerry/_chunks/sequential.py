"""Rasters over a stream that can only be decoded from its start, as PNG and gzip are.

A *layer* is one step along the first axis: a row of an image, or a plane of a volume.
"""

from __future__ import annotations

import copy
import math
import threading
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Self

import numpy as np

from skerry._model.failures import decoding, require_decodable
from skerry._model.raster import Cell, ChunkedRaster
from skerry._storage.base import Source, Span
from skerry._types import Samples, Shape

GZIP = 16 + zlib.MAX_WBITS
"""The `wbits` of a gzip stream."""
CHUNK_BYTES = 2**22
_READ_BYTES = 2**20
_FED_BYTES = 2**15  # zlib copies what it leaves of its input, at every call.
_MADE_BYTES = 2**18  # What is inflated at a time stays in the processor's cache.
_RESTART_BYTES = 2**24
_INFLATER_BYTES = 2**16 + _FED_BYTES
_RECENT = 16


@cache
def _codec() -> Any:
    """On the long repeats of a mask, zlib-ng is many times as fast as zlib, which can stand in."""
    return import_module("zlib_ng.zlib_ng") if find_spec("zlib_ng") else zlib


class Inflater:
    """The bytes of a zlib or gzip stream that is stored in spans of a source, taken in order.

    Bad data raises the codec's error or `ValueError`, for `decoding` to name the file.
    """

    def __init__(self, source: Source, spans: Sequence[Span], wbits: int = zlib.MAX_WBITS) -> None:
        self._source, self._spans, self._wbits = source, spans, wbits
        self._zlib = _codec().decompressobj(wbits)
        self._span = self._within = 0
        """The next byte that zlib has not taken."""
        self._held, self._held_from = memoryview(b""), 0

    def copy(self) -> Self:
        """An inflater at the same place, which goes on by itself."""
        other = copy.copy(self)
        other._zlib, other._held = self._zlib.copy(), memoryview(b"")
        return other

    def read(self, size: int) -> Samples:
        """Just so many bytes, as a new array."""
        out = np.empty(size, np.uint8)
        view, done = out.data, 0
        for piece in self._exactly(size):
            view[done : done + len(piece)] = piece
            done += len(piece)
        return out

    def skip(self, size: int) -> None:
        for _ in self._exactly(size):
            pass

    def finish(self) -> None:
        """Go on to the end of the stream, where its checksum is verified."""
        while self._next(_MADE_BYTES):
            pass

    def _exactly(self, size: int) -> Iterator[bytes]:
        while size:
            if not (piece := self._next(min(size, _MADE_BYTES))):
                raise ValueError("it holds fewer pixels than its header calls for")
            size -= len(piece)
            yield piece

    def _next(self, most: int) -> bytes:
        """Some bytes, or none at the stream's proper end."""
        while True:
            data = self._input()
            if self._zlib.eof:
                if self._wbits != GZIP or bytes(data[:1]) != b"\x1f":
                    return b""
                self._zlib = _codec().decompressobj(GZIP)  # A gzip file may have several members.
            piece: bytes = self._zlib.decompress(data, most)
            left = self._zlib.unused_data if self._zlib.eof else self._zlib.unconsumed_tail
            self._within += len(data) - len(left)
            if piece:
                return piece
            if not data and not self._zlib.eof:
                raise ValueError("its compressed data ends too soon")

    def _input(self) -> memoryview:
        while self._span < len(self._spans):
            start, stop = self._spans[self._span]
            if (start := start + self._within) < stop:
                if not 0 <= start - self._held_from < len(self._held):
                    end = min(start + _READ_BYTES, self._spans[-1][1])
                    self._held = memoryview(self._source.read(start, max(end, start + 1)))
                    self._held_from = start
                return self._held[start - self._held_from :][: min(_FED_BYTES, stop - start)]
            self._span, self._within = self._span + 1, 0
        return memoryview(b"")


class Decoder(ABC):
    """A place in a stream of layers. One thread uses it at a time."""

    held_bytes = _INFLATER_BYTES
    """About how much memory a copy takes."""

    @abstractmethod
    def read(self, layers: int) -> Samples:
        """The samples of the next layers."""

    @abstractmethod
    def copy(self) -> Decoder:
        """A decoder at the same place, which goes on by itself."""

    def finish(self) -> None:  # noqa: B027
        """Make the checks that are due after the last layer."""


class PlainLayers(Decoder):
    """Layers of `layer_bytes` each, that follow one another in a deflated stream.

    `convert` turns a uint8 array of shape `(layers, layer_bytes)`, which it may change, into
    samples. The first `start` bytes, such as a header, are passed over when pixels are first read.
    """

    def __init__(
        self,
        inflater: Inflater,
        layer_bytes: int,
        convert: Callable[[Samples], Samples],
        start: int = 0,
    ) -> None:
        self._inflater, self._layer_bytes = inflater, layer_bytes
        self._convert, self._start = convert, start

    def read(self, layers: int) -> Samples:
        self._inflater.skip(self._start)
        self._start = 0
        stored = self._inflater.read(layers * self._layer_bytes)
        return self._convert(stored.reshape(layers, self._layer_bytes))

    def copy(self) -> PlainLayers:
        return PlainLayers(self._inflater.copy(), self._layer_bytes, self._convert, self._start)

    def finish(self) -> None:
        self._inflater.finish()


class SequentialRaster(ChunkedRaster):
    """Chunks of whole layers, from a `Decoder` that is at the first.

    Copies of the decoder are kept at even steps, in bounded memory, so that going back costs a
    step and not the whole stream. So are those that stopped last, for readers who go on from there.
    """

    sequential = True

    def __init__(
        self,
        decoder: Decoder,
        shape: Shape,
        dtype: np.dtype[Any],
        channels: Shape = (),
        *,
        name: str,
        format_name: str,
        max_pixels: int,
    ) -> None:
        pixels = max(1, math.prod(shape[1:]))
        layer_bytes = pixels * dtype.itemsize * math.prod(channels)
        fitting = max(1, min(CHUNK_BYTES // layer_bytes, max_pixels // pixels))
        layers = min(1 << fitting.bit_length() - 1, shape[0])
        chunks = tuple(max(1, side) for side in (layers, *shape[1:]))
        require_decodable(name, chunks, max_pixels)
        super().__init__(name, shape, dtype, chunks, channels)
        self._format_name = format_name
        self._count = -(-shape[0] // self.chunks[0])
        self._step = 1 + self._count * decoder.held_bytes // _RESTART_BYTES
        self._lock = threading.Lock()
        self._restarts = [decoder]
        self._recent: dict[int, Decoder] = {}

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        for cell in cells:
            with decoding(self.name, self._format_name):
                samples = self._decode(cell[0])
            yield samples

    def _decode(self, wanted: int) -> Samples:
        """A decoder that fails is not put back, so no one goes on from a broken state."""
        place, decoder = self._nearest(wanted)
        while place <= wanted:
            samples = decoder.read(min(self.chunks[0], self.shape[0] - place * self.chunks[0]))
            place += 1
            if place == self._count:
                decoder.finish()
                return samples
            with self._lock:
                if place == len(self._restarts) * self._step:
                    self._restarts.append(decoder.copy())
        with self._lock:
            self._recent[place] = decoder
            if len(self._recent) > _RECENT:
                del self._recent[next(iter(self._recent))]
        return samples

    def _nearest(self, wanted: int) -> tuple[int, Decoder]:
        """A decoder for the caller alone, and the chunk that it is at: the wanted one or before."""
        with self._lock:
            restart = min(wanted // self._step, len(self._restarts) - 1)
            place = max((place for place in self._recent if place <= wanted), default=-1)
            if place >= restart * self._step:
                return place, self._recent.pop(place)
            return restart * self._step, self._restarts[restart].copy()
