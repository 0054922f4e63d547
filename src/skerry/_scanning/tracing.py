"""Tracing the components of an image along their pixels' edges, as valid polygons.

The pass over slabs finds the level edges: where a row of a component differs from the row before.
They wait until their component, and every one before it, is complete, and are then joined into
rings. `docs/shapes.md` says why the polygons are valid.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.features import Geometries, offsets_of
from skerry._kernels import rings as kernel
from skerry._masks.source import PixelSource
from skerry._scanning.backlog import Backlog
from skerry._scanning.labelling import Part, resolve
from skerry._scanning.measures import SizeLimit
from skerry._scanning.runner import Runner
from skerry._scanning.slabs import Slab, Visited, second_pass_allowance, visit_between, visit_strip
from skerry._scanning.table import AREA, Columns, nothing
from skerry._scanning.unrolled import Unrolled, complement, intersection
from skerry._types import Ints, Samples, Shape

_KEY, _Y, _X = 0, 1, slice(2, 4)
"""The columns of the kernel's table of edges."""
_LEFT_OUT = 0
"""The key of the components that are too small."""
_EDGES_AT_ONCE = 2**16
_NONE_OPEN = 2**62


class Traced(NamedTuple):
    """Some components, in order of label."""

    table: Samples
    """Structured: `label`, `area`, and with classes `value`."""
    polygons: Geometries
    """In pixels, as `(col, row)`."""


class Tracer:
    """The outlines of an image's components. Making one checks the arguments."""

    components = 0
    """How many the mask has, traced or not. It is known once the first batch is."""

    def __init__(
        self, mask: PixelSource, adjacency: Adjacency, runner: Runner, min_area: int | str
    ) -> None:
        if len(mask.shape) != 2:
            raise ArgumentError(
                "outlines are of an image, but this is a volume; pick a plane with index (--index)"
            )
        self._mask, self._adjacency, self._runner = mask, adjacency, runner
        self._least = SizeLimit.parse("min_area", min_area, mask)
        self._fields = [("label", np.dtype(np.int64)), ("area", np.dtype(np.int64))]
        self._fields += [("value", mask.class_dtype)] * adjacency.classes

    def batches(self, *, backwards: bool, may_spill: bool) -> Generator[Traced, None, None]:
        """At least one batch. Shells run clockwise on a screen, unless `backwards`.

        With `may_spill`, what waits for an earlier component goes to a temporary file.
        """
        with (
            closing(Backlog(4, may_spill)) as edges,
            closing(Backlog(len(self._fields), may_spill)) as rows,
            closing(self._complete_keys(edges, rows)) as limits,
        ):
            for limit in limits:
                for cut in edges.cuts(limit, _EDGES_AT_ONCE):
                    table = np.ascontiguousarray(rows.take(cut)).view(self._fields).reshape(-1)
                    yield Traced(table, _polygons(edges.take(cut), backwards))

    def _complete_keys(self, edges: Backlog, rows: Backlog) -> Generator[int, None, None]:
        """Fill the backlogs, and give each new number below which all components are complete."""
        mask, runner = self._mask, self._runner
        columns = Columns(self._adjacency, sums=self._least.sums, located=False)
        hold = second_pass_allowance(mask)
        labelling = resolve(mask, self._adjacency, runner, nothing, columns=columns, hold=hold)
        self.components, visit = labelling.components, partial(_level_edges, mask.shape)
        done, seen, at_seam = 1, 0, _NONE_OPEN

        def strips() -> Generator[Visited, None, None]:
            nonlocal at_seam
            task = partial(_survey, columns, self._least, visit)
            for visited, started in labelling.revisit(mask, runner, task, "Tracing"):
                rows.add(started)
                if self._adjacency.periodic[0] and not visited.first.start:
                    at_seam = _least_key(visited.first)  # These may go on in the last row.
                yield visited

        with closing(visit_between(visit, strips(), wraps=False)) as slabs:
            for found, still_open in slabs:
                edges.add(found)
                seen = max(seen, int(found[-1, _KEY]) if len(found) else 0)
                if (limit := min(still_open, at_seam, seen + 1)) > done:
                    yield (done := limit)
        yield self.components + 1


def _survey(
    columns: Columns, least: SizeLimit, visit: Callable[[Slab], object], parts: Iterable[Part]
) -> tuple[Visited, Ints]:
    """Visit a strip's slabs, and list the properties of the components that start in it."""
    started = []

    def numbered(part: Part) -> Slab:
        table = part.table(columns)
        wanted = least.reached_by(table, columns)
        value = () if columns.value is None else (table[:, columns.value],)
        rows = np.column_stack((part.numbers, table[:, AREA], *value))
        started.append(rows.compress(wanted & part.first(), axis=0))
        return Slab.of_part(part, np.where(wanted, part.numbers, _LEFT_OUT))

    return visit_strip(visit, map(numbered, parts)), np.concatenate(started)


def _least_key(layer: Slab) -> int:
    return int(layer.keys.min(initial=_NONE_OPEN, where=layer.keys != _LEFT_OUT))


def _level_edges(shape: Shape, slab: Slab) -> tuple[Ints, int]:
    """The edges between a slab's rows, as the kernel takes them, and its last row's least key."""
    traced = slab.keys != _LEFT_OUT
    unrolled = Unrolled(slab, shape, None if traced.all() else np.unique(slab.keys[traced]))
    inside, outside, step = unrolled.runs, complement(unrolled.runs), unrolled.steps[0]
    tops, bottoms = intersection(inside, outside, step), intersection(outside, inside, step)
    ends = np.concatenate((tops, bottoms[:, ::-1]))
    ends = ends.take(np.argsort(np.concatenate((tops[:, 0], bottoms[:, 0])), kind="stable"), axis=0)
    lines = ends[:, 0] // step
    groups = lines // (slab.layers + 1)
    layers = lines - groups * (slab.layers + 1)
    edges = np.empty((len(ends), 4), np.int64)
    edges[:, _KEY], edges[:, _Y] = unrolled.keys[groups], layers + slab.start
    lines *= step
    edges[:, 2], edges[:, 3] = ends[:, 0] - lines, ends[:, 1] - lines
    inner = edges.compress((layers > 0) & (layers < slab.layers), axis=0)
    return inner, _least_key(slab.layer(slab.layers - 1, 0))


def _polygons(edges: Ints, backwards: bool) -> Geometries:
    """A geometry for each key, from all its level edges."""
    if not len(edges):
        return Geometries("Polygon", np.zeros((0, 2)), (np.zeros(1, np.int64),) * 3)
    narrow, columns = edges, int(max(edges[:, 2].max(), edges[:, 3].max())) + 1
    if columns > 16 * len(edges):  # The kernel keeps a number for each column.
        used, ranks = np.unique(edges[:, _X], return_inverse=True)
        narrow, columns = np.column_stack((edges[:, : _X.start], ranks.reshape(-1, 2))), len(used)
    mates, rings = kernel.find_rings(narrow, columns)
    firsts, sizes, shells = rings.take(np.argsort(rings[:, 2], kind="stable"), axis=0).T
    ring_offsets, polygon_offsets = offsets_of(2 * sizes + 1), _group_offsets(shells)
    points = np.empty((ring_offsets[-1], 2))
    kernel.write_rings(edges, mates, firsts.copy(), backwards, points)
    feature_offsets = _group_offsets(edges[firsts[polygon_offsets[:-1]], _KEY])
    return Geometries("Polygon", points, (ring_offsets, polygon_offsets, feature_offsets))


def _group_offsets(keys: Ints) -> Ints:
    """Where each stretch of equal keys starts, and where the last ends. No key is negative."""
    return np.flatnonzero(np.diff(keys, prepend=-1, append=-1))
