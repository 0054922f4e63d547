"""`sieve` and `fill_holes` for every dimension, connectivity, classes and wrap."""

import numpy as np
import pytest
from editing.files import tiny_tiles
from editing.rims import filled_from_rims, removed_to_rims
from helpers import REACH, cases, scipy_components, scipy_label, tiny_strips
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from skerry._editing.criteria import Criteria
from skerry._editing.holes import fill_holes_with_counts
from skerry._editing.sieve import sieve_with_counts
from skerry._masks.opening import opened
from skerry._output import edited as output
from skerry._output.edited import Output
from skerry._scanning.runner import Runner

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
seeds = st.integers(0, 2**32)


def faces(labels, wrap):
    """The labels on each face, by its name."""
    names = [("left", "right"), ("top", "bottom"), ("front", "back")][: labels.ndim]
    return {
        name: set(labels.take(-end, labels.ndim - 1 - axis).ravel().tolist())
        for axis, pair in enumerate(names)
        for end, name in enumerate(pair)
        if "xyz"[axis] not in wrap
    }


def edited(case, work, seed, *arguments):
    held = [0, 2**25][seed % 2]
    with (
        tiny_strips(case.budget),
        tiny_tiles(),
        pytest.MonkeyPatch.context() as patch,
        opened(case.open(), case.connectivity) as (mask, adjacency),
    ):
        patch.setattr(output, "_HELD_BYTES", held)
        patch.setattr(output, "_HELD_PER_PIXEL", 0)
        return work(mask, Output(mask, None), adjacency, Runner(case.workers), *arguments)


def some_criteria(case, labels, rng):
    """Random criteria, and the labels that stay under them."""
    ndim, sides = labels.ndim, faces(labels, case.wrap)
    rows = scipy_components(*case.oracle)
    stays = [(labels[row[1 : 1 + ndim]], row) for row in rows]
    criteria = Criteria(min_area=int(rng.choice([0, 2, 5, 20])))
    stays = [(label, row) for label, row in stays if row[0] >= criteria.min_area]
    allowed = set(range(len(rows) + 1))
    if rng.random() < 0.3:
        pixels = [tuple(rng.integers(labels.shape).tolist()) for _ in range(4)]
        criteria = criteria._replace(touching=pixels + list(sides)[:1])
        allowed &= {labels[pixel] for pixel in pixels}.union(*list(sides.values())[:1])
    if rng.random() < 0.2 and "top" in sides:
        criteria, allowed = (
            criteria._replace(spanning="y"),
            allowed & sides["top"] & sides["bottom"],
        )
    elif rng.random() < 0.2 and sides:
        criteria, allowed = (
            criteria._replace(clear_border=True),
            allowed.difference(*sides.values()),
        )
    stays = [(label, row[-1] if case.classes else 0) for label, row in stays if label in allowed]
    if rng.random() < 0.4:
        criteria = criteria._replace(keep_largest=int(rng.integers(1, 3)))
        values = [value for _, value in stays]
        stays = [s for i, s in enumerate(stays) if values[:i].count(s[1]) < criteria.keep_largest]
    return criteria, [label for label, _ in stays]


@settings(max_examples=300)
@given(cases(), seeds)
def test_sieve(case, seed):
    labels, count = scipy_label(*case.oracle)
    criteria, stays = some_criteria(case, labels, np.random.default_rng(seed))
    replace = 7 if case.foreground == "opaque" or seed % 5 == 0 else None
    found = edited(case, sieve_with_counts, seed, criteria, replace)
    removed = (labels > 0) & ~np.isin(labels, stays)
    assert found[1:4] == (count, len(stays), removed.sum())
    assert np.array_equal(found.image[~removed], case.values[~removed])
    if replace or case.classes or case.foreground == "nonzero":
        assert (found.image[removed] == (replace or 0)).all()
    else:
        expected = removed_to_rims(case.values, np.where(removed, labels, 0), case.wrap)
        assert removed.all() or np.array_equal(found.image, expected)
        assert (found.image[removed] <= 1).all()


@settings(max_examples=200)
@given(cases(classes=[True]), seeds)
def test_merge_follows_the_largest_neighbours(case, seed):
    labels, count = scipy_label(*case.oracle)
    criteria, stays = some_criteria(case, labels, np.random.default_rng(seed))
    areas, neighbours = np.bincount(labels.ravel()), {label: set() for label in range(count + 1)}
    letters = "zyx"[-labels.ndim :]
    padded = labels
    for axis, letter in enumerate(letters):
        widths = [(int(other == axis),) * 2 for other in range(labels.ndim)]
        padded = np.pad(padded, widths, "wrap" if letter in case.wrap else "constant")
    for step in np.argwhere(
        ndimage.generate_binary_structure(labels.ndim, REACH[case.connectivity])
    ):
        beside = padded[
            tuple(slice(s, s + side) for s, side in zip(step, labels.shape, strict=True))
        ]
        for a, b in set(zip(labels.ravel().tolist(), beside.ravel().tolist(), strict=True)):
            neighbours[a] |= {b} - {0, a}
    expected, unmerged = case.values.copy(), 0
    for label in set(range(1, count + 1)) - set(stays):
        end, seen = label, set()
        while end and end not in stays and end not in seen:
            seen.add(end)
            end = max(neighbours[end], key=lambda other: (areas[other], -other), default=0)
        if end in stays:
            expected[labels == label] = case.values[labels == end][0]
        unmerged += end not in stays
    found = edited(case, sieve_with_counts, seed, criteria, "merge")
    assert np.array_equal(found.image, expected)
    assert (found.unmerged, found.kept) == (unmerged, len(stays) + unmerged)


@settings(max_examples=250)
@given(cases(), seeds, st.sampled_from([None, 1, 4]))
def test_fill_holes(case, seed, max_area):
    labels, count = scipy_label(~case.shown, case.connectivity, case.wrap)
    if not (sides := faces(labels, case.wrap)):
        with pytest.raises(ValueError, match="every axis wraps"):
            edited(case, fill_holes_with_counts, seed)
        return
    holes = set(range(1, count + 1)).difference(*sides.values())
    holes = [h for h in holes if max_area is None or (labels == h).sum() <= max_area]
    filled = np.isin(labels, holes)
    expected = filled_from_rims(case.values, labels * filled, case.connectivity, case.wrap)
    found = edited(case, fill_holes_with_counts, seed, max_area)
    assert np.array_equal(found.image, expected)
    assert found[1:] == (len(holes), filled.sum(), 0)
