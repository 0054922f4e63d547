"""An ordinary Zarr 3 group: OME-Zarr 0.5 for a scan or a picture, and CF for a map."""

from __future__ import annotations

from skerry._conventions import ome_zarr
from skerry._conventions.cf import encoding, extras
from skerry._conventions.cf.chunking import fill_of
from skerry._formats.zarr import documents
from skerry._formats.zarr.writer import ZarrWriter, zarr_type
from skerry._model.header import Header
from skerry._model.metadata import Metadata

_LEVEL = "0"


class ZarrGroupWriter(ZarrWriter):
    """A map's image has its source's name, or `mask`. A scan's is the one level of its pyramid."""

    @classmethod
    def holds(cls, header: Header) -> Header:
        if _is_map(header):
            return encoding.holds(header, zarr_type(header), extras.FILE_ATTRIBUTES)
        held = encoding.holds(header, zarr_type(header), ome_zarr.LABELS)
        kept = [extra for extra in held.metadata.extras if extra.about != "place"]
        return held._replace(metadata=Metadata(held.placements, kept))

    def _lay_out(self) -> None:
        cf, members = encoding.encode(self.header), documents.Documents()
        if _is_map(self.header):
            image, attributes = self._listing(cf), cf.attributes
            for each in cf.companions:
                members |= documents.write_whole(self.path, each, 3)
        else:
            image = cf.image._replace(name=_LEVEL)
            attributes = {"ome": self._ome(image.dimensions)}
        fill = fill_of(self.header, image.attributes.get("_FillValue"))
        self._store_chunks(f"{image.name}/c/", fill)
        own = documents.under(image.name, self._documents(image, 3, cf.wkt))
        group = documents.group_documents(attributes, members | own, 3)
        documents.write_documents(self.path, own | group)

    def _ome(self, names: tuple[str, ...]) -> documents.Documents:
        pyramid = ome_zarr.pyramid_of(_LEVEL, names, self.header.placements.space)
        labels = ome_zarr.labels_of(self.header.metadata) if self.header.dtype.kind in "iu" else {}
        return {"version": "0.5", "multiscales": [pyramid]} | (
            {"image-label": labels} if labels else {}
        )


def _is_map(header: Header) -> bool:
    """Whether an image has coordinates that only CF can state."""
    marks = extras.COORDINATES, extras.MAPPING
    return header.placements.map is not None or any(mark in header.metadata for mark in marks)
