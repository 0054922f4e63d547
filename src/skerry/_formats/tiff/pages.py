"""Which of a TIFF's pages, and what part of each, make the image or the volume that is meant."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._errors import ArgumentError, FormatError
from skerry._formats.tiff.codecs import JPEG
from skerry._formats.tiff.directories import File
from skerry._formats.tiff.segments import Cut
from skerry._formats.tiff.stacks import (
    PAGE,
    Place,
    Stack,
    description_of,
    own_places,
    stack_of,
    stated_pages,
)
from skerry._model.pick import Channels, View, pick_channels, pick_page, pick_view, refuse
from skerry._model.raster import Selection
from skerry._types import Shape

_RGB, _YCBCR = 2, 6
_ALPHAS = 1, 2


class Choice(NamedTuple):
    stack: Stack
    places: list[Place]
    page: Any
    """The first of them that is in this file, or else this file's first, as `tifffile` has it."""
    cut: Cut
    shape: Shape
    """Of all the axes that there were to choose from."""
    view: View
    is_across: bool = False
    """The view's last axes are not a page's rows and columns. It is taken from all the pages."""
    caveat: str | None = None


def choose(file: File, selection: Selection) -> Choice:
    name, own = file.source.name, own_places(file)
    sizes = [image.shape for image in file.images]
    if selection.page is not None:
        refuse(name, selection, "dataset")
        place = own[pick_page(name, len(own), selection, sizes)]
        return _within(file, Stack([place]), selection._replace(page=None))
    stack, is_plain = stack_of(file, selection), not (selection.index or selection.volume)
    if is_plain and set(stack.names) == {PAGE} and stack.page_names.get("Y", "y") == "y":
        pick_page(name, len(own), selection, sizes)
    try:
        choice, count = _within(file, stack, selection), stated_pages(file)
    except (ArgumentError, FormatError) as error:
        # A lone page may be one of a set of OME files, or a slice that kept its stack's metadata.
        names_others = len(set(re.findall('FileName="([^"]*)', file.first.description))) > 1
        is_lost = isinstance(error, FormatError) and names_others
        if is_lost or not is_plain or len(own) > 1 or len(stack.places) == 1:
            raise
        choice, count = _within(file, Stack(own), selection), len(stack.places)
    if count > len(own):
        caveat = f"its description lists {count:,} pages, but it holds only the one that is read"
        return choice._replace(caveat=caveat)
    return choice


def _within(file: File, stack: Stack, selection: Selection) -> Choice:
    name = file.source.name
    here = (place.offset for place in stack.places if place and not place.path)
    page = file.page(file.directories[next(here, file.images[0].offset)])
    sides = {"Z": page.imagedepth, "Y": page.imagelength, "X": page.imagewidth}
    sides["S"] = page.samplesperpixel
    letters = _page_axes(page, stack, selection)
    names = {"Z": "z", "Y": "y", "X": "x", "S": "band", **stack.page_names}
    shape = (*stack.shape, *(sides[letter] for letter in letters))
    has_channels = sides["S"] > 1 and "S" not in letters
    across = selection._replace(band=None) if has_channels else selection
    view = pick_view(name, shape, across, [*stack.names, *(names[letter] for letter in letters)])
    key, outer = view.key(), len(stack.shape)
    inner = dict(zip(letters, key[outer:], strict=True))
    is_across = view.axes[-2:] != (outer + letters.index("Y"), outer + letters.index("X"))
    if is_across:
        key, inner = (), dict.fromkeys(letters, slice(None))
    if "S" not in inner:
        channels = channels_of(name, page, selection if has_channels else Selection())
    else:
        channels = Channels((0 if isinstance(inner["S"], slice) else inner["S"],), 1, False)
    layer = inner.get("Z", 0)
    third = next((axis for axis in "SZ" if isinstance(inner.get(axis), slice)), None)
    cut = Cut(channels, 0 if isinstance(layer, slice) else layer, third)
    numbers = np.arange(len(stack.places)).reshape(stack.shape)[key[:outer]]
    places = _present(name, stack.places, np.ravel(numbers).tolist())
    if not places[0].path and places[0].offset != page.offset:
        first, page = page, file.page(file.directories[places[0].offset])
        if len(places) == 1 and page.shaped != first.shaped:  # Unnamed pages need not be alike.
            return _within(file, Stack(places), selection._replace(index=None))
    return Choice(stack, places, page, cut, shape, view, is_across)


def _page_axes(page: Any, stack: Stack, selection: Selection) -> str:
    """`tifffile`'s letters for the axes of a page that a view may have.

    The samples of a pixel are among them only if they are named as planes, or if a volume is
    wanted and there is no other third axis.
    """
    if page.imagedepth > 1:
        return "ZYX"
    lacks_planes = selection.volume and not stack.shape
    if page.samplesperpixel > 1 and (
        stack.page_names.get("S") == "z" or (lacks_planes and selection.band is None)
    ):
        return "YXS" if has_samples_last(page) else "SYX"
    has_one_plane = page.is_ome or "slices" in description_of(page)
    has_one_plane |= len(stack.stated_shape) > len(page.shape)
    return "ZYX" if lacks_planes and has_one_plane else "YX"


def has_samples_last(page: Any) -> bool:
    """As an axis they come first, as GDAL's bands do, unless `tifffile` recorded them as last."""
    return bool(page.is_shaped and page.planarconfig == 1)


def _present(name: str, places: Sequence[Place | None], numbers: list[int]) -> list[Place]:
    found = [place for number in numbers if (place := places[number])]
    if lost := len(numbers) - len(found):
        raise FormatError(
            f"{name} has lost {lost:,} of the {len(numbers):,} planes wanted: its OME metadata "
            "puts them in pages or files that are not there; restore those beside a local copy, "
            "or choose one of its own pages with page (--page)"
        )
    return found


def channels_of(name: str, page: Any, selection: Selection) -> Channels:
    count, extras = page.samplesperpixel, tuple(page.extrasamples)
    rgb = page.photometric == _RGB or (page.photometric == _YCBCR and page.compression in JPEG)
    if rgb and count == 4 and not extras:  # As OpenCV writes opacity, and libtiff reads it.
        extras = _ALPHAS[:1]
    alphas = [i for i, kind in enumerate(extras, count - len(extras)) if kind in _ALPHAS and i > 0]
    return pick_channels(name, count, selection, rgb=rgb, alpha=alphas[0] if alphas else None)
