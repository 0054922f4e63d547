"""The pairs of components whose gap is within a limit, and the table that users get of gaps."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skerry._arguments import axis_names
from skerry._distances import limits
from skerry._distances.outlines import SiteRuns, strip_runs
from skerry._distances.trees import DISTANCE, OTHER, OTHER_PIXEL, PIXEL, PIXELS, SITE, SITES, Gauge
from skerry._distances.within import Within, across_strips, first_pass_allowance
from skerry._kernels.pairs import ShortestLinks
from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Labelling, Part, resolve
from skerry._scanning.runner import Runner
from skerry._scanning.table import Columns, everything
from skerry._types import Ints, Samples, Window

VALUE = 5
"""A *gap* is a link whose sites are labels, and which has their class in this further column."""
NO_GAPS = np.zeros((0, 6), np.int64)

_LEAST_MERGED = 2**18  # Gaps. Two components that run side by side have one in every strip.


class Gaps(NamedTuple):
    table: Samples
    components: int
    pixels: int


def find_gaps(mask: PixelSource, within: Within, runner: Runner) -> Gaps:
    """The shortest gap of each pair of components."""
    most = limits.most_gaps()
    labelling, search = labelled(mask, within, runner, most), partial(_shortest, within, most)
    tasks = [partial(_in_strip, within, most, strip.window) for strip in labelling.strips]
    found, held, merged = [NO_GAPS], 0, 0
    with closing(labelling.revisit(mask, runner, tasks, "Measuring")) as strips:
        for gaps in across_strips(within, strips, search):
            found.append(gaps)
            if (held := held + len(gaps)) > min(max(2 * merged, _LEAST_MERGED), most + most // 8):
                found = [_merged(found)]
                limits.require_few(held := (merged := len(found[0])), within, most)
    table = gap_table(_merged(found), within.gauge, mask.class_dtype)
    return Gaps(table, labelling.components, labelling.pixels)


def labelled(mask: PixelSource, within: Within, runner: Runner, most: int) -> Labelling:
    """The first pass. It raises if the components are sure to have more than the `most` gaps."""
    columns, hold = Columns(adjacency := within.gauge.adjacency), first_pass_allowance()
    labelling = resolve(mask, adjacency, runner, everything, columns=columns, hold=hold)
    if labelling.components**2 // 2 > most:
        limits.require_few(limits.least_gaps(labelling.table, columns, within), within, most)
    return labelling._replace(table=columns.new())


def gap_table(gaps: Ints, gauge: Gauge, class_dtype: np.dtype[Any]) -> Samples:
    """Gaps as a structured array, shortest first, and then in order of labels and pixels."""
    lengths, shape = gauge.lengths(gaps[:, PIXELS]), gauge.metric.shape
    order = np.lexsort((gaps[:, PIXEL], gaps[:, OTHER], gaps[:, SITE], lengths))
    gaps = gaps.take(order, axis=0)
    fields = {"length": lengths[order], "label_a": gaps[:, SITE], "label_b": gaps[:, OTHER]}
    for end, column in ("a", PIXEL), ("b", OTHER_PIXEL):
        indices = zip(axis_names(len(shape)), np.unravel_index(gaps[:, column], shape), strict=True)
        fields |= {f"{axis}_{end}": index.astype(np.int64) for axis, index in indices}
    if gauge.adjacency.classes:
        fields["value"] = gaps[:, VALUE].view(class_dtype)
    table = np.empty(len(gaps), [(name, values.dtype) for name, values in fields.items()])
    for name, values in fields.items():
        table[name] = values
    return table


def gap_ends(table: Samples, end: str) -> Ints:
    """A row of indices for the end `"a"` or `"b"` of each gap in a table."""
    axes = axis_names(3 if "plane_a" in (table.dtype.names or ()) else 2)
    return np.column_stack([table[f"{axis}_{end}"] for axis in axes])


def _in_strip(
    within: Within, most: int, window: Window, parts: Iterable[Part]
) -> tuple[Window, Ints, SiteRuns]:
    runs = strip_runs(parts)
    return window, _shortest(within, most, runs), within.rim(runs, window)


def _shortest(within: Within, most: int, runs: SiteRuns, line: int | None = None) -> Ints:
    if len(runs.labels) < 2:
        return NO_GAPS
    search = ShortestLinks(within.gauge.grid(), within.limit, most)
    search.walk(*within.gauge.search_trees(runs, line))
    links = search.links()
    limits.require_few(len(links), within, most)
    gaps = np.column_stack((links, runs.values[links[:, SITE]]))
    gaps[:, SITE:VALUE:2] = runs.labels[links[:, SITES]]
    return gaps


def _merged(tables: list[Ints]) -> Ints:
    """The shortest gap of each pair of labels, and of equals the first."""
    gaps = np.concatenate(tables)
    gaps = gaps.take(np.lexsort((gaps[:, OTHER], gaps[:, SITE])), axis=0)
    first = np.ones(len(gaps) + 1, np.bool_)
    first[1:-1] = np.diff(gaps[:, [SITE, OTHER]], axis=0).any(axis=1)
    rivals = np.flatnonzero(~(first[:-1] & first[1:]))
    keys = gaps[rivals][:, [OTHER_PIXEL, PIXEL, DISTANCE, OTHER, SITE]].T
    gaps[rivals] = gaps[rivals[np.lexsort(keys)]]
    return gaps.compress(first[:-1], axis=0)
