"""What removed and filled pixels become, and sizes in real units."""

import re

import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from PIL import Image
from rasterio import features
from scipy import ndimage

import skerry
from skerry import SkerryWarning


def geotiff(path, values, **profile):
    profile = {"crs": "EPSG:32633", "transform": rasterio.Affine(50, 0, 0, 0, -50, 0), **profile}
    height, width = values.shape
    with rasterio.open(path, "w", "GTiff", width, height, 1, dtype=values.dtype, **profile) as file:
        file.write(values, 1)
    return path


@pytest.mark.parametrize("beside", [(1, 1), (1, 4), (0, 3), (2, 2), None])
def test_a_removed_pixel_is_nodata_only_if_no_valid_background_touches_it(beside):
    values = np.full((3, 9), 9, np.uint8)
    values[1, 2:4], values[:, 6], values[:, 7:] = 1, 0, 1
    if beside:
        values[beside] = 0
    sieved = skerry.sieve(values, min_area=3, nodata=9)
    values[1, 2:4] = 0 if beside else 9
    assert np.array_equal(sieved, values)


@pytest.mark.parametrize("connectivity", [4, 8])
def test_merge_agrees_with_gdal_wherever_that_changes_a_pixel(connectivity):
    """Every patch has a size of its own, so that there is no tie."""
    changes = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        points = rng.integers(60, size=(14, 2, 1, 1))
        cover = (1 + ((np.indices((60, 60)) - points) ** 2).sum(axis=1).argmin(axis=0)).astype("u1")
        areas = skerry.components(cover, classes=True, connectivity=connectivity)["area"]
        if len(set(areas)) == len(areas):
            options = {"classes": True, "replace": "merge", "connectivity": connectivity}
            by_gdal = features.sieve(cover, 300, connectivity=connectivity)
            changed = by_gdal != cover
            merged = skerry.sieve(cover, min_area=300, **options)
            assert np.array_equal(merged[changed], by_gdal[changed])
            changes += changed.sum()
    assert changes > 10_000


def test_a_merge_never_picks_background_or_nodata():
    cover = np.array([[0, 0, 0, 5, 9, 9, 9, 9, 4, 7, 7]], np.uint8)
    merged = skerry.sieve(cover, min_area=2, classes=True, nodata=9, replace="merge")
    assert merged.tolist() == [[0, 0, 0, 5, 9, 9, 9, 9, 7, 7, 7]]


def test_zero_as_a_class_needs_a_replacement():
    options = {"min_area": 2, "classes": True, "foreground": "opaque"}
    with pytest.raises(skerry.SkerryError, match="0 is a class"):
        skerry.sieve([[0, 0, 3]], **options)
    assert skerry.sieve([[0, 0, 3]], replace="merge", **options).tolist() == [[0, 0, 0]]


def test_colours_are_classes(tmp_path):
    red, green, black = (255, 0, 0), (0, 255, 0), (0, 0, 0)
    picture = np.array([[red, red, green, red, black, green]], np.uint8)
    Image.fromarray(picture).save(path := tmp_path / "a.png")
    assert skerry.count(path, classes=True) == 4
    out = skerry.sieve(path, tmp_path / "b.png", min_area=2, classes=True, replace="merge")
    assert np.array_equal(Image.open(out), [[red, red, red, red, black, green]])


def test_a_function_of_classes_keeps_its_values():
    values = np.array([[2**40, 2**40, 5, 0, 5, 5, 2**40]])
    mask = skerry.from_function(lambda rows, cols: values[rows, cols], values.shape, classes=True)
    assert skerry.sieve(mask, keep_largest=1).tolist() == [[2**40, 2**40, 0, 0, 5, 5, 0]]


def test_touching_background_warns():
    with pytest.warns(SkerryWarning, match=r"names background at \(0, 1\)"):
        assert skerry.sieve([[1, 0, 1]], touching=[(0, 1), (0, 2)]).tolist() == [[0, 0, 1]]


@pytest.mark.parametrize("shape", [(70, 90), (12, 20, 70)])
def test_fill_holes_is_scipys_by_default(shape):
    mask = np.random.default_rng(0).random(shape) < 0.7
    assert np.array_equal(skerry.fill_holes(mask), ndimage.binary_fill_holes(mask))


def test_filled_nodata_is_counted(tmp_path, skerry_cli):
    values = np.pad(np.array([[9, 0, 9]], np.uint8), 1, constant_values=4)
    path = geotiff(tmp_path / "a.tif", values, nodata=9)
    run = skerry_cli("fill-holes", path, out := tmp_path / "b.tif")
    assert re.search(r"\b2\b.* nodata", run.out)
    with rasterio.open(out) as file:
        assert (file.read() == 4).all()


def test_sizes_in_real_units(tmp_path):
    values = np.array([[1, 1, 1, 1, 0, 1, 1, 1, 0, 0, 1]] * 3, np.uint8)
    values[1:] = 0
    path = geotiff(tmp_path / "a.tif", values)  # A pixel is a quarter of a hectare.
    assert skerry.components(path, measure=["size"])["size"].tolist() == [10_000, 7500, 2500]
    assert skerry.sieve(path, min_area="1ha").sum() == 4
    with pytest.raises(skerry.SkerryError, match="volume"):
        skerry.sieve(path, min_area="1mm3")
    with pytest.raises(skerry.SkerryError, match="no scale"):
        skerry.sieve(values, min_area="1ha")


@pytest.mark.parametrize("suffix", ["tif", "zarr"])
def test_a_hole_takes_its_own_label_though_chunks_could_be_decoded_in_batches(tmp_path, suffix):
    filled = np.zeros((130, 330), np.uint8)
    filled[70:90, 70:90], filled[129, 329] = 2, 1  # A nearly blank chunk at the edge goes alone.
    image = filled.copy()
    image[80, 80] = 0
    if suffix == "tif":
        tifffile.imwrite(path := tmp_path / "a.tif", image, tile=(64, 64), compression="deflate")
    else:
        zarr.create_array(path := tmp_path / "a.zarr", data=image, chunks=(64, 64))
    assert np.array_equal(skerry.fill_holes(path), filled)
