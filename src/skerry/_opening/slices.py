"""A folder of images, in the natural order of their names, as a volume."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from skerry._chunks.stacked import StackRaster
from skerry._errors import ArgumentError, FormatError
from skerry._geometry import windowing
from skerry._model.axes import Axis
from skerry._model.container import Call
from skerry._model.failures import require_decodable
from skerry._model.header import Header
from skerry._model.metadata import Metadata
from skerry._model.request import Request, SeveralImagesError, refuse
from skerry._model.stored_image import StoredImage
from skerry._opening import slice_order
from skerry._storage.base import Folder
from skerry._types import Samples
from skerry._words import dimensions

Opener: TypeAlias = Callable[[Path, Request], StoredImage]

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
            return slice_order.in_order(found)
    texts = [name for name in names if re.search(r"(?i)\d\.txt$", name)]
    return slice_order.in_order(texts) if len(texts) > 1 else []


def open_slices(folder: Folder, request: Request, again: Call, opener: Opener) -> StoredImage:
    """The volume of all the slices, or the one slice that is meant. `opener` opens each."""
    name, names = folder.name, slices_in(folder)
    refuse(name, request, "dataset")
    paths = [Path(name, file) for file in names]
    within = request._replace(page=None, index=None, volume=False)
    if (picked := _picked(name, len(names), request)) is not None:
        image = opener(paths[picked], within)
        return replace(image, name=name, again=again, files=(str(folder.path), *image.files))
    if twice := slice_order.repeated(names):
        raise FormatError(
            f"{name} has one slice twice, or two series of slices, as {twice[0]} and {twice[1]}; "
            "move one kind away"
        )
    slices = _Slices(name, [path.absolute() for path in paths], within, opener)
    header = slices.header(slice_order.irregularity(names))
    require_decodable(name, (1, *header.shape[1:]), request.max_pixels)
    raster = StackRaster(name, header.shape, header.dtype, slices.read, header.channels)
    return StoredImage(name, header, raster, again, files=(str(folder.path),), by_reference=True)


def _picked(name: str, count: int, request: Request) -> int | None:
    """The one slice that is meant, or None for all."""
    if request.page is None and request.index is None and request.volume:
        return None
    places = [*(request.index or ()), *([request.page - 1] if request.page else [])]
    if len(places) == 1 and places[0] < count:
        return places[0]
    raise ArgumentError(
        f"{name} is a folder of {count:,} image{'s' * (count > 1)}; read them as the slices of "
        f"one volume with volume (--volume), choose one with page (--page), from 1 to {count}, or "
        f"index (--index), from 0 to {count - 1}, or name a file in it"
    )


class _Slices:
    """Images that must be alike, each opened when it is read."""

    def __init__(self, name: str, paths: Sequence[Path], request: Request, opener: Opener) -> None:
        self._name, self._paths, self._request, self._opener = name, paths, request, opener
        if not request.by_index and self._shows_colours():
            self._request = request._replace(by_index=True)
        with closing(self._open(paths[0])) as first:
            self._first = first.header

    def header(self, irregularity: str | None) -> Header:
        """The volume's. It refuses now a slice that would be refused when it is read."""
        first, seen = self._first, {_signature(self._paths[0])} - {None}
        caveat = first.caveat
        for path in self._paths[1:]:
            if (signature := _signature(path)) is None or signature not in seen:
                with closing(self._open(path)) as image:
                    self._require_alike(image)
                    caveat = caveat or image.header.caveat
                seen.add(signature)
        return Header(
            (Axis("", len(self._paths), "page"), *first.axes),
            first.dtype.newbyteorder("="),
            first.values,
            Metadata.later(self._metadata),
            caveat="; ".join(filter(None, (caveat, irregularity))) or None,
        )

    def read(self, number: int) -> Samples:
        with closing(self._open(self._paths[number])) as image:
            self._require_alike(image)
            return image.raster.read(windowing.whole(image.raster.shape))

    def _open(self, path: Path, request: Request | None = None) -> StoredImage:
        try:
            image = self._opener(path, request or self._request)
        except SeveralImagesError as error:  # Its advice would pick among the slices.
            raise FormatError(f"{path} is no slice, as it holds several images") from error
        if len(image.raster.shape) > 2:
            image.close()
            raise FormatError(f"{self._name} is no stack of slices, as {path} is a volume")
        return image

    def _shows_colours(self) -> bool:
        """Whether any slice uses a colour of its palette, so that all of them give indices."""

        def has_palette(path: Path, request: Request) -> bool:
            with closing(self._open(path, request)) as image:
                return image.header.values.palette is not None

        indexed = self._request._replace(by_index=self._request.band is None)
        return has_palette(self._paths[0], indexed) and any(
            has_palette(path, self._request) for path in self._paths
        )

    def _require_alike(self, image: StoredImage) -> None:
        if difference := _difference(self._first, image.header):
            raise FormatError(
                f"the slices of {self._name} must be of one size and type, but {self._paths[0]} "
                f"and {image.name} differ in {difference}; convert the odd one, or move it away"
            )

    def _metadata(self) -> Metadata:
        """The first slice's place. A slice does not say how far it is from the next."""
        with closing(self._open(self._paths[0])) as image:
            return Metadata(image.header.placements)


def _difference(ours: Header, theirs: Header) -> str | None:
    if ours.shape != theirs.shape:
        return f"size ({dimensions(ours.shape)} and {dimensions(theirs.shape)})"
    if ours.dtype.newbyteorder("=") != theirs.dtype.newbyteorder("="):
        return f"type ({ours.dtype.name} and {theirs.dtype.name})"
    if ours.channels != theirs.channels:
        return "their colours or opacity"
    if not np.array_equal(ours.values.palette, theirs.values.palette):  # type: ignore[arg-type]
        return "their palettes"
    return None if ours.values.is_like(theirs.values) else "their nodata value, scale or range"


def _signature(path: Path) -> object:
    """For a format that is decoded on opening: a value that slices alike share, from its header."""
    if kind := _PICTURES.get(path.suffix.lower()):
        from skerry._formats.pictures.reader import open_picture

        with suppress(Exception), path.open("rb") as file:  # Opening it says what is wrong.
            picture = open_picture(path.name, file, kind)
            return kind, picture.size, picture.mode, getattr(picture, "is_animated", False)
    return None
