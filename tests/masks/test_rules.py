"""The text of rules, and what each term picks."""

import numpy as np
import pytest
from PIL import Image

import skerry

ROW = np.array([[-3, -1, 0, 1, 2, 3, 7, np.nan]])


@pytest.mark.parametrize(
    ("rule", "picked"),
    [
        ("1..3", [1, 2, 3]),
        ("-3..-1,7", [-3, -1, 7]),
        (" 0.5 .. 2 ", [1, 2]),
        ("<-2,>2", [-3, 3, 7]),
        ("zero, >=7", [0, 7]),
        ("missing", [np.nan]),
        ("<0,missing", [-3, -1, np.nan]),
        (["1..2", 7], [1, 2, 7]),
    ],
)
def test_a_rule_picks_what_any_of_its_terms_does(rule, picked):
    mask = skerry.open(ROW, foreground=rule)
    np.testing.assert_array_equal(ROW[mask.read()], picked)
    assert np.array_equal(skerry.open(ROW, foreground=mask.foreground), mask)


def test_missing_is_nodata_and_masked_pixels_too():
    masked = np.ma.MaskedArray([[1, 9, 1, 0]], [[0, 0, 1, 0]])
    assert skerry.open(masked, foreground="missing", nodata=9).read().tolist() == [[0, 1, 1, 0]]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("3..1", "runs backwards"),
        (">0,5", "decimal comma"),
        ("!=1,2", "any of its terms"),
        ("1...3", "must be one of"),
        ("1..", "must be one of"),
        ("1,,2", "must be one of"),
    ],
)
def test_a_rule_that_may_mean_something_else_is_refused(rule, message):
    with pytest.raises(skerry.SkerryError, match=message):
        skerry.open(ROW, foreground=rule)


@pytest.mark.filterwarnings("error")
def test_infinity_exceeds_a_threshold_beyond_the_type():
    mask = skerry.open(np.float16([[np.inf, 65504, -np.inf]]), foreground=">1e6,<-1e6")
    assert mask.read().tolist() == [[1, 0, 1]]


@pytest.mark.parametrize("store", [np.asarray, Image.fromarray])
def test_colours_are_classes_that_can_be_listed(store):
    orange, blue, black = (255, 128, 0), (0, 0, 255), (0, 0, 0)
    picture = store(np.uint8([[orange, blue, orange, black, orange]] * 5))
    assert skerry.count(picture, classes=True) == 4
    for rule in "#FF8000", str(0xFF8000):
        assert skerry.count(picture, classes=True, foreground=rule) == 3
    with pytest.raises(skerry.SkerryError, match="--band"):
        skerry.count(picture, foreground=255)
