"""Writing a mask, plain or edited, to a file or an array, in memory that follows one band.

output = Output(mask, out, binary=binary, overwrite=overwrite)  # Refuses before the long work.
...
written = output.write(edits, runner)
"""

from __future__ import annotations

import math
import numbers
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from skerry._errors import ArgumentError
from skerry._masks.classes import samples_of
from skerry._masks.function import FunctionSource
from skerry._masks.source import PixelSource, ReadCost
from skerry._masks.stored import StoredSource
from skerry._masks.views import Over, writable
from skerry._model.raster import ChunkedRaster, Raster, is_masked
from skerry._model.values import Values
from skerry._output.covering import Covering
from skerry._output.destination import PLAIN, Destination, Out, Writing
from skerry._output.painting import EditPainting
from skerry._output.streaming import Drawing, stream
from skerry._output.workers import share_step, write_strips
from skerry._scanning.edits import Edits, Written
from skerry._scanning.jobs import Job, followed_by
from skerry._scanning.labelling import Allowance, Labelling
from skerry._scanning.runner import Runner
from skerry._scanning.shares import resolver_for
from skerry._types import Samples, Window

T = TypeVar("T")

_HELD_BYTES = 2**25
_HELD_PER_PIXEL = 6  # Bytes, where the mask and its copy are in memory anyway.


def write_mask(
    mask: PixelSource, out: Out, runner: Runner, *, overwrite: bool = False
) -> Samples | Path:
    """Write any mask as a plain image of 0 and 1."""
    return Output(mask, out, binary=True, overwrite=overwrite).write([], runner).image


class Output:
    """A copy of `mask` that is yet to be written to `out`, or to a new array if that is None.

    Making one raises if the path is taken or has no known suffix, or if the format cannot hold
    the values. With `binary`, or for a binary mask with no stored values, the copy is 0 and 1.
    """

    def __init__(
        self,
        mask: PixelSource,
        out: Out,
        *,
        binary: bool = False,
        overwrite: bool = False,
        over: Over = None,
        writing: Writing = PLAIN,
    ) -> None:
        self.over, self.writable = over, writable(mask, over)
        self._mask, self._destination = mask, Destination(mask, out, overwrite, writing)
        self._stored = stored = mask if isinstance(mask, StoredSource) else None
        self._convert = convert = self._destination.conversion() if stored and not binary else None
        self.is_binary = binary or not (stored or mask.classes)
        if convert is not None:
            self._layout = convert.header
        elif self.is_binary:
            dtype = self._destination.format.plain_dtype
            self._layout = self._destination.held(dtype)
        else:
            mask.query(*np.zeros((len(mask.shape), min(1, mask.size)), np.int64))  # Shows the type.
            self._layout = self._destination.held(mask.class_dtype)
        covering = Covering(stored, labels=over is None and not binary) if stored else None
        self._painting = EditPainting(
            mask, self._layout.dtype, Values(), self.is_binary, convert, covering
        )
        if stored and convert:
            self._painting.dtype, self._painting.values = (
                stored.raster.dtype,
                stored.classifier.values,
            )
            self._painting.replacement = None if self._layout.masked else _only_background(stored)

    @property
    def has_replacement(self) -> bool:
        """Whether the value of all removed pixels is settled."""
        return self.is_binary or self._painting.replacement is not None

    @property
    def has_filling(self) -> bool:
        """Whether the value of all filled pixels is settled."""
        return self.is_binary or self._painting.filling is not None

    @property
    def allowance(self) -> Allowance:
        """The memory that a first pass may use to spare the second."""
        in_memory = self._destination.in_memory and self._mask.cost is ReadCost.MEMORY
        return Allowance(max(_HELD_BYTES, _HELD_PER_PIXEL * self._mask.size * in_memory))

    def resolver(self, runner: Runner) -> Callable[..., Labelling]:
        """`resolve`, or a function like it that suits `jobs_for` where the workers write."""
        return resolver_for(share_step(self._mask, self._destination, runner))

    def replace_with(self, value: float) -> None:
        """Give removed pixels this value, as the mask reads values, or raise if the copy cannot."""
        if abs(value) > sys.float_info.max and isinstance(value, int):
            raise ArgumentError("replace (--replace) is too large for any type to hold")
        dtype, values = self._painting.dtype, self._painting.values
        with np.errstate(all="ignore"), suppress(OverflowError, ValueError):
            if values.channels and not isinstance(value, numbers.Integral):
                raise ValueError
            sample = samples_of(np.array([value]), dtype, values)
            if values.colours > 1:
                fits = 0 <= value < 2 ** (24 * dtype.itemsize)
            elif values.is_scaled and dtype.kind in "iu":
                fits = abs(sample.item(0) - values.encode(value)) <= 0.5 + values.rounding(value)
            else:
                kept = values.decode(sample.item(0))
                fits = kept == value or (dtype.kind == "f" and np.isinf(kept) == math.isinf(value))
            if fits and (values.palette is None or 0 <= value < len(values.palette)):
                if self._convert is not None:
                    self._convert(sample[(np.newaxis,) * (len(self._mask.shape) - 1)])
                self._painting.replacement = sample
                return
        kind = "palette" if values.palette is not None else f"type, {dtype.name},"
        raise ArgumentError(
            f"replace (--replace) is {value!r}, which the mask's {kind} cannot hold"
        )

    def fill_with(self, sample: Samples) -> None:
        """Give filled pixels this stored sample, which the mask itself holds."""
        self._painting.filling = sample

    def write(self, edits: Iterable[Edits], runner: Runner) -> Written:
        """Stream the edited copy. `edits` are in order, and are drawn as they are needed."""
        batches, counts = ((own.layer_stop, _tables(own)) for own in edits), Counter[str]()
        image = stream(self._mask, self._destination, self._drawing(counts), batches, runner)
        return Written(self._destination.returned(image), counts["nodata"])

    def write_strips(
        self, jobs: Sequence[Job[tuple[Edits, T]]], runner: Runner
    ) -> tuple[Written, list[T]]:
        """As `write`, from a job for each strip, which gives its edits and a note to return."""
        strips, counts = [followed_by(_drawn, job) for job in jobs], Counter[str]()
        drawing = self._drawing(counts)
        image, notes = write_strips(self._mask, self._destination, drawing, strips, runner)
        return Written(self._destination.returned(image), counts["nodata"]), notes

    def _drawing(self, counts: Counter[str]) -> Drawing:
        """The copy to be drawn. What its edits cover is added to `counts` in the end."""
        convert, layout, covering = self._convert, self._layout, self._painting.covering

        def review(covered: Counter[str]) -> None:
            counts.update(covered)
            if covering is not None:
                covering.review(covered)

        if isinstance(self._mask, FunctionSource) and not self.is_binary:
            self._destination.require_room(layout, *self._mask.class_limits())
        drawing = Drawing(layout, (3, 5, 3, 4), self._painting, review=review)
        if self._stored is not None:
            raster, classifier = self._stored.raster, self._stored.classifier
            if isinstance(raster, ChunkedRaster) and raster.fill is not None:
                plain = (classifier(raster.fill) != 0).astype(layout.dtype)
                fill = plain if convert is None else convert(raster.fill)
                drawing = drawing._replace(
                    layout=layout if is_masked(fill) else layout._replace(fill=fill),
                    stored=partial(_stored_windows, raster),
                )
            if convert is not None and convert.is_identity:
                drawing = drawing._replace(original=raster)
        return drawing


def _only_background(mask: StoredSource[Raster]) -> Samples | None:
    """The one stored value that is not foreground, if there can be no other."""
    dtype = mask.raster.dtype
    if mask.is_plain and dtype.kind in "biu":
        return np.zeros(1, dtype)
    if (table := mask.classifier.byte_table) is None:
        return None
    values = np.flatnonzero(~table[: 2 if dtype.kind == "b" else 256]).astype(np.uint8)
    return values.view(dtype) if len(values) == 1 else None


def _stored_windows(raster: ChunkedRaster, window: Window) -> Iterable[Window]:
    return map(raster.chunk_window, raster.stored(raster.grid(window)))


def _tables(edits: Edits) -> list[Samples]:
    """The tables of some edits, each of which starts with a span's three columns."""
    added = np.insert(edits.added, 2, edits.added[:, 1] + 1, axis=1)
    return [edits.removed, added, edits.filled, edits.merged]


def _drawn(result: tuple[Edits, T]) -> tuple[Sequence[Samples], T]:
    return _tables(result[0]), result[1]
