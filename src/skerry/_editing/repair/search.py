"""The search for a cheap tree of bridges: a prize-collecting Steiner tree, by local moves."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from skerry._distances.trees import OTHER, SITE, SITES
from skerry._editing.repair.moves import MoveFinder, Moves
from skerry._editing.repair.sites import SiteIndex, Tree, site_flags
from skerry._kernels import trees
from skerry._types import Bools, Ints

_ROUNDS = 8
_LEAST_GAIN = 0.003  # A round that saves a smaller share is the last.
_RESTARTS, _RESTARTED_BOXES = 12, 2**15  # The longer the outlines, the fewer the restarts.
_PERTURBED_SHARE = 0.4
_SPECK = 3  # A bridge from a speck costs over this many times its area.
_SPECK_ROUNDS = 2


class Search:
    """Each step of a bridge is taken to cost `step_cost` pixels. One mask gives one result."""

    def __init__(
        self,
        index: SiteIndex,
        contacts: Ints,
        *,
        step_cost: int,
        removing: bool,
        on_step: Callable[[], None],
    ) -> None:
        self._index, self._contacts, self._areas = index, contacts, index.islands.areas
        self._step_cost, self._removing, self._on_step = step_cost, removing, on_step
        self._rng = np.random.default_rng(0)
        self._restarts = min(_RESTARTS, _RESTARTED_BOXES // len(index.islands.outline))
        self.thorough = self._restarts > 0

    def run(self, start: Tree) -> Tree:
        """Descend to a local optimum, and try again from changed copies of the best so far."""
        best = self._descend(start)
        changes = [self._without_specks] * (_SPECK_ROUNDS if self._removing else 0)
        for change in changes + [self._perturbed] * self._restarts:
            if (changed := change(*best)) is not None:
                best = min(self._descend(changed), best, key=lambda found: self.cost(found[0]))
        return best[0]

    def cost(self, tree: Tree) -> int:
        steps = int(tree.gaps.sum()) + len(tree.junctions)
        return self._step_cost * steps + int(self._areas[~tree.kept].sum())

    def _descend(self, tree: Tree) -> tuple[Tree, Moves]:
        """A tree that moves no longer improve, and the moves that were last proposed."""
        tree = self.pruned(tree)
        for _ in range(_ROUNDS):
            finder = MoveFinder(self._index, tree, step_cost=self._step_cost, rng=self._rng)
            moves = finder.propose(self._contacts, thorough=self.thorough)
            chosen, before = finder.choose(moves), self.cost(tree)
            self._on_step()
            if not len(chosen.worth):
                break
            moved = self._index.span(*chosen.applied(tree.kept, tree.junctions), near=tree)
            tree = min(self.pruned(moved), tree, key=self.cost)
            self._on_step()
            if self.cost(tree) >= before * (1 - _LEAST_GAIN):
                break
        return tree, moves

    def pruned(self, tree: Tree) -> Tree:
        """Without the branches that cost more than they keep, and junctions of under three ways."""
        islands, keep = len(self._areas), site_flags(tree.kept, tree.junctions)
        if self._removing:
            costs = self._step_cost * tree.gaps
            keep = worth_keeping(tree, costs, self._areas, junction_cost=self._step_cost)
        staying = keep[tree.links[:, SITE]] & keep[tree.links[:, OTHER]]
        ways = np.bincount(tree.links[staying, SITES].ravel(), minlength=len(keep))
        keep[islands:] &= ways[islands:] > 2
        if np.count_nonzero(keep) > len(tree.links):
            return tree
        return self._index.span_part(tree, keep)

    def _perturbed(self, tree: Tree, moves: Moves) -> Tree:
        """With some of the moves and of the islands left out, and without some junctions."""

        def some(count: int) -> Bools:
            return self._rng.random(count) < _PERTURBED_SHARE

        kept, staying = tree.kept | some(len(tree.kept)), tree.junctions[~some(len(tree.junctions))]
        kept, junctions = moves.pick(some(len(moves.worth))).applied(kept, staying)
        return self._index.span(kept, self._rng.permutation(np.unique(junctions)))

    def _without_specks(self, tree: Tree, _: Moves) -> Tree | None:
        """Without the specks between long bridges, which can lead them on a detour."""
        longest = np.zeros_like(tree.above)
        for end in SITE, OTHER:
            np.maximum.at(longest, tree.links[:, end], self._step_cost * tree.gaps)
        specks = _SPECK * self._areas < longest[: len(self._areas)]
        specks[np.argmax(tree.kept)] = False
        if not specks.any():
            return None
        return self._index.span_part(tree, site_flags(tree.kept & ~specks, tree.junctions))


def worth_keeping(tree: Tree, costs: Ints, areas: Ints, *, junction_cost: int) -> Bools:
    """The sites of the subtree whose islands most exceed the `costs` of its links."""
    prizes = np.concatenate((areas * tree.kept, np.full(len(tree.junctions), -junction_cost)))
    return trees.best_subtree(tree.links[:, SITE], tree.links[:, OTHER], costs, prizes)
