"""Edits that must not harm other labels: the values that rims give, and `over`."""

import itertools
import json
import warnings
from contextlib import nullcontext

import numpy as np
import pytest
from editing.files import tiny_tiles
from editing.rims import filled_from_rims, removed_to_rims
from helpers import chunked, scipy_label, tiny_strips
from PIL import Image
from scipy import ndimage

import skerry
from skerry import SkerryWarning
from skerry._editing import rewriting


def lakes_with_islands(shape, seed):
    """Labels in which holes are large, and islands have more shore than the holes' own rims."""
    rng = np.random.default_rng(seed)
    lake, islands = (tuple(slice(margin, -margin) for _ in shape) for margin in (2, 3))
    values = rng.choice([3, 4, 5], shape, p=[0.3, 0.4, 0.3]).astype("u1")
    values[lake] = 0
    values[islands] = 9 * (rng.random(shape) < 0.25)[islands]
    middle = shape[-1] // 2
    values[(*islands[:-1], slice(middle - 1, middle + 2))] = 0
    values[..., middle] = 6
    return values


def holes_of(shown, connectivity, wrap=""):
    labels, _ = scipy_label(~shown, connectivity, wrap)
    for axis, letter in enumerate("zyx"[-shown.ndim :]):
        if letter not in wrap:
            labels[np.isin(labels, labels.take([0, -1], axis))] = 0
    return labels


@pytest.mark.parametrize(
    ("shape", "connectivity", "wrap"),
    [
        ((40, 50), 4, ""),
        ((40, 50), 8, "y"),
        ((40, 50), 4, "x"),
        ((18, 16, 30), 6, ""),
        ((18, 16, 30), 18, "z"),
        ((18, 16, 30), 26, "yz"),
    ],
)
@pytest.mark.parametrize("chunks", [None, 3])
def test_what_lies_inside_a_hole_has_no_say(shape, connectivity, wrap, chunks):
    values = lakes_with_islands(shape, connectivity)
    for axis, letter in enumerate("zyx"[-len(shape) :]):
        values = np.roll(values, 7 * (letter in wrap), axis)
    expected = filled_from_rims(
        values, holes_of(values > 0, connectivity, wrap), connectivity, wrap
    )
    assert np.isin(expected[values == 0], [3, 4, 5, 6]).mean() > 0.8
    mask = skerry.open(values, wrap=wrap, volume=len(shape) == 3)
    if chunks and not wrap:
        mask = chunked(values, (chunks,) * len(shape))
    with tiny_strips(40 if chunks else 10**6), tiny_tiles():
        assert np.array_equal(skerry.fill_holes(mask, connectivity=connectivity), expected)


def test_a_hole_round_a_globe_has_two_outer_rims():
    values = np.repeat([[5], [0], [7]], 6, axis=1)
    values[0, 0] = 7
    assert (skerry.fill_holes(values, wrap="x")[1] == 7).all()
    assert (skerry.fill_holes(values[::-1], wrap="x")[1] == 7).all()


@pytest.mark.parametrize("shape", [(21, 26), (9, 10, 11)])
@pytest.mark.parametrize("edit", ["sieve", "fill_holes", "repair"])
def test_a_flipped_or_transposed_input_gives_that_output(shape, edit):
    rng = np.random.default_rng(1)
    values = rng.choice(6, shape, p=[0.05, 0.1, 0.15, 0.2, 0.2, 0.3]).astype("i2")
    values[:5] = 1  # One largest component.

    def edited(array):
        if edit == "fill_holes":
            return skerry.fill_holes(array, foreground=">1")
        if edit == "sieve":
            return skerry.sieve(array, foreground="1,2", min_area=4)
        return skerry.repair(array, foreground="1,2", allow="remove").image

    expected = edited(values)
    assert len(np.unique(expected[expected != values])) > 1
    with tiny_strips():
        for order in itertools.permutations(range(len(shape))):
            flipped = order[: 1 + order[0]]
            found = edited(np.flip(values.transpose(order), flipped))
            assert np.array_equal(found, np.flip(expected.transpose(order), flipped))


@pytest.mark.parametrize("dtype", ["u1", ">i4", "f2", "f8"])
@pytest.mark.parametrize("nodata", [0, 3])
def test_a_removed_component_takes_0_then_valid_values_then_nodata(dtype, nodata):
    values = np.random.default_rng(2).choice(4, (30, 40), p=[0.2, 0.25, 0.1, 0.45]).astype(dtype)
    labels, _ = ndimage.label(values == 1)
    labels[np.bincount(labels.ravel())[labels] >= 4] = 0
    with tiny_strips():
        found = skerry.sieve(values, foreground=1, nodata=nodata, min_area=4)
    assert np.array_equal(found, removed_to_rims(values, labels, nodata=nodata))


@pytest.mark.parametrize("dtype", ["i1", "u4", "i4", "i8", "f2", "f4", "f8"])
def test_of_equals_the_least_value_wins(dtype):
    limits = np.finfo(dtype) if dtype[0] == "f" else np.iinfo(dtype)
    ordered = sorted({limits.min, limits.min / 2, 2, 3, limits.max} - {0})
    for low, high in itertools.combinations(np.array(ordered, object).astype(dtype), 2):
        values = np.array([[1, high, 1], [high, 0, low], [1, low, 1]], dtype)
        assert skerry.fill_holes(values)[1, 1] == low


def test_a_speck_among_masked_pixels_becomes_masked():
    values = np.ma.masked_equal([[9, 9, 9, 0, 1, 1], [9, 1, 9, 1, 0, 1], [9, 9, 9, 9, 0, 1]], 9)
    sieved = skerry.sieve(values, min_area=2)
    assert sieved[1].tolist() == [None, None, None, 0, 0, 1]


def test_a_hole_takes_a_whole_colour(tmp_path):
    red, green, black = (255, 0, 0), (0, 255, 0), (0, 0, 0)
    picture = np.array([[red] * 4, [green, black, black, red], [green, green, red, red]], "u1")
    Image.fromarray(picture).save(tmp_path / "a.png")
    with Image.open(skerry.fill_holes(tmp_path / "a.png", tmp_path / "b.png")) as filled:
        assert np.array(filled)[1].tolist() == [[*green], *[[*red]] * 3]


def test_a_function_of_classes_fills_from_its_rims():
    values = lakes_with_islands((20, 24), 0).astype("i8") << 40
    mask = skerry.from_function(lambda rows, cols: values[rows, cols], values.shape, classes=True)
    expected = filled_from_rims(values, holes_of(values > 0, 4), 4)
    assert np.array_equal(skerry.fill_holes(mask), expected)


@pytest.mark.parametrize(
    ("dtype", "value"), [("?", 1), ("u1", 1), ("u1", 255), ("i4", -3), ("f4", 0.5)]
)
def test_no_rim_is_read_where_all_foreground_has_one_value(dtype, value, monkeypatch):
    shown = np.random.default_rng(0).random((40, 50)) < 0.7
    monkeypatch.delattr(rewriting, "foreground_votes")
    with tiny_strips():
        filled = skerry.fill_holes((shown * value).astype(dtype))
    assert np.array_equal(filled, ndimage.binary_fill_holes(shown) * value)


def test_an_open_mask_whose_values_change_is_looked_at_afresh():
    values = np.pad([[0]], 1, constant_values=1).astype("u1")
    with skerry.open(values) as mask:
        assert skerry.fill_holes(mask)[1, 1] == 1
        values *= 7
        assert skerry.fill_holes(mask)[1, 1] == 7


def organs():
    return np.random.default_rng(3).choice(4, (30, 70), p=[0.15, 0.5, 0.2, 0.15]).astype("u1")


@pytest.mark.parametrize(
    ("over", "allowed"), [(0, [0]), ("0,3", [0, 3]), ([3], [3]), ("<3", [0]), ("missing", [])]
)
@pytest.mark.filterwarnings("error")
def test_over_fills_only_what_it_picks(over, allowed):
    values = organs()
    filled = filled_from_rims(values, holes_of(np.isin(values, [1, 2]), 4), 4)
    with tiny_strips():
        found = skerry.fill_holes(values, foreground="1..2", over=over)
    assert np.array_equal(found, np.where(np.isin(values, allowed), filled, values))


@pytest.mark.parametrize("over", [0, "zero", "missing"])
def test_over_takes_nodata_that_it_names(over):
    liver = [[1, 1, 1, 1], [1, 2, 0, 1], [1, 1, 1, 1]]
    assert skerry.fill_holes(liver, foreground=1, nodata=0, over=over)[1].tolist() == [1, 2, 1, 1]


def test_the_command_counts_what_over_let_it_fill(tmp_path, skerry_cli):
    np.save(tmp_path / "a.npy", values := organs())
    flags = "--foreground", "1,2", "--over", "0", "--json"
    with tiny_strips():
        run = skerry_cli("fill-holes", tmp_path / "a.npy", tmp_path / "b.npy", *flags)
    filled = holes_of(np.isin(values, [1, 2]), 4)[values == 0]
    answer, filled = json.loads(run.out), filled[filled > 0]
    assert (answer["holes"], answer["filled_pixels"]) == (len(set(filled)), len(filled))


def test_a_bad_rule_is_refused_under_its_own_name(skerry_cli):
    assert "--over" in skerry_cli("fill-holes", "a.npy", "b.npy", "--over", "1..x").err


def test_lost_labels_are_counted_in_a_warning():
    values = organs()
    lost = (holes_of(np.isin(values, [1, 2]), 4)[values == 3] > 0).sum()
    with tiny_strips(), tiny_tiles(), pytest.warns(SkerryWarning, match=f"over {lost} pixels"):
        skerry.fill_holes(values, foreground="1,2")


@pytest.mark.parametrize(
    ("offset", "options"),
    [
        (1, {"foreground": "2,3"}),  # Land cover, with no 0.
        (0, {"foreground": ">1"}),
        (0, {"foreground": "1,2", "binary": True}),
        (0, {"foreground": "1,2", "nodata": 3}),
        (0, {"foreground": "1,2", "over": "opaque,missing"}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_no_warning_where_no_label_is_lost_unasked(offset, options):
    assert not np.array_equal(skerry.fill_holes(organs() + offset, **options), organs() + offset)


def test_the_warning_comes_before_the_file_is_replaced(tmp_path):
    np.save(path := tmp_path / "a.npy", organs())
    with warnings.catch_warnings(action="error"), pytest.raises(SkerryWarning):
        skerry.fill_holes(path, path, foreground=1, overwrite=True)
    assert np.array_equal(np.load(path), organs())


@pytest.mark.parametrize("replace", [10**400, -(10**5000), "1e400", 2**64], ids=range(4))
@pytest.mark.parametrize("dtype", ["u1", "f4"])
def test_a_replacement_beyond_the_type_is_refused(replace, dtype):
    if dtype == "f4" and replace in ("1e400", 2**64):
        replace = 1e39
    with pytest.raises(skerry.SkerryError, match="replace"):
        skerry.sieve(np.array([[1, 1, 0, 1]], dtype), min_area=2, replace=replace)


@pytest.mark.parametrize(
    ("value", "dtype", "fits"),
    [(255, "u1", True), (256, "u1", False), (-1, "u8", False), (-128, "i1", True)],
)
def test_a_function_s_classes_fill_an_array_that_holds_them(value, dtype, fits):
    cells, out = np.array([[0, 3, 0, value, value]]), np.ones((1, 5), dtype)
    mask = skerry.from_function(lambda rows, cols: cells[rows, cols], cells.shape, classes=True)
    with nullcontext() if fits else pytest.raises(skerry.SkerryError, match="wider type"):
        skerry.sieve(mask, out, min_area=2)
    assert out.tolist() == [[0, 0, 0, value, value] if fits else [1] * 5]
