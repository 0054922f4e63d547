from __future__ import annotations

from typing import Any

import click

from skerry._cli import options, places
from skerry._cli.printer import Printer
from skerry._editing.criteria import Criteria
from skerry._editing.sieve import sieve_with_counts
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._output.edited import Output
from skerry._scanning.runner import Runner
from skerry._words import elements, plural, written


@click.command("sieve")
@options.image
@click.argument("out", metavar="OUT")
@options.size("--min-area", "Keep components of at least this size")
@click.option(
    "--keep-largest",
    type=int,
    metavar="N",
    help="Keep the N largest that pass the other tests; with --classes, of each class.",
)
@click.option(
    "--touching",
    metavar="PLACE",
    multiple=True,
    callback=options.parsed_by(lambda texts: [places.parse(text) for text in texts]),
    help=f"Keep components that touch this place: {places.FORMS}. Repeat it for any of several.",
)
@click.option(
    "--spanning",
    metavar="AXIS",
    help="Keep components that touch both faces of x (left and right), y (top and bottom) or z "
    "(front and back).",
)
@click.option("--clear-border", is_flag=True, help="Remove components that touch any face of IN.")
@click.option(
    "--replace",
    metavar="VALUE|merge",
    help="What removed pixels become: a number, or with --classes the value of the largest "
    "neighbouring component.  [default: the background beside them; with --classes, 0]",
)
@options.binary
@options.connectivity
@options.overwrite
@options.workers
@options.scheduler
@options.as_json
def command(
    mask: PixelSource,
    adjacency: Adjacency,
    printer: Printer,
    out: str,
    touching: list[places.TypedPlace],
    replace: str | None,
    binary: bool,
    overwrite: bool,
    workers: int | None,
    executor: Any,
    **tests: Any,
) -> None:
    """Copy IN without its small or unwanted components.

    A component stays if it passes every test given, and its pixels keep their values. The suffix of
    OUT names its format.
    """
    criteria = Criteria(touching=[places.resolve(at, mask) for at in touching] or None, **tests)
    output = Output(mask, out, binary=binary, overwrite=overwrite)
    runner = Runner(workers, executor, progress=True)
    done = sieve_with_counts(mask, output, adjacency, runner, criteria, replace=replace)
    removed = done.components - done.kept
    fields = {
        "components": done.components,
        "kept_components": done.kept,
        "removed_components": removed,
        "removed_pixels": done.removed_pixels,
        "unmerged_components": done.unmerged,
        "output": out,
    }
    amount = f"{elements(done.removed_pixels, mask.shape)} in {plural(removed, 'component')}"
    details = [("merged" if (replace or "").strip().lower() == "merge" else "removed", amount)]
    if done.unmerged:
        left = plural(done.unmerged, "component")
        details.append(("unmerged", f"{left} kept, for want of a neighbour to merge with"))
    headline = f"Kept {done.kept:,} of {plural(done.components, 'component')}."
    printer.answer(fields, headline, details + written(out, binary))
