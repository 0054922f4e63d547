"""`within=`: components that a chain of short gaps links, taken as one *group*.

Groups are numbered as components are, in order of first pixel. No pair of components is held.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from skerry._distances.outlines import SiteRuns, joined_runs, part_runs
from skerry._distances.within import Within, across_strips, first_pass_allowance
from skerry._geometry.adjacency import Adjacency
from skerry._kernels.linking import link_graph
from skerry._kernels.pairs import SiteGroups
from skerry._masks.source import PixelSource
from skerry._scanning.joined import Joined, Joining, joins
from skerry._scanning.labelling import Allowance, Labelling, Part, resolve
from skerry._scanning.narrow import RepeatedRows
from skerry._scanning.places import ends_of
from skerry._scanning.runner import Runner
from skerry._scanning.table import Columns, Keep, everything
from skerry._types import Bools, Ints, Window

_NO_PAIRS = np.zeros((2, 0), np.int64)


class Groups(NamedTuple):
    groups: int
    components: int
    pixels: int


class _Pieces(NamedTuple):
    """For each piece of a part: its component's label, and whether it has the first pixel."""

    labels: Ints
    first: Bools


def count_groups(mask: PixelSource, within: Within, runner: Runner) -> Groups:
    labelling = resolve(mask, within.gauge.adjacency, runner, hold=first_pass_allowance())
    return Groups(_link(mask, labelling, within, runner)[1], labelling.components, labelling.pixels)


def find_joined(
    mask: PixelSource,
    p: object,
    q: object,
    adjacency: Adjacency,
    runner: Runner,
    within: Within | None = None,
) -> Joined:
    """Whether one component, or with a limit one group, touches the places `p` and `q`."""
    places = ends_of(p, q, mask, adjacency)
    found = joins(mask, places, adjacency, runner)
    if within is None or found.joined or False in found[1:]:
        return found
    keep = Joining.of(places, adjacency)
    labelling = _resolve_groups(within, mask, adjacency, runner, keep, columns=keep.columns)
    return found._replace(joined=len(labelling.table) > 0)


def resolver(within: Within | None) -> Callable[..., Labelling]:
    """`resolve`, or with a limit a function like it that labels groups."""
    return resolve if within is None else partial(_resolve_groups, within)


def _resolve_groups(
    within: Within,
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    keep: Keep | None = None,
    *,
    columns: Columns | None = None,
    hold: Allowance | None = None,
) -> Labelling:
    columns = columns or Columns(adjacency)
    numbered, hold = columns._replace(numbered=True), hold or first_pass_allowance()
    labelling = resolve(mask, adjacency, runner, keep and everything, columns=numbered, hold=hold)
    pieces: list[_Pieces] = []
    groups, count = _link(mask, labelling, within, runner, pieces)
    table = columns.new()
    if keep is not None:
        table = labelling.table[np.argsort(labelling.table[:, numbered.number])]
        table = numbered.combine(table, groups, count)
        table[:, numbered.number] = np.arange(1, count + 1)
        table = table if columns.numbered else np.delete(table, numbered.number, axis=1)
    leading = np.diff(np.maximum.accumulate(groups), prepend=-1) > 0
    strips, parts = [], iter(pieces)
    for strip in labelling.strips:
        keys = []
        for key in strip.keys:  # The key now names every piece, as any may be in a wider group.
            labels, first = next(parts)
            own = groups[labels - 1]
            keys.append(
                key._replace(
                    open_labels=np.arange(len(own)),
                    open_first=first & leading[labels - 1],
                    open_numbers=own + 1,
                    open_table=RepeatedRows.of(table, own) if keep else RepeatedRows(table),
                )
            )
        strips.append(strip._replace(keys=keys))
    return Labelling(count, labelling.pixels, keep(table) if keep else table, strips)


def _link(
    mask: PixelSource,
    labelling: Labelling,
    within: Within,
    runner: Runner,
    pieces: list[_Pieces] | None = None,
) -> tuple[Ints, int]:
    """Each component's group, from 0, and their number. `pieces` gets an item for each part."""

    def noted(
        results: Iterable[tuple[Window, Ints, SiteRuns, list[_Pieces]]],
    ) -> Iterator[tuple[Window, Ints, SiteRuns]]:
        for window, pairs, rim, own in results:
            if pieces is not None:
                pieces.extend(own)
            yield window, pairs, rim

    tasks = [partial(_in_strip, within, strip.window) for strip in labelling.strips]
    with closing(labelling.revisit(mask, runner, tasks, "Linking")) as results:
        pairs = [_NO_PAIRS, *across_strips(within, noted(results), partial(_linked, within))]
    return link_graph(labelling.components, *(np.concatenate(pairs, axis=1) - 1))


def _in_strip(
    within: Within, window: Window, parts: Iterable[Part]
) -> tuple[Window, Ints, SiteRuns, list[_Pieces]]:
    found = [(part_runs(part), _Pieces(part.numbers, part.first())) for part in parts]
    runs = joined_runs([runs for runs, _ in found])
    return window, _linked(within, runs), within.rim(runs, window), [own for _, own in found]


def _linked(within: Within, runs: SiteRuns, line: int | None = None) -> Ints:
    """Two rows of labels, whose columns join all that is within reach."""
    if len(runs.labels) < 2:
        return _NO_PAIRS
    search = SiteGroups(within.gauge.grid(), within.limit, len(runs.labels))
    search.walk(*within.gauge.search_trees(runs, line))
    parents = search.parents()
    sites = np.flatnonzero(parents != np.arange(len(parents)))
    return runs.labels[np.array([sites, parents[sites]])]
