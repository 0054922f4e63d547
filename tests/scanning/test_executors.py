"""The same scans on thread pools, process pools, and a Dask cluster of worker processes."""

import json
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from unittest import mock

import dask.array
import numpy as np
import pytest
import tifffile
import zarr
from distributed import Client, LocalCluster
from helpers import scipy_count, scipy_holds, scipy_label

import skerry
from skerry._masks.mask import source_of
from skerry._scanning import executors, strips


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.fixture(params=["threads", "processes", "client"])
def executor(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(autouse=True)
def many_strips():
    with (
        mock.patch.object(strips, "_LEAST_STRIP", 1),
        mock.patch.object(strips, "_LEAST_STRIPS", 20),
    ):
        yield


@pytest.fixture(scope="module")
def image():
    """One component above row 400, so that `check` must scan a long way."""
    image = np.random.default_rng(0).random((640, 300)) < 0.58
    image[:400] = True
    return image


@pytest.fixture(scope="module")
def path(image, tmp_path_factory):
    path = tmp_path_factory.mktemp("cluster") / "mask.tif"
    tifffile.imwrite(path, image.astype(np.uint8), tile=(32, 32), compression="zlib")
    return path


@pytest.mark.parametrize("kind", ["file", "array", "dask", "lazy dask"])
def test_answers_equal_the_serial_ones(executor, kind, image, path):
    stored = path.with_name("mask.zarr")
    dask.array.from_array(image, (64, 100)).to_zarr(stored, overwrite=True)
    source = {
        "file": path,
        "array": image,
        "dask": dask.array.from_array(image, (64, 100)),
        "lazy dask": dask.array.from_zarr(stored) > 0,
    }[kind]
    there, here = {"executor": executor, "connectivity": 8}, {"workers": 1, "connectivity": 8}
    assert skerry.count(source, **there) == scipy_count(image, 8)
    assert np.array_equal(skerry.label(source, **there), scipy_label(image, 8)[0])
    assert np.array_equal(skerry.components(source, **there), skerry.components(source, **here))
    sieved = (skerry.sieve(source, min_area=3, **options) for options in (there, here))
    assert np.array_equal(*sieved)
    verdict, serial = (skerry.check(source, rng=1, **options) for options in (there, here))
    assert (verdict.witness, verdict.queries) == (serial.witness, serial.queries)
    assert verdict.queries < image.size


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize(("shape", "connectivity"), [((90, 70), 8), ((40, 9, 70), 18)])
def test_volumes_classes_and_wrap(executor, shape, connectivity, stored, tmp_path):
    values = np.random.default_rng(0).choice(np.array([0, 3, 3, 700], np.uint16), shape)
    source = values
    if stored:
        zarr.create_array(source := tmp_path / "a.zarr", data=values, chunks=(8,) * len(shape))
    wrap = "yx" if len(shape) == 2 else "zx"
    here = {"connectivity": connectivity, "classes": True, "wrap": wrap}
    there = {**here, "executor": executor}
    labels, count = scipy_label(values, connectivity, wrap, values)
    assert skerry.count(source, **there) == count
    assert np.array_equal(skerry.label(source, **there), labels)
    assert scipy_holds(values, skerry.check(source, rng=0, **there).witness)
    for work, options in (
        (skerry.components, {"measure": ["label", "centroid"]}),
        (skerry.sieve, {"min_area": 4, "replace": "merge"}),
        (skerry.sieve, {"keep_largest": 1, "touching": np.argwhere(values)[::50].tolist()}),
        (skerry.fill_holes, {"wrap": wrap[0]}),
    ):
        results = (work(source, **(where | options)) for where in (here, there))
        assert next(results).tobytes() == next(results).tobytes()


def test_workers_read_the_source_and_report_what_they_read(executor, image, tmp_path):
    np.save(tmp_path / "shades.npy", np.random.default_rng(0).uniform(0.1, 1, image.shape))
    with skerry.open(tmp_path / "shades.npy", foreground=">0") as mask:
        if not isinstance(executor, ThreadPoolExecutor):
            source_of(mask).raster.read = mock.Mock(
                side_effect=AssertionError("read by the client")
            )
        verdict = skerry.check(mask, executor=executor)
    assert (verdict.status, verdict.pixels_read) == ("connected", image.size)
    np.save(tmp_path / "shades.npy", np.random.default_rng(0).random(image.shape) * image)
    with pytest.warns(skerry.SkerryWarning, match="probabilities"):
        skerry.count(tmp_path / "shades.npy", executor=executor)


def test_the_graph_follows_the_strips_and_merges_on_the_workers(client, image, path):
    with mock.patch.object(client, "submit", wraps=client.submit) as submit:
        skerry.count(path, executor=client)
    functions = [call.args[0].func for call in submit.call_args_list]
    leaves = functions.count(executors._visit)
    assert 1 < leaves <= 20  # There are 20 strips, of 200 chunks.
    assert leaves / 2 <= functions.count(executors._merge) < leaves
    assert len(functions) <= 2 * leaves


def test_killing_a_worker_mid_run_changes_nothing(client, image, path):
    client.wait_for_workers(2)
    victims = list(client.run(os.getpid).values())

    def kill_once(done, total):
        if len(victims) == 2 and done < total:
            os.kill(victims.pop(), signal.SIGKILL)

    table = skerry.components(path, executor=client, progress=kill_once)
    assert len(victims) == 1
    assert np.array_equal(table, skerry.components(image, workers=1))
    client.wait_for_workers(2)


def test_a_function_goes_to_the_workers_if_it_can(client, processes):
    stripes = skerry.from_function(lambda rows, cols: rows % 4 == 0, (400, 50))
    assert skerry.count(stripes, executor=client) == 100
    assert (
        skerry.check(stripes, executor=client, rng=0).witness
        == skerry.check(stripes, rng=0).witness
    )
    with pytest.raises(skerry.SkerryError, match="top level of a module"):
        skerry.count(stripes, executor=processes)


@pytest.mark.parametrize("kind", ["processes", "client"])
def test_a_source_that_workers_cannot_see_is_named(kind, request, image, tmp_path):
    np.save(tmp_path / "local.npy", image)
    with skerry.open(tmp_path / "local.npy") as mask:
        (tmp_path / "local.npy").unlink()
        with pytest.raises(skerry.SkerryError, match="a worker cannot open"):
            skerry.count(mask, executor=request.getfixturevalue(kind))


def test_the_commands_take_a_scheduler(skerry_cli, client, image, path, tmp_path):
    there = "--scheduler", client.scheduler.address
    assert json.loads(skerry_cli("count", path, *there, "--json").out)["components"] == scipy_count(
        image
    )
    assert skerry_cli("check", path, *there).code == 1
    assert skerry_cli("components", path, *there).out == skerry_cli("components", path).out
    assert skerry_cli("label", path, tmp_path / "l.npy", *there).code == 0
    assert np.array_equal(np.load(tmp_path / "l.npy"), scipy_label(image)[0])
    assert skerry_cli("sieve", path, tmp_path / "s.npy", "--keep-largest", 1, *there).code == 0
    assert scipy_count(np.load(tmp_path / "s.npy")) == 1
    bad = skerry_cli("count", path, "--scheduler", "nonsense://127.0.0.1:1")
    assert (bad.code, "--scheduler" in bad.err) == (2, True)
