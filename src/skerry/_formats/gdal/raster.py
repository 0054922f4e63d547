"""A dataset of rasterio as a raster: some of its bands as an image, or all as a volume."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from skerry._chunks.sliced import reading, worth_a_call
from skerry._conventions.gdal import datasets
from skerry._errors import ReadError, warn
from skerry._formats.gdal.parts import DatasetParts
from skerry._geometry import windowing
from skerry._model.axes import View
from skerry._model.failures import LOSSY
from skerry._model.raster import Cell, ChunkedRaster
from skerry._types import Samples


class Handles:
    """A handle serves one thread at a time, so each thread that reads takes or opens its own."""

    def __init__(self, dataset: Any) -> None:
        self._location, self._idle = dataset.name, [dataset]

    @contextmanager
    def __call__(self) -> Iterator[Any]:
        try:
            dataset = self._idle.pop()
        except IndexError:
            dataset = datasets.open_dataset(self._location)
        try:
            yield dataset
        except BaseException:
            dataset.close()  # GDAL may keep the block that failed, and serve it as zeros.
            raise
        self._idle.append(dataset)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()


class BorrowedHandle:
    """The user's own, which threads take in turn."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self._lock = dataset, threading.Lock()
        self._failure: Exception | None = None

    @contextmanager
    def __call__(self) -> Iterator[Any]:
        with self._lock:
            if self._dataset.closed:
                raise ReadError(f"{self._dataset.name} was closed; keep it open, or pass its path")
            if self._failure is not None:  # GDAL may now serve the block that failed as zeros.
                raise self._failure
            try:
                yield self._dataset
            except Exception as error:
                self._failure = error
                raise


class GdalRaster(ChunkedRaster):
    """It warns of the first lossy part that it reads, unless one `is_lossy` already."""

    def __init__(
        self,
        name: str,
        dataset: Any,
        view: View,
        *,
        handle: Callable[[], Any],
        parts: DatasetParts,
        is_lossy: bool,
    ) -> None:
        self._handle, self._parts, self._is_lossy = handle, parts, is_lossy
        is_volume = len(view.axes) == 3
        bands = range(dataset.count) if is_volume else view.channels.picked
        self._bands = [band + 1 for band in bands]
        self._is_masked = _needs_mask(dataset, bands[0])
        shape, chunks = dataset.shape, worth_a_call(dataset.block_shapes[bands[0]])
        if is_volume:
            shape, chunks = (len(bands), *shape), (1, *chunks)
        types = {datasets.sample_type(dataset.dtypes[band]) for band in bands}
        super().__init__(name, shape, np.result_type(*types), chunks, view.channels.shape)

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        for cell in cells:
            window = self.chunk_window(cell)
            box = (*windowing.starts(window)[-2:], *window[-2:])
            bands = self._bands if len(cell) == 2 else [cell[0] + 1]
            with reading(self.name, window), datasets.strict_settings():
                if self._parts.examine(box, bands) and not self._is_lossy:
                    self._is_lossy = True
                    warn(f"{self.name}: {LOSSY}")
                samples = self._read(bands, (box[::2], box[1::2]))
            yield samples.reshape(windowing.size(window) + self.channels)

    def _read(self, bands: list[int], part: Any) -> Samples:
        with self._handle() as dataset:
            planes = [dataset.read(band, window=part) for band in bands]
            samples = np.asarray(planes[0] if len(planes) == 1 else np.dstack(planes), self.dtype)
            if not self._is_masked:
                return samples
            hidden = dataset.read_masks(bands[0], window=part) == 0
        return np.ma.MaskedArray(samples, np.dstack([hidden] * len(planes)).reshape(samples.shape))


def _needs_mask(dataset: Any, band: int) -> bool:
    """Whether only GDAL's mask tells which pixels are valid, and not nodata or the opacity."""
    flags = {flag.name for flag in dataset.mask_flag_enums[band]}
    if flags == {"nodata"}:  # rasterio rounds one of 64 bits to a float, or gives none.
        value = dataset.nodatavals[band]
        return dataset.dtypes[band].endswith("int64") and (value is None or abs(value) >= 2**53)
    return not flags & {"all_valid", "alpha"}
