"""The runs of a whole mask with their components, as a search for necks holds them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from skerry._distances import widths as limits
from skerry._distances.window_runs import WindowRuns, in_sequence, repeated
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Allowance, Part, resolve
from skerry._scanning.runner import Runner
from skerry._types import Ints, Samples

_BYTES_PER_RUN = 64


class LabelledRuns(NamedTuple):
    """The runs of a whole mask, each with its component's number from 0."""

    runs: WindowRuns
    labels: Samples
    components: int

    def for_kernel(self) -> tuple[Samples, ...]:
        _, offsets, spans, _ = self.runs
        return offsets, spans, self.labels, np.append(0, np.cumsum(spans[:, 1] - spans[:, 0]))

    def areas(self) -> Ints:
        spans = self.runs.spans
        return np.bincount(self.labels, spans[:, 1] - spans[:, 0], self.components).astype(np.int64)


def labelled_runs(mask: PixelSource, adjacency: Adjacency, runner: Runner) -> LabelledRuns:
    left = limits.MEMORY - 32 * math.prod(mask.shape[:-1])
    if left < 0:
        raise too_large("this mask has too many rows")
    labelling = resolve(mask, adjacency, runner, hold=Allowance(limits.MEMORY // 4))
    parts, labels = [], []
    with closing(labelling.revisit(mask, runner, _numbered_runs, None)) as strips:
        for strip in strips:
            for runs, numbers in strip:
                if (left := left - _BYTES_PER_RUN * len(numbers)) < 0:
                    raise too_large("this mask has too many runs of foreground")
                parts.append(runs)
                labels.append(numbers)
    return LabelledRuns(in_sequence(parts), np.concatenate(labels), labelling.components)


def _numbered_runs(parts: Iterable[Part]) -> list[tuple[WindowRuns, Samples]]:
    found = []
    for part in parts:
        runs, block = part.runs, part.runs.block
        values = None if block.classes is None else block.classes.values
        own = repeated(WindowRuns(block.window, runs.offsets, runs.spans, values), block.repeat)
        numbers = (part.numbers - 1).astype(np.int32)[runs.labels]
        found.append((own, np.tile(numbers, block.repeat)))
    return found


def too_large(cause: str, remedy: str = "") -> ArgumentError:
    """The refusal of a search for necks that would take too much memory."""
    return ArgumentError(
        f"a search for necks would need more than {limits.MEMORY / 2**30:.3g} GiB, as {cause}; use "
        f"{remedy}a crop or a coarser copy of the mask, or first remove its specks with sieve"
    )
