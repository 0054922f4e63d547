"""Whatever else GDAL opens, VRT mosaics above all, and datasets that rasterio has open."""

from __future__ import annotations

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from skerry._errors import ArgumentError, FormatError, MissingExtraError, ReadError, require
from skerry._formats.decoding import decoding
from skerry._formats.gdal.datasets import open_dataset, strict_settings
from skerry._formats.gdal.raster import BorrowedHandle, GdalRaster, Handles
from skerry._model.pick import pick_dataset, refuse
from skerry._model.raster import Raster, Selection
from skerry._storage.base import Folder, Source
from skerry._storage.local import MemorySource


def _rasterio(name: str) -> Any:
    try:
        return require("rasterio", "geo", "reading other formats through GDAL")
    except MissingExtraError as error:
        raise MissingExtraError(f"{name} is in none of Skerry's own formats; {error}") from error


def _not_opened(name: str, error: Exception) -> FormatError:
    if "not recognized as" in str(error):
        return FormatError(
            f"{name} is not in a format that Skerry reads, nor one that this GDAL knows; "
            "convert it to TIFF"
        )
    return FormatError(
        f"{name} cannot be opened (GDAL says: {error}); check the file, or convert it to TIFF"
    )


def read_other(source: Source | Folder, selection: Selection) -> Raster:
    if isinstance(source, Folder):
        try:
            return read_named(source.name, str(source.path), selection)
        except (FormatError, MissingExtraError) as error:
            raise FormatError(
                f"{source.name} is a folder, but not a Zarr store, a folder of slices, or a grid "
                "that GDAL reads with the 'geo' extra; name a file in it"
            ) from error
    if not isinstance(source, MemorySource):
        raster = read_named(source.name, str(source.path or source.url), selection)
        if source.remote:
            uncounted = "GDAL fetches its pixels, so they are not among the bytes counted"
            raster.caveat = f"{raster.caveat}. {uncounted}" if raster.caveat else uncounted
        return raster
    with ExitStack() as cleanup:
        memory = cleanup.enter_context(_rasterio(source.name).MemoryFile(source.data))
        raster = read_named(source.name, memory.name, selection)
        raster.owned = (*raster.owned, cleanup.pop_all())
    return raster


def read_named(name: str, location: str, selection: Selection) -> Raster:
    """Open what GDAL knows by this location."""
    errors = _rasterio(name).errors
    with decoding(name, "file"), strict_settings(), ExitStack() as cleanup:
        try:
            dataset = cleanup.enter_context(closing(open_dataset(location)))
            if dataset.count:
                refuse(name, selection, "dataset")
            else:
                parts = {part.rpartition(":")[2]: part for part in dataset.subdatasets}
                wanted = selection.dataset
                part = parts[wanted if wanted in parts else pick_dataset(name, [*parts], wanted)]
                dataset.close()
                dataset = cleanup.enter_context(closing(open_dataset(part)))
        except errors.RasterioError as error:
            raise _not_opened(name, error) from error
        handles = Handles(dataset)
        raster = GdalRaster(name, dataset, handles, selection)
        raster.owned = (handles,)
        cleanup.pop_all()
    return raster


def read_dataset(dataset: Any, selection: Selection) -> Raster:
    """An object of rasterio as it stands, with its open options and any changes not yet saved.

    It stays the caller's. Only a plain reader of a file can be opened again by another process.
    """
    rasterio = _rasterio(dataset.name)
    if isinstance(dataset, rasterio.MemoryFile):
        return read_named("the memory file", dataset.name, selection)
    is_plain = type(dataset) is rasterio.DatasetReader and "/vsimem/" not in dataset.name
    names_more = selection.page or selection.dataset or selection.index
    if is_plain and not dataset.options and (dataset.closed or names_more or not dataset.count):
        from skerry._formats.locations import open_location

        return open_location(dataset.name, selection)
    if dataset.closed or dataset.mode == "w":
        raise ReadError(f"{dataset.name} is not open for reading; open it again, or pass its path")
    refuse(dataset.name, selection, "dataset")
    with decoding(dataset.name, "file"), strict_settings():
        raster = GdalRaster(dataset.name, dataset, BorrowedHandle(dataset), selection)
    if is_plain:
        path = Path(dataset.name)
        location = str(path.absolute()) if path.exists() else dataset.name
        options = {**dataset.options, "driver": dataset.driver}
        raster.recipe, raster.by_reference = (_read_again, (location, options, selection)), True
    return raster


def read_band(band: Any, selection: Selection) -> Raster:
    """What `rasterio.band` gives."""
    if not isinstance(band.bidx, int):
        raise ArgumentError(f"an image is one band, but this is {band.bidx}; pass one of them")
    refuse("one band of a dataset", selection, "band")
    return read_dataset(band.ds, selection._replace(band=band.bidx))


def _read_again(location: str, options: dict[str, Any], selection: Selection) -> Raster:
    with decoding(location, "file"), strict_settings():
        dataset = open_dataset(location, **options)
    raster = read_dataset(dataset, selection)
    raster.owned = (dataset,)
    return raster
