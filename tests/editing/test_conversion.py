"""An edited file keeps the values, the appearance and the place of its source."""

import numpy as np
import pytest
import rasterio.shutil
import tifffile
from editing.files import (
    SUFFIXES,
    UTM,
    gdal_open,
    gdal_write,
    look,
    read_independently,
    scipy_sieve,
    tiny_tiles,
)
from helpers import chunked, chunkings, draw, images
from hypothesis import given, settings
from PIL import Image

import skerry

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")

MASK = draw("""
    ###.##......
    ###.##....#.
    ###.........
""")
EDITS = {
    "sieve": lambda *arguments, **options: skerry.sieve(*arguments, min_area=2, **options),
    "repair": lambda *arguments, **options: skerry.repair(*arguments, **options).image,
}


@pytest.fixture(params=EDITS)
def edit(request):
    return EDITS[request.param]


def read(path, **options):
    with skerry.open(path, **options) as mask:
        return mask.read()


def edited(edit, source, out, **options):
    """Edit a file that holds `MASK`, and check that the output reads back as the edited mask."""
    with skerry.open(source, **options) as mask:
        assert np.array_equal(mask, MASK)
        edit(mask, out)
    assert np.array_equal(read(out, **options), edit(MASK))
    return out


@settings(max_examples=60)
@given(images(40, 90), chunkings)
def test_only_removed_pixels_change_and_they_become_background(image, chunks):
    rng = np.random.default_rng(0)
    values = np.where(image, 100, 0) + rng.integers(1, 100, image.shape)
    with tiny_tiles():
        result = skerry.sieve(skerry.open(values, foreground=">100"), min_area=9)
        plain = skerry.sieve(chunked(values * image, chunks), min_area=9)
    removed = image & ~scipy_sieve(image, 9)
    assert np.array_equal(plain, values * (image & ~removed))
    assert np.array_equal(result[~removed], values[~removed])
    assert (result[removed] <= 100).all()


def test_valid_background_is_copied_before_nodata():
    values = np.array([[np.nan, 5, 0, 5, 5, np.nan, 5, np.nan]])
    expected = [[np.nan, 0, 0, 5, 5, np.nan, np.nan, np.nan]]
    assert np.array_equal(skerry.sieve(values, min_area=2), expected, equal_nan=True)


@pytest.mark.parametrize("suffix", [".tif", ".zarr", ".npy"])
@pytest.mark.parametrize("dtype", ["i1", "u2", ">i4", "u8", "f2", "f4", "f8"])
def test_the_type_and_a_rule_of_comparison_survive(tmp_path, edit, suffix, dtype):
    np.save(source := tmp_path / "in.npy", np.where(MASK, 3, 90).astype(dtype))
    out = read_independently(edited(edit, source, tmp_path / f"out{suffix}", foreground="<50"))
    assert out.dtype == np.dtype(dtype).newbyteorder("=")
    assert np.array_equal(out, np.where(edit(MASK), 3, 90))


def test_a_geotiff_keeps_its_place_and_nodata(tmp_path, edit):
    values = np.where(MASK, 7, 0).astype("i2")
    values[:, 3] = values[:, -1] = -99
    source = gdal_write(tmp_path / "in.tif", values, nodata=-99, **UTM)
    with gdal_open(edited(edit, source, tmp_path / "out.tif")) as out:
        assert (out.crs, out.transform, out.nodata) == (UTM["crs"], UTM["transform"], -99)
        same = edit(MASK) == MASK
        assert np.array_equal(out.read(1), np.where(same, values, 7 * edit(MASK)))
    with gdal_open(edit(source, tmp_path / "plain.tif", binary=True)) as out:
        assert (out.crs, out.transform, out.nodata) == (UTM["crs"], UTM["transform"], None)
        assert np.array_equal(out.read(1), edit(MASK))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "+proj=laea +lat_0=10 +lon_0=20"])
@pytest.mark.parametrize("skew", [0, 0.25])
def test_another_format_of_gdal_keeps_its_place(tmp_path, edit, crs, skew):
    place = {
        "crs": rasterio.CRS.from_string(crs),
        "transform": rasterio.Affine(1, skew, 5, skew, -1, 9),
    }
    gdal_write(tiff := tmp_path / "in.tif", MASK.astype("u1"), **place)
    rasterio.shutil.copy(tiff, source := tmp_path / "in.vrt", driver="VRT")
    with gdal_open(edited(edit, source, tmp_path / "out.tif")) as out:
        assert (out.crs, out.transform) == (place["crs"], place["transform"])


@pytest.mark.parametrize("kind", ["nodata", "internal mask", "nan", "masked array"])
def test_pixels_added_on_nodata_are_counted(tmp_path, kind):
    image, hidden = draw("###....###"), draw("....##....")
    values = image.astype("f4")
    source = {
        "nodata": lambda path: gdal_write(path, values + 9 * hidden.astype("f4"), nodata=9),
        "internal mask": lambda path: gdal_write(path, values, valid=~hidden),
        "nan": lambda path: np.where(hidden, np.nan, values),
        "masked array": lambda path: np.ma.MaskedArray(values, hidden),
    }[kind](tmp_path / "in.tif")
    for out, binary in (None, False), (tmp_path / "a.tif", False), (tmp_path / "b.png", True):
        result = skerry.repair(source, out, allow="add", binary=binary)
        assert (result.added, result.added_nodata) == (4, 2)
        assert read(result.image).all()


def test_an_all_nodata_input_comes_back_unchanged(tmp_path, edit):
    values = np.full((20, 30), 255, "u1")
    source = gdal_write(tmp_path / "in.tif", values, nodata=255, **UTM)
    with gdal_open(edit(source, tmp_path / "out.tif")) as out:
        assert out.nodata == 255
        assert np.array_equal(out.read(1), values)
    in_memory = edit(source)
    assert in_memory.mask.all()
    assert np.array_equal(in_memory.data, values)


def test_an_internal_mask_survives(tmp_path, edit):
    valid = np.ones_like(MASK)
    valid[:, -1] = False
    source = gdal_write(tmp_path / "in.tif", (MASK | ~valid).astype("u1"), valid=valid)
    with gdal_open(edited(edit, source, tmp_path / "out.tif")) as out:
        assert np.array_equal(out.read_masks(1) > 0, valid)
    with pytest.raises(ValueError, match=r"masked pixels.*--binary"):
        edit(source, tmp_path / "out.npy")


INK = {
    "bits.pbm": lambda path: Image.fromarray(~MASK).save(path),
    "bits.png": lambda path: Image.fromarray(~MASK).save(path),
    "grey.png": lambda path: Image.fromarray(~MASK).convert("L").save(path),
    "rgb.png": lambda path: Image.fromarray(~MASK).convert("RGB").save(path),
    "palette.png": lambda path: Image.fromarray(~MASK).convert("L").quantize(2).save(path),
    "fax.tif": lambda path: tifffile.imwrite(path, MASK, photometric="miniswhite"),
    "white.tif": lambda path: tifffile.imwrite(path, MASK * np.uint8(255), photometric=0),
}


@pytest.mark.parametrize("name", INK)
@pytest.mark.parametrize("suffix", [".tif", ".png"])
def test_black_stays_black(tmp_path, edit, name, suffix):
    INK[name](source := tmp_path / name)
    out = edited(edit, source, tmp_path / f"out{suffix}", foreground="black")
    assert np.array_equal(look(out)[..., 0], np.where(edit(MASK), 0, 255))


@pytest.mark.parametrize("name", ["bits.pbm", "bits.png", "fax.tif"])
def test_black_stays_black_in_a_pbm(tmp_path, edit, name):
    INK[name](source := tmp_path / name)
    out = edited(edit, source, tmp_path / "out.pbm", foreground="black")
    assert np.array_equal(look(out)[..., 0] == 0, edit(MASK))


@pytest.mark.parametrize("suffix", [".tif", ".png"])
@pytest.mark.parametrize("mode", ["P", "RGB", "RGBA"])
def test_colours_stay(tmp_path, edit, suffix, mode):
    picture = Image.fromarray(MASK.astype("u1"), "P")
    picture.putpalette([0, 0, 0, 200, 30, 60])
    picture.convert(mode).save(source := tmp_path / "in.png")
    out = edited(edit, source, tmp_path / f"out{suffix}")
    assert np.array_equal(look(out)[..., :3], edit(MASK)[..., None] * [200, 30, 60])


@pytest.mark.parametrize(
    ("write", "suffix", "reason"),
    [
        (lambda path: tifffile.imwrite(path, MASK * 0.5), ".png", "the value 0.5"),
        (lambda path: tifffile.imwrite(path, MASK * np.int32(-1)), ".png", "the value -1"),
        (lambda path: tifffile.imwrite(path, MASK * np.uint8(7)), ".pbm", "the value 7|swapped"),
        (
            lambda path: gdal_write(path, np.where(MASK, 1, 9).astype("u1"), nodata=9),
            ".npy",
            "nodata",
        ),
        (INK["fax.tif"], ".png", "black and white swapped"),
        (INK["rgb.png"], ".zarr", "the colours"),
    ],
)
def test_a_format_that_cannot_hold_the_values_is_refused(tmp_path, edit, write, suffix, reason):
    write(source := tmp_path / "in.tif")
    with pytest.raises(ValueError, match=f"({reason}).*--binary"):
        edit(source, tmp_path / f"out{suffix}")
    assert list(tmp_path.iterdir()) == [source]
    out = edit(source, tmp_path / f"out{suffix}", binary=True)
    assert np.array_equal(read_independently(out), edit(read(source)))


def test_a_value_that_does_not_fit_is_refused_even_in_the_last_tile(tmp_path):
    values = np.ones((700, 300), np.int32)
    values[-1, -1] = 70_000
    with tiny_tiles(), pytest.raises(ValueError, match=r"the value 70000.*--binary"):
        skerry.sieve(values, tmp_path / "out.png", min_area=2)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_binary_writes_the_foreground_as_1(tmp_path, edit, suffix):
    with skerry.open(np.where(MASK, 0, 2.5), foreground="zero") as mask:
        out = edit(mask, tmp_path / f"out{suffix}", binary=True)
    assert np.array_equal(read_independently(out), edit(MASK))
