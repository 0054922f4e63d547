"""Knowing each run's whole component while streaming, in two passes.

The first pass keeps only what crosses from one part of the mask to the next, and joins it up. The
second finds the same parts again, and can then name every component in them.

A *piece* is a component of one part. Pieces are counted in raster order through the mask, and a
component's number is that of its first piece, less the pieces before it that are no component's
first.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from skerry._geometry.adjacency import Adjacency
from skerry._kernels.linking import link_graph
from skerry._kernels.runs import combine
from skerry._masks.packing import Block
from skerry._masks.source import PixelSource
from skerry._scanning import narrow
from skerry._scanning.limits import require_scannable
from skerry._scanning.narrow import NarrowTable, RepeatedRows
from skerry._scanning.runner import Runner
from skerry._scanning.runs import Edge, Runs, seam, stream_runs
from skerry._scanning.strips import strips
from skerry._scanning.summary import gathered, reaching
from skerry._scanning.table import Columns, Keep
from skerry._types import Bools, Ints, Window

T = TypeVar("T")

_NO_PAIRS = np.zeros((2, 0), np.int64)


class _Key(NamedTuple):
    """What the second pass needs to name the pieces of a part. The open ones reach its edges."""

    earlier: int
    open_labels: Ints
    open_first: Bools
    open_numbers: Ints
    open_table: RepeatedRows


class Part(NamedTuple):
    """Some layers' runs, and for each of `runs.labels` the whole component that it belongs to."""

    runs: Runs
    numbers: Ints
    """From 1, in order of first pixel, as `scipy.ndimage.label` numbers them."""
    key: _Key

    def first(self) -> Bools:
        """Which pieces hold the first pixel of their component."""
        return _first_pieces(self.runs, self.key)

    def table(self, columns: Columns) -> Ints:
        """The row of each piece's whole component, if the first pass measured these columns."""
        table = self.runs.table(columns)
        table[self.key.open_labels] = self.key.open_table.full()
        if columns.numbered:
            table[:, columns.number] = self.numbers
        return table


class Strip(NamedTuple):
    """One strip's share of a labelling. It pickles, so its second pass can run anywhere."""

    window: Window
    adjacency: Adjacency
    keys: list[_Key]
    held: list[Runs] | None

    def parts(self, blocks: Iterable[Block]) -> Iterator[Part]:
        """The second pass, given `mask.blocks(self.window)`, unread if it holds its runs."""
        found = self.held or stream_runs(blocks, self.adjacency)
        for key, runs in zip(self.keys, found, strict=True):
            numbers = np.cumsum(_first_pieces(runs, key).astype(np.int64))
            numbers += key.earlier
            numbers[key.open_labels] = key.open_numbers
            yield Part(runs, numbers, key)


class Labelling(NamedTuple):
    components: int
    pixels: int
    table: Ints
    """The components that `keep` picked, in any order."""
    strips: list[Strip]

    def revisit(
        self,
        mask: PixelSource,
        runner: Runner,
        tasks: Callable[[Iterable[Part]], T] | Sequence[Callable[[Iterable[Part]], T]],
        stage: str | None,
    ) -> Generator[T, None, None]:
        """The second pass: a task on the parts of each strip. `stage` names its progress."""
        each = [tasks] * len(self.strips) if callable(tasks) else tasks
        jobs = [
            (partial(_on_parts, task, strip), strip.window)
            for task, strip in zip(each, self.strips, strict=True)
        ]
        return runner.scan(mask, jobs, stage)


class Allowance:
    """The memory in which the first pass may hold runs, which spares the second its reading."""

    def __init__(self, size: float, with_bits: bool = False, *, thin: bool = False) -> None:
        self.thin = thin
        """The second pass reads only its parts, so strips may be thinner than chunks."""
        self._left, self._with_bits, self._lock = size, with_bits, threading.Lock()

    def holds(self, runs: Runs) -> bool:
        size = 28 * len(runs.labels) + 8 * len(runs.block.bits) * runs.block.layer_lines
        with self._lock:
            if (left := self._left - size) < 0:
                return False
            self._left = left
        if not self._with_bits:
            runs.drop_bits()
        return True


class _Outline(NamedTuple):
    """What the first pass learns of a strip. Its open pieces are joined into *groups*."""

    top: Edge | None
    bottom: Edge | None
    pieces: list[int]
    """How many each part has."""
    open_labels: list[Ints]
    groups: Ints
    """Of each open piece, numbered as they come. The edges are labelled with them."""
    group_table: Ints
    kept: tuple[Ints, ...]
    pixels: int
    held: list[Runs] | None


def resolve(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    keep: Keep | None = None,
    *,
    columns: Columns | None = None,
    hold: Allowance | None = None,
) -> Labelling:
    """The first pass. Only with `keep` are components measured."""
    require_scannable(mask)
    threads = runner.workers if hold and hold.thin and runner.executor is None else 0
    columns, windows = columns or Columns(adjacency), strips(mask, measured=True, threads=threads)
    if runner.executor is not None or any(window[0] % mask.chunks[0] for window in windows):
        hold = None  # Strips that share a slab must all read it, for it to be dropped.
    task = partial(_outline, columns, keep, hold)
    with closing(runner.scan(mask, [(task, window) for window in windows])) as found:
        labelling = labelled(found, windows, adjacency, keep, columns)
    mask.review(labelling.pixels)
    return labelling


def labelled(
    found: Iterable[_Outline],
    windows: Sequence[Window],
    adjacency: Adjacency,
    keep: Keep | None,
    columns: Columns,
) -> Labelling:
    """Join the outlines of strips that follow one another, and number their components."""
    tables: list[Ints | NarrowTable] = []
    outlines, wholes, count = _join(map(partial(_without_table, tables), found), adjacency)
    pixels = sum(outline.pixels for outline in outlines)
    if not outlines:
        return Labelling(0, 0, columns.new(), [])

    open_labels = [labels for outline in outlines for labels in outline.open_labels]
    earlier = np.cumsum([0] + [pieces for outline in outlines for pieces in outline.pieces])
    cuts = np.cumsum([0, *map(len, open_labels)])
    places = np.concatenate(open_labels) + np.repeat(earlier[:-1], np.diff(cuts))
    owners = np.concatenate([own[o.groups] for o, own in zip(outlines, wholes, strict=True)])
    first = np.diff(np.maximum.accumulate(owners), prepend=-1) > 0
    later = places[~first]

    def number(pieces: Ints) -> Ints:
        return pieces + 1 - np.searchsorted(later, pieces)

    numbers, table = number(places[first]), columns.new()
    kept = table
    if keep is not None:
        table = columns.new(count)
        for groups, own in zip(tables, wholes, strict=True):
            rows = groups.full() if isinstance(groups, NarrowTable) else groups
            combine(rows, own, columns.ndim, len(columns.sums), table)
        if columns.numbered:
            table[:, columns.number] = numbers
            _number_kept(outlines, columns.number, number)
        kept = keep(np.concatenate([table, *(part for o in outlines for part in o.kept)]))

    def key(part: int, before: int) -> _Key:
        own = slice(cuts[part], cuts[part + 1])
        rows = RepeatedRows(table) if keep is None else RepeatedRows.of(table, owners[own])
        return _Key(before, open_labels[part], first[own], numbers[owners[own]], rows)

    *before, total = (number(earlier) - 1).tolist()
    keys = map(key, range(len(before)), before)
    shares = [
        Strip(window, adjacency, [next(keys) for _ in outline.pieces], outline.held)
        for window, outline in zip(windows, outlines, strict=True)
    ]
    return Labelling(total, pixels, kept, shares)


def _outline(
    columns: Columns, keep: Keep | None, hold: Allowance | None, blocks: Iterable[Block]
) -> _Outline:
    top = bottom = None
    pieces: list[int] = []
    held: list[Runs] = []
    open_labels, pairs, tables = [], [_NO_PAIRS], [columns.new()]
    kept: tuple[Ints, ...] = ()
    nodes = pixels = 0
    for runs in stream_runs(blocks, columns.adjacency):
        edges = runs.edges()
        reach = reaching(runs.components, *edges)
        labels = np.flatnonzero(reach)
        node_of = np.empty(runs.components, np.int64)
        node_of[labels] = np.arange(nodes, nodes + len(labels))
        first, last = (side.relabelled(node_of) for side in edges)
        if bottom is not None:
            pairs.append(np.array(seam(bottom, first, columns.adjacency)))
        top, bottom = top or first, last
        if keep is not None:
            table = runs.table(columns)
            if columns.numbered:
                table[:, columns.number] = sum(pieces) + np.arange(runs.components)
            tables.append(table[labels])
            kept = gathered((*kept, keep(table.compress(~reach, axis=0))), keep)
        if hold is not None and len(held) == len(pieces) and hold.holds(runs):
            held.append(runs)
        pieces.append(runs.components)
        open_labels.append(labels)
        nodes, pixels = nodes + len(labels), pixels + runs.pixels
    assert top is not None
    assert bottom is not None
    groups, count = link_graph(nodes, *np.concatenate(pairs, axis=1))
    table = columns.new(0)
    if keep is not None:
        table = columns.combine(np.concatenate(tables), groups, count)
    top, bottom = top.relabelled(groups), bottom.relabelled(groups)
    whole = held if len(held) == len(pieces) else None
    return _Outline(top, bottom, pieces, open_labels, groups, table, kept, pixels, whole)


def _without_table(tables: list[Ints | NarrowTable], outline: _Outline) -> _Outline:
    """Move the table of an outline's groups to a list, where it waits for all the others."""
    table = outline.group_table
    tables.append(NarrowTable.of(table) if len(table) > narrow.FEW_ROWS else table)
    return outline._replace(group_table=table[:0].copy())


def _join(
    found: Iterable[_Outline], adjacency: Adjacency
) -> tuple[list[_Outline], list[Ints], int]:
    """The outlines without their edges, the component of each one's groups, and their count."""
    outlines, pairs, starts = [], [_NO_PAIRS], [0]
    top = bottom = None
    for outline in found:
        assert outline.top is not None
        assert outline.bottom is not None
        if bottom is not None:
            pairs.append(np.array(seam(bottom, outline.top.shifted(starts[-1]), adjacency)))
        top, bottom = top or outline.top, outline.bottom.shifted(starts[-1])
        starts.append(starts[-1] + int(outline.groups.max(initial=-1)) + 1)
        outlines.append(outline._replace(top=None, bottom=None))
    if top and bottom and adjacency.periodic[0]:
        pairs.append(np.array(seam(bottom, top, adjacency)))
    wholes, count = link_graph(starts[-1], *np.concatenate(pairs, axis=1))
    return outlines, np.split(wholes, starts[1:-1]), count


def _number_kept(outlines: list[_Outline], column: int, number: Callable[[Ints], Ints]) -> None:
    """Turn each kept piece's place in its strip into its component's number."""
    earlier = 0
    for outline in outlines:
        for table in outline.kept:
            table[:, column] = number(earlier + table[:, column])
        earlier += sum(outline.pieces)


def _first_pieces(runs: Runs, key: _Key) -> Bools:
    first = np.ones(runs.components, np.bool_)
    first[key.open_labels] = key.open_first
    return first


def _on_parts(task: Callable[[Iterable[Part]], T], strip: Strip, blocks: Iterable[Block]) -> T:
    return task(strip.parts(blocks))
