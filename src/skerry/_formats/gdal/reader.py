"""Whatever else GDAL opens, VRT mosaics above all, and datasets that rasterio has open."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from skerry._conventions.gdal.datasets import open_dataset, strict_settings
from skerry._errors import FormatError, MissingExtraError, ReadError, SkerryError, require
from skerry._formats.gdal.headers import header_of
from skerry._formats.gdal.parts import EVERYWHERE, DatasetParts, local_files
from skerry._formats.gdal.raster import BorrowedHandle, GdalRaster, Handles
from skerry._model.axes import View
from skerry._model.container import Container
from skerry._model.failures import LOSSY, decoding, require_decodable
from skerry._model.header import Header
from skerry._model.raster import Raster
from skerry._storage.base import Folder, Source
from skerry._storage.local import MemorySource

_EXAMINED_AT_ONCE = 16  # Parts.
_UNCOUNTED = "GDAL fetches its pixels, so they are not among the bytes counted"


class _Opened(NamedTuple):
    dataset: Any
    handle: Callable[[], Any]
    parts: DatasetParts
    is_lossy: bool


class GdalContainer(Container):
    """A dataset of rasterio, or its subdatasets if it has no bands.

    `handle` lends it to a thread. Without one, it is the container's to close.
    """

    def __init__(
        self,
        name: str,
        max_pixels: int,
        dataset: Any,
        *,
        handle: Callable[[], Any] | None = None,
        caveat: str | None = None,
    ) -> None:
        super().__init__(name, max_pixels)
        self._dataset, self._handle, self._caveat = dataset, handle, caveat
        self._opened: dict[str, _Opened] = {}
        if handle is None:
            self.resources.callback(dataset.close)

    def _subdatasets(self) -> dict[str, str]:
        with self._asking():
            return {part.rpartition(":")[2]: part for part in self._dataset.subdatasets}

    def names(self) -> Sequence[str]:
        return ("",) if self._dataset.count else tuple(self._subdatasets())

    @contextmanager
    def _asking(self) -> Iterator[None]:
        with decoding(self.name, "file"), strict_settings():
            yield

    def _open(self, name: str) -> _Opened:
        if name not in self._opened:
            dataset, handle = self._dataset, self._handle
            if name:
                dataset, handle = _open(self.name, self._subdatasets()[name]), None
            handle = handle or self.resources.enter_context(closing(Handles(dataset)))
            parts, is_lossy = DatasetParts(dataset), False
            with suppress(SkerryError):  # A lost part is an error where it is read.
                box = EVERYWHERE if len(parts) <= _EXAMINED_AT_ONCE else (0, 0, 1, 1)
                is_lossy = parts.examine(box, None)
            self._opened[name] = _Opened(dataset, handle, parts, is_lossy)
        return self._opened[name]

    def header(self, name: str) -> Header:
        with self._asking():
            opened = self._open(name)
            caveats = filter(None, (LOSSY * opened.is_lossy, self._caveat))
            return header_of(opened.dataset)._replace(caveat=". ".join(caveats) or None)

    def samples(self, name: str, view: View) -> Raster:
        with self._asking():
            dataset, handle, parts, is_lossy = self._open(name)
            block = dataset.block_shapes[view.channels.picked[0]]
            require_decodable(self.name, block, self.max_pixels)
            return GdalRaster(
                self.name, dataset, view, handle=handle, parts=parts, is_lossy=is_lossy
            )

    def files(self, name: str) -> Sequence[str]:
        with self._asking():
            return local_files(self._open(name).dataset)


def _rasterio(name: str) -> Any:
    try:
        return require("rasterio", "geo", "reading other formats through GDAL")
    except MissingExtraError as error:
        raise MissingExtraError(f"{name} is in none of Skerry's own formats; {error}") from error


def _open(name: str, location: str, **options: Any) -> Any:
    errors = _rasterio(name).errors
    with decoding(name, "file"), strict_settings():
        try:
            return open_dataset(location, **options)
        except errors.RasterioError as error:
            if "not recognized as" in str(error):  # rasterio has one type for all such errors.
                raise FormatError(
                    f"{name} is not in a format that Skerry reads, nor one that this GDAL knows; "
                    "convert it to TIFF"
                ) from error
            raise FormatError(
                f"{name} cannot be opened (GDAL says: {error}); check the file, or convert it to "
                "TIFF"
            ) from error


def open_other(source: Source | Folder, max_pixels: int) -> Container:
    """A file or a folder in none of Skerry's own formats."""
    name = source.name
    if isinstance(source, Folder):
        try:
            return GdalContainer(name, max_pixels, _open(name, str(source.path)))
        except (FormatError, MissingExtraError) as error:
            raise FormatError(
                f"{name} is a folder, but not a Zarr store, a folder of slices, or a grid "
                "that GDAL reads with the 'geo' extra; name a file in it"
            ) from error
    with ExitStack() as cleanup:
        location = str(source.path or source.url)
        if isinstance(source, MemorySource):
            location = cleanup.enter_context(_rasterio(name).MemoryFile(source.data)).name
        caveat = _UNCOUNTED if source.remote else None
        container = GdalContainer(name, max_pixels, _open(name, location), caveat=caveat)
        cleanup.push(container.resources.pop_all())  # The dataset is closed before its memory.
        container.resources = cleanup.pop_all()
    return container


def open_named(location: str, max_pixels: int) -> Container:
    """What GDAL knows by this location."""
    return GdalContainer(location, max_pixels, _open(location, location))


def is_as_stored(dataset: Any) -> bool:
    """Whether an object of rasterio is a plain reader of a file, with no options."""
    return _is_plain(dataset) and not dataset.options


def _is_plain(dataset: Any) -> bool:
    is_reader = type(dataset) is _rasterio(dataset.name).DatasetReader
    return is_reader and "/vsimem/" not in dataset.name


def open_object(dataset: Any, max_pixels: int) -> Container | str:
    """An object of rasterio as it stands, with its open options and any changes not yet saved.

    It stays the caller's. Only a plain reader of a file can be opened again by another process.
    """
    name: str = dataset.name
    if isinstance(dataset, _rasterio(name).MemoryFile):
        return GdalContainer("the memory file", max_pixels, _open("the memory file", name))
    if is_as_stored(dataset) and (dataset.closed or not dataset.count):
        return name
    if dataset.closed or dataset.mode == "w":
        raise ReadError(f"{name} is not open for reading; open it again, or pass its path")
    container = GdalContainer(name, max_pixels, dataset, handle=BorrowedHandle(dataset))
    if _is_plain(dataset):
        location = str(Path(name).absolute()) if Path(name).exists() else name
        options = {**dataset.options, "driver": dataset.driver}
        container.again = _open_again, (location, options, max_pixels)
    return container


def _open_again(location: str, options: dict[str, Any], max_pixels: int) -> Container:
    dataset = _open(location, location, **options)
    container = GdalContainer(location, max_pixels, dataset, handle=BorrowedHandle(dataset))
    container.resources.callback(dataset.close)
    return container
