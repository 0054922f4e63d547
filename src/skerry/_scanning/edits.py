"""What an editing algorithm gives to an output, and all that it may ask of one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from skerry._masks.source import PixelSource
from skerry._masks.views import Over
from skerry._model.raster import is_masked
from skerry._scanning.jobs import Job
from skerry._scanning.labelling import Allowance, Labelling
from skerry._scanning.runner import Runner
from skerry._scanning.spans import no_spans
from skerry._types import Samples

T = TypeVar("T")


class Edits(NamedTuple):
    """The changes before a layer that earlier `Edits` did not have. One may cover the mask.

    The tables are integer arrays in raster order, and name no pixel twice. See `spans`.
    """

    layer_stop: int
    removed: Samples = no_spans()
    """Spans of foreground to remove; `with_samples`, unless the canvas `has_replacement`."""
    added: Samples = no_spans(1)
    """Background to fill, as `line, col, from_line, from_col`.

    The last two name the foreground pixel of the source, anywhere, whose value it takes.
    """
    filled: Samples = no_spans()
    """Spans of background to fill; `with_samples`, unless the canvas `has_filling`."""
    merged: Samples = no_spans(1)
    """Spans of foreground, each with the class that it takes."""


class Written(NamedTuple):
    image: Samples | Path
    """The array, or the path that was written."""
    added_nodata: int
    """How many added or filled pixels were NaN, nodata, masked or transparent."""


class Canvas(Protocol):
    """A copy of a mask that is yet to be written, with edits painted on it."""

    is_binary: bool
    """The copy is 0 and 1, and not the mask's own values."""
    writable: PixelSource | None
    """The background that may be written over, or None if all may. An edit must keep to it."""
    over: Over
    """The rule that picks what is `writable`."""

    @property
    def has_replacement(self) -> bool:
        """Whether the value of all removed pixels is settled."""

    @property
    def has_filling(self) -> bool:
        """Whether the value of all filled pixels is settled."""

    @property
    def allowance(self) -> Allowance:
        """The memory that a first pass may use to spare the second."""

    def resolver(self, runner: Runner) -> Callable[..., Labelling]:
        """`resolve`, or a function like it that suits `jobs_for` where the workers write."""

    def replace_with(self, value: float) -> None:
        """Give removed pixels this value. It raises if the copy cannot hold it."""

    def fill_with(self, sample: Samples) -> None:
        """Give filled pixels this stored sample, which the mask itself holds."""

    def write(self, edits: Iterable[Edits], runner: Runner) -> Written:
        """Stream the edited copy. `edits` are in order, and are drawn as they are needed."""

    def write_strips(
        self, jobs: Sequence[Job[tuple[Edits, T]]], runner: Runner
    ) -> tuple[Written, list[T]]:
        """As `write`, from a job for each strip, which gives its edits and a note to return.

        A job must pickle, as it may run, even twice, on the workers that write its layers.
        """


def with_samples(spans: Samples, samples: Samples) -> Samples:
    """Spans with a stored sample for each, as further columns: its bytes, and what is masked."""
    data = np.ascontiguousarray(samples, samples.dtype.newbyteorder("="))
    data = data.reshape(len(spans), -1).view(np.uint8)
    octets = np.zeros((len(spans), data.shape[1] // 4 * 4 + 4), np.uint8)
    octets[:, : data.shape[1]] = data
    if is_masked(samples):
        octets[:, -1:] = np.packbits(np.ma.getmaskarray(samples).reshape(len(spans), -1), axis=1)
    return np.concatenate((spans[:, :3], octets.view(np.int32)), axis=1)


def samples_in(spans: Samples, dtype: np.dtype[Any], channels: tuple[int, ...]) -> Samples:
    """The samples that `with_samples` gave to some spans."""
    octets, count = np.ascontiguousarray(spans[:, 3:], np.int32).view(np.uint8), max((1, *channels))
    data = np.ascontiguousarray(octets[:, : count * dtype.itemsize])
    samples: Samples = data.view(dtype.newbyteorder("=")).reshape(len(spans), *channels)
    if not octets[:, -1].any():
        return samples
    hidden = np.unpackbits(octets[:, -1:], axis=1, count=count).view(np.bool_)
    return np.ma.MaskedArray(samples, hidden.reshape(samples.shape))
