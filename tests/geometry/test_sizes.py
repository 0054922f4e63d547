import math
import sys

import numpy as np
import pyproj
import pytest

from skerry import SkerryError
from skerry._geometry import crs
from skerry._geometry.placement import Placements, in_space, on_map, on_paper
from skerry._geometry.sizes import parse_size, pixel_size

GRID = (30.0, 0.0, 5e5, 0.0, -20.0, 5e6)


@pytest.fixture(params=["pyproj", "rasterio"])
def either_library(request, monkeypatch):
    if request.param == "rasterio":
        monkeypatch.setitem(sys.modules, "pyproj", None)
    crs.system_of.cache_clear()


@pytest.mark.parametrize(
    ("text", "ndim", "amount"),
    [
        ("5ha", 2, 5e4),
        ("5 Hectares", 2, 5e4),
        ("2.5 km²", 2, 2.5e6),
        ("100um2", 2, 1e-10),
        ("100 µm^2", 2, 1e-10),
        (".5 square metres", 2, 0.5),
        ("1e3 sq ft", 2, 92.90304),
        ("640 acres", 2, 1609.344**2),
        ("40mm3", 3, 4e-8),
        ("1mL", 3, 1e-6),
        ("2 cc", 3, 2e-6),
        ("3 µl", 3, 3e-9),
        ("8 Å³", 3, 8e-30),
        ("2 cubic microns", 3, 2e-18),
    ],
)
def test_units(text, ndim, amount):
    assert parse_size("min_area", text, ndim) == (pytest.approx(amount, rel=1e-12, abs=0), True)


@pytest.mark.parametrize("value", [1000, np.int16(1000), "1000", " 1_000 px", "1e3", "1000 voxels"])
def test_pixels(value):
    size = parse_size("min_area", value, 2)
    assert size == (1000, False)
    assert type(size.amount) is int


@pytest.mark.parametrize(
    ("value", "ndim", "message"),
    [
        ("40mm3", 2, "a volume, but this is an image"),
        ("5ha", 3, "an area, but this is a volume"),
        ("5mm", 2, "is a length"),
        ("5 parsecs2", 2, "no unit that Skerry knows"),
        ("1,5ha", 2, "comma"),
        ("2.5", 2, "whole number"),
        (2.5, 2, "whole number"),
        ("-5ha", 2, "whole number"),
        ("", 2, "whole number"),
        ("0", 2, "at least 1"),
        ("0ha", 2, "above 0"),
        ("1e999ha", 2, "finite"),
    ],
)
def test_bad_sizes(value, ndim, message):
    with pytest.raises(SkerryError, match=f"min_area.*{message}"):
        parse_size("min_area", value, ndim)


@pytest.mark.parametrize(
    ("system", "degrees"),
    [("EPSG:4326", 1), ("EPSG:4267", 1), ("EPSG:4807", 0.9), ("+proj=longlat +R=3396190", 1)],
)
def test_geographic_cells_have_their_area_on_the_ellipsoid(either_library, system, degrees):
    sizes = pixel_size((40, 3), Placements(on_map((0.5, 0, 10, 0, -4, 88), system, True)))
    assert (sizes.axis, len(sizes.values)) == (0, 40)
    along = np.linspace(0, 0.5, 200)
    for row in 0, 9, 22, 39:
        latitudes = np.repeat([84 - 4 * row, 88 - 4 * row], 200) * degrees
        outline = np.r_[along, along[::-1]] * degrees, latitudes
        expected = pyproj.CRS(system).get_geod().polygon_area_perimeter(*outline)[0]
        assert sizes.values[row] == pytest.approx(expected, rel=1e-7)


def test_a_transposed_grid_with_centres_at_the_poles_covers_the_earth_once():
    sizes = pixel_size((360, 181), Placements(on_map((0, 1, 0, 1, 0, -90.5), None, True)))
    assert sizes.axis == 1
    assert 360 * sizes.values.sum() == pytest.approx(5.10065621724e14, rel=1e-11)


def test_tiny_cells_keep_their_precision():
    sizes = pixel_size((50, 1), Placements(on_map((1e-7, 0, 0, 0, -1e-7, 89), "EPSG:4326", True)))
    assert np.ptp(sizes.values) / sizes.values[0] < 6e-6


@pytest.mark.parametrize(
    ("system", "metres"),
    [
        ("EPSG:32633", 1),
        ("EPSG:3035", 1),
        ("EPSG:2263", 1200 / 3937),
        ("EPSG:2222+5703", 0.3048),
        ("+proj=utm +zone=3 +ellps=intl +towgs84=1,2,3 +units=km", 1000),
        ('LOCAL_CS["site",UNIT["foot",0.3048]]', 0.3048),
    ],
)
def test_projected_cells_are_in_the_unit_of_their_system(either_library, system, metres):
    expected = pytest.approx(600 * metres**2, rel=1e-12)
    assert pixel_size((4, 4), Placements(on_map(GRID, system))) == (expected, None)


def test_spacing_and_dpi():
    assert pixel_size(
        (2, 2), Placements(space=in_space((2, 3), "um"))
    ).values * 1e12 == pytest.approx(6)
    sheared = (0, math.sin(0.5), math.cos(0.5)), (0, 1, 0), (-1, 0, 0)
    size = pixel_size((2, 2, 2), Placements(space=in_space((2, 3, 4), "mm", None, sheared)))
    assert size.values * 1e9 == pytest.approx(24 * math.cos(0.5))
    assert pixel_size((2, 2), Placements(paper=on_paper(254, 508))).values * 1e6 == pytest.approx(
        0.005
    )


@pytest.mark.parametrize(
    ("shape", "parts", "message"),
    [
        ((2, 2), (None, None), "has no scale"),
        ((2, 2), (None, None, on_paper(72.009, 72.009)), "72 DPI"),
        ((2, 2), (None, in_space((1, 2))), "no known unit"),
        ((2, 2), (on_map(GRID), None, on_paper(300, 300)), "names no coordinate system"),
        ((2, 2), (on_map(GRID, "EPSG:1"), None), "not understood"),
        ((2, 2), (on_map((1, 1, 0, 1, -1, 0), None, True), None), "rotated"),
        ((2, 2, 2), (on_map(GRID, "EPSG:32633"), None), "how far apart its planes"),
    ],
)
def test_a_mask_with_no_scale_says_why(shape, parts, message):
    with pytest.raises(SkerryError, match=message):
        pixel_size(shape, Placements(*parts))
