"""`Within`: a limit on gaps, and the pass that searches a mask for them a strip at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from skerry._distances.outlines import SiteRuns, joined_runs
from skerry._distances.trees import Gauge, gauge_of
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import GivenLength, parse_length
from skerry._geometry.metric import metric_of
from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Allowance
from skerry._types import Window
from skerry._words import Detail

T = TypeVar("T")

_HELD_BYTES = 2**25


class Within(NamedTuple):
    """The argument `within`, for one mask. Make one with `parse_within`."""

    given: GivenLength
    gauge: Gauge

    @property
    def length(self) -> float:
        """The longest gap that counts, in the metric's unit, with room for rounding."""
        return self.gauge.metric.at_most(self.given)

    @property
    def limit(self) -> int:
        return self.gauge.limit(self.length)

    @property
    def layers(self) -> int:
        """How many layers apart the ends of a gap may be."""
        return self.gauge.layers(self.length)

    def fields(self) -> dict[str, Any]:
        """The limit, for JSON."""
        return {"within": self.gauge.metric.of(self.given), "unit": self.gauge.metric.unit}

    def details(self) -> list[Detail]:
        """The line of an answer whose components are groups."""
        return [("within", f"{self.given}: components that such gaps link count as one")]

    def rim(self, runs: SiteRuns, window: Window) -> SiteRuns:
        """Those of a strip's runs that a gap to another strip may end in."""
        shape, layers = self.gauge.metric.shape, self.layers
        start, stop = window[0], window[len(shape)]
        if stop - start <= 2 * layers:
            return runs
        ends = (start, start + layers), (stop - layers, stop)
        return joined_runs([runs.layers(*end, shape) for end in ends])


def parse_within(
    within: object, mask: PixelSource, adjacency: Adjacency, unit: object = None
) -> Within:
    given = parse_length("within", within)
    return Within(given, gauge_of(metric_of(mask, unit, given), adjacency))


def optional_within(
    within: object, mask: PixelSource, adjacency: Adjacency, unit: object = None
) -> Within | None:
    return None if within is None else parse_within(within, mask, adjacency, unit)


def first_pass_allowance() -> Allowance:
    """The memory in which a labelling may hold runs for the search."""
    return Allowance(_HELD_BYTES)


def across_strips(
    within: Within,
    strips: Iterable[tuple[Window, T, SiteRuns]],
    search: Callable[[SiteRuns, int], T],
) -> Iterator[T]:
    """What each strip found, and what `search` finds between its rim and the earlier strips.

    `search` is given runs, and the line across which to look. Only a margin of runs is held.
    """
    shape, layers = within.gauge.metric.shape, within.layers
    wraps, held = within.gauge.adjacency.periodic[0], SiteRuns()
    for window, found, rim in strips:
        yield found
        start, stop = window[0], window[len(shape)]
        near = rim if wraps and stop > shape[0] - layers else rim.layers(0, start + layers, shape)
        if len(held.spans) and len(near.spans):
            yield search(joined_runs([held, near]), start * math.prod(shape[1:-1]))
        both, cut = joined_runs([held, rim]), max(stop - layers, 0)
        first = both.layers(0, min(layers, cut) * wraps, shape)
        held = joined_runs([first, both.layers(cut, stop, shape)])
