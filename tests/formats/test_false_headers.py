"""A small TIFF or picture that claims to be huge is refused before memory is taken for it."""

import io
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from formats.checks import assert_reads, assert_refused
from PIL import Image

VALUES = np.random.default_rng(0).integers(0, 3, (5, 20, 33), "u1")


@pytest.mark.skipif(sys.platform != "linux", reason="It caps the address space, as Linux can.")
def test_false_numbers_give_an_answer_or_a_short_error_in_little_memory():
    command = [sys.executable, Path(__file__).with_name("false_headers.py"), "60"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert (run.stdout, run.stderr, run.returncode) == ("960 files\n", "", 0)


@pytest.mark.parametrize("codec", ["zlib", "lzw", "zstd", "lzma", "packbits"])
def test_a_strip_must_be_long_enough_for_its_codec(tmp_path, codec):
    tifffile.imwrite(path := tmp_path / "a.tif", VALUES[0], compression=codec, metadata=None)
    with tifffile.TiffFile(path, mode="r+") as file:
        for name in "ImageWidth", "ImageLength", "RowsPerStrip":
            file.pages.first.tags[name].overwrite(60_000)
    assert_refused(path, "claims 60,000 × 60,000 pixels")
    blank = np.zeros((4100, 4100), "u1")  # It is as short as the codec can make it.
    tifffile.imwrite(path, blank, compression=codec, rowsperstrip=len(blank))
    assert_reads(path, blank)


@pytest.mark.parametrize(
    ("options", "true", "false"),
    [
        ({"ome": True}, 'SizeZ="5"', 'SizeZ="4294967296"'),
        ({"ome": True}, 'PlaneCount="5"', 'PlaneCount="4294967296"'),
        ({"imagej": True, "truncate": True}, "images=5", "images=4294967296"),
    ],
)
def test_a_claim_of_many_planes_leaves_the_pages_readable(tmp_path, options, true, false):
    tifffile.imwrite(path := tmp_path / "a.tif", VALUES, metadata={"axes": "ZYX"}, **options)
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace(true, false))
    assert_refused(path, "truncated stack")
    assert_reads(path, VALUES[1], page=2)


@pytest.mark.parametrize("kind", ["GIF", "JPEG"])
def test_a_picture_must_be_long_enough_for_its_size(kind):
    Image.fromarray(VALUES[0]).save(file := io.BytesIO(), kind)
    true = struct.pack("<2H", 33, 20) if kind == "GIF" else struct.pack(">2H", 20, 33)
    assert_refused(file.getvalue().replace(true, b"\xee" * 4, 1), "claims 61,166 × 61,166")
