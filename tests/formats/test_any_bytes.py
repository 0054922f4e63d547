"""Whatever a file holds, the outcome is an answer or a Skerry error, and never a wrong answer."""

import gzip
import io
import pickle
import sys
from contextlib import suppress
from functools import partial

import imagecodecs
import numpy as np
import pytest
import scipy.io
from formats.checks import assert_refused, read
from formats.samples import FILES, picture
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import skerry
from skerry._masks.rules import parse_rule

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
IMAGE = picture((70, 90))
BINARY = [name for name in FILES if name.startswith(("tiff", "geo", "cog", "np", "hdf5", "png"))]
BINARY += ["gif", "bmp-bits", "bmp-colour", "pbm", "pgm", "plain-pbm", "zarr-zip", "webp"]
BINARY += ["netcdf-classic"]


def answer_or_error(data, **options):
    with suppress(skerry.SkerryError):
        pixels = read(data, max_pixels=10**6, **options)
        assert (pixels.dtype, pixels.ndim) == (np.bool_, 2)


def pieces(*parts):
    return st.lists(st.sampled_from(parts), max_size=24).map("".join)


@settings(max_examples=200)
@given(
    st.integers(1, 6),
    pieces(*"0123 \n\r#-", " 1", " 2", " 255\n", "9" * 20, "P4"),
    st.binary(max_size=9),
)
def test_pnm(kind, header, body):
    answer_or_error(f"P{kind} {header}".encode() + body)


@settings(max_examples=300)
@given(
    pieces(*'012,;\t \n\r"#.-e|x\xa0\x0c٣', "nan", "inf", "1,000", "9" * 500, "\n0,1,2\n")
    | st.text(),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_text(text, encoding):
    answer_or_error(text.encode(encoding, "replace"))


@settings(max_examples=300)
@given(
    pieces(*"<>=!,. -+e019", "nan", "inf", "zero", "9" * 400, "e308") | st.text(),
    st.sampled_from(["?", "u1", "i8", "f2", "f8", "c8"]),
)
def test_a_rule_is_refused_or_can_be_applied_and_read_back(text, dtype):
    with suppress(skerry.SkerryError):
        mask = skerry.open(np.eye(2, dtype=dtype), foreground=text)
        assert mask.read().shape == (2, 2)
        assert parse_rule(mask.foreground) == parse_rule(text)


@pytest.mark.parametrize("name", BINARY)
def test_a_truncated_file_is_an_error_unless_no_pixel_was_lost(name, tmp_path):
    FILES[name](path := tmp_path / "image", IMAGE)
    data = path.read_bytes()
    for size in 12, 100, len(data) // 2, len(data) - 40, len(data) - 1:
        path.write_bytes(data[:size])
        try:
            np.testing.assert_array_equal(read(path), IMAGE)
        except skerry.SkerryError as error:
            assert "truncated" in str(error) or "corrupt" in str(error)  # noqa: PT017


@pytest.mark.parametrize(
    "name", ["tiff-bit-tiles", "tiff-colour", "npy", "npz", "png-palette", "gif", "bmp-bits"]
)
def test_a_damaged_header(name, tmp_path):
    FILES[name](path := tmp_path / "image", IMAGE)
    rng = np.random.default_rng(0)
    for _ in range(150):
        data = np.fromfile(path, np.uint8)
        data[rng.integers(4, 260, size=2)] = rng.choice([0, 1, 2, 255, rng.integers(256)], size=2)
        answer_or_error(data.tobytes())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (bytes(range(256)), "not in a format that Skerry reads"),
        (gzip.compress(b"1,0"), "gzip -dc"),
        (b"<!DOCTYPE html><html>404</html>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12\n", "git lfs pull"),
        (b"PK\5\6" + bytes(18), "ZIP archive with no"),
    ],
)
def test_a_mislabelled_file_exits_2_and_names_the_cause(tmp_path, skerry_cli, data, message):
    (path := tmp_path / "mask.tif").write_bytes(data)
    run = skerry_cli("count", path)
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def _saved(kind):
    Image.fromarray(IMAGE).convert("1" if kind == "XBM" else "RGB").save(file := io.BytesIO(), kind)
    return file.getvalue()


def _by_scipy(save, content):
    save(file := io.BytesIO(), content)
    return file.getvalue()


NUMBERS = b"0 1 0\n1 1 1\n0 1 0\n" * 3


@pytest.mark.parametrize(
    ("make", "named"),
    [
        *((partial(_saved, kind), kind) for kind in ("PDF", "PCX", "QOI", "DDS", "XBM")),
        (partial(_saved, "EPS"), "PostScript"),
        (partial(_saved, "ICO"), "icon"),
        (partial(imagecodecs.jpegxl_encode, IMAGE.astype("u1")), "JPEG XL"),
        (partial(_by_scipy, scipy.io.savemat, {"mask": IMAGE}), "MAT-file"),
        (partial(_by_scipy, scipy.io.mmwrite, IMAGE.astype(int)), "Matrix Market"),
        (partial(pickle.dumps, IMAGE), "pickle"),
        (lambda: bytes(128) + b"DICM" + bytes(99), "DICOM"),
        (lambda: b'<?xml version="1.0"?>\n<!-- a -->\n<svg width="1"/>', "SVG"),
        (lambda: b"# vtk DataFile Version 3.0\nm\nASCII\n" + NUMBERS, "VTK"),
        (lambda: b"ply\nformat ascii 1.0\nend_header\n" + NUMBERS, "PLY"),
        (lambda: b"OFF\n9 0 0\n" + NUMBERS, "OFF"),
        (lambda: b"# cube\no a\n" + b"v 0 1 0\n" * 8, "OBJ"),
        (lambda: b'/* XPM */\nstatic char *a[] = {\n"2 1 2 1",', "XPM"),
    ],
)
def test_a_valid_file_of_another_format_is_named_and_not_called_corrupt(make, named):
    assert_refused(make(), f"^the data is [^(]*{named}.*, a format that Skerry does not read;")


@pytest.mark.parametrize(
    "header", ["Sizes: 3 3 3", "# Array shape: (3, 3, 3)", "nx = 9\nny = 1\nnz = 3", "width 27"]
)
def test_a_header_that_gives_another_shape_is_not_skipped(header):
    assert_refused(f"A scan\n{header}\n".encode() + NUMBERS, "text format of its own")


def test_a_header_that_agrees_with_the_grid_is_skipped():
    header = b"Pixel size: 30\n# shape: (9, 3)\nwidth = 3\nheight = 9\n"
    assert read(header + NUMBERS).shape == (9, 3)
    assert_refused(b"a map\nby cell\nfacies\n" + b"1\n0\n" * 8, "single column")


def test_paths_that_hold_no_image(tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        skerry.open(tmp_path / "missing.tif")
    assert_refused(tmp_path, "folder")
    assert_refused("ftp://127.0.0.1/mask.tif", "not supported")


class Marker:
    """Unpickling it makes a folder."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return type(self.path).mkdir, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    objects = np.full((1, 1), Marker(tmp_path / "unpickled"))
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", objects)
    (store := tmp_path / "a.zarr").mkdir()
    (store / "0.0").write_bytes(pickle.dumps(objects))
    (store / ".zarray").write_text(
        '{"zarr_format": 2, "shape": [1, 1], "chunks": [1, 1], "dtype": "|u1", "order": "C", '
        '"fill_value": 0, "compressor": null, "filters": [{"id": "pickle"}]}'
    )
    for name in "a.npy", "a.npz", "a.zarr", "a.zarr/0.0":
        assert_refused(tmp_path / name, "pickle|not in a format")
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("zarr-3", "numcodecs", "zarr"), ("hdf5", "h5py", "hdf5"), ("erdas", "rasterio", "geo")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module, extra):
    FILES[name](tmp_path / "image", IMAGE)
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    for loaded in [name for name in sys.modules if name.startswith("skerry._formats.hdf5.")]:
        monkeypatch.delitem(sys.modules, loaded)
    assert_refused(tmp_path / "image", rf"pip install .*\[{extra}\]")
    assert_refused("http://127.0.0.1/mask.tif", r"pip install .*\[remote\]")
