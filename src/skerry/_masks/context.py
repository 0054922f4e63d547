"""What an answer says of the mask that it is about, in words and in JSON."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from functools import cached_property, partial
from typing import Any

from skerry import _words
from skerry._errors import SkerryError
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.placement import Placements
from skerry._masks.source import PixelSource
from skerry._masks.stored import StoredSource
from skerry._model.metadata import NO_METADATA
from skerry._model.stored_image import StoredImage
from skerry._secrets import public_name
from skerry._types import Pixel
from skerry._words import Context, Detail, plural


def source_fields(mask: PixelSource, adjacency: Adjacency) -> dict[str, Any]:
    """How the mask was read, for JSON."""
    mask.stamps.require_unchanged(mask.tally)
    tally = mask.tally.since()
    return {
        "source": mask.description.name,
        "shape": mask.shape,
        "foreground": mask.description.foreground,
        **adjacency._asdict(),
        "decoded_whole": mask.description.decoded_whole,
        "bytes_fetched": tally["bytes_fetched"],
        "absent_chunks": tally["absent_chunks"],
    }


def placements_or_none(mask: PixelSource) -> Placements:
    """The mask's placements. An answer or a picture stands without those that cannot be had."""
    return _or_none(lambda: mask.placements)


def _or_none(read: Callable[[], Placements]) -> Placements:
    try:
        return read()
    except (SkerryError, OSError, ValueError):
        return Placements()


class MaskContext(Context):
    """Make it after the work. Coordinates can be slow to find, so they wait until asked for.

    With `lasting`, it outlives the open mask, and holds none of a file's pixels.
    """

    def __init__(self, mask: PixelSource, adjacency: Adjacency, lasting: bool = False) -> None:
        mask.stamps.require_unchanged(mask.tally)  # Before a command prints its answer.
        super().__init__(_reading(mask, adjacency))
        self._shape, self._wrap = mask.shape, adjacency.wrap
        self._has_labels = "labels" in mask.signs and not adjacency.classes
        self._read_placements = _placements_later(mask) if lasting else lambda: mask.placements

    def __getstate__(self) -> dict[str, Any]:
        """A copy finds coordinates only where a path or URL leads to them, and has no secret."""
        read = self._read_placements
        by_name = False
        if isinstance(read, partial) and read.func is _reopened_placements:
            by_name = public_name(location := read.args[1][0]) == location
        return {**vars(self), "_read_placements": read if by_name else Placements}

    @cached_property
    def _placements(self) -> Placements:
        return _or_none(self._read_placements)

    def place(self, pixel: Pixel) -> str:
        if self._placements.map is None and self._placements.space is None:
            return super().place(pixel)
        from skerry._geometry.coordinates import describe

        return describe(pixel, self._placements)

    def hints(self, how: str = "") -> list[Detail]:
        hints = []
        if self._has_labels:
            hints.append("the values look like labels; to tell them apart, use --classes")
        georef = self._placements.map
        if (axis := georef and georef.spans_globe(self._shape)) and axis not in self._wrap:
            hints.append(f"the grid goes round the globe; to join its ends, use --wrap {axis}")
        return [("hint", f"{hint} {how}".rstrip()) for hint in hints]


def _reading(mask: PixelSource, adjacency: Adjacency) -> list[Detail]:
    told, tally = mask.description, mask.tally.since()
    options = {**told.options, "classes": adjacency.classes, "wrap": adjacency.wrap}
    details = [_words.rule(told.foreground, told.exceptions, adjacency.connectivity, options)]
    if told.decoded_whole:
        details.append(("decoded", "whole, as this format cannot be read in parts"))
    if fetched := tally["bytes_fetched"]:
        requests = plural(tally["requests"], "request")
        details.append(("fetched", f"{plural(fetched, 'byte')} in {requests}"))
    if absent := tally["absent_chunks"]:
        details.append(
            ("absent", f"{plural(absent, 'chunk')} not stored, and read as the fill value")
        )
    return details


def _placements_later(mask: PixelSource) -> Callable[[], Placements]:
    if not isinstance(mask, StoredSource) or mask.metadata is NO_METADATA:
        return Placements
    if mask.stated_space is None and isinstance(mask.image.again[1][0], str):
        return partial(_reopened_placements, *mask.image.again)
    return partial(getattr, mask.metadata, "placements")


def _reopened_placements(
    reopen: Callable[..., StoredImage], arguments: tuple[Any, ...]
) -> Placements:
    with closing(reopen(*arguments)) as image:
        return image.header.placements
