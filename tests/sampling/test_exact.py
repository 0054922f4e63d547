"""`check` without an epsilon, `is_connected` and `verify`."""

import dataclasses
from unittest import mock

import numpy as np
import pytest
import zarr
from helpers import (
    chunked,
    chunkings,
    connectivities,
    draw,
    images,
    scipy_count,
    scipy_holds,
    scipy_label,
    tiny_strips,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from sampling import pictures
from sampling.pictures import Spy, lookup

import skerry
from skerry import Witness
from skerry._scanning.summary import Reducer


@settings(max_examples=300)
@given(images(), chunkings, connectivities, st.integers(1, 3), st.booleans(), st.integers(0, 3))
def test_verdicts_equal_scipy(image, chunks, connectivity, workers, computed, largest):
    if largest:  # Noise alone is too easily disconnected.
        labels, _ = scipy_label(image, connectivity)
        image = image & np.isin(labels, 1 + np.argsort(-np.bincount(labels.ravel())[1:])[:largest])
    spy = Spy(lookup(image), image.shape)
    mask = spy.mask if computed else chunked(image, chunks)
    with tiny_strips():
        verdict = skerry.check(mask, connectivity=connectivity, workers=workers, rng=0)
        assert verdict.queries <= verdict.max_queries
        assert spy.queries == computed * verdict.queries
        serial = skerry.check(mask, connectivity=connectivity, workers=1, rng=0)
        assert (verdict.status, verdict.witness) == (serial.status, serial.witness)
        if scipy_count(image, connectivity) > 1:
            assert verdict.status == "disconnected"
            assert scipy_holds(image, verdict.witness)
            assert skerry.verify(mask, verdict.witness)
        else:
            assert (verdict.status, verdict.witness) == ("connected", None)


@pytest.mark.parametrize("shape", [(0, 5), (5, 0), (0, 0), (1, 1), (1, 70_000), (70_000, 1)])
@pytest.mark.parametrize("fill", [False, True])
def test_empty_and_thin_images(shape, fill):
    image = np.full(shape, fill)
    assert skerry.is_connected(image)
    assert skerry.check(image, epsilon=0.1).status == "connected"
    if fill and image.size > 2:
        image.flat[100] = False
        assert scipy_holds(image, skerry.check(image).witness)


def test_one_thin_cut_is_found_by_the_scan_and_not_by_a_sample():
    image = np.ones((3000, 3000), bool)
    image[:, 1500] = False
    assert skerry.check(image, epsilon=0.05, rng=0).status == "no-island-found"
    assert scipy_holds(image, skerry.check(image, rng=0).witness)


@pytest.mark.parametrize("chunks", [None, (256, 256), (16, 2**15)])
def test_the_windows_spare_the_scan(chunks):
    """The islands are all in the lower half, which a scan would reach late."""
    image = np.zeros((2**15, 2**14), bool)
    image[2**14 :: 16, ::16] = True
    for seed in range(5):
        verdict = skerry.check(chunked(image, chunks), rng=seed)
        assert verdict.pixels_read <= image.size / 64
        assert skerry.verify(image, verdict.witness)


def test_the_scan_stops_at_the_first_proof_and_the_windows_are_cheap():
    image = np.ones((8192, 4096), bool)
    assert skerry.check(image, rng=0).pixels_read <= image.size * (1 + 1 / 64)
    image[1:4, 1:4] = draw("... .#. ...")
    verdict = skerry.check(image, rng=0, workers=1)
    assert verdict.witness.inside == (2, 2)
    assert verdict.pixels_read < image.size / 3


def test_too_large_a_scan_is_refused_unless_a_window_has_the_proof():
    shape = (2**40, 2**40)
    assert not skerry.is_connected(Spy(pictures.dots, shape).mask)
    spy = Spy(pictures.full, shape)
    with pytest.raises(ValueError, match=r"too many to scan.*epsilon.*time_limit"):
        skerry.check(spy.mask)
    assert spy.queries <= 2**22


def test_the_reported_seed_repeats_the_run():
    mask = Spy(pictures.noise(0.4), (10**7, 10**7)).mask
    for rng in None, np.random.default_rng(1):
        verdict = skerry.check(mask, rng=rng)
        assert 0 <= verdict.seed < 2**53
        assert skerry.check(mask, rng=verdict.seed) == verdict
    assert skerry.check(mask, rng=1).witness != skerry.check(mask, rng=2).witness


def test_a_verdict_is_frozen_and_has_no_truth_value():
    verdict = skerry.check([[True]])
    with pytest.raises(TypeError, match=r"status.*is_connected"):
        bool(verdict)
    with pytest.raises(dataclasses.FrozenInstanceError):
        verdict.status = "disconnected"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"epsilon": value}, "epsilon") for value in (0, 1, -0.1, float("nan"), "0.1")),
        *(({"confidence": value}, "confidence") for value in (0, 1, 99, None)),
        *(({"time_limit": value}, "time_limit") for value in (0, -1, float("nan"), "1")),
        ({"method": "fast"}, "'auto', 'nonadaptive', 'adaptive', 'exact'"),
        ({"method": "adaptive"}, "needs an epsilon"),
        ({"connectivity": 5}, "4, 8"),
        ({"workers": 0}, "workers"),
        ({"rng": -1}, "rng"),
        ({"rng": "a"}, "rng"),
        ({"executor": "localhost"}, "executor"),
        ({"progress": "yes"}, "progress"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(skerry.SkerryError, match=message) as caught:
        skerry.check(np.ones((4, 4)), **options)
    assert isinstance(caught.value, ValueError | TypeError)


@pytest.mark.parametrize("epsilon", [5e-324, 1e-30, 0.999999])
def test_extreme_epsilons(epsilon):
    assert skerry.check(np.eye(400), epsilon=epsilon, method="exact").status == "disconnected"
    assert skerry.check(np.ones((400, 400), bool), epsilon=epsilon, time_limit=60).witness is None


@settings(max_examples=400)
@given(images(9, 9), chunkings, connectivities, st.data())
def test_verify_equals_scipy_on_any_claim(image, chunks, connectivity, data):
    def pixel():
        return tuple(data.draw(st.integers(0, side - 1)) for side in image.shape)

    inside, margins = pixel(), data.draw(st.tuples(*[st.integers(0, 6)] * 4))
    top, left = np.maximum(np.subtract(inside, margins[:2]), 0)
    witness = Witness((top, left, *np.add(inside, margins[2:]) + 1), inside, pixel(), connectivity)
    with tiny_strips(runs_at_once=3):
        assert skerry.verify(chunked(image, chunks), witness) == scipy_holds(image, witness)


def test_forged_and_stale_witnesses_fail():
    image = draw("""
        ##....
        ..#...
        ....##
    """)
    witness = Witness((0, 0, 1, 2), (0, 0), (2, 4))
    assert skerry.verify(image, witness)
    for forged in [
        {"window": (0, 0, 1, 1)},
        {"window": (2, 4, 3, 6)},
        {"window": (1, 2, 0, 0)},
        {"inside": (0, 2), "window": (0, 0, 1, 3)},
        {"outside": (0, 1)},
        {"outside": (2, 0)},
        {"outside": (-1, -1)},
        {"outside": (2, 2**70)},
        {"connectivity": 8},
    ]:
        assert not skerry.verify(image, dataclasses.replace(witness, **forged)), forged
    image[1, 1] = True
    assert not skerry.verify(image, witness)
    assert not skerry.verify(image[:2], witness)
    with pytest.raises(TypeError, match="witness"):
        skerry.verify(image, None)


def test_verify_reads_the_window_its_rim_and_one_pixel():
    spy = Spy(pictures.dots, (10**9, 10**9))
    assert skerry.verify(spy.mask, Witness((5, 5, 8, 9), (6, 6), (1002, 1002)))
    assert spy.queries == 5 * 6 + 1


def test_the_witness_of_a_sparse_store_is_made_without_a_visit_to_each_absent_band(tmp_path):
    array = zarr.create_array(tmp_path / "a.zarr", shape=(10**6,) * 2, chunks=(64, 64), dtype="u1")
    array[500_000:500_003, 7:10] = np.eye(3)
    with mock.patch.object(
        Reducer, "summarize", autospec=True, side_effect=Reducer.summarize
    ) as spy:
        assert skerry.check(tmp_path / "a.zarr", rng=0, workers=1).witness
    assert sum(call.args[0].start == 0 for call in spy.call_args_list) < 10
