"""Counting the values that lie beside each of some components, and picking one for each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skerry._model.raster import is_masked
from skerry._types import Bools, Ints, Samples

_RANK_SHIFT = 58
_SIDES_AT_ONCE = 2**21


class Votes(NamedTuple):
    """How many sides of an owner face a sample. Sorted by owner and then by rising sample."""

    owners: Ints
    samples: Samples
    sides: Ints

    def winners(self, ranks: Samples | None = None) -> tuple[Ints, Samples]:
        """Each owner, and its sample of the best rank, then of most sides, then the least."""
        scores = self.sides if ranks is None else (ranks.astype("i8") << _RANK_SHIFT) + self.sides
        firsts = np.flatnonzero(_changes(self.owners))
        if len(firsts) == len(scores):
            return self.owners, self.samples
        best = np.repeat(np.maximum.reduceat(scores, firsts), np.diff(firsts, append=len(scores)))
        tied = np.flatnonzero(scores == best)
        won = tied[_changes(self.owners[tied])]
        return self.owners[won], self.samples[won]


class Ballot:
    """Takes sides as they come, and counts them in batches, so that memory follows the votes."""

    def __init__(self) -> None:
        self._votes: list[Votes] = []
        self._waiting: list[tuple[Ints, Samples]] = []

    def add(self, owners: Ints, samples: Samples) -> None:
        """One side for each row. Owners are below 2**31."""
        if len(owners):
            self._waiting.append((owners, samples))
        if sum(len(owners) for owners, _ in self._waiting) > _SIDES_AT_ONCE:
            self._count()

    def votes(self) -> Votes | None:
        self._count()
        return pooled(self._votes)

    def _count(self) -> None:
        if self._waiting:
            owners = np.concatenate([owners for owners, _ in self._waiting])
            samples = joined_samples([samples for _, samples in self._waiting])
            is_small = samples.ndim == 1 and samples.itemsize <= 4 and not is_masked(samples)
            self._votes.append((_counted_as_words if is_small else _counted)(owners, samples))
            self._waiting = []


def _counted(owners: Ints, samples: Samples, sides: Ints | None = None) -> Votes:
    """The votes of one or more sides, or of rows that stand for so many `sides` each."""
    codes, count = _codes(samples)
    keys = owners * count + codes
    order = np.argsort(keys)
    firsts = np.flatnonzero(_changes(keys[order]))
    if sides is None:
        total = np.diff(firsts, append=len(keys))
    else:
        total = np.add.reduceat(sides[order], firsts)
    return Votes(owners[order[firsts]], samples[order[firsts]], total)


def _counted_as_words(owners: Ints, samples: Samples) -> Votes:
    """As `_counted`, for samples of up to 4 bytes. To sort plain words is several times as fast."""
    if samples.dtype.kind == "f":
        bits = (samples.astype(np.float32) + 0).view(np.int32)  # Adding makes 0 of -0.
        codes, least = bits ^ (bits >> 31 & 2**31 - 1), -(2**31)
    else:
        codes, least = samples, -(2**31) if samples.dtype.kind == "i" else 0
    keys = (owners << 32) + codes - least
    keys.sort()
    firsts = np.flatnonzero(_changes(keys))
    codes = (keys[firsts] & 2**32 - 1) + least
    if samples.dtype.kind == "f":
        codes = (codes ^ (codes >> 31 & 2**31 - 1)).astype(np.int32).view(np.float32)
    return Votes(keys[firsts] >> 32, codes.astype(samples.dtype), np.diff(firsts, append=len(keys)))


def pooled(parts: Sequence[Votes]) -> Votes | None:
    """The sum of some votes, or None if there is no vote."""
    if len(parts := [part for part in parts if len(part.owners)]) < 2:
        return parts[0] if parts else None
    owners, samples, sides = zip(*parts, strict=True)
    return _counted(np.concatenate(owners), joined_samples(samples), np.concatenate(sides))


def joined_samples(parts: Sequence[Samples]) -> Samples:
    """Rows of samples as one array, which is masked if any of them is."""
    joined: Samples = (np.ma if any(map(is_masked, parts)) else np).concatenate(parts)
    return joined


def _changes(keys: Ints) -> Bools:
    """Which items differ from the one before. The first does."""
    changes = np.ones(len(keys), np.bool_)
    np.not_equal(keys[1:], keys[:-1], out=changes[1:])
    return changes


def _codes(samples: Samples) -> tuple[Ints, int]:
    """Small integers that are ordered as the samples are, and a bound on them."""
    columns = list(np.asarray(samples).reshape(len(samples), -1).T)
    if is_masked(samples):
        columns += list(np.ma.getmaskarray(samples).reshape(len(samples), -1).T)
    codes, count = np.zeros(len(samples), np.int64), 1
    for column in columns:
        if column.dtype.kind == "b":
            own, size = column.view(np.uint8) != 0, 2
        elif column.dtype.kind in "iu" and column.itemsize <= 2:
            own, size = column.astype(np.int64) - np.iinfo(column.dtype).min, 256**column.itemsize
        else:
            distinct, own = np.unique(column, return_inverse=True)
            size = len(distinct)
        codes, count = codes * size + own, count * size
        if count > 2**24 and len(columns) > 1:
            distinct, codes = np.unique(codes, return_inverse=True)
            count = len(distinct)
    return codes, count
