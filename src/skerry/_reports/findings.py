"""Surveying many inputs in turn, whatever goes wrong with one, and joining up what is found."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from skerry._errors import ArgumentError, SkerryWarning, warn
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.metric import metric_of
from skerry._geometry.scale import has_scale
from skerry._masks.context import MaskContext, placements_or_none, source_fields
from skerry._masks.mask import Mask, source_of
from skerry._masks.opening import opened
from skerry._masks.rules import Rule
from skerry._masks.source import Description, PixelSource
from skerry._plots.strays import Stray
from skerry._reports.survey import survey
from skerry._scanning.runner import Runner
from skerry._secrets import public_name, without_secrets
from skerry._types import Image, Samples, Shape
from skerry._words import Detail

_FIELDS = (
    *("source", "value", "name", "components", "area", "size", "largest_share", "strays"),
    *("inner_strays", "farthest", "holes", "tunnels", "spans", "spanning_share"),
)
_BARE = {"source": "U1", "largest_share": "f8", "farthest": "f8", "spans": "U3"}


class Input(NamedTuple):
    """One of a report's inputs, and what became of it."""

    source: str
    image: Image
    error: str = ""
    rows: slice = slice(0)
    """Its rows of the report's table."""
    shape: Shape = ()
    adjacency: Adjacency = Adjacency()
    has_scale: bool = False
    description: Description = Description()
    strays: Sequence[Stray] = ()
    reading: Sequence[Detail] = ()
    hints: Sequence[Detail] = ()
    warnings: Sequence[str] = ()
    fields: Mapping[str, Any] = {}
    """How it was read, for JSON."""


class Findings(NamedTuple):
    table: Samples
    inputs: list[Input]
    unit: str
    """Of lengths."""

    @property
    def has_classes(self) -> bool:
        return "value" in (self.table.dtype.names or ())

    @property
    def read(self) -> list[Input]:
        return [each for each in self.inputs if not each.error]

    @property
    def failed(self) -> list[Input]:
        return [each for each in self.inputs if each.error]

    @property
    def empty(self) -> list[Input]:
        """The label maps that have no class, and so no row."""
        return [each for each in self.read if each.rows.start == each.rows.stop]

    @property
    def is_sound(self) -> bool:
        """No class is split or absent."""
        return bool((self.table["components"] == 1).all()) and not self.empty

    def worst_first(self) -> Samples:
        """The rows' order: absent, then with inner strays, then split, and by the share astray."""
        table = self.table
        keys = table["largest_share"], table["strays"] == 0, table["inner_strays"] == 0
        return np.lexsort((*keys, table["components"] > 0))


class Surveyor(NamedTuple):
    """How each input of a report is opened and measured."""

    open: Callable[[Image], opened]
    runner: Runner
    unit: str
    expect: Rule | None
    names: Mapping[int, str]

    def findings(
        self,
        images: Sequence[Image],
        *,
        guard: Callable[[PixelSource], None],
        failed: Callable[[Exception, str], str],
    ) -> Findings:
        """`guard` may stop the whole report. `failed` tells of a bad input, and words its error."""
        inputs: list[Input] = []
        parts: list[dict[str, Samples]] = []
        rows = 0
        for number, image in enumerate(images, 1):
            each = Input(_name(image) or f"input {number}", image)
            guarding = False
            try:
                with _noted(each.source) as notes, self.open(image) as (mask, adjacency):
                    guarding = True
                    guard(mask)
                    guarding = False
                    each, part = self._measured(each, mask, adjacency)
            except Exception as error:
                if guarding or isinstance(error, Warning):
                    raise
                inputs.append(each._replace(error=without_secrets(failed(error, each.source))))
                continue
            count = len(part["area"])
            parts.append({"source": np.full(count, each.source), **part})
            inputs.append(each._replace(rows=slice(rows, rows + count), warnings=notes))
            rows += count
        return Findings(_joined(parts), inputs, self.unit)

    def _measured(
        self, each: Input, mask: PixelSource, adjacency: Adjacency
    ) -> tuple[Input, dict[str, Samples]]:
        metric = metric_of(mask, self.unit)
        found = survey(mask, adjacency, self.runner, metric, expect=self.expect, names=self.names)
        context = MaskContext(mask, adjacency)
        described = each._replace(
            shape=mask.shape,
            adjacency=adjacency,
            has_scale=has_scale(mask.shape, placements_or_none(mask)),
            description=mask.description,
            strays=found.strays,
            reading=context.reading,
            hints=context.hints(),
            fields=source_fields(mask, adjacency),
        )
        return described, found.columns


def _name(image: Image) -> str:
    """A path as it was given, or a URL without its secrets. Other things may have no name."""
    if isinstance(image, Mask):
        name = source_of(image).description.name
        return "" if name.startswith("the ") and not os.path.lexists(name) else name
    if not isinstance(image, str | os.PathLike):
        return ""
    return public_name(os.fsdecode(image))


@contextmanager
def _noted(source: str) -> Iterator[list[str]]:
    """Skerry's warnings in a block. They are passed on when it ends, and name their input."""
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SkerryWarning)
            yield notes
    finally:
        for each in caught:
            if not issubclass(each.category, SkerryWarning):
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
            elif (note := about(source, str(each.message))) not in notes:
                notes.append(note)
                warn(f"{source}: {note}")


def about(source: str, message: str) -> str:
    """A message without the name of its input in front."""
    return message.removeprefix(f"{source}: ").removeprefix("the array: ")


def _joined(parts: Sequence[Mapping[str, Samples]]) -> Samples:
    """One table. A field that only some of the inputs have is NaN for the others."""
    if len({"value" in part for part in parts}) > 1:
        raise ArgumentError("only some of these masks have classes; open all of them alike")
    if not parts:
        return np.zeros(
            0,
            [
                (name, _BARE.get(name, "i8"))
                for name in _FIELDS
                if name not in ("value", "name", "size")
            ],
        )
    columns = {
        name: np.concatenate([part.get(name, np.full(len(part["area"]), np.nan)) for part in parts])
        for name in _FIELDS
        if any(name in part for part in parts)
    }
    if (values := columns.get("value")) is not None:
        is_large = values.max(initial=0) >= 2**63
        if is_large and values.min() < 0:
            raise ArgumentError("no type holds both negative classes and those from 2**63 up")
        columns["value"] = values.astype(np.uint64 if is_large else np.int64)
    table = np.empty(len(columns["area"]), [(name, x.dtype) for name, x in columns.items()])
    for name, column in columns.items():
        table[name] = column
    return table
