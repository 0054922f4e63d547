"""Picking an image or a volume out of pages, datasets, bands or axes, or saying how to."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._errors import ArgumentError, ArgumentTypeError, FormatError
from skerry._geometry import windowing
from skerry._model.raster import Selection
from skerry._types import Shape, Window
from skerry._words import dimensions

_LISTED = 12
ROW_AXES = {"y", "lat", "latitude", "row", "rows", "northing"}
COL_AXES = {"x", "lon", "longitude", "col", "cols", "easting"}
PLANE_AXES = {"z", "plane", "planes"}
_BAND_AXES = {"c", "band", "bands", "channel", "channels"}
_NO_NAME = re.compile(r"(phony_)?dim_?\d+")  # What xarray and NetCDF call an unnamed axis.
_MOST_COLOURS = 4


def listing(items: Sequence[str]) -> str:
    return ", ".join(items[:_LISTED]) + (", ..." if len(items) > _LISTED else "")


def refuse(name: str, selection: Selection, *options: str) -> None:
    """Refuse options that have nothing to choose. The first page or band is always there."""
    for option in options:
        value = getattr(selection, option)
        if value not in (None, (), 1):
            raise ArgumentError(
                f"{option} (--{option}) is {value!r}, but {name} has no such "
                f"{'axis' if option == 'index' else option}; leave it out"
            )


def pick_page(name: str, count: int, selection: Selection, sizes: Sequence[Shape] = ()) -> int:
    """The position of the page that is meant, from 0."""
    if count == 1:
        refuse(name, selection, "page")
    elif selection.page is None or selection.page > count:
        shapes = [f"{rows} × {cols}" for rows, cols in sizes]
        listed = f" ({listing(shapes if len(set(shapes)) > 1 else shapes[:1])})" if sizes else ""
        raise ArgumentError(
            f"{name} has {count} pages{listed}; choose one with page (--page), from 1 to {count}"
            + ("" if len(set(shapes)) > 1 else ", or read all as one with volume (--volume)")
        )
    return (selection.page or 1) - 1


def pick_dataset(name: str, datasets: Sequence[str], wanted: str | None) -> str:
    """The only dataset there is. Call it when none is wanted, or the one wanted is not there."""
    if wanted is None and len(datasets) == 1:
        return datasets[0]
    if wanted is None and not datasets:
        raise FormatError(f"{name} holds no array of numbers with two or more axes")
    problem = f"{len(datasets)} datasets" if wanted is None else f"no image named {wanted!r}"
    choices = f": {listing(datasets)}" if datasets else ""
    raise ArgumentError(f"{name} has {problem}; choose one with dataset (--dataset){choices}")


class Channels(NamedTuple):
    """The stored channels that make an image: one value or three colours, then any opacity."""

    picked: tuple[int, ...]
    colours: int
    alpha: bool

    @property
    def key(self) -> int | slice | list[int]:
        """An index for the axis of channels, which takes a view where one is possible."""
        first, *rest = self.picked
        if not rest:
            return first
        return slice(first, rest[-1] + 1) if rest[-1] - first == len(rest) else list(self.picked)


FIRST_CHANNEL = Channels((0,), 1, False)


def pick_channels(
    name: str, count: int, selection: Selection, *, rgb: bool, alpha: int | None
) -> Channels:
    """`rgb` says that the first three are colours, and `alpha` which is the opacity."""
    values = [channel for channel in range(count) if channel != alpha]
    if count == 1:
        refuse(name, selection, "band")
    elif selection.band is not None and selection.band <= count:
        values = [selection.band - 1]
    elif selection.band is not None or len(values) != (3 if rgb else 1):
        raise ArgumentError(
            f"{name} has {count} bands; choose one with band (--band), from 1 to {count}"
        )
    if alpha is None or alpha in values:
        return Channels(tuple(values), len(values), False)
    return Channels((*values, alpha), len(values), True)


class View(NamedTuple):
    """An image or a volume in an array: its axes, and a position on every axis (0 on its own)."""

    axes: tuple[int, ...]
    position: tuple[int, ...]
    names: tuple[str, ...] = ()
    """Of its own axes, as `Raster.axes` has them."""

    def of(self, sizes: Sequence[int]) -> Shape:
        return tuple(int(sizes[axis]) for axis in self.axes)

    def at(self, *places: Any) -> tuple[Any, ...]:
        """The position, with these on the view's own axes."""
        index = list(self.position)
        for axis, place in zip(self.axes, places, strict=True):
            index[axis] = place
        return tuple(index)

    def key(self, window: Window | None = None) -> tuple[Any, ...]:
        """The index that takes the view, or a window of it, out of the array."""
        if window is None:
            return self.at(*[slice(None)] * len(self.axes))
        return self.at(*windowing.slices(window))

    def grid(self, own: Sequence[range]) -> tuple[range, ...]:
        """A range on every axis of the array, from one on each of the view's."""
        return tuple(at if isinstance(at, range) else range(at, at + 1) for at in self.at(*own))

    def left_out(self, shape: Sequence[int]) -> tuple[str, ...]:
        """What an array of this shape holds besides the view, as `Raster.other_content` says it."""
        others = [side for axis, side in enumerate(shape) if axis not in self.axes]
        if not others:
            return ()
        return ("its axes of length 1",) if max(others) == 1 else ("its other planes",)

    def split(self, chunks: Sequence[int]) -> tuple[View, View]:
        """The view in the grid of chunks of this shape, and in each of the chunks it meets."""
        outer, inner = zip(*map(divmod, self.position, chunks), strict=True)
        return View(self.axes, outer), View(self.axes, inner)


def pick_view(
    name: str, shape: Sequence[int], selection: Selection, axis_names: Sequence[object] = ()
) -> View:
    """The image or the volume in an array.

    An image has the axes named as y and x, or else the last two longer than 1. Three axes are a
    volume if `selection.volume` asks for one, if they are named z, y and x, or if they have no
    names and neither end could be colours; but not where `index` or `band` picks a plane.
    `band` picks along an axis named for channels, or the shorter end of unnamed axes.
    `index` has a position for each other axis that is longer than 1.
    """
    refuse(name, selection, "page")
    if len(shape) < 2:
        raise ArgumentError(f"an image must have two axes, but {name} has shape {tuple(shape)}")
    names = _names(axis_names) if len(axis_names) == len(shape) else []
    index, failures = selection.index or (), []
    for candidate in _candidates(shape, names, selection):
        axes, position, extra = _with_band(name, shape, names, candidate, selection)
        if len(index) == len(shape) - len(axes) > len(extra):  # Axes of length 1 may be given.
            extra = [axis for axis in range(len(shape)) if axis not in axes]
        failures.append((axes, extra))
        if len(index) != len(extra):
            continue
        if any(place >= shape[axis] for axis, place in zip(extra, index, strict=True)):
            raise _ambiguous(name, shape, names, axes, extra)
        for axis, place in zip(extra, index, strict=True):
            position[axis] = place
        return View(axes, tuple(position), tuple(names[axis] for axis in axes) if names else ())
    if not failures[0][1]:
        refuse(name, selection, "index")
    raise _ambiguous(name, shape, names, *failures[0])


def _names(axis_names: Sequence[object]) -> list[str]:
    """The names in lower case, or none if no axis has a real one."""
    names = [str(axis or "").lower() for axis in axis_names]
    return names if any(name and not _NO_NAME.fullmatch(name) for name in names) else []


def _named(names: Sequence[str], *kinds: set[str]) -> list[int]:
    """The axis of each kind, in the array's order, or none unless each kind has just one."""
    found = [[axis for axis, name in enumerate(names) if name in kind] for kind in kinds]
    return sorted(axes[0] for axes in found) if all(len(axes) == 1 for axes in found) else []


def _last(shape: Sequence[int], axes: Iterable[int], count: int) -> tuple[int, ...]:
    """The last so many of these axes, passing over those of length 1 while there are enough."""
    return tuple(sorted(sorted(axes, key=lambda axis: shape[axis] != 1)[-count:]))


def _candidates(
    shape: Sequence[int], names: Sequence[str], selection: Selection
) -> list[tuple[int, ...]]:
    """The sets of axes that may be meant. The first that `index` fits is taken."""
    every = range(len(shape))
    space = _named(names, PLANE_AXES, ROW_AXES, COL_AXES)
    image = _last(shape, _named(names, ROW_AXES, COL_AXES) or every, 2)
    if selection.volume and len(shape) > 2:
        return _volumes(shape, names, selection)
    long = [axis for axis in space or every if shape[axis] != 1]
    if selection.page is not None:
        return [image]
    if space:
        return [image, _last(shape, space, max(2, len(long)))]
    is_bare = not names and selection.band is None and selection.index is None
    if is_bare and len(long) == 3 and min(shape[long[0]], shape[long[2]]) > _MOST_COLOURS:
        return [tuple(long)]
    return [image]


def _volumes(
    shape: Sequence[int], names: Sequence[str], selection: Selection
) -> list[tuple[int, ...]]:
    """The third axis is z, or else any other longer than 1, channels last; or one of length 1."""
    every = range(len(shape))
    if not names:
        return [_last(shape, every, 3)]
    others = [axis for axis in every if names[axis] not in _BAND_AXES]
    image = _named(names, ROW_AXES, COL_AXES) or _last(shape, others if others[1:] else every, 2)

    def rank(axis: int) -> tuple[bool, ...]:
        is_band = names[axis] in _BAND_AXES
        is_free = not (is_band and selection.band)
        return is_free, shape[axis] != 1, names[axis] in PLANE_AXES, not is_band

    best, *rest = sorted((axis for axis in every if axis not in image), key=rank)[::-1]
    thirds = [best, *(a for a in rest if shape[a] == 1 and names[a] in PLANE_AXES)]
    return [tuple(sorted([*image, third])) for third in thirds]


def _with_band(
    name: str,
    shape: Sequence[int],
    names: Sequence[str],
    axes: tuple[int, ...],
    selection: Selection,
) -> tuple[tuple[int, ...], list[int], list[int]]:
    """Once `band` has picked: the axes, the position, and the axes that are left to `index`."""
    extra = [axis for axis, length in enumerate(shape) if length != 1 and axis not in axes]
    position = [0] * len(shape)
    bands = [axis for axis in extra if names and names[axis] in _BAND_AXES]
    if selection.band is not None and len(extra) == 1 and not names and selection.index is None:
        bands = [min(extra[0], axes[-1], key=lambda axis: shape[axis])]
        axes, extra = tuple(sorted({*axes, *extra} - {*bands})), bands[:]
    if bands and selection.band is not None:
        channels = pick_channels(name, shape[bands[0]], selection, rgb=False, alpha=None)
        position[bands[0]] = channels.picked[0]
        extra.remove(bands[0])
    else:
        refuse(name, selection, "band")
    return axes, position, extra


def _ambiguous(
    name: str, shape: Sequence[int], names: Sequence[str], axes: Sequence[int], extra: Sequence[int]
) -> ArgumentError:
    ranges = ", ".join(
        f"{(names and names[axis]) or f'axis {axis}'} from 0 to {shape[axis] - 1}" for axis in extra
    )
    has_bands = any(names[axis] in _BAND_AXES for axis in extra) if names else len(extra) == 1
    message = (
        f"{name} has shape {tuple(shape)}, not one {'2-D image' if len(axes) == 2 else 'volume'}; "
        f"choose one with index (--index), a position on each extra axis: {ranges}"
    )
    if has_bands:
        message += "; or pick a channel with band (--band), from 1"
    if len(axes) == 2:
        message += "; or read three axes as one volume with volume (--volume)"
        message += ", and index for the others" if len(extra) > 1 else ""
    return ArgumentError(message)


def require_numbers(name: str, dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biufc":
        raise ArgumentTypeError(
            f"an image must hold numbers or booleans, but {name} holds {dtype} values"
        )


def require_decodable(name: str, shape: Sequence[int], selection: Selection) -> None:
    """Refuse, before any memory is taken, to decode too much in one piece."""
    if (pixels := math.prod(shape)) > selection.max_pixels:
        raise ArgumentError(
            f"{name} needs {dimensions(shape)} pixels decoded in one "
            f"piece, over the limit of {selection.max_pixels:,}; store it in tiles, or if memory "
            f"allows, raise the limit with max_pixels (--max-pixels {pixels})"
        )
