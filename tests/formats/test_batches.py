"""Chunks that are decoded, packed and joined in batches give what they give one by one."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import tifffile
import zarr
from formats.checks import assert_reads, assert_refused
from helpers import scipy_count
from hypothesis import given, settings
from hypothesis import strategies as st

import skerry
from skerry._masks import batches, chunked
from skerry._masks.mask import source_of

pytestmark = [
    pytest.mark.filterwarnings("ignore::skerry.SkerryWarning"),
    pytest.mark.skipif(
        not all(map(batches.decoder_address, ("zlib", "zstd"))),
        reason="This build of imagecodecs exports no decoders.",
    ),
]
RULES = {"nonzero": np.not_equal, "zero": np.equal, ">0": np.greater}


def patchwork(rng, shape, chunks, dtype):
    """Some chunks hold one value, and the others noise."""
    flat = rng.integers(-1, 3, [-(-side // step) for side, step in zip(shape, chunks, strict=True)])
    flat = np.kron(flat, np.ones(chunks, int))[tuple(map(slice, shape))]
    return np.where(flat == 2, rng.integers(-1, 2, shape), flat).astype(dtype)


def write(path, values, chunks, kind):
    if kind == "zarr":
        zarr.create_array(path, data=values, chunks=chunks, fill_value=values.flat[0])
    else:
        options = {"rowsperstrip": chunks[-2]} if kind == "strips" else {"tile": chunks[-2:]}
        codec = "zstd" if kind == "zstd" else "zlib"
        tifffile.imwrite(path, values, compression=codec, photometric="minisblack", **options)


def one_by_one():
    stack = ExitStack()
    stack.enter_context(mock.patch.object(batches, "decoder_address", return_value=None))
    stack.enter_context(mock.patch.object(chunked, "joined", return_value=None))
    return stack


@settings(max_examples=40, deadline=None)
@given(
    st.sampled_from(["zarr", "zlib", "zstd", "strips"]),
    st.sampled_from([(), (), (5,)]),
    st.tuples(st.integers(2, 50), st.integers(2, 700) | st.sampled_from([256, 640])),
    st.sampled_from([48, 64, 128]),
    st.sampled_from(["u1", "i1"]),
    st.sampled_from([*RULES]),
    st.integers(0, 2**32),
)
def test_any_window_is_as_stored(kind, planes, sides, width, dtype, rule, seed):
    rng, shape = np.random.default_rng(seed), planes + sides
    chunks = (2, 16, width)[-len(shape) :]
    values = patchwork(rng, shape, chunks, dtype)
    expected, options = RULES[rule](values, 0), {"foreground": rule, "volume": bool(planes)}
    starts = [int(rng.integers(side)) for side in shape]
    starts[-1] -= starts[-1] % width * (seed % 2)
    stops = [int(rng.integers(a, b)) + 1 for a, b in zip(starts, shape, strict=True)]
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "image"), values, chunks, kind)
        read = []
        for way in ExitStack, one_by_one:
            with way(), skerry.open(path, **options) as mask:
                source = source_of(mask)
                assert source.reads_in_batches == (way is ExitStack)
                assert skerry.count(mask) == scipy_count(expected)
                read.append(source.tally.since()["pixels_read"])
                part = source.read((*starts, *stops))
                np.testing.assert_array_equal(part, expected[tuple(map(slice, starts, stops))])
                np.testing.assert_array_equal(mask.read(), expected)
    assert read[0] == read[1]


def test_a_band_of_one_value_stays_one_row_though_its_last_tile_is_padded(tmp_path):
    write(path := tmp_path / "a.tif", np.ones((256, 1100), "u1"), (256, 256), "zlib")
    with skerry.open(path) as mask:
        assert [len(block.bits) for block in source_of(mask).blocks((0, 0, 256, 1100))] == [1]


@pytest.mark.parametrize("kind", ["zlib", "zstd"])
def test_a_damaged_tile_is_named(tmp_path, kind):
    values = np.random.default_rng(0).integers(0, 2, (32, 320), "u1")
    write(path := tmp_path / "a.tif", values, (16, 64), kind)
    assert_reads(path, values)
    with tifffile.TiffFile(path, mode="r+") as file:
        sizes = list(file.pages.first.databytecounts)
        sizes[7] -= 3
        file.pages.first.tags["TileByteCounts"].overwrite(sizes)
    assert_refused(path, r"corrupt TIFF, in the chunk at \(1, 2\)")


def test_the_first_chunks_are_still_examined_for_a_rule_that_does_not_suit(tmp_path):
    photograph = np.random.default_rng(0).integers(0, 256, (128, 512), "u1")
    write(path := tmp_path / "a.tif", photograph, (64, 64), "zlib")
    told = []
    for way in ExitStack, one_by_one:
        with way(), pytest.warns(skerry.SkerryWarning) as caught:
            skerry.count(path)
        told.append([str(each.message) for each in caught])
    assert told[0] == told[1]


def test_small_files_are_read_in_a_batch_and_the_rest_with_care(tmp_path):
    values = np.random.default_rng(0).integers(0, 256, (256, 1280), "u1")
    values[:, :768] = np.arange(768) % 3  # The last two chunks are too long for a batch.
    zarr.create_array(path := tmp_path / "{a}.zarr", data=values, chunks=(256, 256))
    assert_reads(path, values)
    (path / "c/0/1").unlink()
    (path / "c/0/1").mkdir()
    assert_refused(path, "c/0/1 cannot be read")
