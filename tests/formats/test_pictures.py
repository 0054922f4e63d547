"""Palettes, frames, what Pillow decodes, and PNM."""

import io

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from formats.checks import assert_reads, assert_refused, read
from formats.samples import gdal_file, gdal_write, picture
from PIL import Image, ImageFile

import skerry
from skerry._masks.mask import source_of

IMAGE = picture((70, 90))
BYTES = IMAGE.astype("u1")


def indexed(indices, palette):
    image = Image.fromarray(indices)
    image.putpalette(palette)
    return image


@pytest.mark.parametrize("suffix", ["png", "gif", "bmp"])
def test_a_palette_gives_indices_unless_only_greys_are_used(tmp_path, suffix):
    path = tmp_path / f"mask.{suffix}"
    indexed(BYTES, [255, 255, 255, 0, 0, 90]).save(path)
    assert_reads(path, IMAGE)
    assert_reads(path, IMAGE, foreground="black")
    indexed(BYTES, [200, 200, 200, 0, 0, 0, 255, 0, 0]).save(path)
    assert_reads(path, ~IMAGE)
    assert_reads(path, ~IMAGE, foreground=">=200")


@pytest.mark.parametrize("suffix", ["png", "gif", "bmp"])
def test_listed_values_and_classes_go_by_index_where_the_palette_has_colours(tmp_path, suffix):
    path, palette = tmp_path / f"mask.{suffix}", [90, 90, 90, 200, 0, 0, 0, 0, 0]
    indexed(BYTES * 2, palette).save(path, optimize=False)
    for options in {"foreground": 2}, {"foreground": "==2"}, {"classes": True}:
        assert_reads(path, IMAGE, **options)
    assert_reads(path, ~IMAGE)
    with Image.open(skerry.sieve(path, tmp_path / "out.png", min_area=1, foreground=2)) as out:
        assert out.getpalette()[:9] == palette
        np.testing.assert_array_equal(out, BYTES * 2)
    indexed(BYTES, [90, 90, 90, 7, 7, 7]).save(path)
    assert_reads(path, IMAGE, foreground=7)


@pytest.mark.parametrize("suffix", ["png", "gif"])
@pytest.mark.parametrize("colour", [[9, 9, 9], [9, 0, 0]])
def test_a_transparent_entry_is_background(tmp_path, suffix, colour):
    path = tmp_path / f"mask.{suffix}"
    indexed(np.array([[0, 1, 2]], "u1"), [0, 0, 0, *colour, 70, 70, 70]).save(path, transparency=2)
    assert_reads(path, [[0, 1, 0]], nodata="none")
    assert_reads(path, [[1, 1, 0]], foreground="opaque")
    assert_reads(path, [[0, 0, 1]], foreground="transparent")
    if colour == [9, 9, 9]:
        assert_reads(path, [[1, 1, 0]], band=2)
    else:
        assert_refused(path, "no such band", band=2)


def test_a_picture_over_the_limit_of_pillow(tmp_path, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    for suffix in "png", "gif", "bmp":
        Image.fromarray(BYTES).save(path := tmp_path / f"mask.{suffix}")
        assert_reads(path, IMAGE)
        assert_refused(path, "--max-pixels 6300", max_pixels=6299)
    assert Image.MAX_IMAGE_PIXELS == 10


def encoded(image, kind, **options):
    image.save(stream := io.BytesIO(), kind, **options)
    return stream.getvalue()


def film(planes, kind, **options):
    first, *rest = map(Image.fromarray, planes)
    return encoded(first, kind, save_all=True, append_images=rest, **options)


@pytest.mark.parametrize("kind", ["PNG", "GIF", "BMP", "JPEG", "WEBP", "AVIF", "PPM"])
def test_a_truncated_picture_is_an_error_whatever_pillow_is_told(monkeypatch, kind):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    files = [encoded(Image.fromarray(BYTES * 255), kind, progressive=p) for p in (False, True)]
    if kind in ("PNG", "GIF", "WEBP"):
        files.append(film([BYTES * 255, BYTES * 99, BYTES * 9], kind))
    for data in files:
        for size in *range(40, len(data) - 8, len(data) // 23), len(data) - 8:
            assert_refused(data[:size], "truncated", page=1)
    assert ImageFile.LOAD_TRUNCATED_IMAGES


@pytest.mark.parametrize("kind", ["PNG", "GIF", "WEBP"])
def test_frames_are_a_volume_when_asked(kind):
    volume = np.array([0 * BYTES, BYTES * 255, (1 - BYTES) * 7, BYTES * 80])
    data = film(volume, kind, lossless=True)
    assert_refused(data, "4 pages.*--volume")
    assert_reads(data, volume != 0, volume=True)
    assert_refused(data, "--max-pixels", volume=True, max_pixels=volume.size - 1)
    if kind != "WEBP":
        assert_reads(data, volume == 80, volume=True, foreground=80)


def test_the_images_of_a_pnm_are_a_volume_when_asked():
    assert_reads(b"P4 2 1\n\x80P4 # b\n2 1\n\x40", [[[1, 0]], [[0, 1]]], volume=True)
    assert_refused(b"P4 2 1\n\x80P4 3 1\n\x40", "page 2 has 1 × 3", volume=True)


@pytest.mark.parametrize("mode", ["1", "L", "P", "LA", "RGB", "RGBA", "RGBX", "I;16", "I", "F"])
def test_a_pillow_image_is_read_in_its_own_mode(mode):
    assert_reads(Image.fromarray(BYTES * 255).convert(mode), IMAGE)


def test_a_pillow_image_keeps_its_palette_its_transparency_and_its_frame():
    assert_reads(indexed(BYTES, [255, 255, 255, 0, 0, 0]), IMAGE, foreground="black")
    (image := Image.fromarray(BYTES)).putpalette([9, 0, 0, 0, 0, 9, 0, 255], "RGBA")
    assert_reads(image, ~IMAGE, foreground="transparent")
    assert_refused(Image.new("CMYK", (9, 9)), "4 bands")
    with Image.open(io.BytesIO(film([BYTES, 1 - BYTES, BYTES * 2], "TIFF"))) as image:
        image.seek(1)
        assert_reads(image, [IMAGE, ~IMAGE, IMAGE], volume=True)
        assert_reads(image, ~IMAGE)
    cut = encoded(Image.fromarray(BYTES), "PNG")[:-200]
    assert_refused(Image.open(io.BytesIO(cut)), "truncated")


@pytest.mark.parametrize("kind", ["WEBP", "AVIF", "JPEG2000"])
def test_lossy_pictures_warn(kind):
    image = Image.fromarray(np.kron(BYTES[:20, 70:], np.full((4, 4), 255, "u1")))
    with pytest.warns(skerry.SkerryWarning, match="lossy"):
        skerry.open(encoded(image, kind, irreversible=True, quality_layers=[4]))


def test_webp_warns_only_if_a_frame_is_lossy():
    assert_reads(encoded(Image.fromarray(BYTES), "WEBP", lossless=True), IMAGE)
    with pytest.warns(skerry.SkerryWarning, match="lossy"):
        skerry.open(film([BYTES * 255, BYTES * 99], "WEBP"), page=2)


@pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
@pytest.mark.parametrize("driver", ["PNG", "JPEG", "BMP", "GIF"])
@pytest.mark.parametrize("world", [False, True])
def test_sidecars_place_a_picture_as_in_gdal(tmp_path, driver, world):
    path, transform = tmp_path / f"a.{driver.lower()}", rasterio.Affine(30, 1, 5e5, 2, -30, 6e6)
    options = {"worldfile": "YES"} if world else {"crs": "EPSG:32633", "nodata": 255}
    gdal_write(path, BYTES * 255, driver=driver, transform=transform, **options)
    with skerry.open(path) as mask:
        image = source_of(mask).image
        assert image.header.placements.map.transform == pytest.approx(transform[:6])
        assert image.header.placements.map.system == options.get("crs")
        with rasterio.open(path) as dataset:
            assert_reads(path, dataset.read_masks(1), foreground="opaque")
        assert set(image.files) == set(map(str, tmp_path.iterdir()))


def nodata_beside(path, band, value):
    path.with_name(f"{path.name}.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="{band}"><NoDataValue>{value}</NoDataValue>'
        "</PAMRasterBand></PAMDataset>"
    )


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("suffix", ["png", "bmp", "gif", "pgm", "ppm"])
def test_nodata_beside_a_picture_is_of_its_band_and_an_index_of_any_palette(tmp_path, suffix):
    values = np.random.default_rng(0).integers(0, 4, (20, 30, 3), "u1")
    image, band = indexed(values[..., 0], [0] * 3 + [2] * 3 + [80] * 3 + [80] * 3), 1
    if suffix in ("pgm", "ppm"):
        image = Image.fromarray(values[..., 0] if suffix == "pgm" else values)
        band = 1 + (suffix == "ppm")
    image.save(path := tmp_path / f"a.{suffix}", optimize=False)
    nodata_beside(path, band, 2)
    assert_reads(path, values[..., band - 1] != 2, band=band, foreground="opaque")
    assert read(path, band=band, foreground="opaque", nodata="none").all()


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
@pytest.mark.parametrize("driver", ["PNG", "GIF", "PNM", "JPEG"])
def test_the_mask_that_gdal_gives_a_picture_applies(tmp_path, driver):
    values = np.random.default_rng(0).integers(99, 256, IMAGE.shape, "u1")
    with gdal_file(source := tmp_path / "a.tif", values) as file:
        file.write_mask(IMAGE)
    rasterio.shutil.copy(source, path := tmp_path / "a.pgm", driver=driver)
    assert_reads(path, IMAGE)
    assert_reads(skerry.sieve(path, tmp_path / "b.tif", min_area=1), IMAGE)


@pytest.mark.parametrize("suffix", ["png", "gif"])
def test_frames_are_pages(tmp_path, suffix):
    frames = [indexed(values, [255, 0, 0, 0, 0, 255]) for values in (BYTES, 1 - BYTES)]
    path = tmp_path / f"mask.{suffix}"
    frames[0].save(
        path, save_all=True, append_images=frames[1:], palette=bytes([255, 0, 0, 0, 0, 255])
    )
    assert_refused(path, "2 pages.*--page")
    assert_reads(path, IMAGE, page=1)
    assert_reads(path, ~IMAGE, page=2)


def test_jpeg_warns_that_it_is_lossy(tmp_path, skerry_cli):
    path = tmp_path / "mask.png"
    Image.fromarray(BYTES * 255).save(path, "JPEG", quality=95)
    with pytest.warns(skerry.SkerryWarning, match="lossy"):
        assert_reads(path, IMAGE, foreground="white")
    run = skerry_cli("count", path, "--foreground", ">127")
    assert "lossy" in run.err
    assert "whole" in run.out


def test_pnm_as_it_is_found():
    assert_reads(b"P1 # a\n3 # b\n2\n1 0#c\n1\n010", [[1, 0, 1], [0, 1, 0]], foreground="black")
    assert_reads("P2\r\n2 1\r\n9\r\n4 5\r\n".encode("utf-16"), [[0, 1]], foreground="white")
    assert_reads(b"P3 2 1 255 0 0 1 0 0 0", [[1, 0]])
    assert_reads(b"P6 2 1 255 \0\0\1\0\0\0", [[1, 0]])
    assert_reads(b"P5\r\n2 1\r\n255\r\n\0\1", [[0, 1]])
    assert_reads(b"P5\n2 1\n255\n\n\0", [[1, 0]])
    assert_reads(b"P4 2 1\n\x80P4 2 1\n\x40", [[0, 1]], page=2)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"P4 2 1\n\x80P4 2 1\n\x40", "2 pages"),
        (b"P5 999999 999999 255\n\0", "truncated"),
        (b"P5 1 1 255\n\0\1\1", "more bytes"),
        (b"P1 2 2 1 0 1", "3 values, not 4"),
        (b"P2 2 1 5 1 6", "over its limit"),
        (b"P1 2 1 1 2", "'2' is not"),
        (b"P2 2", "no height"),
    ],
)
def test_bad_pnm(data, message):
    assert_refused(data, message)


@pytest.mark.filterwarnings("error::skerry.SkerryWarning")
def test_an_inverting_palette_is_not_read_unlike_a_tiff_unannounced(tmp_path):
    image = indexed(BYTES * 255, [255 - index for index in range(256) for _ in "rgb"])
    for name in "a.tif", "a.png", "a.bmp":
        image.save(tmp_path / name)
        assert_reads(tmp_path / name, IMAGE, foreground="black")
    assert_reads(tmp_path / "a.tif", IMAGE)
    with pytest.warns(skerry.SkerryWarning, match="inverting.*--foreground black"):
        assert_reads(tmp_path / "a.png", ~IMAGE)


@pytest.mark.parametrize(("greatest", "value"), [(255, 254), (9, 7), (1000, 300), (65535, 9)])
def test_a_pgm_is_written_back_with_its_greatest_value(tmp_path, greatest, value):
    values = (IMAGE * value).astype(">u2" if greatest > 255 else "u1")
    start = f"P5\n90 70\n{greatest}\n".encode()
    (path := tmp_path / "a.pgm").write_bytes(start + values.tobytes())
    skerry.sieve(path, path, min_area=3, overwrite=True)
    expected = skerry.sieve(values, min_area=3).astype(values.dtype)
    assert path.read_bytes() == start + expected.tobytes() != start + values.tobytes()


def test_a_pgm_holds_a_plain_mask_and_labels_but_no_colours(tmp_path):
    with Image.open(skerry.sieve(IMAGE, tmp_path / "a.pgm", min_area=1)) as out:
        np.testing.assert_array_equal(out, BYTES * 255)  # Pillow stretches 1 to white.
    with Image.open(skerry.label(IMAGE, tmp_path / "b.pgm")) as out:
        np.testing.assert_array_equal(out, skerry.label(IMAGE))
    with pytest.raises(skerry.SkerryError, match="PGM cannot hold the colours"):
        skerry.sieve(Image.fromarray(BYTES).convert("RGB"), tmp_path / "c.pgm", min_area=1)
