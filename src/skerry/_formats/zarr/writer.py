"""One array of Zarr version 3, in Zstandard chunks.

GDAL, xarray and OME-Zarr's viewers look for coordinates in a group, and many know only version 2.
So the folder of an image that has coordinates is also a group of version 2. Its array `c` is the
image itself: the chunks of the version 3 array lie at `c/0/0`, where that array has them too.
"""

from __future__ import annotations

import operator
from pathlib import Path

import numpy as np

from skerry._conventions import ome_zarr
from skerry._conventions.cf import encoding
from skerry._conventions.cf.chunking import ChunkEncoder, fill_of, is_sparse, tile_of
from skerry._conventions.cf.encoding import CfDataset
from skerry._conventions.cf.variables import Variable
from skerry._errors import WriteError
from skerry._formats.zarr import documents
from skerry._formats.zarr.documents import Documents
from skerry._formats.zarr.groups import consolidate, encode_among
from skerry._model.header import Header
from skerry._model.writer import FileWriter
from skerry._storage.atomic import final_path
from skerry._types import Samples, Window

_IMAGE = "c"
_TYPES = {"f12": "f8", "f16": "f8", "c24": "c16", "c32": "c16"}
"""In place of those that Zarr lacks."""


class ZarrWriter(FileWriter):
    """It pickles, and `encode` works in any process that sees the folder, however often it runs."""

    name = "Zarr"
    is_folder = True
    axes = 2, 3

    def __init__(self, header: Header, path: Path) -> None:
        super().__init__(header, path)
        self.tile, self._target = tile_of(header.shape), final_path(path)
        path.mkdir(exist_ok=True)
        self._lay_out()

    @classmethod
    def holds(cls, header: Header) -> Header:
        return encoding.holds(header, zarr_type(header))

    def encode(self, window: Window, samples: Samples) -> None:
        if (data := self._chunks.encode(samples)) is not None:
            cell = "/".join(map(str, map(operator.floordiv, window, self.tile)))
            documents.write_object(self.path, self._prefix + cell, data)

    def published(self) -> None:
        try:
            consolidate([*self._add_beside(), self._target])
        except OSError as error:
            raise WriteError(
                f"{self._target} is written, but its group could not be told of it "
                f"({error.strerror or error}); write it again"
            ) from error

    def _add_beside(self) -> list[Path]:
        """Write what the image needs in the group around it, and give the new members."""
        return []

    def _lay_out(self) -> None:
        """Write all but the image's chunks, and call `_store_chunks`."""
        cf, header = encode_among(self.header, self._target, [_IMAGE]), self.header
        image = self._listing(cf)
        fill = fill_of(header, image.attributes.get("_FillValue"))
        if not cf.companions and header.fill is not None:
            fill = header.fill
        self._store_chunks(f"{_IMAGE}/", fill)
        documents.write_documents(self.path, self._documents(image, 3))
        if not cf.companions:
            return
        members: Documents = {}
        for each in cf.companions:
            members |= documents.write_whole(self.path, each, 2)
        nodata = np.array(image.attributes.get("_FillValue", 0), self._fill.dtype)
        # Readers of version 2 take the fill value for nodata, so it must be that, or 0.
        if self._fill.tobytes() == nodata.tobytes() or not any(self._fill.tobytes()):
            own = documents.under(_IMAGE, self._documents(image, 2, cf.wkt))
            group = documents.group_documents(self._of_group(image), members | own, 2)
            documents.write_documents(self.path, own | group)

    def _store_chunks(self, prefix: str, fill: Samples) -> None:
        """Say where the image's chunks lie in the folder, and what those that are left out hold."""
        self._prefix, self._fill = prefix, fill.astype(self.header.dtype.newbyteorder("<"))
        self._chunks = ChunkEncoder(self.tile, self._fill, documents.compressed)
        self.blank = fill

    def _documents(self, image: Variable, version: int, wkt: str = "") -> Documents:
        """Those of the image. GDAL finds its system under `_CRS`, and its nodata in the fill.

        What an absent chunk holds is undefined if the fill value is null, so all are then stored,
        unless the image is huge and sparse.
        """
        if wkt and ("_FillValue" in image.attributes or not any(self._fill.tobytes())):
            image = image._replace(attributes={**image.attributes, "_CRS": {"wkt": wkt}})
        found = documents.array_documents(image, self.tile, self._fill, version)
        if version == 2 and found[".zarray"]["fill_value"] is None and not is_sparse(self.header):
            self._chunks = ChunkEncoder(self.tile, self._fill, documents.compressed, omit=False)
            self.blank = None
        return found

    @staticmethod
    def _listing(cf: CfDataset) -> Variable:
        """The image, with all its companions listed, so that xarray takes none for data."""
        listed = {"coordinates": " ".join(each.name for each in cf.companions)}
        return cf.image._replace(
            attributes={**cf.image.attributes, **(listed if cf.companions else {})}
        )

    def _of_group(self, image: Variable) -> Documents:
        """With OME-Zarr 0.4's account of the image, if that can state its place."""
        attributes: Documents = {"Conventions": encoding.CONVENTIONS}
        georef, space, _ = self.header.placements
        is_scan = space and not georef and "".join(image.dimensions) in ("zyx", "yx")
        if space and is_scan and ome_zarr.is_upright(space):
            pyramid = ome_zarr.pyramid_of(_IMAGE, image.dimensions, space)
            attributes["multiscales"] = [{"version": "0.4", **pyramid}]
        return attributes


def zarr_type(header: Header) -> np.dtype[np.generic]:
    """The nearest type that Zarr has."""
    code = header.dtype.str[1:]
    return np.dtype(_TYPES.get(code, code))
