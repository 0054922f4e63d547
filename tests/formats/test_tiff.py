"""What a TIFF says of its samples: pages, bands, nodata, masks, and damage."""

import struct

import numpy as np
import pytest
import rasterio
import tifffile
from formats.checks import absent_chunks, assert_reads, assert_refused, read
from formats.samples import TILES, gdal_file, gdal_write, picture
from PIL import Image

import skerry
from skerry._masks import batches
from skerry._masks.mask import source_of

IMAGE = picture((70, 90))
BYTES = IMAGE.astype("u1")
STACK = np.array([picture((70, 90), seed) for seed in range(6)], "u1")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mask.tif"


def overwrite(path, **tags):
    with tifffile.TiffFile(path, mode="r+") as file:
        for name, value in tags.items():
            file.pages.first.tags[name].overwrite(value)


def test_the_stored_bit_is_the_value_and_black_goes_by_appearance(path):
    for photometric, black in ("miniswhite", IMAGE), ("minisblack", ~IMAGE):
        tifffile.imwrite(path, IMAGE, photometric=photometric, extratags=[(274, "H", 1, 6)])
        assert_reads(path, IMAGE)
        assert_reads(path, black, foreground="black")


@pytest.mark.parametrize("compression", [None, "group4"])
def test_bits_in_reverse_order(path, compression):
    Image.fromarray(IMAGE).save(path, compression=compression or "packbits", tiffinfo={266: 2})
    assert_reads(path, IMAGE)


def test_short_samples_are_not_scaled(path):
    values = np.arange(16, dtype="u1").reshape(2, 8)
    gdal_write(path, values, nbits=4)
    assert_reads(path, values == 3, foreground=3)
    assert_reads(path, values > 7, foreground="white")


def test_a_palette_pixel_is_its_index(path):
    with gdal_file(path, BYTES, photometric="palette") as file:
        file.write_colormap(1, {0: (255, 255, 255), 1: (0, 0, 90)})
    assert_reads(path, IMAGE)
    assert_reads(path, ~IMAGE, foreground="white")


def test_several_pages_need_a_choice(path):
    tifffile.imwrite(path, STACK, photometric="minisblack", compression="deflate")
    assert_refused(path, r"6 pages \(70 × 90\).*--page")
    assert_refused(path, "from 1 to 6", page=7)
    assert_reads(path, STACK[4], page=5)
    assert_reads(path, STACK[4], index=4)


def test_overviews_are_not_pages(path):
    with gdal_file(path, BYTES) as file:
        file.build_overviews([2, 4])
    assert_reads(path, IMAGE)
    with tifffile.TiffWriter(path) as file:
        file.write(BYTES[::2, ::2], subfiletype=1)
        file.write(BYTES, subifds=1)
        file.write(BYTES[::2, ::2], subfiletype=1)
    assert_reads(path, IMAGE)


@pytest.mark.parametrize("layout", [{}, {"compress": "lzw", **TILES}])
@pytest.mark.parametrize("interleave", ["pixel", "band"])
def test_bands_and_opacity(path, interleave, layout):
    gdal_write(path, STACK[:5], interleave=interleave, **layout)
    assert_refused(path, "5 bands.*--band")
    assert_reads(path, STACK[3], band=4)
    gdal_write(path, STACK[:4], interleave=interleave, photometric="rgb", alpha="yes", **layout)
    assert_reads(path, STACK[:3].any(axis=0) & STACK[3])
    assert_reads(path, STACK[1] & STACK[3], band=2)
    assert_reads(path, STACK[3], foreground="opaque")
    assert_refused(path, "has colours", foreground=">3")


@pytest.mark.parametrize(
    ("dtype", "nodata"), [("i2", -9999), ("f4", -3.4e38), ("f8", -np.inf), ("u8", 2**64 - 1)]
)
def test_nodata_is_background(path, dtype, nodata):
    tifffile.imwrite(
        path, np.array([[nodata, 0, 7]], dtype), extratags=[(42113, "s", 0, str(nodata))]
    )
    assert_reads(path, [[0, 0, 1]])
    assert_reads(path, [[0, 1, 0]], foreground="zero")
    assert_reads(path, [[1, 0, 1]], nodata="none")
    assert_reads(path, [[1, 0, 0]], nodata=7)


def test_nodata_in_the_file_beside(path):
    gdal_write(path, np.array([[9, 0, 7]], "u1"), nodata=7)
    path.with_name("mask.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1">\n<NoDataValue>9.0E+00</NoDataValue>'
        "</PAMRasterBand></PAMDataset>"
    )
    assert_reads(path, [[0, 0, 1]])


@pytest.mark.parametrize("internal", [True, False])
@pytest.mark.parametrize("layout", [{}, {"compress": "deflate", **TILES}])
def test_masked_pixels_are_background(path, internal, layout):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal), gdal_file(path, BYTES, **layout) as file:
        file.write_mask(STACK[1] > 0)
        file.build_overviews([2])
    assert path.with_name("mask.tif.msk").exists() != internal
    assert_reads(path, IMAGE & STACK[1])
    assert_reads(path, ~IMAGE & STACK[1], foreground="zero")


@pytest.mark.parametrize("nodata", [None, 5, np.nan])
def test_a_sparse_tile_takes_nodata_or_zero_and_is_counted(path, nodata):
    values = np.ones((48, 64), "f4")
    values[16:, :32] = nodata or 0
    gdal_write(path, values, nodata=nodata, sparse_ok=True, **TILES)
    assert_reads(path, values == 1)
    assert_reads(path, values == 0, foreground="zero")
    assert absent_chunks(path) == 2


def test_jpeg_is_read_with_a_warning(path):
    blocks = np.kron(IMAGE[32:36, :6], np.full((16, 16), 255, "u1"))
    gdal_write(path, np.array([blocks] * 3), compress="jpeg", photometric="ycbcr", **TILES)
    with pytest.warns(skerry.SkerryWarning, match="lossy"):
        assert_reads(path, blocks, foreground="white")


def test_map_coordinates_agree_with_gdal(path):
    transform = rasterio.Affine(30, 2, 500_000, 1, -30, 6_000_000)
    with gdal_file(path, BYTES, crs="EPSG:32633", transform=transform) as file:
        file.update_tags(AREA_OR_POINT="Point")
    with skerry.open(path) as mask:
        found = source_of(mask).placements.map
        assert (found.transform, found.system, found.geographic) == (
            pytest.approx(transform[:6]),
            "EPSG:32633",
            False,
        )


@pytest.mark.parametrize("codec", ["deflate", "lzw"])
def test_only_the_tiles_asked_for_are_decoded_and_equal_ones_once(path, monkeypatch, codec):
    values = np.ones((256, 256), "u1")
    values[70, 70] = 0
    tifffile.imwrite(path, values, tile=(32, 32), compression=codec)
    with skerry.open(path) as mask:
        source, in_batch, decoded = source_of(mask), batches.pack_encoded, []
        decode = source.raster.decode
        monkeypatch.setattr(source, "_glances_left", 0)
        monkeypatch.setattr(source.raster, "decode", lambda *a: decoded.append(a) or decode(*a))
        monkeypatch.setattr(
            batches, "pack_encoded", lambda *a: decoded.extend(a[0]) or in_batch(*a)
        )
        assert not mask.query([70], [70])[0]
        assert len(decoded) == 1
        assert mask.read().sum() == values.sum()
        assert len(decoded) == 2


@pytest.mark.parametrize("compression", ["deflate", "lzw", "zstd", "packbits"])
def test_a_damaged_tile_is_an_error_not_background(path, compression):
    tifffile.imwrite(path, BYTES, tile=(32, 32), compression=compression)
    with tifffile.TiffFile(path) as file:
        sizes = list(file.pages.first.databytecounts)
    sizes[4] //= 3
    overwrite(path, TileByteCounts=sizes)
    with skerry.open(path) as mask:
        np.testing.assert_array_equal(mask.read((0, 0, 32, 90)), IMAGE[:32])
        with pytest.raises(skerry.SkerryError, match=r"corrupt TIFF, in the chunk at \(1, 1\)"):
            skerry.count(mask)


@pytest.mark.parametrize("compression", ["tiff_ccitt", "group3", "group4"])
def test_a_fax_that_breaks_off_is_an_error(path, compression):
    Image.fromarray(IMAGE).save(path, compression=compression)
    overwrite(path, StripByteCounts=200)
    assert_refused(path, "truncated or corrupt")


@pytest.mark.parametrize("layout", [{}, {"tile": (32, 32)}, {"rowsperstrip": 8}])
def test_a_header_that_claims_too_much_is_refused_on_opening(path, layout):
    tifffile.imwrite(path, BYTES, metadata=None, **layout)
    overwrite(path, ImageWidth=2**31)
    with pytest.raises(skerry.SkerryError, match="claims 70 × 2,147,483,648 pixels"):
        skerry.open(path)


def test_a_lost_nodata_tag_is_an_error(path):
    tifffile.imwrite(path, BYTES, extratags=[(42113, "s", 0, "1.00000000")])
    with tifffile.TiffFile(path) as file:
        place = file.pages.first.tags[42113].offset + 8
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, place, 2**30)
    assert_refused(data, "tag 42113")


@pytest.mark.parametrize(("link", "message"), [(8, "no new directory"), (2**30, "truncated")])
def test_a_broken_link_does_not_hide_pages(path, link, message):
    tifffile.imwrite(path, BYTES)
    with tifffile.TiffFile(path) as file:
        place = file.pages.next_page_offset
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, place, link)
    assert_refused(data, message)


def test_a_strip_over_the_limit_is_refused_but_an_uncompressed_one_is_mapped(path):
    tifffile.imwrite(path, BYTES, compression="deflate", rowsperstrip=70)
    assert_refused(path, "--max-pixels 6300", max_pixels=6299)
    assert_reads(path, IMAGE, max_pixels=6300)
    for values in BYTES, IMAGE:
        tifffile.imwrite(path, values)
        assert read(path, max_pixels=1).sum() == IMAGE.sum()


@pytest.mark.parametrize("layout", [{"tile": (32, 32)}, {"rowsperstrip": 16}])
@pytest.mark.parametrize("compression", ["deflate", "lzw", "zstd"])
@pytest.mark.parametrize(
    ("dtype", "predictor"), [("u1", False), ("u1", True), (">i2", True), ("f4", True), ("?", False)]
)
def test_a_segment_that_decodes_well_but_short_is_an_error(
    path, layout, compression, dtype, predictor
):
    values = np.random.default_rng(0).integers(0, 3, (70, 90)).astype(dtype)
    options = {"compression": compression, "predictor": predictor, "byteorder": ">", **layout}
    tifffile.imwrite(path, values, **options)
    with skerry.open(path) as mask:
        np.testing.assert_array_equal(mask.read(), values != 0)
    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        start, sizes = page.dataoffsets[1], list(page.databytecounts)
        short = tifffile.TIFF.COMPRESSORS[page.compression](bytes(range(24)))
    with path.open("r+b") as file:
        file.seek(start)
        file.write(short)
    sizes[1] = len(short)
    overwrite(path, **{"TileByteCounts" if "tile" in layout else "StripByteCounts": sizes})
    with pytest.raises(skerry.SkerryError, match="holds 24 of"):
        skerry.count(path)


@pytest.mark.filterwarnings("ignore:.*lossy")
def test_a_jpeg_tile_that_is_cut_short_is_an_error(path):
    tifffile.imwrite(path, 255 * IMAGE.astype(np.uint8), tile=(32, 32), compression="jpeg")
    with tifffile.TiffFile(path) as file:
        sizes = list(file.pages.first.databytecounts)
    sizes[4] -= 20
    overwrite(path, TileByteCounts=sizes)
    with pytest.raises(skerry.SkerryError, match="ends early"):
        skerry.count(path)
