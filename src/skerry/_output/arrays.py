"""Arrays as outputs: a new one, or one that the caller has."""

from __future__ import annotations

import math
import threading
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

import numpy as np

from skerry._errors import ArgumentError, ArgumentTypeError, SkerryError, WriteError, translating
from skerry._geometry import windowing
from skerry._model.axes import View
from skerry._model.header import Header
from skerry._model.raster import ChunkedRaster, first_pixel, is_masked, is_uniform
from skerry._model.request import Request
from skerry._model.values import Values
from skerry._model.writer import Writer
from skerry._storage.backing import package_of
from skerry._types import Samples, Shape, Window
from skerry._words import dimensions

_LEAST_TILE = 2**18  # Pixels, to repay a call into a library.


class ArrayWriter(Writer):
    name = "an array"
    axes = (2, 3)
    plain_dtype = np.dtype(np.bool_)

    def __init__(self, header: Header) -> None:
        super().__init__(header)
        shape = header.shape + header.channels
        self.array: Any = np.zeros(shape, header.dtype)
        if header.masked:
            self.array = np.ma.MaskedArray(self.array, np.zeros(shape, np.bool_))
        else:
            self.blank = np.zeros((1,) * len(header.shape) + header.channels, header.dtype)

    @classmethod
    def holds(cls, header: Header) -> Header:
        """Any colours and opacity are its last axis."""
        values = Values(colours=header.values.colours, alpha=header.values.alpha)
        return Header(header.axes, header.dtype, values, masked=header.masked)

    def encode(self, window: Window, samples: Samples) -> None:
        place = windowing.slices(window)
        if self.header.masked:
            self.array.mask[place] = np.ma.getmaskarray(samples)
        ndim = len(self.header.shape)
        if not is_uniform(samples, ndim) or samples[(0,) * ndim].any():
            np.asarray(self.array)[place] = np.asarray(samples)


class ArrayFiller(Writer):
    """Sets every pixel of the caller's array. `filler_for` gives the subclass for its type.

    No two tiles share a chunk or a shard, so that threads never rewrite each other's work.
    """

    axes = (2, 3)
    holds_mask: bool

    def __init__(self, header: Header, array: Any) -> None:
        super().__init__(header)
        view = _view_in(array.shape, header.shape)
        assert view is not None
        self.array, self._view = array, view
        # A masked array makes its mask when it is first set. Other arrays need no lock.
        self._lock = threading.Lock() if is_masked(self.array) else nullcontext()
        chunks = getattr(self.array, "shards", None) or getattr(self.array, "chunks", None)
        if chunks:
            self.tile = whole_chunks(self._view.of(chunks), header.shape)
            self.blank = _fill_if_empty(array, header)

    @classmethod
    def holds(cls, header: Header) -> Header:
        return Header(header.axes, cls.plain_dtype, masked=header.masked and cls.holds_mask)

    def encode(self, window: Window, samples: Samples) -> None:
        if not isinstance(self.array, np.ndarray):
            samples = np.ascontiguousarray(samples)
        with self._lock, _writing():
            self.array[self._view.key(window)] = samples


class Spool(Writer):
    """Keeps tiles in a temporary file, for an array that must not change until all are known."""

    def __init__(self, filler: Writer) -> None:
        import tempfile

        super().__init__(filler.header)
        self.tile, self.blank, self._filler = filler.tile, filler.blank, filler
        self._lock, self._tiles = threading.Lock(), 0
        with _writing():
            self._file = tempfile.TemporaryFile()  # noqa: SIM115

    def encode(self, window: Window, samples: Samples) -> None:
        import pickle

        ndim = len(self.header.shape)
        if is_uniform(samples, ndim):
            samples = first_pixel(samples, ndim)
        with self._lock, _writing():
            pickle.dump((window, samples), self._file, pickle.HIGHEST_PROTOCOL)
            self._tiles += 1

    def replay(self) -> None:
        import pickle

        with _writing():
            self._file.seek(0)
        for _ in range(self._tiles):
            window, samples = pickle.load(self._file)
            if samples.shape != (size := windowing.size(window)):
                samples = np.broadcast_to(samples, size)
            self._filler.encode(window, samples)

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()


def filler_for(out: Any, shape: Shape) -> type[ArrayFiller]:
    """The writer for the caller's array, if that can take an image of this shape."""
    is_stored = package_of(out) in ("zarr", "h5py") and hasattr(type(out), "dtype")
    if not isinstance(out, np.ndarray) and not is_stored:
        raise ArgumentTypeError(
            "out must be a path, a NumPy, Zarr or h5py array, or None for a new array, not a "
            + type(out).__name__
        )
    if _is_read_only(out):
        raise ArgumentError("out is read-only or closed; give an array that can be written")
    if _view_in(out.shape or (), shape) is None:
        raise ArgumentError(
            f"out must have the mask's shape, {dimensions(shape)}, not {tuple(out.shape or ())}"
        )
    if out.dtype.kind not in "biufc":
        raise ArgumentTypeError(f"out must hold numbers or booleans, not {out.dtype}")

    class Filler(ArrayFiller):
        holds_mask = is_masked(out)
        plain_dtype = out.dtype.newbyteorder("=")
        name = f"out, an array of {plain_dtype},"

    return Filler


def _fill_if_empty(array: Any, header: Header) -> Samples | None:
    """What every pixel of a stored array holds, if it is sure that no chunk has been written."""
    from skerry._opening.objects import open_object

    with suppress(SkerryError):
        raster = open_object(array, Request(volume=len(header.shape) == 3)).raster
        if isinstance(raster, ChunkedRaster) and raster.fill is not None:
            layers = raster.stored_layers()
            return None if layers is None or layers else raster.fill.astype(header.dtype)
    return None


def _view_in(whole: Shape, shape: Shape) -> View | None:
    """Where an image lies in an array that has its shape, but for more axes of length 1."""
    axes = iter(range(len(whole)))
    own = tuple(next((axis for axis in axes if whole[axis] == side), -1) for side in shape)
    others = (side for axis, side in enumerate(whole) if axis not in own)
    return None if -1 in own or any(side != 1 for side in others) else View(own, (0,) * len(whole))


def _is_read_only(array: Any) -> bool:
    if isinstance(array, np.ndarray):
        return not array.flags.writeable or getattr(array, "hardmask", False)
    if package_of(array) == "h5py":
        return not array.id.valid or array.file.mode == "r"
    return bool(array.read_only)


def whole_chunks(chunks: Shape, shape: Shape) -> Shape:
    """A tile of whole chunks. Unless it spans the rows, it is of whole words of packed pixels."""
    tile = [max(1, side) for side in chunks]
    tile[-1] = math.lcm(tile[-1], 64)
    for axis in reversed(range(len(tile))):
        tile[axis] *= max(1, _LEAST_TILE // math.prod(tile))
        tile[axis] = min(tile[axis], max(1, shape[axis]))
    return tuple(tile)


def _writing() -> AbstractContextManager[None]:
    return translating(lambda error: WriteError(f"out could not be filled: {error}"))
