import numpy as np
import pytest
import rasterio.transform
from editing.files import UTM, gdal_write
from rasterio import Affine

import skerry
from skerry._geometry.coordinates import centre_of, describe, pixel_at
from skerry._geometry.placement import Placements, in_space, on_map

WORLD = on_map((1, 0, 0, 0, -1, 90), "EPSG:4326", True)
TRANSPOSED = on_map((0, 1, -180, 1, 0, -90), None, True)
GRADS = on_map((1, 0, -200, 0, -1, 100), "EPSG:4807", True)
METRES = on_map((1, 0, 0, 0, -1, 90), "EPSG:32633")


@pytest.mark.parametrize("turned", [0, 25])
def test_a_mask_converts_as_rasterio_does(tmp_path, turned):
    grid = UTM["transform"] @ Affine.rotation(turned)
    path = gdal_write(tmp_path / "a.tif", np.ones((9, 11), "u1"), crs=UTM["crs"], transform=grid)
    with skerry.open(path) as mask:
        for row, col in np.random.default_rng(0).random((20, 2)) * (9, 11):
            pixel = mask.pixel(*grid @ (col, row))
            assert pixel == (int(row), int(col))
            assert mask.xy(pixel) == pytest.approx(rasterio.transform.xy(grid, *pixel), abs=1e-6)
        for call, message in [
            (lambda: mask.pixel(15, 54), r"\(15, 54\) lies outside the mask.* in EPSG:326"),
            (lambda: mask.pixel(np.nan, 0), "finite"),
            (lambda: mask.pixel("1", 0), "numbers"),
            (lambda: mask.pixel(1, 2, 3), "is x and y"),
            (lambda: mask.xy((9, 0)), "outside"),
        ]:
            with pytest.raises(skerry.SkerryError, match=message):
                call()


def test_a_mask_with_no_coordinates_says_so():
    mask = skerry.open(np.ones((3, 3)))
    for call in lambda: mask.xy((0, 0)), lambda: mask.pixel(0, 0):
        with pytest.raises(skerry.SkerryError, match="not georeferenced"):
            call()


@pytest.mark.parametrize(
    ("georef", "shape", "point", "pixel"),
    [
        (WORLD, (180, 360), (-10.5, 4.5), (85, 349)),
        (WORLD, (180, 360), (730, -90), (179, 10)),
        (WORLD, (180, 20), (-350, 90), (0, 10)),
        (WORLD, (4, 180, 360), (-0.5, 0.5, 2), (2, 89, 359)),
        (TRANSPOSED, (360, 180), (350.5, 0.5), (170, 90)),
        (GRADS, (200, 400), (390.5, 0.5), (99, 190)),
    ],
)
def test_longitudes_go_round(georef, shape, point, pixel):
    assert pixel_at(point, shape, Placements(georef)) == pixel


def test_metres_do_not_go_round():
    with pytest.raises(skerry.SkerryError, match="outside"):
        pixel_at((-10, 4), (180, 360), Placements(METRES))


def test_spacing_counts_from_the_first_centre():
    spacing = in_space((2, 0.5), "um")
    assert centre_of((3, 4), Placements(space=spacing)) == (2, 6)
    assert pixel_at((2.2, 5.1), (9, 9), Placements(space=spacing)) == (3, 4)
    with pytest.raises(skerry.SkerryError, match="x, y and z"):
        pixel_at((0, 0), (9, 9, 9), Placements(space=in_space((1, 1, 1))))


@pytest.mark.parametrize(
    ("georef", "shape", "letter"),
    [
        (WORLD, (10, 360), "x"),
        (WORLD, (3, 10, 360), "x"),
        (WORLD, (360, 359), None),
        (TRANSPOSED, (360, 180), "y"),
        (GRADS, (10, 400), "x"),
        (GRADS, (10, 360), None),
        (METRES, (10, 360), None),
    ],
)
def test_which_axis_spans_the_globe(georef, shape, letter):
    assert georef.spans_globe(shape) == letter


@pytest.mark.parametrize(
    ("georef", "spacing", "place"),
    [
        (None, in_space((1, 1, 1), "mm"), ""),
        (WORLD, None, " (86.50000°N 9.50000°W)"),
        (GRADS, None, " (x 150.5, y 96.5 in EPSG:4807)"),
        (
            None,
            in_space((1, 2, 1), "mm", (1, 1, 1), None, "RAS"),
            " (x -351, y -7, z 3 in mm, RAS)",
        ),
        (None, in_space((1, 1, 1 / 3), None, (0, 1 / 7, -2 - 1e-14)), " (x 116.667, y 3.143, z 0)"),
    ],
)
def test_a_place_in_words(georef, spacing, place):
    assert describe((2, 3, 350), Placements(georef, spacing)) == "plane 2, row 3, col 350" + place
