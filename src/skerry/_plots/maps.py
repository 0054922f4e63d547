"""Drawing a mask of any size on a pair of axes: an image whole, and a volume along each axis."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._arguments import axis_names
from skerry._geometry import windowing
from skerry._masks.context import placements_or_none
from skerry._masks.source import PixelSource
from skerry._plots.figure import BACKGROUND, PALE
from skerry._types import Samples, Shape, Window

_MOST_STRETCH = 8
_TINTS = (PALE, "#d9cfb8", "#bcd3c2", "#d3c4d9", "#aeb8c2", "#e6e0a8", "#b9d6dd", "#e3c9c9")


class Panel(NamedTuple):
    """Two axes of a mask, as a panel shows them."""

    down: int
    across: int
    ndim: int
    stretch: float = 1
    """A pixel's true height over its width."""
    upwards: bool = False
    """The first row is at the bottom, so that north is at the top."""

    @property
    def hidden(self) -> int:
        """The axis of a volume that is looked along."""
        return 3 - self.down - self.across

    @property
    def title(self) -> str:
        return f"Through all {name_of(self.hidden, 3)}s"

    def of(self, pixel: Sequence[Any]) -> tuple[Any, Any]:
        return pixel[self.down], pixel[self.across]

    def box(self, window: Sequence[int]) -> Window:
        return *self.of(window), *self.of(window[self.ndim :])


def views(mask: PixelSource) -> list[Panel]:
    """The one view of an image or the three of a volume, in the mask's true proportions."""
    ndim, known = len(mask.shape), placements_or_none(mask)
    steps = known.space.steps if known.space and len(known.space.steps) == ndim else (1,) * ndim
    found = [
        Panel(down, across, ndim, steps[down] / steps[across])
        for down, across in ([(0, 1)] if ndim == 2 else [(1, 2), (0, 2), (0, 1)])
    ]
    if known.map and (known.map.system or known.map.geographic):
        east, skew, _, _, north, _ = known.map.transform
        if east and north and not skew:
            found[0] = found[0]._replace(stretch=abs(north / east), upwards=north > 0)
    return found


def name_of(axis: int, ndim: int) -> str:
    return axis_names(ndim)[axis].replace("col", "column")


def frame(axes: Any, view: Panel, window: Window, title: str) -> None:
    """Set the axes to a view of a window. A very thin one is widened."""
    from matplotlib.ticker import MaxNLocator

    box = view.box(window)
    (top, left), (rows, cols) = box[:2], (max(side, 1) for side in windowing.size(box))
    axes.set(xlabel=name_of(view.across, view.ndim), ylabel=name_of(view.down, view.ndim))
    axes.set(xlim=(left, left + cols), ylim=sorted((top, top + rows), reverse=not view.upwards))
    axes.set_title(title, pad=12)  # Clear of a ring round an island in the first row.
    aspect = min(max(view.stretch * rows / cols, 1 / _MOST_STRETCH), _MOST_STRETCH)
    axes.set_box_aspect(aspect)
    for axis, is_short in (axes.xaxis, aspect > 3), (axes.yaxis, aspect < 1 / 3):
        axis.set_major_locator(MaxNLocator(2 if is_short else 4, integer=True, min_n_ticks=1))
        axis.set_major_formatter("{x:,.0f}")


def show(axes: Any, kinds: Samples, box: Window, colours: Sequence[str]) -> None:
    """Stretch an array over a box, with `colours[kind]` for each item."""
    from matplotlib.colors import to_rgba_array

    _stretch(axes, to_rgba_array(colours)[kinds.astype(np.intp)], box)


def show_whole(axes: Any, view: Panel, kinds: Samples, shape: Shape, colour: str | None) -> None:
    """Draw a thumbnail in one colour, or else in a tint for each class.

    A volume is the darker the more foreground lies behind a point, or shows its nearest class.
    """
    from matplotlib.colors import to_rgb

    box = view.box(windowing.whole(shape))
    if colour is None:
        if view.ndim == 3:
            nearest = (kinds > 0).argmax(view.hidden, keepdims=True)
            kinds = np.take_along_axis(kinds, nearest, view.hidden).squeeze(view.hidden)
        tints = np.where(kinds > 0, 1 + (kinds - 1) % len(_TINTS), 0)
        show(axes, tints, box, [BACKGROUND, *_TINTS])
        return
    share = shade(kinds.mean(view.hidden)) if view.ndim == 3 else kinds
    white = np.array(to_rgb(BACKGROUND))
    _stretch(axes, (white + share[..., None] * (to_rgb(colour) - white)).clip(0, 1), box)


def shade(depth: Samples) -> Samples:
    """How strongly to colour a projection, from 0 to 1. The least foreground still shows."""
    return np.where(depth > 0, 0.2 + 0.8 * depth / max(depth.max(), 1e-300), 0)


def foreground_key(colour: str | None) -> tuple[str, str]:
    return (PALE, "classes, in pale tints") if colour is None else (colour, "foreground")


def _stretch(axes: Any, picture: Samples, box: Window) -> None:
    top, left, bottom, right = box
    axes.imshow(
        picture, extent=(left, right, bottom, top), aspect="auto", interpolation="antialiased"
    )


def legend(axes: Any, keys: Iterable[tuple[str, str]]) -> None:
    """A row of colours and their meanings, under the axes."""
    from matplotlib.patches import Patch
    from matplotlib.transforms import offset_copy

    patches = [Patch(facecolor=colour, edgecolor="0.6", label=text) for colour, text in keys]
    below = offset_copy(axes.transAxes, axes.figure.figure, y=-32, units="points")
    anchor = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    axes.legend(handles=patches, loc="upper center", ncols=4, frameon=False, **anchor)
