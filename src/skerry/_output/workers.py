"""Letting the workers of a cluster write the chunks of a Zarr output themselves.

A task paints a range of layers. It writes each chunk in a folder of its own and renames it into the
store, so a worker that dies, or that is only thought to have, leaves no part of a chunk there.
The store is still under its hidden name, and is published once every task has answered.
"""

from __future__ import annotations

import io
import itertools
import math
import os
import pickle
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from skerry._conventions.cf.chunking import tile_of
from skerry._geometry import windowing
from skerry._masks.source import PixelSource
from skerry._model.writer import FileWriter
from skerry._output.destination import Destination
from skerry._output.streaming import Batch, Drawing, StripJob, _Encoder, stream_strips
from skerry._scanning.jobs import Job, Jobs
from skerry._scanning.runner import Runner
from skerry._scanning.shares import between, share_starts
from skerry._scanning.spans import regrouped
from skerry._types import Samples, Window

T = TypeVar("T")

_PARTS_OF_A_MASK = "image", "raster"


def share_step(mask: PixelSource, destination: Destination, runner: Runner) -> int | None:
    """The layers of a chunk, if workers in other processes are to write the output."""
    is_store = issubclass(destination.format, FileWriter) and destination.format.is_folder
    if is_store and mask.size and mask.by_reference and runner.has_processes:
        return tile_of(mask.shape)[0]
    return None


def write_strips(
    mask: PixelSource,
    destination: Destination,
    drawing: Drawing,
    jobs: Sequence[Job[tuple[Sequence[Samples], T]]],
    runner: Runner,
) -> tuple[Any, list[T]]:
    """As `stream_strips`, but by the workers themselves where they can."""
    if share_step(mask, destination, runner) is not None:
        try:
            return _by_workers(mask, destination, drawing, jobs, runner)
        except _OutOfReach:
            pass
    if any(isinstance(job, Jobs) for job, _ in jobs):
        visits = [(partial(_expanded, [job]), job[1]) for job in jobs]
        with closing(runner.visit(mask, visits, None)) as found:
            jobs = list(itertools.chain.from_iterable(found))
    return stream_strips(mask, destination, drawing, _expanded(jobs, mask), runner)


class _OutOfReach(Exception):
    """A worker cannot write in the output's folder, or cannot be told how to."""


class _Task(NamedTuple):
    writer: FileWriter
    drawing: Drawing
    bands: list[Window]
    jobs: list[Job[Any]]
    """Those that have any layer of the bands."""


def _by_workers(
    mask: PixelSource,
    destination: Destination,
    drawing: Drawing,
    jobs: Sequence[Job[tuple[Sequence[Samples], T]]],
    runner: Runner,
) -> tuple[Any, list[T]]:
    notes: list[T] = []
    counts: Counter[str] = Counter()
    with destination.writer(drawing.layout) as (writer, result):
        assert isinstance(writer, FileWriter)
        bands, visits = _Encoder(mask, writer, drawing).bands(), []
        starts = share_starts([window for _, window in jobs], writer.tile[0], runner)
        for ends in itertools.pairwise([*starts, mask.shape[0]]):
            own = [job for job in jobs if between([job[1]], *ends)]
            task = _Task(writer, drawing._replace(review=None), between(bands, *ends), own)
            window = windowing.along(windowing.whole(mask.shape), 0, *ends)
            visits.append((partial(_write, _pickled(task, mask)), window))
        with closing(runner.visit(mask, visits, "Writing")) as results:
            for own_notes, own_counts in results:
                notes += own_notes
                counts.update(own_counts)
        writer.write(iter(()))
        if drawing.review is not None:
            drawing.review(counts)
    return result, notes


def _pickled(task: _Task, mask: PixelSource) -> bytes:
    """The mask and its parts are only named, as each worker has them open already."""
    names = {id(getattr(mask, name, mask)): name for name in _PARTS_OF_A_MASK} | {id(mask): "mask"}

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: object) -> str | None:
            return names.get(id(value))

    try:
        Pickler(data := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(task)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise _OutOfReach from error
    return data.getvalue()


# The rest runs on the workers.


def _unpickled(data: bytes, mask: PixelSource) -> _Task:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> object:
            return mask if name == "mask" else getattr(mask, name)

    task: _Task = Unpickler(io.BytesIO(data)).load()
    return task


def _expanded(jobs: Sequence[Job[Any]], mask: PixelSource) -> list[StripJob[Any]]:
    """A job for each strip."""
    each = (job.of(mask) if isinstance(job, Jobs) else [(job, window)] for job, window in jobs)
    return list(itertools.chain.from_iterable(each))


def _write(data: bytes, mask: PixelSource) -> tuple[list[Any], Counter[str]]:
    """Write a task's bands. Give the notes of the strips that start there, and what was counted."""
    writer, drawing, bands, jobs = _unpickled(data, mask)
    store, lines = writer.path, math.prod(mask.shape[1:-1])
    writer.path = store.with_name(f"{os.urandom(8).hex()}.chunks")
    try:
        writer.path.mkdir()
    except (FileNotFoundError, PermissionError) as error:
        raise _OutOfReach from error
    start, stop = bands[0][0], windowing.stops(bands[-1])[0]
    encoder, notes, counts = _Encoder(mask, writer, drawing), [], Counter[str]()

    def batches() -> Iterator[Batch]:
        for job, window in _expanded(jobs, mask):
            if between([window], start, stop):
                tables, note = job(mask)
                if window[0] >= start:
                    notes.append(note)
                own = [table[table[:, 0].searchsorted(start * lines) :] for table in tables]
                yield windowing.stops(window)[0] * lines, own

    stops = (windowing.stops(band)[0] * lines for band in bands)
    for band, tables in zip(bands, regrouped(batches(), stops, drawing.widths), strict=True):
        for job in encoder.jobs(band, tables):
            counts.update(encoder.encode(job)[2])
        _move_files(writer.path, store)
    shutil.rmtree(writer.path, ignore_errors=True)
    return notes, counts


def _move_files(source: Path, store: Path) -> None:
    """It never makes the store again, if a failure elsewhere has removed that."""
    for entry in list(source.iterdir()):
        if entry.is_dir():
            (store / entry.name).mkdir(exist_ok=True)
            _move_files(entry, store / entry.name)
            entry.rmdir()
        else:
            entry.replace(store / entry.name)
