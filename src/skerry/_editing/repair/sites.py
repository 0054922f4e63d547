"""What is nearest to what, and the minimum spanning tree.

A *site* is an island, or a *junction*: one added pixel at which bridges meet. Junctions are
numbered after the islands. The distance of a link counts steps between neighbours, so a bridge
along it takes `distance - 1` pixels.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skerry._distances.outlines import BOX_SITE
from skerry._distances.trees import DISTANCE, LINK_COLUMNS, NODE_COLUMNS, OTHER, SITE, SITES
from skerry._editing.repair.islands import Islands
from skerry._kernels import nearby, trees
from skerry._kernels.linking import link_graph
from skerry._scanning.runner import Runner
from skerry._types import Bools, Ints, Samples

NO_PIXELS = np.zeros(0, np.int64)

_WHOLE = np.zeros((1, 2), np.int64)  # Every group looks in the whole tree.
_FAR = 2**40
_MIXED = -2
_SEARCHES_AT_ONCE = 2**12


class Tree(NamedTuple):
    """A minimum spanning tree of the `kept` islands and the junctions, shortest link first."""

    kept: Bools
    junctions: Ints
    links: Ints
    above: Ints
    when: Ints
    """With `above`, the merges of Kruskal's algorithm, as `_kernels.trees` keeps them."""

    @property
    def gaps(self) -> Ints:
        return self.links[:, DISTANCE] - 1


class SiteIndex:
    """A search tree of the islands' outlines, and of the junctions that were last selected."""

    def __init__(self, islands: Islands, runner: Runner) -> None:
        self.islands, self._runner = islands, runner
        self._grid = nearby.Grid(islands.sides, reach=islands.adjacency.reach)
        # Node 0 joins the islands' tree, which never changes, to the junctions' tree after it.
        self._fixed = 2 * len(islands.outline)
        self._nodes = np.empty((self._fixed + 4 * len(islands.areas), NODE_COLUMNS), np.int32)
        self._nodes[0] = 0, 0, 0, *islands.sides, _MIXED, self._fixed, _MIXED
        nearby.build(islands.outline.copy(), np.array([0, len(islands.outline)]), self._nodes[1:])
        self._root, self._groups, self._junctions = self._nodes[1:], NO_PIXELS, NO_PIXELS

    def select(self, kept: Bools, junctions: Ints = NO_PIXELS) -> None:
        """Let searches find these islands and junctions, and no others."""
        self._hold(junctions)
        selected = site_flags(kept, junctions)
        self._regroup(np.where(selected, np.arange(len(selected)), -1))

    def nearest(self, sources: Samples, count: int, within: int | Ints = _FAR) -> Ints:
        """For each site of the boxes `sources`, links to the `count` nearest sites, nearest first.

        The sites of `sources` count up from 0. Where fewer are `within` reach, `OTHER` is -1.
        """
        sites = sources[:, BOX_SITE]
        links = np.full((int(sites[-1]) + 1 if len(sites) else 0, count, LINK_COLUMNS), -1)
        links[..., DISTANCE] = np.reshape(within, (-1, 1)) + 1
        cuts = np.searchsorted(sites, sites[_SEARCHES_AT_ONCE::_SEARCHES_AT_ONCE])

        def search(part: Samples) -> None:
            nearby.nearest(self._root, self._groups, self._grid, part, links)

        list(self._runner.map(search, np.split(sources, cuts)))
        return links

    def span(self, kept: Bools, junctions: Ints = NO_PIXELS, *, near: Tree | None = None) -> Tree:
        """The tree of these sites. It is quicker `near` a tree whose sites they begin with."""
        known = np.zeros((0, LINK_COLUMNS), np.int64)
        if len(junctions):
            self.select(kept, junctions)
            known = self.nearest(self.islands.boxes(junctions), 6, within=1)
            known = known[known[..., OTHER] >= 0]
            known[:, SITE] += len(kept)
        # Only a junction can be nearer than 2 to a site, so any other link of 2 is a shortest one.
        if near is not None:
            known = np.concatenate((known, near.links[near.links[:, DISTANCE] == 2]))
        return self._complete(kept, junctions, known, shortest=2)

    def span_part(self, tree: Tree, keep: Bools) -> Tree:
        """The tree of some of a tree's sites. The links between them are all part of it."""
        kept, staying = np.split(keep, [len(tree.kept)])
        known = tree.links[keep[tree.links[:, SITE]] & keep[tree.links[:, OTHER]]]
        numbers = np.concatenate((np.arange(len(kept)), len(kept) - 1 + np.cumsum(staying)))
        known[:, SITES] = numbers[known[:, SITES]]
        return self._complete(kept, tree.junctions[staying], known, shortest=1)

    def _complete(self, kept: Bools, junctions: Ints, known: Ints, *, shortest: int) -> Tree:
        """Borůvka's algorithm: each group of sites links to its nearest, until one is left.

        The `known` links make the first groups, no two of which are nearer than `shortest`.
        """
        selected, found = site_flags(kept, junctions), [known]
        groups, count = np.cumsum(selected) - 1, int(np.count_nonzero(selected))
        while True:
            merged, count = link_graph(count, *groups[found[-1][:, SITES].T])
            if count == 1:
                break
            groups = np.where(selected, merged[groups], -1)
            self._hold(junctions)
            self._regroup(groups)
            links = np.full((count, LINK_COLUMNS), _FAR)
            links[0, DISTANCE] = 0  # The others will find the largest island, at less cost.
            nearby.link_groups(self._root, _WHOLE, groups, self._grid, shortest, links)
            found.append(links[1:])
        links = np.concatenate(found)
        order = np.argsort(links[:, DISTANCE], kind="stable")
        taken, above, when = trees.kruskal(len(selected), links[order, SITE], links[order, OTHER])
        return Tree(kept, junctions, links.take(order[taken], axis=0), above, when)

    def _hold(self, junctions: Ints) -> None:
        if len(junctions) and not np.array_equal(junctions, self._junctions):
            if (size := self._fixed + 2 * len(junctions)) > len(self._nodes):
                self._nodes = np.resize(self._nodes, (size, NODE_COLUMNS))
            boxes = self.islands.boxes(junctions, first_site=len(self.islands.areas))
            nearby.build(boxes, np.array([0, len(boxes)]), self._nodes[self._fixed :])
            self._junctions = junctions
        self._root = self._nodes if len(junctions) else self._nodes[1:]

    def _regroup(self, groups: Ints) -> None:
        self._groups = groups
        nearby.regroup(self._root, groups)


def site_flags(kept: Bools, junctions: Ints) -> Bools:
    """Which sites there are, given the islands that are kept."""
    return np.concatenate((kept, np.ones(len(junctions), np.bool_)))
