"""The axes of a stored array, and `View`: the image or the volume that lies along some of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from skerry._geometry import windowing
from skerry._types import Shape, Window

AxisKind: TypeAlias = Literal["x", "y", "z", "time", "channel", "colour", "page", "unknown"]
"""Channels may be read as the planes of a volume, but the colours of a picture may not."""

_NAMES: dict[AxisKind, str] = {
    "x": "x lon longitude col cols easting",
    "y": "y lat latitude row rows northing",
    "z": "z plane planes",
    "time": "t time",
    "channel": "c band bands channel channels",
    "page": "page",
}
_KINDS = {name: kind for kind, names in _NAMES.items() for name in names.split()}
_NO_NAME = re.compile(r"(phony_)?dim_?\d+")  # What xarray and NetCDF call an unnamed axis.


class Axis(NamedTuple):
    """One axis of a stored array. Its name is the file's own, and may be empty."""

    name: str
    size: int
    kind: AxisKind = "unknown"
    roles: str = ""
    """If its positions are the samples of one pixel, a letter for each: `r`, `g` and `b` for
    colours, `a` for opacity, and `-` for any other value. An array has one such axis at most."""


def axes_of(shape: Sequence[Any], names: Sequence[object] = ()) -> tuple[Axis, ...]:
    """Axes whose kinds follow from their names, if there is a name for each."""
    texts = [str(name or "") for name in names] if len(names) == len(shape) else []
    if all(not text or _NO_NAME.fullmatch(text) for text in texts):
        return tuple([Axis("", int(size)) for size in shape])
    return tuple(
        Axis(text, int(size), _KINDS.get(text.lower().rstrip("_"), "unknown"))
        for text, size in zip(texts, shape, strict=True)
    )


class Channels(NamedTuple):
    """The samples of a pixel that make an image: one value or three colours, then any opacity."""

    picked: tuple[int, ...] = (0,)
    colours: int = 1
    alpha: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        """The axis that follows the columns in an image's samples, if any."""
        return (len(self.picked),) if len(self.picked) > 1 else ()

    @property
    def key(self) -> int | slice | list[int]:
        """An index for the axis of samples, which takes a view where one is possible."""
        first, *rest = self.picked
        if not rest:
            return first
        return slice(first, rest[-1] + 1) if rest[-1] - first == len(rest) else list(self.picked)


class View(NamedTuple):
    """An image or a volume in an array: its axes, and a position on every axis (0 on its own)."""

    axes: tuple[int, ...]
    position: tuple[int, ...]
    channels: Channels = Channels()
    """What it takes of the axis that has `roles`. `position` has the first of them."""

    def of(self, sizes: Sequence[int]) -> Shape:
        """Those of some numbers, one for each axis of the array, that belong to the view."""
        return tuple(int(sizes[axis]) for axis in self.axes)

    def at(self, *places: Any) -> tuple[Any, ...]:
        """The position, with these on the view's own axes."""
        index = list(self.position)
        for axis, place in zip(self.axes, places, strict=True):
            index[axis] = place
        return tuple(index)

    def key(self, window: Window | None = None) -> tuple[Any, ...]:
        """The index that takes the view's first channel, or a window of it, out of the array."""
        if window is None:
            return self.at(*[slice(None)] * len(self.axes))
        return self.at(*windowing.slices(window))

    def grid(self, own: Sequence[range]) -> tuple[range, ...]:
        """A range on every axis of the array, from one on each of the view's."""
        return tuple(at if isinstance(at, range) else range(at, at + 1) for at in self.at(*own))

    def split(self, chunks: Sequence[int]) -> tuple[View, View]:
        """The view in the grid of chunks of this shape, and in each of the chunks it meets."""
        outer, inner = zip(*map(divmod, self.position, chunks), strict=True)
        return View(self.axes, outer), View(self.axes, inner)


def whole_view(ndim: int) -> View:
    """All of an array of so many axes."""
    return View(tuple(range(ndim)), (0,) * ndim)
