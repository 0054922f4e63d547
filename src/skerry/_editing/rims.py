"""The values that removed components and filled holes take from the pixels at their rims.

A removed component becomes 0 if that is valid background and shares a side with it, or else the
valid background with most sides, or else the missing value with most. A hole takes the value with
most sides of its outer rim. Of equals the least wins, so no rule depends on the order of the axes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from skerry._editing.votes import Ballot, Votes
from skerry._geometry.adjacency import Adjacency
from skerry._masks.samples import PixelReader, SampleReader
from skerry._masks.source import PixelSource, as_bools
from skerry._masks.stored import StoredSource
from skerry._masks.views import BackgroundRule
from skerry._scanning.edits import Canvas, with_samples
from skerry._scanning.spans import coordinates, flat_ends, overlaps, ranges
from skerry._types import Bools, Ints, Samples, Shape

IsInner: TypeAlias = Callable[[Ints, Ints], Bools]
"""From holes and the flat indices of pixels beside them, to which of those lie inside them."""

_SPANS_AT_ONCE = 2**17
_PIXELS_AT_ONCE = 2**20
_HELD_BYTES = 2**26  # Of decoded chunks.


def with_background(mask: PixelSource, output: Canvas, spans: Samples, owners: Ints) -> Samples:
    """The spans of whole components, made ready to be `Edits.removed`.

    `owners` numbers the component of each span, from 0.
    """
    if output.has_replacement or not len(spans):
        return spans
    if (votes := background_votes(mask, spans, owners)) is None:
        return spans
    voters, samples = elected(mask, votes)
    return with_samples(spans, samples[np.searchsorted(voters, owners)])


def background_votes(mask: PixelSource, spans: Samples, owners: Ints) -> Votes | None:
    """The background beside spans of foreground. A valid 0 wins, so it ends an owner's count."""
    assert isinstance(mask, StoredSource)
    reader, zero, ballot = SampleReader(mask.raster, _HELD_BYTES), BackgroundRule(mask, 0), Ballot()
    settled = np.zeros(int(owners.max(initial=0)) + 1, np.bool_)
    for way in _ways(mask.shape):
        left = np.flatnonzero(~settled[owners]) if settled.any() else slice(None)
        own = owners[left]
        for which, pixels in _beside(mask, spans[left], *way):
            samples = reader.take(*pixels)
            voters, wins = own[which], zero(samples)
            if (valid := mask.classifier.valid(samples)) is not None:
                wins &= valid
            if wins.any():
                rows = np.full(len(settled), -1)  # One winning row for each owner is enough.
                rows[voters[wins]] = np.flatnonzero(wins)
                won = np.flatnonzero(rows >= 0)
                ballot.add(won, samples[rows[won]])
                settled[won] = True
            counts = ~settled[voters] & ~as_bools(mask.classifier(samples))
            ballot.add(voters[counts], samples[counts])
    return ballot.votes()


def foreground_votes(
    mask: PixelSource, spans: Samples, owners: Ints, is_inner: IsInner | None
) -> Votes | None:
    """The foreground beside spans of holes, but for that which lies inside them."""
    ballot = Ballot()
    if isinstance(mask, StoredSource):
        reader = SampleReader(mask.raster, _HELD_BYTES)
    for way in _ways(mask.shape):
        for which, pixels in _beside(mask, spans, *way):
            if isinstance(mask, StoredSource):
                counts = as_bools(mask.classifier(samples := reader.take(*pixels)))
            else:
                samples = PixelReader(mask, mask.class_dtype, as_classes=True).take(*pixels)
                counts = samples != 0
            voters = owners[which]
            if is_inner is not None:
                counts &= ~is_inner(voters, np.ravel_multi_index(pixels, mask.shape))
            ballot.add(voters[counts], samples[counts])
    return ballot.votes()


def elected(mask: PixelSource, votes: Votes) -> tuple[Ints, Samples]:
    """Each owner and its sample: a valid 0 before other valid values, and those before the rest."""
    if not isinstance(mask, StoredSource):
        return votes.winners()
    ranks = 1 + BackgroundRule(mask, 0)(votes.samples).view(np.uint8)
    if (valid := mask.classifier.valid(votes.samples)) is not None:
        ranks *= valid | as_bools(mask.classifier(votes.samples))
    return votes.winners(ranks)


def _ways(shape: Shape) -> list[tuple[int, int]]:
    """An axis and a step along it, for each side of a pixel. Those along the rows come first."""
    return [(axis, step) for axis in reversed(range(len(shape))) for step in (-1, 1)]


def _beside(
    mask: PixelSource, spans: Samples, axis: int, step: int
) -> Iterator[tuple[Ints, tuple[Ints, ...]]]:
    """The pixels one step from the spans, some at a time: whose each is, and its coordinates.

    Most of those that lie in a span themselves are left out, so that the cost follows the rim.
    """
    shape, side = mask.shape, mask.shape[axis]
    wraps = Adjacency(2 * len(shape), mask.wrap).periodic[axis]
    is_along = axis == len(shape) - 1
    if not is_along:
        starts, stops = flat_ends(spans, shape[-1])
        gaps = np.append(0, stops), np.append(starts, mask.size)
    for first in range(0, len(spans), _SPANS_AT_ONCE):
        lines, lefts, rights = spans[first : first + _SPANS_AT_ONCE, :3].T.astype(np.int64)
        ends = list(coordinates(lines, rights - 1 if is_along and step > 0 else lefts, shape))
        ends[axis] = (ends[axis] + step) % side if wraps else ends[axis] + step
        which = np.flatnonzero((ends[axis] >= 0) & (ends[axis] < side))
        pixels = tuple(end[which] for end in ends)
        if is_along:
            if len(which):
                yield first + which, pixels
            continue
        begins = np.ravel_multi_index(pixels, shape)
        kept, begins, finishes = overlaps((begins, begins + (rights - lefts)[which]), gaps)
        lengths = finishes - begins
        cuts = np.flatnonzero(np.diff(np.cumsum(lengths) // _PIXELS_AT_ONCE)) + 1
        for some in np.split(np.arange(len(kept)), cuts) if len(kept) else ():
            flat = ranges(begins[some], lengths[some])
            whose = np.repeat(first + which[kept[some]], lengths[some])
            yield whose, coordinates(*np.divmod(flat, shape[-1]), shape)
