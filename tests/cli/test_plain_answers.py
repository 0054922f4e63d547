"""Answers that could be taken for more than they say, and text that must stay text."""

import warnings

import h5py
import numpy as np
import pytest

import skerry
from skerry._words import percent

RODS = np.zeros((5, 5, 5), "u1")
RODS[0, 1, :], RODS[2, :, 3], RODS[4, 2, :], RODS[4, :, 2] = 1, 2, 3, 3


@pytest.fixture
def rods(tmp_path):
    np.save(tmp_path / "rods.npy", RODS)
    return tmp_path / "rods.npy"


@pytest.mark.parametrize(
    ("repeated", "once"),
    [
        (["--foreground", "1", "--foreground=3"], ["--foreground", "1,3"]),
        (["--foreground", ">2", "--foreground", "1"], ["--foreground", "1,3"]),
        (["--wrap", "x", "--classes", "--wrap", "y"], ["--wrap", "xy", "--classes"]),
        (["--connectivity", "26", "--connectivity", "26"], ["--connectivity", "26"]),
    ],
)
def test_a_repeated_flag_adds_up(rods, skerry_cli, repeated, once):
    found, expected = (skerry_cli("count", rods, *flags) for flags in (repeated, once))
    assert (found.code, found.out.replace(">2,1", "1,3")) == (0, expected.out)


@pytest.mark.parametrize("first", [["--clear-border", "x"], ["--clear-border"]])
def test_clear_border_twice_clears_both(tmp_path, skerry_cli, first):
    np.save(source := tmp_path / "in.npy", [[0, 0, 1, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]])
    run = skerry_cli("sieve", *first, source, tmp_path / "out.npy", "--clear-border", "y")
    assert run.out.startswith("Kept 1 of 3")


def test_spanning_twice_asks_for_both_axes(rods, skerry_cli):
    out = rods.with_name("out.npy")
    assert skerry_cli("sieve", rods, out, "--spanning", "x", "--spanning", "y").code == 0
    assert np.array_equal(np.load(out), RODS * (RODS == 3))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--connectivity", 6, "--connectivity", 26], "was given '6' and '26'"),
        (["--nodata", "-1", "--nodata=2"], "was given '-1' and '2'"),
        (["--foreground", ">1", "--foreground", "<3"], "write --foreground 1..3"),
    ],
)
def test_a_repeated_flag_that_cannot_add_up_is_refused(rods, skerry_cli, flags, message):
    run = skerry_cli("count", rods, *flags)
    assert (run.code, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize(
    ("rule", "absent"),
    [("2,7", "class 7 is"), ("5,1..6", "classes 4, 5, 6 are"), ("1..1e12", "11 and more are")],
)
def test_a_listed_class_that_is_absent_is_named(rods, skerry_cli, rule, absent):
    run = skerry_cli("check", rods, "--classes", "--foreground", rule)
    assert "Each class that is present is in one piece" in run.out
    assert f"{absent} listed" in run.err
    assert skerry_cli("check", rods, "--classes", "--foreground", "1..3").err == ""


@pytest.mark.parametrize(
    ("part", "text"), [(10**9, "100%"), (10**9 - 1, ">99.9%"), (996 * 10**6, "99.6%"), (0, "0%")]
)
def test_only_the_whole_is_a_hundred_percent(part, text):
    assert percent(part, 10**9) == text


def test_names_do_not_give_orders_to_a_terminal(tmp_path, skerry_cli):
    with h5py.File(path := tmp_path / "a\x1b[2J\rb.h5", "w") as file:
        file["red\x1b[31m\x9b\u202e"] = file["plain"] = RODS
    run = skerry_cli("count", path, path)
    with pytest.raises(skerry.SkerryError) as error:
        skerry.count(path)
    for text in run.out + run.err, str(error.value):
        assert "a\\x1b[2J\\rb" in text
        assert text.replace("\n", "").isprintable()


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("has_large_class", [False, True])
def test_a_sample_is_sparse_unless_one_class_reaches_epsilon(ndim, has_large_class):
    def cells(*indices):
        small = 2 + sum(x // 4 * 10 ** (6 * axis) for axis, x in enumerate(indices))
        return np.where(has_large_class & (indices[0] < 400_000), 1, small)

    mask = skerry.from_function(cells, (10**6,) * ndim, classes=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        verdict = skerry.check(mask, epsilon=0.1, rng=1)
    assert (verdict.status, verdict.sparse) == ("no-island-found", not has_large_class)
    assert any("less of each class" in str(x.message) for x in caught) == verdict.sparse


@pytest.mark.parametrize(
    ("cells", "made_with", "holds"),
    [
        ([[1, 0, 2]], False, False),
        ([[2, 0, 2]], False, True),
        ([[1, 2, 1, 1]], True, False),
        ([[1, 0, 1, 0, 2]], True, True),
    ],
)
def test_verify_reads_the_mask_with_the_classes_that_it_is_given(cells, made_with, holds):
    witness = skerry.check(cells, classes=made_with, rng=1).witness
    assert skerry.verify(cells, witness)
    assert skerry.verify(cells, witness, classes=not made_with) == holds
