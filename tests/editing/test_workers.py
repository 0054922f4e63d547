"""Zarr outputs that the workers of a cluster write, and the labelling in shares behind them."""

import multiprocessing
import os
import pickle
import signal
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest import mock

import dask
import numpy as np
import pytest
import tifffile
import zarr
from distributed import Client, LocalCluster
from helpers import cases, scipy_label, tiny_strips
from hypothesis import given, settings
from scipy import ndimage

import skerry
from skerry._conventions.cf import chunking
from skerry._masks.opening import opened
from skerry._output import streaming, workers
from skerry._scanning import shares, strips
from skerry._scanning.labelling import resolve
from skerry._scanning.runner import Runner
from skerry._scanning.table import Columns, Largest, largest_first

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")

EDITS = {
    "label": skerry.label,
    "sieve": partial(skerry.sieve, min_area=5),
    "largest": partial(skerry.sieve, keep_largest=3, classes=True),
    "share": partial(skerry.sieve, min_share=0.001, classes=True),
    "merge": partial(skerry.sieve, min_area=5, classes=True, replace="merge"),
    "sieve to rims": partial(skerry.sieve, min_area=5, foreground=1),
    "fill": partial(skerry.fill_holes, binary=True),
    "fill from rims": skerry.fill_holes,
    "fill over": partial(skerry.fill_holes, foreground=1, over=0),
}


class Copying:
    """An executor that runs each task at once, on a copy, and counts the bytes that it moves."""

    _max_workers = 1

    def __init__(self):
        self.traffic = 0

    def _sent(self, value):
        self.traffic += len(data := pickle.dumps(value))
        return pickle.loads(data)

    def submit(self, function, *arguments):
        future = Future()
        try:
            future.set_result(self._sent(self._sent(partial(function, *arguments))()))
        except Exception as error:
            future.set_exception(error)
        return future


@contextmanager
def small_chunks():
    with tiny_strips(), mock.patch.dict(chunking._SIDES, {2: 24, 3: 12}):
        yield


def patches(shape, seed=0):
    return np.random.default_rng(seed).choice(3, shape, p=[0.25, 0.6, 0.15]).astype("u1")


def stored(path, image):
    zarr.create_array(path, data=image, chunks=(8, *image.shape[1:]), compressors=None)
    return path


@settings(max_examples=100)
@given(cases())
def test_a_labelling_in_shares_is_the_plain_one(case):
    runner = Runner(1)
    with (
        tiny_strips(case.budget),
        mock.patch.object(shares, "_LEAST_STRIPS", 0),
        opened(case.open(), case.connectivity) as (mask, adjacency),
    ):
        columns, keep = Columns(adjacency, numbered=True), Largest(min_area=2, top=6)
        found = shares.resolver_for(1 + case.workers)(
            mask, adjacency, runner, keep, columns=columns
        )
        plain = resolve(mask, adjacency, runner, lambda table: table, columns=columns)
        rows = plain.table[np.argsort(plain.table[:, columns.number])]
        labels, firsts = np.zeros(mask.shape, np.int64), []
        for strip in found.strips:
            for part in strip.parts(mask.blocks(strip.window)):
                part.runs.paint(part.numbers, labels[part.runs.block.row :])
                assert np.array_equal(part.table(columns), rows[part.numbers - 1])
                firsts += part.numbers[part.first()].tolist()
    assert isinstance(found, shares.SharedLabelling)
    assert np.array_equal(labels, scipy_label(*case.oracle)[0])
    assert (found.pixels, firsts) == (case.shown.sum(), list(range(1, found.components + 1)))
    assert np.array_equal(largest_first(found.table), largest_first(keep(rows)))


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize(("shape", "wrap"), [((200, 30), "y"), ((90, 7, 14), "")])
def test_workers_write_what_the_client_would(tmp_path, edit, shape, wrap):
    source = stored(tmp_path / "a.zarr", patches(shape))
    work = partial(EDITS[edit], source, wrap=wrap, volume=len(shape) == 3)
    with small_chunks(), mock.patch.object(workers, "stream_strips", side_effect=AssertionError):
        out = work(tmp_path / "b.zarr", executor=Copying())
    assert np.array_equal(zarr.open_array(out)[:], work())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.zarr", "b.zarr"]


def test_what_workers_count_reaches_the_client(tmp_path):
    source, told = stored(tmp_path / "a.zarr", patches((200, 30))), []
    for name, executor in ("b.zarr", None), ("c.zarr", Copying()):
        with small_chunks(), pytest.warns(skerry.SkerryWarning, match="wrote over") as caught:
            skerry.fill_holes(source, tmp_path / name, foreground=1, executor=executor)
        told.append(str(caught[0].message))
    assert told[0] == told[1]


@pytest.mark.parametrize("edit", ["label", "sieve", "fill"])
def test_the_client_s_traffic_does_not_grow_with_the_pixels(tmp_path, edit):
    traffic = []
    for copies in 1, 8:
        source = tmp_path / f"{copies}.npy"
        np.save(source, np.tile(patches((96, 1200)), (4 * copies, 1)))
        with (
            mock.patch.object(strips, "_LEAST_STRIP", 1),
            mock.patch.object(strips, "block_layers", return_value=48),
            mock.patch.dict(chunking._SIDES, {2: 96}),
        ):
            EDITS[edit](source, source.with_suffix(".zarr"), executor=(executor := Copying()))
        traffic.append(executor.traffic)
    assert traffic[1] < 1.1 * traffic[0]


def test_the_client_writes_if_workers_cannot_see_the_folder(tmp_path):
    def elsewhere(data, mask):
        task = usual(data, mask)
        task.writer.path = tmp_path / "another machine" / "b.zarr"
        return task

    source, usual = stored(tmp_path / "a.zarr", image := patches((200, 30))), workers._unpickled
    with small_chunks(), mock.patch.object(workers, "_unpickled", elsewhere):
        out = skerry.label(source, tmp_path / "b.zarr", executor=Copying())
    assert np.array_equal(zarr.open_array(out)[:], ndimage.label(image)[0])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.zarr", "b.zarr"]


def test_a_worker_s_full_disk_publishes_nothing(tmp_path):
    def move_until_full(source, store):
        if len(list(store.rglob("*"))) > 6:
            raise OSError(28, "No space left on device")
        usual(source, store)

    source, usual = stored(tmp_path / "a.zarr", patches((200, 30))), workers._move_files
    with (
        small_chunks(),
        mock.patch.object(workers, "_move_files", move_until_full),
        pytest.raises(skerry.SkerryError, match="No space left"),
    ):
        skerry.label(source, tmp_path / "b.zarr", executor=Copying())
    assert list(tmp_path.iterdir()) == [source]


@pytest.fixture
def tall(tmp_path):
    """A mask of five rows of chunks in a Zarr output, and of many strips."""
    image = patches((5000, 40))
    tifffile.imwrite(tmp_path / "a.tif", image, tile=(64, 48), compression="zlib")
    with (
        mock.patch.object(strips, "_LEAST_STRIP", 1),
        mock.patch.object(strips, "_LEAST_STRIPS", 40),
        mock.patch.object(streaming._Encoder, "encode", side_effect=AssertionError("the client")),
    ):
        yield tmp_path / "a.tif", image


def test_a_process_pool_writes(tmp_path, tall):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        out = skerry.label(tall[0], tmp_path / "b.zarr", executor=pool)
    assert np.array_equal(zarr.open_array(out)[:], ndimage.label(tall[1])[0])


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_worker_that_is_killed_in_the_middle_of_a_chunk_changes_nothing(tmp_path, tall):
    def die_in_the_third_row_of_chunks(folder):
        """On a worker: cut that chunk short and be killed, unless another has been."""
        usual = Path.write_bytes

        def write_bytes(path, data):
            if path.parts[-2:] == ("2", "0") and not (folder / "killed").exists():
                usual(path, data[: len(data) // 2])
                (folder / "killed").write_text(str((folder / "b.zarr").exists()))
                os.kill(os.getpid(), signal.SIGKILL)
            return usual(path, data)

        Path.write_bytes = write_bytes

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        # A busy machine may be slow to start the worker again, which the cluster must wait for.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "5 minutes"}),
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.wait_for_workers(2)
        client.run(die_in_the_third_row_of_chunks, tmp_path)
        labels = skerry.label(tall[0], tmp_path / "b.zarr", executor=client, workers=1)
        filled = skerry.fill_holes(tall[0], tmp_path / "c.zarr", binary=True, executor=client)
        client.wait_for_workers(2, timeout=120)  # It cannot close a worker that is starting.
    assert (tmp_path / "killed").read_text() == "False"
    assert np.array_equal(zarr.open_array(labels)[:], ndimage.label(tall[1])[0])
    assert np.array_equal(zarr.open_array(filled)[:], ndimage.binary_fill_holes(tall[1]))
    assert sorted(p.name for p in tmp_path.iterdir()) == ["a.tif", "b.zarr", "c.zarr", "killed"]
