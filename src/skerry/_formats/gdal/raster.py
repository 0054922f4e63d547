"""A dataset of rasterio as a raster: some of its bands as an image, or all as a volume."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from skerry._errors import ReadError, SkerryError, warn
from skerry._formats.arrays.sliced import reading, worth_a_call
from skerry._formats.decoding import LOSSY
from skerry._formats.gdal import datasets, nodata
from skerry._formats.gdal.items import require_alike, with_items, with_scale
from skerry._formats.gdal.parts import EVERYWHERE, Parts, local_files
from skerry._geometry import windowing
from skerry._model.pick import (
    FIRST_CHANNEL,
    Channels,
    pick_channels,
    refuse,
    require_decodable,
)
from skerry._model.raster import Cell, ChunkedRaster, Meaning, Selection
from skerry._types import Samples

_EXAMINED_AT_ONCE = 16  # Parts.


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
    def __init__(
        self, name: str, dataset: Any, handle: Callable[[], Any], selection: Selection
    ) -> None:
        super().__init__()
        self.name, self._handle = name, handle
        refuse(name, selection, "page", "index")
        roles = [role.name for role in dataset.colorinterp]
        is_volume = selection.volume and selection.band is None and dataset.count > 1
        channels = FIRST_CHANNEL if is_volume else _channels(name, roles, selection)
        bands = list(range(dataset.count) if is_volume else channels.picked)
        first, self._bands = bands[0], [band + 1 for band in bands]
        require_decodable(name, dataset.block_shapes[first], selection)
        self.shape, self.chunks = dataset.shape, worth_a_call(dataset.block_shapes[first])
        items = datasets.items_in(dataset, bands)
        if is_volume:
            require_alike(name, items, dataset.nodatavals)
            self.shape, self.chunks = (len(bands), *self.shape), (1, *self.chunks)
        self.dtype = np.result_type(*(datasets.sample_type(dataset.dtypes[i]) for i in bands))
        self._is_masked = _needs_mask(dataset, first)
        palette = _palette(dataset, first + 1) if roles[first] == "palette" else None
        meaning = Meaning(colours=channels.colours, alpha=channels.alpha, palette=palette)
        meaning = with_scale(meaning, items, first)
        self.meaning = nodata.with_nodata(meaning, dataset.nodatavals[first], self.dtype)
        metadata = with_items(datasets.place_of(dataset), items, channels.picked, is_volume)
        self.read_metadata = partial(nodata.with_nan, metadata, dataset.nodatavals[first])
        self.files, self._parts = local_files(dataset), Parts(dataset)
        with suppress(SkerryError):  # A lost part is an error where it is read.
            box = EVERYWHERE if len(self._parts) <= _EXAMINED_AT_ONCE else (0, 0, 1, 1)
            self.caveat = LOSSY if self._parts.examine(box, self._bands) else None

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        for cell in cells:
            window = self.chunk_window(cell)
            box = (*windowing.starts(window)[-2:], *window[-2:])
            bands = self._bands if len(cell) == 2 else [cell[0] + 1]
            with reading(self.name, window), datasets.strict_settings():
                if self._parts.examine(box, bands) and self.caveat != LOSSY:
                    self.caveat = LOSSY
                    warn(f"{self.name}: {LOSSY}")
                samples = self._read(bands, (box[::2], box[1::2]))
            yield samples.reshape(windowing.size(window) + self.meaning.channels)

    def _read(self, bands: list[int], part: Any) -> Samples:
        with self._handle() as dataset:
            planes = [dataset.read(band, window=part) for band in bands]
            samples = np.asarray(planes[0] if len(planes) == 1 else np.dstack(planes), self.dtype)
            if not self._is_masked:
                return samples
            hidden = dataset.read_masks(bands[0], window=part) == 0
        return np.ma.MaskedArray(samples, np.dstack([hidden] * len(planes)).reshape(samples.shape))


def _channels(name: str, roles: list[str], selection: Selection) -> Channels:
    alpha = roles.index("alpha") if "alpha" in roles[1:] else None
    rgb = roles[:3] == ["red", "green", "blue"]
    return pick_channels(name, len(roles), selection, rgb=rgb, alpha=alpha)


def _needs_mask(dataset: Any, band: int) -> bool:
    """Whether only GDAL's mask tells which pixels are valid, and not nodata or the opacity."""
    flags = {flag.name for flag in dataset.mask_flag_enums[band]}
    if flags == {"nodata"}:  # rasterio rounds one of 64 bits to a float, or gives none.
        value = dataset.nodatavals[band]
        return dataset.dtypes[band].endswith("int64") and (value is None or abs(value) >= 2**53)
    return not flags & {"all_valid", "alpha"}


def _palette(dataset: Any, band: int) -> Samples | None:
    """GDAL shows the nodata entry as transparent, but that is for the `nodata` option to say."""
    try:
        colours = sorted(dataset.colormap(band).items())
    except ValueError:  # A band may be called one of indices, and have no table.
        return None
    palette = np.array([colour for _, colour in colours], np.uint8)
    if (missing := dataset.nodatavals[band - 1]) in range(len(palette)):
        palette[int(missing), 3] = 255
    return palette
