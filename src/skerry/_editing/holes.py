"""The mask with its holes filled: the components of its background that touch no face."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from skerry._editing.rewriting import Chosen, chosen_spans, rewrite
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._masks.background import Background
from skerry._masks.source import PixelSource
from skerry._scanning.edits import Canvas
from skerry._scanning.labelling import Part, resolve
from skerry._scanning.measures import SizeLimit
from skerry._scanning.places import Touching, all_faces
from skerry._scanning.runner import Runner
from skerry._scanning.table import Columns, nothing
from skerry._types import Bools, Samples


class Filled(NamedTuple):
    image: Samples | Path
    holes: int
    """Those that were filled."""
    pixels: int
    nodata_pixels: int


def fill_holes_with_counts(
    mask: PixelSource,
    output: Canvas,
    adjacency: Adjacency,
    runner: Runner,
    max_area: int | str | None = None,
) -> Filled:
    if not (faces := all_faces(mask.shape, adjacency)):
        raise ArgumentError(
            "a hole is background that touches no face, but here every axis wraps; sieve the "
            "background instead, with foreground zero"
        )
    most = None if max_area is None else SizeLimit.parse("max_area", max_area, mask)
    background, adjacency = Background(mask), adjacency._replace(classes=False)
    columns = Columns(adjacency, sums=most.sums if most else ())
    hold = output.allowance
    labelling = resolve(background, adjacency, runner, nothing, columns=columns, hold=hold)
    task = partial(_holes, columns, Touching.any_of(faces), most)
    results = labelling.revisit(background, runner, task, None)
    (image, on_nodata), holes, pixels = rewrite(output, labelling, results, "filled", runner)
    return Filled(image, holes, pixels, on_nodata)


def _holes(
    columns: Columns, border: Touching, most: SizeLimit | None, parts: Iterable[Part]
) -> Chosen:
    def filled(part: Part) -> Bools:
        enclosed = ~border.test(table := part.table(columns), columns)
        return enclosed if most is None else enclosed & ~most.exceeded_by(table, columns)

    return chosen_spans((part, filled(part), None) for part in parts)
