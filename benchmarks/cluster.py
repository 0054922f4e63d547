"""What passes through the client while a Dask cluster edits copies of the Earth.

Workers write a Zarr themselves. A TIFF is written by the client, from the runs that they send.
"""

import pickle
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster
from harness import DATA, agree, duration, heading, row, timed
from scaling import repeat_earth

import skerry

EDITS = {
    "`label`": skerry.label,
    "`sieve`": partial(skerry.sieve, min_area=100),
    "`fill_holes`": skerry.fill_holes,
}


class Weighing:
    """A Dask client that adds up the pickled size of each task that it sends, and each result."""

    def __init__(self, client):
        self._client, self.traffic = client, 0
        self.scheduler_info, self.nthreads = client.scheduler_info, client.nthreads

    def submit(self, function, *arguments, **options):
        self.traffic += len(pickle.dumps(function))
        future = self._client.submit(function, *arguments, **options)
        future.result = partial(self._weighed, future.result)
        return future

    def _weighed(self, result):
        self.traffic += len(pickle.dumps(value := result()))
        return value


def traffic_and_time(edit, source, out, client):
    executor = Weighing(client)
    seconds, _ = timed(lambda: edit(source, out, executor=executor, overwrite=True), repeats=1)
    return f"{executor.traffic / 1e6:.2f} MB", duration(seconds)


def main(folder, client):
    columns = "Edit", "Gigapixels", "To Zarr: traffic", "Time", "To TIFF: traffic", "Time"
    heading("Editing on a local Dask cluster of two workers", *columns)
    sizes = {down: repeat_earth(folder / f"{down}.tif", down, 1) for down in (1, 3)}
    outs = folder / "out.zarr", folder / "out.tif"
    skerry.count(folder / "1.tif", executor=client)  # The workers import Skerry.
    for name, edit in EDITS.items():
        for down, shape in sizes.items():
            found = [traffic_and_time(edit, folder / f"{down}.tif", out, client) for out in outs]
            agree(*(skerry.count(out) for out in outs))
            row(name, f"{np.prod(shape) / 1e9:.1f}", *found[0], *found[1])


if __name__ == "__main__":
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        tempfile.TemporaryDirectory(dir=DATA) as temporary,
        LocalCluster(n_workers=2, **options) as workers,
        Client(workers) as connected,
    ):
        main(Path(temporary), connected)
