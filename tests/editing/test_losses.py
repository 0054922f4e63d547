"""What a format cannot hold is said once, and the output still reads back as the edited mask."""

import warnings

import numpy as np
import pytest
from editing.files import UTM, gdal_write, read_independently
from helpers import mask_over
from PIL import Image

import skerry
from skerry._chunks.memory import ArrayRaster
from skerry._geometry.placement import Placements, in_space, on_map, on_paper
from skerry._model.header import Header
from skerry._model.metadata import Extra, Metadata
from skerry._model.raster import ARRAY
from skerry._model.values import Values
from skerry._output.losses import dropped

VALUES = np.uint8([[1, 1, 0, 1, 0], [1, 0, 0, 0, 0]])
SIEVED = np.uint8([[1, 1, 0, 0, 0], [1, 0, 0, 0, 0]])


def said(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    return [str(each.message) for each in caught if each.category is skerry.SkerryWarning]


def declaring(samples, **values):
    return mask_over(ArrayRaster(ARRAY, samples), Values(**values))


def test_each_loss_has_a_name():
    georef = on_map((1, 0, 0, 0, -1, 0), "EPSG:4326")
    spacing = in_space((1, 2), "mm", (3, 4, 5), ((1, 0, 0), (0, 1, 0)))
    meaning = Values(9, palette=np.uint8([[9, 0, 0, 0]]), missing=(8,), valid_range=(0, 5), scale=2)
    extras = Extra("a", "RPCs").of(1), Extra("a", "header", silent=True).of(1)
    metadata = Metadata(Placements(georef, spacing, on_paper(300, 300)), extras)
    full = Header.plain((2, 2), "u1", values=meaning._replace(units="K"), metadata=metadata)
    assert dropped(full, full) == []
    assert ", ".join(dropped(full, Header(full.axes, full.dtype))) == (
        "the georeferencing, the spacing, the origin, the orientation, the DPI, the RPCs, "
        "the units (K), the scale and offset, nodata (9), the missing value (8), the valid range, "
        "the palette"
    )
    places = metadata.placements._replace(
        map=georef._replace(system=None), space=spacing._replace(unit=None)
    )
    less = Metadata(places, extras)
    lost = dropped(full, full._replace(metadata=less))
    assert lost == ["the coordinate system", "the unit of the spacing"]


def test_one_warning_tells_all_and_new_values_lose_only_their_place(tmp_path):
    source = gdal_write(tmp_path / "a.tif", VALUES, nodata=0, **UTM)
    (message,) = said(skerry.sieve, source, tmp_path / "b.npy", min_area=2)
    assert "dropped the georeferencing and nodata (0), which Skerry cannot write to .npy" in message
    for message in (
        *said(skerry.label, source, tmp_path / "c.npy"),
        *said(skerry.sieve, source, tmp_path / "d.npy", min_area=2, binary=True),
    ):
        assert "dropped the georeferencing, which" in message
    assert len(said(skerry.label, source, tmp_path / "e.npy")) == 1
    for out in None, np.zeros_like(VALUES), tmp_path / "f.tif":
        assert said(skerry.sieve, source, out, min_area=2) == []


@pytest.mark.parametrize("suffix", [".tif", ".zarr", ".npy", ".png"])
@pytest.mark.parametrize("dtype", ["u1", "i4", "f4"])
@pytest.mark.parametrize("meaning", [{"missing": (200,)}, {"valid_range": (0, 100)}])
@pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
def test_missing_pixels_never_become_foreground(tmp_path, suffix, dtype, meaning):
    values = VALUES.astype(dtype)
    values[1, 2:] = 200
    for out in None, tmp_path / f"out{suffix}":
        with skerry.open(skerry.sieve(declaring(values, **meaning), out, min_area=2)) as written:
            assert np.array_equal(written, SIEVED)


def test_missing_pixels_that_change_are_told_of(tmp_path):
    mask, out = declaring(np.int16([[1, 1, -9, 0]]), valid_range=(0, 5)), tmp_path / "a.npy"
    (message,) = said(skerry.sieve, mask, out, min_area=2)
    assert message.endswith("missing pixels that would be foreground are now 0")
    assert np.load(out).tolist() == [[1, 1, 0, 0]]


@pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
def test_nodata_that_is_ignored_stays_visible(tmp_path):
    source = gdal_write(tmp_path / "a.tif", VALUES * 255, nodata=255)
    with skerry.open(skerry.sieve(source, tmp_path / "b.png", min_area=2, nodata="none")) as out:
        assert np.array_equal(out, SIEVED)


def test_classes_are_not_inverted_to_keep_their_look(tmp_path):
    Image.fromarray(VALUES == 0).save(source := tmp_path / "a.pbm")
    options = {"min_area": 1, "foreground": "black"}
    assert read_independently(skerry.sieve(source, tmp_path / "b.png", **options))[0, 0] == 0
    with pytest.raises(ValueError, match="swapped"):
        skerry.sieve(source, tmp_path / "c.png", classes=True, **options)


@pytest.mark.parametrize(("opacities", "warns"), [([255, 255, 0], False), ([255, 99, 0], True)])
def test_a_transparent_entry_of_a_palette_is_kept_as_nodata(tmp_path, opacities, warns):
    picture = Image.fromarray(VALUES)
    picture.putpalette([0, 0, 0, 255, 0, 0, 0, 0, 255])
    picture.save(tmp_path / "a.png", transparency=bytes(opacities))
    messages = said(skerry.sieve, tmp_path / "a.png", tmp_path / "b.tif", min_area=2)
    assert any("opacity of the palette" in message for message in messages) == warns
