"""A labelling for a cluster, of which little comes back to the client, however large the mask.

The strips are dealt into a few *shares* for each worker. The first pass treats a share as if it
were one part, whose pieces are its own components, so that only its two edges are sent. A worker
that needs the keys of its strips labels the share again, and renumbers it by the share's key.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.labelling import (
    Allowance,
    Labelling,
    Strip,
    _Key,
    _Outline,
    _outline,
    labelled,
    resolve,
)
from skerry._scanning.limits import require_scannable
from skerry._scanning.narrow import RepeatedRows
from skerry._scanning.runner import Runner
from skerry._scanning.strips import strips
from skerry._scanning.summary import reaching
from skerry._scanning.table import Columns, Keep, nothing
from skerry._types import Ints, Window

SHARES_PER_SLOT = 4
_LEAST_STRIPS = 2  # For each share. With fewer, the extra pass would spare the client little.
_HELD_BYTES = 2**25


class Share(NamedTuple):
    """Some strips that follow one another, and the key that names their components."""

    windows: list[Window]
    columns: Columns
    is_measured: bool
    key: _Key

    @property
    def window(self) -> Window:
        return windowing.hull(self.windows[0], self.windows[-1])

    def strips(self, mask: PixelSource, *, hold: bool = True) -> list[Strip]:
        """The strips as `resolve` would give them. With `hold`, some may hold their runs."""
        columns, keep = self.columns, nothing if self.is_measured else None
        allowance = Allowance(_HELD_BYTES) if hold else None
        found = (_outline(columns, keep, allowance, mask.blocks(w)) for w in self.windows)
        own = labelled(found, self.windows, _cut_open(columns.adjacency), keep, columns)
        return [
            strip._replace(adjacency=columns.adjacency, keys=list(map(self._named, strip.keys)))
            for strip in own.strips
        ]

    def _named(self, key: _Key) -> _Key:
        """A key that is true of the share alone, made true of the mask."""
        share, labels = self.key, key.open_numbers - 1
        later = share.open_labels[~share.open_first]

        def before(labels: Ints) -> Ints:
            return share.earlier + labels - np.searchsorted(later, labels)

        outer = np.flatnonzero(np.isin(labels, share.open_labels))
        rows = np.searchsorted(share.open_labels, labels[outer])
        numbers, first, table = before(labels) + 1, key.open_first.copy(), key.open_table.full()
        numbers[outer] = share.open_numbers[rows]
        first[outer] &= share.open_first[rows]
        if self.is_measured:
            table[outer] = share.open_table.full()[rows]
            if self.columns.numbered:
                table[:, self.columns.number] = numbers
        earlier = int(before(np.array([key.earlier]))[0])
        return key._replace(
            earlier=earlier, open_first=first, open_numbers=numbers, open_table=RepeatedRows(table)
        )


class SharedLabelling(Labelling):
    """A labelling in `shares`. To ask for its `strips` is to fetch all their keys, in a pass."""

    shares: list[Share]
    mask: PixelSource
    runner: Runner

    @cached_property
    def strips(self) -> list[Strip]:
        jobs = [(partial(share.strips, hold=False), share.window) for share in self.shares]
        with closing(self.runner.visit(self.mask, jobs, "Scanning")) as found:
            return list(itertools.chain.from_iterable(found))


def resolver_for(step: int | None) -> Callable[..., Labelling]:
    """`resolve`, or a function like it for workers that write multiples of `step` layers."""
    return resolve if step is None else partial(_resolve_in_shares, step)


def share_starts(windows: Sequence[Window], step: int, runner: Runner) -> list[int]:
    """Multiples of `step` that deal strips evenly into a few shares for each of the workers."""
    count = min(len(windows), SHARES_PER_SLOT * runner.slots)
    return sorted({windows[i * len(windows) // count][0] // step * step for i in range(count)})


def between(windows: Sequence[Window], start: int, stop: int) -> list[Window]:
    """The parts of bands that lie between two layers."""
    ends = ((w, max(w[0], start), min(windowing.stops(w)[0], stop)) for w in windows)
    return [windowing.along(window, 0, a, b) for window, a, b in ends if a < b]


def _resolve_in_shares(
    step: int,
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    keep: Keep | None = None,
    *,
    columns: Columns | None = None,
    hold: Allowance | None = None,
) -> Labelling:
    require_scannable(mask)
    columns, windows = columns or Columns(adjacency), strips(mask, measured=True)
    starts = share_starts(windows, step, runner)
    if len(starts) < runner.slots or len(windows) < _LEAST_STRIPS * len(starts):
        return resolve(mask, adjacency, runner, keep, columns=columns, hold=hold)
    groups = [between(windows, *ends) for ends in itertools.pairwise([*starts, mask.shape[0]])]
    hulls = [windowing.hull(group[0], group[-1]) for group in groups]
    tasks = [partial(_as_one_part, columns, keep, group) for group in groups]
    with closing(runner.visit(mask, list(zip(tasks, hulls, strict=True)), "Scanning")) as found:
        whole = labelled(found, hulls, adjacency, keep, columns)
    mask.review(whole.pixels)
    shared = SharedLabelling(*whole._replace(strips=[]))
    shared.mask, shared.runner = mask, runner
    shared.shares = [
        Share(group, columns, keep is not None, strip.keys[0])
        for group, strip in zip(groups, whole.strips, strict=True)
    ]
    return shared


def _as_one_part(
    columns: Columns, keep: Keep | None, windows: list[Window], mask: PixelSource
) -> _Outline:
    """The outline of a share, whose pieces are its components, and are open if at its edges."""
    outline = _outline(
        columns, keep, None, itertools.chain.from_iterable(map(mask.blocks, windows))
    )
    top, bottom, table = outline.top, outline.bottom, outline.group_table
    assert top is not None
    assert bottom is not None
    own = labelled([outline], windows[:1], _cut_open(columns.adjacency), keep, columns)
    labels = np.zeros(int(outline.groups.max(initial=-1)) + 1, np.int64)
    labels[outline.groups] = np.concatenate([key.open_numbers for key in own.strips[0].keys]) - 1
    is_open, kept = reaching(len(labels), top, bottom), []
    if keep is not None:
        if columns.numbered:  # `labelled` has numbered the kept pieces from 1.
            table[:, columns.number] = labels
            for closed in outline.kept:
                closed[:, columns.number] -= 1
        kept, table = [keep(np.concatenate([table[~is_open], *outline.kept]))], table[is_open]
    places = np.cumsum(is_open) - 1
    return outline._replace(
        top=top.relabelled(places),
        bottom=bottom.relabelled(places),
        pieces=[own.components],
        open_labels=[labels[is_open]],
        groups=places[is_open],
        group_table=table,
        kept=tuple(kept),
    )


def _cut_open(adjacency: Adjacency) -> Adjacency:
    """The adjacency of a share alone, whose last layer is not beside its first."""
    return adjacency._replace(wrap=adjacency.wrap.replace("xyz"[adjacency.ndim - 1], ""))
