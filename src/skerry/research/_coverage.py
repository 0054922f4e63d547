"""What a fixed set of queries can learn of the hard distribution."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from skerry._errors import ArgumentError
from skerry._types import Ints
from skerry.research._family import Family, family
from skerry.research._hard import on_bridge_row

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Square: TypeAlias = tuple[int, int, int]
"""A cell or a window: its level, and the row and column of its first pixel."""


@dataclass(frozen=True)
class Coverage:
    """The result of `coverage`. A cell or window is `(level, row, col)`, by its first pixel.

    Attributes
    ----------
    queries : int
        The distinct pixels asked for.
    levels : range
    covered_cells : frozenset
        Those of which at least an eighth is asked for.
    maximal_cells : frozenset
        The covered cells that lie in no other.
    good_windows : frozenset
        Those that hold a covered cell of their own level or above.
    association : dict
        From some of the good windows, to a maximal cell of their own.
    good_probability : float
        That the interesting window is good.
    revealing_probability : float
        That the queries hold a revealing set. A tester with one-sided error that makes these
        queries rejects no more often.
    """

    queries: int
    levels: range
    covered_cells: frozenset[Square]
    maximal_cells: frozenset[Square]
    good_windows: frozenset[Square]
    association: dict[Square, Square]
    good_probability: float
    revealing_probability: float


def coverage(
    queries: ArrayLike, n: int, epsilon: float, *, levels: Iterable[int] | None = None
) -> Coverage:
    """Follow the proof of the lower bound for one set of queries.

    The probabilities are over `hard_image(n, epsilon, levels=levels)`. They are computed, not
    sampled, in time O(q log q) a level for q queries, whatever `n` is.

    Parameters
    ----------
    queries : array of shape (q, 2)
        The row and column of each pixel. Repeats count once.

    Examples
    --------
    The one bridge of a bridge square, in one of four windows:

    >>> from skerry.research import coverage
    >>> found = coverage([(1, col) for col in range(4, 8)], 128, 2**-14, levels=[2])
    >>> found.association, found.revealing_probability
    ({(2, 0, 0): (2, 0, 4)}, 0.25)
    """
    hard = family(n, epsilon, levels)
    pixels = _distinct(queries, hard.n)
    inner = pixels[:, (pixels < hard.n).all(axis=0)]  # The last row and column are in no cell.
    covered = {cell for level in hard.levels for cell in _covered(inner, level)}
    maximal = {
        cell
        for cell in covered
        if not any(_around(cell, up, 2**up) in covered for up in hard.levels if up > cell[0])
    }
    good = {window for level in hard.levels for window in _by_window(hard, covered, level)}
    return Coverage(
        pixels.shape[1],
        hard.levels,
        frozenset(covered),
        frozenset(maximal),
        frozenset(good),
        _associate(hard, maximal),
        sum(hard.windows_across(level) ** -2 for level, _, _ in sorted(good)) / len(hard.levels),
        sum(_revealing(hard, inner, level) for level in hard.levels) / len(hard.levels),
    )


def _distinct(queries: ArrayLike, n: int) -> Ints:
    """The queries without repeats, as an array of rows over an array of columns."""
    message = f"queries must be pairs (row, col) of whole numbers from 0 to {n}"
    try:
        pairs = np.asarray(list(queries) if isinstance(queries, set | frozenset) else queries)
    except ValueError:
        raise ArgumentError(message) from None
    if not pairs.size:
        return np.zeros((2, 0), np.int64)
    if pairs.shape[1:] != (2,) or pairs.dtype.kind not in "iu":
        raise ArgumentError(f"{message}, not {pairs.dtype} values of shape {pairs.shape}")
    if pairs.min() < 0 or pairs.max() > n:
        raise ArgumentError(f"{message}, but they run from {pairs.min()} to {pairs.max()}")
    return _groups(pairs.astype(np.int64).T)[0]


def _groups(places: Ints) -> tuple[Ints, Ints]:
    """The distinct places, and the index among them of each that was given."""
    order = np.lexsort(places)
    first = np.diff(places[:, order], prepend=-1).any(axis=0)
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(first) - 1
    return places[:, order[first]], group


def _covered(pixels: Ints, level: int) -> list[Square]:
    cells, group = _groups(pixels >> level << level)
    return [(level, row, col) for row, col in cells.T[8 * np.bincount(group) >= 4**level].tolist()]


def _around(cell: Square, level: int, side: int) -> Square:
    return level, cell[1] - cell[1] % side, cell[2] - cell[2] % side


def _by_window(hard: Family, cells: set[Square], level: int) -> dict[Square, list[Square]]:
    """The cells of this level or above, under the window of this level that holds them."""
    windows: dict[Square, list[Square]] = {}
    for cell in sorted(cells):
        if cell[0] >= level:
            windows.setdefault(_around(cell, level, hard.window_side(level)), []).append(cell)
    return windows


def _associate(hard: Family, maximal: set[Square]) -> dict[Square, Square]:
    """The association procedure. Of the cells that it may choose, it takes the least."""
    association: dict[Square, Square] = {}
    for level in reversed(hard.levels):
        taken = set(association.values())
        for window, cells in _by_window(hard, maximal, level).items():
            if taken.isdisjoint(cells):
                association[window] = cells[0]
    return association


def _revealing(hard: Family, pixels: Ints, level: int) -> float:
    """The probability of a revealing set, given the level. Bridges are independent."""
    side, (i, j) = 2**level, pixels >> level
    on_bridge = on_bridge_row(pixels[0], level) & ((i ^ j) & 1 == 1) & (j % hard.cells_across > 0)
    bridges, bridge = _groups(np.array([pixels[0], j])[:, on_bridge])
    cells, cell = _groups(bridges >> np.array([[level], [0]]))
    windows, window = _groups(cells // hard.cells_across)

    revealed = (np.bincount(cell) == side // 2 - 1).astype(np.float64)
    np.multiply.at(revealed, cell, np.bincount(bridge) / side)
    with np.errstate(divide="ignore"):  # Logarithms keep probabilities far below 2**-53.
        hidden = np.bincount(window, np.log1p(-revealed), windows.shape[1])
    return abs(float(np.expm1(hidden).sum())) / hard.windows_across(level) ** 2
