"""Arrays in memory and lazy ones, the foreground rule, and the options of `open`."""

import json
import operator

import dask.array
import numpy as np
import pytest
import xarray
from distributed import Client
from formats.checks import assert_reads, assert_refused, read
from formats.samples import Sliceable, picture
from helpers import scipy_count

import skerry
from skerry._geometry.placement import on_map
from skerry._masks.mask import source_of

IMAGE = picture((70, 90))
TYPES = ["?", "i1", "u1", ">i2", "<u4", ">u8", "f2", ">f4", "f8", "g", ">c8", "c16", "O"]
ARRANGEMENTS = {
    "plain": lambda array: array,
    "fortran": np.asfortranarray,
    "reversed": lambda array: array[::-1, ::-1].copy()[::-1, ::-1],
    "strided": lambda array: array.repeat(3, axis=1)[:, ::3],
    "unit-axes": lambda array: array[None, :, None, :],
    "masked": lambda array: np.ma.MaskedArray(np.ones_like(array), ~IMAGE),
}


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_any_type_and_arrangement(arrangement):
    for dtype in TYPES:
        array = ARRANGEMENTS[arrangement](IMAGE.astype(dtype))
        assert_reads(array, IMAGE)
        assert skerry.count(array) == scipy_count(IMAGE)
        assert skerry.open(array).query(*np.nonzero(IMAGE)).all()


def test_what_is_always_background():
    assert_reads(np.array([[-0.0, np.nan, np.inf, 5e-324]], ">f8"), [[0, 0, 1, 1]])
    values = np.ma.MaskedArray([[0, np.nan, 0, 9]], [[0, 0, 1, 0]])
    assert_reads(values, [[1, 0, 0, 0]], foreground="!=5", nodata=9)
    assert_reads(dask.array.from_array(values), [[1, 0, 0, 0]], foreground="zero")


def test_a_true_byte_may_be_255():
    assert_reads(np.array([[255, 0, 2]], "u1").view(bool), [[1, 0, 1]], foreground=1)


@pytest.mark.parametrize("dtype", ["u1", "i1", "u8", "i8"])
@pytest.mark.parametrize("sign", ["<", "<=", ">", ">=", "==", "!="])
def test_integers_are_compared_exactly(dtype, sign):
    least, most = np.iinfo(dtype).min, np.iinfo(dtype).max
    values = [least, 0, 1, 2, most - 1, most]
    compare = getattr(
        operator, {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}[sign]
    )
    for number in -1, -0.5, 1.5, 2.0, most - 1, most + 1, 1e300:
        expected = [[compare(value, number) for value in values]]
        assert_reads(np.array([values], dtype), expected, foreground=f"{sign}{number}")


def test_extra_axes_need_a_choice():
    stack = np.array([~IMAGE, IMAGE, ~IMAGE])
    assert_refused(stack, "--index.*from 0 to 2")
    assert_refused(stack, "--index", index=3)
    assert_reads(stack, IMAGE, index=1)
    assert_reads(np.moveaxis(stack, 0, 2), IMAGE, band=2)
    assert_reads(
        xarray.DataArray(np.moveaxis(stack, 0, 1), dims=("y", "time", "x")), IMAGE, index=1
    )


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (np.ones(3), {}, "two axes"),
        (np.array([["a"]]), {}, "must hold numbers"),
        ([[1, 0], [1]], {}, "one length"),
        (None, {}, "must be a path"),
        (IMAGE, {"page": 2}, "no such page"),
        (IMAGE, {"band": 2}, "no such band"),
        (IMAGE, {"dataset": "a"}, "no such dataset"),
        (IMAGE, {"index": 1}, "no such axis"),
        (IMAGE, {"index": 0.5}, "whole number"),
        (IMAGE, {"band": 0}, "at least 1"),
        (IMAGE, {"nodata": "some"}, "--nodata"),
        (IMAGE, {"foreground": "land"}, "nonzero, zero, black"),
    ],
)
def test_bad_arguments(source, options, message):
    assert_refused(source, message, **options)


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ({"index": np.int64(1), "nodata": "AUTO"}, {"index": [1]}),
        ({"band": 2, "nodata": None}, {"band": 2, "nodata": "none"}),
        (
            {"band": 2, "nodata": np.float32(2), "max_pixels": 9},
            {"band": 2, "nodata": 2, "max_pixels": 9},
        ),
        ({"index": [0], "nodata": -np.inf}, {"index": [0], "nodata": "-inf"}),
    ],
)
def test_the_options_kept_are_json_and_open_the_same_mask(given, kept):
    stack = np.array([IMAGE * 2.0, np.where(IMAGE, 2, -np.inf)])
    mask = skerry.open(stack, **given)
    assert source_of(mask).description.options == kept
    assert_reads(
        stack,
        mask.read(),
        **json.loads(json.dumps(source_of(mask).description.options, allow_nan=False)),
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.zeros((9, 9), "u1"), "empty"),
        (np.ones((9, 9), "u1"), "every pixel"),
        (np.random.default_rng(0).random((40, 40)) * IMAGE[30:, :40], "probabilities"),
        (np.random.default_rng(0).integers(200, size=(40, 40)), "photograph"),
    ],
)
def test_a_default_that_is_probably_wrong_gets_a_warning(values, message):
    with pytest.warns(skerry.SkerryWarning, match=f"{message}.*--foreground"):
        skerry.count(values)


def test_an_object_that_fails_is_an_error():
    broken = Sliceable(IMAGE)
    broken.shape = 70, 99
    assert_refused(broken, "gave shape")
    assert_refused(dask.array.ones((4, 4)).map_blocks(lambda _: 1 / 0, dtype=float), "by zero")
    assert_refused((ones := dask.array.ones((4, 4)))[ones[:, 0] > 0], "compute_chunk_sizes")


def test_sampling_computes_only_the_dask_chunks_it_touches():
    computed = []

    def dots(block_id=None):
        computed.append(block_id)
        return np.indices((500, 500)).sum(axis=0) % 7 == 0

    array = dask.array.map_blocks(dots, chunks=((500,) * 200,) * 2, meta=np.empty((0, 0), bool))
    with skerry.open(array) as mask:
        assert not computed
        mask.query([0, 1, 70_000], [0, 1, 600])
    assert sorted(computed) == [(0, 0), (140, 1)]
    assert skerry.check(array, rng=0).status == "disconnected"
    assert len(computed) < 20


def test_a_dask_array_is_read_inside_a_worker_with_one_thread():
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with Client(processes=False, protocol="tcp", host="127.0.0.1", **options) as client:
        lazy = dask.array.random.default_rng(0).random((70, 90), chunks=(30, 40)) < 0.5
        expected = lazy.compute()
        for array in lazy, ~(~lazy).persist():
            assert_reads(array, expected)
            assert source_of(skerry.open(array)).by_reference
            assert skerry.count(array, executor=client) == scipy_count(expected)


def test_xarray_gives_nodata_and_coordinates():
    coords = {"lat": [10.5, 9.5], "lon": [20.25, 20.75]}
    array = xarray.DataArray([[1, 9], [0, 1]], coords, attrs={"_FillValue": 9})
    assert read(array).tolist() == [[True, False], [False, True]]
    assert source_of(skerry.open(array)).placements.map == on_map(
        (0.5, 0, 20, 0, -1, 11), None, True
    )
    assert source_of(skerry.open(array.T)).placements.map.locate(1.5, 0.5) == (20.75, 10.5)
    assert_refused(xarray.Dataset({"a": array, "b": array}), "--dataset.*a, b")
