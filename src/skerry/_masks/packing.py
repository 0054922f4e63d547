"""Pixels as bits, and classes as runs.

A *layer* is one step along the first axis: a row of an image, or a plane of a volume. A *line* is
a row of any plane, numbered `plane * height + row`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._geometry import windowing
from skerry._kernels import bits as kernel
from skerry._kernels.painting import paint
from skerry._kernels.runs import find_runs
from skerry._kernels.turning import turn_bits
from skerry._types import Bits, Bools, Ints, Samples, Shape, Window

ALL_SET = 2**64 - 1
BLOCK_PIXELS = 2**25
"""About how many pixels are held packed at a time, by one worker."""


class Classes(NamedTuple):
    """The runs of one class each, into which a block's foreground falls."""

    starts: Bits
    """The first pixel of each, by line."""
    offsets: Ints
    """How many come before each line."""
    values: Ints

    def lines(self, start: int, stop: int) -> Classes:
        offsets = self.offsets[start : stop + 1]
        values = self.values[offsets[0] : offsets[-1]]
        return Classes(self.starts[start:stop], offsets - offsets[0], values)


class Block(NamedTuple):
    """The packed pixels of a window. A lone layer may stand for all of its layers."""

    bits: Bits
    window: Window
    classes: Classes | None = None

    @property
    def row(self) -> int:
        """Where it starts on the first axis."""
        return self.window[0]

    @property
    def stop(self) -> int:
        """Where it stops on the first axis."""
        return self.window[self.bits.ndim]

    @property
    def col(self) -> int:
        return self.window[self.bits.ndim - 1]

    @property
    def width(self) -> int:
        return self.window[-1] - self.col

    @property
    def repeat(self) -> int:
        """How many layers of the window each layer of `bits` stands for."""
        return (self.stop - self.row) // len(self.bits)

    @property
    def layer_lines(self) -> int:
        return 1 if self.bits.ndim == 2 else int(self.bits.shape[1])

    @property
    def lines(self) -> Bits:
        return self.bits if self.bits.ndim == 2 else self.bits.reshape(-1, self.bits.shape[2])

    def layers(self, start: int, stop: int) -> Block:
        """Some of the layers of `bits`."""
        if stop - start == len(self.bits):
            return self
        window = windowing.along(self.window, 0, self.row + start, self.row + stop)
        lines = self.layer_lines
        classes = self.classes and self.classes.lines(start * lines, stop * lines)
        return Block(self.bits[start:stop], window, classes)

    def runs(self, count: int) -> tuple[Ints, Ints]:
        """How many of its `count` runs come before each line, and the columns of each."""
        lines = self.lines
        offsets, flat = np.empty(len(lines) + 1, np.int64), np.empty(2 * count + 2, np.int64)
        find_runs(lines, self.classes and self.classes.starts, offsets, flat)
        return offsets, flat[:-2].reshape(-1, 2)

    def pick(self, coordinates: Sequence[Ints]) -> tuple[Bools, Ints]:
        """Which pixels, counted from the block's corner, are foreground, and their classes."""
        assert self.classes is not None
        *outer, cols = coordinates
        outer[0] = outer[0] // self.repeat
        lines = np.ravel_multi_index(outer, self.bits.shape[:-1])
        wanted, index = np.unique(lines, return_inverse=True)
        counts = np.bitwise_count(words := self.classes.starts[wanted]).astype(np.int64)
        before = (np.cumsum(counts, axis=1) - counts)[index, cols >> 6]
        within = np.bitwise_count(words[index, cols >> 6] << (~cols & 63).astype(np.uint64))
        found = bits_at(self.lines, [lines, cols])
        values = np.zeros(len(cols), np.int64)
        values[found] = self.classes.values[
            (self.classes.offsets[lines] + before + within - 1)[found]
        ]
        return found, values

    def class_image(self, dtype: np.dtype[Any]) -> Samples:
        """The class of each pixel of `bits`, and 0 for background."""
        assert self.classes is not None
        out = np.zeros((*self.bits.shape[:-1], self.width), dtype)
        paint_runs(*self.runs(len(self.classes.values)), self.classes.values, out)
        return out


def stacked(blocks: Iterable[Block]) -> Block:
    """Blocks that follow one another as one, in which no layer is repeated."""
    parts = [block for part in blocks for block in [part] * part.repeat]
    if len(parts) == 1:
        return parts[0]
    classes = None
    if runs := [part.classes for part in parts if part.classes]:
        counts = np.concatenate([[0], *(np.diff(part.offsets) for part in runs)])
        classes = Classes(
            np.concatenate([part.starts for part in runs]),
            np.cumsum(counts),
            np.concatenate([part.values for part in runs]),
        )
    window = windowing.hull(parts[0].window, parts[-1].window)
    return Block(np.concatenate([part.bits for part in parts]), window, classes)


def block_layers(shape: Shape) -> int:
    return max(8 if len(shape) == 2 else 2, BLOCK_PIXELS // max(math.prod(shape[1:]), 1))


def blank(*shape: int) -> Bits:
    return np.zeros((*shape[:-1], (shape[-1] + 63) // 64), np.uint64)


def paste(target: Bits, col: int, source: Bits | bool, source_col: int, width: int) -> None:
    """Copy `width` columns into every row of `target`, from packed rows or from one value."""
    if not (col | width | source_col) & 63:
        words = target[..., col // 64 : (col + width) // 64]
        if isinstance(source, bool):
            words[:] = ALL_SET * source
        else:
            words[:] = source[..., source_col // 64 : (source_col + width) // 64]
    elif isinstance(source, bool):
        row = blank(1, 1, width)
        kernel.paste(as_planes(target), col, ~row if source else row, 0, width)
    else:
        kernel.paste(as_planes(target), col, as_planes(source), source_col, width)


def byte_set(chosen: Bools) -> bytes:
    """Which of the 256 bytes are foreground, as `pack` takes them."""
    return np.packbits(chosen.reshape(2, 8, 16), axis=1, bitorder="little").tobytes()


def pack(pixels: Samples, out: Bits | None = None, members: bytes = b"") -> Bits:
    """Pack an array of one-byte items: a bit is set where the byte is not zero, or a member."""
    if out is None:
        out = np.empty((*pixels.shape[:-1], (pixels.shape[-1] + 63) // 64), np.uint64)
    pixels = pixels.view(np.uint8)
    if pixels.strides[-1] == 1:
        kernel.pack_rows(as_planes(pixels), as_planes(out), members)
    elif pixels.strides[0] == 1 and len(pixels) >= 8:
        turn(pack(pixels.T, None, members), out)
    else:
        kernel.pack_rows(as_planes(np.ascontiguousarray(pixels)), as_planes(out), members)
    return out


def turn(columns: Bits, out: Bits) -> None:
    """Pack along rows what is packed with the axes reversed."""
    turn_bits(as_planes(columns), as_planes(out))


def pack_classes(values: Samples, window: Window, bits: Bits | None = None) -> Block:
    """Integers as a block with classes. `bits` is the foreground, if not just what is nonzero."""
    if values.strides[-1] != values.itemsize or not (
        values.dtype.isnative and values.flags.aligned
    ):
        values = np.array(values, values.dtype.newbyteorder("="), order="C")
    shape = *values.shape[:-1], (values.shape[-1] + 63) // 64
    block = Block(np.empty(shape, np.uint64) if bits is None else bits, window)
    lines = block.lines
    starts, offsets = np.empty_like(lines), np.empty(len(lines) + 1, np.int64)
    unsigned, signed = as_planes(values.view(f"u{values.itemsize}")), values.dtype.kind == "i"
    found = kernel.pack_classes(unsigned, signed, bits is None, lines, starts, offsets)
    return Block(block.bits, window, Classes(starts, offsets, found))


def bits_at(bits: Bits, coordinates: Sequence[Ints]) -> Bools:
    *outer, cols = coordinates
    found: Bools = bits[*outer, cols >> 6] >> (cols & 63).astype(np.uint64) & 1 != 0
    return found


def unpack(bits: Bits, width: int) -> Bools:
    octets = bits.astype("<u8", copy=False).view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=width, bitorder="little").view(np.bool_)


def paint_runs(offsets: Ints, spans: Ints, values: Samples, out: Samples) -> None:
    """Write a value over each run. `out` is C-ordered, with items of at most 8 bytes."""
    unsigned = f"u{out.itemsize}"
    lines = out.reshape(-1, out.shape[-1]).view(unsigned)
    paint(
        offsets,
        spans,
        np.ascontiguousarray(values.astype(out.dtype, copy=False)).view(unsigned),
        lines,
    )


def as_planes(array: Samples) -> Samples:
    """An image as planes of one row each, which is how the kernels take it."""
    return array if array.ndim == 3 else array[:, np.newaxis]
