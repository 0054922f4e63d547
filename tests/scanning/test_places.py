"""Places as arguments: points on a map, and many pixels at once."""

import numpy as np
import pytest
import xarray
from helpers import cases, chunked, scipy_label, tiny_strips
from hypothesis import given, settings

import skerry
from skerry._masks.mask import source_of


@pytest.fixture
def globe():
    coordinates = {"lat": [15.0, 5.0], "lon": [10.0, 20.0, 30.0, 40.0]}
    return xarray.DataArray([[1, 1, 0, 1], [0, 1, 0, 1]], coordinates, ("lat", "lon"))


def test_a_point_names_its_pixel(globe):
    assert skerry.joined(globe, "@10,15", " @ 21, 4 ")
    assert not skerry.joined(globe, "@10,15", "@40,5")
    assert skerry.joined(globe, "@−320,15", "right")
    kept = skerry.sieve(globe, touching=["@40,5"])
    assert np.array_equal(kept, [[0, 0, 0, 1], [0, 0, 0, 1]])
    assert np.array_equal(skerry.sieve(globe, touching="@40,5"), kept)


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ("@1", "a point as '@x,y'"),
        ("@a,b", "a point as"),
        ("@90,5", "outside"),
        ("@nan,5", "finite"),
    ],
)
def test_a_bad_point_is_refused(globe, place, cause):
    with pytest.raises(ValueError, match=cause):
        skerry.joined(globe, place, "top")


def test_a_point_needs_coordinates():
    with pytest.raises(ValueError, match="no coordinates"):
        skerry.joined([[1]], "@0,0", "top")


@settings(max_examples=40)
@given(cases())
def test_touching_an_array_of_pixels(case):
    labels, _ = scipy_label(*case.oracle)
    if len(seeds := np.argwhere(labels)[::-7]):
        with tiny_strips():
            kept = skerry.sieve(case.open(), touching=seeds, binary=True, **case.options)
        assert np.array_equal(kept != 0, np.isin(labels, labels[*seeds.T]))


def test_one_pixel_outside_is_named():
    with pytest.raises(ValueError, match=r"\(2, 0\) lies outside"):
        skerry.sieve([[1, 1]], touching=np.array([[0, 0], [2, 0]]))


def test_a_scan_stops_where_the_first_face_is_cut_off():
    image = np.ones((400, 20), bool)
    image[30] = False
    mask = chunked(image, (10, 20))
    with tiny_strips():
        assert not skerry.joined(mask, "bottom", "top", workers=1)
    assert len(source_of(mask).raster.decoded) < 10
