"""Any object with a shape and slicing."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from skerry._errors import ArgumentTypeError, ReadError, translating
from skerry._geometry import windowing
from skerry._model.axes import View
from skerry._model.raster import Cell, ChunkedRaster, is_masked
from skerry._types import Samples, Shape, Window

_SIDE = 512


def reading(name: str, window: Window) -> AbstractContextManager[None]:
    """Whatever another library raises for a window becomes a `ReadError`."""

    def unreadable(error: Exception) -> ReadError:
        cause = error.__cause__ or error
        return ReadError(f"{name} cannot be read in the window {window}: {cause}")

    return translating(unreadable)


def worth_a_call(chunks: Shape) -> Shape:
    """A multiple of the stored chunks that is large enough to repay a call into a library."""
    *planes, rows, cols = chunks
    cols *= max(1, _SIDE // cols)
    return *planes, rows * max(1, _SIDE**2 // (math.prod(planes) * rows * cols)), cols


def as_samples(name: str, part: Any, size: Shape) -> Samples:
    part = part.toarray() if hasattr(part, "toarray") else part
    part = part.todense() if hasattr(part, "todense") else part
    samples: Samples = part if is_masked(part) else np.asarray(part)
    if samples.shape != size:
        raise ArgumentTypeError(f"{name} gave shape {samples.shape} for a slice of shape {size}")
    return samples


def as_stated(name: str, samples: Samples, dtype: np.dtype[Any]) -> Samples:
    """The samples in the type that their array states, unless that would change one."""
    if samples.dtype == dtype:
        return samples
    if samples.dtype.kind in "biuf" or np.can_cast(samples.dtype, dtype):
        with np.errstate(all="ignore"):
            stated = samples.astype(dtype)
        if np.can_cast(samples.dtype, dtype) or np.array_equal(stated, samples, equal_nan=True):
            return stated
    raise ArgumentTypeError(
        f"{name} says that it holds {dtype}, but gave {samples.dtype} values that do not fit; "
        "state its true type, turn off its scaling, or pass the path of its file"
    )


def reinterpreted(samples: Samples, dtype: np.dtype[Any]) -> Samples:
    """The same bits as another type of their size, whatever their byte order."""
    return samples.view(dtype.newbyteorder(samples.dtype.byteorder))


class SlicedRaster(ChunkedRaster):
    """The object is sliced by one thread at a time, as nothing says that more are safe.

    `meant` is the type that its bits stand for, if that is not the one it states.
    """

    def __init__(
        self,
        name: str,
        array: Any,
        view: View,
        chunks: object = None,
        meant: np.dtype[Any] | None = None,
    ) -> None:
        self._array, self._view, self._lock = array, view, threading.Lock()
        self._stated, shape = stated_type(name, array), view.of(array.shape)
        chunks = chunks or getattr(array, "chunks", None)
        if _are_sides(chunks, len(view.position)):
            sides = view.of(chunks)  # type: ignore[arg-type]
        else:
            *planes, rows, cols = (max(1, min(_SIDE, side)) for side in shape)
            sides = worth_a_call((1, cols))
            if planes:  # Thin, so that a scan holds few planes at a time.
                sides = min(planes[0], max(1, 4 * _SIDE**2 // (rows * cols))), rows, cols
        super().__init__(name, shape, self._stated if meant is None else meant, sides)

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        for cell in cells:
            samples = as_stated(self.name, self._slice(self.chunk_window(cell)), self._stated)
            yield reinterpreted(samples, self.dtype)

    def _slice(self, window: Window) -> Samples:
        with self._lock, reading(self.name, window):
            part = self._array[self._view.key(window)]
            return as_samples(self.name, part, windowing.size(window))


def stated_type(name: str, array: Any) -> np.dtype[Any]:
    """The type of an object's slices. A pixel is read unless it states one that can be trusted."""
    dtype = getattr(array, "dtype", None)
    if isinstance(dtype, np.dtype) and not hasattr(array, "ncattrs"):  # netCDF4 unpacks.
        return dtype
    corner = tuple(min(1, int(side)) for side in array.shape)
    with reading(name, windowing.whole(corner)):
        return as_samples(name, array[tuple(map(slice, corner))], corner).dtype


def _are_sides(chunks: object, ndim: int) -> bool:
    if not isinstance(chunks, tuple | list) or len(chunks) != ndim:
        return False
    return all(isinstance(side, int | np.integer) and side > 0 for side in chunks)
