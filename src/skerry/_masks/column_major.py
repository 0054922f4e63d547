"""Arrays in Fortran order, as nibabel's are, read as fast as those in C order.

The samples are packed in the order in which they lie, and it is the bits that are transposed. That
takes a thick band of layers, which the strips within it share.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skerry._geometry import windowing
from skerry._kernels import turning as kernel
from skerry._masks.classes import ClassReader
from skerry._masks.packing import Block, Classes, as_planes, blank, pack, turn
from skerry._model.raster import is_masked
from skerry._types import Bits, Samples, Shape, Window

_BAND_PIXELS, _MOST_BAND_PIXELS = 2**28, 2**31
_STEP_PIXELS, _PIXELS_UNPACKED = 2**22, 2**19
_TILE_BYTES, _TILE_DEPTH, _TILE_WIDTH = 2**21, 256, 2048
_LEAST_TURNED = 2**12  # Pixels. NumPy copies fewer as quickly.
_CACHE_LINE = 64


def band_layers(shape: Shape) -> int:
    """How many layers are packed together, or 0 if even a word of them is too many."""
    layer = math.prod(shape[1:])
    return 64 * max(1, _BAND_PIXELS // (64 * layer)) if 64 * layer <= _MOST_BAND_PIXELS else 0


class TurnedBand(NamedTuple):
    """The foreground of a band, and with classes where each run starts, packed along rows."""

    window: Window
    bits: Bits
    starts: Bits | None

    @staticmethod
    def empty(window: Window, classes: bool) -> TurnedBand:
        size = windowing.size(window)
        return TurnedBand(window, blank(*size), blank(*size) if classes else None)

    def steps(self) -> list[range]:
        """Stretches of columns that can be filled apart."""
        *outer, width = windowing.size(self.window)
        cols = 64 * max(1, _STEP_PIXELS // (64 * math.prod(outer)))
        return [range(left, min(left + cols, width)) for left in range(0, width, cols)]

    def fill(self, cols: range, samples: Samples, packed: Callable[[Samples, Bits], Bits]) -> None:
        """Pack some columns of the band's samples. `packed` finds the foreground of any."""
        before = int(self.starts is not None and cols.start > 0)
        columns = samples.T[cols.start - before : cols.stop]
        shown = blank(*columns.shape)
        changes, plain = np.zeros_like(shown), np.asarray(columns)
        step = max(1, _PIXELS_UNPACKED // columns[0].size)
        for start in range(0, len(columns), step):
            packed(columns[start : start + step], shown[start : start + step])
            first, stop = max(1, start), min(start + step, len(columns))
            if self.starts is not None and first < stop:
                pack(plain[first:stop] != plain[first - 1 : stop - 1], changes[first:stop])
        words = slice(cols.start // 64, (cols.stop + 63) // 64)
        turn(shown[before:], self.bits[..., words])
        if self.starts is not None:
            changes[0] = shown[0]
            changes[1:] |= ~shown[:-1]
            changes &= shown
            turn(changes[before:], self.starts[..., words])

    def block(self, window: Window, samples: Samples, classes_of: ClassReader) -> Block:
        """Some of the layers, given their samples."""
        layers = windowing.slices(window, self.window)[0]
        if self.starts is None:
            return Block(self.bits[layers], window)
        starts = self.starts[layers]
        lines = starts.reshape(-1, starts.shape[-1])
        offsets, unsigned = np.empty(len(lines) + 1, np.int64), f"u{samples.itemsize}"
        kernel.count_marks(lines, offsets)
        first = np.empty(offsets[-1], samples.dtype)
        stored = as_planes(np.asarray(samples).view(unsigned))
        kernel.samples_at(stored, as_planes(starts), offsets, first.view(unsigned))
        values = classes_of(first, np.ones(len(first), np.bool_)).astype(np.int64)
        return Block(self.bits[layers], window, Classes(lines, offsets, values))


def copying_tile(shape: Shape, itemsize: int) -> Shape:
    """A tile that is long in both orders, and stays in the processor's cache."""
    depth, width = min(shape[0], _TILE_DEPTH), min(shape[-1], _TILE_WIDTH)
    spare = max(1, _TILE_BYTES // (depth * width * itemsize))
    return (depth, spare, width) if len(shape) == 3 else (depth * spare, width)


def along_rows(samples: Samples) -> Samples:
    """Samples without channels. If they are in Fortran order, a copy whose columns are adjacent."""
    size = samples.itemsize
    is_plain = size <= 8 and samples.flags.aligned and not is_masked(samples)
    if not (samples.strides[0] == size < samples.strides[-1] and is_plain):
        return samples
    if samples.size < _LEAST_TURNED or sys.byteorder != "little":
        return samples
    layer = samples[0].size  # Layers a power of two apart would share a few cache lines.
    padded = np.empty((len(samples), layer + _CACHE_LINE // size), samples.dtype)
    out = padded[:, :layer].reshape(samples.shape)
    depth, width = len(samples) // 8 * 8, samples.shape[-1] // 8 * 8
    source, target = (as_planes(x.view(f"u{size}"))[:depth, :, :width] for x in (samples, out))
    kernel.turn_samples(source, target)
    out[depth:], out[..., width:] = samples[depth:], samples[..., width:]
    return out
