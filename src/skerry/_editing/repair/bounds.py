"""Lower bounds on the cost of any repair. docs/repair.md proves each."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise

import numpy as np

from skerry._distances.trees import DISTANCE, OTHER, SITE
from skerry._editing.repair.islands import Islands
from skerry._editing.repair.sites import Tree
from skerry._kernels import trees
from skerry._kernels.ascent import Ascent
from skerry._kernels.linking import link_graph
from skerry._types import Ints

STEINER_RATIOS = {2: Fraction(2, 3), 3: Fraction(1, 2)}
"""By number of axes: no tree that joins some pixels is under this share of their spanning tree."""

VISITS, TILE_BYTES = 2**25, 340 * 10**6
"""The ascent's budget, besides shares that follow the outlines and the islands."""

_VISITS_A_BOX, _VISITS_AN_ISLAND = 32, 4096  # So that the bound takes no longer than the search.
_BATCHES = 32


def lower_bound(
    islands: Islands, tree: Tree, *, removing: bool, report: Callable[[float], None]
) -> int:
    """The best of the bounds, given the minimum spanning tree of all the islands."""
    # No best repair removes an island that costs more than bridging them all.
    prizes = np.full_like(islands.areas, tree.gaps.sum())
    if removing:
        prizes = np.minimum(islands.areas, prizes)
    by_ratio = steiner_ratio(tree, prizes, ndim=len(islands.shape))
    return max(widest_gap(tree, prizes), by_ratio, dual_ascent(islands, prizes, report))


def bridging_bound(tree: Tree, *, ndim: int) -> int:
    """`steiner_ratio` where no island may be removed."""
    costs, scale = _least_costs(tree, ndim)
    return -(-int(costs.sum()) // scale)


def widest_gap(tree: Tree, prizes: Ints) -> int:
    """A repair crosses a gap as wide as a link's, or keeps no more than shorter links can join."""

    def cut_off(link: int) -> int:
        groups, _ = link_graph(len(prizes), tree.links[:link, SITE], tree.links[:link, OTHER])
        totals = np.zeros_like(prizes)
        np.add.at(totals, groups, prizes)
        return int(prizes.sum() - totals.max())

    # Gaps rise from link to link and what is cut off falls, so the best is where they cross.
    gaps, links = np.unique(tree.gaps, return_index=True)
    bound, low, high = 0, 0, len(links)
    while low < high:
        middle = (low + high) // 2
        gap, rest = int(gaps[middle]), cut_off(links[middle])
        bound = max(bound, min(gap, rest))
        low, high = (middle + 1, high) if gap < rest else (low, middle)
    return bound


def steiner_ratio(tree: Tree, prizes: Ints, *, ndim: int) -> int:
    """Sharing pixels saves at most a third of a spanning tree's length, or half in a volume."""
    costs, scale = _least_costs(tree, ndim)
    joining = np.argsort(tree.when)[:-1]
    return -(-trees.least_cost(joining, tree.above[joining], costs, scale * prizes) // scale)


def _least_costs(tree: Tree, ndim: int) -> tuple[Ints, int]:
    """The pixels that each link must cost, as numerators and their one denominator."""
    ratio = STEINER_RATIOS[ndim]
    return ratio.numerator * tree.links[:, DISTANCE] - ratio.denominator, ratio.denominator


def dual_ascent(islands: Islands, prizes: Ints, report: Callable[[float], None]) -> int:
    """Each step of a region's growth stands for one change that no other step counts."""
    boxes, steps = len(islands.outline), np.zeros_like(prizes)
    depth, height, width = islands.sides
    in_mask = depth * math.prod(-(-side // 32) for side in (height, width))
    tile_bytes = 128 * (len(islands.steps) + 6)
    tiles = min(in_mask, (TILE_BYTES + 80 * boxes) // tile_bytes)
    visits = VISITS + _VISITS_A_BOX * boxes + _VISITS_AN_ISLAND * len(prizes)
    regions = Ascent(islands, prizes, tiles=tiles, visits=visits)
    ends = [(len(prizes) - 1) * batch // _BATCHES for batch in range(_BATCHES, -1, -1)]
    for done, (island, stop) in enumerate(pairwise(ends), 1):
        regions.grow(island, stop, steps)
        report(done / _BATCHES)
    # For each choice of the largest island that stays: the larger go, and the smaller pay.
    return int((np.cumsum(prizes) - prizes + steps.sum() - np.cumsum(steps)).min())
