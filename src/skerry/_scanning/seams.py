"""The true extent of a component that lies across a seam, whose plain box spans the whole axis."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from skerry._arguments import axis_names, window_names
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Labelling, Part, resolve
from skerry._scanning.runner import Runner
from skerry._scanning.table import AREA, Columns, nothing
from skerry._types import Ints, Samples


def least_boxes(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    table: Samples,
    resolver: Callable[..., Labelling] = resolve,
) -> Ints:
    """The window of each listed component, which runs on past a seam if it is shorter so.

    It takes two more passes, if any of the components reaches both ends of an axis that wraps.
    `resolver` is the first of them, and must label the mask as the table does.
    """
    ndim, columns = len(mask.shape), Columns(adjacency)
    boxes = np.column_stack([table[name] for name in window_names(ndim)])
    spans = (boxes[:, ndim:] - boxes[:, :ndim] == mask.shape) & adjacency.periodic
    if not spans.any():
        return boxes
    rows = np.flatnonzero(spans.any(axis=1))
    names = table[rows][["area", *axis_names(ndim)]].tolist()
    row_of = dict(zip(names, rows.tolist(), strict=True))
    labelling = resolver(mask, adjacency, runner, nothing, columns=columns)
    task = partial(_stretches, columns, mask.shape)
    covered: dict[tuple[int, int], list[Ints]] = {}
    for strip in labelling.revisit(mask, runner, task, "Measuring"):
        for name, axis, stretches in strip:
            if name in row_of:
                covered.setdefault((row_of[name], axis), []).append(stretches)
    for (row, axis), found in covered.items():
        if len(joined := _joined(np.concatenate(found))) > 1:
            widest = (joined[1:, 0] - joined[:-1, 1]).argmax()
            boxes[row, axis] = joined[widest + 1, 0]
            boxes[row, ndim + axis] = joined[widest, 1] + mask.shape[axis]
    return boxes


def _stretches(
    columns: Columns, shape: tuple[int, ...], parts: Iterable[Part]
) -> list[tuple[tuple[int, ...], int, Ints]]:
    """For each piece of a component that spans a periodic axis: its area and first pixel, the
    axis, and what the piece covers of it."""
    found, ndim = [], len(shape)
    for part in parts:
        runs, table = part.runs, part.table(columns)
        boxes, block = table[:, columns.box], runs.block
        spans = (boxes[:, ndim:] - boxes[:, :ndim] == shape) & columns.adjacency.periodic
        chosen = np.flatnonzero(spans.any(axis=1)[runs.labels])
        chosen = chosen[np.argsort(runs.labels[chosen], kind="stable")]
        pieces, starts = np.unique(runs.labels[chosen], return_index=True)
        layer, row = np.divmod(
            np.searchsorted(runs.offsets, chosen, "right") - 1, block.layer_lines
        )
        outer = [block.row + layer[:, None] + (0, block.repeat), row[:, None] + (0, 1)]
        extents = [*outer[: ndim - 1], runs.spans[chosen]]
        for piece, start, stop in zip(pieces, starts, [*starts[1:], None], strict=False):
            name = (int(table[piece, AREA]), *table[piece, columns.first].tolist())
            for axis in np.flatnonzero(spans[piece]).tolist():
                found.append((name, axis, _joined(extents[axis][start:stop])))
    return found


def _joined(stretches: Samples) -> Ints:
    """Half-open stretches in order, with those that meet made one."""
    starts, stops = np.sort(stretches, axis=0).T
    apart = np.flatnonzero(starts[1:] > stops[:-1])
    return np.column_stack((starts[np.append(0, apart + 1)], stops[np.append(apart, -1)]))
