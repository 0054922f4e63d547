"""PNG, whole and streamed, against libpng."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import rasterio
from formats.checks import assert_reads, assert_refused, samples_of
from formats.samples import gdal_write, picture
from helpers import scipy_count
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageCms, PngImagePlugin

import skerry
from skerry._chunks import sequential
from skerry._formats.png import reader
from skerry._formats.png.writer import PngWriter
from skerry._geometry.placement import Placements, in_space
from skerry._masks.mask import source_of
from skerry._model.header import Header
from skerry._model.metadata import Metadata

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
IMAGE = picture((70, 90))
BYTES = IMAGE.astype("u1")
CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
PASSES = (
    (0, 8, 0, 8),
    (0, 8, 4, 8),
    (4, 8, 0, 4),
    (0, 4, 2, 4),
    (2, 4, 0, 2),
    (0, 2, 1, 2),
    (1, 2, 0, 1),
)


def png(width, height, depth, kind, rows, interlaced=0, filters=None, **others):
    header = struct.pack(">II5B", width, height, depth, kind, 0, 0, interlaced)
    filters = filters or [0] * len(rows)
    stream = zlib.compress(b"".join(bytes([f]) + row for f, row in zip(filters, rows, strict=True)))
    pieces = [("IDAT", stream[at : at + 50]) for at in range(0, len(stream), 50)]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        len(body).to_bytes(4) + name.encode() + body + zlib.crc32(name.encode() + body).to_bytes(4)
        for name, body in [("IHDR", header), *others.items(), *pieces, ("IEND", b"")]
    )


def stream_all(patch):
    patch.setattr(reader, "WHOLE_BYTES", 0)
    patch.setattr(sequential, "CHUNK_BYTES", 400)


@pytest.fixture(params=["whole", "streamed"])
def _either_way(request, monkeypatch):
    if request.param == "streamed":
        stream_all(monkeypatch)


@settings(max_examples=400)
@given(
    st.sampled_from(
        [(depth, kind) for depth in (1, 2, 4, 8) for kind in (0, 3)]
        + [(16, 0), *((depth, kind) for depth in (8, 16) for kind in (2, 4, 6))]
    ),
    st.tuples(st.integers(1, 20), st.integers(1, 150)),
    st.sampled_from(["whole", "streamed", "interlaced"]),
    st.sampled_from([0.01, 0.1, 1]),
    st.integers(0, 2**32),
)
def test_any_filtered_bytes_decode_as_libpng_decodes_them(form, shape, way, density, seed):
    (depth, kind), rng, rows = form, np.random.default_rng(seed), []
    for top, down, left, across in PASSES if way == "interlaced" else [(0, 1, 0, 1)]:
        size = (len(range(left, shape[1], across)) * depth * CHANNELS[kind] + 7) // 8
        for _ in range(top, shape[0] if size else 0, down):
            rows.append(
                (rng.integers(256, size=size, dtype="u1") * (rng.random(size) < density)).tobytes()
            )
    palette = {"PLTE": bytes(c for i in range(2**depth) for c in (i, 0, 1))} if kind == 3 else {}
    filters = rng.integers(5, size=len(rows)).tolist()
    data = png(*shape[::-1], depth, kind, rows, way == "interlaced", filters, **palette)
    expected = imagecodecs.png_decode(data)
    expected = expected[..., 0] if kind == 3 else expected >> max(0, 8 - depth)
    with pytest.MonkeyPatch.context() as patch:
        if way == "streamed":
            stream_all(patch)
        np.testing.assert_array_equal(samples_of(data), expected)


@pytest.mark.usefixtures("_either_way")
def test_samples_are_not_scaled_and_may_be_transparent():
    two_bits = png(4, 1, 2, 0, [bytes([0b00011011])], gAMA=(45455).to_bytes(4))
    assert_reads(two_bits, [[0, 0, 1, 0]], foreground=2)
    assert_reads(two_bits, [[0, 0, 1, 1]], foreground="white")
    clear = png(4, 1, 2, 0, [bytes([0b00011011])], tRNS=b"\0\2")
    assert_reads(clear, [[0, 1, 0, 1]])
    assert_reads(clear, [[1, 1, 0, 1]], band=2, foreground=3)
    assert_reads(clear, [[0, 1, 0, 1]], nodata="none")
    assert_reads(clear, [[0, 0, 1, 0]], foreground="transparent")
    assert_reads(png(2, 1, 1, 0, [b"\x40"], tRNS=b"\0\0"), [[0, 1]], foreground=1)
    assert_reads(png(2, 1, 8, 2, [b"\1\2\3\1\2\4"], tRNS=b"\0\1\0\2\0\3"), [[0, 1]])
    faint = np.array([[[0, 0, 1, 1], [0, 0, 0, 1], [9, 9, 9, 0]]], "u2")
    assert_reads(imagecodecs.png_encode(faint), [[1, 0, 0]])


@pytest.mark.usefixtures("_either_way")
def test_one_coloured_pixel_in_the_last_row_makes_values_indices():
    rows, palette = [b"\0\1"] * 299, b"\xff\xff\xff\0\0\0\xff\0\0"
    assert_reads(png(2, 300, 8, 3, [*rows, b"\0\1"], PLTE=palette), [[1, 0]] * 300)
    assert_reads(png(2, 300, 8, 3, [*rows, b"\0\2"], PLTE=palette), [[0, 1]] * 300)


@pytest.mark.parametrize(("depth", "kind"), [(1, 0), (16, 0), (8, 2), (8, 4)])
def test_wider_than_libpng_allows(depth, kind):
    width, channels = 1_000_008, CHANNELS[kind]
    row = bytes(depth * channels) + b"\xff" * ((width - 8) * depth * channels // 8)
    assert_reads(png(width, 1, depth, kind, [row]), [np.arange(width) >= 8])


@pytest.mark.usefixtures("_either_way")
def test_damage_is_an_error():
    assert_refused(png(60_000, 60_000, 8, 0, [b"\1"]), "claims 60,000 × 60,000")
    assert_refused(png(4, 3, 8, 0, [b"\1\1\1\1"] * 2), "truncated or corrupt")
    assert_refused(png(1, 1, 8, 0, [b"\1"], filters=[5]), "unknown filter")
    assert_refused(png(1, 1, 3, 0, [b"\1"]), "header is not valid")
    assert_refused(png(1, 1, 8, 3, [b"\0"]), "no palette")
    data = png(1, 1, 8, 3, [b"\0"], PLTE=b"\0\0\0")
    for kind in b"PLTE", b"IDAT":
        flipped = bytearray(data)
        flipped[data.index(kind) + 6] ^= 1
        assert_refused(flipped, "checksum")


def test_a_streamed_file_is_counted_and_edited(tmp_path, monkeypatch):
    stream_all(monkeypatch)
    Image.fromarray(BYTES * 255).save(path := tmp_path / "a.png")
    with skerry.open(path, max_pixels=90) as mask:
        assert source_of(mask).raster.sequential
        assert skerry.count(mask) == scipy_count(IMAGE)
    out = skerry.sieve(path, tmp_path / "b.png", min_area=3)
    np.testing.assert_array_equal(Image.open(out), skerry.sieve(BYTES * 255, min_area=3))


def test_an_output_keeps_the_dpi_the_text_and_the_profile(tmp_path):
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Title", "cells")
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    source = Image.fromarray(IMAGE).convert("RGB")
    source.save(path := tmp_path / "a.png", dpi=(300, 150), pnginfo=notes, icc_profile=profile)
    with Image.open(path) as before:
        info = before.info
    skerry.sieve(path, path, min_area=3, overwrite=True)
    with Image.open(path) as after:
        assert after.info == info
        assert np.asarray(after).sum() < np.asarray(source).sum()


@pytest.mark.parametrize("suffix", ["bmp", "png"])
def test_dpi_reaches_a_png_of_labels(tmp_path, suffix):
    Image.fromarray(BYTES).save(path := tmp_path / f"a.{suffix}", dpi=(600, 200))
    with Image.open(skerry.label(path, tmp_path / "b.png")) as out:
        assert out.info["dpi"] == pytest.approx((600, 200), abs=0.02)


def test_a_pixel_size_is_written_and_read(tmp_path):
    metadata = Metadata(Placements(space=in_space((0.5, 0.25), "um")))
    layout = PngWriter.holds(Header.plain(BYTES.shape, BYTES.dtype, metadata=metadata))
    writer = PngWriter(layout, path := tmp_path / "a.png")
    writer.write(iter([writer.encode((0, 0, *BYTES.shape), BYTES)]))
    with skerry.open(path) as mask, Image.open(path) as out:
        assert source_of(mask).placements.space == in_space((5e-7, 2.5e-7), "m")
        assert out.info["dpi"] == pytest.approx((25400 / 0.25, 25400 / 0.5))


@pytest.mark.parametrize(("dtype", "nodata"), [("u1", 255), ("u2", 999)])
def test_nodata_goes_to_png_and_back_as_gdal_has_it(tmp_path, dtype, nodata):
    values = BYTES.astype(dtype)
    values[30] = nodata
    path = gdal_write(tmp_path / "a.tif", values, nodata=nodata)
    for name in "b.png", "c.png", "d.tif":
        path = skerry.sieve(path, tmp_path / name, min_area=1)
        with rasterio.open(path) as out:
            assert out.nodata == nodata
            np.testing.assert_array_equal(out.read(), [values])


def test_nodata_that_was_overruled_is_not_made_transparent(tmp_path):
    path = gdal_write(tmp_path / "a.tif", BYTES * 255, nodata=255)
    assert_reads(skerry.sieve(path, tmp_path / "b.png", min_area=1, nodata="none"), IMAGE)


def test_in_place_is_refused_where_a_chunk_would_be_lost(tmp_path):
    (path := tmp_path / "a.png").write_bytes(data := png(2, 1, 8, 0, [b"\0\1"], prVT=b"layers"))
    with pytest.raises(skerry.SkerryError, match="the prVT chunk"):
        skerry.sieve(path, path, min_area=2, overwrite=True)
    assert path.read_bytes() == data
