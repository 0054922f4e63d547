"""Zarr, HDF5, NetCDF-4, `.npz` and GDAL's mosaics: datasets, axes, and chunks that are absent."""

import json
import shutil

import h5py
import numcodecs
import numpy as np
import pytest
import rasterio.shutil
import xarray
import zarr
from formats.checks import absent_chunks, assert_reads, assert_refused, header_of
from formats.samples import gdal_file, gdal_write, picture, write_hdf5, write_vrt, write_zarr

import skerry
from skerry._geometry.placement import on_map
from skerry._masks.mask import source_of

IMAGE = picture((70, 90))
BYTES = IMAGE.astype("u1")
LAYOUTS = {
    "3": {},
    "3-dots": {"chunk_key_encoding": {"name": "default", "separator": "."}},
    "2": {"zarr_format": 2},
    "2-nested": {"zarr_format": 2, "chunk_key_encoding": {"name": "v2", "separator": "/"}},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("names", ["tyx", "yxt", "ytx"])
def test_a_plane_of_a_sparse_zarr(tmp_path, layout, names):
    stack = np.zeros((4, 70, 90), "u1")
    stack[3, 40:45], stack[0, :5] = BYTES[40:45], 1
    order = ["tyx".index(name) for name in names]
    chunks = tuple(np.take((2, 20, 5), order).tolist())
    attributes = {"_ARRAY_DIMENSIONS": list(names)}
    write_zarr(
        tmp_path, stack.transpose(order), chunks=chunks, attributes=attributes, **LAYOUTS[layout]
    )
    assert_refused(tmp_path, "t from 0 to 3")
    assert_reads(tmp_path, stack[3], index=3)
    assert absent_chunks(tmp_path, index=3) == 3 * 18


@pytest.mark.parametrize("fill", [0, 1])
@pytest.mark.parametrize("layout", [LAYOUTS["2"], {}, {"shards": (4000, 4000)}])
def test_a_huge_sparse_zarr_costs_only_what_is_stored(tmp_path, monkeypatch, layout, fill):
    side = 200_000
    array = zarr.create_array(
        tmp_path, shape=(side, side), chunks=(1000, 1000), dtype="u1", fill_value=fill, **layout
    )
    ring = np.full((3, 3), 1 - fill)
    ring[1, 1] = fill
    array[999:1002, 999:1002] = array[-3:, -3:] = ring
    with skerry.open(tmp_path) as mask:
        assert skerry.count(mask) == 2 + fill
        tally = source_of(mask).tally.since()
    assert tally["absent_chunks"] == 200**2 - 5
    assert tally["pixels_read"] <= 32 * 1000**2


def test_an_absent_chunk_is_counted_once_and_the_output_says_so(tmp_path, skerry_cli):
    write_zarr(tmp_path, BYTES, chunks=(32, 4))
    with skerry.open(tmp_path) as mask:
        mask.query([0], [0])
        mask.read()
        mask.read()
        assert source_of(mask).tally.since()["absent_chunks"] == 16
    assert "16 chunks not stored" in skerry_cli("count", tmp_path).out


def test_a_chunk_written_later_is_seen(tmp_path):
    array = write_zarr(tmp_path, np.eye(1, 90, dtype="u1"), chunks=(1, 4))
    with skerry.open(array) as mask:
        assert skerry.count(mask) == 1
        array[0, 50] = 1
        assert skerry.count(mask) == 2


@pytest.mark.parametrize("layout", [{}, {"compressors": None}, {"shards": (32, 64)}])
@pytest.mark.parametrize("kept", [0, 30])
def test_a_truncated_chunk_is_an_error(tmp_path, layout, kept):
    write_zarr(tmp_path, BYTES, chunks=(16, 32), **layout)
    chunk = tmp_path / "c/2/0"
    chunk.write_bytes(chunk.read_bytes()[:kept])
    assert_refused(tmp_path, "truncated")


def test_what_is_lost_is_not_absent(tmp_path):
    write_zarr(path := tmp_path / "a", BYTES, chunks=(16, 32))
    (path / "c/2/0").unlink()
    (path / "c/2/0").symlink_to("nowhere")
    assert_refused(path, "broken link")
    with skerry.open(path) as mask:
        shutil.rmtree(path)
        with pytest.raises(skerry.SkerryError, match="removed"):
            mask.read()


@pytest.mark.parametrize(
    "change", [{"shape": "big"}, {"codecs": 3}, {"fill_value": 999}, {"shape": [-1, 5]}]
)
def test_bad_zarr_metadata(tmp_path, change):
    write_zarr(tmp_path, BYTES)
    file = tmp_path / "zarr.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    assert_refused(tmp_path, "corrupt Zarr")
    assert_refused(file, "name its folder")


def test_zarr_filters(tmp_path):
    write_zarr(tmp_path / "a", IMAGE, zarr_format=2, filters=[numcodecs.PackBits()], order="F")
    write_zarr(tmp_path / "b", BYTES, zarr_format=2, filters=[numcodecs.Delta("u1")])
    assert_reads(tmp_path / "a", IMAGE)
    assert_reads(tmp_path / "b", IMAGE)
    unusual = write_zarr(tmp_path / "c", BYTES, zarr_format=2, compressors=numcodecs.Base64())
    assert_refused(tmp_path / "c", "'base64'.*zarr.open_array")
    assert_reads(unusual, IMAGE)


def write_pyramid(group, values, version):
    axes = [{"name": name} for name in "czyx"]
    ome = {"multiscales": [{"axes": axes, "datasets": [{"path": "s0"}, {"path": "s1"}]}]}
    group.attrs.update({"ome": ome} if version == 3 else ome)
    group["s0"], group["s1"] = values, values[..., ::2, ::2]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("remote", [False, True])
def test_ome_zarr_at_full_resolution(tmp_path, server, version, remote):
    root = zarr.create_group(tmp_path / "a", zarr_format=version)
    source = f"{server.url}/a" if remote else tmp_path / "a"
    write_pyramid(root, np.array([[BYTES], [1 - BYTES]]), version)
    assert_reads(source, ~IMAGE, band=2)
    labels = {"labels": ["cells"]}
    group = root.create_group("labels", attributes={"ome": labels} if version == 3 else labels)
    write_pyramid(group.create_group("cells"), BYTES[None, None] * 7, version)
    assert_refused(source, "--dataset.*s0, labels/cells")
    assert_reads(source, IMAGE, dataset="labels/cells")
    assert_reads(source, IMAGE[::2, ::2], dataset="s1", band=1)


@pytest.mark.filterwarnings("ignore:Consolidated")
@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_zarr_as_xarray_writes_it(tmp_path, server, version, dtype):
    values = xarray.DataArray([[1, np.nan, 0]], {"y": [0], "x": [0, 1, 2]})
    encoding = {"land": {"dtype": dtype, "_FillValue": -9}}
    values.to_dataset(name="land").to_zarr(tmp_path / "a", zarr_format=version, encoding=encoding)
    for source in tmp_path / "a", f"{server.url}/a", zarr.open(tmp_path / "a"):
        assert_reads(source, [[1, 0, 0]])
        assert_reads(source, [[1, 1, 0]], nodata="none")
        assert_refused(source, "no image named 'sea'.*land", dataset="sea")


def test_several_datasets_need_a_choice(tmp_path):
    arrays = {"a": IMAGE, "b/c": ~IMAGE, "line": np.arange(3)}
    np.savez(tmp_path / "m.npz", **arrays)
    with h5py.File(tmp_path / "m.h5", "w", userblock_size=512) as file:
        file.update(arrays)
    for name, values in arrays.items():
        write_zarr(tmp_path / "m.zarr", values, name=name)
    for suffix in "npz", "h5", "zarr":
        assert_refused(tmp_path / f"m.{suffix}", "2 datasets.*--dataset.*: a, b/c$")
        assert_reads(tmp_path / f"m.{suffix}", ~IMAGE, dataset="b/c")


@pytest.mark.parametrize("kind", ["NC4", "NC"])
def test_netcdf_is_read_in_stored_order(tmp_path, kind):
    transform = rasterio.Affine(0.5, 0, 20, 0, -0.5, 50)
    values = np.where(IMAGE, 1, -9).astype("i2")
    gdal_write(tmp_path / "a.tif", values, nodata=-9, crs="EPSG:4326", transform=transform)
    rasterio.shutil.copy(
        tmp_path / "a.tif", path := tmp_path / "a.nc", driver="netCDF", format=kind
    )
    assert_reads(path, IMAGE[::-1])  # GDAL writes the south first.
    assert header_of(path).placements.map.locate(0.5, 0.5) == (20.25, 15.25)


@pytest.mark.parametrize("cols", [4, 30])
def test_an_unwritten_hdf5_chunk_takes_the_fill_value(tmp_path, cols):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("m", (2, 70, 120), "u1", chunks=(1, 35, cols), fillvalue=1)
        dataset[1, :35, :60] = dataset[0, 35:, :60] = 0
    expected = np.ones((70, 120))
    expected[:35, :60] = 0
    assert_reads(path, expected, index=1)
    assert absent_chunks(path, index=1) == 180 // cols


@pytest.mark.parametrize("filters", [{"compression": "gzip"}, {"fletcher32": True}])
def test_a_damaged_hdf5_chunk_is_an_error(tmp_path, filters):
    with h5py.File(
        write_hdf5(path := tmp_path / "a.h5", BYTES, chunks=(35, 45), **filters)
    ) as file:
        offset = file["mask"].id.get_chunk_info(2).byte_offset
    data = bytearray(path.read_bytes())
    data[offset + 40] ^= 1
    assert_refused(data, "corrupt HDF5")


def test_a_virtual_dataset_needs_its_sources(tmp_path):
    write_hdf5(tmp_path / "part.h5", BYTES)
    layout = h5py.VirtualLayout(IMAGE.shape, "u1")
    layout[:] = h5py.VirtualSource("part.h5", "mask", IMAGE.shape)
    with h5py.File(path := tmp_path / "all.h5", "w") as file:
        file.create_virtual_dataset("mask", layout)
    assert_reads(path, IMAGE)
    (tmp_path / "part.h5").unlink()
    assert_refused(path, r"part\.h5, which does not exist")


def test_a_mosaic_with_a_gap_and_with_a_lost_part(tmp_path):
    part = gdal_write(tmp_path / "part.tif", BYTES, compress="deflate")
    nodata = "<NoDataValue>9</NoDataValue>"
    path = write_vrt(tmp_path / "a.vrt", (70, 100), [(part, 0, 10, IMAGE.shape)], nodata)
    assert_reads(path, np.pad(~IMAGE, ((0, 0), (10, 0))), foreground="zero")
    with skerry.open(path) as mask:
        assert source_of(mask).placements.map == on_map(
            (30, 0, 500_000, 0, -30, 6_000_000),
            "EPSG:32633",
            False,
        )
    part.write_bytes(part.read_bytes()[:-200])
    assert_refused(path, r"part\.tif")
    part.unlink()
    with skerry.open(path) as mask:
        for _ in range(2):
            with pytest.raises(skerry.SkerryError, match=r"part\.tif"):
                mask.read()


def test_gdal_gives_bands_masks_and_palettes(tmp_path):
    with gdal_file(tmp_path / "a.tif", np.array([BYTES, 1 - BYTES])) as file:
        file.write_mask(IMAGE[::-1])
    with gdal_file(tmp_path / "b.tif", BYTES, nodata=1) as file:
        file.write_colormap(1, {0: (255, 255, 255), 1: (0, 0, 90)})
    for name in "ab":
        rasterio.shutil.copy(tmp_path / f"{name}.tif", tmp_path / f"{name}.vrt", driver="VRT")
    assert_refused(tmp_path / "a.vrt", "2 bands")
    assert_reads(tmp_path / "a.vrt", ~IMAGE & IMAGE[::-1], band=2)
    assert_reads(tmp_path / "b.vrt", IMAGE, foreground="black", nodata="none")


def test_a_truncated_raw_file_is_an_error(tmp_path):
    for driver, name in ("ENVI", "a.img"), ("EHdr", "b.bil"):
        path = gdal_write(tmp_path / name, BYTES, driver=driver)
        assert_reads(path, IMAGE)
        path.write_bytes(path.read_bytes()[:-900])
        assert_refused(path, "cannot be read|truncated")
