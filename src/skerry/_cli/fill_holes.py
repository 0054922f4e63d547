from __future__ import annotations

from typing import Any

import click

from skerry._cli import options
from skerry._cli.printer import Printer
from skerry._editing.holes import fill_holes_with_counts
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._output.destination import Writing
from skerry._output.edited import Output
from skerry._scanning.runner import Runner
from skerry._types import Size
from skerry._words import elements, plural, written


@click.command("fill-holes")
@options.image
@click.argument("out", metavar="OUT")
@options.size("--max-area", "Fill only holes of at most this size")
@options.over
@options.binary
@options.connectivity
@options.writing
@options.overwrite
@options.workers
@options.scheduler
@options.as_json
def command(
    mask: PixelSource,
    adjacency: Adjacency,
    printer: Printer,
    out: str,
    max_area: Size | None,
    over: str | None,
    binary: bool,
    writing: Writing,
    overwrite: bool,
    workers: int | None,
    executor: Any,
) -> None:
    """Copy IN with its holes filled.

    A hole is a component of the background that touches no face (edge) of IN, so --connectivity is
    that of the background. Nodata is background too. A hole takes the value that has most sides of
    its outer rim. The suffix of OUT names its format.
    """
    output = Output(mask, out, binary=binary, overwrite=overwrite, writing=writing, over=over)
    runner = Runner(workers, executor, progress=True)
    done = fill_holes_with_counts(mask, output, adjacency, runner, max_area=max_area)
    fields = {
        "holes": done.holes,
        "filled_pixels": done.pixels,
        "filled_nodata": done.nodata_pixels,
        "output": out,
    }
    nodata = f"{done.nodata_pixels:,}" if done.nodata_pixels else "none"
    filled = "filled", f"{elements(done.pixels, mask.shape)}, {nodata} of them nodata"
    printer.answer(fields, f"Filled {plural(done.holes, 'hole')}.", [filled, *written(out, binary)])
