"""The cavities of each component of a volume: what it encloses, if it is taken alone.

A *stretch* lies in one line, between two runs of one component. All other pixels can leave the
mask along their own line, so only stretches can be in a cavity. A cavity is a group of stretches
that touch one another, and that touch no other pixel outside the component.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skerry._kernels.intervals import join_overlaps
from skerry._kernels.linking import link_graph
from skerry._scanning.unrolled import Unrolled, complement
from skerry._types import Ints

_OUTSIDE = 0
"""The node, and the group, of all that is known to lead out."""


class Stretches(NamedTuple):
    """The groups of stretches in one slab. Those that reach its first or last layer are *open*."""

    enclosed: Ints
    """For each group that is a cavity already, its component's key."""
    open_keys: Ints
    """For each open group. The first is the outside."""
    first: Ints
    """The group of each stretch of the first layer, in order of key and then of place."""
    last: Ints


def group_stretches(unrolled: Unrolled, diagonal: bool) -> Stretches:
    """Group the stretches of a slab. If `diagonal`, voxels that share only a corner touch too."""
    plane, line, _ = unrolled.steps
    between = complement(unrolled.runs)
    inner = np.flatnonzero(between[:, 0] // line == between[:, 1] // line)
    starts = between[inner, 0]
    layers = unrolled.index(starts, 0)
    in_first, in_last = layers == 0, layers == unrolled.layers - 1
    nodes, parent = np.full(len(between), _OUTSIDE), np.arange(len(inner) + 1)
    nodes[inner] = parent[1:]
    if len(inner):
        join_overlaps(between, line, diagonal, nodes, nodes, parent)
        # What lies beyond the slab's ends is for other slabs to tell.
        but_first, but_last = nodes.copy(), nodes.copy()
        but_first[inner[in_first]] = but_last[inner[in_last]] = -1
        for shift in (plane, plane - line, plane + line) if diagonal else (plane,):
            join_overlaps(between, shift, diagonal, but_last, but_first, parent)
    groups, count = link_graph(len(parent), np.arange(len(parent)), parent)
    groups, keys = groups[1:], np.zeros(count, np.int64)
    keys[groups] = unrolled.keys[unrolled.group(starts)]
    is_open = np.zeros(count, np.bool_)
    is_open[_OUTSIDE] = is_open[groups[in_first | in_last]] = True
    numbers = np.cumsum(is_open) - 1
    return Stretches(
        keys[~is_open], keys[is_open], numbers[groups[in_first]], numbers[groups[in_last]]
    )


class CavityFinder:
    """Joins the groups of each slab, in order, to those of the slab before."""

    def __init__(self) -> None:
        self._groups = np.zeros(0, np.int64)
        """Of the stretches in the last layer so far."""

    def closed_by(self, slab: Stretches) -> Ints:
        """The key of each cavity that ends in this slab."""
        own = len(slab.open_keys)
        earlier = int(self._groups.max(initial=_OUTSIDE)) + 1
        ends = np.append(slab.first, _OUTSIDE), own + np.append(self._groups, _OUTSIDE)
        groups, count = link_graph(own + earlier, *ends)
        self._groups, keys = groups[slab.last], np.zeros(count, np.int64)
        keys[groups[:own]] = slab.open_keys
        closed = np.zeros(count, np.bool_)
        closed[groups[:own]] = True
        closed[_OUTSIDE] = closed[self._groups] = False
        return np.concatenate((slab.enclosed, keys[closed]))
