"""Every combination of dimension, connectivity, classes and wrap, against SciPy's graph search."""

import itertools
from unittest import mock

import numpy as np
import pytest
from helpers import (
    cases,
    chunked,
    scipy_components,
    scipy_count,
    scipy_holds,
    scipy_label,
    tiny_strips,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import skerry
from skerry._clock import Clock
from skerry._distances.groups import find_joined
from skerry._masks.opening import opened
from skerry._scanning import flooding, listing, verify
from skerry._scanning.evidence import Evidence
from skerry._scanning.runner import Runner
from skerry._scanning.search import examine, scan_for_witness

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
FACES = ["left", "right", "top", "bottom", "front", "back"]
seeds = st.integers(0, 2**32)


def tiny_tiles(side=3):
    sides = {2: side, 3: side}
    return mock.patch.multiple(flooding, _SIDE=sides, _LEAST_CHUNKED=sides)


def labels_at(labels, place):
    if not isinstance(place, str):
        return {labels[place]} - {0}
    axis, end = divmod(FACES.index(place), 2)
    return set(labels.take(-end, labels.ndim - 1 - axis).ravel()) - {0}


def has_a_split_class(case):
    values = [row[-1] if case.classes else 0 for row in scipy_components(*case.oracle)]
    return len(set(values)) < len(values)


@settings(max_examples=400)
@given(cases())
def test_count_and_label(case):
    expected, count = scipy_label(*case.oracle)
    assert np.array_equal(skerry.label(case.open(), **case.options), expected)
    assert skerry.count(case.open(), **case.options) == count
    with tiny_strips(case.budget):
        assert skerry.count(case.open(), **case.options) == count
        assert np.array_equal(skerry.label(case.open(), **case.options), expected)


@pytest.mark.parametrize("width", [1, 63, 64, 65, 200])
@pytest.mark.parametrize(
    ("connectivity", "wrap", "sides"),
    [(8, "", (1,)), (8, "", (30,)), (8, "x", (31,)), (6, "", (5, 6)), (6, "xy", (9, 2))],
)
def test_rows_that_are_taken_two_at_a_time(connectivity, wrap, sides, width):
    rng = np.random.default_rng(width)
    for density, stretch in itertools.product([0.1, 0.3, 0.5, 0.8], [1, 3, 40]):
        image = (rng.random((*sides, width)) < density).repeat(stretch, -1)[..., -width:]
        expected, count = scipy_label(image, connectivity, wrap)
        assert np.array_equal(skerry.label(image, connectivity=connectivity, wrap=wrap), expected)
        assert skerry.count(image, connectivity=connectivity, wrap=wrap) == count


@settings(max_examples=150)
@given(cases(), st.sampled_from([0, 2**12]))
def test_components(case, few):
    with tiny_strips(case.budget), mock.patch.object(listing, "_FEW", few):
        table = skerry.components(case.open(), **case.options)
    assert table.tolist() == scipy_components(*case.oracle)


@settings(max_examples=100)
@given(cases(), st.sampled_from([None, 3]))
def test_labels_and_centroids_as_measures(case, top):
    labels, _ = scipy_label(*case.oracle)
    with tiny_strips(case.budget), opened(case.open(), case.connectivity) as (mask, adjacency):
        table, *_ = listing.list_components(
            mask, adjacency, Runner(case.workers), top=top, measure=["label", "centroid"]
        )
    axes = ("plane", "row", "col")[-labels.ndim :]
    assert table["label"].tolist() == labels[tuple(table[axis] for axis in axes)].tolist()
    for entry in table[:5]:
        own = np.nonzero(labels == entry["label"])
        for axis, at, side, wraps in zip(axes, own, labels.shape, adjacency.periodic, strict=True):
            found = entry[f"centroid_{axis}"]
            if not wraps:
                assert found == pytest.approx(at.mean())
            elif abs(np.exp(2j * np.pi * at / side).mean()) < 1e-13:
                assert np.isnan(found)
            else:
                gap = (found - stats.circmean(at, side) + side / 2) % side - side / 2
                assert (0 <= found < side, gap) == (True, pytest.approx(0, abs=1e-6))


@pytest.mark.parametrize("connectivity", [6, 18, 26])
def test_a_contact_through_each_face_edge_and_corner_of_a_chunk(connectivity):
    for step, corner in itertools.product(itertools.product((-1, 0, 1), repeat=3), (63, 64)):
        volume = np.zeros((10, 10, 130), bool)
        first = np.array([corner - 56, corner - 56, corner])
        volume[tuple(first)] = volume[tuple(first + step)] = True
        with tiny_strips():
            found = skerry.count(chunked(volume, (8, 8, 64)), connectivity=connectivity)
        assert found == scipy_count(volume, connectivity), step


@settings(max_examples=250)
@given(cases(), seeds, st.sampled_from([0, 2**19]))
def test_joined_between_any_places(case, seed, most_pieces):
    labels, rng = scipy_label(*case.oracle)[0], np.random.default_rng(seed)
    faces = [f for i, f in enumerate(FACES[: 2 * labels.ndim]) if "xyz"[i // 2] not in case.wrap]
    shown = np.argwhere(labels) if labels.any() else np.zeros((1, labels.ndim), int)
    places = faces + [tuple(pixel.tolist()) for pixel in rng.choice(shown, 8)]
    p, q = (places[i] for i in rng.integers(len(places), size=2))
    with (
        tiny_strips(case.budget),
        tiny_tiles(3 if labels.size < 800 else 9),
        mock.patch.object(flooding, "_MOST_PIECES", most_pieces),
        opened(case.open(), case.connectivity) as (mask, adjacency),
    ):
        found = find_joined(mask, p, q, adjacency, Runner(case.workers))
    assert found.joined == bool(labels_at(labels, p) & labels_at(labels, q))


@settings(max_examples=250)
@given(cases())
def test_a_scan_finds_a_true_witness_just_if_some_class_is_split(case):
    with tiny_strips(case.budget), opened(case.open(), case.connectivity) as (mask, adjacency):
        evidence = Evidence(adjacency, mask)
        scanned = scan_for_witness(mask, adjacency, evidence, Runner(case.workers), Clock())
        if not has_a_split_class(case):
            assert (evidence.witness, scanned.connected_pixels) == (None, case.shown.sum())
            return
        assert scipy_holds(case.shown, evidence.witness, case.values)
        assert verify.flaw(mask, evidence.witness) is None


@settings(max_examples=200)
@given(cases(), seeds)
def test_no_windows_give_a_false_witness(case, seed):
    rng, shape = np.random.default_rng(seed), case.values.shape
    with opened(case.open(), case.connectivity) as (mask, adjacency):
        evidence = Evidence(adjacency, mask)
        for _ in range(4):
            ends = np.sort(rng.integers(-2, np.add(shape, 2), (2, len(shape))), axis=0)
            starts, stops = ends.clip(0, np.subtract(shape, 1)).tolist()
            window = (*starts, *(stop + 1 for stop in stops))
            examine(mask, window, adjacency, evidence, Runner(1), Clock())
    assert evidence.witness is None or scipy_holds(case.shown, evidence.witness, case.values)


@settings(max_examples=300)
@given(cases(), seeds, st.booleans())
def test_verify_agrees_on_witnesses_that_are_nearly_true(case, seed, by_search):
    rng, ndim = np.random.default_rng(seed), case.values.ndim
    if not (rows := scipy_components(*case.oracle)):
        return
    island, other = (rows[i] for i in rng.integers(len(rows), size=2))
    window = island[1 + ndim : 1 + 3 * ndim] + rng.choice([0] * 8 + [-1, 1], 2 * ndim)
    value = island[-1] if case.classes else None
    pixels = island[1 : 1 + ndim], other[1 : 1 + ndim]
    witness = skerry.Witness(window.clip(0), *pixels, case.connectivity, case.wrap, value)
    with (
        tiny_strips(case.budget),
        tiny_tiles(3 if case.values.size < 800 else 9),
        mock.patch.multiple(verify, _LARGEST_READ=0 if by_search else 2**22, _SEARCH_SHARE=1e-9),
    ):
        assert skerry.verify(case.open(), witness) == scipy_holds(case.shown, witness, case.values)


def test_verify_follows_a_thin_island_through_a_window_too_large_to_read():
    def f(planes, rows, cols):
        diagonal = (planes == rows) & (rows == cols) & (planes < 3000)
        return diagonal | ((planes == 10**6) & (rows == 0) & (cols == 0))

    mask = skerry.from_function(f, (10**7,) * 3)
    proofs = ((0, 0, 0, side, side, side) for side in (3000, 10**6, 2999))
    found = [skerry.verify(mask, skerry.Witness(w, (0, 0, 0), (10**6, 0, 0), 26)) for w in proofs]
    assert found == [True, True, False]


def test_a_witness_does_not_hold_for_a_mask_that_wraps_otherwise():
    image = np.array([[1, 0, 1, 0]])
    witness = skerry.Witness((0, 2, 1, 3), (0, 2), (0, 0))
    assert skerry.verify(skerry.open(image), witness)
    assert not skerry.verify(skerry.open(image, wrap="x"), witness)
