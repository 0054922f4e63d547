"""Servers with habits of their own, and files that change while they are read."""

import gzip
import os

import numpy as np
import pytest
import zarr
from formats.samples import write_zarr
from scipy import ndimage

import skerry
from skerry._storage.remote import Client, RemoteFolder

NOISE = (np.random.default_rng(0).random((512, 512)) < 0.4).astype("u1")


@pytest.mark.parametrize("side", [64, 512], ids=["small", "large"])
@pytest.mark.parametrize("answer", ["whole", 400, 416, 501])
def test_shards_from_a_server_that_takes_no_range_from_the_end(tmp_path, server, side, answer):
    image = NOISE[: 2 * side, :side].copy()
    image[side:] = 0  # An absent shard, where there are two.
    write_zarr(
        tmp_path / "a.zarr", image, chunks=(side // 4,) * 2, shards=(side,) * 2, compressors=None
    )
    server.fault = lambda path, wanted: answer if wanted and "=-" in wanted else None
    assert np.array_equal(skerry.open(f"{server.url}/a.zarr").read(), image)


@pytest.mark.parametrize("side", [20, 512])
def test_a_gzipped_file_that_is_labelled_as_gzipped(tmp_path, server, side):
    skerry.sieve(
        NOISE[:side] * (1 + np.arange(512) % 99).astype("u1"), tmp_path / "a.nii.gz", min_area=1
    )
    server.headers = lambda path: {"Content-Encoding": "gzip"}
    assert skerry.count(f"{server.url}/a.nii.gz") == ndimage.label(NOISE[:side])[1]


def test_what_a_server_compresses_on_the_way_is_inflated(tmp_path, server):
    write_zarr(tmp_path / "a.zarr", NOISE[:32, :32], chunks=(16, 16), shards=(32, 32))
    for file in filter(os.path.isfile, (tmp_path / "a.zarr").rglob("*")):
        file.write_bytes(gzip.compress(file.read_bytes()))
    server.headers, server.fault = lambda path: {"Content-Encoding": "gzip"}, lambda *_: "whole"
    assert np.array_equal(skerry.open(f"{server.url}/a.zarr").read(), NOISE[:32, :32])


def test_a_new_date_is_a_change_if_there_is_no_tag(tmp_path, server):
    np.save(tmp_path / "a.npy", NOISE)
    server.headers = lambda path: {"Last-Modified": "Mon, 01 Jan 2024 00:00:00 GMT"}
    with skerry.open(f"{server.url}/a.npy") as mask:
        assert np.array_equal(mask.read((0, 0, 200, 512)), NOISE[:200])
        server.headers = lambda path: {"Last-Modified": "Tue, 02 Jan 2024 00:00:00 GMT"}
        with pytest.raises(skerry.SkerryError, match="changed"):
            mask.read((400, 0, 512, 512))


@pytest.mark.parametrize("remote", [False, True])
def test_a_shard_that_changes_is_not_read_by_its_old_index(tmp_path, server, remote):
    image = NOISE[:64, :64].copy()
    image[:32, :32] = 0
    write_zarr(
        path := tmp_path / "a.zarr", image, chunks=(32, 32), shards=(64, 64), compressors=None
    )
    with skerry.open(f"{server.url}/a.zarr" if remote else path) as mask:
        assert np.array_equal(mask.read((0, 32, 32, 64)), image[:32, 32:])
        zarr.open_array(path)[:] = NOISE[:64, :64]
        with pytest.raises(skerry.SkerryError, match="changed"):
            mask.read((32, 0, 64, 64))
        assert skerry.count(mask) == ndimage.label(NOISE[:64, :64])[1]


def test_the_folder_above_a_url_keeps_its_query_and_its_tally(server):
    folder = RemoteFolder(Client(f"{server.url}/a.zarr/sea%20ice/?key=1"))
    above, name = folder.parent()
    assert (above.name, name, above.tally) == (f"{server.url}/a.zarr", "sea ice", folder.tally)
    assert above.parent()[0].parent() is None
