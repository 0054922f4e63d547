"""Searches for small components, in an image or a volume, under any adjacency."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._kernels.search import Searches
from skerry._sampling.sampler import Found, Sampler
from skerry._sampling.schedule import STARTS, Pool, stream
from skerry._scanning.evidence import Island
from skerry._types import Ints, Shape

_FIRST_BATCH, _LARGEST_BATCH = 2**8, 2**16  # Searches.
_PIXELS_AT_ONCE = 2**20
"""About the most that a batch of searches holds in memory, unless it is a single search."""
_SQUARE_CROSSINGS = 4
"""A search in a square seldom takes more than so many times its pitch."""
_CHUNK_PIXELS_AT_ONCE, _CHUNKS_AT_ONCE = 2**24, 256
"""The searches that advance together start in no more chunks than stay in the cache."""
_SHOWN = 1000  # Starts of each batch, in a picture of the run.


def pool_tests(sampler: Sampler, pool: Pool, seed: int) -> Iterator[list[Found]]:
    """Run the searches of a pool, the shortest first, and give the islands as they are found."""
    mask, rng = sampler.mask, stream(seed, STARTS)
    for cutoffs in _batches(pool):
        starts = rng.integers(mask.shape, size=(len(cutoffs), len(mask.shape)))
        for group in _groups(starts, mask.chunks if mask.cost.by_chunk else None):
            if mask.cost.by_chunk:  # One of the chunks is tested whole, which can only find more.
                pixel = windowing.at(starts[group[0]].tolist(), (1,) * len(mask.shape))
                sampler.examine(windowing.aligned(pixel, mask.chunks, mask.shape))
                yield sampler.new_islands()
            yield from _search(sampler, starts[group], cutoffs[group], pool.pitch)


def start_searches(
    shape: Shape, adjacency: Adjacency, starts: Ints, cutoffs: Ints, pitch: int
) -> Searches:
    """Searches whose cut-offs fall. With a `pitch`, each heads for its square's nearest side."""
    steps, orders = adjacency.steps[np.newaxis], np.zeros(len(starts), np.int64)
    if pitch:
        steps, behind = _steps_by_heading(adjacency), starts % pitch
        axis, forwards = np.minimum(behind, pitch - behind).argmin(axis=1), 2 * behind > pitch
        orders = np.ravel_multi_index((axis, *forwards.T), (len(shape),) + (2,) * len(shape))
    return Searches(
        np.ascontiguousarray(starts),
        cutoffs,
        shape=shape,
        periodic=adjacency.periodic,
        steps=steps,
        orders=orders.astype(np.int64),
        pitch=pitch,
    )


def found_by_search(pixels: Ints, value: int) -> Found:
    """The island of a search that has closed. Its first pixel in raster order names it."""
    window = *pixels.min(axis=0).tolist(), *(pixels.max(axis=0) + 1).tolist()
    return Found(Island(window, tuple(min(pixels.tolist())), value), pixels)


def _search(sampler: Sampler, starts: Ints, cutoffs: Ints, pitch: int) -> Iterator[list[Found]]:
    searches = start_searches(sampler.mask.shape, sampler.adjacency, starts, cutoffs, pitch)
    foreground, classes = sampler.query(*searches.wanted())
    shown = np.hstack((starts[:_SHOWN], starts[:_SHOWN] + 1))
    sampler.visit(shown, float(foreground.mean()), len(starts), classes=classes[foreground])
    for step in itertools.count():
        searches.advance(foreground.view(np.uint8), classes)
        if searches.closed or step % 256 == 0:
            yield [found_by_search(*component) for component in searches.closed]
        if not (pixels := searches.wanted()).size:
            return
        foreground, classes = sampler.query(*pixels)


def _batches(pool: Pool) -> Iterator[Ints]:
    """The cut-offs, from the last search to the first. Within a batch they fall."""
    stop, size = pool.searches, _FIRST_BATCH
    while stop:
        cutoffs = pool.cutoffs(np.arange(max(0, stop - size), stop))
        held = np.minimum(cutoffs, _SQUARE_CROSSINGS * pool.pitch or _PIXELS_AT_ONCE)
        count = max(1, int(np.searchsorted(held[::-1].cumsum(), _PIXELS_AT_ONCE)))
        yield cutoffs[-count:]
        stop, size = stop - count, min(4 * size, _LARGEST_BATCH)


def _groups(starts: Ints, chunks: Shape | None) -> list[Ints]:
    """The numbers of the starts, still in order, in groups that each lie in a few chunks."""
    if chunks is None:
        return [np.arange(len(starts))]
    at_once = min(_CHUNKS_AT_ONCE, max(1, _CHUNK_PIXELS_AT_ONCE // math.prod(chunks)))
    groups = np.unique(starts // chunks, axis=0, return_inverse=True)[1].ravel() // at_once
    return np.split(np.argsort(groups, kind="stable"), np.bincount(groups).cumsum()[:-1])


@functools.cache
def _steps_by_heading(adjacency: Adjacency) -> Ints:
    """For each axis and each choice of directions, the steps, ending with those that way."""
    steps, axes = adjacency.steps, range(adjacency.ndim)
    headings = [
        np.multiply(signs, [3 if other == axis else 1 for other in axes])
        for axis in axes
        for signs in itertools.product((-1, 1), repeat=len(axes))
    ]
    return np.array([steps[np.argsort(steps @ heading, kind="stable")] for heading in headings])
