"""The array that follows a header, or lies in files beside it."""

from __future__ import annotations

import bz2
import gzip
import math
import operator
import re
import zlib
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from typing import IO, Any, Literal, NamedTuple, TypeAlias

import numpy as np

from skerry._chunks.flat import FlatArray, dense_strides
from skerry._chunks.memory import whole_raster
from skerry._chunks.sequential import GZIP, Inflater, PlainLayers, SequentialRaster
from skerry._errors import FormatError, NotFoundError, ReadError
from skerry._model.axes import View
from skerry._model.container import Container
from skerry._model.failures import decoding, require_decodable
from skerry._model.header import Header
from skerry._model.raster import Raster
from skerry._storage.base import Source
from skerry._storage.local import open_path
from skerry._types import Samples

Encoding: TypeAlias = Literal["raw", "deflate", "bzip2", "text", "hex"]

_GZIP_MAGIC = b"\x1f\x8b"
_LONGEST_HEADER = 2**26
_MOST_INFLATION = 1032  # Deflate makes no more bytes of one.


class DataLayout(NamedTuple):
    """Where and how a scan's samples are stored."""

    encoding: Encoding
    names: Sequence[str] = ()
    """The files that hold equal parts of the array in turn, unless the header's own does."""
    start: int = 0
    """Bytes to pass over in each file."""
    lines: int = 0
    """Lines to pass over then."""
    skip: int = 0
    """Bytes to pass over then, once decompressed. -1 puts the samples at the end."""
    stored_size: int | None = None
    """Of the compressed data, if the header states it."""


class ScanContainer(Container):
    """One array. It is mapped, fetched in parts or streamed if it is one raw or deflated block."""

    what: str
    """The kind of file, for messages."""

    def __init__(self, source: Source, max_pixels: int) -> None:
        super().__init__(source.name, max_pixels, source.tally)
        self._source, self._files = source, [source.path]
        with decoding(self.name, self.what):
            self._header, self._layout = self.describe(source)
            if self._layout.skip < -1 or min(self._layout.start, self._layout.lines) < 0:
                raise ValueError("its header puts the pixels before the start of the file")

    @abstractmethod
    def describe(self, source: Source) -> tuple[Header, DataLayout]:
        """What the file's header says. Any error is taken for a sign that it is corrupt."""

    def header(self, name: str) -> Header:
        return self._header

    def files(self, name: str) -> Sequence[str]:
        return [str(path) for path in self._files if path]

    def samples(self, name: str, view: View) -> Raster:
        encoding, names, _, _, skip, _ = self._layout
        with decoding(self.name, self.what):
            if len(names) <= 1 and (encoding == "raw" or (encoding == "deflate" and skip >= 0)):
                data = (
                    self.resources.enter_context(closing(self._part(names[0]))) if names else None
                )
                return self._lazy(data or self._source, view)
            require_decodable(self.name, self._header.shape, self.max_pixels)
            return whole_raster(self.name, self._whole(), self._header, view)

    def _part(self, name: str) -> Source:
        """A data file. One that was gzipped after its header was written is read as such."""
        part = beside(self._source, name)
        self._files.append(part.path)
        if part.name.endswith(".gz") and part.head.startswith(_GZIP_MAGIC):
            self._layout = self._layout._replace(encoding="deflate")
        return part

    def _lazy(self, data: Source, view: View) -> Raster:
        header = self._header
        start, size = self._first_byte(data), math.prod(header.shape) * header.dtype.itemsize
        if self._layout.encoding == "raw":
            offset = (
                max(start, data.size - size) if self._layout.skip < 0 else start + self._layout.skip
            )
            return FlatArray.dense(offset, header.shape, header.dtype).raster(
                data, view, self.max_pixels
            )
        axis, strides = view.axes[0], dense_strides(header.shape, header.dtype.itemsize)

        def convert(layers: Samples) -> Samples:
            stored = layers.view(header.dtype).reshape(-1, *header.shape[axis + 1 :])
            samples: Samples = stored[view.key()[axis:]]
            return samples

        skip = self._layout.skip + sum(map(operator.mul, view.position[:axis], strides))
        return SequentialRaster(
            PlainLayers(
                self._inflater(data, start, self._layout.skip + size), strides[axis], convert, skip
            ),
            view.of(header.shape),
            header.dtype,
            name=data.name,
            format_name=self.what,
            max_pixels=self.max_pixels,
        )

    def _inflater(self, data: Source, start: int, size: int) -> Inflater:
        """A question may be answered from the first planes, so first see that none is lost.

        The size in gzip's trailer shows that, or the stated size, or else inflating it all.
        """
        if size > _MOST_INFLATION * data.size:
            raise ValueError(
                f"its header calls for {size:,} bytes, which {data.size:,} cannot hold"
            )
        is_gzip = data.read(start, start + 2) == _GZIP_MAGIC
        inflater = Inflater(data, [(start, data.size)], GZIP if is_gzip else zlib.MAX_WBITS)
        trailer = (size % 2**32).to_bytes(4, "little")
        if self._layout.stored_size:
            data.require(start + self._layout.stored_size)
        elif not is_gzip or data.read(data.size - 4, data.size) != trailer:
            trial = inflater.copy()
            trial.skip(size)
            trial.finish()
        return inflater

    def _whole(self) -> Samples:
        source, header = self._source, self._header
        count, parts = math.prod(header.shape), []
        for name in self._layout.names:
            with closing(self._part(name)) as part:
                parts.append(self._decoded(part, count // len(self._layout.names), header.dtype))
        samples = np.concatenate(parts) if parts else self._decoded(source, count, header.dtype)
        if samples.size != count:
            raise ValueError(f"its header calls for {count:,} values, but it has {samples.size:,}")
        return samples.reshape(header.shape)

    def _decoded(self, source: Source, count: int, dtype: np.dtype[Any]) -> Samples:
        """All of one file, which should have `count` samples."""
        data, size = source.read(self._first_byte(source), source.size), count * dtype.itemsize
        if self._layout.encoding == "deflate":
            data = gzip.decompress(data) if data[:2] == _GZIP_MAGIC else zlib.decompress(data)
        elif self._layout.encoding == "bzip2":
            data = bz2.decompress(data)
        data = data[-size:] if self._layout.skip < 0 else data[self._layout.skip :]
        if self._layout.encoding == "text":
            return np.array(data.decode().replace(",", " ").split(), dtype)
        if self._layout.encoding == "hex":
            data = bytes.fromhex("".join(data.decode().split()))
        if len(self._layout.names) > 1 and len(data) != size and self._layout.encoding == "raw":
            raise ValueError(f"{source.name} has {len(data):,} bytes of pixels, not {size:,}")
        return np.frombuffer(data[:size], dtype)

    def _first_byte(self, source: Source) -> int:
        source.require(self._layout.start)
        with source.stream() as stream:
            stream.seek(self._layout.start)
            if not all(stream.readline() for _ in range(self._layout.lines)):
                raise ValueError("it ends in the lines that are to be skipped")
            return stream.tell()


def beside(header: Source, name: str) -> Source:
    """A data file, by the name that a header gives, or by that with `.gz` added or taken off."""
    try:
        return _sibling(header, name)
    except NotFoundError:
        with suppress(NotFoundError):
            return _sibling(header, name[:-3] if name.endswith(".gz") else f"{name}.gz")
        raise


def _sibling(header: Source, name: str) -> Source:
    try:
        if header.path is not None:
            if not isinstance(found := open_path(header.path.parent / name), Source):
                raise FormatError(f"{header.name} names a folder, {name!r}, as its data file")
            return found
        if header.url is not None:
            from skerry._storage.remote import Client, RemoteSource

            client = Client(header.url.partition("?")[0].rpartition("/")[0])
            client.url, client.tally = client.transport.join(client.url, name), header.tally
            return RemoteSource(client)
    except NotFoundError:
        raise NotFoundError(
            f"{header.name} is only a header, and its data file {name} does not exist; "
            "keep them together"
        ) from None
    raise ReadError(f"{header.name} is only a header, with its pixels in {name}; give its path")


def numbered(value: str) -> list[str]:
    """The names that a pattern such as `slice%03d.raw 1 40 1` stands for, or else the one name."""
    series = re.fullmatch(r"(.*%\d*d\S*)\s+(-?\d+)\s+(-?\d+)(?:\s+(-?\d+))?(\s+\d+)?", value)
    if not series:
        return [value]
    first, last, step = int(series[2]), int(series[3]), int(series[4] or 1)
    if not 0 < len(numbers := range(first, last + (1 if step > 0 else -1), step)) <= 2**20:
        raise ValueError(f"its data files are {value!r}")
    return [series[1] % number for number in numbers]


def whole_file_encoding(source: Source) -> Encoding:
    return "deflate" if source.head.startswith(_GZIP_MAGIC) else "raw"


def unzipped(source: Source) -> Any:
    """A stream from the start of a file that may be gzipped as a whole."""
    stream = source.stream()
    return stream if whole_file_encoding(source) == "raw" else gzip.GzipFile(fileobj=stream)


def header_lines(stream: IO[bytes]) -> Iterator[str]:
    """Lines of text, without their ends. Any bytes survive being encoded again."""
    while line := stream.readline(_LONGEST_HEADER):
        if stream.tell() >= _LONGEST_HEADER:
            raise ValueError("its header has no end")
        yield line.decode("utf-8", "surrogateescape").rstrip("\r\n")
