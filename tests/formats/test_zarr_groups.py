"""Zarr outputs as groups and in groups, and edits in place, as xarray and GDAL read them."""

import json
import pickle

import numpy as np
import pyproj
import pytest
import rasterio
import xarray
import zarr
from formats.checks import assert_reads, header_of
from formats.samples import gdal_write

import skerry
from skerry._formats.zarr.group_writer import ZarrGroupWriter
from skerry._formats.zarr.writer import ZarrWriter

pytestmark = pytest.mark.filterwarnings(
    "ignore:Consolidated", "ignore::zarr.errors.ZarrUserWarning"
)

PIXELS = np.int16([[1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1]])
CLEAN = PIXELS * [[1], [1], [0]]
UTM = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 5e6)}


def write_store(path, version, values=PIXELS):
    variables = {"mask": (("y", "x"), values.copy()), "depth": (("y", "x"), values * 0.5)}
    coords = {"y": -np.arange(values.shape[0]), "x": 10.0 + np.arange(values.shape[1])}
    data = xarray.Dataset(variables, coords, {"title": "bay"})
    data.to_zarr(path, zarr_format=version)
    return data


def files_in(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


def test_a_map_as_a_group(tmp_path):
    source = gdal_write(tmp_path / "a.tif", PIXELS, nodata=-9, **UTM)
    for _ in range(2):
        out = skerry.sieve(source, tmp_path / "b.zarr", min_area=2, group=True, overwrite=True)
    data = xarray.open_zarr(out, consolidated=True)
    assert list(data) == ["mask"]
    assert (data["mask"].values.tolist(), data["x"][0]) == (CLEAN.tolist(), 500015)
    assert pyproj.CRS.from_cf(data["spatial_ref"].attrs) == UTM["crs"]
    assert data["mask"].encoding["_FillValue"] == -9
    assert header_of(out).placements == header_of(source).placements
    (out / "notes.txt").write_text("mine")
    with pytest.raises(skerry.SkerryError, match="holds a Zarr group"):
        skerry.sieve(source, out, min_area=2, group=True, overwrite=True)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("name", ["clean", "clean.zarr"])
def test_an_output_joins_the_group_of_its_input(tmp_path, version, name):
    before = write_store(store := tmp_path / "all.zarr", version)
    for _ in range(2):
        skerry.sieve(store, store / name, dataset="mask", min_area=2, overwrite=True)
    for consolidated in True, False:
        after = xarray.open_zarr(store, consolidated=consolidated)
        xarray.testing.assert_identical(after.drop_vars(name), before)
        xarray.testing.assert_equal(after[name], before["mask"].copy(data=CLEAN))
    assert header_of(store / name).placements == header_of(store / "mask").placements


@pytest.mark.parametrize("version", [2, 3])
def test_members_on_other_grids_do_not_take_the_groups_coordinates(tmp_path, version):
    before = write_store(store := tmp_path / "all.zarr", version)
    placed = gdal_write(tmp_path / "a.tif", PIXELS, **UTM)
    sources = {"utm": placed, "again": placed, "bare": PIXELS, "cube": np.ones((5, 5, 5), "u1")}
    for name, source in sources.items():
        skerry.label(source, store / name)
        found, expected = header_of(store / name), header_of(source)
        assert (found.shape, found.placements) == (expected.shape, expected.placements)
    after = xarray.open_zarr(store, consolidated=True)
    xarray.testing.assert_equal(after["mask"].reset_coords(drop=True), before["mask"])
    assert after["utm"].dims == after["again"].dims
    assert after[after["utm"].dims[1]][0] == 500015


def test_a_store_is_made_for_its_first_member_unless_that_fails(tmp_path):
    def fail(done, total):
        if list(tmp_path.glob("*.zarr")):
            raise KeyError

    source, out = gdal_write(tmp_path / "a.tif", PIXELS, **UTM), tmp_path / "new.zarr/clean"
    with pytest.raises(KeyError):
        skerry.sieve(source, out, min_area=2, progress=fail)
    assert list(tmp_path.iterdir()) == [source]
    skerry.sieve(source, out, min_area=2)
    clean = xarray.open_zarr(out.parent, consolidated=True)["clean"]
    assert (clean.values.tolist(), clean["y"][0]) == (CLEAN.tolist(), 5e6 - 15)


def test_a_coordinate_is_not_replaced_and_a_group_is_not_of_another_version(tmp_path):
    write_store(store := tmp_path / "all.zarr", 2)
    before = files_in(store)
    with pytest.raises(skerry.SkerryError, match="a coordinate"):
        skerry.label(PIXELS, store / "x", overwrite=True)
    with pytest.raises(skerry.SkerryError, match="Zarr 2 group"):
        skerry.label(PIXELS, store / "more", group=True)
    assert files_in(store) == before


def test_every_group_above_a_member_learns_of_it(tmp_path):
    zarr.create_group(store := tmp_path / "all.zarr").create_array("a/mask", data=PIXELS)
    zarr.consolidate_metadata(store)
    skerry.label(store / "a/mask", store / "a/mask", overwrite=True)
    skerry.label(PIXELS, store / "a/scan", group=True)
    group = zarr.open_group(store, mode="r", use_consolidated=True)
    for name in "a/mask", "a/scan/0":
        assert np.array_equal(group[name], skerry.label(PIXELS))


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("form", ["store", "member", "object"])
def test_one_variable_is_edited_in_place(tmp_path, version, form):
    before = write_store(store := tmp_path / "all.zarr", version)
    old, out = files_in(store), store if form == "store" else store / "mask"
    source = zarr.open(store)["mask"] if form == "object" else out
    options = {"dataset": "mask"} if form == "store" else {}
    skerry.sieve(source, out, min_area=2, overwrite=True, **options)
    before["mask"][:] = CLEAN
    xarray.testing.assert_identical(xarray.open_zarr(store), before)
    assert len([file for file, data in files_in(store).items() if old[file] != data]) == 1


@pytest.mark.parametrize("edited", [False, True])
def test_no_chunk_is_left_out_where_version_2_has_no_fill_value(tmp_path, edited):
    values = np.zeros((2, 2100), "u1")
    values[0, :2] = values[0, -1] = 1
    out = skerry.sieve(
        gdal_write(tmp_path / "a.tif", values, **UTM), tmp_path / "b.zarr", min_area=1
    )
    if edited:
        skerry.sieve(out, out, min_area=2, overwrite=True)
    assert json.loads((out / "c/.zarray").read_text())["fill_value"] is None
    assert sorted(file.name for file in (out / "c/0").iterdir()) == ["0", "1", "2"]


@pytest.mark.parametrize("group", [False, True])
def test_every_document_is_strict_json(tmp_path, group):
    def refuse(word):
        raise AssertionError(word)

    attributes = {"least": -np.inf, "range": np.float32([0, np.nan]), "more": {"a": np.nan}}
    coords = {"lat": ("lat", [2, 1, 0], {"cut": np.nan}), "lon": range(4)}
    source = xarray.DataArray(PIXELS * 0.5, coords, attrs=attributes | {"_FillValue": np.nan})
    out = skerry.sieve(source, tmp_path / "a.zarr", min_area=2, group=group)
    for file in *out.rglob("zarr.json"), *out.rglob(".z*"):
        json.loads(file.read_text(), parse_constant=refuse)
    assert (
        xarray.open_zarr(out, zarr_format=2 + group)["mask" if group else "c"].least == "-Infinity"
    )


@pytest.mark.parametrize("name", ["a.zarr", "a.zarr/b", "a.h5"])
def test_complex_samples_keep_their_nodata(tmp_path, name):
    source = gdal_write(tmp_path / "a.tif", np.complex64([[1j, 7, 2]]), nodata=7, **UTM)
    out = skerry.sieve(source, tmp_path / name, min_area=1)
    assert_reads(out, [[1, 0, 1]])
    if name == "a.zarr/b":
        assert xarray.open_zarr(out.parent)["b"].isnull().values.tolist() == [[False, True, False]]


@pytest.mark.parametrize("kind", [ZarrWriter, ZarrGroupWriter])
def test_a_copy_of_a_writer_writes_its_chunks(tmp_path, kind):
    write_store(store := tmp_path / "all.zarr", 3)
    writer = kind(kind.holds(header_of(store, dataset="mask")), out := tmp_path / "a.zarr")
    pickle.loads(pickle.dumps(writer)).encode((0, 0, *PIXELS.shape), PIXELS)
    assert_reads(out, PIXELS)


@pytest.mark.parametrize("version", [2, 3])
def test_a_server_that_refuses_what_it_lacks(tmp_path, server, version):
    write_store(store := tmp_path / "all.zarr", version)
    server.fault = lambda name, _: None if (tmp_path / name).is_file() else 403
    expected = header_of(store, dataset="mask").placements
    assert header_of(f"{server.url}/all.zarr", dataset="mask").placements == expected
    assert header_of(f"{server.url}/all.zarr/mask").placements == expected
    with pytest.raises(skerry.SkerryError, match="2 datasets"):
        skerry.open(f"{server.url}/all.zarr")


def test_an_array_is_read_though_its_group_cannot_be(tmp_path, server):
    write_store(tmp_path / "all.zarr", 3)
    server.fault = lambda name, _: None if "mask" in name else 400
    with pytest.warns(skerry.SkerryWarning, match="coordinates in the array's group are left out"):
        assert_reads(f"{server.url}/all.zarr/mask", PIXELS)
