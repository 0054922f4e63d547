"""`Container`: an open file or object, as its format describes it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any, TypeAlias

from skerry._model.axes import View
from skerry._model.header import Header
from skerry._model.raster import Raster
from skerry._storage.tally import Tally

Call: TypeAlias = tuple[Callable[..., Any], tuple[Any, ...]]
"""A function and its arguments, which pickle."""
Copier: TypeAlias = Callable[[Path], AbstractContextManager[Any]]
"""Copies a file to a path, and holds one of its arrays open there, with all its axes, to write."""


class Container(ABC):
    """The arrays of one file. It describes them whole, and never sees which part is wanted or why.

    A format's class is made as `Container(source, max_pixels)`, from a `Source` or a `Folder`
    that outlives it. One that wraps an object of a library takes that instead.
    """

    bands_are_planes = False
    """`band` alone counts through all the planes, as GDAL's bands do, even if an axis is named."""
    implies_opacity = False
    """A transparent value or palette entry gives its pictures an opacity that is not stored."""
    by_reference = False
    """For an object: it pickles as a lazy handle, without its pixels."""
    again: Call | None = None
    """For an object that does not pickle: a call that gives a container of the same arrays."""
    location: str | None = None
    """For an object: a path or URL that another process can open in its place."""

    def __init__(self, name: str, max_pixels: int, tally: Tally | None = None) -> None:
        self.name, self.tally = name, tally or Tally()
        self.max_pixels = max_pixels
        """The most that may be decoded in one piece: a whole file, or one chunk."""
        self.resources = ExitStack()
        """What `close` closes."""

    def names(self) -> Sequence[str]:
        """The arrays that could be an image. The only array of a file may have no name."""
        return ("",)

    def find(self, wanted: str) -> str | None:
        """The name of the array that a user means. It need not be one of `names`."""
        return wanted if wanted and wanted in self.names() else None

    def pages(self) -> Sequence[str]:
        """A name that `header` takes for each page alone, in stored order, if the format has pages.

        Pages that make no array together are its `names` too.
        """
        return ()

    @abstractmethod
    def header(self, name: str) -> Header:
        """All that the file says of an array."""

    @abstractmethod
    def samples(self, name: str, view: View) -> Raster:
        """The pixels of a view of an array. It has several channels only if an axis has `roles`."""

    def caveat(self, name: str, view: View) -> str | None:
        """A warning that holds of one view of an array, beside any in its header."""
        return None

    def files(self, name: str) -> Sequence[str]:
        """The local files that an array is read from, besides the source: parts and sidecars."""
        return ()

    def surplus(self) -> str | None:
        """A phrase for what the file holds, if that is more than one array and what places it."""
        return several(self.names())

    def copier(self, name: str) -> Copier | None:
        """What edits an array in a copy of the file, if the format holds more than a writer can."""
        return None

    def close(self) -> None:
        self.resources.close()


def several(names: Sequence[str]) -> str | None:
    """A phrase for some datasets, if there is more than one."""
    if len(names) < 2:
        return None
    return f"{len(names)} datasets ({', '.join(names[:3])}{', ...' * (len(names) > 3)})"
