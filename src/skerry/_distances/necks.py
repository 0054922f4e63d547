"""The necks of a mask: where a wide part hangs by a narrow way.

A *body* is a component of the pixels that are wide enough. A flood from the smaller bodies, widest
pixels first, gives a forest of *links* between bodies that holds the widest way between any two.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skerry._distances import widths as limits
from skerry._distances.labelled_runs import labelled_runs, too_large
from skerry._distances.wide_pixels import WidePixels
from skerry._distances.widths import Widths
from skerry._distances.window_runs import as_volume, as_voxels
from skerry._geometry import windowing
from skerry._geometry.lengths import ROUNDING
from skerry._kernels.necks import BodyFlood
from skerry._scanning.runner import Runner
from skerry._types import Bools, Ints, Samples

_PIXELS_AT_ONCE = 2**18
_BYTES_PER_THIN_PIXEL = 5


class Links(NamedTuple):
    """A row for each body but the largest of its component, widest neck first.

    Its link is on the widest way from it to a larger body, and holds that way's narrowest place.
    """

    body: Ints
    ends: Ints
    """The two bodies that the link joins: one on its own side, and one on the larger's."""
    width: Samples
    neck: Ints
    """The flat index of the narrowest pixel."""
    ways: list[Ints]
    """The flat indices of the thin pixels from one end to the other."""
    is_neck: Bools
    """False where the body is nowhere more than a pixel wider than the link."""


class Bodies:
    """The bodies of a mask, and the links between them. It holds the runs of the whole mask."""

    def __init__(self, widths: Widths, min_width: float, runner: Runner) -> None:
        self.widths, self._width = widths, min(min_width * (1 - ROUNDING), widths.beyond)
        self.whole = labelled_runs(widths.mask, widths.adjacency, runner)
        widths.held = self.whole.runs
        wide = WidePixels(widths, self._width)
        self.wide = labelled_runs(wide, widths.adjacency, runner.local())
        self._areas = self.wide.areas()
        order = np.argsort(-self._areas, kind="stable")
        self._ranks = np.argsort(order)
        self.homes = np.zeros(self.wide.components, np.int32)
        """The component of each body."""
        self.homes[self.wide.labels] = self.whole.labels[self.whole.runs.at(self._run_starts())]
        _, largest, home = np.unique(self.homes[order], return_index=True, return_inverse=True)
        self._flood = self._flooded(order[largest][home][self._ranks])
        self.links = self._links()

    def parents(self) -> dict[int, int]:
        """The body from which each hangs."""
        return dict(zip(self.links.body.tolist(), self.links.ends[:, 1].tolist(), strict=True))

    def hanging(self) -> Ints:
        """For each link, about how many pixels hang by it: its body's, and what hangs from that."""
        if self._flood is None:
            return np.zeros(0, np.int64)
        areas = (self._areas + self._flood.share(1.5 * max(self.widths.metric.steps))).tolist()
        for body in leaves_first(parents := self.parents()):
            areas[parents[body]] += areas[body]
        return np.array(areas, np.int64)[self.links.body]

    def owners(self, pixels: Ints) -> Ints:
        """After `hanging`, the body that each pixel counts towards, or a number below 0."""
        if self._flood is None:
            return np.full(len(pixels), -1)
        flat = np.ravel_multi_index(tuple(pixels.T), self.widths.mask.shape)
        return self._flood.bodies_at(np.asarray(flat, np.int64))

    def pixels_of(self, flat: Ints) -> Ints:
        return np.column_stack(np.unravel_index(flat, self.widths.mask.shape))

    def _run_starts(self) -> Ints:
        runs = self.wide.runs
        return self.pixels_of(runs.lines() * self.widths.mask.shape[-1] + runs.spans[:, 0])

    def _flooded(self, roots: Ints) -> BodyFlood | None:
        if len(set(roots.tolist())) == len(roots):
            return None
        shape, adjacency = self.widths.mask.shape, self.widths.adjacency
        whole, wide = self.whole.for_kernel(), self.wide.for_kernel()
        if (thin := int(whole[-1][-1] - wide[-1][-1])) * _BYTES_PER_THIN_PIXEL > limits.MEMORY:
            raise too_large(f"{thin:,} pixels are narrower than min_width", "a smaller min_width, ")
        flood = BodyFlood(
            self.widths.around(windowing.whole(shape), self._width).gauge,
            self._width,
            as_volume(shape, 1),
            as_volume(adjacency.periodic, False),
            as_voxels(adjacency.steps),
            whole,
            wide,
            self.homes,
            roots,
        )
        while not flood.flood(_PIXELS_AT_ONCE):
            pass
        return flood

    def _links(self) -> Links:
        if self._flood is None:
            none = np.zeros(0, np.int64)
            return Links(none, none.reshape(0, 2), np.zeros(0), none, [], none > 0)
        flat, counts = self._flood.ways()
        starts, found = (
            np.cumsum(counts) - counts,
            self.widths.at(self.pixels_of(flat), self._width),
        )
        least = np.minimum.reduceat(found, starts)
        is_least = found <= np.repeat(least, counts) * (1 + limits.EQUAL)
        equals = np.add.reduceat(is_least, starts)
        necks = flat[is_least][np.cumsum(equals) - equals + equals // 2]
        order, ways = np.argsort(-least, kind="stable"), np.split(flat, starts[1:])
        bodies, ends = _smaller_sides(np.array(self._flood.links)[order, 2:], self._ranks.tolist())
        least, necks = least[order], necks[order]
        is_neck = self._bulges(bodies, least, necks)
        return Links(bodies, ends, least, necks, [ways[link] for link in order], is_neck)

    def _bulges(self, bodies: Ints, least: Samples, necks: Ints) -> Bools:
        """Whether each body is somewhere more than a pixel wider than its neck."""
        pixel = self.widths.metric.steps_at(self.pixels_of(necks)).max(axis=1)
        needed = np.zeros(self.wide.components)
        needed[bodies] = (least + pixel) * (1 + ROUNDING)
        needed[needed <= self._width] = 0  # From here on, 0 stands for a body that is wide enough.
        runs, labels, most = self.wide.runs, self.wide.labels, 1.01 * float(needed.max())
        starts = runs.lines() * self.widths.mask.shape[-1] + runs.spans[:, 0]
        lengths = runs.spans[:, 1] - runs.spans[:, 0]

        def weigh(flat: Ints, owners: Samples) -> None:
            needed[owners[self.widths.at(self.pixels_of(flat), most) > needed[owners]]] = 0

        # The middles of a few runs settle all but the bodies that are thin, and so are small.
        for stride in 64, 1:
            if len(picked := np.flatnonzero(needed[labels])[::stride]):
                weigh(starts[picked] + lengths[picked] // 2, labels[picked])
        if len(picked := np.flatnonzero(needed[labels])):
            counts = lengths[picked]
            flat = np.repeat(starts[picked] - np.cumsum(counts) + counts, counts)
            weigh(flat + np.arange(len(flat)), np.repeat(labels[picked], counts))
        found: Bools = needed[bodies] == 0
        return found


def _smaller_sides(pairs: Ints, ranks: list[int]) -> tuple[Ints, Ints]:
    """Join bodies link by link, as Kruskal does. A group is led by its largest, of least rank.

    It gives the leader of the lesser group at each link, and the pairs with that side first.
    """
    leaders, bodies, ends = list(range(len(ranks))), [], []

    def leader(body: int) -> int:
        while leaders[body] != body:
            leaders[body] = body = leaders[leaders[body]]
        return body

    for pair in pairs.tolist():
        smaller, larger = map(leader, pair)
        if ranks[smaller] < ranks[larger]:
            smaller, larger, pair = larger, smaller, pair[::-1]
        leaders[smaller] = larger
        bodies.append(smaller)
        ends.append(pair)
    return np.array(bodies, np.int64), np.array(ends, np.int64)


def leaves_first(parents: dict[int, int]) -> list[int]:
    """The nodes of a forest that have a parent, each before its parent."""
    children = dict.fromkeys(parents, 0)
    for parent in parents.values():
        if parent in children:
            children[parent] += 1
    order = [node for node, count in children.items() if not count]
    for node in order:
        if (parent := parents[node]) in children:
            children[parent] -= 1
            if not children[parent]:
                order.append(parent)
    return order
