"""Small scans, written and placed by the libraries that own their formats."""

import nibabel
import numpy as np
import SimpleITK
from scipy.spatial.transform import Rotation

import skerry
from skerry._geometry import windowing
from skerry._masks.mask import source_of

TILT = Rotation.from_euler("xyz", (20, -35, 50), degrees=True).as_matrix()
DIRECTIONS = {
    "upright": np.eye(3),
    "flipped": np.diag([1.0, -1, 1]),
    "sagittal": np.array([[0.0, 0, -1], [1, 0, 0], [0, -1, 0]]),
    "oblique": TILT,
    "oblique and flipped": TILT * [1, 1, -1],
}
AFFINE = nibabel.affines.from_matvec(TILT * [0.7, 1.5, -3], [10, -20, 30.5])


def volume(shape=(5, 6, 7), dtype="i2", seed=0):
    rng = np.random.default_rng(seed)
    return (rng.integers(1, 100, shape) * (rng.random(shape) < 0.4)).astype(dtype)


def itk_image(array, direction=None, **options):
    image = SimpleITK.GetImageFromArray(array, **options)
    count = image.GetDimension()
    image.SetSpacing((0.7, 1.5, 3, 2)[:count])
    image.SetOrigin((10, -20, 30.5, 0)[:count])
    if direction is not None:
        image.SetDirection(direction.ravel())
    return image


def itk_write(path, array, direction=None, compress=False, **options):
    SimpleITK.WriteImage(itk_image(array, direction, **options), path, compress)
    return path


def stored(source, **options):
    with skerry.open(source, **options) as mask:
        return np.array(source_of(mask).raster.read(windowing.whole(mask.shape)))


def assert_stores(source, expected, **options):
    found = stored(source, **options)
    assert found.dtype.newbyteorder("=") == expected.dtype.newbyteorder("=")
    assert found.shape == expected.shape
    np.testing.assert_array_equal(found, expected)


def space_of(source, **options):
    with skerry.open(source, **options) as mask:
        return source_of(mask).placements.space
