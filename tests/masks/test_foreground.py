"""The foreground rule, and the warnings about it."""

import operator
from fractions import Fraction

import numpy as np
import pytest
from helpers import mask_over
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import skerry
from skerry._chunks.memory import ArrayRaster
from skerry._masks.foreground import Classifier
from skerry._masks.rules import parse_rule
from skerry._masks.warnings import signs_in
from skerry._model.raster import ARRAY
from skerry._model.values import Values

RULES = ["nonzero", "zero", "black", "white", "opaque", "transparent", "3,4,5", ">2.5", "!=3"]
TESTS = {">": operator.gt, "<=": operator.le, "==": operator.eq, ">=": operator.ge}
PALETTE = np.array([[0, 0, 0, 255], [255, 255, 0, 255], [9, 0, 0, 0]], "u1")
MEANINGS = [
    Values(),
    Values(nodata=3, missing=(5,), valid_range=(1, 100)),
    Values(transparent=4),
    Values(palette=PALETTE),
]


def picked(rule, values, meaning):
    return Classifier(parse_rule(rule), meaning, values.dtype)(values).view("u1") != 0


def stored(samples, values, **options):
    """Opens samples as if a file said this of them."""
    return mask_over(ArrayRaster(ARRAY, np.array(samples)), values, **options)


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_all_that_is_declared_missing_is_left_out_unless_replaced(dtype):
    values = np.arange(1, 8, dtype=dtype)[None]
    meaning = Values(nodata=3, missing=(5,), valid_range=(2, 6.5))
    assert stored(values, meaning).read().tolist() == [[0, 1, 0, 1, 0, 1, 0]]
    assert stored(values, meaning, nodata="none").read().all()
    assert stored(values, meaning, nodata=4).read().tolist() == [[1, 1, 1, 0, 1, 1, 1]]
    near = Values(nodata=3, nodata_range=(2, 4), valid_range=(-np.inf, 6))
    assert stored(values, near).read().tolist() == [[1, 0, 0, 0, 1, 1, 0]]


@given(
    st.sampled_from(["0.1", "0.01", "-0.25", "0.0001", "3", "1"]),
    st.sampled_from(["0", "273.15", "-0.1"]),
    st.sampled_from([float, np.float32]),
    st.sampled_from(list(TESTS)),
    st.integers(-60, 60),
)
def test_a_scaled_rule_agrees_with_exact_decimals(scale, offset, precision, test, halves):
    values = np.arange(-40, 40, dtype="i2")
    real = [value * Fraction(scale) + Fraction(offset) for value in values.tolist()]
    bound = Fraction(halves, 2) * Fraction(scale) + Fraction(offset)
    meaning = Values(scale=float(precision(scale)), offset=float(precision(offset)))
    rule = parse_rule(f"{test}{float(bound)}")
    found = Classifier(rule, meaning, values.dtype)(values)
    assert found.tolist() == [TESTS[test](value, bound) for value in real]


def test_packed_values_warn_unless_they_are_scaled():
    values, meaning = [[0, 10, 30, 99]], Values(nodata=99, scale=0.1, offset=-1)
    assert stored(values, meaning, scaled=True).read().tolist() == [[1, 0, 1, 0]]
    assert stored(values, meaning, scaled=True, foreground=">1").read().tolist() == [[0, 0, 1, 0]]
    with pytest.warns(skerry.SkerryWarning, match="--scaled"):
        assert stored(values, meaning, foreground=">1").read().tolist() == [[0, 1, 1, 0]]
    with pytest.warns(skerry.SkerryWarning, match="nonzero is compared with the stored.*--scaled"):
        stored([[-128, 127]], Values(scale=1 / 255, offset=128 / 255))
    with pytest.raises(skerry.SkerryError, match="cannot be applied"):
        stored(values, Values(scale=0), scaled=True)


@pytest.mark.parametrize("meaning", MEANINGS)
@pytest.mark.parametrize("rule", RULES)
def test_any_shape_and_order_and_the_byte_table_agree(rule, meaning):
    values = np.random.default_rng(0).choice([0, 1, 2, 3, 4, 5, 200], (3, 4, 5)).astype("u1")
    expected = picked(rule, values.ravel(), meaning).reshape(values.shape)
    np.testing.assert_array_equal(picked(rule, np.asfortranarray(values), meaning), expected)
    for dtype in "u1", "i1", "?":
        table = Classifier(parse_rule(rule), meaning, np.dtype(dtype)).byte_table
        np.testing.assert_array_equal(table[values], picked(rule, values.view(dtype), meaning))
    assert Classifier(parse_rule(rule), meaning, np.dtype("u2")).byte_table is None


@pytest.mark.parametrize(
    ("rule", "meaning", "advice"),
    [
        (">9", Values(), "no valid pixel passes the rule"),
        ("7", Values(nodata=2), "no valid pixel passes the rule"),
        ("transparent", Values(), "no pixel is transparent"),
        ("white", Values(transparent=0), "such as opaque or transparent"),
        ("zero", Values(nodata=0), r"nodata \(0\).*--nodata none"),
        ("nonzero", Values(nodata=2), r"nodata \(2\).*--nodata none"),
        ("2", Values(nodata=9, missing=(2,)), "declares missing.*--nodata none"),
        (">1", Values(valid_range=(0, 1)), "declares missing.*--nodata none"),
    ],
)
def test_a_rule_that_picks_no_pixel_warns(rule, meaning, advice):
    for function in skerry.count, skerry.check:
        with pytest.warns(skerry.SkerryWarning, match=advice):
            function(stored(np.array([[0, 2]], "u1"), meaning, foreground=rule))


def _disc(side=200):
    return np.hypot(*np.indices((side, side)) - side / 2) < side / 3


def _cells(side, count):
    seeds = np.zeros((side, side), "u2")
    seeds[tuple(np.random.default_rng(0).integers(side, size=(2, count)))] = np.arange(count) + 1
    distance, nearest = ndimage.distance_transform_edt(seeds == 0, return_indices=True)
    return seeds[tuple(nearest)] * (distance < 9)


@pytest.mark.parametrize(
    "values",
    [
        np.kron([[1, 2], [3, 0]], np.ones((2, 2), "u1")),
        np.array([[5, 5, 9, 9, 2**40, 2**40]]),
        np.kron(np.arange(100).reshape(10, 10), np.ones((7, 7), "i4")),
        _cells(90, 73),
        _cells(600, 12),
    ],
)
def test_label_maps_are_noticed(values):
    assert signs_in(values, Values()) == {"labels"}
    assert not signs_in(values, Values(), labels=False)


@pytest.mark.parametrize(
    "values",
    [
        _disc() * 255,
        _disc() * 254 + 1,
        np.kron(_disc(50), np.ones((5, 5)))[1:-1, 1:-1].reshape(62, 4, 62, 4).sum(axis=(1, 3)) * 15,
        ndimage.gaussian_filter(_disc(400) * 255.0, 1),
        ndimage.gaussian_filter(_disc(400) * 255.0, 9),
        np.indices((400, 400)).sum(axis=0) // 4,
        np.random.default_rng(0).integers(5, size=(99, 99)),
    ],
)
def test_masks_soft_edges_gradients_and_noise_are_no_label_maps(values):
    assert "labels" not in signs_in(values.astype("u1"), Values())
