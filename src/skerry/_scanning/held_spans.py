"""Spans that wait for the rest of their band, before it can be written."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence

import numpy as np

from skerry._scanning.narrow import NarrowTable
from skerry._types import Samples

_MANY = 2**20  # Spans. More are worth the time that it takes to narrow them.


class HeldSpans:
    """A table of spans that arrives in pieces. A wide slab's take about half the memory here."""

    def __init__(self, newest: Samples, earlier: Sequence[Samples | NarrowTable] = ()) -> None:
        self._newest, self._earlier = newest, list(earlier)
        self._count = sum(len(p.columns[0] if isinstance(p, NarrowTable) else p) for p in earlier)

    def __len__(self) -> int:
        return self._count + len(self._newest)

    def append(self, table: Samples) -> None:
        if len(newest := self._newest):
            self._count += len(newest)
            self._earlier.append(NarrowTable.of(newest) if self._count > _MANY else newest)
        self._newest = table

    def take_before(self, line: int) -> HeldSpans:
        """Remove and return the spans before a line. Only the newest piece may go past it."""
        cut = bisect.bisect_left(self._newest[:, 0], line)
        taken = HeldSpans(self._newest[:cut], self._earlier)
        rest = self._newest[cut:]
        self._newest, self._earlier, self._count = rest if len(rest) else rest.copy(), [], 0
        return taken

    def joined(self) -> Samples:
        tables = [p.full() if isinstance(p, NarrowTable) else p for p in self._earlier]
        return _joined([*tables, self._newest])

    def by_rows(self, rows: Sequence[int], height: int) -> Iterator[Samples]:
        """The spans of a volume between each two of `rows`, in all its planes."""
        held = [*self._earlier, self._newest][: None if len(self._newest) else -1]
        pieces = [
            piece if isinstance(piece, NarrowTable) else NarrowTable.of(piece) for piece in held
        ]
        places = []
        for piece in pieces:
            first, last = piece.least[0], piece.least[0] + int(piece.columns[0][-1])
            planes = np.arange(first // height, last // height + 1)
            places.append(piece.places(np.add.outer(rows, planes * height)).tolist())
        for i in range(len(rows) - 1):
            cuts = (list(map(slice, at[i], at[i + 1])) for at in places)
            yield _joined([*map(NarrowTable.rows, pieces, cuts), self._newest[:0]])


def _joined(tables: Sequence[Samples]) -> Samples:
    own = [table for table in tables if len(table)] or tables[-1:]
    return np.concatenate(own) if len(own) > 1 else own[0]
