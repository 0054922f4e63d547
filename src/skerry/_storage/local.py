"""Files and folders on this machine, and files that have been read into memory."""

from __future__ import annotations

import io
import os
import stat
import threading
from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path
from typing import IO, Any

from skerry._errors import NotFoundError, ReadError
from skerry._storage.base import HEAD_BYTES, Folder, ObjectSpan, Source, Span
from skerry._storage.stamps import Stamp

_FEWEST_AT_ONCE, _MOST_AT_ONCE, _SMALL_BYTES = 4, 128, 2**15


def open_path(path: Path) -> Source | Folder:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            return LocalFolder(path)
        if stat.S_ISREG(mode):
            return LocalSource(path)
        return MemorySource(path.read_bytes(), str(path))  # A pipe can be read only once.
    except (FileNotFoundError, NotADirectoryError):
        raise NotFoundError(f"{path} does not exist; check the path") from None
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from error


def _unreadable(name: object, error: Exception) -> ReadError:
    return ReadError(f"{name} cannot be read: {getattr(error, 'strerror', None) or error}")


class LocalSource(Source):
    _file: Any = io.BytesIO()  # Until the file is open.

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.name, self.path = str(path), path.absolute()
        self._lock = threading.Lock()
        self._file = io.FileIO(path)
        self.size = os.fstat(self._file.fileno()).st_size
        self.head = self._fetch([(0, min(HEAD_BYTES, self.size))])[0]

    def close(self) -> None:
        self._file.close()

    # A mask need not be closed, and one unpickled on a worker never is. This destructor runs no
    # Python, in which Ctrl-C would be raised and then dropped.
    __del__ = property(attrgetter("_file.close"))

    def mapped(self) -> Any:
        import mmap

        try:
            return mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError:  # Some network file systems cannot be mapped.
            return None

    def _fetch(self, spans: Sequence[Span]) -> list[bytes]:
        return [b"".join(self._pieces(*span)) for span in spans]

    def _pieces(self, start: int, stop: int) -> Iterator[bytes]:
        while start < stop:
            try:
                piece = self._read_at(start, stop - start)
            except (OSError, ValueError) as error:
                raise _unreadable(self.name, error) from error
            if not piece:
                raise ReadError(f"{self.name} was truncated while it was being read; open it again")
            start += len(piece)
            yield piece

    def _read_at(self, start: int, size: int) -> bytes:
        if hasattr(os, "pread"):  # It leaves alone the position, which forked processes share.
            return os.pread(self._file.fileno(), size, start)
        with self._lock:
            self._file.seek(start)
            return bytes(self._file.read(size))


class MemorySource(Source):
    def __init__(self, data: bytes, name: str) -> None:
        super().__init__()
        self.data, self.name, self.size, self.head = data, name, len(data), data[:HEAD_BYTES]

    def mapped(self) -> Any:
        return self.data

    def stream(self, buffered: int = 0) -> IO[bytes]:
        return io.BytesIO(self.data)

    def _fetch(self, spans: Sequence[Span]) -> list[bytes]:
        return [self.data[start:stop] for start, stop in spans]


class LocalFolder(Folder):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.name = str(path)
        self.path: Path = path.absolute()

    def parent(self) -> tuple[Folder, str] | None:
        path = Path(os.path.abspath(self.path))  # noqa: PTH100
        return (LocalFolder(path.parent), path.name) if path.name else None

    def names(self, directory: str) -> list[str] | None:
        try:
            return os.listdir(self.path / directory)  # noqa: PTH208
        except (FileNotFoundError, NotADirectoryError):
            self._confirm_absent(directory)
            return []
        except OSError:  # Objects that cannot be listed may yet be read.
            return None

    def _fetch(self, parts: Sequence[ObjectSpan]) -> Iterator[bytes | None]:
        for (key, span), data in zip(parts, self._small_files(parts), strict=True):
            if data is not None:
                yield data
                continue
            try:
                with open(f"{self.path}/{key}", "rb") as file:  # noqa: PTH123
                    data = file.read() if span is None else _read_span(file, span)
                    version = span and Stamp.of(os.fstat(file.fileno()))
            except (FileNotFoundError, NotADirectoryError):
                self._confirm_absent(key)
                data = version = None
            except OSError as error:
                raise _unreadable(f"{self.name}/{key}", error) from error
            if version:
                self._require_version(key, version)
            yield data

    def _small_files(self, parts: Sequence[ObjectSpan]) -> Iterator[bytes | None]:
        """Many whole files at a time, while other threads run. None for one that needs care."""
        if len(parts) < _FEWEST_AT_ONCE or any(span for _, span in parts):
            yield from [None] * len(parts)
            return
        from skerry._kernels.chunks import read_files

        start = os.fsencode(f"{self.path}/")
        for first in range(0, len(parts), _MOST_AT_ONCE):
            keys = (key for key, _ in parts[first : first + _MOST_AT_ONCE])
            yield from read_files([start + os.fsencode(key) for key in keys], _SMALL_BYTES)

    def _confirm_absent(self, key: str) -> None:
        """What is missing with the whole folder, or behind a broken link, is lost, not absent."""
        root = str(self.path)  # Every opening asks, and `pathlib` would take most of the time.
        if not os.path.isdir(root):  # noqa: PTH112
            raise NotFoundError(f"{self.name} was removed while it was being read")
        while key and not os.access(place := f"{root}/{key}".rstrip("/"), os.F_OK):
            if os.path.lexists(place):
                raise NotFoundError(f"{place} is a broken link; restore the file it points to")
            key = key.rstrip("/").rpartition("/")[0]


def _read_span(file: IO[bytes], span: Span) -> bytes:
    size = file.seek(0, os.SEEK_END)
    start = file.seek(min(span[0], size) if span[0] >= 0 else max(0, size + span[0]))
    return file.read(min(span[1] - span[0], size - start))
