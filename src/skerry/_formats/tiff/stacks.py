"""The axes along which a TIFF's pages lie, as OME, ImageJ or `tifffile` recorded them."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import tifffile

from skerry._errors import FormatError
from skerry._formats.tiff.directories import File, open_tifffile
from skerry._model.pick import pick_dataset, refuse
from skerry._model.raster import Selection
from skerry._types import Shape

PAGE = "page"
_NAMES = {"Q": PAGE, "I": PAGE, "S": "band", **{letter: letter.lower() for letter in "XYZCT"}}
_DESCRIBED = "ome", "imagej", "shaped", "stk", "fluoview", "sis"
_MOST_HEADER_BYTES = 64


class Place(NamedTuple):
    """Where a page is."""

    offset: int
    """Of its directory."""
    skipped: int = 0
    """Pages that lie between that directory's samples and its own, as in ImageJ's big stacks."""
    path: Path | None = None
    """Its file, if that is another."""


class Stack(NamedTuple):
    places: Sequence[Place | None]
    """In C order. None stands for a page that is described, but lost."""
    shape: Shape = ()
    names: tuple[str, ...] = ()
    """Of the axes in `shape`, none of which has length 1."""
    page_names: Mapping[str, str] = {}
    """What the axes within a page stand for, by `tifffile`'s letters, if that is recorded."""
    stated_shape: Shape = ()
    """Of the whole, as recorded, with any axes of length 1."""
    series: int = 0


def unnamed(places: Sequence[Place | None]) -> Stack:
    return Stack(places, (len(places),), (PAGE,)) if len(places) > 1 else Stack(places)


def own_places(file: File) -> list[Place]:
    """The pages in this file, whatever their axes."""
    first = file.images[0].offset
    if len(file.images) == 1 and (count := stated_pages(file)) > 1 and _goes_on(file):
        return [Place(first, skipped) for skipped in range(count)]
    return [Place(image.offset) for image in file.images]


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


def stack_of(file: File, selection: Selection) -> Stack:
    name, first, own = file.source.name, file.first, own_places(file)
    is_described = any(getattr(first, f"is_{kind}") for kind in _DESCRIBED)
    stated = stated_pages(file)
    if stated > len(own) and (len(own) > 1 or selection.volume or selection.index):
        raise FormatError(
            f"{name} is a truncated stack: its description lists {stated:,} pages, but it holds "
            f"{len(own):,}; copy or write it again, or choose one with page (--page)"
        )
    if own[-1].skipped:
        file.source.require(first.dataoffsets[0] + len(own) * sum(first.databytecounts))
    stacks = _described(file, own) if is_described and 0 < stated <= len(own) else {}
    if len(stacks) > 1 and any(set(stack.names) - {PAGE} for stack in stacks.values()):
        if selection.index and not (selection.volume or selection.dataset):
            return unnamed(own)
        wanted = selection.dataset
        return stacks[wanted if wanted in stacks else pick_dataset(name, [*stacks], wanted)]
    refuse(name, selection, "dataset")
    whole = (stack for stack in stacks.values() if len(stack.places) >= len(own))
    return next(whole, unnamed(own))


def _described(file: File, own: list[Place]) -> dict[str, Stack]:
    """The file's series, by their names if those differ, or else by number."""
    first, path = file.first, file.source.path
    if first.is_ome and "FileName=" in first.description and path:
        with open_tifffile(path) as beside:  # Only so does it look for the other files.
            return _stacks(file, beside.series, own)
    if not first.is_ome and len({image.shape for image in file.images}) > 1:
        return {}
    return _stacks(file, file.tifffile.series, own)


def _stacks(file: File, every: list[Any], own: list[Place]) -> dict[str, Stack]:
    every = [series for series in every if series.kind in _DESCRIBED]
    names = [series.name for series in every]
    if not all(names) or len(set(names)) < len(names):
        names = [str(number + 1) for number in range(len(every))]
    stacks, start = {}, 0
    for number, (name, series) in enumerate(zip(names, every, strict=True)):
        count = series.size // series.keyframe.size
        places: Sequence[Place | None] = own[start : start + count]
        if series.kind == "ome":  # It may store its planes in any order, and in any file.
            places = [page and _place(page, series.parent) for page in series.pages]
        start += count
        if len(places) == count and (stack := _with_axes(places, series)):
            stacks[name] = stack._replace(series=number)
    return stacks


def _place(page: Any, root: Any) -> Place:
    handle = page.parent.filehandle
    is_own = page.parent is root or handle.path == root.filehandle.path
    return Place(page.offset, path=None if is_own else Path(handle.path))


def _with_axes(places: Sequence[Place | None], series: Any) -> Stack | None:
    """Part the series' axes into those across pages and those within one, if they do part so."""
    page = series.keyframe
    axes = [
        (side, _NAMES.get(letter) or tifffile.TIFF.AXES_NAMES.get(letter, letter))
        for side, letter in zip(series.shape, series.axes, strict=True)
        if side > 1
    ]
    inner = [pair for pair in zip(page.shape, page.axes, strict=True) if pair[0] > 1]
    outer, within = axes[: len(axes) - len(inner)], axes[len(axes) - len(inner) :]
    if [side for side, _ in within] != [side for side, _ in inner]:
        return None
    page_names = {letter: name for (_, letter), (_, name) in zip(inner, within, strict=True)}
    shape, names = tuple(side for side, _ in outer), tuple(name for _, name in outer)
    return Stack(places, shape, names, page_names, tuple(series.shape))
