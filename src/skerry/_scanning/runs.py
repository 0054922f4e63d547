"""The labelled runs of a block."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._kernels import painting
from skerry._kernels import runs as kernel
from skerry._kernels.linking import link_graph, link_rows, star_pairs
from skerry._masks.packing import Block, Classes, pack, pack_classes, paint_runs
from skerry._scanning.table import Columns
from skerry._types import Bits, Ints, Pixel, Samples, Shape

RUNS_AT_ONCE = 2**19
"""An image's rows are linked until they hold about so many runs. It bounds a worker's memory."""
_VOLUME_FACTOR = 4  # To join two parts of a volume is to link two planes again.
_ALL = 2**62
_LARGEST_REUSED = 2**25  # Bytes. A larger array is fresh memory, which is zero until it is written.


class Edge(NamedTuple):
    """One layer of packed pixels, and a label for each of its runs."""

    layer: Block
    labels: Samples

    def relabelled(self, labels: Ints) -> Edge:
        return Edge(self.layer, labels[self.labels])

    def shifted(self, by: int) -> Edge:
        return Edge(self.layer, self.labels + np.int64(by))


@dataclass
class Runs:
    """The runs of `block`, labelled from 0 to `components` in order of first pixel.

    Line `i` of the block has the runs `offsets[i]:offsets[i + 1]`. `spans` has the half-open
    columns of each, counted from `block.col`. Only the block's own layers connect runs.
    """

    block: Block
    adjacency: Adjacency
    labels: Samples
    components: int
    pixels: int
    in_first_layer: int
    in_last_layer: int
    _found: tuple[Ints, Ints] | None = None

    def _places(self) -> tuple[Ints, Ints]:
        """Found when first used. Python 3.11's `cached_property` would make threads take turns."""
        if self._found is None:
            self._found = self.block.runs(len(self.labels))
        return self._found

    @property
    def offsets(self) -> Ints:
        return self._places()[0]

    @property
    def spans(self) -> Ints:
        return self._places()[1]

    @property
    def height(self) -> int:
        return self.block.stop - self.block.row

    def drop_bits(self) -> None:
        """Keep only what `table` and the spans need, which is less where runs are long."""
        self._places()
        bits, window, classes = self.block
        classes = classes and classes._replace(starts=classes.starts[:, :0].copy())
        self.block = Block(bits[..., :0].copy(), window, classes)

    def edges(self) -> tuple[Edge, Edge]:
        """The first layer and the last."""
        last = len(self.labels) - self.in_last_layer
        return (
            edge(self.block, 0, self.labels[: self.in_first_layer]),
            edge(self.block, len(self.block.bits) - 1, self.labels[last:]),
        )

    def label_at(self, pixel: Pixel) -> int | None:
        """The label of a pixel, or None if it is background or lies outside the block."""
        block = self.block
        if not windowing.holds(block.window, pixel):
            return None
        line, col = (pixel[0] - block.row) // block.repeat, pixel[-1] - block.col
        if len(pixel) == 3:
            line = line * block.layer_lines + pixel[1] - block.window[1]
        start, stop = self.offsets[line : line + 2]
        run = start + np.searchsorted(self.spans[start:stop, 1], col, side="right")
        return int(self.labels[run]) if run < stop and self.spans[run, 0] <= col else None

    def values(self) -> Ints:
        """The class of each component."""
        values = np.zeros(self.components, np.int64)
        if self.block.classes is not None:
            values[self.labels] = self.block.classes.values
        return values

    def table(self, columns: Columns | None = None) -> Ints:
        columns, block = columns or Columns(self.adjacency), self.block
        values = None if columns.value is None else block.classes and block.classes.values
        if columns.located:
            table = np.empty((self.components, columns.new().shape[1]), np.int64)
            corner, lines = windowing.starts(block.window), block.layer_lines
            kernel.measure(*self._places(), self.labels, values, corner, lines, block.repeat, table)
        else:
            table = columns.new(self.components)
            kernel.add_areas(self.spans, self.labels, values, columns.ndim, block.repeat, table)
        for measure in columns.sums:
            columns.total(table, measure)[:] = measure(self)
        return table

    def line_spans(self, chosen: Samples | None = None, values: Samples | None = None) -> Samples:
        """`line, col_start, col_stop` for the runs of the `chosen` labels, then their `values`.

        The block must span the mask. A repeated layer's runs are repeated too. The table has the
        narrower of int32 and int64 that holds it, to be cheap to send.
        """
        block, labels, offsets, spans = self.block, self.labels, self.offsets, self.spans
        if chosen is not None:
            picked = np.flatnonzero(chosen.take(labels))
            offsets, spans = np.searchsorted(picked, offsets), spans.take(picked, axis=0)
            labels = labels.take(picked)
        lines = block.layer_lines
        most = max(block.stop * lines, block.width)
        if values is not None:
            most = max(most, int(values.max(initial=0)), -int(values.min(initial=0)))
        table = np.empty((len(labels), 3 + (values is not None)), "i4" if most < 2**31 else "i8")
        table[:, 0] = np.repeat(block.row * lines + np.arange(len(offsets) - 1), np.diff(offsets))
        table[:, 1], table[:, 2] = spans.T
        if values is not None:
            table[:, 3] = values.take(labels)
        if block.repeat > 1 and len(labels):
            table = np.tile(table, (block.repeat, 1))
            table[:, 0] += np.repeat(np.arange(block.repeat) * lines, len(labels))
        return table

    def paint(self, values: Samples, out: Samples) -> None:
        """Write `values[label]` over each run. `out` is C-ordered, and starts with the block."""
        for top in range(self.block.repeat):
            paint_runs(self.offsets, self.spans, np.asarray(values)[self.labels], out[top:])

    def paint_numbers(self, numbers: Samples, out: Samples, is_blank: bool) -> None:
        """As `paint`, to an `out` of just the block, whose background is zeroed unless blank."""
        block = self.block
        if out.dtype != np.int32 or block.repeat > 1:
            if not is_blank:
                out[:] = 0
            if len(self.labels):
                self.paint(numbers, out)
            return
        starts, numbers = block.classes and block.classes.starts, numbers.astype("i4", copy=False)
        lines = out.reshape(-1, block.width)
        painting.paint_numbers(block.lines, starts, self.labels, numbers, lines, is_blank)

    def numbered(self, shape: Shape) -> Samples:
        """A new int32 image of the block, with its components numbered from 1."""
        labels, is_blank = new_labels(shape, np.dtype(np.int32))
        self.paint_numbers(np.arange(1, self.components + 1, dtype=np.int32), labels, is_blank)
        return labels


def new_labels(shape: Shape, dtype: np.dtype[np.generic]) -> tuple[Samples, bool]:
    """An array to paint labels in, and whether it is zero already, as a large one is for free."""
    labels = np.empty(shape, dtype)
    return (labels, False) if labels.nbytes <= _LARGEST_REUSED else (np.zeros(shape, dtype), True)


def label_pixels(
    pixels: Samples, adjacency: Adjacency, corner: Pixel = (), values: Samples | None = None
) -> Runs:
    """The runs of an array of one-byte items, taken alone. `values` are its classes, if any."""
    window = windowing.at(corner or (0,) * pixels.ndim, pixels.shape)
    if values is None:
        return label_block(Block(pack(pixels), window), adjacency)
    return label_block(pack_classes(values, window, pack(pixels)), adjacency)


def label_block(block: Block, adjacency: Adjacency) -> Runs:
    """The runs of a block taken alone, so that its last layer may wrap round to its first."""
    runs = _label_layers(block, adjacency, _ALL)
    if adjacency.wrap and adjacency.periodic[0]:
        top, bottom = runs.edges()
        groups, runs.components = link_graph(runs.components, *seam(bottom, top, adjacency))
        runs.labels = groups.astype(np.int32)[runs.labels]
    return runs


def pairs_rows(adjacency: Adjacency) -> bool:
    """Whether two rows can be labelled as one, as they are connected wherever their union is."""
    return adjacency.connectivity == 8 and not adjacency.classes and "y" not in adjacency.wrap


def number_block(block: Block, adjacency: Adjacency) -> tuple[Samples, int, int]:
    """`Runs.numbered` of a block that repeats no layer, its components, and its foreground."""
    shape = windowing.size(block.window)
    if not pairs_rows(adjacency):
        runs = label_block(block, adjacency)
        return runs.numbered(shape), runs.components, runs.pixels
    period, image = block.width if adjacency.wrap else 0, np.empty(shape, np.int32)
    _, count, pixels, labels, _, _ = link_rows(block.bits, True, True, _ALL, period, True)
    painting.paint_pairs(block.bits, labels, count, image)
    return image, count, pixels


def count_pixels(pixels: Samples, adjacency: Adjacency) -> int:
    """The number of components in an array of one-byte items, whose first axis does not wrap."""
    return link(Block(pack(pixels), windowing.whole(pixels.shape)), adjacency, False, _ALL)[1]


def stream_runs(blocks: Iterable[Block], adjacency: Adjacency) -> Iterator[Runs]:
    """The runs of the blocks, in order, a bounded number at a time."""
    for block in blocks:
        done, layers = 0, len(block.bits)
        while done < layers:
            runs = _label_layers(block.layers(done, layers), adjacency)
            done += len(runs.block.bits)
            yield runs


def link(
    block: Block, adjacency: Adjacency, every_run: bool, budget: int | None = None
) -> tuple[int, int, int, Samples, int, int]:
    """The kernel's result for the first layers of a block, up to about `budget` runs."""
    is_volume, wrap, classes = block.bits.ndim == 3, adjacency.wrap, block.classes
    budget = budget or RUNS_AT_ONCE * (_VOLUME_FACTOR if is_volume else 1)
    if not (is_volume or classes):
        period = block.width if "x" in wrap else 0
        return link_rows(block.bits, adjacency.reach > 1, every_run, budget, period)
    from skerry._kernels.planes import link_planes

    return link_planes(
        block.lines,
        block.layer_lines,
        block.width,
        classes and (classes.starts, classes.values),
        adjacency.reach,
        is_volume and "y" in wrap,
        "x" in wrap,
        every_run,
        budget,
    )


def _label_layers(block: Block, adjacency: Adjacency, budget: int | None = None) -> Runs:
    layers, count, pixels, labels, first, last = link(block, adjacency, True, budget)
    block = block.layers(0, layers)
    return Runs(block, adjacency, labels, count, pixels * block.repeat, first, last)


def edge(block: Block, layer: int, labels: Samples) -> Edge:
    """A copy of one layer, which keeps no more of the block alive."""
    bits, window, classes = block.layers(layer, layer + 1)
    classes = classes and Classes(classes.starts.copy(), classes.offsets, classes.values.copy())
    window = windowing.along(window, 0, window[0], window[0] + 1)
    return Edge(Block(bits.copy(), window, classes), labels.copy())


def facing(upper: Edge, lower: Edge) -> Block:
    """Two layers as one block."""
    a, b, classes = upper.layer, lower.layer, None
    bits: Bits = np.concatenate((a.bits, b.bits))
    if a.classes and b.classes:
        offsets = np.concatenate((a.classes.offsets, b.classes.offsets[1:] + a.classes.offsets[-1]))
        starts = np.concatenate((a.classes.starts, b.classes.starts))
        classes = Classes(starts, offsets, np.concatenate((a.classes.values, b.classes.values)))
    return Block(bits, windowing.along(a.window, 0, a.row, a.row + 2), classes)


def seam(upper: Edge, lower: Edge, adjacency: Adjacency) -> tuple[Ints, Ints]:
    """Pairs of labels that join all that touches across two neighbouring layers."""
    if not (len(upper.labels) and len(lower.labels)):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    _, count, _, groups, _, _ = link(facing(upper, lower), adjacency, True, _ALL)
    labels = (side.labels.astype(np.int64, copy=False) for side in (upper, lower))
    ends, other_ends = star_pairs(groups, count, *labels)
    return ends, other_ends
