"""The picture of a stray in a report: where it lies in its mask, and in close-up."""

from __future__ import annotations

import io
from typing import Any, NamedTuple

import numpy as np

from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._plots.cuts import draw_cut
from skerry._plots.figure import ACCENT, BACKGROUND, FOREGROUND
from skerry._plots.maps import show_class, show_whole
from skerry._plots.panels import Panel, views
from skerry._plots.sheet import frame_small
from skerry._plots.surroundings import close_up
from skerry._types import Pixel, Samples, Window

_DPI = 110


class Stray(NamedTuple):
    """A component that is not the largest of its class."""

    value: int | None
    area: int
    share: float
    """Of its class's area."""
    rank: int
    """Among its class's strays by `priority`, from 0."""
    is_inner: bool
    """It touches no face of the mask."""
    box: Window
    pixel: Pixel
    """Its pixel that is nearest to the largest component."""
    nearest: Pixel
    """The pixel of the largest component that is nearest to it."""
    gap: float

    @property
    def priority(self) -> tuple[int, bool, float]:
        """The least is the worst. Each class shows one stray before any shows a second."""
        return self.rank, not self.is_inner, -self.share


def stray_picture(mask: PixelSource, adjacency: Adjacency, small: Samples, stray: Stray) -> bytes:
    """A PNG file, given the mask's thumbnail."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    sides = views(mask)
    picture = Figure((10, 2.7) if len(sides) > 1 else (7, 3.1), _DPI, layout="constrained")
    overview, *cuts = picture.subplots(1, 1 + len(sides))
    _locate(overview, sides[0], small, stray)
    box = _worth_showing(stray, mask, adjacency)
    found = close_up(mask, adjacency, box, stray.pixel, is_exact=True)
    for axes, view in zip(cuts, sides, strict=True):
        place = draw_cut(axes, view, found)
        frame_small(axes, view, found.window, f"Cut at {place}" if place else "Close-up")
    (canvas := FigureCanvasAgg(picture)).draw()  # type: ignore[no-untyped-call]
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
    image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        encoded := io.BytesIO(), "PNG"
    )
    return encoded.getvalue()


def _locate(axes: Any, view: Panel, small: Samples, stray: Stray) -> None:
    """The whole mask, with the stray's class dark and a ring round the stray."""
    if stray.value is None:
        show_whole(axes, view, small, FOREGROUND)
    else:
        show_class(axes, view, small, stray.value)
    y, x = view.of(stray.pixel)
    for colour, width in (BACKGROUND, 4.5), (ACCENT, 2):
        axes.plot(x + 0.5, y + 0.5, "o", ms=13, mfc="none", mec=colour, mew=width, clip_on=False)
    frame_small(axes, view, windowing.whole(view.shape), "Where it is")


def _worth_showing(stray: Stray, mask: PixelSource, adjacency: Adjacency) -> Window:
    """The stray's box, and the way to the largest component if that does not dwarf it."""
    box, ndim = stray.box, len(mask.shape)
    for axis, x in enumerate(stray.pixel):
        if adjacency.periodic[axis] and windowing.size(box)[axis] == mask.shape[axis]:
            box = windowing.along(box, axis, x, x + 1)  # It may lie across the seam.
    both = windowing.hull(box, windowing.at(stray.nearest, (1,) * ndim))
    return both if max(windowing.size(both)) <= 2 * max(windowing.size(box)) + 16 else box
