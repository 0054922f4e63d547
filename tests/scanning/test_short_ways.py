"""Small images, Fortran order and wide volumes each take a way of their own, to the same end."""

import threading
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest
import zarr
from helpers import (
    ChunkedArray,
    images,
    mask_over,
    scipy_components,
    scipy_label,
    tiny_strips,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import skerry
from skerry._masks import column_major, sharing
from skerry._masks.mask import source_of
from skerry._masks.sharing import SharedBands
from skerry._scanning import held_spans, narrow
from skerry._scanning.held_spans import HeldSpans
from skerry._scanning.small_images import count_small, label_small

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")


@settings(max_examples=40)
@given(images(), st.sampled_from([4, 8]), st.sampled_from("CF"), st.sampled_from([bool, np.uint8]))
def test_a_small_image_takes_the_short_way_unless_it_is_empty_or_full(image, reach, order, dtype):
    image = np.asarray(image, dtype, order)
    labels, count = scipy_label(image, reach)
    assert count_small(image, reach) == (count if image.any() and not image.all() else None)
    assert (label_small(image, reach) is None) == (count_small(image, reach) is None)
    assert skerry.count(image, connectivity=reach) == count
    assert np.array_equal(skerry.label(image, connectivity=reach), labels)


@pytest.mark.parametrize("function", [skerry.count, skerry.label])
@pytest.mark.parametrize(("low", "high"), [(0, 1), (1, 2), (0, 256), (0, 2)])
def test_a_small_image_gets_the_warnings_of_the_general_way(function, low, high):
    def messages(**options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            function(np.random.default_rng(0).integers(low, high, (90, 90), np.uint8), **options)
        return [str(warning.message) for warning in caught]

    assert messages() == messages(workers=1)
    assert bool(messages()) == ((low, high) != (0, 2))


@pytest.mark.parametrize("connectivity", [4.0, 5, [8]])
def test_a_small_image_gets_the_refusals_of_the_general_way(connectivity):
    with pytest.raises(skerry.SkerryError, match="connectivity"):
        skerry.count(np.eye(3, dtype=bool), connectivity=connectivity)


def patches(shape, dtype):
    """Classes from 0 to 3, in patches, with specks."""
    rng = np.random.default_rng(len(shape))
    coarse = rng.integers(4, size=shape)[np.ix_(*(np.arange(side) // 5 for side in shape))]
    return np.where(rng.random(shape) < 0.05, rng.integers(4, size=shape), coarse).astype(dtype)


@pytest.mark.parametrize("classes", [False, True])
@pytest.mark.parametrize(
    ("shape", "dtype", "kind"),
    [
        ((150, 200), "u1", "plain"),
        ((139, 5, 131), "?", "plain"),
        ((70, 3, 140), ">i2", "cut"),
        ((133, 70), "f4", "threshold"),
        ((67, 4, 69), "u4", "masked"),
        ((130, 66), "i8", "cut"),
    ],
)
def test_fortran_order_gives_what_c_order_does(shape, dtype, kind, classes):
    values = np.asfortranarray(patches(shape, dtype))
    if kind == "cut":
        values = values[1:, ..., ::-1]
    elif kind == "masked":
        values = np.ma.MaskedArray(values, np.asfortranarray(np.indices(shape).sum(0) % 11 == 0))
    rule = ">1" if kind == "threshold" else "nonzero"
    options = {"volume": len(shape) == 3, "classes": classes, "foreground": rule, "workers": 3}
    sizes = dict.fromkeys(("_BAND_PIXELS", "_STEP_PIXELS", "_LEAST_TURNED", "_TILE_BYTES"), 1)
    sizes |= {"_PIXELS_UNPACKED": 3000, "_TILE_DEPTH": 43, "_TILE_WIDTH": 59}
    for function, own in (
        (skerry.components, {}),
        (skerry.label, {}),
        (skerry.sieve, {"min_area": 9}),
    ):
        expected = function(values.copy(order="C"), **options, **own)
        with mock.patch.multiple(column_major, **sizes), tiny_strips(4000):
            assert function(values, **options, **own).tolist() == expected.tolist()
        assert function(values, **options, **own).tolist() == expected.tolist()


def test_an_open_mask_in_fortran_order_sees_a_change_to_its_array():
    values = np.asfortranarray(np.eye(200, dtype=np.uint8))
    mask = skerry.open(values)
    next(source_of(mask).blocks((0, 0, 9, 200)))
    values[:, 0] = 1
    assert skerry.components(mask)["area"][0] == 201


@contextmanager
def wide_slabs():
    with (
        mock.patch.object(sharing, "_WIDE_SLAB", 0),
        mock.patch.object(held_spans, "_MANY", 50),
        mock.patch.object(narrow, "FEW_ROWS", 5),
        tiny_strips(4000),
    ):
        yield


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(("classes", "wrap"), [(False, ""), (False, "xz"), (True, "y")])
def test_the_strips_of_a_wide_volume_share_each_decoded_slab(classes, wrap, workers, tmp_path):
    values = patches((45, 20, 70), "u1")
    values[:20, :10] = 0
    values[20:40, 10:, :64] = 2
    raster = ChunkedArray(values, (20, 10, 64))
    mask, options = mask_over(raster, classes=classes, wrap=wrap), {"workers": workers}
    oracle = values, 6, wrap, values if classes else None
    labels, count = scipy_label(*oracle)
    with (
        wide_slabs(),
        mock.patch.object(SharedBands, "take", autospec=True, side_effect=SharedBands.take) as take,
    ):
        assert skerry.count(mask, **options) == count
        assert take.call_count > 6
        assert set(Counter(raster.decoded).values()) == {1}
        assert skerry.components(mask, **options).tolist() == scipy_components(*oracle)
        skerry.label(mask, tmp_path / "a.zarr", **options)
        stays = np.bincount(labels.ravel())[labels] >= 9
        assert np.array_equal(skerry.sieve(mask, min_area=9, replace=0, **options), values * stays)
    assert np.array_equal(zarr.open_array(tmp_path / "a.zarr"), labels)


def test_narrowed_tables_give_the_same_measures():
    values, measure = patches((45, 20, 70), "u1"), ["centroid", "label"]
    options = {"volume": True, "classes": True, "wrap": "z", "measure": measure}
    with tiny_strips(400):
        expected = skerry.components(values, **options)
        with mock.patch.object(narrow, "FEW_ROWS", 5):
            assert skerry.components(values, **options).tobytes() == expected.tobytes()


def test_an_error_in_a_shared_band_reaches_every_thread_and_is_not_kept():
    bands, both_in = SharedBands(), threading.Barrier(2, timeout=20)

    def step(fails):
        both_in.wait()
        if fails:
            raise OSError("unreadable")

    def take():
        return bands.take(range(9), 1, lambda: ("half", [lambda: step(False), lambda: step(True)]))

    with ThreadPoolExecutor(2) as pool:
        futures = [pool.submit(take), pool.submit(take)]
    assert [str(future.exception()) for future in futures] == ["unreadable"] * 2
    assert bands.take(range(9), 1, lambda: ("whole", [])) == "whole"


def test_a_shared_band_is_dropped_once_all_its_layers_were_taken():
    bands, begin = SharedBands(), mock.Mock(return_value=("content", []))
    for layers, begun in (4, 1), (5, 1), (1, 2):
        bands.take(range(9), layers, begin)
        assert begin.call_count == begun


@pytest.mark.parametrize("dtype", ["i4", "i8"])
def test_narrowed_spans_come_back_as_they_were(dtype):
    rng, height, limits = np.random.default_rng(0), 100, np.iinfo(dtype)
    table = rng.integers(0, [900, 70_000, 200, 2], (3000, 4)).astype(dtype)
    table[:, 0], table[:, 3] = np.sort(table[:, 0]), np.where(table[:, 3], limits.min, limits.max)
    with mock.patch.object(held_spans, "_MANY", 600):
        held = HeldSpans(table[:0])
        for piece in np.split(table, [400, 400, 1500, 1501]):
            held.append(piece)
    taken, table = held.take_before(800), table[table[:, 0] < 800]
    assert (len(taken), len(held)) == (len(table), 3000 - len(table))
    assert np.array_equal(taken.joined(), table)
    rows = [0, 1, 64, height]
    for top, stop, part in zip(rows, rows[1:], taken.by_rows(rows, height), strict=False):
        assert np.array_equal(part, table[np.isin(table[:, 0] % height, range(top, stop))])
