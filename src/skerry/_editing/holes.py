"""The mask with its holes filled: the components of its background that touch no face."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from skerry._editing.rewriting import rewrite_components
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._masks.background import Background
from skerry._masks.source import PixelSource
from skerry._masks.views import ForegroundValue
from skerry._scanning.edits import Canvas
from skerry._scanning.labelling import Part, resolve
from skerry._scanning.measures import SizeLimit
from skerry._scanning.places import Touching, all_faces
from skerry._scanning.runner import Runner
from skerry._scanning.shares import SharedLabelling
from skerry._scanning.table import Columns, nothing
from skerry._types import Bools, Samples


class Filled(NamedTuple):
    image: Samples | Path
    holes: int
    """Those of which any pixel was filled."""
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
    adjacency = adjacency._replace(classes=False)
    columns = Columns(adjacency, sums=most.sums if most else ())
    value = None if output.has_filling else ForegroundValue(mask)
    background = Background(mask, None if value is None else value.mask)
    labelling = output.resolver(runner)(
        background, adjacency, runner, nothing, columns=columns, hold=output.allowance
    )
    if value is not None and (sample := value.sample()) is not None:
        output.fill_with(sample)
    if isinstance(labelling, SharedLabelling) and not output.has_filling:  # Rims need all strips.
        labelling = resolve(background, adjacency, runner, nothing, columns=columns)
    choose = partial(_holes, columns, Touching.any_of(faces), most)
    written, holes, pixels = rewrite_components(mask, output, labelling, choose, "filled", runner)
    return Filled(written.image, holes, pixels, written.added_nodata)


def _holes(
    columns: Columns, border: Touching, most: SizeLimit | None, parts: Iterable[Part]
) -> Iterator[tuple[Part, Bools, None]]:
    for part in parts:
        filled = ~border.test(table := part.table(columns), columns)
        yield part, filled if most is None else filled & ~most.exceeded_by(table, columns), None
