from __future__ import annotations

from typing import Any

import click

from skerry._cli import options
from skerry._cli.printer import Printer
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._output.destination import Destination, Writing
from skerry._output.labels import label_with_count
from skerry._scanning.runner import Runner
from skerry._words import dimensions, plural


@click.command("label")
@options.image
@click.argument("out", metavar="OUT")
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
    writing: Writing,
    overwrite: bool,
    workers: int | None,
    executor: Any,
) -> None:
    """Number the components of IN, as SciPy does.

    The suffix of OUT names its format, and its type is the narrowest that holds the count.
    """
    runner = Runner(workers, executor, progress=True)
    destination = Destination(mask, out, overwrite, writing)
    _, count, dtype = label_with_count(mask, destination, adjacency, runner)
    printer.answer(
        {"components": count, "dtype": dtype.name, "output": out},
        f"Labelled {plural(count, 'component')}.",
        [("wrote", f"{out}, {dimensions(mask.shape)}, {dtype.name}")],
    )
