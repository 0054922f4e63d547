"""What a tester draws, and Algorithm 1's numbers. docs/guarantees.md has the proofs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from skerry._types import Ints, Shape

LEAST_PITCH = 8
OUTSIDE_SHARE = 1 / 32
"""Of 1 − confidence: the chance that an island is found, but no pixel outside it."""
SAMPLES_PER_SIDE = 3
"""A lattice test draws this many pixels for each pixel of its square's side."""
REACH = {4: (3, 2), 8: (5, 4), 6: (5, 2), 18: (11, 8), 26: (19, 8)}
"""`(a, b)`: x connected pixels and their neighbours are at most a·x + b pixels."""

_DRAWS_AT_ONCE = 2**16

# Independent streams of random numbers, drawn from one seed.
SQUARES, OUTSIDE, STARTS, CUTOFFS, TILES, SAMPLES, CHUNKS, PROBES = range(8)


def stream(seed: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class Level(NamedTuple):
    """Squares between the grid lines at multiples of `pitch`, of which `draws` are tested.

    With a `spacing` (the paper's m), they are tested by their lattice; without, they are read.
    """

    pitch: int
    draws: int
    spacing: int | None = None

    @property
    def side(self) -> int:
        return self.pitch - 1

    @property
    def certain_queries(self) -> int:
        """A bound on what one square costs, whatever it holds: its lattice, or all of it."""
        if self.spacing is None:
            return self.side**2
        return min(self.side**2, 2 * self.side * -(-self.side // self.spacing))

    @property
    def samples(self) -> int:
        """How many pixels each draw of a square adds to its lattice."""
        return 0 if self.spacing is None else SAMPLES_PER_SIDE * self.side


class Pool(NamedTuple):
    """Searches from uniform pixels, of which ⌈scale/z⌉ have a cut-off of z or more."""

    searches: int
    scale: int
    longest: int
    """The greatest cut-off, M."""
    pitch: int = 0
    """If not 0, a search gives up at the border of its square of this pitch."""

    def cutoffs(self, numbers: Ints) -> Ints:
        """Those of the searches with these numbers. They fall as the number rises."""
        falling = np.minimum((self.scale - 1) // np.maximum(numbers, 1), self.longest)
        return np.where(numbers > 0, falling, self.longest)

    def total(self, most: float = math.inf) -> int:
        """A bound on the sum of the cut-offs, each held to `most`."""
        most = min(most, self.longest)
        held = min(self.searches, math.ceil(self.scale / most))
        # 1/j is convex, so it is at most its integral from j − ½ to j + ½.
        return math.ceil(held * most + self.scale * math.log((self.searches - 0.5) / (held - 0.5)))

    def decoded(self, chunks: Shape, shape: Shape) -> int:
        """About how many pixels the searches decode, if each keeps to a ball."""
        total, first = 0, 0
        while first < self.searches:
            stop, cutoff = (
                min(2 * first + 1, self.searches),
                min(self.scale // (first + 1), self.longest),
            )
            side = math.ceil(2 * cutoff ** (1 / len(shape)))
            total, first = total + (stop - first) * cover(side, chunks, shape), stop
        return total


class Schedule(NamedTuple):
    """All that is fixed before a run. The `pool` goes first, then the `levels`, cheapest first."""

    shape: Shape
    levels: tuple[Level, ...]
    outside: int
    """How many pixels are drawn to find one outside an island."""
    pool: Pool | None = None

    def max_queries(self, connectivity: int) -> int:
        total = self.outside + sum(x.draws * (x.certain_queries + x.samples) for x in self.levels)
        if self.pool is None:
            return total
        a, b = REACH[connectivity]
        return total + a * self.pool.total() + b * self.pool.searches

    def typical_queries(self, chunks: Shape = ()) -> int:
        """About what a full image costs, where `chunks` must be read whole."""
        pool = self.pool
        if math.prod(chunks) > 1:
            squares = sum(x.draws * cover(x.side, chunks, self.shape) for x in self.levels)
            return self.outside + squares + (pool.decoded(chunks, self.shape) if pool else 0)
        squares = sum(level.draws * level.certain_queries for level in self.levels)
        # A pixel of a square is a sixth of its side from the border, on average.
        return self.outside + squares + (pool.total(pool.pitch / 6 or math.inf) if pool else 0)

    def squares(self, level: Level, seed: int) -> Iterator[tuple[Ints, Ints]]:
        """Batches of distinct squares: their first pixels, and how often each was drawn."""
        across = [squares_along(side, level.pitch) for side in self.shape]
        rng = stream(seed, SQUARES, level.pitch)
        for done in range(0, level.draws, _DRAWS_AT_ONCE):
            drawn = rng.integers(across, size=(min(_DRAWS_AT_ONCE, level.draws - done), 2))
            _, first, times = np.unique(drawn, axis=0, return_index=True, return_counts=True)
            order = np.argsort(first)
            yield drawn[first[order]] * level.pitch + 1, times[order]

    def outside_pixels(self, seed: int) -> Iterator[Ints]:
        """Batches of uniform pixels, small ones first, as the first foreground pixel ends them."""
        rng, done = stream(seed, OUTSIDE), 0
        while size := min(done + 256, _DRAWS_AT_ONCE, self.outside - done):
            yield rng.integers(self.shape, size=(size, len(self.shape)))
            done += size


def nonadaptive_schedule(shape: Shape, epsilon: float, confidence: float) -> Schedule | None:
    """Squares to read whole, or None where the grid could account for an ε-far image's distance."""
    top = top_pitch(epsilon)
    if (surplus := Fraction(epsilon) * shape[0] * shape[1] - grid_pixels(shape, top)) <= 0:
        return None
    pitches = [2**power for power in range(LEAST_PITCH.bit_length() - 1, top.bit_length())]
    levels = (Level(pitch, draws_for(shape, pitch, surplus, confidence)) for pitch in pitches)
    return Schedule(shape, tuple(levels), outside_draws(epsilon, confidence))


def draws_for(shape: Shape, pitch: int, surplus: Fraction | float, confidence: float) -> int:
    """The draws that find an island, if a level's squares have effective costs of `surplus`."""
    squares = squares_along(shape[0], pitch) * squares_along(shape[1], pitch)
    return math.ceil(float(2 * (pitch - 1) * squares / surplus) * hits_needed(confidence))


def hits_needed(confidence: float) -> float:
    """L = ln(1/δ): so many expected hits on an island leave a chance of δ that there is none."""
    return -math.log((1 - confidence) * (1 - OUTSIDE_SHARE))


def outside_draws(share: float, confidence: float) -> int:
    """The uniform pixels that find one of a set that is this share of the image."""
    return math.ceil(-math.log((1 - confidence) * OUTSIDE_SHARE) / share)


def top_pitch(epsilon: float) -> int:
    """The least power of two that is at least 8 and at least 4/ε."""
    return max(LEAST_PITCH, 1 << (math.ceil(4 / Fraction(epsilon)) - 1).bit_length())


def squares_along(side: int, pitch: int) -> int:
    """How many squares meet a side of the image, whose first pixel is on the grid."""
    return max(1, -(-(side - 1) // pitch))


def grid_pixels(shape: Shape, pitch: int) -> int:
    """How many pixels lie on the grid, once the image is padded to end on it."""
    down, across = (squares_along(side, pitch) for side in shape)
    return (down * pitch + 1) * (across * pitch + 1) - down * across * (pitch - 1) ** 2


def cover(side: int, chunks: Shape, shape: Shape) -> int:
    """About how many pixels are decoded to read a square, or a cube."""
    return math.prod(min(side + a - 1, b) for a, b in zip(chunks, shape, strict=True))
