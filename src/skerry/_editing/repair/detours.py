"""Leading bridges round the pixels that may not be written over.

The bridges that would cross such pixels are left out, and what remains falls into *groups*. From
the smallest up, each is joined to another by the way that adds least, in a window that grows until
it holds one.
"""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np

from skerry._distances.outlines import spread
from skerry._editing.repair.bridges import Changes, along
from skerry._editing.repair.brush import Brush
from skerry._geometry import windowing
from skerry._kernels.detours import Detours
from skerry._kernels.linking import link_graph
from skerry._masks.source import PixelSource
from skerry._types import Bools, Ints, Samples, Window

LARGEST_WINDOW = 2**26
"""Pixels. A way round that needs a larger window is not found."""

_FREE, _OWN, _GOAL, _WALL, _REACHED = range(5)  # The cells of `Detours`.
_FIRST_MARGIN = 8


class Rerouted(NamedTuple):
    changes: Changes
    """They keep only the largest group, if some could not be joined or were not worth it."""
    stranded: int | None = None
    """A pixel of some group that was left out."""
    narrow: int = 0
    """How many ways round had no room for the brush, and are one pixel wide."""


class _Way(NamedTuple):
    pixels: Ints
    """The background to add."""
    islands: Ints
    """Those that it runs over, which must stay."""
    goal: int
    """The pixel of another group at which it ends."""
    is_narrow: bool


def rerouted(changes: Changes, writable: PixelSource, brush: Brush, *, removing: bool) -> Rerouted:
    """The changes, with only `writable` pixels added."""
    if not len(changes.added):
        return Rerouted(changes)
    allowed = writable.query(*np.unravel_index(changes.added, changes.shape))
    if allowed.all():
        return Rerouted(changes)
    return _Groups(changes, np.unique(changes.links[~allowed]), writable, brush).joined(removing)


class _Groups:
    """What is joined so far. Its nodes are the islands, and then the pixels that stay added."""

    def __init__(
        self, changes: Changes, blocked: Ints, writable: PixelSource, brush: Brush
    ) -> None:
        self._islands = islands = changes.islands
        self._writable, self._brush, self._kept = writable, brush, changes.kept.copy()
        staying = ~np.isin(changes.links, blocked)
        self._added, self._sources = changes.added[staying], changes.sources[staying]
        self._groups, count = link_graph(len(self._kept) + len(self._added), *self._touches())
        self._parents = np.arange(count)
        own = self._groups[: len(self._kept)]
        self._areas = np.bincount(own, islands.areas * self._kept, count).astype(np.int64)
        self._ways: list[tuple[_Way, int, int]] = []
        """Each with its group, and the pixel whose value it takes."""
        self._hulls = np.zeros((count, 6), np.int64)
        # A group looks first where it lost a bridge. Otherwise any of its pixels will do.
        runs = np.flatnonzero(self._kept[islands.owners])
        firsts = islands.starts[runs[np.unique(own[islands.owners[runs]], return_index=True)[1]]]
        ends = np.concatenate((changes.ends[blocked], np.column_stack((firsts, firsts))))
        self._seeds: dict[int, list[tuple[int, int]]] = {}
        for pixels, groups in zip(ends.tolist(), own[islands.owner(ends)].tolist(), strict=True):
            for pixel, group, other in zip(pixels, groups, groups[::-1], strict=True):
                self._seeds.setdefault(group, []).append((pixel, other))

    def _touches(self) -> Ints:
        """Two rows of nodes that are neighbours."""
        islands, added, first = self._islands, self._added, len(self._kept)
        beside = islands.touching(added)
        pixels, slots = np.nonzero((beside >= 0) & self._kept[beside])
        pairs, places = (
            [np.array([first + pixels, beside[pixels, slots]])],
            islands.coordinates(added),
        )
        for step in islands.steps:
            inside = np.flatnonzero(
                ((places + step >= 0) & (places + step < islands.sides)).all(axis=1)
            )
            moved = added[inside] + islands.pixels(step)
            found = np.minimum(added.searchsorted(moved), len(added) - 1)
            pairs.append(first + np.array([inside, found])[:, added[found] == moved])
        return np.concatenate(pairs, axis=1)

    def _roots(self, groups: Samples) -> Samples:
        while ((above := self._parents[groups]) != groups).any():
            groups = above
        return groups

    def joined(self, removing: bool) -> Rerouted:
        waiting = sorted((int(self._areas[group]), group) for group in self._seeds)
        active = set(self._seeds)
        while len(active) > 1:
            area, group = heapq.heappop(waiting)
            if group not in active or area != self._areas[group]:
                continue
            active.remove(group)
            seeds = self._seeds[group]
            apart = self._roots(np.array([other for _, other in seeds])) != group
            way, other = self._search(group, seed := seeds[int(apart.argmax())][0])
            if way is None or (removing and len(way.pixels) > area):
                continue
            self._take(way, group, seed)
            active.discard(other)
            lesser, root = sorted((group, other), key=lambda group: self._areas[group])
            self._parents[lesser], self._areas[root] = root, self._areas[[group, other]].sum()
            self._seeds[root] += self._seeds.pop(lesser, [])
            active.add(root)
            heapq.heappush(waiting, (int(self._areas[root]), root))
        return self._result(active.pop())

    def _take(self, way: _Way, group: int, seed: int) -> None:
        restored = way.islands[~self._kept[way.islands]]
        self._kept[restored], self._groups[restored] = True, group
        if len(way.pixels):
            places = self._islands.coordinates(way.pixels)
            self._hulls[len(self._ways)] = *places.min(axis=0), *places.max(axis=0) + 1
            self._ways.append((way, group, seed))

    def _result(self, main: int) -> Rerouted:
        stays = self._roots(self._groups) == main
        kept, staying = np.split(stays, [len(self._kept)])
        ways = [
            (way, seed) for way, group, seed in self._ways if self._roots(np.array(group)) == main
        ]
        pixels = [self._added[staying], *(way.pixels for way, _ in ways)]
        sources = [self._sources[staying], *(np.full(len(w.pixels), seed) for w, seed in ways)]
        changes = Changes(self._islands, kept & self._kept)
        changes = changes.with_pixels(np.concatenate(pixels), np.concatenate(sources))
        others = [seeds[0][0] for group, seeds in self._seeds.items() if group != main]
        return Rerouted(changes, min(others, default=None), sum(way.is_narrow for way, _ in ways))

    def _search(self, group: int, seed: int) -> tuple[_Way | None, int]:
        """A way from a pixel of a group to another group, and which that is."""
        islands, size = self._islands, self._brush.size
        start = tuple(islands.coordinates(np.array(seed)).tolist())
        for box in [size, np.ones_like(size)][: 1 + (self._brush.area > 1)]:
            margin, is_open = _FIRST_MARGIN + int(box.max()), True
            while is_open:
                window = windowing.grown(windowing.at(start, (1, 1, 1)), margin, islands.sides)
                if windowing.area(window) > LARGEST_WINDOW:
                    break
                owners, margin = self._owners(window), 3 * margin
                way, is_open = self._way(window, owners, group, start, box)
                if way is not None:
                    return way, int(owners[*(islands.coordinates(np.array(way.goal)) - window[:3])])
        return None, group

    def _owners(self, window: Window) -> Samples:
        """The group of each pixel of a window: -1 for background, -2 for an island that goes."""
        islands, size = self._islands, np.array(windowing.size(window))
        owners = np.full(size, -1, np.int32)
        lefts = islands.line_starts(size) + islands.pixels(np.array(window[:3]))

        def paint(starts: Ints, stops: Ints, nodes: Ints | None) -> None:
            first = stops.searchsorted(lefts, "right")
            lines, runs = spread(starts.searchsorted(lefts + size[2]) - first)
            runs += first[lines]
            groups = self._roots(
                self._groups[len(self._kept) + runs if nodes is None else nodes[runs]]
            )
            if nodes is not None:
                groups = np.where(self._kept[nodes[runs]], groups, -2)
            low = np.maximum(starts[runs] - lefts[lines], 0)
            which, cols = spread(np.minimum(stops[runs] - lefts[lines], size[2]) - low)
            owners.reshape(-1)[(lines * size[2] + low)[which] + cols] = groups[which]

        paint(islands.starts, islands.stops, islands.owners)
        paint(self._added, self._added + 1, None)
        hulls = self._hulls[: len(self._ways)]
        for near in np.flatnonzero(
            ((hulls[:, :3] < window[3:]) & (hulls[:, 3:] > window[:3])).all(1)
        ):
            way, group, _ = self._ways[near]
            places = islands.coordinates(way.pixels) - window[:3]
            owners[*places[((places >= 0) & (places < size)).all(axis=1)].T] = self._roots(
                np.array(group)
            )
        return owners

    def _way(
        self, window: Window, owners: Samples, group: int, start: tuple[int, ...], box: Ints
    ) -> tuple[_Way | None, bool]:
        """The way for a brush of this size, and else whether a larger window might hold one."""
        islands, ndim, is_wide = self._islands, len(self._islands.shape), math.prod(box) > 1
        free = self._writable.read(window[3 - ndim : 3] + window[6 - ndim :]).reshape(owners.shape)
        is_wall = ~free & (owners == -1)
        tight = _under_brush(is_wall, box) if is_wide else is_wall
        cells = np.where(owners == -1, np.where(tight, _WALL, _FREE), _GOAL).astype(np.uint8)
        cells[(owners == group) | (owners == -2)] = _OWN
        cells = np.pad(cells, 1, constant_values=_WALL)
        steps = islands.steps[: 2 * ndim if is_wide else None]
        origin = np.ravel_multi_index(tuple(np.subtract(start, window[:3]) + 1), cells.shape)
        route = Detours(np.ascontiguousarray(steps)).search(cells, np.array([origin]))
        if not len(route):
            reached = cells[1:-1, 1:-1, 1:-1] >= _REACHED
            return None, any(
                reached.take(end, axis).any()
                for axis, side in enumerate(islands.sides)
                for end, is_cut in ((0, window[axis] > 0), (-1, window[3 + axis] < side))
                if is_cut
            )
        places = np.column_stack(np.unravel_index(route, cells.shape)) - 1
        goal = int(islands.pixels(places[0] + window[:3]))
        pixels = islands.pixels(places + window[:3])
        if is_wide:
            centres = self._swept(places + window[:3], owners[*places.T] == -1) - window[:3]
            if not ((centres >= 0) & (centres < owners.shape)).all():
                return None, True
            corners = self._brush.centred(centres[~tight[*centres.T]] + window[:3])
            pixels = np.union1d(pixels, self._brush.covered(corners)[0])
        under = islands.owner(pixels)
        pixels = pixels[under < 0]
        if len(pixels) and not self._writable.query(*np.unravel_index(pixels, islands.shape)).all():
            return None, windowing.area(window) < math.prod(islands.sides)  # Past the window.
        is_narrow = self._brush.area > 1 and not is_wide and len(pixels) > 0
        return _Way(pixels, np.unique(under[under >= 0]), goal, is_narrow), False

    def _swept(self, places: Ints, is_new: Bools) -> Ints:
        """The centres of a brush along the new part of a way, and on into each island there."""
        beside = np.append(is_new[1:], False) | np.append(False, is_new[:-1])
        ends = places[beside & ~is_new]
        under = self._islands.owner(self._islands.pixels(ends))
        starts = self._brush.centred(ends[under >= 0])
        ways = self._brush.pushed_in(starts.copy(), under[under >= 0]) - starts
        which, steps = spread(np.abs(ways).sum(axis=1) + 1)
        inside = starts[which] + along(ways[which], steps, 1) + (self._brush.size - 1) // 2
        return np.concatenate((places[is_new], ends, inside))


def _under_brush(pixels: Bools, size: Ints) -> Bools:
    """Where a brush of this size, centred or else moved in from the edge, covers any of them."""
    for axis, side in enumerate(np.minimum(size, pixels.shape).tolist()):
        length = pixels.shape[axis]
        before = np.insert(np.cumsum(pixels, axis, np.int32), 0, 0, axis)
        first = np.clip(np.arange(length) - (side - 1) // 2, 0, length - side)
        pixels = before.take(first + side, axis) > before.take(first, axis)
    return pixels
