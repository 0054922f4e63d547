"""What GDAL keeps beside a picture, or after its end: nodata, a mask, a scale and a place."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from skerry._errors import require
from skerry._formats.arrays.numpy import whole_raster
from skerry._formats.decoding import decoding
from skerry._formats.gdal import datasets, nodata
from skerry._formats.gdal.items import with_items, with_scale
from skerry._formats.gdal.sidecars import Sidecars, unread_place
from skerry._formats.masked import MaskedRaster
from skerry._model.metadata import Metadata
from skerry._model.raster import Raster, Selection
from skerry._storage.base import Source


def with_sidecars(
    read: Callable[[Source, Selection], Raster], source: Source, selection: Selection
) -> Raster:
    """Read a picture with the files beside it. Their nodata value is an index of any palette."""
    sidecars, band = Sidecars(source.path), (selection.band or 1) - 1
    if not sidecars.files:
        return read(source, selection)
    missing = sidecars.nodata(band)
    raster = read(source, selection._replace(always_by_index=missing is not None))
    meaning = with_scale(raster.meaning, sidecars.items(), band)
    raster.meaning = nodata.with_nodata(meaning, missing, raster.dtype)
    raster.files = (*raster.files, *sidecars.files)
    raster.read_metadata = partial(_metadata, raster.read_metadata, sidecars, band)
    if not sidecars.mask:
        return raster
    from skerry._formats.tiff.rasters import with_mask_file

    return with_mask_file(raster, sidecars.mask[0], band, selection)


def _metadata(read_own: Callable[[], Metadata], sidecars: Sidecars, band: int) -> Metadata:
    own, place = read_own(), Metadata()
    if (beside := sidecars.placing(has_transform=False)) and datasets.has_rasterio():
        from skerry._formats.tiff.geotiff import place_by_gdal

        with decoding(str(sidecars.image), "picture"):
            place = place_by_gdal((), (1, 1), sidecars.image, beside)
    elif beside:
        place = unread_place(beside)
    native = {**own.native, **place.native, **sidecars.tables(band)}
    return with_items(own._replace(georef=place.georef, native=native), sidecars.items(), [band])


def with_appended_mask(raster: Raster, source: Source) -> Raster:
    """GDAL puts a JPEG's mask of valid pixels after its end, and then the length of the JPEG."""
    end = int.from_bytes(source.read(source.size - 4, source.size), "little")
    if not source.size // 2 <= end <= source.size - 4 or source.read(end - 2, end) != b"\xff\xd9":
        return raster
    rasterio = require("rasterio", "geo", f"Reading the mask that GDAL gave {source.name}")
    with (
        decoding(source.name, "JPEG"),
        rasterio.MemoryFile(source.read(0, source.size)) as memory,
        datasets.open_dataset(memory.name) as dataset,
    ):
        return MaskedRaster(raster, whole_raster(dataset.read_masks(1)))
