"""A full disk is told in one short message, and leaves all as it was."""

import gc
import os
import warnings

import h5py
import numpy as np
import pytest
import zarr

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
NOISE = (np.random.default_rng(0).random((12, 120, 120)) < 0.3).astype("u1")
SIEVE = "--min-area 2 --overwrite"


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    "line",
    [
        f"sieve a.zarr a.zarr {SIEVE}",
        f"sieve a.nc a.nc --volume {SIEVE}",
        *(f"sieve a.zarr b.{end} {SIEVE}" for end in ("nc", "h5", "nii.gz", "nrrd", "mha", "mrc")),
        "label a.zarr b.zarr --group",
        "label a.npy b.tif --overviews",
        "components a.npy b.csv",
        "components a.npy b.gpkg",
        "components a.npy --plot b.png",
        "outlines a.npy b.geojson",
    ],
)
def test_one_short_message(line, tmp_path, monkeypatch, skerry_cli, caplog):
    import resource

    monkeypatch.chdir(tmp_path)
    np.save("a.npy", NOISE.reshape(360, 480))
    zarr.create_array("a.zarr", data=NOISE, chunks=(12, 20, 20), compressors="auto")
    with h5py.File("a.nc", "w") as file:
        file.create_dataset("m", data=NOISE, chunks=(12, 40, 40), compression="gzip")
    if "--plot" in line:
        pytest.importorskip("matplotlib.font_manager")  # It may have a cache to write first.
    before, limits = contents(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (900, limits[1]))
    try:
        with warnings.catch_warnings(action="ignore", category=ResourceWarning):
            run = skerry_cli(*line.split())
            gc.collect()  # asyncio logs a failure that nobody waited for only now.
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    errors = [text for text in run.err.splitlines() if not text.startswith("Warning")]
    assert (run.code, run.out, len(errors), caplog.text) == (2, "", 1, "")
    assert "could not be written" in errors[0]
    assert len(errors[0]) < 300
    assert contents(tmp_path) == before
