"""`repair`: the mask made connected, with few changed pixels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skerry import _arguments
from skerry._distances.steps import brush_sizes
from skerry._editing.criteria import Criteria
from skerry._editing.repair.bridges import Changes
from skerry._editing.repair.islands import read_islands, require_plannable
from skerry._editing.repair.planning import largest_alone, plan_changes
from skerry._editing.repair.result import Repair
from skerry._editing.rims import with_background
from skerry._editing.sieve import sieve_with_counts
from skerry._errors import ArgumentError, warn
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import GivenLength, parse_length
from skerry._geometry.metric import metric_of
from skerry._masks.source import PixelSource
from skerry._scanning.edits import Canvas, Edits
from skerry._scanning.labelling import Allowance, resolve
from skerry._scanning.runner import Runner
from skerry._words import element, indices, plural

ALLOW = ("both", "add", "remove")

_HELD_BYTES = 2**26  # Of runs from the first pass, which need not be read again.


class BridgeWidths(NamedTuple):
    """The arguments of `repair` that say how wide things must be."""

    width: GivenLength
    min_width: GivenLength | None
    bounded: bool

    @staticmethod
    def parse(width: object, min_width: object, bounded: object) -> BridgeWidths:
        least = None if min_width is None else parse_length("min_width", min_width, positive=True)
        if (bounded := _arguments.flag("bounded", bounded)) and least is None:
            raise ArgumentError(
                "bounded (--bounded) is about necks, so give min_width (--min-width)"
            )
        return BridgeWidths(parse_length("width", width, positive=True), least, bounded)


class Repaired(NamedTuple):
    repair: Repair
    components: int
    """Before the repair."""
    kept: int
    changes: Changes | None = None


def repair_mask(
    mask: PixelSource,
    output: Canvas,
    adjacency: Adjacency,
    runner: Runner,
    *,
    allow: str = "both",
    widths: BridgeWidths,
    with_changes: bool = False,
) -> Repaired:
    """Write the repaired mask.

    Unless `with_changes`, a repair that can have no bridges holds no runs, and gives no `changes`.
    """
    allow, (width, min_width, bounded) = _arguments.choice("allow", allow, ALLOW), widths
    if allow == "remove":
        if min_width:
            raise ArgumentError(
                "min_width (--min-width) thickens necks, but allow (--allow) is 'remove', which "
                "adds nothing; leave out either"
            )
        changes = None
        if with_changes:
            labelling = resolve(mask, adjacency, runner, hold=Allowance(_HELD_BYTES))
            changes = largest_alone(read_islands(mask, labelling, adjacency, runner))
        sieved = sieve_with_counts(mask, output, adjacency, runner, Criteria(keep_largest=1))
        result = Repair(sieved.image, 0, sieved.removed_pixels, sieved.removed_pixels, 0)
        return Repaired(result, sieved.components, sieved.kept, changes)
    _require_bridgeable(adjacency)
    require_plannable(mask.shape)
    brush, metric = brush_sizes(mask, width, min_width), metric_of(mask, None, min_width)
    labelling = resolve(mask, adjacency, runner, hold=Allowance(_HELD_BYTES))
    count = labelling.components
    if count < 2 and not (with_changes or min_width):
        result = Repair(output.write([], runner).image, 0, 0, 0, 0)
        return Repaired(result, count, count)
    islands = read_islands(mask, labelling, adjacency, runner)
    del labelling
    (changes, stranded, narrow), bound = plan_changes(
        islands, runner, removing=allow == "both", widths=brush, writable=output.writable
    )
    if stranded is not None and allow == "add":
        pixel = tuple(map(int, np.unravel_index(stranded, mask.shape)))
        raise ArgumentError(
            f"no bridge was found from the island at {indices(pixel)}, as over (--over) spares "
            'what lies round it; let over pick more, or let it be removed (allow="both")'
        )
    if narrow:
        warn(
            f"over (--over) leaves no room for the full width of {plural(narrow, 'bridge')}, "
            f"drawn one {element(mask.shape)} wide instead"
        )
    if min_width and count:
        from skerry._editing.repair.necks import thickened

        changes = thickened(
            changes, runner, metric, min_width, writable=output.writable, bounded=bounded
        )
    removed = with_background(mask, output, changes.removed_spans(), changes.removed_owners())
    image, on_nodata = output.write([Edits(mask.shape[0], removed, changes.additions())], runner)
    result = Repair(image, len(changes.added), changes.removed, bound, on_nodata)
    return Repaired(result, count, int(np.count_nonzero(changes.kept)), changes)


def _require_bridgeable(adjacency: Adjacency) -> None:
    remedy = 'with --allow remove (allow="remove")'
    if adjacency.classes:
        raise ArgumentError(
            "repair cannot add bridges with classes, as a bridge for one class could cut another; "
            "close the short gaps of every class with close_gaps (skerry close-gaps), keep the "
            f"largest component of each class {remedy}, or repair one class at a time, as with "
            "--foreground 3 --over 0"
        )
    if adjacency.wrap:
        raise ArgumentError(
            "repair cannot add bridges with wrap, as it does not plan them across the edges; "
            "close the short gaps with close_gaps (skerry close-gaps), keep the largest component "
            f"{remedy}, or repair without wrap"
        )
