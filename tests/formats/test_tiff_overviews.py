"""A TIFF output with overviews is cloud-optimised, as GDAL reads it."""

import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
import rasterio
import tifffile
from formats.samples import gdal_file, gdal_write

import skerry
from skerry._formats.tiff.writer import TiffWriter
from skerry._geometry import windowing
from skerry._model.header import Header
from skerry._model.metadata import OVERVIEWS, Metadata

pytestmark = [
    pytest.mark.filterwarnings("error::skerry.SkerryWarning"),
    pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning"),
]
UTM = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 6_000_000)}
TILES = {"tiled": True, "blockxsize": 32, "blockysize": 48, "compress": "deflate"}


def blobs(shape, dtype="u1"):
    """Noise on the left, and on the right stretches of one value that span whole tiles."""
    values = np.random.default_rng(0).integers(0, 3, shape).astype(dtype)
    values[:, shape[1] // 3 :] = (np.arange(shape[0]) // 100 % 3)[:, np.newaxis]
    return values


def assert_is_cog(path, expected, valid=None):
    """The rules of GDAL's page on its COG driver, and each level as GDAL reads it."""
    data = path.read_bytes()
    with tifffile.TiffFile(path) as file:
        pages = [page.aspage() for page in file.pages]
        ends = [tag.valueoffset for page in pages for tag in page.tags]
    images = [page for page in pages if not page.is_mask]
    starts = [start for page in reversed(images) for start in page.dataoffsets]
    assert all(a < b for a, b in pairwise([max(ends), *starts]))
    for page in pages:
        for start, size in zip(page.dataoffsets, page.databytecounts, strict=True):
            assert int.from_bytes(data[start - 4 : start], "little") == size
            assert data[start + size :][:4] == data[start + size - 4 : start + size]
    assert all(np.less_equal(images[-1].shape[:2], images[-1].tile))
    with rasterio.open(path) as dataset:
        assert dataset.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert len(dataset.overviews(1)) == len(images) - 1 > 0
    for level in range(len(images)):
        with rasterio.open(path, **({"overview_level": level - 1} if level else {})) as dataset:
            every = np.s_[:: 2**level, :: 2**level]
            found = np.moveaxis(dataset.read(), 0, 2)
            np.testing.assert_array_equal(found, np.atleast_3d(expected[every]))
            if valid is not None:
                np.testing.assert_array_equal(dataset.read_masks(1) > 0, valid[every])


@pytest.mark.parametrize("shape", [(1025, 1537), (3, 2100), (70, 90)])
@pytest.mark.parametrize("dtype", ["?", "f4"])
def test_each_overview_takes_every_second_pixel(tmp_path, shape, dtype):
    values = blobs(shape, dtype)
    out = skerry.sieve(values, tmp_path / "a.tif", min_area=3, overviews=True)
    assert_is_cog(out, skerry.sieve(values, min_area=3))
    assert [*tmp_path.iterdir()] == [out]


@pytest.mark.parametrize("options", [{"nodata": 2}, {"nbits": 2}, {"predictor": 2}])
def test_an_input_with_overviews_keeps_them_and_its_place(tmp_path, options):
    values = blobs((250, 333))
    with gdal_file(path := tmp_path / "a.tif", values, **UTM, **TILES, **options) as file:
        file.build_overviews([2])
    plain = skerry.sieve(path, tmp_path / "b.tif", min_area=3, overviews=False)
    with rasterio.open(plain) as dataset:
        expected = dataset.read(1)
        assert not dataset.overviews(1)
    assert_is_cog(skerry.sieve(path, path, min_area=3, overwrite=True), expected)
    with rasterio.open(path) as dataset:
        assert (dataset.crs, dataset.transform) == (UTM["crs"], UTM["transform"])
        assert dataset.nodata == options.get("nodata")
    assert skerry.count(path) == skerry.count(plain)


def test_colours_and_a_mask_are_in_every_overview(tmp_path):
    values = np.stack([blobs((600, 1100)) * 100] * 3)
    valid = np.random.default_rng(1).random((600, 1100)) < 0.9
    internal, path = rasterio.Env(GDAL_TIFF_INTERNAL_MASK="YES"), tmp_path / "a.tif"
    with internal, gdal_file(path, values, photometric="rgb") as file:
        file.write_mask(valid)
    out = skerry.sieve(path, tmp_path / "b.tif", min_area=1, overviews=True)
    assert_is_cog(out, np.moveaxis(values, 0, 2), valid)
    assert skerry.count(out) == skerry.count(path)


def test_a_pixel_size_stays_beside_overviews(tmp_path, caplog):
    values = blobs((600, 40))
    out = skerry.sieve(values, tmp_path / "a.tif", min_area=1, spacing="2um", overviews=True)
    assert_is_cog(out, values)
    with skerry.open(out) as mask:
        assert mask.spacing == pytest.approx((2e-6, 2e-6))
    np.testing.assert_array_equal(tifffile.imread(out), values)
    assert not [record for record in caplog.records if record.name == "tifffile"]


def test_an_output_that_cannot_have_overviews_says_so(tmp_path):
    gdal_write(path := tmp_path / "a.tif", blobs((600, 600)), driver="COG")
    with pytest.warns(skerry.SkerryWarning, match="dropped the overviews"):
        skerry.sieve(path, tmp_path / "b.ome.tif", min_area=2)


def test_overviews_are_streamed(tmp_path):
    shape, tile = (32 * 512, 1024), np.tri(512, dtype="u1")
    header = Header.plain(shape, "u1", metadata=Metadata(extras=[OVERVIEWS.of(True)]))
    writer = TiffWriter(header, tmp_path / "a.tif")
    tiles = windowing.tiles(windowing.whole(shape), writer.tile)
    tracemalloc.start()
    try:
        writer.write(writer.encode(window, tile) for window in tiles)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < np.prod(shape) / 5  # The first overview alone is a quarter.
