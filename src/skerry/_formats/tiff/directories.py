"""A TIFF's chain of directories: which are images, and which are their masks.

`tifffile` parses the directories that are used. It passes over a broken link or a lost tag with a
line in its log, though, so the chain is walked here, where either is an error.
"""

from __future__ import annotations

import logging
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import tifffile

from skerry._model.failures import decoding
from skerry._storage.base import Source
from skerry._types import Ints, Shape

_NEW_KIND, _OLD_KIND, _WIDTH, _LENGTH = 254, 255, 256, 257
_REDUCED, _PAGE, _MASK = 1, 2, 4
_OLD_REDUCED = 2
_NUMBERS = {3: "H", 4: "I", 16: "Q"}
_TYPE_BYTES = {3: 2, 4: 4, 5: 8, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 17: 8, 18: 8}
_MANY_SEGMENTS = 256
_MOST_TAGS, _MOST_SAMPLES = 4096, 2**16 - 1
_STRIP_TABLE, _TILE_TABLE = (273, 279), (324, 325)
_LAYOUT = {256, 257, 258, 259, 262, 266, 277, 278, 284, 292, 317, 320, 322, 323, 338, 339, 347}
_LAYOUT |= {530, 32997, 32998, 50674}
PIXEL_TAGS = {*_LAYOUT, *_STRIP_TABLE, *_TILE_TABLE, 42113}
"""The tags of layout, compression, colour and nodata, without which a pixel could be misread."""
_OF_SAMPLES = 258, 262, 277, 320, 339, 32997
_OF_MEANING = {270, 33550, 33922, 34264, 34735, 34736, 34737, 42112}
"""The tags that name the axes, and give the place on the map and the scale."""

Tag: TypeAlias = tuple[int, int, int, Any]
"""A tag's code, type, count and value, as `tifffile` writes them."""

_reading = ContextVar("reading", default=False)
logging.getLogger("tifffile").addFilter(lambda record: not _reading.get())


@contextmanager
def parsing(name: str) -> Iterator[None]:
    """What matters in the log of `tifffile` is raised as an error. The rest would only be noise."""
    token = _reading.set(True)
    try:
        with decoding(name, "TIFF"):
            yield
    finally:
        _reading.reset(token)


def open_tifffile(file: Any, omexml: str | None = None) -> Any:
    return tifffile.TiffFile(
        file, omexml=omexml, is_lsm=False, is_scanimage=False, is_mmstack=False
    )


def _unpacked(stored: dict[int, tuple[int, int, bytes]], order: str) -> dict[int, Tag]:
    """Tags from their types, counts and bytes. Text and single bytes stay as they are."""
    tags = {}
    for code, (kind, count, data) in sorted(stored.items()):
        form = tifffile.TIFF.DATA_FORMATS[kind]
        numbers = f"{order}{count * int(form[0])}{form[1]}"
        tags[code] = (
            code,
            kind,
            count,
            data if form in ("1B", "1s") else struct.unpack(numbers, data),
        )
    return tags


class Directory(NamedTuple):
    offset: int
    entries: dict[int, tuple[int, int, bytes]]
    """For each tag: its type, its count, and its value or the place of that."""
    kind: int
    shape: Shape
    following: int


class File:
    """One thread uses it at a time."""

    def __init__(self, source: Source) -> None:
        self.source, self._stream = source, source.stream()
        self.tifffile = open_tifffile(source.stream())
        self._format = self.tifffile.tiff

    def _read(self, start: int, size: int) -> bytes:
        if start + size <= len(self.source.head):
            return self.source.head[start : start + size]
        self.source.require(start + size)
        self._stream.seek(start)
        return self._stream.read(size)

    def _number(self, form: str, offset: int) -> int:
        return int(struct.unpack(form, self._read(offset, struct.calcsize(form)))[0])

    def directory(self, offset: int) -> Directory:
        form = self._format
        if (count := self._number(form.tagnoformat, offset)) > _MOST_TAGS:
            raise ValueError(f"there is no new directory at byte {offset:,}")
        table = self._read(offset + form.tagnosize, count * form.tagsize)
        entries = {entry[0]: entry[1:] for entry in struct.iter_unpack(form.tagheaderformat, table)}

        def value(tag: int) -> int:
            kind, _, data = entries.get(tag, (0, 0, b""))
            number = _NUMBERS.get(kind)
            return int(struct.unpack_from(form.byteorder + number, data)[0]) if number else 0

        kind = value(_NEW_KIND) or int(value(_OLD_KIND) == _OLD_REDUCED)
        following = self._number(form.offsetformat, offset + form.tagnosize + len(table))
        return Directory(offset, entries, kind, (value(_LENGTH), value(_WIDTH)), following)

    @cached_property
    def directories(self) -> dict[int, Directory]:
        """By their offsets, in the order of the chain."""
        found: dict[int, Directory] = {}
        offset = self._number(self._format.offsetformat, 8 if self._format.is_bigtiff else 4)
        while offset:
            if offset in found:
                raise ValueError(f"there is no new directory at byte {offset:,}")
            found[offset] = self.directory(offset)
            offset = found[offset].following
        if not found:
            raise ValueError("it holds no image")
        return found

    @cached_property
    def images(self) -> list[Directory]:
        every = list(self.directories.values())
        images = [entry for entry in every if not entry.kind & (_REDUCED | _MASK)]
        return images or every[:1]  # A file of overviews, or of a mask alone.

    @cached_property
    def first(self) -> Any:
        """The first image, as `tifffile` has it."""
        return self.page(self.images[0])

    @property
    def has_overviews(self) -> bool:
        return any(entry.kind & _REDUCED for entry in self.directories.values())

    def mask_of(self, image: Directory) -> Directory | None:
        entry = image
        while entry.following and (entry := self.directories[entry.following]).kind & ~_PAGE:
            if entry.kind & ~_PAGE == _MASK:
                return entry
        return None

    def page(self, directory: Directory) -> Any:
        if (page := self.tifffile.pages.first).offset != directory.offset:
            self.tifffile.filehandle.seek(directory.offset)
            page = tifffile.TiffPage(self.tifffile, index=1)
        if lost := sorted(
            tag for tag in directory.entries.keys() & PIXEL_TAGS if tag not in page.tags
        ):
            raise ValueError(f"its tag {lost[0]} cannot be read")
        if not 0 < page.samplesperpixel <= _MOST_SAMPLES:
            raise ValueError(f"its header claims {page.samplesperpixel:,} samples a pixel")
        for tag in _OF_MEANING.intersection(directory.entries):
            if tag not in page.tags:
                self._bytes(directory.entries[tag])  # It raises if the file ends too soon.
        return page

    def _bytes(self, entry: tuple[int, int, bytes]) -> bytes:
        kind, count, value = entry
        if (size := count * _TYPE_BYTES.get(kind, 1)) <= len(value):
            return value[:size]
        return self._read(struct.unpack(self._format.offsetformat, value)[0], size)

    def kinds_of_image(self) -> list[Directory]:
        """An image for each way in which their sizes, samples and colours are stated."""
        kinds: dict[tuple[Any, ...], Directory] = {}
        for image in self.images:
            stated = (self._bytes(image.entries.get(tag, (1, 0, b""))) for tag in _OF_SAMPLES)
            kinds.setdefault((image.shape, *stated), image)
        return list(kinds.values())

    def stored_tags(
        self, directory: Directory, codes: Iterable[int]
    ) -> Callable[[], dict[int, Tag]]:
        """A call for those of some tags that a directory has. It needs the file no more."""
        entries = {code: directory.entries[code] for code in directory.entries.keys() & codes}
        stored = {
            code: (*entry[:2], self._bytes(entry))
            for code, entry in entries.items()
            if entry[0] in tifffile.TIFF.DATA_FORMATS and self._lies_within(entry)
        }
        return partial(_unpacked, stored, self._format.byteorder)

    def _lies_within(self, entry: tuple[int, int, bytes]) -> bool:
        kind, count, value = entry
        size = count * _TYPE_BYTES.get(kind, 1)
        start = struct.unpack(self._format.offsetformat, value)[0]
        return bool(size <= len(value) or start + size <= self.source.size)

    def own_table(self, page: Any) -> list[tuple[Ints, Ints]]:
        """The offsets and sizes of a page's many segments, sooner than from `tifffile`'s tuples."""
        if len(page.dataoffsets) < _MANY_SEGMENTS or page.is_ndpi:
            return []
        return self.segment_tables([self.directories[page.offset]]) or []

    def segment_tables(self, directories: list[Directory]) -> list[tuple[Ints, Ints]] | None:
        """The offsets and sizes of the segments of pages, if nothing else tells the pages apart.

        This is many times as fast as to parse each page.
        """
        tables, common = [], None
        for entries in (directory.entries for directory in directories):
            layout = {tag: self._bytes(entries[tag]) for tag in _LAYOUT.intersection(entries)}
            tags = _TILE_TABLE if _TILE_TABLE[0] in entries else _STRIP_TABLE
            listed = [entries[tag] for tag in tags if entries.get(tag, (0,))[0] in _NUMBERS]
            if layout != (common := common or layout) or len(listed) < 2:
                return None
            starts, sizes = (
                np.frombuffer(self._bytes(entry), self._format.byteorder + _NUMBERS[entry[0]])
                for entry in listed
            )
            tables.append((starts.astype(np.int64), sizes.astype(np.int64)))
        return tables
