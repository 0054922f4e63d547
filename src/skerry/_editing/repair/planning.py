"""Choosing the changes that make the islands one, and bounding how few would do."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from skerry._distances.steps import BrushSizes
from skerry._editing.repair import bounds
from skerry._editing.repair.bridges import Changes, draw
from skerry._editing.repair.brush import Brush
from skerry._editing.repair.contacts import find_contacts
from skerry._editing.repair.detours import Rerouted, rerouted
from skerry._editing.repair.islands import Islands, outlined
from skerry._editing.repair.progress import TOTAL, PlanningProgress
from skerry._editing.repair.search import Search, worth_keeping
from skerry._editing.repair.sites import SiteIndex, Tree
from skerry._masks.source import PixelSource
from skerry._progress import Meter
from skerry._scanning.runner import Runner

_LEAST_THREADED = 2**10  # Boxes of outline.


def plan_changes(
    islands: Islands,
    runner: Runner,
    *,
    removing: bool,
    widths: BrushSizes,
    writable: PixelSource | None = None,
) -> tuple[Rerouted, int]:
    """The changes, and a lower bound on the number that any allowed repair makes."""
    if len(islands.areas) < 2:
        changes = largest_alone(islands)
        return Rerouted(changes), changes.cost
    with Meter(runner.progress, "Planning", TOTAL) as meter:
        progress = PlanningProgress(meter)
        islands = outlined(islands)
        planner = _Planner(islands, runner, widths=widths, on_step=progress.step)
        bound = partial(
            bounds.lower_bound,
            islands,
            planner.spanning,
            removing=removing,
            report=progress.bound_reached,
        )
        search = partial(planner.plan, removing=removing, writable=writable)
        serial = runner.workers == 1 or len(islands.outline) < _LEAST_THREADED
        return progress.run(search, bound, serial=serial)


class _Planner:
    def __init__(
        self, islands: Islands, runner: Runner, *, widths: BrushSizes, on_step: Callable[[], None]
    ) -> None:
        self._islands, self._brush, self._on_step = islands, Brush(islands, *widths), on_step
        on_step()
        self._index = SiteIndex(islands, runner)
        on_step()
        self.spanning = self._index.span(np.ones(len(islands.areas), np.bool_))
        on_step()
        self._contacts = find_contacts(islands)
        self._bridged: Tree | None = None
        on_step()

    def plan(self, *, removing: bool, writable: PixelSource | None) -> Rerouted:
        changes = self.bridge_or_remove() if removing else self.bridge_all()
        if writable is None:
            return Rerouted(changes)
        found = rerouted(changes, writable, self._brush, removing=removing)
        if not removing or found.changes is changes:
            return found
        others = rerouted(self.bridge_all(), writable, self._brush, removing=False)
        plans = found, others, Rerouted(largest_alone(self._islands))
        return min(plans, key=lambda plan: plan.changes.cost)

    def bridge_all(self) -> Changes:
        return self._draw(self._tree_of_all())

    def bridge_or_remove(self) -> Changes:
        search = self._search(removing=True)
        bound = bounds.bridging_bound(self.spanning, ndim=len(self._islands.shape))
        # The tree of all the islands is the better start, but a slow one where most are to go.
        start = search.pruned(self.spanning)
        if search.thorough or bound < search.cost(start):
            start = self._tree_of_all()
        # The search goes by estimates, so what either kind of change would do alone is counted too.
        best = min(*self._drawings(search.run(start)), largest_alone(self._islands), key=_cost)
        return best if best.cost <= bound else min(best, self.bridge_all(), key=_cost)

    def _tree_of_all(self) -> Tree:
        if self._bridged is None:
            start = self.spanning
            if len(junctions := self._contacts.junctions(len(start.kept))):
                start = self._index.span(start.kept, junctions, near=start)
            self._bridged = self._search(removing=False).run(start)
        return self._bridged

    def _search(self, *, removing: bool) -> Search:
        return Search(
            self._index,
            self._contacts.pixels,
            step_cost=self._brush.cross_section,
            removing=removing,
            on_step=self._on_step,
        )

    def _draw(self, tree: Tree) -> Changes:
        """An island that could hold the brush is not left hanging by a chance touch."""
        while True:
            changes = draw(self._brush, tree)
            self._on_step()
            touched = changes.kept & ~tree.kept & (self._islands.areas >= self._brush.area)
            if self._brush.area == 1 or not touched.any():
                return changes
            tree = self._index.span(tree.kept | touched, tree.junctions, near=tree)

    def _drawings(self, tree: Tree) -> Iterator[Changes]:
        """The tree, and the tree without the branches that prove too costly at their full width."""
        yield (changes := self._draw(tree))
        if self._brush.area > 1:
            costs = np.bincount(changes.links, minlength=len(tree.links))
            keep = worth_keeping(tree, costs, self._islands.areas, junction_cost=0)
            yield self._draw(self._index.span_part(tree, keep))


def largest_alone(islands: Islands) -> Changes:
    return Changes(islands, islands.largest)


def _cost(changes: Changes) -> int:
    return changes.cost
