"""All that a TIFF says beyond what its samples mean, gathered when it is wanted."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from skerry._conventions import imagej
from skerry._conventions.gdal import items
from skerry._conventions.gdal.sidecars import Sidecars
from skerry._formats.tiff import geotiff
from skerry._formats.tiff.directories import PIXEL_TAGS, File, Tag, parsing
from skerry._formats.tiff.pages import PagedArray
from skerry._formats.tiff.stacks import PAGE, description_of
from skerry._formats.tiff.values import GDAL_ITEMS, BandValues
from skerry._geometry.placement import ZERO, Placement, Placements, as_vector, on_paper
from skerry._model.axes import View
from skerry._model.failures import listing
from skerry._model.metadata import OVERVIEWS, Extra, Metadata, other_content

DESCRIPTION = Extra("TIFF", "description")
"""Free text."""
OTHER_TAGS = Extra("TIFF", "descriptive TIFF tags")
PLACING_TAGS = Extra("TIFF", "tags of orientation and resolution", "place", silent=True)
"""Each is a tuple of `Tag`."""
RESOLUTION_CODES = _COLS_TO_A_UNIT, _ROWS_TO_A_UNIT, _UNIT = 282, 283, 296

_OVERLAYS = Extra("ImageJ", "ImageJ labels, colours and overlays")
_PLACING = 274, 286, 287, *RESOLUTION_CODES  # With the orientation, and the position on paper.
_DESCRIPTIVE = 269, 271, 272, 285, 306, 315, 316, 318, 319, 700, 33432, 34675
_COPIED = *_PLACING, *_DESCRIPTIVE, *geotiff.CODES, geotiff.RPC_CODE
_OF_IMAGEJ = 50839
_OF_STORAGE = {254, 255, 270, 280, 281, 293, 297, 305, 326, 327, 328, 330, 340, 341, 529, 531, 532}
_KNOWN = {*_COPIED, *_OF_STORAGE, *PIXEL_TAGS, GDAL_ITEMS, _OF_IMAGEJ - 1, _OF_IMAGEJ}
_UNITS = {2: "inch", 3: "cm"}
_AS_PLANES = PAGE, "c", "band"
"""The axes that lie along z, in an array that has no such axis."""


class MetadataReader:
    """It takes what it needs of the file at once, so that it may be called once that is closed.

    `ome` is the XML, `position` that of a lone page on the axes of its series, and `others` says
    what else the file holds.
    """

    def __init__(
        self,
        file: File,
        array: PagedArray,
        sidecars: Sidecars,
        bands: BandValues,
        *,
        ome: str,
        position: Mapping[str, int],
        others: Sequence[Extra],
    ) -> None:
        self._name, self._array, self._sidecars = file.source.name, array, sidecars
        self._bands, self._ome, self._position, self._others = bands, ome, position, others
        page, first = array.page, file.first
        self._read_tags = file.stored_tags(file.directories[page.offset], _COPIED)
        self._gdal_xml = str(page.tags.valueof(GDAL_ITEMS, ""))
        self._entries, self._is_imagej = description_of(first), first.is_imagej
        self._text = "" if self._entries or ome else page.description
        self._has_overlays = _OF_IMAGEJ in first.tags

    @cached_property
    def _tags(self) -> dict[int, Tag]:
        return self._read_tags()

    def __call__(self) -> Metadata:
        array, sidecars = self._array, self._sidecars
        with parsing(self._name):
            shape = array.page.imagelength, array.page.imagewidth
            place = geotiff.read_place(self._tags, shape, sidecars)
            space, extras = self._described()
            of_page = list(place.extras)
            for kind, codes in (PLACING_TAGS, _PLACING), (OTHER_TAGS, _DESCRIPTIVE):
                if tags := tuple(self._tags[code] for code in codes if code in self._tags):
                    of_page.append(kind.of(tags))
            extras += map(self._if_upright, of_page)
            stated = (items.from_xml(self._gdal_xml) if self._gdal_xml else []) + sidecars.items()
            extras += items.extras_of(stated, self._bands.nodatas, array.band_axis)
            extras += [*sidecars.classes(), *[_OVERLAYS] * self._has_overlays, *self._others]
            flat = Placements(map=place.placements.map, paper=self._paper(space))
            placements = flat.along(array.rows_and_columns, len(array.axes))
            return Metadata(placements._replace(space=space and self._along_axes(space)), extras)

    def _if_upright(self, extra: Extra) -> Extra:
        """What is said of a page's rows and columns is not true of other axes."""
        return extra.of(extra.payload, lambda view: extra if self._array.is_upright(view) else None)

    def _described(self) -> tuple[Placement | None, list[Extra]]:
        """The pixel size along z, y and x, and all else in the description."""
        if self._ome:
            return self._described_by_ome()
        if not self._entries:
            return None, [DESCRIPTION.of(self._text)] if self._text else []
        space = None
        if self._is_imagej or self._entries.keys() & {"unit", "spacing"}:
            space = imagej.read_spacing(self._entries, *self._resolution())
        others = imagej.other_entries(self._entries, space is not None)
        kind = imagej.SETTINGS if self._is_imagej else imagej.ENTRIES
        return space, [kind.of(others)] if others else []

    def _described_by_ome(self) -> tuple[Placement | None, list[Extra]]:
        from skerry._conventions import ome

        stack = self._array.stack
        image = ome.read_ome(self._ome, stack.series)

        def names(view: View) -> tuple[str | None, str | None] | None:
            at = {**self._position, **dict(zip(stack.names, view.position, strict=False))}
            found = image.name, next(iter(image.channels[at.get("c", 0) :]), None)
            return found if any(found) else None

        extras = [ome.NAMES.by_view(names), *[ome.OTHER_METADATA] * image.has_more]
        return image.space, extras + [DESCRIPTION.of(image.description)] * bool(image.description)

    def _resolution(self) -> tuple[tuple[float, float] | None, str | None]:
        pairs = [self._tags[code][3] for code in RESOLUTION_CODES[:2] if code in self._tags]
        if len(pairs) < 2 or not all(len(pair) == 2 and min(pair) > 0 for pair in pairs):
            return None, None
        across, down = (count / length for count, length in pairs)
        unit = self._tags[_UNIT][3][0] if _UNIT in self._tags else 2
        return (across, down), None if across == down == 1 else _UNITS.get(unit)

    def _paper(self, space: Placement | None) -> Placement | None:
        """The resolution tags give a DPI, unless they serve a pixel size in another unit."""
        resolution, unit = self._resolution()
        if not resolution or not unit or (space and (space.unit != unit or self._ome)):
            return None
        return on_paper(*(dots * (2.54 if unit == "cm" else 1) for dots in resolution))

    def _along_axes(self, space: Placement) -> Placement:
        """From a placement along z, y and x to one along the axes of the array."""
        axes, vectors = self._array.axes, dict(zip("zyx", space.vectors, strict=True))
        if not any(axis.name == "z" and axis.size > 1 for axis in axes):
            vectors |= dict.fromkeys(_AS_PLANES, vectors["z"])
        plane = self._position.get("z", self._position.get(PAGE, 0))
        if depth := plane * vectors["z"][2]:
            x, y, z = space.origin or ZERO
            space = space._replace(origin=as_vector((x, y, z + depth)))
        return space._replace(vectors=tuple(vectors.get(axis.name, ZERO) for axis in axes))


def other_contents(file: File, array: PagedArray, sidecars: Sidecars, pages: int) -> list[Extra]:
    """What the file, which has so many pages, holds beyond an array and its metadata."""
    page, stack, axes = array.page, array.stack, array.axes
    unknown = sorted(file.directories[page.offset].entries.keys() - _KNOWN)
    tags = listing([page.tags[code].name if code in page.tags else str(code) for code in unknown])
    found = {
        "other pages": pages > len(stack.pages),
        "planes in other files": any(address and address.path for address in stack.pages),
        "OME metadata": file.first.is_ome and ".ome." not in file.source.name.lower(),
        f"tags ({tags})": unknown,
        "subsidiary images": page.subifds,
    }

    def has_other_names(view: View) -> bool:
        names = [axes[axis].name for axis in view.axes]
        return names[-2:] != ["y", "x"] or names[0] not in (PAGE, *"zy", "band")

    in_view: dict[str, Callable[[View], bool]] = {
        "order of its axes": lambda view: not array.is_upright(view),
        "bands, which would become pages": lambda view: (
            "S" in array.letters and array.axis_of("S") in view.axes
        ),
        "axes of length 1": lambda view: stack.ones > [axes[a].size for a in view.axes].count(1),
        "names of its axes": has_other_names,
    }
    extras = [other_content(label) for label, is_there in found.items() if is_there]
    extras += (other_content(label).by_view(is_there) for label, is_there in in_view.items())
    has_overviews = file.has_overviews or page.subifds or sidecars.overviews
    return extras + [OVERVIEWS.of(True)] * bool(has_overviews)
