"""What is computed of a Dask array, and the attributes that xarray's arithmetic leaves behind."""

import dask.array
import numpy as np
import pytest
import xarray
from formats.checks import assert_reads
from helpers import scipy_count, tiny_strips

import skerry

FIELD = np.random.default_rng(0).random((96, 64))
THRESHOLDS = {
    "mean": lambda field: field > field.mean(),
    "columns": lambda field: field > field.mean(axis=0),
    "deviation": lambda field: field - field.mean() > field.std() / 2,
}


@pytest.mark.parametrize("name", THRESHOLDS)
def test_a_reduction_is_not_computed_for_every_strip(name):
    field, made = FIELD.copy(), []

    def block(block_info=None):
        made.append(block_info[None]["chunk-location"])
        return field[tuple(slice(*ends) for ends in block_info[None]["array-location"])].copy()

    lazy = dask.array.map_blocks(block, chunks=((8,) * 12, (32,) * 2), meta=np.empty((0, 0)))
    with skerry.open(THRESHOLDS[name](lazy)) as mask:
        strips = [mask.read((row, 0, row + 8, 64)) for row in range(0, 96, 8)]
        assert np.array_equal(np.vstack(strips), THRESHOLDS[name](field))
        assert len(made) <= 2 * lazy.npartitions
        field[:48] *= 2  # The next question sees the change.
        with tiny_strips():
            assert skerry.count(mask) == scipy_count(THRESHOLDS[name](field))


def kelvin():
    limits = {"valid_range": np.float32([200, 350])}
    return xarray.DataArray(np.float32([[310, 280, 305]]), dims=("y", "x"), attrs=limits)


def test_a_valid_range_does_not_outlive_its_values(tmp_path):
    warm = (kelvin() > 300).assign_attrs(kelvin().attrs)
    warm.to_netcdf(tmp_path / "a.nc")
    warm.to_dataset(name="warm").to_zarr(tmp_path / "a.zarr", consolidated=False)
    forms = warm, warm.astype("u1"), warm.chunk(), warm.assign_attrs(_FillValue=1)
    for source in *forms, tmp_path / "a.nc", tmp_path / "a.zarr":
        assert_reads(source, [[1, 0, 1]])


@pytest.mark.filterwarnings("error::skerry.SkerryWarning")
def test_a_valid_range_that_may_be_stale_holds_with_a_warning():
    assert_reads(kelvin().copy(data=np.float32([[310, 999, 305]])), [[1, 0, 1]], foreground=">0")
    celsius = (kelvin() - 273).assign_attrs(kelvin().attrs)
    with pytest.warns(skerry.SkerryWarning, match="outside its valid range"):
        assert_reads(celsius, [[0, 0, 0]], foreground=">30")
