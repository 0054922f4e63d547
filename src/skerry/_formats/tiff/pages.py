"""`PagedArray`: the axes of a stack of a TIFF's pages, and what a view of it takes of each page."""

from __future__ import annotations

from typing import Any

import numpy as np

from skerry._errors import FormatError
from skerry._formats.tiff.codecs import JPEG
from skerry._formats.tiff.directories import File
from skerry._formats.tiff.segments import Cut
from skerry._formats.tiff.stacks import PageAddress, Stack, description_of
from skerry._model.axes import Axis, Channels, View, axes_of

_RGB, _YCBCR = 2, 6
_ALPHAS = 1, 2
_NAMES = {"Z": "z", "Y": "y", "X": "x", "S": "band"}


class PagedArray:
    """The axes across the pages come first, and those within a page follow.

    A lone plane of a format for volumes has an axis z of length 1, unless it is `partial`.
    """

    def __init__(self, file: File, stack: Stack, *, partial: bool = False) -> None:
        here = (address.offset for address in stack.pages if address and not address.path)
        self._name, offset = file.source.name, next(here, file.images[0].offset)
        self.page = page = file.page(file.directories[offset])
        """The first that is in this file, or else this file's first, as `tifffile` has it."""
        is_plane = not (stack.shape or partial or page.imagedepth > 1)
        if is_plane and (page.is_ome or (page.is_imagej and "slices" in description_of(page))):
            stack = stack._replace(shape=(1,), names=("z",))
        self.stack, self.letters = stack, _letters(page)
        """`tifffile`'s, for the axes within a page."""
        sides = {"Z": page.imagedepth, "Y": page.imagelength, "X": page.imagewidth}
        sides["S"], names = page.samplesperpixel, {**_NAMES, **stack.page_names}
        axes = axes_of(
            (*stack.shape, *(sides[letter] for letter in self.letters)),
            (*stack.names, *(names[letter] for letter in self.letters)),
        )
        self.rows_and_columns = self.axis_of("Y"), self.axis_of("X")
        self.band_axis: int | None = None
        if "S" in self.letters and (names["S"] != "z" or page.imagedepth > 1):
            self.band_axis = at = self.axis_of("S")
            name = names["S"] if axes[at].kind == "channel" else _NAMES["S"]
            axes = (*axes[:at], Axis(name, sides["S"], "channel", _roles(page)), *axes[at + 1 :])
        self.axes = axes

    def axis_of(self, letter: str) -> int:
        return len(self.stack.shape) + self.letters.index(letter)

    def is_upright(self, view: View) -> bool:
        """Whether a view's last axes are the rows and columns of the pages."""
        return view.axes[-2:] == self.rows_and_columns

    def cut(self, view: View) -> Cut:
        """What an upright view takes of each of its pages."""
        at = dict(zip(self.letters, view.position[len(self.stack.shape) :], strict=True))
        third = next((a for a in "SZ" if a in at and self.axis_of(a) in view.axes), None)
        channels = Channels((at.get("S", 0),)) if self.band_axis is None else view.channels
        return Cut(channels, at.get("Z", 0), third)

    def addresses(self, view: View | None) -> list[PageAddress]:
        """The pages that a view meets, or all."""
        pages, shape = self.stack.pages, self.stack.shape
        if view is not None and len(pages) > 1:
            numbers = np.arange(len(pages)).reshape(shape)[view.key()[: len(shape)]]
            pages = [pages[number] for number in np.ravel(numbers).tolist()]
        found = [address for address in pages if address]
        if lost := len(pages) - len(found):
            raise FormatError(
                f"{self._name} has lost {lost:,} of the {len(pages):,} planes wanted: its OME "
                "metadata puts them in pages or files that are not there; restore those beside a "
                "local copy, or choose one of its own pages with page (--page)"
            )
        return found


def _letters(page: Any) -> str:
    """Samples come first, as GDAL's bands do, unless `tifffile` recorded them as last."""
    space = "ZYX" if page.imagedepth > 1 else "YX"
    if page.samplesperpixel == 1:
        return space
    return space + "S" if page.is_shaped and page.planarconfig == 1 else "S" + space


def _roles(page: Any) -> str:
    count, extras = page.samplesperpixel, tuple(page.extrasamples)
    rgb = page.photometric == _RGB or (page.photometric == _YCBCR and page.compression in JPEG)
    if rgb and count == 4 and not extras:  # As OpenCV writes opacity, and libtiff reads it.
        extras = _ALPHAS[:1]
    alphas = [i for i, kind in enumerate(extras, count - len(extras)) if kind in _ALPHAS and i > 0]
    colours = ("rgb" * rgb).ljust(count, "-")[:count]
    return colours[: alphas[0]] + "a" + colours[alphas[0] + 1 :] if alphas else colours
