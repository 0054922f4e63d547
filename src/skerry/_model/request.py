"""`Request`: which image of a source a user means."""

from __future__ import annotations

from typing import NamedTuple

from skerry._errors import ArgumentError

MAX_PIXELS = 2**32


class Request(NamedTuple):
    """The options that pick an image. `band` and `page` count from 1, and `index` from 0."""

    band: int | None = None
    page: int | None = None
    dataset: str | None = None
    index: tuple[int, ...] | None = None  # type: ignore[assignment]
    max_pixels: int = MAX_PIXELS
    """The most that may be decoded in one piece: a whole file, or one chunk."""
    volume: bool = False
    """Three axes are wanted, even if the source does not say that they are axes of space."""
    classes: bool = False
    """Values are classes, so a last axis of three or four bytes holds colours."""
    by_index: bool = False
    """Read a picture's palette indices, even if it shows only the greys of its palette."""
    by_look: bool = False
    """The rule goes by how pixels look, so that indices and greys give the same mask."""
    raw: tuple[tuple[int, ...], str, int] | None = None
    """The shape, the type and the first byte of a file that has no header."""


class SeveralImagesError(ArgumentError):
    """A request leaves several pages or planes to choose from."""


def refuse(name: str, request: Request, *options: str) -> None:
    """Refuse options that have nothing to choose. The first page or band is always there."""
    for option in options:
        value = getattr(request, option)
        if value not in (None, (), 1):
            raise ArgumentError(
                f"{option} (--{option}) is {value!r}, but {name} has no such "
                f"{'axis' if option == 'index' else option}; leave it out"
            )
