"""The pass that sees every layer together with the layer before it.

A *slab* is some layers' runs, the first of which is only there as the one before. The slabs of a
mask overlap by that layer, so each two neighbouring layers are in just one of them. Before the
first layer and after the last there is a blank one, unless that axis wraps.

A strip's own slabs are visited where the strip is read. It hands back its first and last layers,
and the slabs between strips are made from those, so that no pixel is read twice.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from skerry._geometry.adjacency import Adjacency
from skerry._masks.packing import Block
from skerry._masks.source import PixelSource, ReadCost
from skerry._scanning import runs
from skerry._scanning.labelling import Allowance, Labelling, Part
from skerry._scanning.limits import require_scannable
from skerry._scanning.runner import Runner
from skerry._scanning.strips import strips
from skerry._types import Ints, Samples

T = TypeVar("T")

_HELD_BYTES = 2**26


class Slab(NamedTuple):
    """The runs of whole layers, each with a *key*, such as its class or its component's number."""

    offsets: Ints
    spans: Ints
    """As those of `Runs`."""
    keys: Ints
    """One for each label, or for each run if there are no labels."""
    labels: Samples | None
    start: int
    """The index of the first layer. It is -1 for the one before the mask's first."""
    layer_lines: int
    repeat: int = 1
    """How many times the last layer follows itself in the mask."""

    @staticmethod
    def of_part(part: Part, keys: Ints) -> Slab:
        """A part's layers, with a key for each of its pieces."""
        own, block = part.runs, part.runs.block
        return Slab(
            own.offsets, own.spans, keys, own.labels, block.row, block.layer_lines, block.repeat
        )

    @staticmethod
    def of_classes(block: Block) -> Slab:
        """A block's layers, with each run's class as its key."""
        assert block.classes is not None
        values = block.classes.values
        offsets, spans = block.runs(len(values))
        return Slab(offsets, spans, values, None, block.row, block.layer_lines, block.repeat)

    @property
    def layers(self) -> int:
        return (len(self.offsets) - 1) // self.layer_lines

    def run_labels(self) -> Samples:
        """Where each run's key is in `keys`."""
        return np.arange(len(self.keys), dtype=np.int32) if self.labels is None else self.labels

    def layer(self, index: int, start: int) -> Slab:
        """A copy of one layer, which is to be the mask's layer `start`."""
        offsets = self.offsets[index * self.layer_lines : (index + 1) * self.layer_lines + 1]
        own = slice(offsets[0], offsets[-1])
        keys = self.keys[own].copy() if self.labels is None else self.keys[self.labels[own]]
        return Slab(
            offsets - own.start, self.spans[own].copy(), keys, None, start, self.layer_lines
        )

    def blank(self) -> Slab:
        """A layer with no runs."""
        offsets = np.zeros(self.layer_lines + 1, np.int64)
        return Slab(offsets, self.spans[:0], self.keys[:0], None, -1, self.layer_lines)

    def followed_by(self, other: Slab) -> Slab:
        """Two lone layers as one slab."""
        return self._replace(
            offsets=np.concatenate((self.offsets, other.offsets[1:] + len(self.spans))),
            spans=np.concatenate((self.spans, other.spans)),
            keys=np.concatenate((self.keys, other.keys)),
        )

    def neighbouring_lines(self, adjacency: Adjacency) -> Iterator[tuple[Ints, tuple[int, int]]]:
        """For each way to a neighbour: the pairs of lines, and how many layers and rows apart.

        The second line of a pair lies after the first layer. A line is a pair with itself.
        """
        height = self.layer_lines
        rows, firsts = np.arange(height), height * np.arange(1, self.layers)[:, np.newaxis]
        wraps = adjacency.ndim == 3 and "y" in adjacency.wrap
        steps = (0, 0), (1, 0), (0, 1), (1, 1), (1, -1)
        for back, up in steps[: 2 if adjacency.ndim == 2 else None]:
            if back + abs(up) <= adjacency.reach:
                beside = (rows - up) % height if wraps else rows - up
                pairs = np.column_stack((beside - back * height, rows))
                pairs = pairs[(beside >= 0) & (beside < height)]
                yield (firsts + pairs.reshape(-1)).reshape(-1, 2), (back, up)


class Visited(NamedTuple):
    """What was found in the slabs of one strip, and the layers at its ends."""

    first: Slab
    results: list[Any]
    last: Slab


def visit_strip(visit: Callable[[Slab], Any], parts: Iterable[Slab]) -> Visited:
    """Visit the slabs of a strip, given its layers in parts that do not overlap."""
    first = last = None
    results = []
    for part in parts:
        top = part.layer(0, part.start)
        if last is not None:
            results.append(visit(last.followed_by(top)))
        if part.repeat > 1:
            results.append(visit(top.followed_by(top)._replace(repeat=part.repeat - 1)))
        elif part.layers > 1:
            results.append(visit(part))
        first = first or top
        last = part.layer(part.layers - 1, part.start + part.layers * part.repeat - 1)
    assert first is not None
    assert last is not None
    return Visited(first, results, last)


def visit_between(
    visit: Callable[[Slab], T], visited: Generator[Visited, None, None], wraps: bool
) -> Generator[T, None, None]:
    """The results of all slabs in order: those of each strip, and of the slabs between strips.

    If the first axis `wraps`, the slab of the last layer and the first comes last.
    """
    first = last = None
    with closing(visited):
        for strip in visited:
            if last is not None or not wraps:
                yield visit((last or strip.first.blank()).followed_by(strip.first))
            yield from strip.results
            first, last = first or strip.first, strip.last
    if first and last:
        yield visit(
            last._replace(start=-1).followed_by(first) if wraps else last.followed_by(last.blank())
        )


def second_pass_allowance(mask: PixelSource) -> Allowance:
    """The memory in which `resolve` may hold runs for `visit_components`."""
    return Allowance(max(_HELD_BYTES, mask.size * (mask.cost is ReadCost.MEMORY)))


def visit_components(
    mask: PixelSource,
    labelling: Labelling,
    runner: Runner,
    visit: Callable[[Slab], T],
    *,
    wraps: bool,
    stage: str | None,
) -> Generator[T, None, None]:
    """`visit` of each slab, whose keys are components' numbers. `stage` names its progress."""
    visited = labelling.revisit(mask, runner, partial(_visit_parts, visit), stage)
    return visit_between(visit, visited, wraps)


def visit_classes(
    mask: PixelSource, runner: Runner, visit: Callable[[Slab], T], *, wraps: bool
) -> Generator[T, None, None]:
    """`visit` of each slab, whose keys are classes. It needs no pass before it."""
    require_scannable(mask)
    task = partial(_visit_blocks, visit)

    def visited() -> Generator[Visited, None, None]:
        pixels = 0
        for strip, more in runner.scan(mask, [(task, w) for w in strips(mask, measured=True)]):
            pixels += more
            yield strip
        mask.review(pixels)

    return visit_between(visit, visited(), wraps)


def _visit_parts(visit: Callable[[Slab], Any], parts: Iterable[Part]) -> Visited:
    return visit_strip(visit, (Slab.of_part(part, part.numbers) for part in parts))


def _visit_blocks(visit: Callable[[Slab], Any], blocks: Iterable[Block]) -> tuple[Visited, int]:
    """Visit a strip's slabs, and count its foreground."""
    counts = []

    def parts() -> Iterator[Slab]:
        for block in blocks:
            counts.append(int(np.bitwise_count(block.bits).sum()) * block.repeat)
            yield from map(Slab.of_classes, _cut(block))

    return visit_strip(visit, parts()), sum(counts)


def _cut(block: Block) -> Iterator[Block]:
    """A block with classes, in parts that have about as many runs as are labelled at once."""
    assert block.classes is not None
    before = block.classes.offsets[: -1 : block.layer_lines]
    starts = np.flatnonzero(np.diff(before // runs.RUNS_AT_ONCE, prepend=-1)).tolist()
    return (block.layers(start, stop) for start, stop in pairwise([*starts, len(before)]))
