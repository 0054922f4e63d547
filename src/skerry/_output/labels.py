"""Each pixel's component, numbered as SciPy numbers them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skerry._distances import groups
from skerry._distances.within import Within
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._masks.packing import stacked
from skerry._masks.source import PixelSource
from skerry._model.raster import uniform
from skerry._output.destination import Destination
from skerry._output.streaming import Drawing, Painter
from skerry._output.workers import share_step, write_strips
from skerry._progress import Meter
from skerry._scanning.jobs import jobs_for
from skerry._scanning.labelling import Allowance, Part, Strip
from skerry._scanning.runner import Runner, Visit
from skerry._scanning.runs import new_labels, number_block, pairs_rows
from skerry._scanning.shares import resolver_for
from skerry._scanning.spans import ValuedSpans
from skerry._types import Samples, Shape, Window

_ONE_PASS = 2**23  # Pixels. For so few, a second thread saves less than joining its work costs.


class Labels(NamedTuple):
    image: Samples | Path
    components: int
    dtype: np.dtype[Any]


def label_with_count(
    mask: PixelSource,
    destination: Destination,
    adjacency: Adjacency,
    runner: Runner,
    within: Within | None = None,
) -> Labels:
    most = 2 * _ONE_PASS if pairs_rows(adjacency) else _ONE_PASS
    if destination.in_memory and 0 < mask.size <= most and within is None:
        return _in_one_pass(mask, adjacency, runner)
    if destination.in_memory and runner.executor is None:
        return _in_memory(mask, adjacency, runner, within)
    resolver = (
        groups.resolver(within) if within else resolver_for(share_step(mask, destination, runner))
    )
    labelling = resolver(mask, adjacency, runner, hold=Allowance(2**25, thin=within is None))
    count = labelling.components
    dtype = _array_type(count) if destination.in_memory else np.min_scalar_type(count)
    layout = destination.held(dtype, labels=count)
    zero = np.zeros((1,) * len(mask.shape), layout.dtype)
    drawing = Drawing(
        layout._replace(fill=zero), [4], partial(_painter, mask.shape, zero), _nowhere
    )
    image, _ = write_strips(mask, destination, drawing, jobs_for(labelling, _numbering), runner)
    return Labels(image, count, layout.dtype)


def _in_one_pass(mask: PixelSource, adjacency: Adjacency, runner: Runner) -> Labels:
    block = stacked(mask.blocks(windowing.whole(mask.shape)))
    labels, count, pixels = number_block(block, adjacency)
    if runner.progress is not None:
        with Meter(runner.progress, "Labelling", labels.size) as meter:
            meter.advance(labels.size)
    mask.review(pixels)
    return Labels(labels, count, labels.dtype)


def _in_memory(
    mask: PixelSource, adjacency: Adjacency, runner: Runner, within: Within | None
) -> Labels:
    """The runs take less memory than the labels will, so the first pass holds them all."""
    hold = Allowance(math.inf, with_bits=True)
    labelling = groups.resolver(within)(mask, adjacency, runner, hold=hold)
    labels, is_blank = new_labels(mask.shape, dtype := _array_type(labelling.components))
    for _ in labelling.revisit(mask, runner, partial(_paint, labels, is_blank), "Labelling"):
        pass
    return Labels(labels, labelling.components, dtype)


def _array_type(count: int) -> np.dtype[Any]:
    return np.dtype(np.int32 if count < 2**31 else np.int64)


def _paint(labels: Samples, is_blank: bool, parts: Iterable[Part]) -> None:
    for runs, numbers, _ in parts:
        runs.paint_numbers(numbers, labels[runs.block.row : runs.block.stop], is_blank)


def _painter(
    shape: Shape, zero: Samples, window: Window, tables: list[Samples], is_whole: bool
) -> Painter:
    spans = ValuedSpans(tables[0], tables[0][:, 3].astype(zero.dtype), shape)
    return lambda tile: spans.over(tile, uniform(zero, windowing.size(tile)))


def _nowhere(window: Window) -> tuple[()]:
    return ()


def _numbering(strip: Strip) -> Visit[tuple[list[Samples], None]]:
    return partial(_numbered, strip)


def _numbered(strip: Strip, mask: PixelSource) -> tuple[list[Samples], None]:
    parts = strip.parts(mask.blocks(strip.window))
    return [np.concatenate([runs.line_spans(values=numbers) for runs, numbers, _ in parts])], None
