"""The widest route between two places, by bisection on whether their wide pixels are joined."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skerry._distances.shortest import shortest_route
from skerry._distances.wide_pixels import WidePixels
from skerry._distances.widths import EQUAL, Widths
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._scanning.joined import joins
from skerry._scanning.limits import require_scannable
from skerry._scanning.places import Face, PixelOrFace
from skerry._scanning.runner import Runner
from skerry._types import Ints, Pixel, Samples


class MeasuredRoute(NamedTuple):
    pixels: Ints
    widths: Samples
    """Exact at the least. It is infinite at a pixel that does not count."""


class Climb(NamedTuple):
    pixels: list[Pixel]
    """From an end to the middle of its channel."""
    width: float


def widest_route(
    widths: Widths, ends: Sequence[PixelOrFace], value: int | None, runner: Runner
) -> MeasuredRoute | None:
    """The shortest of the routes whose least width is greatest. `value` is the pixels' class."""
    climbs = [None if isinstance(end, Face) else climb(widths, end) for end in ends]
    tops = [end if way is None else way.pixels[-1] for end, way in zip(ends, climbs, strict=True)]
    if not any(climbs):
        require_scannable(widths.mask)
        widths.hold(runner)
    levels = _Levels(widths, tops, runner)
    if not levels.bracket(min([widths.most, *(way.width for way in climbs if way)]), any(climbs)):
        return None
    climbed = np.array([x for way in climbs if way for x in way.pixels], np.int64)
    slack = min(widths.metric.steps) / 4
    while True:
        levels.bisect(slack := slack / 2)
        floor = levels.joined * (1 - EQUAL)
        wide = levels.wide or WidePixels(widths, floor)
        allowed = climbed if any(climbs) else None
        pixels = shortest_route(
            wide, ends, widths.adjacency, widths.metric, value=value, allowed=allowed
        )
        assert pixels is not None
        found = widths.down_to_least(pixels, floor)
        if (found < floor).all() and len(pixels) > 1:  # The climbs touch, so go by their tops.
            pixels = _by_tops(wide, tops, climbs, widths, value)
            found = widths.down_to_least(pixels, floor)
        if (found >= floor).any():
            found[found < floor] = math.inf
        # A shortest route among more pixels is the shortest among any fewer that still hold it.
        if not levels.exceeds(max(float(found.min()), levels.joined)):
            return MeasuredRoute(pixels, found)


def _by_tops(
    wide: WidePixels,
    tops: Sequence[PixelOrFace],
    climbs: Sequence[Climb | None],
    widths: Widths,
    value: int | None,
) -> Ints:
    middle = shortest_route(wide, tops, widths.adjacency, widths.metric, value=value)
    assert middle is not None
    up, down = (way.pixels[:-1] if way else [] for way in climbs)
    return np.array([*up, *middle, *down[::-1]], np.int64)


class _Levels:
    """What is known of the greatest width at which some places are joined."""

    def __init__(self, widths: Widths, places: list[PixelOrFace], runner: Runner) -> None:
        self._widths, self._places, self._runner = widths, places, runner
        self.joined, self._apart = 0.0, math.inf
        self.wide: WidePixels | None = None
        """The pixels that are as wide as `joined`, once such have been tried."""
        self._tried: dict[float, bool] = {}

    def bracket(self, most: float, is_likely: bool) -> bool:
        """Find a width that joins the places, if any does, and one that does not.

        No width above `most` counts. If it `is_likely` to be the answer, it is tried early.
        """
        widths, step = self._widths, min(self._widths.metric.steps)
        self._apart = most * (1 + 2 * EQUAL)
        if widths.held is None:
            if not joins(widths.mask, self._places, widths.adjacency, self._runner).joined:
                return False
            self.joined = self._thinnest()
        width = 4 * step
        while width < most and self._try(width):
            width *= 2
        if width >= most and (is_likely or self.joined):
            self._try(most)
        return bool(self.joined) or self._try(width / 2) or self._try(self._thinnest())

    def bisect(self, slack: float) -> None:
        while self._apart - self.joined > max(slack, self.joined * 8 * EQUAL):
            self._try((self.joined + self._apart) / 2)

    def exceeds(self, width: float) -> bool:
        """Whether the places are joined at a greater width."""
        above = width * (1 + 4 * EQUAL)
        return above < self._apart and self._try(above)

    def _thinnest(self) -> float:
        """No foreground pixel is narrower."""
        metric = self._widths.metric
        if not metric.graticule:
            return min(metric.steps)
        rows = np.arange(metric.shape[0])
        return float(metric.steps_at(np.column_stack((rows, rows))).min())

    def _try(self, width: float) -> bool:
        key, steps = width, self._widths.metric.steps
        if len(set(steps)) == 1 and not self._widths.metric.graticule:
            key = math.ceil((width * (1 - EQUAL) / steps[0]) ** 2)  # Squared widths are whole.
        if key not in self._tried:
            wide = WidePixels(self._widths, width * (1 - EQUAL), keep=True)
            found = joins(wide, self._places, self._widths.adjacency, wide.runner(self._runner))
            self._tried[key] = found.joined
            if found.joined and width >= self.joined:
                self.wide = wide
        if self._tried[key]:
            self.joined = max(self.joined, width)
        else:
            self._apart = min(self._apart, width)
        return self._tried[key]


def climb(widths: Widths, start: Pixel) -> Climb:
    """Go to the widest neighbour while the width grows, but no farther than that width."""
    mask, adjacency, metric = widths.mask, widths.adjacency, widths.metric
    steps = Adjacency(3 ** len(start) - 1).steps
    width = min(float(widths.down_to_least(np.array([start]))[0]), widths.most)
    pixels, value = [start], mask.query_classes(*np.array([start]).T.copy())[1][0]
    while width < widths.most:
        near = pixels[-1] + steps
        near = np.where(adjacency.periodic, near % mask.shape, near)
        is_own = np.asarray(((near >= 0) & (near < mask.shape)).all(axis=1))
        if not is_own.any():
            break
        shown, values = mask.query_classes(*near[is_own].T.copy())
        is_own[is_own] = shown & (values == value)
        if not is_own.any():
            break
        most = min(width + 4 * max(metric.steps), widths.most)
        widths.around(windowing.at(pixels[-1], (1,) * len(start)), most, keep=True)
        own = dict(zip(map(tuple, steps[is_own].tolist()), near[is_own].tolist(), strict=True))
        found = dict(zip(own, widths.at(near[is_own], most).tolist(), strict=True))
        ways = {step: way for step in own if (way := _way(step, own, adjacency.reach))}
        best = max(ways, key=found.__getitem__, default=None)
        if best is None or found[best] <= width * (1 + EQUAL):
            break
        if metric.distance(start, own[best], adjacency.periodic) > found[best]:
            break
        pixels += [tuple(own[step]) for step in ways[best]]
        width = found[best]
    return Climb(pixels, width)


def _way(step: Pixel, own: dict[Pixel, list[int]], reach: int) -> list[Pixel]:
    """A step, or an axis at a time if it is no step of the connectivity, through `own` steps."""
    axes = [axis for axis, move in enumerate(step) if move]
    if len(axes) <= reach:
        return [step]
    for order in itertools.permutations(axes):
        way = [
            tuple(move * (axis in order[:count]) for axis, move in enumerate(step))
            for count in range(1, len(axes) + 1)
        ]
        if all(part in own for part in way):
            return way
    return []
