"""A folder of images, in the natural order of their names, as a volume."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from skerry._errors import ArgumentError, FormatError
from skerry._formats import numbering
from skerry._formats.locations import read
from skerry._formats.stack import StackRaster
from skerry._model.metadata import Metadata
from skerry._model.pick import refuse
from skerry._model.raster import Raster, Selection
from skerry._storage.base import Folder
from skerry._storage.local import open_path

_PICTURES = {".png": "PNG", ".gif": "GIF", ".bmp": "BMP", ".jpg": "JPEG", ".jpeg": "JPEG"}
_SUFFIXES = (
    (*_PICTURES, ".tif", ".tiff", ".pbm", ".pgm", ".ppm", ".pnm", ".webp", ".avif", ".jp2", ".dcm"),
    (".npy", ".asc", ".nrrd", ".mha", ".mrc", ".nii", ".nii.gz"),
    (".csv", ".tsv"),
)
"""Slices have the first of these kinds of suffix that occurs. Other files are notes or sidecars."""


def slices_in(folder: Folder) -> list[str]:
    """The names of the slices of a local folder, in order, with 2 before 10."""
    if folder.path is None:
        return []
    names = [name for name in folder.names("") or () if not name.startswith(".")]
    for suffixes in _SUFFIXES:
        found = [name for name in names if name.lower().endswith(suffixes)]
        if found := [name for name in found if not (folder.path / name).is_dir()]:
            return numbering.in_order(found)
    texts = [name for name in names if re.search(r"(?i)\d\.txt$", name)]
    return numbering.in_order(texts) if len(texts) > 1 else []


def read_slices(folder: Folder, selection: Selection) -> Raster:
    name, names = folder.name, slices_in(folder)
    refuse(name, selection, "dataset")
    paths = [Path(name, file) for file in names]
    within = selection._replace(page=None, index=None, volume=False)
    if (picked := _picked(name, len(names), selection)) is not None:
        raster = _open(paths[picked], within)
        raster.other_content = ("its other slices",)
        return raster
    if twice := numbering.repeated(names):
        raise FormatError(
            f"{name} has one slice twice, or two series of slices, as {twice[0]} and {twice[1]}; "
            "move one kind away"
        )
    within = within._replace(by_index=within.by_index or _shows_colours(paths, within))
    absolute = [path.absolute() for path in paths]
    stack = StackRaster(name, len(names), lambda i: _open(absolute[i], within), selection)
    seen = {_header(paths[0])} - {None}
    for number, path in enumerate(paths[1:], 1):
        if (header := _header(path)) is None or header not in seen:
            stack.check_plane(number)
            seen.add(header)
    stack.caveat = "; ".join(filter(None, (stack.caveat, numbering.irregularity(names)))) or None
    stack.read_metadata = partial(_metadata, absolute[0], within)
    stack.other_content = ("its separate files",)
    return stack


def _picked(name: str, count: int, selection: Selection) -> int | None:
    """The one slice that is meant, or None for all."""
    if selection.page is None and selection.index is None and selection.volume:
        return None
    places = [*(selection.index or ()), *([selection.page - 1] if selection.page else [])]
    if len(places) == 1 and places[0] < count:
        return places[0]
    raise ArgumentError(
        f"{name} is a folder of {count:,} image{'s' * (count > 1)}; read them as the slices of "
        f"one volume with volume (--volume), choose one with page (--page), from 1 to {count}, or "
        f"index (--index), from 0 to {count - 1}, or name a file in it"
    )


def _open(path: Path, selection: Selection) -> Raster:
    try:
        return read(open_path(path), selection)
    except ArgumentError as error:
        if "--page" in str(error) or "--index" in str(error):  # These pick among the slices.
            raise FormatError(f"{path} is no slice, as it holds several images") from error
        raise


def _shows_colours(paths: Sequence[Path], selection: Selection) -> bool:
    """Whether any slice uses a colour of its palette, so that all of them give indices."""
    with closing(_open(paths[0], selection._replace(by_index=selection.band is None))) as first:
        if first.meaning.palette is None:
            return False
    for path in paths:
        with closing(_open(path, selection)) as raster:
            if raster.meaning.palette is not None:
                return True
    return False


def _header(path: Path) -> object:
    """For a format that is decoded on opening: a value that slices alike share, from its header."""
    if kind := _PICTURES.get(path.suffix.lower()):
        from skerry._formats.pictures import open_picture

        with suppress(Exception), path.open("rb") as file:  # Opening it says what is wrong.
            picture = open_picture(path.name, file, kind)
            return kind, picture.size, picture.mode, getattr(picture, "is_animated", False)
    return None


def _metadata(first: Path, selection: Selection) -> Metadata:
    """A slice does not say how far it is from the next, so its spacing is not the volume's."""
    with closing(_open(first, selection)) as raster:
        return raster.metadata._replace(spacing=None, native={})
