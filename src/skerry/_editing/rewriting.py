"""The second pass of an edit that changes whole components: their spans, and writing them."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import Literal, NamedTuple

import numpy as np

from skerry._geometry import windowing
from skerry._scanning.edits import Canvas, Edits, Written
from skerry._scanning.labelling import Labelling, Part
from skerry._scanning.runner import Runner
from skerry._types import Bools, Ints, Samples


class Chosen(NamedTuple):
    """The spans to change in a strip."""

    spans: Samples
    components: int
    """How many of their components start there."""


def chosen_spans(choices: Iterable[tuple[Part, Bools, Ints | None]]) -> Chosen:
    """From each part of a strip, which of its pieces change, and any values that they take."""
    tables, count = [], 0
    for part, chosen, values in choices:
        tables.append(part.runs.line_spans(chosen, values))
        count += int(np.count_nonzero(chosen & part.first()))
    return Chosen(np.concatenate(tables), count)


def rewrite(
    output: Canvas,
    labelling: Labelling,
    results: Generator[Chosen, None, None],
    kind: Literal["removed", "filled", "merged"],
    runner: Runner,
) -> tuple[Written, int, int]:
    """Write each strip's spans as one `kind` of `Edits`. Count their components and pixels."""
    components = pixels = 0

    def edits() -> Iterator[Edits]:
        nonlocal components, pixels
        for strip, (spans, count) in zip(labelling.strips, results, strict=True):
            components += count
            pixels += int((spans[:, 2] - spans[:, 1]).sum(dtype=np.int64))
            yield Edits(windowing.stops(strip.window)[0], **{kind: spans})

    with closing(results):
        written = output.write(edits(), runner)
    return written, components, pixels
