"""The pixels to add to a mask so that it has no necks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from skerry._distances.by_rows import by_rows
from skerry._distances.discs import disc
from skerry._distances.necks import Bodies, Links
from skerry._distances.widths import Widths
from skerry._errors import warn
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import GivenLength
from skerry._geometry.metric import Metric
from skerry._masks.packing import Block, stacked, unpack
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner
from skerry._types import Bools, Ints, Window
from skerry._words import plural

_SPANS_AT_ONCE = 2**20


def thickening(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    metric: Metric,
    min_width: GivenLength,
    *,
    writable: PixelSource | None = None,
    bounded: bool = False,
) -> tuple[Ints, Ints]:
    """The flat indices of the pixels to add, in order, and of the foreground that each extends.

    A disc is drawn on each pixel of the ways that necks lie on, which makes that pixel wide. It can
    make a new body, so the mask is searched again until it has no neck. The mask has no classes,
    and does not wrap. Only `writable` pixels are added, with a warning if that leaves a neck.
    """
    added = sources = np.zeros(0, np.int64)
    while mask.size:
        thickened = _WithPixels(mask, added) if len(added) else mask
        widths = Widths(*by_rows(thickened, adjacency, metric), bounded)
        bodies = Bodies(widths, metric.of(min_width), runner)
        if not (left := int(bodies.links.is_neck.sum())):
            break
        ways = np.unique(np.concatenate(_needed_ways(bodies.links)))
        new, centres = _under_discs(bodies, ways, metric.at_least(min_width))
        if widths.mask is not thickened:
            new, centres = new[:, ::-1], centres[:, ::-1]
        if writable is not None and len(new):
            allowed = writable.query(*new.T.copy())
            new, centres = new[allowed], centres[allowed]
        if not len(new):
            warn(
                f"{plural(left, 'neck')} could not be made {min_width} wide, as over (--over) "
                "spares the pixels there; necks lists them"
            )
            break
        more, extended = (np.ravel_multi_index(tuple(x.T), mask.shape) for x in (new, centres))
        if len(added):
            earlier = np.minimum(np.searchsorted(added, extended), len(added) - 1)
            extended = np.where(added[earlier] == extended, sources[earlier], extended)
        order = np.argsort(added := np.append(added, more))
        added, sources = added[order], np.append(sources, extended)[order]
    return added, sources


def _needed_ways(links: Links) -> list[Ints]:
    """The ways of the links that lie between a body with a neck and the largest one."""
    spare, touching = set(links.body[~links.is_neck].tolist()), defaultdict(set)
    for link, ends in enumerate(pairs := links.ends.tolist()):
        for body in ends:
            touching[body].add(link)
    leaves = list(spare)
    for body in leaves:
        if body in spare and len(touching[body]) == 1:
            link = touching[body].pop()
            leaves.append(other := sum(pairs[link]) - body)
            touching[other].remove(link)
    return [links.ways[link] for link in set().union(*touching.values())]


def _under_discs(bodies: Bodies, ways: Ints, width: float) -> tuple[Ints, Ints]:
    """The background under a disc on each of some pixels, once, and the pixel whose disc it is."""
    widths, centres = bodies.widths, bodies.pixels_of(ways)
    cuts = 1 + np.flatnonzero(np.diff(centres[:, 0]) * bool(widths.metric.graticule))
    found = []
    for group in np.split(np.arange(len(ways)), cuts):
        sides = widths.metric.steps_at(centres[group[0]])
        across = np.ceil(width / sides).astype(np.int64)
        if widths.metric.graticule:
            row = int(centres[group[0], 0])
            sides = widths.sides(row, row + 1)[across[0] % 2]
        lines, chords = disc(width, sides, across % 2)
        # In halves of a pixel: a disc of an even width is centred on a corner.
        doubled = 2 * centres[group] + across % 2
        if widths.bounded:
            doubled = np.clip(doubled, across, 2 * np.array(widths.mask.shape) - across)
        step = max(1, _SPANS_AT_ONCE // len(lines))
        for start in range(0, len(group), step):
            flat, which = _covered(doubled[start : start + step], lines, chords, widths.mask.shape)
            is_new = bodies.whole.runs.at(bodies.pixels_of(flat)) < 0
            found.append((flat[is_new], group[start + which[is_new]]))
    flat, which = map(np.concatenate, zip(*found, strict=True))
    flat, first = np.unique(flat, return_index=True)
    return bodies.pixels_of(flat), centres[which[first]]


def _covered(doubled: Ints, lines: Ints, chords: Ints, shape: tuple[int, ...]) -> tuple[Ints, Ints]:
    """The flat index of each pixel under some discs, once, and which disc that is."""
    outer, cols = doubled[:, None, :-1] // 2 + lines, doubled[:, None, -1]
    inside = ((outer >= 0) & (outer < shape[:-1])).all(axis=2)
    first = np.ravel_multi_index(tuple(outer[inside].T), shape[:-1]) * shape[-1]
    starts = first + np.maximum((cols - chords) // 2, 0)[inside]
    stops = first + np.minimum((cols + chords + 1) // 2, shape[-1])[inside]
    order = np.argsort(starts, kind="stable")
    starts, stops = starts[order], np.maximum.accumulate(stops[order])
    starts[1:] = np.maximum(starts[1:], stops[:-1])
    counts = stops - starts
    flat = np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)
    return flat, np.repeat(np.nonzero(inside)[0][order], counts)


class _WithPixels(PixelSource):
    """A mask with more pixels of foreground, given by their flat indices in order."""

    by_reference = False

    def __init__(self, mask: PixelSource, added: Ints) -> None:
        super().__init__(mask.shape, mask.tally)
        self._mask, self._added = mask, added
        self.chunks, self.cost, self.sequential = mask.chunks, mask.cost, mask.sequential

    def read(self, window: Window) -> Bools:
        return unpack(stacked(self.blocks(window)).bits, windowing.size(window)[-1])

    def query(self, *coordinates: Ints) -> Bools:
        is_added = np.isin(np.ravel_multi_index(coordinates, self.shape), self._added)
        return self._mask.query(*coordinates) | is_added

    def blocks(self, window: Window) -> Iterator[Block]:
        layer = self.size // self.shape[0]
        for block in self._mask.blocks(window):
            ends = np.searchsorted(self._added, (block.row * layer, block.stop * layer))
            pixels = np.column_stack(np.unravel_index(self._added[slice(*ends)], self.shape))
            pixels -= windowing.starts(block.window)
            pixels = pixels[((pixels >= 0) & (pixels < windowing.size(block.window))).all(axis=1)]
            if len(pixels):
                bits, (*outer, cols) = np.repeat(block.bits, block.repeat, axis=0), pixels.T
                np.bitwise_or.at(bits, (*outer, cols >> 6), 1 << (cols & 63).astype(np.uint64))
                block = Block(bits, block.window)
            yield block
