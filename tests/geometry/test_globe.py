import sys
from unittest import mock

import numpy as np
import pyproj
import pytest
import rasterio.warp
import shapely
from rasterio.transform import Affine
from shapely.geometry import shape

from skerry import SkerryError
from skerry._geometry.globe import Globe
from skerry._geometry.placement import on_map

HEIGHT, WIDTH = 60, 80
MERCATOR = 20037508.342789244
ROTATED_POLE = "+proj=ob_tran +o_proj=longlat +o_lat_p=39 +lon_0=18 +datum=WGS84"
MAPS = {
    "north pole": ("EPSG:6931", (-3e6, -3e6, 3e6, 3e6)),
    "south pole": ("EPSG:3031", (-3e6, -2e6, 3e6, 4e6)),
    "metres round the pole": ("EPSG:3413", (-40, -30, 40, 30)),
    "across 180": ("EPSG:3857", (18e6, 0, 22e6, 2e6)),
    "Mercator's world": ("EPSG:3857", (-MERCATOR, -MERCATOR, MERCATOR, MERCATOR)),
    "more than a turn": ("EPSG:3857", (-25e6, -5e6, 25e6, 5e6)),
    "UTM on 180": ("EPSG:32660", (4e5, -2e6, 12e5, 2e6)),
    "UTM in metres": ("EPSG:32633", (5e5, 5e6, 5e5 + 8, 5e6 + 6)),
    "Alaska": ("EPSG:3338", (-2.5e6, 0, 2e6, 2.5e6)),
    "Europe": ("EPSG:3035", (1e6, 1e6, 8e6, 8e6)),
    "both poles": ("+proj=laea +lat_0=0 +lon_0=30", (-5e6, -1e7, 5e6, 1e7)),
    "plate carree": ("EPSG:4087", (-MERCATOR, -MERCATOR / 2, MERCATOR, MERCATOR / 2)),
    "rotated pole": (ROTATED_POLE, (-40, -30, 40, 60)),
    "NAD83 past the pole": ("EPSG:4269", (100, 30.5, 260, 90.5)),
    "grads from Paris": ("EPSG:4807", (-200, -100, 200, 100)),
    "WGS 84 from 0": ("EPSG:4326", (-2.25, -91.5, 357.75, 91.5)),
}
TORN = {
    "Mollweide": ("ESRI:54009", (-18.1e6, -9.1e6, 18.1e6, 9.1e6)),
    "Robinson on the Pacific": ("+proj=robin +lon_0=150", (-17e6, -8.6e6, 17e6, 8.6e6)),
    "sinusoidal": ("+proj=sinu +R=6378137", (-MERCATOR, -MERCATOR / 2, MERCATOR, MERCATOR / 2)),
    "Goode": ("+proj=igh", (-2e7, -8.6e6, 2e7, 8.6e6)),
    "geostationary": ("+proj=geos +h=35786023 +lon_0=140", (-5.5e6, -5.5e6, 5.5e6, 5.5e6)),
    "orthographic": ("+proj=ortho +lat_0=60 +lon_0=-170", (-7e6, -7e6, 7e6, 7e6)),
    "round a cone's apex": ("+proj=lcc +lat_1=30 +lat_2=60 +lat_0=90", (-4e6, -4e6, 4e6, 4e6)),
}


def georef_of(system, bounds, turned=0):
    west, south, east, north = bounds
    grid = Affine((east - west) / WIDTH, 0, west, 0, (south - north) / HEIGHT, north)
    grid = grid @ Affine.rotation(turned, (WIDTH / 2, HEIGHT / 2))
    return on_map(grid[:6], system, pyproj.CRS(system).is_geographic)


def some_windows(count, seed=0):
    """Many have a side or a corner on the middle lines, where the poles and 180° are."""
    rng = np.random.default_rng(seed)
    found = [(0, 0, HEIGHT, WIDTH), (0, 0, 1, WIDTH), (30, 40, 31, 41), (9, 0, 50, 40)]
    while len(found) < count:
        (top, bottom), (left, right) = (
            sorted(rng.choice([0, side // 2, side, *rng.integers(side, size=3)], 2))
            for side in (HEIGHT, WIDTH)
        )
        if top < bottom and left < right:
            found.append((top, left, bottom, right))
    return np.array(found)


def centres(georef):
    """Of every pixel, and NaN for those that are off the globe."""
    x, y = georef.locate(*np.mgrid[:HEIGHT, :WIDTH] + 0.5)
    east, north = pyproj.Transformer.from_crs(georef.system, 4326, always_xy=True).transform(x, y)
    off = ~(np.abs(north) <= 90)
    return (np.where(off, np.nan, east) + 180) % 360 - 180, np.where(off, np.nan, north)


def covered(georef, windows):
    """For each window: the pixels that its polygon holds, and its own that are on the globe."""
    east, north = centres(georef)
    for window, geometry in zip(windows, Globe(georef).boxes(windows), strict=True):
        own = np.zeros((HEIGHT, WIDTH), bool)
        own[window[0] : window[2], window[1] : window[3]] = True
        polygon = shape(geometry) if geometry else shapely.MultiPolygon()
        assert polygon.is_valid, (window, shapely.is_valid_reason(polygon))
        assert all(part.exterior.is_ccw for part in shapely.get_parts(polygon))
        assert polygon.is_empty or shapely.box(-180, -90, 180, 90).covers(polygon)
        held, own = shapely.intersects_xy(polygon, east, north), own & np.isfinite(east)
        assert held[own].all(), window
        yield held, own


@pytest.mark.parametrize("turned", [0, 30])
@pytest.mark.parametrize("name", [*MAPS, *TORN])
def test_boxes_are_valid_and_hold_their_own_pixels(name, turned):
    pairs = list(covered(georef_of(*(MAPS | TORN)[name], turned), some_windows(12)))
    held, own = np.sum(pairs, axis=(0, 2, 3))
    assert own <= held < (1.5 if name in MAPS else 2.5) * own


@pytest.mark.parametrize("name", list(MAPS)[:5] + list(MAPS)[6:9])
def test_boxes_hold_no_other_pixel_where_meridians_are_straight(name):
    for held, own in covered(georef_of(*MAPS[name]), some_windows(12, seed=1)):
        assert (held == own).all()


@pytest.mark.parametrize("name", ["north pole", "Mollweide", "grads from Paris"])
@pytest.mark.parametrize("absent", ["pyproj", "rasterio"])
def test_either_library_will_do(name, absent, monkeypatch):
    georef, windows = georef_of(*(MAPS | TORN)[name]), some_windows(6)
    expected = Globe(georef).boxes(windows)
    monkeypatch.setitem(sys.modules, absent, None)
    for found, box in zip(Globe(georef).boxes(windows), expected, strict=True):
        assert found == box or shape(found).hausdorff_distance(shape(box)) < 1e-6


def test_only_wgs_84_needs_no_library(monkeypatch):
    plain, other = georef_of("EPSG:4326", (0, 0, 8, 6)), georef_of("EPSG:4267", (0, 0, 8, 6))
    for library in "pyproj", "rasterio":
        monkeypatch.setitem(sys.modules, library, None)
    (box,) = Globe(plain).boxes(np.array([[0, 0, 10, 10]]))
    assert shape(box).equals(shapely.box(0, 5, 1, 6))
    with pytest.raises(SkerryError, match="'geo' extra"):
        Globe(other)


def test_boxes_are_transformed_together():
    globe, corners = Globe(georef_of(*MAPS["UTM in metres"])), np.argwhere(np.ones((50, 50)))
    with mock.patch.object(rasterio.warp, "transform", wraps=rasterio.warp.transform) as calls:
        assert all(globe.boxes(np.hstack((corners, corners + 1))))
    assert calls.call_count <= 4


@pytest.mark.parametrize("absent", ["pyproj", "rasterio"])
@pytest.mark.parametrize("system", ["IAU_2015:49910", 'LOCAL_CS["site",UNIT["metre",1]]', "EPSG:1"])
def test_a_system_that_is_not_the_earths_is_refused(system, absent, monkeypatch, capfd):
    monkeypatch.setitem(sys.modules, absent, None)
    with pytest.raises(SkerryError, match="no coordinate system of the Earth"):
        Globe(on_map((1, 0, 0, 0, -1, 0), system))
    assert not capfd.readouterr().err
