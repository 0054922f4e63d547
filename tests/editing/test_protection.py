"""An output replaces one image at most, and never harms its input."""

import os
import warnings
from contextlib import suppress

import dask.array
import h5py
import netCDF4
import numpy as np
import pytest
import rasterio.shutil
import tifffile
import xarray
import zarr
from editing.files import UTM, gdal_open, gdal_write, noise, read_independently, scipy_sieve
from PIL import Image

import skerry
from skerry._masks.mask import source_of
from skerry._output.existing import surplus
from skerry._output.protection import spare_input
from skerry._storage.atomic import atomic

IMAGE = noise((20, 30)).astype("u1")
WORLD = "30\n0\n0\n-30\n500015\n5999985\n"
NODATA_1 = (
    '<PAMDataset><PAMRasterBand band="1"><NoDataValue>1</NoDataValue></PAMRasterBand></PAMDataset>'
)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def sieve(source, out, **options):
    return skerry.sieve(source, out, min_area=3, overwrite=True, **options)


def refused(folder, source, out, message):
    before = contents(folder)
    with pytest.raises(skerry.SkerryError, match=message):
        sieve(source, out)
    assert contents(folder) == before


@pytest.mark.parametrize("version", [2, 3])
def test_a_group_is_not_replaced(here, version):
    zarr.create_group("out.zarr", zarr_format=version).create_array("raw", data=IMAGE)
    refused(here, IMAGE, "out.zarr", "a Zarr group")


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("name", ["NOTES.txt", "2024", "c/0/notes.txt", "c/7/1/0", "a/zarr.json"])
def test_an_array_is_replaced_only_if_its_folder_holds_nothing_else(here, version, name):
    zarr.create_array("out.zarr", data=IMAGE, chunks=(7, 7), zarr_format=version)
    (note := here / "out.zarr" / name).parent.mkdir(parents=True, exist_ok=True)
    note.write_text("mine")
    refused(here, IMAGE, "out.zarr", f"such as {name}")
    note.unlink()
    assert np.array_equal(read_independently(sieve(IMAGE, "out.zarr")), scipy_sieve(IMAGE, 3))


def test_a_file_of_several_datasets_is_not_replaced(here):
    with tifffile.TiffWriter("out.tif") as file:
        file.write(IMAGE)
        file.write(IMAGE[:5])
    refused(here, IMAGE, "out.tif", "2 datasets")
    with h5py.File("out.nc", "w") as file:
        file["land"], file["x"] = IMAGE, np.arange(30)
        file["x"].make_scale()
        file.flush()
        assert surplus(here / "out.nc", 2) is None
        file["survey/depths"] = np.arange(5)
        file.create_group("notes").attrs["by"] = "me"
        file["sea"] = h5py.ExternalLink("sea.h5", "sea")
    assert surplus(here / "out.nc", 2) == "4 datasets (land, notes, sea, ...)"


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_netcdf_file_is_replaced_only_if_it_has_one_variable(here, kind):
    data = xarray.Dataset({"land": (("y", "x"), IMAGE.astype("i2"))}, {"x": np.arange(30.0)})
    data.assign(sea=-data.land).to_netcdf("out.nc", format=kind)
    refused(here, IMAGE, "out.nc", r"2 datasets \(land, sea\)")
    data.to_netcdf("out.nc", format=kind)
    with skerry.open(sieve(IMAGE, "out.nc")) as written:
        assert np.array_equal(written, scipy_sieve(IMAGE, 3))


@pytest.mark.parametrize("suffix", [".tif", ".ome.tif", ".zarr", ".nc", ".nii.gz", ".nrrd"])
@pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
def test_an_output_can_be_replaced_and_edited_in_place(here, suffix):
    source, out = gdal_write("map.tif", IMAGE, **UTM), f"out{suffix}"
    skerry.label(source, out)
    skerry.sieve(source, out, min_area=1, overwrite=True)
    with skerry.open(sieve(out, out)) as written:
        assert np.array_equal(written, scipy_sieve(IMAGE, 3))


def test_an_open_object_is_known_for_the_file_that_it_shows(here):
    zarr.create_array("a.zarr", data=np.stack([IMAGE] * 5))
    refused(here, dask.array.from_zarr("a.zarr")[2], "a.zarr", "be lost")
    xarray.Dataset({"land": (("time", "y", "x"), IMAGE[np.newaxis])}).to_netcdf("b.nc")
    with netCDF4.Dataset("b.nc") as file:
        refused(here, file["land"], "b.nc", "be lost")
    with h5py.File("a.nc", "w") as file:
        file["one/land"] = IMAGE
    with h5py.File("a.nc") as file:
        refused(here, file["one/land"], "a.nc", "be lost")
    with gdal_open(gdal_write("a.tif", IMAGE, **UTM), "r+") as dataset:
        dataset.build_overviews([2])
    with rasterio.open("a.tif", overview_level=0) as dataset:
        refused(here, dataset, "a.tif", "be lost")
    with rasterio.open("a.tif") as dataset, suppress(skerry.SkerryError):
        sieve(dataset, "a.tif")
    with rasterio.open("a.tif") as dataset:
        assert dataset.overviews(1)


def test_a_part_of_the_input_is_not_replaced(here):
    rasterio.shutil.copy(gdal_write("a.tif", IMAGE, **UTM), "all.vrt", driver="VRT")
    refused(here, "all.vrt", "a.tif", "a part of it")


def test_a_stack_or_an_image_with_overviews_and_a_mask_is_one_image(here):
    tifffile.imwrite("stack.tif", np.stack([IMAGE] * 5))
    with gdal_open(gdal_write("map.tif", IMAGE, valid=IMAGE > 0), "r+") as dataset:
        dataset.build_overviews([2, 4])
    for out in "stack.tif", "map.tif":
        assert np.array_equal(read_independently(sieve(IMAGE, out)), scipy_sieve(IMAGE, 3))


def test_sidecars_go_with_the_image_that_is_replaced(here):
    gdal_write("b.tif", IMAGE)
    for name in "b.tif.msk", "b.tif.ovr", "b.tif.msk.ovr", "b.TFW", "b.tifw", "b.wld", "b.prj":
        (here / name).write_text(WORLD)
    (here / "b.tif.aux.xml").write_text(NODATA_1)
    others = {"b.aux", "b.tab", "b.csv", "b.tif.txt", "bb.tfw", "b.pgw.txt", "b.2.wld"}
    for name in others:
        (here / name).write_text("mine")
    sieve(IMAGE, "b.tif")
    assert contents(here).keys() == {"b.tif", *others}


def test_a_stale_sidecar_with_no_image_is_set_aside(here):
    (here / "b.tif.aux.xml").write_text(NODATA_1)
    with pytest.warns(skerry.SkerryWarning, match=r"now b\.tif\.aux\.xml\.old"):
        skerry.sieve(IMAGE, "b.tif", min_area=3)
    assert (here / "b.tif.aux.xml.old").read_text() == NODATA_1
    with gdal_open("b.tif") as dataset:
        assert dataset.nodata is None


def test_the_sidecars_of_another_file_stay(here):
    Image.fromarray(IMAGE).save("a.png")
    gdal_write("a.tif", IMAGE)
    names = "a.wld", "a.pgw", "a.prj", "a.png.aux.xml"
    texts = WORLD, WORLD, rasterio.CRS.from_epsg(32633).to_wkt(), "<PAMDataset/>"
    for name, text in zip(names, texts, strict=True):
        (here / name).write_text(text)
    with pytest.warns(skerry.SkerryWarning, match=r"a\.wld belongs to another file"):
        sieve(IMAGE, "a.tif")
    with warnings.catch_warnings(action="error"):
        sieve("a.png", "a.tif")
    assert contents(here).keys() == {"a.png", "a.tif", *names}


def test_editing_in_place_keeps_a_world_file_and_refuses_stale_overviews(here):
    Image.fromarray(IMAGE).save("a.png")
    (here / "a.pgw").write_text(WORLD)
    sieve("a.png", "a.png")
    with gdal_open("a.png") as dataset:
        assert dataset.transform == UTM["transform"]
        assert np.array_equal(dataset.read(1), scipy_sieve(IMAGE, 3))
    tifffile.imwrite("a.png.ovr", IMAGE[::2, ::2])
    refused(here, "a.png", "a.png", r"a\.png\.ovr")


def test_a_view_of_a_mapped_file_does_not_replace_all_of_it(here):
    np.save("a.npy", np.stack([IMAGE] * 5))
    refused(here, np.load("a.npy", mmap_mode="r")[2], "a.npy", "holds more than")
    np.save("b.npy", IMAGE)
    refused(here, np.load("b.npy", mmap_mode="r")[:9], "b.npy", "holds more than")
    sieve(np.load("b.npy", mmap_mode="r"), "b.npy")
    assert np.array_equal(np.load("b.npy"), scipy_sieve(IMAGE, 3))


def test_an_output_may_join_a_group_but_not_lie_in_an_array(here):
    zarr.create_group("all.zarr").create_array("land", data=IMAGE)
    refused(here, "all.zarr", "all.zarr/land/out.zarr", "inside the input")
    assert sieve("all.zarr", "all.zarr/clean.zarr").is_dir()


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_the_guard_knows_the_input_by_any_name(here):
    zarr.create_array("data/a.zarr", data=IMAGE)
    gdal_write("a.tif", IMAGE)
    (here / "a.tfw").write_text(WORLD)
    (here / "soft.json").symlink_to("a.tif")
    (here / "hard.json").hardlink_to("a.tif")
    (here / "store").symlink_to("data/a.zarr")
    harmed = {
        "a.tif": ["a.tif", "data/../a.tif", here / "a.tif", "soft.json", "hard.json", "a.tfw"],
        "data/a.zarr": ["data", "data/a.zarr/zarr.json", "store/plan.json"],
    }
    for source, outs in harmed.items():
        with skerry.open(source) as mask:
            spare_input(source_of(mask), "a.json")
            for out in outs:
                with pytest.raises(ValueError, match="the input"):
                    spare_input(source_of(mask), out)


@pytest.mark.parametrize("suffix", [".nii.gz", ".ome.tif", ".tif"])
def test_a_temporary_name_is_that_of_the_output(here, suffix):
    with atomic(here / f"scan{suffix}") as temporary:
        assert temporary.name == f"scan{suffix}"
        temporary.touch()
