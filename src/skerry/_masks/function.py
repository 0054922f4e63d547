"""Masks whose pixels are computed."""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError, ArgumentTypeError
from skerry._geometry import windowing
from skerry._masks.mask import Mask
from skerry._masks.packing import Block, block_layers, pack_classes
from skerry._masks.source import Description, PixelSource, ReadCost
from skerry._types import Bools, Ints, Samples, Shape, Window

BATCH = 2**16


def from_function(
    f: Callable[..., Any], shape: Sequence[int], *, classes: bool = False, wrap: str = ""
) -> Mask:
    """A mask that is never stored: its pixels are `f(rows, cols)`, or `f(planes, rows, cols)`.

    Parameters
    ----------
    f : callable
        Takes a 1-D int64 array for each axis, all of one length, at most 65,536, and returns as
        many booleans. It is given only coordinates inside the image, and is never called by two
        threads at once. It must give the same answer for a pixel each time. What it raises reaches
        the caller.
    shape : sequence of int
        Two or three sides, up to 2**40 each.
    classes : bool
        `f` returns integers, of which 0 is background, and neighbours join only if they are equal.
    wrap : str
        The periodic axes, as for `open`.

    Examples
    --------
    >>> import skerry
    >>> stripes = skerry.from_function(lambda rows, cols: rows % 2 == 0, (9, 9))
    >>> skerry.count(stripes)
    5
    """
    if not callable(f):
        raise ArgumentTypeError(f"f must be a function of (rows, cols), not {f!r}")
    size = _arguments.shape(shape)
    source = FunctionSource(f, size)
    source.classes = _arguments.flag("classes", classes)
    source.wrap = _arguments.wrap(wrap, len(size))
    options = {"classes": source.classes, "wrap": source.wrap}
    source.description = Description(options={name: on for name, on in options.items() if on})
    return Mask(source)


class FunctionSource(PixelSource):
    cost = ReadCost.PIXEL

    def __init__(self, f: Callable[..., Any], shape: Shape) -> None:
        super().__init__(shape)
        self._f, self._lock = f, threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock())

    @property
    def class_dtype(self) -> np.dtype[Any]:
        return np.dtype(np.uint64 if "uint64" in self.signs else np.int64)

    def class_limits(self) -> tuple[int, int]:
        """The ends of the fewest bits that hold every class that `f` has returned."""
        bits = max((n for n in range(65) if f"{n} bits" in self.signs), default=0)
        return -(2**bits) if "negative" in self.signs else 0, 2**bits - 1

    def read(self, window: Window) -> Bools:
        return self._window(window).astype(np.bool_, copy=False)

    def query(self, *coordinates: Ints) -> Bools:
        return self._points(coordinates).astype(np.bool_, copy=False)

    def query_classes(self, *coordinates: Ints) -> tuple[Bools, Ints]:
        if not self.classes:
            return super().query_classes(*coordinates)
        values = self._points(coordinates)
        return values != 0, values

    def blocks(self, window: Window) -> Iterator[Block]:
        if not self.classes:
            return super().blocks(window)
        bands = windowing.bands(window, max(1, block_layers(windowing.size(window)) // 8))
        return (pack_classes(self._window(band), band) for band in bands)

    def _window(self, window: Window) -> Samples:
        out: Samples = np.empty(windowing.size(window), np.int64 if self.classes else np.bool_)
        for own in windowing.tiles(windowing.whole(out.shape), windowing.fitting(out.shape, BATCH)):
            size = windowing.size(own)
            part = windowing.at(tuple(map(operator.add, windowing.starts(own), window)), size)
            grid = np.empty((len(size), *size), np.int64)
            for axis, positions in enumerate(np.ogrid[windowing.slices(part)]):
                grid[axis] = positions
            out[windowing.slices(part, window)] = self.call(*grid.reshape(len(size), -1)).reshape(
                size
            )
        return out

    def _points(self, coordinates: Sequence[Ints]) -> Samples:
        out: Samples = np.empty(len(coordinates[0]), np.int64 if self.classes else np.bool_)
        for start in range(0, len(out), BATCH):
            batch = slice(start, start + BATCH)
            out[batch] = self.call(*(axis[batch].copy() for axis in coordinates))  # f may write.
        return out

    def call(self, *coordinates: Ints) -> Samples:
        """One call of `f`, checked: booleans, or with `classes` int64."""
        asked = len(coordinates[0])
        with self._lock:
            answers = np.array(np.ma.filled(self._f(*coordinates), 0))  # f may reuse its buffer.
        if answers.shape != (asked,):
            got = f"shape {answers.shape}" if answers.ndim else f"the single value {answers}"
            raise ArgumentError(
                f"f was given {asked} pixels and must return a 1-D array of length {asked}, but "
                f"it returned {got}"
            )
        if answers.dtype.kind not in ("biu" if self.classes else "biuf"):
            wanted = "integers" if self.classes else "booleans"
            raise ArgumentTypeError(f"f must return {wanted}, not values of type {answers.dtype}")
        self.tally.add(pixels_read=asked)
        if not self.classes:
            found: Bools = (answers != 0) & (answers == answers)
            return found
        # Signs, unlike attributes, come back from the workers of an executor.
        low, high = int(answers.min(initial=0)), int(answers.max(initial=0))
        self.signs.update((answers.dtype.name, f"{max(high, ~low).bit_length()} bits"))
        if low < 0:
            self.signs.add("negative")
        return answers.astype(np.int64, copy=False)
