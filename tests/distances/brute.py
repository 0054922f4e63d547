"""Gaps by trying every pair of pixels, and small masks of every kind to try them on."""

from contextlib import contextmanager
from unittest import mock

import numpy as np
from helpers import Case, scipy_label, tiny_strips
from scipy import sparse

from skerry._distances import bridging


def small_case(seed, *, classes=None, tall=False):
    """A `Case` of at most a few hundred foreground pixels, and a limit for its gaps."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    ndim = pick(2, 2, 3)
    shape = (pick(1, 5, 17, 34), pick(1, 4, 13, 22))
    if ndim == 3:
        shape = (pick(1, 7, 18), pick(1, 3, 6), pick(2, 7))
    if tall:
        shape = (pick(90, 150), 9) if ndim == 2 else (70, 3, 5)
    scale = np.ix_(*(np.arange(side) // pick(1, 1, 2, 6) for side in shape))
    values = (rng.integers(1, 4, shape) * (rng.random(shape) < pick(0.04, 0.2, 0.4, 0.6)))[scale]
    case = Case(
        values.astype("u1"),
        pick(4, 8) if ndim == 2 else pick(6, 18, 26),
        "".join(letter for letter in "xyz"[:ndim] if pick(0, 0, 1)),
        pick(False, False, True) if classes is None else classes,
        "nonzero",
        pick(None, (pick(1, 3), *shape[1:])),
        pick(1, 3),
        pick(1, 40),
    )
    return case, pick(0, 1, 1, 1.5, 2) if tall else pick(0, 1, 1.5, 2, 3, 5, 100)


@contextmanager
def tiny_bands(case):
    with tiny_strips(case.budget), mock.patch.object(bridging, "_BAND_LINES", 0):
        yield


def box_gaps(first, second, shape, wrap="", steps=1):
    """Between the boxes of pixels, which are rows of indices."""
    apart = np.abs(first - second)
    wraps = [letter in wrap for letter in "zyx"[-len(shape) :]]
    apart = np.where(wraps, np.minimum(apart, shape - apart), apart)
    return np.linalg.norm(np.maximum(apart - 1, 0) * steps, axis=-1)


def gap_matrix(case, steps=1):
    """The labels, and the gap of each two of one class, counted from 0; otherwise infinity."""
    labels, count = scipy_label(*case.oracle)
    pixels, own = np.argwhere(labels), labels[labels > 0] - 1
    lengths = box_gaps(pixels[:, None], pixels, labels.shape, case.wrap, steps)
    if case.classes:
        values = case.values[labels > 0]
        lengths[values[:, None] != values] = np.inf
    matrix = np.full((count, count), np.inf)
    np.minimum.at(matrix, (own[:, None], own), lengths)
    np.fill_diagonal(matrix, np.inf)
    return labels, matrix


def grouped(case, within):
    """The labels of the groups that gaps link, in order of first pixel, and their number."""
    labels, matrix = gap_matrix(case)
    count, groups = sparse.csgraph.connected_components(sparse.csr_array(matrix <= within))
    _, first, inverse = np.unique(groups, return_index=True, return_inverse=True)
    return np.append(0, np.argsort(np.argsort(first))[inverse] + 1)[labels], count


def ends(table, end):
    return np.column_stack(
        [
            table[name]
            for name in (f"plane_{end}", f"row_{end}", f"col_{end}")
            if name in table.dtype.names
        ]
    )


def joined_nearby(shown, a, b, case, margin):
    """Whether two pixels are joined in the window that reaches `margin` beyond them."""
    ranges, wrap = [], ""
    for x, y, side, letter in zip(a, b, shown.shape, "zyx"[-shown.ndim :], strict=True):
        if letter not in case.wrap:
            ranges.append(np.arange(max(min(x, y) - margin, 0), min(max(x, y) + margin + 1, side)))
            continue
        y += side * round((x - y) / side)
        whole = abs(x - y) + 2 * margin + 1 >= side
        ranges.append(
            np.arange(side)
            if whole
            else np.arange(min(x, y) - margin, max(x, y) + margin + 1) % side
        )
        wrap += letter * bool(whole)
    labels, _ = scipy_label(shown[np.ix_(*ranges)], case.connectivity, wrap)
    p, q = (tuple(list(r).index(x) for r, x in zip(ranges, end, strict=True)) for end in (a, b))
    return labels[p] == labels[q]
