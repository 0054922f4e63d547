"""All that a TIFF says beyond what its samples mean, gathered when it is wanted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from skerry._formats.gdal import items, nodata
from skerry._formats.gdal.sidecars import Sidecars
from skerry._formats.tiff import geotiff, imagej
from skerry._formats.tiff.directories import DESCRIPTION, PIXEL_TAGS, File, copied, parsing
from skerry._formats.tiff.imagej import PIXEL_SIZE, PLANE_SPACING
from skerry._formats.tiff.pages import Choice
from skerry._formats.tiff.stacks import PAGE, description_of
from skerry._geometry.placement import Placement, in_space
from skerry._model.metadata import Metadata
from skerry._model.pick import listing

OTHER_TAGS, PLACING_TAGS = "descriptive TIFF tags", "_TIFF tags"
"""Keys of `Metadata.native`, each for a tuple of `Tag`."""
RESOLUTION_CODES = _COLS_TO_A_UNIT, _ROWS_TO_A_UNIT, _UNIT = 282, 283, 296
GDAL_ITEMS, NODATA = 42112, 42113

_PLACING = 274, 286, 287, *RESOLUTION_CODES  # With the orientation, and the position on paper.
_DESCRIPTIVE = 269, 271, 272, 285, 306, 315, 316, 318, 319, 700, 33432, 34675
_OF_IMAGEJ = 50839
_OF_STORAGE = {254, 255, 270, 280, 281, 293, 297, 305, 326, 327, 328, 330, 340, 341, 529, 531, 532}
_KNOWN = {*_PLACING, *_DESCRIPTIVE, *_OF_STORAGE, *PIXEL_TAGS, *geotiff.CODES, geotiff.RPC_CODE}
_KNOWN |= {GDAL_ITEMS, _OF_IMAGEJ - 1, _OF_IMAGEJ}
_NODATA_COLOUR = "NODATA_VALUES"
_UNITS = {2: "inch", 3: "cm"}


class MetadataReader:
    """It takes what it needs of the file at once, so that it may be called once that is closed."""

    def __init__(self, file: File, choice: Choice, sidecars: Sidecars) -> None:
        self._name, self._sidecars = file.source.name, sidecars
        self._bands, self._samples = choice.cut.channels.picked, choice.page.samplesperpixel
        self._view, self._stack = choice.view, choice.stack
        self._shape = choice.page.imagelength, choice.page.imagewidth
        self._is_across, self._are_bands_planes = choice.is_across, choice.cut.third == "S"
        codes = *_PLACING, *_DESCRIPTIVE, *geotiff.CODES, geotiff.RPC_CODE
        page, first = choice.page, file.first
        self._tags = copied(page, codes)
        self._gdal_xml = str(page.tags.valueof(GDAL_ITEMS, ""))
        self._entries, self._is_imagej = description_of(first), first.is_imagej
        self._ome = first.description if first.is_ome else ""
        self._text = "" if self._entries or self._ome else page.description
        self._has_overlays = _OF_IMAGEJ in first.tags
        self.nodata = sidecars.nodata(self._bands[0])
        if self.nodata is None:
            holder = first if choice.stack.shape and NODATA not in page.tags else page
            self.nodata = nodata.parse(str(holder.tags.valueof(NODATA, "")))
        if self._are_bands_planes:
            bands = range(page.samplesperpixel)
            stated = (sidecars.nodata(band) for band in bands)
            each = [self.nodata if value is None else value for value in stated]
            items.require_alike(self._name, self.gdal_items(), each)

    def gdal_items(self, words: Sequence[str] = ("<Item",)) -> list[items.Item]:
        """GDAL's metadata. The tag is parsed only if it has one of these words."""
        is_wanted = any(word in self._gdal_xml for word in words)
        return (items.from_xml(self._gdal_xml) if is_wanted else []) + self._sidecars.items()

    def nodata_colour(self) -> list[int | float]:
        """GDAL's `NODATA_VALUES`: a value for each band, which are nodata only all together."""
        key = items.Item(_NODATA_COLOUR, "")
        stated = [i.value for i in self.gdal_items([key.name]) if i._replace(value="") == key]
        values = [nodata.parse(word) or 0 for text in stated[-1:] for word in text.split()]
        return values if len(values) == self._samples > 1 and len(self._view.axes) == 2 else []

    def __call__(self) -> Metadata:
        with parsing(self._name):
            place = geotiff.read_place(self._tags, self._shape, self._sidecars)
            described = self._described()
            native = {**place.native, **described.native, **self._sidecars.tables(self._bands[0])}
            for key, codes in (PLACING_TAGS, _PLACING), (OTHER_TAGS, _DESCRIPTIVE):
                if tags := tuple(self._tags[code] for code in codes if code in self._tags):
                    native[key] = tags
            metadata = described._replace(georef=place.georef, native=native)
            if self._is_across:  # What is said of a page's rows and columns is not true of these.
                return Metadata(spacing=metadata.spacing)
            metadata = nodata.with_nan(metadata, self.nodata)
            stated = self.gdal_items()
            return items.with_items(metadata, stated, self._bands, self._are_bands_planes)

    def _described(self) -> Metadata:
        resolution, unit = self._resolution()
        native: dict[str, Any] = {DESCRIPTION: self._text} if self._text else {}
        spacing = None
        if self._ome:
            from skerry._formats.tiff.ome import read_ome

            places = dict(zip(self._stack.names, self._view.position, strict=False))
            metadata = read_ome(self._ome, self._stack.series, places.get("c", 0))
            spacing, native = metadata.spacing, dict(metadata.native)
        elif self._entries:
            if self._is_imagej or self._entries.keys() & {"unit", "spacing"}:
                spacing = imagej.read_spacing(self._entries, resolution, unit)
            if others := imagej.other_entries(self._entries, spacing is not None):
                native[imagej.SETTINGS if self._is_imagej else imagej.ENTRIES] = others
        if self._has_overlays:
            native["ImageJ labels, colours and overlays"] = None
        dpi = None
        if resolution and unit and (not spacing or (spacing.unit == unit and not self._ome)):
            scale = 2.54 if unit == "cm" else 1
            dpi = resolution[0] * scale, resolution[1] * scale
        if (stated := spacing) and not (spacing := self._along_view(stated)):
            native[PIXEL_SIZE] = None
            if self._view.names[-2:] == ("y", "x"):
                native[PLANE_SPACING] = in_space(stated.steps[-2:], stated.unit)
        return Metadata(spacing=spacing, dpi=dpi, native=native)

    def _resolution(self) -> tuple[tuple[float, float] | None, str | None]:
        pairs = [self._tags[code][3] for code in RESOLUTION_CODES[:2] if code in self._tags]
        if len(pairs) < 2 or not all(len(pair) == 2 and min(pair) > 0 for pair in pairs):
            return None, None
        across, down = (count / length for count, length in pairs)
        unit = self._tags[_UNIT][3][0] if _UNIT in self._tags else 2
        return (across, down), None if across == down == 1 else _UNITS.get(unit)

    def _along_view(self, spacing: Placement) -> Placement | None:
        """From a spacing along z, y and x. Without an axis z, pages and channels lie along it."""
        steps = dict(zip("zyx", spacing.steps, strict=True))
        if "z" not in self._stack.names:
            steps.update(dict.fromkeys((PAGE, "c", "band"), steps["z"]))
        along = tuple(steps.get(name, math.nan) for name in self._view.names)
        if any(map(math.isnan, along)):
            return None
        origin = spacing.origin
        if origin and "z" in self._stack.names and not math.isnan(steps["z"]):
            plane = self._view.position[self._stack.names.index("z")]
            origin = *origin[:2], origin[2] + plane * steps["z"]
        return in_space(along, spacing.unit, origin)


def other_content(file: File, choice: Choice, sidecars: Sidecars, pages: int) -> tuple[str, ...]:
    """What the file, which has so many pages, holds beyond the image and its metadata."""
    page, stack, names = choice.page, choice.stack, choice.view.names
    samples = page.samplesperpixel
    unknown = sorted({tag.code for tag in page.tags} - _KNOWN)
    ones = stack.stated_shape.count(1) - choice.view.of(choice.shape).count(1)
    found = {
        "its other pages": pages > len(choice.places) or choice.is_across,
        "its planes in other files": any(place and place.path for place in stack.places),
        "its other layers": page.imagedepth > 1 and not choice.cut.third,
        "its other bands": samples > len(choice.cut.channels.picked) and choice.cut.third != "S",
        "its bands, which would become pages": choice.cut.third == "S",
        "its overviews": file.has_overviews or page.subifds or sidecars.overviews,
        "its axes of length 1": ones > 0,
        "the names of its axes": names[-2:] != ("y", "x") or names[0] not in (PAGE, *"zy", "band"),
        "its OME metadata": file.first.is_ome and ".ome." not in file.source.name.lower(),
        f"its tags ({listing([page.tags[code].name for code in unknown])})": unknown,
    }
    return tuple(phrase for phrase, is_there in found.items() if is_there)
