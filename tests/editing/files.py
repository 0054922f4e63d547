"""Making and reading files without Skerry, and SciPy's sieve."""

import warnings
from contextlib import contextmanager
from unittest import mock

import numpy as np
import rasterio
import tifffile
import zarr
from helpers import scipy_components, scipy_label
from PIL import Image

from skerry._formats.tiff import writer as tiff
from skerry._model import writer

SUFFIXES = [".tif", ".zarr", ".npy", ".png", ".pbm"]
UTM = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 6_000_000)}


def noise(shape, density=0.5):
    return np.random.default_rng(0).random(shape) < density


def scipy_sieve(image, min_area=1, keep_largest=None, connectivity=4):
    """Which pixels are kept."""
    labels, _ = scipy_label(image, connectivity)
    entries = [entry for entry in scipy_components(image, connectivity) if entry[0] >= min_area]
    return np.isin(labels, [labels[row, col] for _, row, col, *_ in entries[:keep_largest]])


def read_independently(path):
    """The stored samples."""
    if path.suffix in (".png", ".pbm"):
        with Image.open(path) as picture:
            return ~np.array(picture) if path.suffix == ".pbm" else np.array(picture)
    read = {".tif": tifffile.imread, ".npy": np.load, ".zarr": lambda p: zarr.open_array(p)[...]}
    return read[path.suffix](path)


def look(path):
    """Red, green, blue and opacity, as a viewer shows them."""
    with Image.open(path) as picture:
        return np.array(picture.convert("RGBA")).astype(int)


@contextmanager
def gdal_open(path, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path, *arguments, **options) as dataset:
            yield dataset


def gdal_write(path, values, valid=None, palette=None, **profile):
    height, width = values.shape
    profile = {"driver": "GTiff", "dtype": values.dtype, "count": 1, **profile}
    with gdal_open(path, "w", height=height, width=width, **profile) as dataset:
        dataset.write(values, 1)
        if valid is not None:
            dataset.write_mask(valid)
        if palette is not None:
            dataset.write_colormap(1, palette)
    return path


@contextmanager
def tiny_tiles():
    """Make a small output take many tiles and bands."""
    with mock.patch.object(tiff, "_TILE", 64), mock.patch.object(writer, "_BAND_BYTES", 600):
        yield
