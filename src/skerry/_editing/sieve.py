"""The mask without the components that fail some tests."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skerry._distances.groups import resolver
from skerry._distances.within import Within
from skerry._editing.criteria import Criteria, Filter, Survivors
from skerry._editing.merging import merge_tasks
from skerry._editing.rewriting import Choose, rewrite_components
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._masks.classes import samples_of
from skerry._masks.source import PixelSource
from skerry._masks.stored import StoredSource
from skerry._model.numerals import parse_nodata
from skerry._scanning.edits import Canvas
from skerry._scanning.labelling import Part
from skerry._scanning.runner import Runner
from skerry._types import Bools, Samples


class Sieved(NamedTuple):
    image: Samples | Path
    components: int
    """Before the sieve."""
    kept: int
    """Those that are as they were, `unmerged` included."""
    removed_pixels: int
    unmerged: int = 0
    """Those that failed, but had no chain of largest neighbours to one that stays."""


def sieve_with_counts(
    mask: PixelSource,
    output: Canvas,
    adjacency: Adjacency,
    runner: Runner,
    criteria: Criteria,
    replace: float | str | None = None,
    within: Within | None = None,
) -> Sieved:
    test = Filter.parse(criteria, mask, adjacency)
    merges, runner = _prepare(mask, output, replace), test.suited(runner)
    if merges and within is not None:
        raise ArgumentError(
            "replace (--replace) is 'merge', which gives each component its largest neighbour's "
            "value, but within (--within) takes several as one; give a number instead"
        )
    is_simple = within is None and not merges and output.has_replacement
    hold = output.allowance
    hold.thin = is_simple
    labelling = (output.resolver(runner) if is_simple else resolver(within))(
        mask, adjacency, runner, test, columns=test.columns, hold=hold
    )
    selection, unmerged = Survivors.after(test, labelling, mask, runner), 0
    choose: Choose | Sequence[Choose] = partial(_removed, selection)
    if merges:
        choose, unmerged = merge_tasks(mask, labelling, selection, runner)
    (image, _), removed, pixels = rewrite_components(
        mask, output, labelling, choose, "merged" if merges else "removed", runner
    )
    return Sieved(image, labelling.components, labelling.components - removed, pixels, unmerged)


def _prepare(mask: PixelSource, output: Canvas, replace: object) -> bool:
    """Tell the output what removed pixels become, and return whether they merge instead."""
    if replace is None:
        if mask.classes and not output.is_binary:
            _require_zero_as_background(mask)
            output.replace_with(_zero(mask))
        return False
    if output.is_binary and isinstance(mask, StoredSource):
        raise ArgumentError("replace (--replace) gives a value, but binary (--binary) writes none")
    word = replace.strip().lower() if isinstance(replace, str) else None
    if word == "merge":
        if not mask.classes:
            raise ArgumentError(
                "replace (--replace) is 'merge', but without classes (--classes) no component has "
                "a neighbour to merge with"
            )
        return True
    value: Any = replace if word is None else float("nan") if word == "nan" else parse_nodata(word)
    if not isinstance(value, int | float | np.integer | np.floating):
        raise ArgumentError(f"replace (--replace) must be a number or 'merge', not {replace!r}")
    is_whole = isinstance(value, int | np.integer) or float(value).is_integer()
    output.replace_with(int(value) if is_whole else float(value))
    return False


def _zero(mask: PixelSource) -> float:
    """The value that means 0, even if the file's scale is not applied."""
    if not isinstance(mask, StoredSource) or mask.classifier.values.is_scaled:
        return 0
    zero: float = samples_of(np.zeros(1, np.int64), mask.raster.dtype, mask.values).item(0)
    return zero if mask.values.offset and mask.values.has_usable_scale() else 0


def _require_zero_as_background(mask: PixelSource) -> None:
    if isinstance(mask, StoredSource):
        zero = samples_of(np.zeros(1, np.int64), mask.raster.dtype, mask.classifier.values)
        if mask.classifier(zero).any():
            raise ArgumentError(
                f"removed pixels would become 0, but 0 is a class under the rule "
                f"{mask.description.foreground}; give replace (--replace) a number, or 'merge'"
            )


def _removed(selection: Survivors, parts: Iterable[Part]) -> Iterator[tuple[Part, Bools, None]]:
    return ((part, ~selection.stays(part), None) for part in parts)
