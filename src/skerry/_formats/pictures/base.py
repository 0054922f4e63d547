"""`PictureContainer`: a picture with what GDAL keeps beside it: nodata, mask, scale and place."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial

from skerry._conventions.gdal import datasets, items
from skerry._conventions.gdal.sidecars import Sidecars, unread_place
from skerry._model.axes import View
from skerry._model.container import Container
from skerry._model.failures import decoding
from skerry._model.header import Header
from skerry._model.metadata import Metadata
from skerry._model.raster import Raster
from skerry._storage.base import Source


class PictureContainer(Container):
    """A subclass says what the file itself holds, with any channels as its last axis.

    The placements that it gives are those of the rows and columns.
    """

    implies_opacity = True

    def __init__(self, source: Source, max_pixels: int) -> None:
        super().__init__(source.name, max_pixels, source.tally)
        self.source, self._sidecars = source, Sidecars(source.path)

    @abstractmethod
    def own_header(self, name: str) -> Header:
        """The header that the file would have without sidecars."""

    @abstractmethod
    def own_samples(self, name: str, view: View) -> Raster:
        """The pixels that the file would have without sidecars."""

    def header(self, name: str) -> Header:
        header, sidecars = self.own_header(name), self._sidecars
        if not sidecars.files:
            return along_rows(header)
        axis = header.sample_axis
        count = 1 if axis is None else header.shape[axis]
        with decoding(str(sidecars.auxiliary[0] if sidecars.auxiliary else self.name), "sidecar"):
            nodatas, stated = [sidecars.nodata(band) for band in range(count)], sidecars.items()
        bands = items.band_values([header.values] * count, stated, nodatas, [header.dtype] * count)
        metadata = Metadata.later(partial(self._with_sidecars, header, nodatas, stated))
        return along_rows(header._replace(values=bands[0], bands=bands, metadata=metadata))

    def _with_sidecars(
        self, own: Header, nodatas: list[int | float | None], stated: list[items.Item]
    ) -> Metadata:
        sidecars, place = self._sidecars, Metadata()
        if (beside := sidecars.placing(has_transform=False)) and datasets.has_rasterio():
            from skerry._formats.tiff.geotiff import place_by_gdal

            with decoding(self.name, "picture"):
                place = place_by_gdal((), (1, 1), sidecars.image, beside)
        elif beside:
            place = unread_place(beside)
        extras = [*own.metadata.extras, *place.extras, *sidecars.classes()]
        extras += items.extras_of(stated, nodatas, None)
        return Metadata(own.placements._replace(map=place.placements.map), extras)

    def samples(self, name: str, view: View) -> Raster:
        raster = self.own_samples(name, view)
        if not self._sidecars.mask:
            return raster
        from skerry._formats.tiff.rasters import with_mask_file

        return with_mask_file(raster, self._sidecars.mask[0], view.channels.picked[0], self)

    def files(self, name: str) -> Sequence[str]:
        return self._sidecars.files


def along_rows(header: Header) -> Header:
    """A picture's header, with its placements moved off any last axis of channels."""
    if not header.axes[-1].roles:
        return header
    own, ndim = header.metadata, len(header.axes)

    def moved() -> Metadata:
        return Metadata(own.placements.along((ndim - 3, ndim - 2), ndim), own.extras)

    return header._replace(metadata=Metadata.later(moved))


def page_names(count: int) -> tuple[str, ...]:
    """What each of so many frames or pages is called, as an array."""
    return tuple(f"page {number}" for number in range(1, count + 1))
