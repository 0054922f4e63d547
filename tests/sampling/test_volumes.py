"""Sampling in volumes: the tester, the windows before a scan, and time limits."""

import itertools
from unittest import mock

import numpy as np
import pytest
from helpers import chunked
from sampling import pictures
from sampling.catching import HUGE, PARTS, SIDE, assert_caught, assert_uniform, clusters
from sampling.pictures import Spy, mask_of
from sampling.proofs import hits, joining_cost, scaffold_share

import skerry
from skerry import _clock

pytestmark = pytest.mark.filterwarnings("ignore:the sample has less foreground")


@pytest.mark.parametrize(
    ("part", "connectivity", "chunk"),
    [
        *itertools.product(["last rows", "last columns", "far corner"], [6, 26], [None]),
        ("last rows", 6, 2),
    ],
)
def test_dots_that_only_just_make_a_volume_far_are_caught(part, connectivity, chunk):
    """Dots three steps apart cost one change each, but for the last."""

    def f(*voxels):
        return (np.remainder(voxels, 3) == 0).all(axis=0) & PARTS[part](voxels, 0.271)

    options = {"epsilon": 0.01, "connectivity": connectivity, "method": "adaptive"}
    assert_caught(mask_of(f, (SIDE,) * 3, chunk), 20 if chunk else 40, 0.8, **options)


@pytest.mark.parametrize("connectivity", [6, 18, 26])
def test_the_volume_tester_makes_the_searches_that_its_proof_counts(connectivity):
    """In a full volume, a search that is cut off at x asks for x + 1 voxels."""
    epsilon, spy = 0.01, Spy(pictures.full, (HUGE,) * 3, record=True)
    skerry.check(spy.mask, epsilon=epsilon, rng=0, connectivity=connectivity)
    starts, _, asked = clusters(spy.asked)
    assert_uniform(starts)
    sizes = np.arange(1, asked.max())
    long_enough = (asked > sizes[:, np.newaxis]).sum(axis=1)

    def proves(pitch):
        weight = joining_cost(pitch, connectivity)
        surplus = epsilon - scaffold_share(spy.shape, pitch) - weight / sizes[-1]
        return (surplus * long_enough >= hits(0.99) * np.minimum(1, weight / sizes)).all()

    assert any(map(proves, range(10, 40)))


def struts(planes, rows, cols):
    """A connected lattice of lines along all three axes."""
    return (planes % 4 == 0).astype(int) + (rows % 4 == 0) + (cols % 4 == 0) >= 2


def diagonals(planes, rows, cols):
    """Connected through corners alone."""
    return (planes % 2 == rows % 2) & (rows % 2 == cols % 2)


def chequerboard(planes, rows, cols):
    return (planes + rows + cols) % 2 == 0


@pytest.mark.parametrize(("f", "least"), [(struts, 6), (chequerboard, 18), (diagonals, 26)])
@pytest.mark.parametrize("shape", [(400, 400, 400), (3, 10**6, 10**9), (HUGE,) * 3])
def test_a_volume_is_rejected_just_where_its_connectivity_parts_it(f, least, shape):
    for connectivity in 6, 18, 26:
        spy = Spy(f, shape)
        verdict = skerry.check(spy.mask, epsilon=0.04, connectivity=connectivity, rng=0)
        assert spy.queries == verdict.queries <= verdict.max_queries
        assert (verdict.method, bool(verdict.witness)) == ("adaptive", connectivity < least)
        assert verdict.witness is None or skerry.verify(spy.mask, verdict.witness)


def test_a_stored_volume_is_sampled_within_300_000_queries():
    verdict = skerry.check(np.broadcast_to(True, (400, 400, 400)), epsilon=0.01, rng=0)
    assert (verdict.status, verdict.method) == ("no-island-found", "adaptive")
    assert verdict.queries == verdict.pixels_read <= verdict.max_queries <= 300_000


def test_the_nonadaptive_tester_refuses_a_volume():
    with pytest.raises(ValueError, match=r"only images.*'adaptive'"):
        skerry.check(np.ones((9, 9, 9), bool), epsilon=0.1, method="nonadaptive")


def test_chunks_are_weighed_against_a_scan():
    volume = np.broadcast_to(True, (512, 512, 512))
    assert skerry.check(chunked(volume, (128,) * 3), epsilon=0.1).method == "exact"
    assert skerry.check(chunked(volume, (1, 512, 512)), epsilon=0.05).method == "exact"
    verdict = skerry.check(chunked(volume, (32,) * 3), epsilon=0.1, rng=0)
    assert verdict.method == "adaptive"
    assert verdict.pixels_read < volume.size / 20


def test_searches_decode_a_chunk_about_once():
    mask = chunked(np.broadcast_to(True, (256, 256, 256)), (64, 64, 64))
    assert skerry.check(mask, epsilon=0.02, method="adaptive", rng=0).pixels_read <= 256**3


@pytest.mark.parametrize(
    ("chunks", "share"),
    [((128, 128, 128), 0.001), ((1, 2000, 2000), 0.004), ((64, 64, 64), 0.0001)],
)
def test_a_few_chunks_show_that_a_large_volume_is_disconnected(chunks, share):
    """Its first 100 planes are full, so a scan would read more."""
    period = np.zeros((4, 2000, 2000), bool)
    period[0] = period[:, 0, 0] = period[2, 5::16, 5::16] = True

    class Volume:
        shape, dtype = (2000, 2000, 2000), np.dtype(bool)

        def __getitem__(self, key):
            planes = np.arange(2000)[key[0]]
            return period[:, *key[1:]][np.where(planes < 100, 0, planes % 4)]

    verdict = skerry.check(chunked(Volume(), chunks), rng=0)
    assert verdict.witness.inside[0] % 4 == 2
    assert verdict.pixels_read <= share * 2000**3


@pytest.mark.parametrize("chunks", [(1, 256, 256), (64, 64, 64), (32, 128, 128)])
def test_a_volume_of_a_few_dozen_chunks_is_sampled_before_it_is_scanned(chunks):
    volume = np.zeros((256, 256, 256), bool)
    volume[::4, ::4, ::4] = True
    verdict = skerry.check(chunked(volume, chunks), rng=0)
    assert verdict.witness
    assert verdict.pixels_read <= volume.size / 32


def test_more_time_establishes_a_smaller_epsilon_in_a_volume():
    established = []
    for limit in 10, 3000, 100_000:
        spy = Spy(pictures.full, (HUGE,) * 3)
        with mock.patch.object(_clock, "time", mock.Mock(monotonic=lambda spy=spy: spy.queries)):
            verdict = skerry.check(spy.mask, time_limit=limit, rng=0)
        assert (verdict.status, verdict.timed_out) == ("no-island-found", True)
        assert verdict.queries == spy.queries <= verdict.max_queries
        established.append(verdict.epsilon)
        if verdict.epsilon:
            assert spy.queries >= skerry.check(spy.mask, epsilon=verdict.epsilon).queries
    assert established[0] is None
    assert established[1] > established[2]
    assert skerry.check(Spy(struts, (41, 41, 41)).mask, time_limit=60).status == "connected"


def test_too_large_a_volume_is_refused_with_what_would_work():
    with pytest.raises(ValueError, match=r"voxels are too many to scan.*epsilon"):
        skerry.check(Spy(pictures.full, (10**4,) * 3).mask)
    needle = Spy(pictures.full, (3, 3, HUGE)).mask
    with pytest.raises(ValueError, match="least workable epsilon is") as refusal:
        skerry.check(needle, epsilon=0.001)
    least = float(str(refusal.value).split()[-1])
    assert skerry.check(needle, epsilon=least, rng=0).status == "no-island-found"
