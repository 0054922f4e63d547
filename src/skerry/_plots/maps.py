"""Drawing a mask of any size on a pair of axes: an image whole, and a volume along each axis."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from skerry._geometry import windowing
from skerry._plots.figure import BACKGROUND, FOREGROUND, PALE
from skerry._plots.panels import Panel
from skerry._plots.thumbnails import kind_of
from skerry._types import Samples, Window

TINTS = (PALE, "#d9cfb8", "#bcd3c2", "#d3c4d9", "#aeb8c2", "#e6e0a8", "#b9d6dd", "#e3c9c9")
_NEAR = (1, 2, 4, 8)  # Cells. Regions so far apart are neighbours.
_MOST_COLOURED = 4000  # Regions. Smaller ones take the colours in turn.
_FAINTEST = 0.4
_MOST_SHARP = 200  # Cells a side. Of more, a panel might miss one unless they are blended.


def show(axes: Any, kinds: Samples, box: Window, colours: Sequence[str]) -> None:
    """Stretch an array over a box, with `colours[kind]` for each item."""
    from matplotlib.colors import to_rgba_array

    stretch(axes, to_rgba_array(colours)[kinds.astype(np.intp)], box)


def show_whole(axes: Any, view: Panel, kinds: Samples, colour: str | None) -> None:
    """Draw a thumbnail in one colour, or else its classes in pale tints.

    In one colour, a volume is the darker the more foreground lies behind a point. In tints, it
    shows the nearest class.
    """
    box = view.box(windowing.whole(view.shape))
    if colour is None:
        show(axes, coloured_apart(nearest_in(kinds, view), len(TINTS)), box, [BACKGROUND, *TINTS])
    elif view.ndim == 3:
        show_shares(axes, shade((kinds > 0).mean(view.hidden)), box, colour)
    else:
        show_shares(axes, kinds > 0, box, colour)


def show_class(axes: Any, view: Panel, kinds: Samples, value: int) -> None:
    """Draw a thumbnail with one class dark, even behind others, and the rest pale."""
    shades = (kinds > 0).astype(np.uint8) + (kinds == kind_of(value))
    shades = shades.max(view.hidden) if view.ndim == 3 else shades
    show(axes, shades, view.box(windowing.whole(view.shape)), [BACKGROUND, PALE, FOREGROUND])


def nearest_in(kinds: Samples, view: Panel) -> Samples:
    """An image as it is, or what is first met above 0 on looking through a volume."""
    if view.ndim == 2:
        return kinds
    nearest = (kinds > 0).argmax(view.hidden, keepdims=True)
    return np.take_along_axis(kinds, nearest, view.hidden).squeeze(view.hidden)


def show_shares(axes: Any, shares: Samples, box: Window, colour: str) -> None:
    """Stretch an array over a box, from white at 0 to a colour at 1."""
    from matplotlib.colors import to_rgb

    white = np.array(to_rgb(BACKGROUND))
    stretch(axes, (white + shares[..., None] * (to_rgb(colour) - white)).clip(0, 1), box)


def coloured_apart(regions: Samples, colours: int) -> Samples:
    """For an image of regions from 1, a colour from 1 for each, unlike its neighbours' if it can.

    The largest choose first, and each takes the first of those that its neighbours have least.
    """
    if colours == 1:
        return (regions > 0).astype(np.intp)
    names, index, sizes = np.unique(regions, return_inverse=True, return_counts=True)
    index, count = index.reshape(regions.shape), len(names)
    keys = []
    for step in _NEAR:
        for a, b in (index[step:], index[:-step]), (index[:, step:], index[:, :-step]):
            a, b = a[differ := a != b], b[differ]
            keys += [a * count + b, b * count + a]
    pairs, meetings = np.unique(np.concatenate(keys), return_counts=True)
    starts, others = np.searchsorted(pairs, np.arange(count + 1) * count), pairs % count
    chosen, order = np.zeros(count, np.intp), np.argsort(-sizes, kind="stable")
    order = order[names[order] > 0]
    for turn, region in enumerate(order[:_MOST_COLOURED].tolist()):
        own = slice(starts[region], starts[region + 1])
        taken = np.bincount(chosen[others[own]], meetings[own], colours + 1)[1:]
        chosen[region] = 1 + (np.roll(taken, -turn).argmin() + turn) % colours
    chosen[order[_MOST_COLOURED:]] = 1 + order[_MOST_COLOURED:] % colours
    found: Samples = chosen[index]
    return found


def shade(depth: Samples) -> Samples:
    """How strongly to colour a projection, from 0 to 1. The least foreground still shows."""
    share = depth / max(depth.max(), 1e-300)
    return np.where(depth > 0, _FAINTEST + (1 - _FAINTEST) * share, 0)


def foreground_key(colour: str | None) -> tuple[str, str]:
    return (PALE, "classes, in pale tints") if colour is None else (colour, "foreground")


def stretch(axes: Any, picture: Samples, box: Window) -> None:
    top, left, bottom, right = box
    how = "nearest" if max(picture.shape) <= _MOST_SHARP else "antialiased"
    axes.imshow(picture, extent=(left, right, bottom, top), aspect="auto", interpolation=how)


def legend(picture: Any, keys: Iterable[tuple[str, str]]) -> None:
    """A row of colours and their meanings, at the foot of a figure."""
    from matplotlib.patches import Patch

    patches = [Patch(facecolor=colour, edgecolor="0.6", label=text) for colour, text in keys]
    found = picture.legend(handles=patches, loc="outside lower center", ncols=5, frameon=False)
    for text in found.get_texts():
        text.set_parse_math(False)
