"""Tables of integers that must wait in memory, in less of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._types import Ints, Samples

FEW_ROWS = 2**13
"""So few are not worth the time that it takes to shrink them."""


class NarrowTable(NamedTuple):
    """A table with rows, whose columns count from their least values, in the narrowest types."""

    columns: list[Samples]
    least: list[int]
    dtype: np.dtype[Any]

    @staticmethod
    def of(table: Samples) -> NarrowTable:
        columns, least = [], []
        for strided in table.T:
            column = strided.copy()
            least.append(int(column.min()))
            narrow = np.min_scalar_type(int(column.max()) - least[-1])
            column -= least[-1]  # If this overflows, adding it back does too.
            columns.append(column.astype(narrow))
        return NarrowTable(columns, least, table.dtype)

    def places(self, keys: Samples) -> Samples:
        """How many rows come before each of these keys, in a first column that is sorted."""
        own, keys = self.columns[0], keys - self.least[0]
        last = int(own[-1])
        found = own.searchsorted(keys.clip(0, last).astype(own.dtype))
        return np.where(keys > last, len(own), found)

    def rows(self, cuts: Sequence[slice]) -> Samples:
        columns = [np.concatenate([column[cut] for cut in cuts]) for column in self.columns]
        table = np.empty((len(columns[0]), len(columns)), self.dtype)
        for place, (column, least) in enumerate(zip(columns, self.least, strict=True)):
            table[:, place] = column.astype(self.dtype) + least
        return table

    def full(self) -> Samples:
        return self.rows([slice(None)])


class RepeatedRows(NamedTuple):
    """A table that holds each of its distinct rows once."""

    distinct: Ints
    order: Samples | None = None
    """Which of them each row is, unless they are just the rows."""

    @staticmethod
    def of(table: Ints, picked: Ints) -> RepeatedRows:
        """Stands for `table[picked]`."""
        if len(picked) <= FEW_ROWS:
            return RepeatedRows(table[picked])
        distinct, order = np.unique(picked, return_inverse=True)
        return RepeatedRows(table[distinct], order.astype(np.min_scalar_type(len(distinct))))

    def full(self) -> Ints:
        """A new array."""
        return self.distinct.copy() if self.order is None else self.distinct[self.order]
