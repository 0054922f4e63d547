"""The answer of a survey, and how its bounds follow from the draws. See docs/estimates.md."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from skerry._sampling.betting import lower_bound, upper_bound
from skerry._types import Samples, Shape
from skerry._words import Printable


@dataclass(frozen=True)
class Share:
    low: float
    value: float | None
    """None if it is a share of nothing that was seen."""
    high: float


@dataclass(frozen=True)
class SpeckCount:
    low: int
    value: int | None
    high: int | None
    """None unless the count is exact."""


@dataclass(frozen=True)
class Usual:
    """Upper bounds over the chunks that are about as clean as those drawn, or cleaner."""

    share: float
    specks: int
    aside: float
    """The greatest share of the chunks that these bounds leave out."""


@dataclass(frozen=True, kw_only=True)
class Survey(Printable):
    """The answer of `estimate` with `min_area`. All bounds hold together with `confidence`.

    A *speck* is a component of fewer than `min_area` pixels, which `sieve` would remove.

    Attributes
    ----------
    share : with `low`, `value` and `high`
        The share of the foreground that is in specks. `value` is None if no foreground was seen.
    specks : with `low`, `value` and `high`
        Their number. `high` is None unless the answer is exact, as a few chunks may hold any.
    usual : with `share`, `specks` and `aside`
        Upper bounds on those two, which leave out at most the share `aside` of the chunks.
    foreground : with `low`, `value` and `high`
        The share of all pixels that is foreground.
    min_area : int
        In pixels.
    method : str
        `"sample"`, or `"exact"` if every pixel was accounted for.
    draws, chunks_read, chunks : int
        How many chunks were drawn, how many that needed, and how many may hold foreground. Here a
        chunk is a tile of `chunk_shape`, which joins the stored ones if they are tiny.
    timed_out : bool
        It was stopped early. The bounds hold all the same.
    confidence, seed, shape, connectivity
        As in `Verdict`.
    """

    share: Share
    specks: SpeckCount
    usual: Usual
    foreground: Share
    min_area: int
    method: Literal["sample", "exact"]
    draws: int
    chunks_read: int
    chunks: int
    chunk_shape: Shape
    timed_out: bool
    confidence: float
    seed: int
    shape: Shape
    connectivity: int


class Bounds(NamedTuple):
    share: Share
    specks: SpeckCount
    usual: Usual
    foreground: Share


def exact_bounds(foreground: int, in_specks: int, specks: int, pixels: int) -> Bounds:
    share, covered = in_specks / max(foreground, 1), foreground / max(pixels, 1)
    return Bounds(
        Share(share, share if foreground else None, share),
        SpeckCount(specks, specks, specks),
        Usual(share, specks, 0.0),
        Share(covered, covered, covered),
    )


def sampled_bounds(
    holdings: Samples, *, tiles: int, largest: int, pixels: int, confidence: float
) -> Bounds:
    """From the `Holding` of each draw among so many `tiles`, of at most `largest` pixels."""
    if not len(holdings):
        unknown = Share(0.0, None, 1.0)
        return Bounds(unknown, SpeckCount(0, None, None), Usual(0.0, 0, 1.0), unknown)
    foreground, in_specks, specks = holdings.T
    risk, caps = (1 - confidence) / 8, (largest - 1).bit_length() + 1
    least, most = lower_bound(foreground, risk), upper_bound(foreground, largest, risk)

    def share_at_most(mean: float) -> float:
        return mean / least if mean < least else 1.0

    def usual(draws: Samples) -> float:
        cap = 1 << (max(1, math.ceil(draws.max())) - 1).bit_length()
        return upper_bound(draws, cap, risk / caps)

    covered = np.minimum(np.array([least, foreground.mean(), most]) * (tiles / pixels), 1)
    return Bounds(
        Share(
            lower_bound(in_specks, risk) / most,
            float(in_specks.sum() / foreground.sum()) if foreground.any() else None,
            share_at_most(upper_bound(in_specks, largest, risk)),
        ),
        SpeckCount(
            math.floor(tiles * lower_bound(specks, risk)), round(tiles * float(specks.mean())), None
        ),
        Usual(
            share_at_most(usual(in_specks)),
            math.ceil(tiles * usual(specks)),
            min(1.0, math.log(caps**2 / risk) / len(holdings)),
        ),
        Share(*covered.tolist()),
    )
