import json
import tracemalloc

import numpy as np
import pytest
import tifffile
from editing.files import SUFFIXES, noise, read_independently, scipy_sieve, tiny_tiles
from helpers import (
    chunked,
    chunkings,
    connectivities,
    draw,
    images,
    scipy_count,
    tiny_strips,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import skerry
from skerry._editing.criteria import Criteria
from skerry._editing.sieve import sieve_with_counts
from skerry._masks.opening import opened
from skerry._output.edited import Output
from skerry._scanning.runner import Runner

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")

ISLANDS = draw("""
    ###..#.
    ###....
    ....##.
    #......
""")


@settings(max_examples=150)
@given(
    images(max_rows=30),
    connectivities,
    chunkings,
    st.sampled_from([1, 2, 5, 49, 10**6]),
    st.none() | st.integers(1, 6),
    st.booleans(),
)
def test_sieve_and_its_counts_equal_scipy(image, connectivity, chunks, min_area, top, binary):
    with (
        tiny_strips(),
        tiny_tiles(),
        opened(chunked(image, chunks), connectivity) as (mask, adjacency),
    ):
        output = Output(mask, None, binary=binary)
        criteria = Criteria(min_area=min_area, keep_largest=top)
        result = sieve_with_counts(mask, output, adjacency, Runner(2), criteria)
    expected = scipy_sieve(image, min_area, top, connectivity)
    assert np.array_equal(result.image, expected)
    assert result.components == scipy_count(image, connectivity)
    assert result.kept == scipy_count(expected, connectivity)
    assert result.removed_pixels == image.sum() - expected.sum()


@settings(max_examples=60)
@given(images(max_rows=150), chunkings, st.sampled_from([".tif", ".npy", ".png", ".pbm"]))
def test_streamed_sieve_equals_scipy(tmp_path, image, chunks, suffix):
    out = tmp_path / f"out{suffix}"
    with tiny_strips(400), tiny_tiles():
        skerry.sieve(chunked(image.view(np.uint8), chunks), out, keep_largest=2, overwrite=True)
    assert np.array_equal(read_independently(out), scipy_sieve(image, keep_largest=2))


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("one", [np.True_, np.uint8(1), np.uint8(255)], ids=repr)
def test_bool_and_0_1_and_0_255_sieve_alike(tmp_path, suffix, one):
    image = noise((40, 70))
    expected = scipy_sieve(image, 5)
    binary = suffix == ".pbm" and one == 255
    out = skerry.sieve(image * one, tmp_path / f"out{suffix}", min_area=5, binary=binary)
    assert np.array_equal(read_independently(out), expected if binary else expected * one)
    with skerry.open(out) as mask:
        assert np.array_equal(mask, expected)
    in_memory = skerry.sieve(image * one, min_area=5)
    assert in_memory.dtype == one.dtype
    assert np.array_equal(in_memory, expected * one)


def test_the_input_is_not_changed_or_shared():
    image = ISLANDS.copy()
    assert not np.shares_memory(skerry.sieve(image, min_area=1), image)
    skerry.sieve(image, min_area=9)
    assert np.array_equal(image, ISLANDS)


def test_a_computed_mask_is_written_plain():
    mask = skerry.from_function(lambda rows, cols: ISLANDS[rows, cols], ISLANDS.shape)
    assert np.array_equal(skerry.sieve(mask, min_area=2), scipy_sieve(ISLANDS, 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give min_area .* keep_largest"),
        ({"min_area": -1}, "min_area must be at least 0"),
        ({"min_area": 2.5}, "min_area must be a whole number"),
        ({"keep_largest": 0}, "keep_largest must be at least 1"),
        ({"min_area": 2, "connectivity": 5}, "connectivity must be one of 4, 8"),
        ({"min_area": 2, "out": 3}, "out must be a path"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(skerry.SkerryError, match=message):
        skerry.sieve(ISLANDS, **options)


def test_progress_ends_each_pass_at_its_total():
    calls = []
    with tiny_strips(), tiny_tiles():
        skerry.sieve(noise((64, 64)), min_area=3, progress=lambda *call: calls.append(call))
    restarts = [i for i in range(1, len(calls)) if calls[i] < calls[i - 1]]
    assert len(restarts) == 1
    assert calls[restarts[0] - 1] == calls[-1] == (64 * 64, 64 * 64)


@pytest.mark.parametrize("work", [skerry.label, lambda *a, **k: skerry.sieve(*a, min_area=9, **k)])
@pytest.mark.parametrize("suffix", [".tif", ".png"])
def test_memory_does_not_follow_the_height(tmp_path, work, suffix):
    tile = np.zeros((512, 512), np.uint8)
    tile[9:99, 9:99] = tile[200, 200] = 1
    source, shape = tmp_path / "in.tif", (512 * 96, 1024)
    tiles = (tile for _ in range(192))
    tifffile.imwrite(source, tiles, shape=shape, dtype="u1", tile=tile.shape, compression="zlib")
    tracemalloc.start()
    try:
        work(source, tmp_path / f"out{suffix}", workers=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < shape[0] * shape[1] / 2


def test_command(tmp_path, skerry_cli):
    source, out = tmp_path / "in.npy", tmp_path / "out.tif"
    np.save(source, ISLANDS * np.uint8(7))
    run = skerry_cli("sieve", source, out, "--min-area", 2)
    assert run.out.startswith("Kept 2 of 4 components.\n  removed     2 pixels in 2 components")
    assert np.array_equal(tifffile.imread(out), scipy_sieve(ISLANDS, 2) * 7)
    run = skerry_cli("sieve", source, out, "--keep-largest", 1, "--binary", "--overwrite", "--json")
    expected = {"components": 4, "kept_components": 1, "removed_pixels": 4, "output": str(out)}
    assert json.loads(run.out).items() >= expected.items()
    assert np.array_equal(tifffile.imread(out), scipy_sieve(ISLANDS, 6))
    run = skerry_cli("sieve", source, tmp_path / "other.tif")
    assert (run.code, run.out) == (2, "")
    assert "--min-area" in run.err
