"""TIFF, BigTIFF, GeoTIFF, OME-TIFF and ImageJ's stacks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._chunks.masked import MaskedRaster
from skerry._chunks.memory import whole_raster
from skerry._conventions.gdal import nodata
from skerry._conventions.gdal.sidecars import Sidecars
from skerry._formats.tiff.codecs import DEFLATE, UNCOMPRESSED
from skerry._formats.tiff.contents import Contents
from skerry._formats.tiff.directories import File, parsing
from skerry._formats.tiff.metadata import MetadataReader, other_contents
from skerry._formats.tiff.pages import PagedArray
from skerry._formats.tiff.rasters import Pages, with_mask_file
from skerry._formats.tiff.segments import Cut, Segments, sample_type
from skerry._formats.tiff.stacks import PageAddress, description_of
from skerry._formats.tiff.values import BandValues, band_values
from skerry._model.axes import Channels, View
from skerry._model.container import Container, several
from skerry._model.failures import LOSSY, require_decodable
from skerry._model.header import Header
from skerry._model.metadata import Metadata
from skerry._model.raster import Raster
from skerry._storage.base import Source

_COMPRESSION = 259


class _Described(NamedTuple):
    array: PagedArray
    bands: BandValues
    header: Header


class TiffContainer(Container):
    """A TIFF, with the files that GDAL keeps beside it, and any others of its OME set."""

    def __init__(self, source: Source, max_pixels: int) -> None:
        super().__init__(source.name, max_pixels, source.tally)
        with parsing(self.name):
            self._file, self._sidecars = File(source), Sidecars(source.path)
            self._contents = Contents(self._file)
        self._described: dict[str, _Described] = {}

    def names(self) -> Sequence[str]:
        with parsing(self.name):
            return tuple(self._contents.arrays)

    def find(self, wanted: str) -> str | None:
        with parsing(self.name):
            return self._contents.find(wanted)

    def pages(self) -> Sequence[str]:
        return self._contents.page_names

    def surplus(self) -> str | None:
        with parsing(self.name):
            return several(tuple(self._contents.series)) or several(self.names())

    def header(self, name: str) -> Header:
        return self._describe(name).header

    def _describe(self, name: str) -> _Described:
        if name in self._described:
            return self._described[name]
        file, contents, sidecars = self._file, self._contents, self._sidecars
        with parsing(self.name):
            stack, position = contents.stack(name)
            stated = 0 if name else contents.stated_for_slice
            array = PagedArray(file, stack, partial=bool(stated or contents.companion))
            dtype, bands = sample_type(self.name, array.page), band_values(file, array, sidecars)
            is_own = name in contents.page_names or not name
            xml = contents.ome if is_own else contents.companion_xml or contents.ome
            others = other_contents(file, array, sidecars, len(contents.own))
            metadata = Metadata.later(
                MetadataReader(
                    file, array, sidecars, bands, ome=xml, position=position, others=others
                )
            )
            caveat = LOSSY if self._is_lossy(array) else None if name else self._part_of(stated)
        header = Header(array.axes, dtype, bands.each[0], metadata, caveat=caveat)
        if array.band_axis is not None:
            header = header._replace(bands=bands.each)
        return self._described.setdefault(name, _Described(array, bands, header))

    def _part_of(self, stated: int) -> str | None:
        """A warning, if the file is only a part of what its description is about."""
        if stated:
            return f"its description lists {stated:,} pages, but it holds only the one that is read"
        if not (companion := self._contents.companion):
            return None
        advice = "read the first image of the set with dataset (--dataset 1)"
        if not self._contents.companion_path:
            advice = "for the whole set, put that file beside a local copy"
        return f"it is part of a set that {companion!r} describes, and is read alone; {advice}"

    def _is_lossy(self, array: PagedArray) -> bool:
        """Of the pages in this file, one is examined for each codec."""
        file, model = self._file, array.page
        own = (file.directories[at.offset] for at in array.stack.pages if at and not at.path)
        others = {directory.entries.get(_COMPRESSION): directory for directory in own}
        others.pop(file.directories[model.offset].entries.get(_COMPRESSION), None)
        for page in model, *map(file.page, others.values()):
            if page.compression not in (UNCOMPRESSED, *DEFLATE):  # These spare an import.
                from skerry._formats.tiff.lossy import is_lossy

                if is_lossy(Segments(file.source, page)):
                    return True
        return False

    def caveat(self, name: str, view: View) -> str | None:
        """`tifffile` takes three or four planes for colours, unless it is told otherwise."""
        page = self._describe(name).array.page
        if view.channels.colours == 1 or page.planarconfig == 1 or not page.is_shaped:
            return None
        if "axes" in description_of(page):
            return None
        return (
            f"an array with {page.samplesperpixel} planes is stored in it as colours, and is read "
            "as a picture; if they are planes, add volume=True (--volume)"
        )

    def samples(self, name: str, view: View) -> Raster:
        array, bands, header = self._describe(name)
        band, file = view.channels.picked[0], self._file
        fill = nodata.sparse_value(bands.nodatas[band], header.dtype)
        with parsing(self.name):
            if not array.is_upright(view):
                return whole_raster(self.name, self._whole(array, header, fill), header, view)
            addresses = array.addresses(view)
            pages = self._pages(array, addresses[0], array.cut(view), fill)
            if view.axes[0] < len(array.stack.shape):
                raster = pages.volume(addresses)
            else:
                raster = pages.image(addresses[0], self.resources)
            if file.mask_of(file.images[0]):
                return raster
            if self._sidecars.mask and len(array.stack.pages) == 1:
                return with_mask_file(raster, self._sidecars.mask[0], band, self)
            if bands.nodata_colour and len(view.axes) == 2:
                every = self._pages(array, addresses[0], Cut(_all_channels(array.page)), fill)
                valid = every.image(addresses[0], self.resources)
                return MaskedRaster(raster, valid, bands.nodata_colour)
            return raster

    def _pages(self, array: PagedArray, first: PageAddress, cut: Cut, fill: float) -> Pages:
        """The first page of a view is the model for the rest, if it has the array's samples."""
        file, model = self._file, array.page
        if not first.path and first.offset != model.offset:
            page = file.page(file.directories[first.offset])
            model = page if (page.shape, page.dtype) == (model.shape, model.dtype) else model
        return Pages(file, model, cut, fill, self.max_pixels)

    def _whole(self, array: PagedArray, header: Header, fill: float) -> Any:
        """All of an array, for a view that runs across its pages."""
        require_decodable(self.name, header.shape, self.max_pixels)
        cut = Cut(_all_channels(array.page), third="Z" if "Z" in array.letters else None)
        addresses = array.addresses(None)
        pages = self._pages(array, addresses[0], cut, fill)
        samples = np.array([pages.whole(address) for address in addresses])
        samples = np.moveaxis(samples, -1, 1) if array.letters[0] == "S" else samples
        return samples.reshape(header.shape)

    def files(self, name: str) -> Sequence[str]:
        pages, companion = self._describe(name).array.stack.pages, self._contents.companion_path
        others = {address.path for address in pages if address} | {companion}
        return (*self._sidecars.files, *sorted(str(path) for path in others if path))


def _all_channels(page: Any) -> Channels:
    return Channels(tuple(range(page.samplesperpixel)), page.samplesperpixel)
