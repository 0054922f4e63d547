"""`from_function`, and time limits."""

import itertools
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np
import pytest
from sampling import pictures
from sampling.pictures import Spy

import skerry
from skerry import _clock
from skerry._clock import Clock
from skerry._decide import check_source
from skerry._geometry.adjacency import Adjacency
from skerry._masks.mask import source_of
from skerry._sampling.schedule import nonadaptive_schedule
from skerry._scanning.runner import Runner

HUGE = (2**40, 2**40)


@pytest.mark.parametrize("options", [{}, {"epsilon": 0.1}, {"time_limit": 60}])
def test_an_exception_in_f_reaches_the_caller(options):
    def f(rows, cols):
        raise ZeroDivisionError("the instrument is off")

    with pytest.raises(ZeroDivisionError, match="the instrument is off"):
        skerry.check(skerry.from_function(f, HUGE), **options)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda rows, cols: (rows > 0)[1:], "1-D array of length"),
        (lambda rows, cols: True, "single value"),
        (lambda rows, cols: None, "single value None"),
        (lambda rows, cols: rows.astype(str), "booleans"),
    ],
)
def test_a_wrong_result_is_a_clear_error(f, message):
    with pytest.raises(skerry.SkerryError, match=message):
        skerry.check(skerry.from_function(f, HUGE), epsilon=0.1)


@pytest.mark.parametrize("shape", [(2**40 + 1, 5), (-1, 5), (5,), (2.5, 2), None])
def test_bad_shapes(shape):
    with pytest.raises(skerry.SkerryError, match="shape"):
        skerry.from_function(pictures.full, shape)


def test_batches_are_bounded_and_f_may_spoil_them():
    def spoiling(rows, cols):
        answers = pictures.comb(rows, cols)
        rows[:] = cols[:] = 0
        return answers

    spy = Spy(spoiling, (3, 200_000))
    assert skerry.count(spy.mask) == 1
    assert max(spy.sizes) <= 2**16
    assert skerry.check(Spy(spoiling, HUGE).mask, epsilon=0.02).status == "no-island-found"


def timed_check(spy, time_limit, **options):
    """`check`, under a clock that counts the pixels asked for."""
    with mock.patch.object(_clock, "time", mock.Mock(monotonic=lambda: spy.queries)):
        return skerry.check(spy.mask, time_limit=time_limit, rng=0, **options)


@pytest.mark.parametrize("epsilon", [None, 0.001])
def test_more_time_establishes_a_smaller_epsilon(epsilon):
    established = []
    for limit in 10, 30_000, 200_000, 2_000_000:
        spy = Spy(pictures.full, HUGE)
        verdict = timed_check(spy, limit, epsilon=epsilon)
        assert (verdict.status, verdict.timed_out) == ("no-island-found", True)
        assert verdict.queries == spy.queries <= min(verdict.max_queries, limit + 2**16)
        established.append(verdict.epsilon)
        if verdict.epsilon:  # It really did the work that this epsilon takes.
            assert spy.queries >= skerry.check(spy.mask, epsilon=verdict.epsilon, rng=0).queries
    assert established[0] is None
    assert all(a > b > 0.001 for a, b in itertools.pairwise(established[1:]))


def test_ample_time_gives_what_was_asked_for():
    verdict = timed_check(Spy(pictures.full, HUGE), 10**9, epsilon=0.03)
    assert (verdict.status, verdict.epsilon, verdict.timed_out) == ("no-island-found", 0.03, False)
    spy = Spy(pictures.comb, (1000, 1000))
    verdict = timed_check(spy, 10**9)
    assert (verdict.status, verdict.method, verdict.timed_out) == ("connected", "exact", False)
    assert spy.queries == verdict.queries <= verdict.max_queries
    assert timed_check(Spy(pictures.dots, HUGE), 10**9).status == "disconnected"


def test_a_scan_that_is_stopped_is_never_called_connected():
    verdict = timed_check(Spy(pictures.comb, (1000, 1000)), 600_000)
    assert (verdict.status, verdict.method) == ("no-island-found", "adaptive")
    assert verdict.timed_out
    assert verdict.epsilon <= 0.125


def test_a_stopped_scan_of_an_array_counts_what_it_read():
    clock, image = Clock(), np.ones((4096, 4096), bool)
    runner = Runner(1, progress=lambda done, total: clock.expire())
    verdict, _ = check_source(source_of(skerry.open(image)), Adjacency(), runner, clock, rng=0)
    assert (verdict.status, verdict.epsilon) == ("no-island-found", None)
    assert 0 < verdict.queries == verdict.pixels_read < image.size


def test_a_proof_found_as_time_runs_out_is_kept():
    clock = Clock()
    runner = Runner(progress=lambda done, total: clock.expire())
    mask = source_of(skerry.open(np.eye(9, dtype=bool)))
    verdict, _ = check_source(mask, Adjacency(), runner, clock)
    assert (verdict.status, verdict.timed_out) == ("disconnected", False)


def test_a_real_clock_ends_an_endless_run():
    assert skerry.check(Spy(pictures.full, HUGE).mask, time_limit=0.05).timed_out
    assert skerry.check(np.broadcast_to(True, (10**6, 10**6)), time_limit=0.05).timed_out


def test_an_interrupted_run_gives_the_epsilon_that_its_finished_levels_cover():
    clock = Clock()

    def f(rows, cols):
        if spy.queries > 2_000_000:
            clock.expire()
        return rows >= 0

    spy = Spy(f, HUGE)
    verdict, visited = check_source(
        source_of(spy.mask),
        Adjacency(),
        Runner(),
        clock,
        epsilon=0.002,
        method="nonadaptive",
        rng=0,
    )
    assert verdict.timed_out
    assert 0.002 < verdict.epsilon <= 0.1
    sides = [bottom - top for top, _, bottom, _ in visited]
    for level in nonadaptive_schedule(HUGE, verdict.epsilon, 0.99).levels:
        assert sides.count(level.side) >= level.draws


def greatest_class_twice(rows, cols):
    return np.where(cols == 1, np.uint64(0), np.uint64(2**64 - 1))


def test_classes_of_uint64_come_back_from_another_process():
    mask = skerry.from_function(greatest_class_twice, (1, 3), classes=True)
    with ProcessPoolExecutor(1) as pool:
        assert skerry.components(mask, executor=pool)["value"].tolist() == [2**64 - 1] * 2
