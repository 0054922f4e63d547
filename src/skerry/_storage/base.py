"""`Source` and `Folder`: bytes, as a format's reader sees them."""

from __future__ import annotations

import io
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, TYPE_CHECKING, Any, NamedTuple, TypeAlias

from skerry._errors import FormatError, ReadError
from skerry._storage.tally import Tally

if TYPE_CHECKING:
    from pathlib import Path

Span: TypeAlias = tuple[int, int]
"""The first byte, and the one after the last."""

HEAD_BYTES = 2**15
ZARR_MARKERS = "zarr.json", ".zarray", ".zgroup"
"""A folder that holds one of these is a Zarr array or group."""
_GAP = 2**12  # Bytes that are cheaper to read and drop than to ask round.
_LARGEST_RUN = 2**22
_BATCH_BYTES = 2**25


def changed(name: str) -> ReadError:
    return ReadError(f"{name} changed while it was being read; open it again")


class Source(ABC):
    """One file. It is safe in threads, and gives just the bytes asked for or raises."""

    name: str
    size: int
    head: bytes
    """The first `HEAD_BYTES`, or all if there are fewer."""
    path: Path | None = None
    url: str | None = None
    remote = False

    def __init__(self) -> None:
        self.tally = Tally()

    @abstractmethod
    def _fetch(self, spans: Sequence[Span]) -> list[bytes]:
        """The bytes of spans that lie in the file."""

    def mapped(self) -> Any:
        """All of the file as a buffer that costs nothing until it is touched, or else None."""
        return None

    def close(self) -> None:  # noqa: B027
        """Release the file."""

    def require(self, size: int) -> None:
        if size > self.size:
            raise FormatError(
                f"{self.name} is truncated: its header calls for {size:,} bytes, but it has "
                f"{self.size:,}; copy or write it again"
            )

    def read(self, start: int, stop: int) -> bytes:
        self.require(stop)
        return self.head[start:stop] if stop <= len(self.head) else self._fetch([(start, stop)])[0]

    def read_spans(self, spans: Sequence[Span]) -> Iterator[bytes]:
        """Each span in turn. Neighbours are read as one, and a bounded amount is held at a time."""
        for batch in _batches(spans, _BATCH_BYTES if self.remote else _LARGEST_RUN):
            runs = MergedSpans.covering(batch)
            self.require(runs.spans[-1][1])
            yield from runs.cut(self._fetch(runs.spans))

    def stream(self, buffered: int = io.DEFAULT_BUFFER_SIZE) -> IO[bytes]:
        """A file object of its own, for a library that wants one."""
        return io.BufferedReader(_Stream(self), buffered)


class MergedSpans(NamedTuple):
    """Spans joined into fewer and longer ones, and where in those each lies."""

    spans: list[Span]
    places: list[tuple[int, int, int]]

    @classmethod
    def covering(cls, wanted: Sequence[Span]) -> MergedSpans:
        spans: list[Span] = []
        places = [(0, 0, 0)] * len(wanted)
        for i in sorted(range(len(wanted)), key=wanted.__getitem__):
            start, stop = wanted[i]
            if spans and start - spans[-1][1] <= _GAP and start - spans[-1][0] < _LARGEST_RUN:
                spans[-1] = spans[-1][0], max(stop, spans[-1][1])
            else:
                spans.append((start, stop))
            places[i] = len(spans) - 1, start - spans[-1][0], stop - spans[-1][0]
        return cls(spans, places)

    def cut(self, parts: Sequence[bytes]) -> Iterator[bytes]:
        """The wanted spans, in their own order, from the bytes of the runs."""
        return (parts[run][start:stop] for run, start, stop in self.places)


def _batches(spans: Sequence[Span], limit: int) -> Iterator[Sequence[Span]]:
    first = held = 0
    for last, (start, stop) in enumerate(spans, 1):
        held += stop - start
        if held >= limit or last == len(spans):
            yield spans[first:last]
            first, held = last, 0


class _Stream(io.RawIOBase):
    def __init__(self, source: Source) -> None:
        self._source, self._position = source, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0, /) -> int:
        self._position = max(0, offset + (0, self._position, self._source.size)[whence])
        return self._position

    def readinto(self, buffer: Any, /) -> int:
        stop = min(self._position + len(buffer), self._source.size)
        if stop <= self._position:
            return 0
        data = self._source.read(self._position, stop)
        buffer[: len(data)] = data
        self._position = stop
        return len(data)


class ObjectSpan(NamedTuple):
    """An object in a folder, or a span of it. A negative start counts from the end."""

    key: str
    span: Span | None = None


class Folder(ABC):
    """Objects under keys with slashes, as a Zarr store has them."""

    name: str
    path: Path | None = None
    url: str | None = None
    remote = False

    def __init__(self) -> None:
        self.tally = Tally()
        self._versions: dict[str, object] = {}

    def close(self) -> None:  # noqa: B027
        """Release the folder."""

    def parent(self) -> tuple[Folder, str] | None:
        """The folder above this one and this one's name in it, if that can be had."""
        return None

    def forget(self) -> None:
        """Let objects change, once nothing is kept of the spans that were read from them."""
        self._versions = {}

    def _require_version(self, key: str, version: object) -> None:
        """All spans of an object must be of one version, as a shard's index is true of no other."""
        if self._versions.setdefault(key, version) != version:
            raise changed(f"{self.name}/{key}")

    @abstractmethod
    def _fetch(self, parts: Sequence[ObjectSpan]) -> Iterable[bytes | None]:
        """As `read`, but a span may come short if its object does."""

    @abstractmethod
    def names(self, directory: str) -> list[str] | None:
        """All that is directly in a directory ("" or "a/b/"), or None if that cannot be known."""

    def read(self, parts: Sequence[ObjectSpan]) -> Iterator[bytes | None]:
        """Each part in turn, or None for an object that is certainly not there."""
        for (key, span), data in zip(parts, self._fetch(parts), strict=True):
            if span and data is not None and len(data) != span[1] - span[0]:
                raise FormatError(
                    f"{self.name}: {key} is truncated, or its store ignores byte ranges: "
                    f"{len(data):,} bytes came for {span[1] - span[0]:,}; copy or write it again"
                )
            yield data
