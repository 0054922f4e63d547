"""Which axes of an array make the image or the volume."""

import numpy as np
import pytest

import skerry
from skerry._masks.mask import source_of
from skerry._model.axes import axes_of
from skerry._model.header import Header
from skerry._model.request import Request
from skerry._model.views import pick_view

ALL = slice(None)
VOLUME = {"volume": True}


def key(shape, names, options):
    return pick_view(
        "it", Header(axes_of(shape, names.split()), np.dtype("u1")), Request(**options)
    ).key()


@pytest.mark.parametrize(
    ("shape", "names", "options", "expected"),
    [
        ((5, 2, 5), "", {}, (ALL, ALL, ALL)),
        ((1, 5, 6, 7), "", {}, (0, ALL, ALL, ALL)),
        ((5, 6, 7), "dim_0 dim_1 dim_2", {}, (ALL, ALL, ALL)),
        ((5, 6, 7), "", {"index": (2,)}, (2, ALL, ALL)),
        ((7, 6, 5), "", {"band": 2}, (ALL, ALL, 1)),
        ((5, 1, 7), "", {}, (ALL, 0, ALL)),
        ((5, 1, 7), "", VOLUME, (ALL, ALL, ALL)),
        ((6, 7, 3), "", VOLUME, (ALL, ALL, ALL)),
        ((5, 6, 7, 3), "", {"volume": True, "band": 3}, (ALL, ALL, ALL, 2)),
        ((3, 5, 6, 7), "", {"volume": True, "index": (1,)}, (1, ALL, ALL, ALL)),
        ((2, 3, 3), "Z Y X", {}, (ALL, ALL, ALL)),
        ((2, 3, 3), "x y z", {}, (ALL, ALL, ALL)),
        ((2, 3, 3), "x y z", {"index": (1,)}, (ALL, ALL, 1)),
        ((1, 3, 3), "z y x", {}, (0, ALL, ALL)),
        ((3, 1, 3), "z y x", {}, (ALL, 0, ALL)),
        ((1, 3, 3), "z y x", VOLUME, (ALL, ALL, ALL)),
        ((1, 2, 5, 6, 7), "t c z y x", {"band": 2}, (0, 1, ALL, ALL, ALL)),
        ((4, 1, 5, 6, 7), "t c z y x", {"index": (3,)}, (3, 0, ALL, ALL, ALL)),
        ((4, 1, 5, 6, 7), "t c z y x", {"index": (3, 0)}, (3, 0, ALL, ALL, ALL)),
        ((4, 1, 5, 6, 7), "t c z y x", {"index": (3, 2)}, (3, 0, 2, ALL, ALL)),
        ((4, 1, 5, 6, 7), "t c z y x", {"index": (3, 0, 0)}, (3, 0, 0, ALL, ALL)),
        ((1, 5, 6, 7), "t z y x", {"index": (0,)}, (0, ALL, ALL, ALL)),
        ((1, 2, 1, 6, 7), "t c z y x", {"index": (1,), **VOLUME}, (0, 1, ALL, ALL, ALL)),
        ((1, 2, 1, 6, 7), "t c z y x", {"index": (0,), **VOLUME}, (0, 0, ALL, ALL, ALL)),
        ((1, 5, 6, 7), "t z y x", {"index": (3,)}, (0, 3, ALL, ALL)),
        ((4, 5, 6, 7), "t z y x", {"page": 7}, (1, 1, ALL, ALL)),
        ((4, 5, 6, 7), "time level lat lon", {"band": 7}, (1, 1, ALL, ALL)),
        ((5, 6, 7), "z y x", {"band": 1}, (ALL, ALL, ALL)),
        ((5, 6, 7), "z y x", {"band": 2}, (1, ALL, ALL)),
        ((4, 1, 5, 6, 7), "t c z y x", {"index": (3, 0), **VOLUME}, (3, 0, ALL, ALL, ALL)),
        ((4, 2, 1, 6, 7), "t c z y x", {"band": 2, **VOLUME}, (ALL, 1, 0, ALL, ALL)),
        ((4, 1, 1, 6, 7), "t c z y x", {"index": (3,), **VOLUME}, (3, 0, ALL, ALL, ALL)),
        ((9, 6, 7), "time lat lon", VOLUME, (ALL, ALL, ALL)),
        ((5, 6, 7, 3), "a b d band", {"band": 1, **VOLUME}, (ALL, ALL, ALL, 0)),
    ],
)
def test_the_axes_picked(shape, names, options, expected):
    assert key(shape, names, options) == expected


@pytest.mark.parametrize(
    ("shape", "names", "options", "message"),
    [
        ((6, 7, 4), "", {}, "--index.*--band.*--volume"),
        ((4, 6, 7), "", {}, "--index.*--band.*--volume"),
        ((5, 6, 7), "", {"index": (5,)}, "from 0 to 4"),
        ((9, 6, 7), "time lat lon", {}, "time from 0 to 8.*--volume"),
        ((9, 6, 7), "band y x", {}, "--band.*--volume"),
        ((5, 5, 6, 7), "", {"index": (1,)}, "--volume"),
        ((4, 5, 6, 7), "t z y x", {}, "--index.*--volume"),
        ((4, 5, 6, 7), "t z y x", VOLUME, "not one volume.*t from 0 to 3$"),
        ((5, 6, 7), "z y x", {"index": (1,), **VOLUME}, "no such axis"),
        ((14, 6, 8, 10), "", {"band": 2, **VOLUME}, "either end may be its bands"),
        ((4, 6, 7), "time y x", {"band": 5}, "has 4 bands"),
        ((4, 6, 7), "time y x", {"page": 5}, "has 4 pages"),
    ],
)
def test_what_is_ambiguous_is_refused(shape, names, options, message):
    with pytest.raises(skerry.SkerryError, match=message):
        key(shape, names, options)


@pytest.mark.parametrize("order", "CF")
def test_a_volume_in_memory_or_in_npy(order, tmp_path):
    values = np.random.default_rng(0).integers(9, size=(5, 6, 7)).copy(order)
    np.save(tmp_path / "a.npy", values)
    for source in values, tmp_path / "a.npy":
        raster = source_of(skerry.open(source)).raster
        assert np.array_equal(raster.read((1, 2, 3, 4, 6, 5)), values[1:4, 2:6, 3:5])
        assert np.array_equal(raster.take(*np.nonzero(values)), values[values != 0])
