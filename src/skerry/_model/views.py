"""Which axes of an array are the image or the volume, and where on the others it lies."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import numpy as np

from skerry._errors import ArgumentError
from skerry._model.axes import Axis, AxisKind, Channels, View
from skerry._model.failures import listing
from skerry._model.header import Header
from skerry._model.request import Request, SeveralImagesError, refuse

_MOST_COLOURS = 4
_Axes: TypeAlias = Sequence[Axis]
_Numbers: TypeAlias = tuple[int, ...]


def pick_view(name: str, header: Header, request: Request, bands_are_planes: bool = False) -> View:
    """The image or the volume in an array.

    The samples of a pixel are settled first: colours and opacity, or the one that `band` names.
    Of the other axes, an image has those of y and x, or else the last two longer than 1. Three are
    a volume if `volume` asks for one, if they are z, y and x, or if they have no names and neither
    end could be colours; but not where `index`, `page` or `band` picks a plane.
    """
    axes, own = header.axes, header.sample_axis
    if len(axes) < 2:
        raise ArgumentError(f"an image must have two axes, but {name} has shape {header.shape}")
    if len(axes) == 2 and own is None and not (request.band or request.page or request.index):
        return View((0, 1), (0, 0))
    if own is None and _holds_colours(header, request):
        own, axes = 2, (*axes[:2], axes[2]._replace(roles="rgba"[: axes[2].size]))
    if own is None:
        return _view(name, axes, request, bands_are_planes)
    others = [axis for number, axis in enumerate(axes) if number != own]
    if _is_plain_axis(axes[own], others, request):
        view = _view(name, axes, request)
        if own in view.axes:
            return view
        return view._replace(channels=_channels(name, axes[own], view.position[own] + 1))
    takes_band = axes[own].size > 1
    channels = _channels(name, axes[own], request.band if takes_band else None)
    view = _view(name, others, request._replace(band=None) if takes_band else request)
    position = (*view.position[:own], channels.picked[0], *view.position[own:])
    return View(tuple(axis + (axis >= own) for axis in view.axes), position, channels)


def pick_page(
    name: str, count: int, request: Request, sizes: Callable[[], Sequence[str]] = tuple
) -> int:
    """The position of the page that is meant, from 0. `sizes` has that of each, for an error."""
    if count == 1:
        refuse(name, request, "page")
    elif request.page is None or request.page > count:
        differ = len(set(each := sizes())) > 1
        listed = f" ({listing(each if differ else each[:1])})" if each else ""
        raise SeveralImagesError(
            f"{name} has {count} pages{listed}; choose one with page (--page), from 1 to {count}"
            + ("" if differ else ", or read all as one with volume (--volume)")
        )
    return (request.page or 1) - 1


def _holds_colours(header: Header, request: Request) -> bool:
    """Whether an array that names no colours is a picture of classes."""
    if not request.classes or request.band or request.index or request.volume or request.page:
        return False
    last = header.axes[-1]
    is_free = last.kind == "channel" or not any(axis.name for axis in header.axes)
    return len(header.axes) == 3 and last.size in (3, 4) and header.dtype == np.uint8 and is_free


def _is_plain_axis(samples: Axis, others: _Axes, request: Request) -> bool:
    """Whether the samples of a pixel are to be planes, or are left to `index`."""
    if samples.kind == "colour" or request.band is not None:
        return False
    if request.volume and sum(axis.size > 1 or axis.kind != "z" for axis in others) == 2:
        return samples.size > 1
    if samples.size == 1:
        return request.index == (0,) and len(others) == 2
    needed = sum(axis.size > 1 for axis in others) - 2 - request.volume
    return len(request.index or ()) > max(0, needed)


def _channels(name: str, axis: Axis, band: int | None) -> Channels:
    alpha = axis.roles.find("a", 1)
    values = [channel for channel in range(axis.size) if channel != alpha]
    if band is not None and band <= axis.size:
        values = [band - 1]
    elif band is not None or len(values) != (3 if axis.roles.startswith("rgb") else 1):
        raise _which_band(name, axis.size)
    if alpha < 0 or alpha in values:
        return Channels(tuple(values), len(values), False)
    return Channels((*values, alpha), len(values), True)


def _which_band(name: str, count: int) -> ArgumentError:
    return ArgumentError(
        f"{name} has {count} bands; choose one with band (--band), from 1 to {count}"
    )


def _view(name: str, axes: _Axes, request: Request, bands_are_planes: bool = False) -> View:
    image = _last(axes, _of_kinds(axes, "y", "x") or range(len(axes)), 2)
    others = [axis for number, axis in enumerate(axes) if number not in image]
    planes = math.prod(axis.size for axis in others)
    is_alone = planes > 1 and not (request.index or request.volume)
    if is_alone and request.band is None and (request.page or [a.kind for a in others] == ["page"]):
        size = " × ".join(str(axes[axis].size) for axis in image)
        return _plane(axes, image, pick_page(name, planes, request, lambda: [size]))
    refuse(name, request, "page")
    if is_alone and request.band and (bands_are_planes or _counts_planes(axes, image, request)):
        if request.band > planes:
            raise _which_band(name, planes)
        return _plane(axes, image, request.band - 1)
    return _by_index(name, axes, _candidates(axes, image, request), request)


def _counts_planes(axes: _Axes, image: _Numbers, request: Request) -> bool:
    """Whether `band` counts through the planes, as no axis is one of channels."""
    long = [axis for number, axis in enumerate(axes) if axis.size > 1 and number not in image]
    if any(axis.kind in ("channel", "page") for axis in long):
        return False
    if not any(axis.name for axis in axes):
        return len(long) > 1
    is_volume = [axis.kind for axis in long] == ["z"]
    return not (is_volume and request.band == 1)  # The one band of a volume is all of it.


def _plane(axes: _Axes, image: _Numbers, number: int) -> View:
    sides = [1 if axis in image else each.size for axis, each in enumerate(axes)]
    return View(image, tuple(map(int, np.unravel_index(number, sides))))


def _by_index(name: str, axes: _Axes, candidates: list[_Numbers], request: Request) -> View:
    """The first of the candidates that leaves as many axes as `index` has positions."""
    index, options = request.index or (), [_with_band(name, axes, c, request) for c in candidates]
    for own, position, extra in _readings(axes, options, request):
        if len(index) == len(extra):
            if any(at >= axes[axis].size for axis, at in zip(extra, index, strict=True)):
                raise _ambiguous(name, axes, own, extra)
            for axis, at in zip(extra, index, strict=True):
                position[axis] = at
            return View(own, tuple(position))
    own, _, extra = options[0]
    if not extra:
        refuse(name, request, "index")
    raise _ambiguous(name, axes, own, extra)


_Option: TypeAlias = tuple[_Numbers, list[int], list[int]]
"""The axes of a view, its position so far, and the axes that are left to `index`."""


def _readings(axes: _Axes, options: list[_Option], request: Request) -> list[_Option]:
    """The ways to share out `index`, best first.

    A time or channel axis of length 1 takes a 0, which would otherwise pick a volume's first plane.
    """
    if not (index := request.index):
        return options
    usual, with_single = [], []
    for own, position, extra in options:
        every = [axis for axis in range(len(axes)) if axis not in own]
        usual += [(own, position, extra), (own, position, every)]
    for kinds in ("time", "channel"), ("time",), ("channel",):
        single = [n for n, axis in enumerate(axes) if axis.size == 1 and axis.kind in kinds]
        for own, position, extra in options:
            taking = sorted({*extra, *single} - {*own})
            given = dict(zip(taking, index, strict=False))
            if len(taking) > len(extra) and not any(map(given.get, single)):
                with_single.append((own, position, taking))
    return usual + with_single if request.volume else with_single + usual


def _of_kinds(axes: _Axes, *kinds: AxisKind) -> list[int]:
    """The axis of each kind, in the array's order, or none unless each kind has just one."""
    found = [[number for number, axis in enumerate(axes) if axis.kind == kind] for kind in kinds]
    return sorted(each[0] for each in found) if all(len(each) == 1 for each in found) else []


def _last(axes: _Axes, among: Iterable[int], count: int) -> _Numbers:
    """The last so many of some axes, passing over those of length 1 while there are enough."""
    return tuple(sorted(sorted(among, key=lambda axis: axes[axis].size != 1)[-count:]))


def _candidates(axes: _Axes, image: _Numbers, request: Request) -> list[_Numbers]:
    """The sets of axes that may be meant."""
    if request.volume and len(axes) > 2:
        return _volumes(axes, request)
    if request.page is not None:
        return [image]
    space = _of_kinds(axes, "z", "y", "x")
    long = [axis for axis in space or range(len(axes)) if axes[axis].size != 1]
    if space:
        return [image, _last(axes, space, max(2, len(long)))]
    is_bare = not any(axis.name for axis in axes) and request.band is None and not request.index
    if is_bare and len(long) == 3 and min(axes[end].size for end in long[::2]) > _MOST_COLOURS:
        return [tuple(long)]
    return [image]


def _volumes(axes: _Axes, request: Request) -> list[_Numbers]:
    """The third axis is z, or else any other longer than 1, channels last; or one of length 1."""
    every = range(len(axes))
    if not any(axis.name for axis in axes):
        return [_last(axes, every, 3)]
    others = [axis for axis in every if axes[axis].kind != "channel"]
    image = _of_kinds(axes, "y", "x") or _last(axes, others if others[1:] else every, 2)

    def rank(number: int) -> tuple[bool, ...]:
        axis = axes[number]
        is_band = axis.kind == "channel"
        return not (is_band and request.band), axis.size != 1, axis.kind == "z", not is_band

    best, *rest = sorted((axis for axis in every if axis not in image), key=rank)[::-1]
    thirds = [best, *(a for a in rest if axes[a].size == 1 and axes[a].kind == "z")]
    return [tuple(sorted([*image, third])) for third in thirds]


def _with_band(name: str, axes: _Axes, own: _Numbers, request: Request) -> _Option:
    """`band` picks along an axis of channels, or else the shorter end of axes with no names."""
    extra = [number for number, axis in enumerate(axes) if axis.size != 1 and number not in own]
    position, is_named = [0] * len(axes), any(axis.name for axis in axes)
    bands = [axis for axis in extra if axes[axis].kind == "channel"]
    if request.band is not None and len(extra) == 1 and not is_named and request.index is None:
        bands = [min(extra[0], own[-1], key=lambda axis: axes[axis].size)]
        shortest = min(axes[axis].size for axis in own)
        if len(own) == 3 and bands != extra and axes[own[-1]].size > max(shortest, _MOST_COLOURS):
            raise ArgumentError(
                f"{name} has shape {tuple(axis.size for axis in axes)}, and either end may be its "
                "bands; pick along the first axis with index (--index), from 0, or name the axes"
            )
        own, extra = tuple(sorted({*own, *extra} - {*bands})), bands[:]
    if bands and request.band is not None:
        if request.band > axes[bands[0]].size:
            raise _which_band(name, axes[bands[0]].size)
        position[bands[0]] = request.band - 1
        extra.remove(bands[0])
    else:
        refuse(name, request, "band")
    return own, position, extra


def _ambiguous(name: str, axes: _Axes, own: _Numbers, extra: Sequence[int]) -> ArgumentError:
    ranges = ", ".join(
        f"{axes[axis].name or f'axis {axis}'} from 0 to {axes[axis].size - 1}" for axis in extra
    )
    is_named = any(axis.name for axis in axes)
    has_bands = any(axes[a].kind == "channel" for a in extra) if is_named else len(extra) == 1
    message = (
        f"{name} has shape {tuple(axis.size for axis in axes)}, not one "
        f"{'2-D image' if len(own) == 2 else 'volume'}; "
        f"choose one with index (--index), a position on each extra axis: {ranges}"
    )
    if has_bands:
        message += "; or pick a channel with band (--band), from 1"
    if len(own) == 2:
        message += "; or read three axes as one volume with volume (--volume)"
        message += ", and index for the others" if len(extra) > 1 else ""
    return SeveralImagesError(message)
