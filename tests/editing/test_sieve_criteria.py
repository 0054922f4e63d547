"""`max_area`, `min_share`, a second mask as `touching`, and `clear_border` for some axes."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import rasterio
from helpers import cases, chunked, draw, scipy_label, tiny_strips
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import skerry

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")

ISLANDS = draw("##..# ..... #.##. #.##. ..... ..#..")
LABELS = scipy_label(ISLANDS)[0]


def kept(image):
    return sorted(set(LABELS[np.asarray(image) != 0].tolist()))


@settings(max_examples=120)
@given(cases(), st.integers(0, 2**32))
def test_any_mix_of_the_tests_on_every_kind_of_mask(case, seed):
    rng = np.random.default_rng(seed)
    labels, count = scipy_label(*case.oracle)
    areas = np.bincount(labels.ravel())
    classes = np.zeros(count + 1, case.values.dtype)
    classes[labels] = case.values * case.classes
    tests = {"max_area": int(rng.choice([3, 30, 10**6]))}
    stays = (areas <= tests["max_area"]) & (np.arange(count + 1) > 0)
    if rng.random() < 0.5:
        tests["min_share"] = 2.0 ** -rng.integers(1, 9)
        totals = [areas[1:][classes[1:] == value].sum() for value in classes]
        stays &= areas >= tests["min_share"] * np.array(totals)
    if rng.random() < 0.6:
        seeds = rng.random(labels.shape) < rng.choice([0.01, 0.2])
        seeds[: len(seeds) // 2] = rng.random() < 0.2
        tests["touching"] = chunked(seeds, tuple(rng.integers(1, 70, seeds.ndim).tolist()))
        stays &= np.isin(np.arange(count + 1), labels[seeds])
    letter = rng.choice(list("xyz"[: labels.ndim]))
    if letter not in case.wrap and rng.random() < 0.3:
        tests["clear_border"] = str(letter)
        stays[labels.take([0, -1], -1 - "xyz".index(letter))] = False
    if rng.random() < 0.3:
        tests["keep_largest"] = 1
        for value in set(classes):
            own = np.flatnonzero(stays & (classes == value))
            stays[own[np.argsort(-areas[own], kind="stable")[1:]]] = False
    with tiny_strips(case.budget):
        result = skerry.sieve(case.open(), binary=True, **tests, **case.options)
    np.testing.assert_array_equal(result != 0, stays[labels])


def test_a_share_that_is_met_exactly_stays():
    row = np.repeat([1, 0, 1], [7, 1, 93])[np.newaxis]
    assert skerry.sieve(row, min_share=0.07).sum() == 100
    assert skerry.sieve(row, min_share=0.0701).sum() == 93


@pytest.mark.parametrize("form", [np.asarray, np.ndarray.tolist, skerry.open, np.uint8])
def test_the_forms_of_a_second_mask(form):
    assert kept(skerry.sieve(ISLANDS, touching=form(LABELS == 4))) == [4]
    assert kept(skerry.sieve(ISLANDS, touching=[form(LABELS == 4), "bottom", (0, 0)])) == [1, 4, 5]


def test_integers_with_a_column_for_each_axis_are_still_pixels():
    image, pixels = np.eye(2, dtype=int), np.array([[1, 1], [1, 1]])
    assert skerry.sieve(image, touching=pixels).tolist() == [[0, 0], [0, 1]]
    assert skerry.sieve(image, touching=pixels > 0).tolist() == image.tolist()


def test_a_second_mask_reaches_other_processes(tmp_path):
    np.save(tmp_path / "a.npy", ISLANDS)
    np.save(tmp_path / "b.npy", LABELS == 3)
    with ProcessPoolExecutor(1) as pool:
        for seeds in tmp_path / "b.npy", LABELS == 3:
            assert kept(skerry.sieve(tmp_path / "a.npy", touching=seeds, executor=pool)) == [3]


def test_a_second_mask_on_another_grid_warns(tmp_path):
    for name, west in ("a.tif", 0), ("b.tif", 30):
        place = "EPSG:32633", rasterio.Affine(30, 0, west, 0, -30, 0)
        with rasterio.open(tmp_path / name, "w", "GTiff", 5, 6, 1, *place, "uint8") as file:
            file.write(ISLANDS.astype("u1"), 1)
    with pytest.warns(skerry.SkerryWarning, match="another grid"):
        skerry.sieve(tmp_path / "a.tif", touching=tmp_path / "b.tif")


@pytest.mark.parametrize(
    ("tests", "message"),
    [
        ({"min_share": 5}, "0.05 for 5%"),
        ({"min_share": float("nan")}, "from 0 to 1"),
        ({"min_area": 5, "max_area": 4}, "nothing would stay"),
        ({"touching": np.ones((5, 6), bool)}, "5 × 6, but must have"),
        ({"clear_border": "z"}, "axis from x, y"),
        ({"clear_border": "x", "wrap": "x"}, "wraps"),
    ],
)
def test_refusals(tests, message):
    with pytest.raises(skerry.SkerryError, match=message):
        skerry.sieve(ISLANDS, **tests)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--clear-border in.png out.npy", [4]),
        ("in.png out.npy --clear-border", [4]),
        ("--clear-border x in.png out.npy", [4, 5]),
        ("in.png out.npy --clear-border=y", [3, 4]),
        ("in.png out.npy --clear-border x --clear-border y", [4]),
        ("in.png out.npy --max-area 2 --min-share 0.15", [1, 3]),
        ("in.png out.npy --touching seeds.png --touching bottom", [2, 5]),
    ],
)
def test_the_command(skerry_cli, tmp_path, monkeypatch, line, expected):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(ISLANDS).save("in.png")
    Image.fromarray(LABELS == 2).save("seeds.png")
    assert skerry_cli("sieve", *line.split()).code == 0
    assert kept(np.load("out.npy")) == expected
