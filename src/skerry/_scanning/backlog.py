"""Rows that wait for their turn, in memory or else in a temporary file."""

from __future__ import annotations

from typing import IO

import numpy as np

from skerry._types import Ints

_MOST_HELD = 2**25  # Bytes.
_PAGE = 2**10  # Rows, of which a table in the file keeps the first key in memory.


class _Table:
    """What is left of a table that is sorted by its first column, the key."""

    def __init__(self, rows: Ints) -> None:
        self.rows, self.marks = rows, rows[::_PAGE, 0].copy()
        """The rows that are in memory, and the first key of each page."""
        self.taken = self.loaded = 0
        self.count, self.offset = len(rows), -1
        """All its rows, and where they start in the file if they are there."""


class Backlog:
    """Takes tables that are each sorted by their first column, and gives rows back by that key."""

    def __init__(self, columns: int, may_spill: bool) -> None:
        self._columns, self._may_spill = columns, may_spill
        self._tables: list[_Table] = []
        self._file: IO[bytes] | None = None
        self._held = 0

    def add(self, rows: Ints) -> None:
        if not len(rows):
            return
        self._tables.append(table := _Table(rows))
        if self._may_spill and self._held > _MOST_HELD:
            import tempfile

            self._file = self._file or tempfile.TemporaryFile(prefix="skerry")  # noqa: SIM115
            table.offset, table.rows = self._file.seek(0, 2), rows[:0].copy()
            self._file.write(np.ascontiguousarray(rows).data)
        else:
            self._held += rows.nbytes

    def cuts(self, limit: int, rows: int) -> list[int]:
        """Keys up to `limit` that cut the rows before it into batches of about so many."""
        marks = [table.marks[-(-table.taken // _PAGE) :] for table in self._tables]
        keys, step = np.sort(np.concatenate([[limit], *marks])), max(rows // _PAGE, 1)
        return [*np.unique(keys[keys < limit][step::step]).tolist(), limit]

    def take(self, limit: int) -> Ints:
        """The rows whose keys are below `limit`, by key and then in the order that they came."""
        parts = [self._take(table, limit) for table in self._tables if table.marks[0] < limit]
        for table in self._tables:
            if table.taken == table.count and table.offset < 0:
                self._held -= 8 * self._columns * table.count
        self._tables = [table for table in self._tables if table.taken < table.count]
        if len(parts) == 1:
            return parts[0]
        rows = np.concatenate([np.zeros((0, self._columns), np.int64), *parts])
        return rows.take(np.argsort(rows[:, 0], kind="stable"), axis=0)

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _take(self, table: _Table, limit: int) -> Ints:
        stop = min(int(np.searchsorted(table.marks, limit)) * _PAGE, table.count)
        if self._file and table.offset >= 0 and stop > table.loaded:
            size = 8 * self._columns
            self._file.seek(table.offset + size * table.loaded)
            more = np.frombuffer(self._file.read(size * (stop - table.loaded)), np.int64)
            table.rows = np.concatenate((table.rows, more.reshape(-1, self._columns)))
            table.loaded = stop
        start = max(stop - _PAGE - table.taken, 0)  # The limit lies in the last page.
        count = start + int(np.searchsorted(table.rows[start : stop - table.taken, 0], limit))
        taken, rest = table.rows[:count], table.rows[count:]
        table.rows, table.taken = rest.copy() if table.offset >= 0 else rest, table.taken + count
        return taken
