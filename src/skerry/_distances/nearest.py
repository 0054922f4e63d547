"""Gaps of any length: from each component to its nearest, or to the largest of its class.

No margin bounds these searches, so they hold the outlines of the whole mask.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing
from functools import partial

import numpy as np

from skerry._distances import limits
from skerry._distances.gaps import gap_table
from skerry._distances.outlines import BOX_SITE, strip_runs
from skerry._distances.trees import (
    DISTANCE,
    LINK_COLUMNS,
    OTHER,
    PIXELS,
    SITE,
    Gauge,
    class_ranks,
    forest_of,
    gauge_of,
)
from skerry._distances.within import first_pass_allowance
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.metric import Metric
from skerry._kernels import nearby
from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Labelling, Part, resolve
from skerry._scanning.runner import Runner
from skerry._scanning.table import AREA, Columns, everything
from skerry._types import Ints, Samples

_FAR = 2**63 - 2
_BYTES_A_BOX, _MOST_BOXES = 200, 2**30


def nearest_gaps(mask: PixelSource, labelling: Labelling, gauge: Gauge, runner: Runner) -> Samples:
    """In order of label, each component's gap to the nearest other of its class, or infinity."""
    lengths = np.full(labelling.components, np.inf)
    if labelling.components > 1:
        boxes, values = _outlines(mask, labelling, gauge, runner, None)
        forest = forest_of(boxes, class_ranks(values)[boxes[:, BOX_SITE]])
        links = _links(forest.nodes, forest.each_alone(), labelling.components, gauge)
        lengths[links[:, SITE]] = gauge.lengths(links[:, PIXELS])
    return lengths


def gaps_to_largest(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    metric: Metric,
    labelling: Labelling | None = None,
) -> Samples:
    """A table as that of `gaps`, from each stray (`_a`) to the largest of its class (`_b`).

    Of equal components the first is the largest. A `labelling` spares the first pass, if its table
    has every component, and is numbered.
    """
    gauge, columns = gauge_of(metric, adjacency), Columns(adjacency, numbered=True)
    if labelling is None:
        hold = first_pass_allowance()
        labelling = resolve(mask, adjacency, runner, everything, columns=columns, hold=hold)
    table = labelling.table[np.argsort(labelling.table[:, columns.number])]
    values = np.zeros(len(table), np.int64) if columns.value is None else table[:, columns.value]
    ranks, by_area = class_ranks(values), np.argsort(-table[:, AREA], kind="stable")
    _, firsts, counts = np.unique(ranks[by_area], return_index=True, return_counts=True)
    links = np.zeros((0, LINK_COLUMNS), np.int64)
    if (counts > 1).any():
        sets = 2 * ranks
        sets[by_area[firsts]] += 1
        boxes, _ = _outlines(mask, labelling, gauge, runner, values[by_area[firsts[counts > 1]]])
        forest = forest_of(boxes, sets[boxes[:, BOX_SITE]])
        links = _links(forest.nodes, forest.twins(), len(table), gauge)
    gaps = np.column_stack((links, values[links[:, SITE]]))
    gaps[:, [SITE, OTHER]] += 1
    return gap_table(gaps, gauge, mask.class_dtype)


def _links(nodes: Samples, roots: Ints, sites: int, gauge: Gauge) -> Ints:
    """The shortest link of each site that has one."""
    links = np.full((sites, LINK_COLUMNS), _FAR)
    nearby.link_groups(nodes, roots, np.arange(sites), gauge.grid(), 0, links)
    return links.compress(links[:, DISTANCE] < _FAR, axis=0)


def _outlines(
    mask: PixelSource, labelling: Labelling, gauge: Gauge, runner: Runner, classes: Ints | None
) -> tuple[Samples, Ints]:
    """The boxes of some classes or of all, whose sites are labels less 1, and each site's class."""
    found, values, count = [], np.zeros(labelling.components, np.int64), 0
    most = min(limits.memory_bytes() // _BYTES_A_BOX, _MOST_BOXES)
    task = partial(_strip_outlines, gauge, classes)
    with closing(labelling.revisit(mask, runner, task, "Measuring")) as strips:
        for boxes, labels, own in strips:
            if max(count := count + len(boxes), labelling.components) > most:
                raise ArgumentError(
                    f"the outlines have more than {most:,} runs, which memory does not hold for "
                    "gaps of any length; sieve out the specks first, or use gaps with a limit"
                )
            found.append(boxes)
            values[labels - 1] = own
    return np.concatenate(found), values


def _strip_outlines(
    gauge: Gauge, classes: Ints | None, parts: Iterable[Part]
) -> tuple[Samples, Ints, Ints]:
    runs = strip_runs(parts)
    if classes is not None:
        wanted = np.isin(runs.values, classes).take(runs.spans[:, 3])
        runs = runs._replace(spans=runs.spans.compress(wanted, axis=0))
    boxes = gauge.boxes(runs)
    boxes[:, BOX_SITE] = runs.labels[boxes[:, BOX_SITE]] - 1
    return boxes, runs.labels, runs.values
