"""Masks on which the proofs have little to spare, and what the testers really ask for.

The numbers are worked out here from docs/guarantees.md. scripts/weaken.py shows that these tests
fail if a tester draws less than it should.
"""

import math
from unittest import mock

import numpy as np
import pytest
from sampling import pictures
from sampling.catching import HUGE, PARTS, SIDE, assert_caught, assert_uniform, clusters
from sampling.pictures import Spy, mask_of, sampler_of
from sampling.proofs import grid_pixels, hits, pooled_surplus
from sampling.squares import on_lattice
from scipy.stats import binom

import skerry
from skerry._masks.mask import source_of
from skerry._sampling import adaptive
from skerry._sampling.adaptive import adaptive_schedule
from skerry._sampling.schedule import Pool, Schedule
from skerry._sampling.tester import run_tester

pytestmark = pytest.mark.filterwarnings("ignore:the sample has less foreground")

SHAPE = SIDE, SIDE


@pytest.mark.parametrize(("part", "chunk"), [*((part, None) for part in PARTS), ("far corner", 16)])
def test_dots_that_only_just_make_an_image_far_are_caught(part, chunk):
    """Dots beside a grid line are border pixels, so half of the distance shows in no square."""

    def beside(rows, cols, pitch):
        return (rows & cols & 1 == 1) & (((rows + 1) % pitch < 3) | ((cols + 1) % pitch < 3))

    def f(rows, cols):
        return beside(rows, cols, np.where(PARTS[part]((rows, cols), 0.093), 8, 128))

    # Dots that do not touch at a corner cost one change each, but for the last.
    thin, thick = (beside(*np.indices((128, 128)), pitch).mean() for pitch in (128, 8))
    assert 1.002 < (0.907 * thin + 0.093 * thick) / 2**-5 < 1.01
    assert_caught(mask_of(f, SHAPE, chunk), 60, 0.9, epsilon=2**-5, method="nonadaptive")


def test_the_nonadaptive_tester_reads_the_squares_that_its_proof_counts():
    epsilon, spy = 0.03, Spy(pictures.full, (HUGE, HUGE), record=True)
    skerry.check(spy.mask, epsilon=epsilon, method="nonadaptive", rng=0)
    corners, widths, sizes = clusters(spy.asked)
    assert np.array_equal(sizes, widths**2)
    assert (corners % (widths[:, np.newaxis] + 1) == 1).all()
    surplus = epsilon * HUGE**2 - grid_pixels(spy.shape, 256)
    for pitch in 8, 16, 32, 64, 128, 256:
        needed = 2 * (pitch - 1) * (HUGE / pitch) ** 2 * hits(0.99) / surplus
        assert needed <= np.count_nonzero(widths == pitch - 1) < needed + 1
    assert_uniform(corners)


@pytest.mark.parametrize(
    ("part", "length", "connectivity", "chunk"),
    [
        ("last rows", 1, 4, None),
        ("last columns", 12, 4, None),
        ("far corner", 5, 8, None),
        ("first rows", 12, 8, None),
        ("last rows", 12, 4, 12),
    ],
)
def test_the_pool_catches_as_few_islands_as_its_proof_allows(part, length, connectivity, chunk):
    """Stripes cross every cell, so A is empty, and the islands weigh m·c = S'."""
    epsilon, confidence = 0.025, 0.8
    schedule = adaptive_schedule(SHAPE, epsilon, confidence, connectivity)
    pitch, spacing = schedule.pool.pitch, schedule.levels[0].spacing
    count = math.ceil(2 * pooled_surplus(schedule, epsilon) / spacing * (pitch / SIDE) ** 2)
    places = [(r, c) for r in range(2, pitch - 14, 13) for c in range(6, pitch - 6, 4)]
    bars = np.zeros((pitch, pitch), bool)
    for row, col in places[:count]:
        bars[row : row + length, col] = True
    assert bars.sum() == count * length

    def f(rows, cols):
        in_part = bars[rows % pitch, cols % pitch] & PARTS[part]((rows, cols), 1 / 2)
        return (cols % pitch % 4 == 0) | in_part

    options = {"epsilon": epsilon, "connectivity": connectivity, "method": "adaptive"}
    assert_caught(mask_of(f, SHAPE, chunk), 12 if chunk else 40, confidence, **options)


@pytest.mark.parametrize("connectivity", [4, 8])
def test_the_pooled_tester_asks_for_the_starts_and_lattices_that_its_proof_counts(connectivity):
    epsilon, spy = 0.02, Spy(pictures.empty, (HUGE, HUGE), record=True)
    skerry.check(spy.mask, epsilon=epsilon, rng=0, connectivity=connectivity)
    schedule = adaptive_schedule(spy.shape, epsilon, 0.99, connectivity)
    surplus, spacing = pooled_surplus(schedule, epsilon), schedule.levels[0].spacing
    firsts, widths, sizes = clusters(spy.asked)
    assert np.count_nonzero(sizes == 1) >= hits(0.99) * spacing * HUGE**2 / surplus
    assert_uniform(firsts[sizes == 1])
    pitch = schedule.pool.pitch
    while pitch - 1 > 2 * spacing:
        needed = 2 * (pitch - 1) * (HUGE / pitch) ** 2 * hits(0.99) / surplus / (1 - math.exp(-6))
        assert np.count_nonzero(widths == pitch - 1) >= needed
        assert (
            sizes[widths == pitch - 1].min() >= on_lattice(pitch - 1, spacing, connectivity).sum()
        )
        assert pitch % 2 == 0
        pitch //= 2
    assert_uniform(firsts[sizes > 1])


@pytest.mark.parametrize(
    ("part", "connectivity", "chunk"),
    [("last rows", 4, None), ("far corner", 8, None), ("last rows", 8, 64)],
)
def test_one_level_of_lattices_catches_as_little_in_a_as_its_proof_allows(
    part, connectivity, chunk
):
    """Just enough squares have 2k pixels in A for X = S', and none of those is on the lattice."""
    epsilon, confidence, runs = 0.01, 0.8, 60
    schedule = adaptive_schedule(SHAPE, epsilon, confidence, connectivity)
    level = schedule.levels[1]
    pitch, side, spacing = level.pitch, level.side, level.spacing
    inner = np.pad(np.ones((side - 2 * spacing - 4,) * 2, bool), spacing + 2)
    hidden = np.pad(inner & ~on_lattice(side, spacing, connectivity), (1, 0))
    hidden.flat[np.flatnonzero(hidden)[2 * side :]] = False
    assert hidden.sum() == 2 * side
    share = pooled_surplus(schedule, epsilon) / (2 * side) * (pitch / SIDE) ** 2

    def f(rows, cols):
        in_part = hidden[rows % pitch, cols % pitch] & PARTS[part]((rows, cols), share)
        return in_part | (rows % pitch == 0)

    samplers = [sampler_of(mask_of(f, SHAPE, chunk), connectivity) for _ in range(runs)]
    for seed, sampler in enumerate(samplers):
        run_tester(sampler, schedule._replace(pool=None, levels=(level,)), seed)
    assert sum(sampler.proved for sampler in samplers) >= binom.ppf(0.001, runs, confidence)


@pytest.mark.parametrize(("connectivity", "chunk"), [(4, None), (8, None), (4, 32)])
def test_islands_too_large_for_any_search_are_caught_by_the_lattices(connectivity, chunk):
    options = {"epsilon": 0.02, "connectivity": connectivity, "method": "adaptive"}
    schedule = adaptive_schedule(SHAPE, 0.02, 0.9, connectivity)
    pitch = schedule.pool.pitch
    assert (pitch // 2) ** 2 > schedule.pool.longest

    def blocks(rows, cols):
        return ((rows - pitch // 4) % pitch < pitch // 2) & (
            (cols - pitch // 4) % pitch < pitch // 2
        )

    assert_caught(mask_of(blocks, SHAPE, chunk), 3, 0.9, **options)
    with mock.patch.object(
        adaptive, "adaptive_schedule", return_value=schedule._replace(levels=())
    ):
        assert not skerry.check(mask_of(blocks, SHAPE, chunk), rng=0, **options).witness


@pytest.mark.parametrize("chunk", [None, 8])
@pytest.mark.parametrize(("cutoff", "is_found"), [(15**2, True), (15**2 - 1, False)])
def test_a_search_in_an_image_finds_an_island_as_large_as_its_cut_off(cutoff, is_found, chunk):
    def islands(rows, cols):
        return (rows % 20 > 4) & (cols % 20 > 4)

    sampler = sampler_of(mask_of(islands, SHAPE, chunk), 4)
    run_tester(sampler, Schedule(SHAPE, (), 100, Pool(20, 10**6, cutoff, 40)), 0)
    assert sampler.proved == is_found


@pytest.mark.parametrize("chunk", [None, 32])
def test_islands_that_fill_the_top_squares_are_caught(chunk):
    """Each crosses the middle lines of its square, so no part of that square holds it."""

    def islands(rows, cols):
        return np.minimum((rows + 20) % 256, (cols + 20) % 256) > 40

    assert_caught(mask_of(islands, SHAPE, chunk), 2, 0.99, epsilon=0.02, method="nonadaptive")


@pytest.mark.parametrize(
    ("ndim", "method", "epsilon"),
    [(2, "nonadaptive", 0.1), (2, "adaptive", 0.05), (3, "adaptive", 0.05)],
)
@pytest.mark.parametrize("picture", ["full", "lone dot"])
def test_chunked_storage_is_read_wherever_a_function_is(ndim, method, epsilon, picture):
    """So all that is shown of a function's draws holds for a file. The dot sets off the outside."""
    options, shape, f = (
        {"epsilon": epsilon, "method": method, "rng": 1},
        (HUGE,) * ndim,
        pictures.full,
    )
    if picture == "lone dot":
        without = Spy(pictures.empty, shape, record=True)
        skerry.check(without.mask, **options)
        f = pictures.lone_dot(without.asked[24])
    spy, stored = Spy(f, shape, record=True), mask_of(f, shape, 4)
    assert not skerry.check(spy.mask, **options).witness
    assert not skerry.check(stored, **options).witness
    assert set(map(tuple, (spy.asked // 4).tolist())) <= set(source_of(stored).raster.decoded)


@pytest.mark.parametrize(
    ("shape", "method", "share"),
    [((HUGE,) * 2, "nonadaptive", 1), ((HUGE,) * 2, "adaptive", 1 / 2), ((HUGE,) * 3, "auto", 1)],
)
def test_a_lone_island_is_no_proof_and_sets_off_the_outside_draws(shape, method, share):
    """The dot lies where an earlier run with this seed asked, clear of any square's border."""
    options = {"epsilon": 0.05, "method": method, "rng": 1}
    without = Spy(pictures.empty, shape, record=True)
    skerry.check(without.mask, **options)
    assert without.queries > 24
    dot = without.asked[24]
    spy = Spy(pictures.lone_dot(dot), shape, record=True)
    assert skerry.check(spy.mask, **options).status == "no-island-found"
    before = set(map(tuple, without.asked.tolist()))
    drawn = np.array([pixel for pixel in spy.asked.tolist() if tuple(pixel) not in before])
    drawn = drawn[np.abs(drawn - dot).max(axis=1) > 1]
    assert (1 - share * 0.05) ** len(drawn) <= 0.01 / 32
    assert_uniform(drawn)
