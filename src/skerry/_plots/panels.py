"""The axes on which a mask is drawn: in its true proportions, and numbered in its own coordinates.

Whatever the numbers say, the axes' data coordinates are pixels, with corners at whole numbers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from skerry._arguments import axis_names
from skerry._geometry import windowing
from skerry._geometry.lengths import unit_symbol
from skerry._geometry.placement import Placement, Placements, signs
from skerry._geometry.scale import has_scale
from skerry._geometry.units import METRES
from skerry._masks.context import placements_or_none
from skerry._masks.source import PixelSource
from skerry._plots.figure import SECOND
from skerry._types import Samples, Shape, Window

_MOST_STRETCH = 8


class Numbering(NamedTuple):
    """How an axis is numbered: the edge of its first pixel, and the step to the next."""

    label: str
    start: float = 0
    step: float = 1
    in_pixels: bool = False


class Panel(NamedTuple):
    """Two axes of a mask, as a panel shows them."""

    down: int
    across: int
    shape: Shape
    numberings: tuple[Numbering, Numbering]
    stretch: float = 1
    """A pixel's true height over its width."""
    upwards: bool = False
    """The first row is at the bottom, so that north is at the top."""

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def hidden(self) -> int:
        """The axis of a volume that is looked along."""
        return 3 - self.down - self.across

    @property
    def title(self) -> str:
        return f"Through all {name_of(self.hidden, 3)}s"

    def of(self, pixel: Sequence[Any] | Samples) -> tuple[Any, Any]:
        return pixel[self.down], pixel[self.across]

    def box(self, window: Sequence[Any]) -> tuple[Any, ...]:
        return *self.of(window), *self.of(window[self.ndim :])

    def aspect(self, window: Window) -> float:
        """A window's height over its width, as it is drawn. A very thin one is widened."""
        top, _, bottom, _ = box = self.box(window)
        rows, cols = (max(side, 1) for side in windowing.size(box))
        stretch, numbering = self.stretch, self.numberings[0]
        if numbering.label == "latitude" and abs(numbering.step) * rows < 45:
            middle = numbering.start + numbering.step * (top + bottom) / 2
            stretch /= max(math.cos(math.radians(middle)), 0.2)
        return min(max(stretch * rows / cols, 1 / _MOST_STRETCH), _MOST_STRETCH)


def views(mask: PixelSource) -> list[Panel]:
    """The one view of an image or the three of a volume."""
    ndim, known = len(mask.shape), placements_or_none(mask)
    numberings, steps = _numberings(known, ndim), (1.0,) * ndim
    if (scan := known.space or known.paper) and len(scan.steps) == ndim and all(scan.steps):
        steps = scan.steps
    found = [
        Panel(
            down,
            across,
            mask.shape,
            (numberings[down], numberings[across]),
            steps[down] / steps[across],
        )
        for down, across in ([(0, 1)] if ndim == 2 else [(1, 2), (0, 2), (0, 1)])
    ]
    if known.map and _is_upright(known.map):
        east, _, _, _, north, _ = known.map.transform
        found[0] = found[0]._replace(stretch=abs(north / east), upwards=north > 0)
    return found


def _is_upright(georef: Placement) -> bool:
    east, skew, _, tilt, north, _ = georef.transform
    return bool((georef.system or georef.geographic) and east and north and not (skew or tilt))


def _numberings(known: Placements, ndim: int) -> list[Numbering]:
    numberings = [Numbering(name_of(axis, ndim), in_pixels=True) for axis in range(ndim)]
    georef, scan, paper = known
    if georef and _is_upright(georef):
        east, _, x, _, north, y = georef.transform
        names = ("latitude", "longitude") if georef.geographic else ("map y", "map x")
        numberings[-2:] = Numbering(names[0], y, north), Numbering(names[1], x, east)
    elif scan and scan.unit in METRES and len(scan.vectors) == ndim and all(scan.steps):
        numberings = [_scan_numbering(scan, axis) for axis in range(ndim)]
    elif paper and ndim == 2 and has_scale((1, 1), Placements(paper=paper)):
        numberings = [Numbering("mm", 0, 25.4 * step) for step in paper.steps]
    return numberings


def _scan_numbering(scan: Placement, axis: int) -> Numbering:
    """The scan's own x, y or z if the axis runs along that, or else the distance along it."""
    vector, step = scan.vectors[axis], scan.steps[axis]
    unit = unit_symbol(str(scan.unit))
    along = max(range(3), key=lambda index: abs(vector[index]))
    if abs(vector[along]) < step * (1 - 1e-8):
        return Numbering(f"along the {name_of(axis, len(scan.vectors))}s ({unit})", 0, step)
    sign, centre = signs(scan.system)[along], scan.origin[along] if scan.origin else 0
    start = centre - vector[along] / 2
    return Numbering(f"{'xyz'[along]} ({unit})", sign * start, sign * vector[along])


def name_of(axis: int, ndim: int) -> str:
    return axis_names(ndim)[axis].replace("col", "column")


def frame(axes: Any, view: Panel, window: Window, title: str, ticks: int = 4) -> None:
    """Set the axes to a view of a window. Where that runs on past a seam, a line marks it."""
    box, aspect = view.box(window), view.aspect(window)
    (top, left), (rows, cols) = box[:2], (max(side, 1) for side in windowing.size(box))
    axes.set_title(title, pad=12, parse_math=False)  # Clear of a ring round the first row.
    axes.set_box_aspect(aspect)
    sides = (
        (axes.yaxis, axes.axhline, top, top + rows, aspect < 1 / 3),
        (axes.xaxis, axes.axvline, left, left + cols, aspect > 2),
    )
    for (axis, line, start, stop, is_short), numbering, side in zip(
        sides, view.numberings, view.of(view.shape), strict=True
    ):
        _number(axis, numbering, (start, stop), max(side, 1), 2 if is_short else ticks)
        if side and (start < 0 or stop > side):
            line(0 if start < 0 else side, color=SECOND, linestyle="--", linewidth=1)
    axes.set(xlim=(left, left + cols), ylim=sorted((top, top + rows), reverse=not view.upwards))


def _number(axis: Any, numbering: Numbering, ends: tuple[int, int], side: int, most: int) -> None:
    """Put ticks at round numbers of a numbering. Past a seam, the numbers start again."""
    from matplotlib.ticker import MaxNLocator

    def numbers(start: int, stop: int) -> list[float]:
        return sorted(numbering.start + numbering.step * x for x in (start, stop))

    is_angle = numbering.label in ("latitude", "longitude")
    low, high = numbers(*ends)
    steps = [1, 3, 6, 9, 10] if is_angle and high - low > 90 else [1, 2, 5, 10]
    locator = MaxNLocator(most, integer=numbering.in_pixels, min_n_ticks=2, steps=steps)
    gap = float(abs((nice := locator.tick_values(low, high))[1] - nice[0]))
    digits, labels = max(0, -math.floor(math.log10(gap) + 1e-9)), []
    places: list[float] = []
    for first in range(ends[0] // side * side, ends[1], side):
        low, high = numbers(max(ends[0] - first, 0), min(ends[1] - first, side))
        for count in range(math.ceil(low / gap - 1e-9), math.floor(high / gap + 1e-9) + 1):
            place = first + (count * gap - numbering.start) / numbering.step
            if all(abs(place - other) * abs(numbering.step) > 0.7 * gap for other in places):
                places.append(place)
                labels.append(f"{count * gap:,.{digits}f}".replace("-", "−") + "°" * is_angle)
    is_long = axis.axis_name == "y" and max(map(len, labels), default=0) > 6
    axis.set_ticks(places, labels, **({"rotation": 90, "va": "center"} if is_long else {}))
    axis.set_label_text(numbering.label)
