"""Whether two places lie in one component, from as few pixels as will tell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.flooding import Flood
from skerry._scanning.limits import require_scannable
from skerry._scanning.places import Face, PixelOrFace, Touching, distinct_sums
from skerry._scanning.runner import Runner
from skerry._scanning.strips import strips
from skerry._scanning.summary import Reducer, Summary
from skerry._scanning.table import Columns
from skerry._types import Ints, Pixel


class Joined(NamedTuple):
    joined: bool
    p_is_foreground: bool | None
    """None for a face."""
    q_is_foreground: bool | None


def joins(
    mask: PixelSource, places: list[PixelOrFace], adjacency: Adjacency, runner: Runner
) -> Joined:
    """Grow the components of the places that are pixels, or else scan until one joins them."""
    pixels: list[Pixel] = [place for place in places if not isinstance(place, Face)]
    shown, answer = [], None
    if pixels:
        found, values = mask.query_classes(*np.array(pixels, np.int64).T.copy())
        shown = found.tolist()
        answer = all(shown) and bool(values[0] == values[-1]) and _flood(mask, adjacency, places)
    if answer is None:
        answer = _scan(mask, adjacency, runner, places)
    else:
        mask.review(None)
    in_turn = iter(shown)
    return Joined(answer, *(None if isinstance(at, Face) else next(in_turn) for at in places))


def _flood(mask: PixelSource, adjacency: Adjacency, places: list[PixelOrFace]) -> bool | None:
    pixels: list[Pixel] = [place for place in places if not isinstance(place, Face)]
    if len(pixels) == 2:
        return Flood(mask, adjacency, pixels).run()
    face = next(place for place in places if isinstance(place, Face))
    towards = [face.stop or 0 if axis == face.axis else None for axis in range(adjacency.ndim)]
    on_face, columns = Touching.any_of([face]), Columns(adjacency)
    return Flood(
        mask,
        adjacency,
        pixels,
        towards=towards,
        goal=lambda runs: on_face.test(runs.table(), columns),
    ).run()


@dataclass(frozen=True)
class Joining:
    """A `Keep` for one component that touches both places."""

    tests: tuple[Touching, ...]
    columns: Columns

    @staticmethod
    def of(places: list[PixelOrFace], adjacency: Adjacency) -> Joining:
        tests = tuple(Touching.any_of([place]) for place in places)
        return Joining(tests, Columns(adjacency, sums=distinct_sums(*tests)))

    def __call__(self, table: Ints) -> Ints:
        first, second = (test.test(table, self.columns) for test in self.tests)
        return table[np.flatnonzero(first & second)[:1]]


def _scan(
    mask: PixelSource, adjacency: Adjacency, runner: Runner, places: list[PixelOrFace]
) -> bool:
    require_scannable(mask)
    keep = Joining.of(places, adjacency)
    first_layer, faces = Face(0, None), [face for test in keep.tests for face in test.faces]

    def is_joined(summary: Summary) -> bool:
        return bool(summary.closed_tables) or (
            summary.open_table is not None and len(keep(summary.open_table)) > 0
        )

    def is_cut_off(summary: Summary) -> bool:
        """Whether one place is the first layer, and no component that touches it goes on.

        A mask with no foreground so far is read on, so that a wrong rule gets its warning.
        """
        if first_layer not in faces or summary.open_table is None or not summary.pixels:
            return False
        return not Touching((first_layer,)).test(summary.open_table, keep.columns).any()

    reducer = Reducer(0, mask.shape[0], adjacency, keep, keep.columns.sums)
    windows = strips(mask)
    summary, done = runner.fold(mask, reducer, windows, lambda s: is_joined(s) or is_cut_off(s))
    mask.review(summary.pixels if done == len(windows) else None)
    return is_joined(summary)
