"""`estimate` with `min_area`: each step of the proof in docs/estimates.md.

scripts/weaken.py shows that these tests fail if a step is left out.
"""

import functools
import math
import operator
import time
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
import zarr
from helpers import ChunkedArray, cases, chunked, scipy_label, tiny_strips
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

import skerry
from skerry import _clock
from skerry._clock import Clock
from skerry._formats.zarr.chunks import ZarrRaster
from skerry._geometry.adjacency import Adjacency
from skerry._masks.mask import source_of
from skerry._sampling import population, specks
from skerry._sampling.population import Population
from skerry._sampling.survey import Surveyor
from skerry._scanning.runner import Runner

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")

SIDE = 64
DOTTED = np.zeros((SIDE, SIDE), bool)
DOTTED[1:-1, 1:-1] = np.indices((SIDE - 2,) * 2).sum(axis=0) % 2
DOTS = int(DOTTED.sum())


def totals(min_area, *oracle):
    """By SciPy: the foreground, its pixels in specks, and their number."""
    areas = np.bincount(scipy_label(*oracle)[0].ravel())[1:]
    return areas.sum(), areas[areas < min_area].sum(), np.count_nonzero(areas < min_area)


@settings(max_examples=120)
@given(cases(), st.sampled_from([2, 3, 7, 40]), st.tuples(*[st.integers(1, 5)] * 3))
def test_the_holdings_of_all_tiles_add_up_to_the_totals(case, min_area, tile):
    values = case.values[(slice(7 if case.values.ndim == 3 else 14),) * case.values.ndim]
    case = case._replace(values=values, chunks=case.chunks and tile[: values.ndim])
    mask = source_of(case.open())
    with mock.patch.object(population, "tile_shape", return_value=tile[: values.ndim]):
        tiles = Population(mask, Adjacency(case.connectivity, case.wrap, case.classes))
    found = np.array(list(Surveyor(mask, tiles, min_area, Runner(1), Clock()).holdings(tiles)))
    assert found.sum(axis=0) == pytest.approx(totals(min_area, *case.oracle))
    assert (np.diff(found) <= 1e-9).all()
    assert found.max() <= tiles.largest


@settings(max_examples=60)
@given(cases(), st.sampled_from([0, 2, 7, 10**30]))
def test_a_small_mask_is_answered_exactly(case, min_area):
    with tiny_strips(case.budget):
        found = skerry.estimate(case.open(), min_area=min_area, **case.options)
    foreground, pixels, number = totals(min_area, *case.oracle)
    assert (found.method, found.usual.aside) == ("exact", 0)
    assert found.specks.low == found.specks.value == found.specks.high == number
    assert found.share.value == (pixels / foreground if foreground else None)
    assert found.foreground.low == found.foreground.high == foreground / case.values.size


class Speckled(ChunkedArray):
    """A solid sheet of a million chunks, in which one chunk in so many has nothing but dots."""

    def __init__(self, one_in, delay=0):
        super().__init__(np.broadcast_to(True, (1000 * SIDE,) * 2), (SIDE, SIDE))
        self.one_in, self.delay = one_in, delay

    def is_dotted(self, cell):
        return (1000 * cell[0] + cell[1]) % self.one_in == 1

    def read_chunks(self, cells):
        for cell, solid in zip(cells, super().read_chunks(cells), strict=True):
            time.sleep(self.delay * self.is_dotted(cell))
            yield DOTTED if self.is_dotted(cell) else solid


def opened(raster):
    with mock.patch("helpers.ChunkedArray", return_value=raster):
        return chunked(raster.array, raster.chunks)


@functools.cache
def surveys(one_in):
    """Of `Speckled`, for many seeds. Each kind of chunk is measured only once."""
    raster, measure_tile, known = Speckled(one_in), Surveyor._measure, {}

    def measured_once(self, job):
        if (kind := raster.is_dotted(job[0])) not in known:
            known[kind] = measure_tile(self, (job[0], True))[1]
        return job[0], known[kind], []

    with mock.patch.object(Surveyor, "_measure", measured_once):
        options = {"min_area": 2, "draws": 1000, "confidence": 0.99, "workers": 1}
        return [skerry.estimate(opened(raster), rng=seed, **options) for seed in range(120)]


def assert_nearly_always(holds):
    assert sum(holds) >= binom.ppf(0.001, len(holds), 0.99)


def test_the_share_allows_for_specks_in_chunks_that_were_not_drawn():
    share = DOTS / (DOTS + 999 * SIDE**2)
    assert sum(found.share.value == 0 for found in surveys(1000)) > 10
    assert_nearly_always([found.share.low <= share <= found.share.high for found in surveys(1000)])
    assert all(found.share.high < 0.015 for found in surveys(1000))


def test_dotted_chunks_are_usual_or_else_are_within_the_share_set_aside():
    def holds(found):
        is_usual = found.usual.specks >= DOTS * 10**6 / 500
        return is_usual or found.usual.aside >= 1 / 500

    assert sum(found.specks.value == 0 for found in surveys(500)) > 5
    assert_nearly_always(list(map(holds, surveys(500))))


def test_the_bounds_of_a_clean_sample_spend_an_eighth_of_the_risk_each():
    """Where all draws are equal, a bound is near what the plain binomial argument gives."""
    found = next(found for found in surveys(1000) if found.share.value == 0)
    risk, caps = 0.01 / 8, 13
    assert math.log(1 / risk) < 1000 * found.share.high < 7.5
    assert math.log(1 / risk) - 0.1 < 1000 * (1 - found.foreground.low) < 7.5
    assert math.log(caps / risk) < 1000 * found.usual.specks / found.chunks < 10
    assert found.usual.aside == pytest.approx(math.log(caps**2 / risk) / 1000)


@pytest.mark.parametrize("workers", [1, 3])
def test_a_timed_survey_is_the_untimed_one_with_that_many_draws(workers):
    """Only dotted chunks take time, so later draws are done when one of those is cut short."""
    raster = Speckled(7, delay=0.01)
    options = {"min_area": 2, "rng": 3, "workers": workers}
    clock = mock.Mock(monotonic=lambda: sum(map(raster.is_dotted, list(raster.decoded))))
    with mock.patch.object(_clock, "time", clock):
        timed = skerry.estimate(opened(raster), time_limit=12.5, **options)
    assert timed.timed_out
    assert 30 < timed.draws < 300
    untimed = skerry.estimate(opened(Speckled(7)), draws=timed.draws, **options)
    assert replace(timed, timed_out=False) == untimed


def test_a_solid_mask_decodes_at_most_one_chunk_a_draw():
    raster = Speckled(1)
    found = skerry.estimate(opened(raster), min_area=1000, draws=300, rng=0, connectivity=8)
    assert found.chunks_read == len(raster.decoded) <= found.draws == 300


@pytest.fixture
def fetched():
    cells, fetch = [], ZarrRaster.fetch
    with mock.patch.object(
        ZarrRaster, "fetch", lambda self, some: cells.extend(some) or fetch(self, some)
    ):
        yield cells


@pytest.mark.parametrize(("side", "probes"), [(300 * SIDE, 0), (10**7, 4)])
@pytest.mark.parametrize(("draws", "method"), [(3, "sample"), (4, "exact")])
def test_absent_chunks_are_neither_drawn_nor_fetched(
    tmp_path, fetched, side, probes, draws, method
):
    """A few are asked for only where there are too many to list on the chance of it."""
    path = tmp_path / "a.zarr"
    array = zarr.create_array(path, shape=(side, side), chunks=(SIDE, SIDE), dtype="u1")
    array[5 * SIDE, 5 * SIDE : 35 * SIDE] = np.tile([1, 0, 0, 1], 30 * SIDE // 4)
    found = skerry.estimate(path, min_area=3, draws=draws, rng=0)
    assert (found.method, found.chunks, found.share.value) == (method, 30, 1)
    assert found.specks.value == pytest.approx(481, abs=15 * (method == "sample"))
    assert sum(row != 5 or not 5 <= col < 35 for row, col in fetched) == probes


@pytest.mark.parametrize("side", [4000, 2**40])
def test_tiny_chunks_of_a_sparse_volume_are_joined_and_summed(tmp_path, side):
    path, values = tmp_path / "a.zarr", np.random.default_rng(0).random((30, 9, 20)) < 0.3
    array = zarr.create_array(path, shape=(side,) * 3, chunks=(20, 20, 20), dtype="u1")
    array[side - 30 :, 75:84, :20] = values
    found = skerry.estimate(path, min_area=5, volume=True)
    assert (found.method, found.chunk_shape) == ("exact", (80, 80, 80))
    assert found.specks.value == totals(5, values, 6)[2]


def test_absent_chunks_that_are_foreground_are_drawn(tmp_path):
    path = tmp_path / "a.zarr"
    zarr.create_array(path, shape=(6400, 6400), chunks=(SIDE, SIDE), dtype="u1")[0, 0] = 1
    found = skerry.estimate(path, min_area=3, draws=50, rng=0, foreground="zero")
    assert (found.chunks, found.foreground.value) == (10_000, 1)


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_bounds_hold_on_a_periodic_label_map(ndim):
    period, copies = (37, 41, 43)[:ndim], 1000
    values = np.random.default_rng(ndim).choice(3, period, p=[0.4, 0.25, 0.35])
    wrap, connectivity = "xyz"[:ndim], 2 * ndim
    mask = skerry.from_function(
        lambda *pixels: values[tuple(map(operator.mod, pixels, period))],
        [side * copies for side in period],
        classes=True,
        wrap=wrap,
    )
    foreground, pixels, number = totals(12, values, connectivity, wrap, values)
    found = skerry.estimate(mask, min_area=12, draws=150, rng=1)
    assert found.share.low < pixels / foreground < found.usual.share < 1.5 * pixels / foreground
    assert found.foreground.low < foreground / values.size < found.foreground.high
    number *= copies**ndim
    assert 0.9 * number < found.specks.low < number < found.usual.specks < 1.2 * number
    assert found.specks.value == pytest.approx(number, rel=0.02)


@pytest.mark.parametrize(("seconds_each", "method"), [(0.01, "exact"), (1, "sample")])
def test_under_a_time_limit_a_mask_is_scanned_only_if_that_will_end(seconds_each, method):
    raster = ChunkedArray(np.tile(DOTTED, (10, 10)), (SIDE, SIDE))
    clock = mock.Mock(monotonic=lambda: seconds_each * len(raster.decoded))
    with mock.patch.object(_clock, "time", clock):
        found = skerry.estimate(opened(raster), min_area=2, time_limit=40, rng=0, workers=1)
    assert (found.method, found.specks.value) == (method, 100 * DOTS)


def test_a_min_area_that_spans_too_many_chunks_is_refused():
    with mock.patch.object(specks, "_MOST_HELD", 10**5), pytest.raises(ValueError, match="smaller"):
        skerry.estimate(opened(Speckled(1)), min_area=10**9)


def test_a_sample_that_costs_more_than_a_scan_gives_way_to_one():
    mask = chunked(np.ones((10 * SIDE,) * 2, bool), (SIDE, SIDE))
    assert skerry.estimate(mask, min_area=SIDE**2, draws=12, rng=0).method == "sample"
    assert skerry.estimate(mask, min_area=50 * SIDE**2, draws=12, rng=0).method == "exact"
