from __future__ import annotations

from typing import Any

import click

from skerry._api.repair import describe_repair, repair_and_draw
from skerry._cli import options, streams
from skerry._cli.printer import Printer
from skerry._editing.repair.repairing import ALLOW, BridgeWidths
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import PIXELS, GivenLength
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner


@click.command("repair")
@options.image
@click.argument("out", metavar="OUT")
@click.option(
    "--allow",
    type=click.Choice(ALLOW),
    default="both",
    show_default=True,
    help="add only bridges; remove keeps only the largest component.",
)
@options.length("--width", "Make bridges at least this far across", default="1")
@options.length("--min-width", "Also thicken the necks that are narrower than this")
@options.bounded
@options.over
@options.binary
@options.writing
@options.connectivity
@options.plot
@options.overwrite
@options.workers
@options.scheduler
@options.as_json
def command(
    mask: PixelSource,
    adjacency: Adjacency,
    printer: Printer,
    width: str,
    min_width: str | None,
    bounded: bool,
    workers: int | None,
    executor: Any,
    **given: Any,
) -> None:
    """Make IN connected, with few changed pixels.

    Each island is bridged or deleted, whichever is cheaper. An added pixel takes the value of the
    foreground that it extends, and a removed one that of the background beside it. The suffix of
    OUT names its format. With --classes or --wrap, only --allow remove is possible, but see
    close-gaps.
    """
    runner = Runner(workers, executor, progress=True)
    widths = BridgeWidths.parse(width, min_width, bounded)
    result, summary = repair_and_draw(mask, adjacency, runner, widths=widths, **given)
    if not printer.as_json:
        streams.out(str(describe_repair(result, summary, printer.context)))
        return
    printer.json(
        {
            "added": result.added,
            "removed": result.removed,
            "lower_bound": result.lower_bound,
            "added_nodata": result.added_nodata,
            "components": summary.components,
            "kept_components": summary.kept,
            "removed_components": summary.components - summary.kept,
            "allow": given["allow"],
            "width": _as_given(widths.width),
            "min_width": widths.min_width and _as_given(widths.min_width),
            "output": given["out"],
        }
    )


def _as_given(length: GivenLength) -> float | str:
    """For JSON: a number of pixels, or text that has the unit."""
    if length.unit != PIXELS:
        return f"{length.amount:.12g}{length.unit}"
    return int(length.amount) if length.amount.is_integer() else length.amount
