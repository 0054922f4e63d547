"""Junctions and islands that might make a tree cheaper, and choosing among them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skerry._distances.outlines import BOX_SITE
from skerry._distances.trees import DISTANCE, OTHER, OTHER_PIXEL, PIXEL, SITE
from skerry._editing.repair.islands import step_counts
from skerry._editing.repair.sites import SiteIndex, Tree
from skerry._kernels import trees
from skerry._types import Bools, Ints

_NEIGHBOURS = 7  # The sites that a new one may link to.
_FORK_SITES, _FORK_LEFT_OUT = 5, 2  # The sites, and the islands left out, that a link may fork to.
_CONTACT_REACH = 3
_AT_ONCE = 2**15


class Moves(NamedTuple):
    """Each move adds a junction, an island that was left out, or both; -1 stands for neither."""

    junctions: Ints
    islands: Ints
    worth: Ints
    """What the move gains before its links are paid for."""
    neighbours: Ints
    costs: Ints
    """Of the link to each of the neighbours."""

    def pick(self, which: Ints | Bools) -> Moves:
        return Moves(*(column[which] for column in self))

    def applied(self, kept: Bools, junctions: Ints) -> tuple[Bools, Ints]:
        kept = kept.copy()
        kept[self.islands[self.islands >= 0]] = True
        return kept, np.concatenate((junctions, self.junctions[self.junctions >= 0]))


class MoveFinder:
    """The moves from one tree, where each step of a bridge costs `step_cost` pixels."""

    def __init__(
        self, index: SiteIndex, tree: Tree, *, step_cost: int, rng: np.random.Generator
    ) -> None:
        self._index, self._islands, self._tree = index, index.islands, tree
        self._step_cost, self._rng, self._link_costs = step_cost, rng, step_cost * tree.gaps

    def propose(self, contacts: Ints, *, thorough: bool) -> Moves:
        """The moves that gain: junctions at the `contacts`, forks in links, and islands restored.

        With `thorough`, moves that gain 0 are listed too, and even the shortest bridges may fork.
        """
        tree, least = self._tree, 0 if thorough else 1
        links = tree.links[tree.gaps > least]
        contacts = contacts[~np.isin(contacts, tree.junctions)]
        self._index.select(~tree.kept)
        left_out = self._near(links, _FORK_LEFT_OUT)
        self._index.select(tree.kept, tree.junctions)
        found = [self._gaining(self._restorations(), least)]
        for start in range(0, max(len(contacts), len(links)), _AT_ONCE):
            some = slice(start, start + _AT_ONCE)
            found.append(self._gaining(self._junctions(contacts[some]), least))
            forks = self._forks(links[some], left_out[some])
            forks = self._with_more_neighbours(forks if thorough else self._gaining(forks, 0))
            found.append(self._gaining(forks, least))
        return Moves(*map(np.concatenate, zip(*found, strict=True)))

    def choose(self, moves: Moves) -> Moves:
        """Moves that gain, the best first, of which no two replace one link or add one island."""
        gains = self._gains(moves)
        order = self._rng.permutation(np.flatnonzero(gains > 0))
        order = order[np.argsort(-gains[order], kind="stable")]
        wanted = moves.islands[order] < 0
        wanted[np.unique(moves.islands[order], return_index=True)[1]] = True
        moves = moves.pick(order[wanted])
        return moves.pick(self._gains(moves, in_turn=True) > 0)

    def _gains(self, moves: Moves, *, in_turn: bool = False) -> Ints:
        """What each move saves alone, or `in_turn` where it clashes with no earlier one."""
        tree, gains = self._tree, moves.worth.copy()
        replaced = np.zeros(len(tree.links), np.uint8) if in_turn else None
        merges = tree.above, tree.when, self._link_costs
        trees.insert(*merges, moves.neighbours, moves.costs, gains, replaced=replaced)
        return gains

    def _gaining(self, moves: Moves, least: int) -> Moves:
        return moves.pick(np.flatnonzero(self._gains(moves) >= least))

    def _linked(self, links: Ints) -> tuple[Ints, Ints]:
        """The `neighbours` and `costs` of moves with these links."""
        return np.ascontiguousarray(links[..., OTHER]), self._step_cost * (links[..., DISTANCE] - 1)

    def _junctions(self, pixels: Ints) -> Moves:
        links = self._index.nearest(self._islands.boxes(pixels), _NEIGHBOURS, _CONTACT_REACH)
        none = np.full(len(pixels), -1)
        return Moves(pixels, none, none * self._step_cost, *self._linked(links))

    def _restorations(self) -> Moves:
        left_out, outline = ~self._tree.kept, self._islands.outline
        outline = outline[np.flatnonzero(left_out[outline[:, BOX_SITE]])]
        outline[:, BOX_SITE] = (np.cumsum(left_out) - 1)[outline[:, BOX_SITE]]
        islands, areas = np.flatnonzero(left_out), self._islands.areas[left_out]
        # A link is of use only if the island pays for it, or if it can replace a longer one.
        gaps = np.maximum(areas // self._step_cost, self._tree.gaps.max(initial=0))
        links = self._index.nearest(outline, _NEIGHBOURS, gaps + 1)
        return Moves(np.full(len(islands), -1), islands, areas, *self._linked(links))

    def _near(self, links: Ints, count: int) -> Ints:
        """The sites nearest to each link, if they are near enough for a fork to pay."""
        boxes = self._islands.boxes(links[:, PIXEL], links[:, OTHER_PIXEL])
        return self._index.nearest(boxes, count, 2 * links[:, DISTANCE])

    def _forks(self, links: Ints, left_out: Ints) -> Moves:
        """Junctions between the two ends of a link and a third site, which may be one left out."""
        islands, thirds = self._islands, np.hstack((self._near(links, _FORK_SITES), left_out))
        others = thirds[..., OTHER]
        link, slot = np.nonzero(
            (others >= 0) & (others != links[:, [SITE]]) & (others != links[:, [OTHER]])
        )
        links, thirds = links[link], thirds[link, slot]
        ends = np.stack((links[:, PIXEL], links[:, OTHER_PIXEL], thirds[:, OTHER_PIXEL]))
        corners = islands.coordinates(ends)
        middles = _middles(corners, islands.adjacency.reach, self._rng)
        costs = self._step_cost * (step_counts(corners - middles, islands.adjacency.reach).T - 1)
        sites = np.column_stack((links[:, SITE], links[:, OTHER], thirds[:, OTHER]))
        restoring = slot >= _FORK_SITES
        restored = np.where(restoring, sites[:, 2], -1)
        profit = np.where(restoring, islands.areas[restored] - costs[:, 2], 0)
        sites[restoring, 2] = -1
        worth, costs = profit - self._step_cost, np.ascontiguousarray(costs)
        return Moves(islands.pixels(middles), restored, worth, sites, costs).pick(profit >= 0)

    def _with_more_neighbours(self, forks: Moves) -> Moves:
        """The forks, each free to link also to the sites that are nearest to it."""
        links = self._index.nearest(self._islands.boxes(forks.junctions), _NEIGHBOURS - 3)
        neighbours, costs = self._linked(links)
        return forks._replace(
            neighbours=np.hstack((forks.neighbours, neighbours)),
            costs=np.hstack((forks.costs, costs)),
        )


def _middles(corners: Ints, reach: int, rng: np.random.Generator) -> Ints:
    """A pixel with the least total distance to three others, or near that if 18-connected."""
    a, b, c = corners
    medians: Ints = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    if reach == 1:
        return medians
    # With diagonal steps, all within a radius is a box, and boxes that meet in pairs all meet.
    # These radii add up to the distance of each pair. Of halves, a random one is rounded down.
    opposite = step_counts(corners[[1, 2, 0]] - corners[[2, 0, 1]], 3)
    rounding = np.arange(3)[:, None] != rng.integers(3, size=len(a))
    radii = (opposite.sum(axis=0) - 2 * opposite + rounding)[..., None] // 2
    boxed = np.clip(medians, (corners - radii).max(axis=0), (corners + radii).min(axis=0))
    totals = [step_counts(corners - middles, reach).sum(axis=0) for middles in (boxed, medians)]
    return np.where((totals[0] <= totals[1])[:, None], boxed, medians)
