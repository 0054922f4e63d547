"""The same array gives the same pixels, values and places, whatever it is stored in.

Only the public interface is used.
"""

import warnings

import numpy as np
import pyproj
import pytest
from formats.described import CRS, GRID, IS_MISSING, MAPS, MEANT, SCANS, SERIES, STEPS_MM
from helpers import scipy_components

import skerry

SUFFIXES = ["tif", "ome.tif", "zarr", "nc", "h5", "npy", "nii.gz", "nrrd", "mha", "mrc"]


@pytest.fixture(scope="module", params=SCANS)
def scan(request, tmp_path_factory):
    return SCANS[request.param](tmp_path_factory.mktemp("scan"))


@pytest.fixture(scope="module", params=MAPS)
def bands(request, tmp_path_factory):
    return MAPS[request.param](tmp_path_factory.mktemp("map"))


def assert_classes(mask, shown, classes):
    assert np.array_equal(mask.read(), shown)
    expected = scipy_components(shown, 2 * shown.ndim, values=classes)
    table = skerry.components(mask)
    assert table[["area", "value"]].tolist() == [(row[0], row[-1]) for row in expected]


def edited(source, out, **options):
    """Write a copy, and return all that was said of it."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        skerry.sieve(source, out, min_area=1, **options)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"index": 1}, (1,)),
        ({"index": 1, "volume": True}, (1,)),
        ({"index": (1, 2)}, (1, 2)),
        ({"page": 8}, (1, 2)),
        ({"band": 8}, (1, 2)),
    ],
)
def test_a_series_of_scans_is_picked_alike(scan, options, key):
    with skerry.open(scan, classes=True, **options) as mask:
        ndim = len(mask.shape)
        assert_classes(mask, SERIES[key] != 0, SERIES[key])
        assert mask.axes == tuple("zyx"[-ndim:])
        assert mask.spacing == pytest.approx(np.array(STEPS_MM[-ndim:]) / 1000)
        assert mask.crs is None
        assert mask.xy((2, 4, 6)[-ndim:])[:2] == pytest.approx((3, 3))
        assert mask.pixel(*mask.xy((2, 4, 6)[-ndim:])) == (2, 4, 6)[-ndim:]


@pytest.mark.parametrize("options", [{}, {"volume": True}, {"index": 2}, {"page": 11}])
def test_a_series_of_scans_is_refused_alike(scan, options):
    with pytest.raises(skerry.SkerryError, match="choose one with"):
        skerry.open(scan, **options)


@pytest.mark.parametrize(
    ("options", "key"), [({"band": 2}, 1), ({"index": 2}, 2), ({"volume": True}, ...)]
)
def test_the_bands_of_a_map_are_picked_alike(bands, options, key):
    shown = (MEANT != 0) & ~IS_MISSING
    with skerry.open(bands, classes=True, scaled=True, **options) as mask:
        assert_classes(mask, shown[key], MEANT[key])
        assert mask.xy((0, 4, 6)[-len(mask.shape) :]) == pytest.approx(GRID @ (6.5, 4.5))
        assert pyproj.CRS(mask.crs).equals(CRS, ignore_axis_order=True)
        assert mask.spacing == (None if key is ... else (20, 30))
    with skerry.open(bands, foreground="missing,2..3", scaled=True, **options) as mask:
        assert np.array_equal(mask.read(), (IS_MISSING | (MEANT == 2) | (MEANT == 3))[key])


@pytest.mark.parametrize("options", [{}, {"band": 4}])
def test_the_bands_of_a_map_are_refused_alike(bands, options):
    with pytest.raises(skerry.SkerryError, match=r"band \(--band\)"):
        skerry.open(bands, **options)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_scan_keeps_its_header_or_the_loss_is_named(scan, suffix, tmp_path):
    said = edited(scan, out := tmp_path / f"out.{suffix}", index=1)
    with skerry.open(out, classes=True, volume=True) as mask:
        assert_classes(mask, SERIES[1] != 0, SERIES[1])
        if "the spacing" in said:
            assert mask.spacing is None
        else:
            assert mask.spacing == pytest.approx(np.array(STEPS_MM) / 1000)
    assert ("the spacing" in said) == (suffix == "npy")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_map_keeps_its_header_or_the_loss_is_named(bands, suffix, tmp_path):
    out, holds_maps = tmp_path / f"out.{suffix}", suffix in ("tif", "ome.tif", "zarr", "nc", "h5")
    options = {"band": 2, "scaled": True, "foreground": ">0"}
    said = edited(bands, out, **options)
    with skerry.open(out, classes=True, scaled=True, foreground=">0") as mask:
        assert_classes(mask, (MEANT[1] != 0) & ~IS_MISSING[1], MEANT[1])
        assert ("the georeferencing" in said) == (mask.crs is None) == (not holds_maps)
        if holds_maps:
            assert mask.xy((4, 6)) == pytest.approx(GRID @ (6.5, 4.5))
            assert pyproj.CRS(mask.crs).equals(CRS, ignore_axis_order=True)
    if holds_maps:
        assert np.array_equal(skerry.open(out, foreground="missing", scaled=True), IS_MISSING[1])
    else:
        assert "nodata" in said
