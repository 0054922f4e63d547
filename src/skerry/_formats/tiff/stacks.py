"""The axes along which a TIFF's pages lie, as OME, ImageJ or `tifffile` recorded them."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import tifffile

from skerry._formats.tiff.directories import File, open_tifffile
from skerry._types import Shape

PAGE = "page"
PAGE_NAME = re.compile(r"page (\d+)$")
"""What one page alone is called, as an array."""
_NAMES = {"Q": PAGE, "I": PAGE, "S": "band", **{letter: letter.lower() for letter in "XYZCT"}}
_DESCRIBED = "ome", "imagej", "shaped", "stk", "fluoview", "sis"
_MOST_HEADER_BYTES = 64


class PageAddress(NamedTuple):
    """Where a page is."""

    offset: int
    """Of its directory."""
    skipped: int = 0
    """Pages that lie between that directory's samples and its own, as in ImageJ's big stacks."""
    path: Path | None = None
    """Its file, if that is another."""


class Stack(NamedTuple):
    """Pages that make one array."""

    pages: Sequence[PageAddress | None]
    """In C order. None stands for a page that is described, but lost."""
    shape: Shape = ()
    names: tuple[str, ...] = ()
    """Of the axes in `shape`."""
    page_names: Mapping[str, str] = {}
    """What the axes within a page stand for, by `tifffile`'s letters, if that is recorded."""
    ones: int = 0
    """How many axes of length 1 are recorded, within a page too."""
    series: int = 0
    """Its number among the images of the description."""


def unnamed(pages: Sequence[PageAddress | None]) -> Stack:
    """Pages along one axis, of which nothing more is known."""
    return Stack(pages, (len(pages),), (PAGE,)) if len(pages) > 1 else Stack(pages)


def own_pages(file: File) -> list[PageAddress]:
    """The pages in this file, whatever their axes."""
    first = file.images[0].offset
    if len(file.images) == 1 and (count := stated_pages(file)) > 1 and _goes_on(file):
        room = file.source.size // max(1, sum(file.first.databytecounts)) + 1
        return [PageAddress(first, skipped) for skipped in range(min(count, room))]
    return [PageAddress(image.offset) for image in file.images]


def description_of(page: Any) -> dict[str, Any]:
    """The entries of a description by ImageJ or `tifffile`."""
    if page.is_imagej:
        return dict(tifffile.tifffile.imagej_description_metadata(page.imagej_description))
    try:
        return dict(json.loads(page.shaped_description)) if page.is_shaped else {}
    except ValueError:
        return {}


def stated_pages(file: File) -> int:
    """How many pages the first description calls for: 1 if it is OME's, and 0 if it is garbled."""
    page = file.first
    entries = description_of(page)
    if page.is_stk:
        return int(page.tags[33629].count)
    shape = entries.get("shape", [])
    counts = [entries.get(name, 1) for name in ("images", "slices", "frames")]
    if not isinstance(shape, list) or not all(isinstance(n, int) for n in counts + shape):
        return 0
    if page.is_imagej:
        count = entries.get("images", 1)
        planes = entries.get("slices", 1) * entries.get("frames", 1)
        is_interleaved = (
            page.samplesperpixel > 1 and entries.get("channels") == page.samplesperpixel
        )
        return int(planes if is_interleaved else count)
    count, rest = divmod(math.prod(shape), max(1, page.size))
    return 1 if rest else max(1, int(count))


def _goes_on(file: File) -> bool:
    """Whether plain samples follow the only page's own.

    If not, its description may be that of a stack from which it was taken.
    """
    page = file.first
    if not page.is_contiguous:
        return False
    end = page.dataoffsets[0] + sum(page.databytecounts)
    later = [
        offset for offset in (page.offset, *(t.valueoffset for t in page.tags)) if offset >= end
    ]
    return bool(min(later, default=file.source.size) - end >= min(page.nbytes, _MOST_HEADER_BYTES))


def described_stacks(file: File, own: list[PageAddress], ome: str) -> dict[str, Stack]:
    """The file's series, by their names if those differ, or else by number. `ome` is its XML."""
    first, path = file.first, file.source.path
    if "FileName=" in ome and path:
        with open_tifffile(path, ome) as beside:  # Only so does it look for the other files.
            return _stacks(file, beside.series, own)
    if not any(getattr(first, f"is_{kind}") for kind in _DESCRIBED):
        return {}
    if first.is_imagej and len(own) == 1 < len(file.directories):  # It would count overviews too.
        return {}
    if not first.is_ome and len({image.shape for image in file.images}) > 1:
        return {}
    return _stacks(file, file.tifffile.series, own)


def _stacks(file: File, every: list[Any], own: list[PageAddress]) -> dict[str, Stack]:
    every = [series for series in every if series.kind in _DESCRIBED]
    names = [series.name for series in every]
    if not all(names) or len(set(names)) < len(names) or any(map(PAGE_NAME.match, names)):
        names = [str(number + 1) for number in range(len(every))]
    stacks, start = {}, 0
    for number, (name, series) in enumerate(zip(names, every, strict=True)):
        count = series.size // series.keyframe.size
        pages: Sequence[PageAddress | None] = own[start : start + count]
        if series.kind == "ome":  # It may store its planes in any order, and in any file.
            pages = [page and _address(page, series.parent) for page in series.pages]
        start += count
        if len(pages) == count and (stack := _with_axes(pages, series)):
            stacks[name] = stack._replace(series=number)
    return stacks


def _address(page: Any, root: Any) -> PageAddress:
    handle = page.parent.filehandle
    is_own = page.parent is root or handle.path == root.filehandle.path
    return PageAddress(page.offset, path=None if is_own else Path(handle.path))


def _with_axes(pages: Sequence[PageAddress | None], series: Any) -> Stack | None:
    """Part the series' axes into those across pages and those within one, if they do part so."""
    page = series.keyframe
    axes = [
        (side, _NAMES.get(letter) or tifffile.TIFF.AXES_NAMES.get(letter, letter))
        for side, letter in zip(series.shape, series.axes, strict=True)
    ]
    inner = [pair for pair in zip(page.shape, page.axes, strict=True) if pair[0] > 1]
    long = [number for number, (side, _) in enumerate(axes) if side > 1]
    within = long[len(long) - len(inner) :]
    if [axes[number][0] for number in within] != [side for side, _ in inner]:
        return None
    page_names = {letter: axes[n][1] for (_, letter), n in zip(inner, within, strict=True)}
    outer = [
        (side, name)
        for number, (side, name) in enumerate(axes)
        if number not in within and (side > 1 or name not in ("y", "x", "band"))
    ]
    if not outer and len(axes) > len(page.shape):
        outer = [(1, "z")]
    shape, names = tuple(side for side, _ in outer), tuple(name for _, name in outer)
    return Stack(pages, shape, names, page_names, len(axes) - len(long))
