"""The header of classic NetCDF: CDF-1, CDF-2 with 64-bit offsets, and CDF-5 with 64-bit data."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from skerry._chunks.flat import FlatArray
from skerry._storage.base import Source

_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_TYPES = dict(enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], 1))
_MOST_DIMENSIONS = 32


class Entry(NamedTuple):
    """A variable, as the header lists it."""

    dimensions: tuple[str, ...]
    attributes: dict[str, Any]
    array: FlatArray


def read_header(source: Source) -> tuple[dict[str, Any], dict[str, Entry]]:
    """The file's attributes and its variables. A bad header raises `ValueError`."""
    fields = _Fields(source)
    records = fields.count()
    lengths = [(fields.name(), fields.count()) for _ in fields.items(_DIMENSIONS)]
    attributes = fields.attributes()
    entries, by_record = {}, []
    for _ in fields.items(_VARIABLES):
        name, numbers = fields.name(), [fields.count() for _ in fields.counted()]
        if len(numbers) > _MOST_DIMENSIONS:
            raise ValueError(f"{name} has {len(numbers):,} dimensions")
        if max(numbers, default=-1) >= len(lengths):
            raise ValueError(f"{name} has a dimension that the file lacks")
        names, shape = tuple(lengths[n][0] for n in numbers), tuple(lengths[n][1] for n in numbers)
        own, dtype = fields.attributes(), fields.type()
        fields.count()  # Its size, which overflows for large variables.
        if math.prod(filter(None, shape)) * dtype.itemsize >= 2**63:
            raise ValueError(f"{name} has shape {shape}")
        if 0 in shape[1:]:
            raise ValueError(f"the unlimited dimension of {name} is not its first")
        entries[name] = Entry(names, own, FlatArray.dense(fields.offset(), shape, dtype))
        by_record += [name] * (shape[:1] == (0,))
    if any(entry.array.offset < fields.position for entry in entries.values()):
        raise ValueError("a variable starts within the header")
    if by_record:  # Each record holds one step of every such variable, padded unless it is alone.
        arrays = [entries[name].array for name in by_record]
        step = sum(a.strides[0] + -a.strides[0] % 4 * (len(arrays) > 1) for a in arrays)
        if records == fields.streaming:
            records = max(0, math.ceil((source.size - arrays[0].offset) / step))
        for name, array in zip(by_record, arrays, strict=True):
            shape, strides = (records, *array.shape[1:]), (step, *array.strides[1:])
            entries[name] = entries[name]._replace(
                array=array._replace(shape=shape, strides=strides)
            )
    return attributes, entries


class _Fields:
    """Reads the header from its start. All is big-endian, and padded to four bytes."""

    def __init__(self, source: Source) -> None:
        self._source, self._stream, self.position = source, source.stream(), 0
        version = self._bytes(4)[3]
        self._count_bytes, self._offset_bytes = {1: (4, 4), 2: (4, 8), 5: (8, 8)}[version]
        self.streaming = 256**self._count_bytes - 1
        """The number of records in a file that was not closed, and whose size must tell."""

    def _bytes(self, size: int) -> bytes:
        self.position += size + -size % 4
        self._source.require(self.position)
        return self._stream.read(size + -size % 4)[:size]

    def count(self) -> int:
        return int.from_bytes(self._bytes(self._count_bytes))

    def offset(self) -> int:
        return int.from_bytes(self._bytes(self._offset_bytes))

    def name(self) -> str:
        return self._bytes(self.count()).decode(errors="replace")

    def type(self) -> np.dtype[Any]:
        if (code := int.from_bytes(self._bytes(4))) not in _TYPES:
            raise ValueError(f"it has the unknown type {code}")
        return np.dtype(">" + _TYPES[code])

    def counted(self) -> Iterator[int]:
        count = self.count()
        self._source.require(self.position + 4 * count)
        return iter(range(count))

    def items(self, tag: int) -> Iterator[int]:
        if (found := int.from_bytes(self._bytes(4))) not in (0, tag):
            raise ValueError(f"its header has the tag {found} in place of {tag}")
        return self.counted()

    def attributes(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for _ in self.items(_ATTRIBUTES):
            name, dtype = self.name(), self.type()
            data = self._bytes(self.count() * dtype.itemsize)
            if dtype.kind == "S":
                found[name] = data.decode(errors="replace").rstrip("\0")
            else:
                found[name] = np.frombuffer(data, dtype).astype(dtype.newbyteorder("="))
        return found
