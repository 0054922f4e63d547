"""Which of a route's narrowest pixels is its neck.

A route is often just as narrow where it only brushes a wall. There, the wider pixels beside it run
on unbroken. At a *strait* they are cut in two, or there are none.
"""

from __future__ import annotations

import math
import operator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skerry._distances.widths import EQUAL, Widths
from skerry._geometry.adjacency import Adjacency
from skerry._types import Ints, Samples


def neck_of(widths: Widths, pixels: Ints, found: Samples) -> int:
    """The neck's place along a route, whose pixels have the widths `found`."""
    least, shape = float(found.min()), np.array(widths.mask.shape)
    equal = np.flatnonzero(found <= least * (1 + EQUAL))
    if len(equal) == 1 or least == math.inf:
        return int(equal[len(equal) // 2])
    steps, periodic = Adjacency(3 ** len(shape) - 1).steps, widths.adjacency.periodic
    near = pixels[equal, None] + steps
    near = np.where(periodic, near % shape, np.clip(near, 0, shape - 1))
    around = widths.at(near.reshape(-1, len(shape)), least * 1.001).reshape(len(equal), -1)
    is_wider = around > least * (1 + EQUAL)
    # Counted along the route from 0, so that it does not break at a seam.
    moves = (np.diff(pixels, axis=0, prepend=pixels[:1]) + 1) % np.maximum(shape, 3) - 1
    unrolled = np.cumsum(moves, axis=0)[equal, None] + steps
    straits = []
    for stretch in np.split(np.arange(len(equal)), 1 + np.flatnonzero(np.diff(equal) > 1)):
        if len(enclosed := stretch[~is_wider[stretch].any(axis=1)]):
            straits.append(enclosed)
        elif not _are_joined(unrolled[stretch][is_wider[stretch]], steps):
            # A strait with no enclosed pixel is one or two long, and parts the wider pixels there.
            for count in 1, 2, len(stretch):
                parts = sliding_window_view(stretch, min(count, len(stretch)))
                if cuts := [x for x in parts if not _are_joined(unrolled[x][is_wider[x]], steps)]:
                    straits.append(cuts[len(cuts) // 2])
                    break
    best = equal[max(straits, key=len)] if straits else equal
    return int(best[len(best) // 2])


def _are_joined(pixels: Ints, steps: Ints) -> bool:
    left, moves = set(map(tuple, pixels.tolist())), steps.tolist()
    reached = [left.pop()]
    for pixel in reached:
        found = left.intersection(tuple(map(operator.add, pixel, move)) for move in moves)
        left -= found
        reached += found
    return not left
