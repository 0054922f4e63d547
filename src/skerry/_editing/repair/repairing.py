"""`repair`: the mask made connected, with few changed pixels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skerry import _arguments
from skerry._editing.criteria import Criteria
from skerry._editing.repair.bridges import Changes
from skerry._editing.repair.islands import read_islands, require_plannable
from skerry._editing.repair.planning import largest_alone, plan_changes
from skerry._editing.repair.result import Repair
from skerry._editing.sieve import sieve_with_counts
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.edits import Canvas, Edits
from skerry._scanning.labelling import Allowance, resolve
from skerry._scanning.runner import Runner

ALLOW = ("both", "add", "remove")

_HELD_BYTES = 2**26  # Of runs from the first pass, which need not be read again.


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
    width: int = 1,
    with_changes: bool = False,
) -> Repaired:
    """Write the repaired mask.

    Unless `with_changes`, a repair that can have no bridges holds no runs, and gives no `changes`.
    """
    allow, width = _arguments.choice("allow", allow, ALLOW), _arguments.integer("width", width)
    if allow == "remove":
        changes = None
        if with_changes:
            labelling = resolve(mask, adjacency, runner, hold=Allowance(_HELD_BYTES))
            changes = largest_alone(read_islands(mask, labelling, adjacency, runner))
        sieved = sieve_with_counts(mask, output, adjacency, runner, Criteria(keep_largest=1))
        result = Repair(sieved.image, 0, sieved.removed_pixels, sieved.removed_pixels, 0)
        return Repaired(result, sieved.components, sieved.kept, changes)
    _require_bridgeable(adjacency)
    require_plannable(mask.shape)
    labelling = resolve(mask, adjacency, runner, hold=Allowance(_HELD_BYTES))
    count = labelling.components
    if count < 2 and not with_changes:
        result = Repair(output.write([], runner).image, 0, 0, 0, 0)
        return Repaired(result, count, count)
    islands = read_islands(mask, labelling, adjacency, runner)
    del labelling
    changes, bound = plan_changes(islands, runner, removing=allow == "both", width=width)
    added = np.column_stack((changes.added_pixels(), *np.divmod(changes.sources, mask.shape[-1])))
    edits = Edits(mask.shape[0], changes.removed_spans(), added)
    image, on_nodata = output.write([edits], runner)
    result = Repair(image, len(added), changes.removed, bound, on_nodata)
    return Repaired(result, count, int(np.count_nonzero(changes.kept)), changes)


def _require_bridgeable(adjacency: Adjacency) -> None:
    remedy = 'with --allow remove (allow="remove")'
    if adjacency.classes:
        raise ArgumentError(
            "repair cannot add bridges with classes, as a bridge for one class could cut another; "
            f"keep the largest component of each class {remedy}, or repair one class at a time, "
            "as with --foreground 3"
        )
    if adjacency.wrap:
        raise ArgumentError(
            "repair cannot add bridges with wrap, as it does not plan them across the edges; "
            f"keep the largest component {remedy}, or repair without wrap"
        )
