from __future__ import annotations

from typing import Any

import click

from skerry._cli import options
from skerry._cli.printer import Printer
from skerry._distances.within import optional_within
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._output.destination import Destination, Writing
from skerry._output.labels import label_with_count
from skerry._scanning.runner import Runner
from skerry._words import dimensions, plural


@click.command("label")
@options.image
@click.argument("out", metavar="OUT")
@options.within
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
    within: str | None,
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
    limit = optional_within(within, mask, adjacency)
    _, count, dtype = label_with_count(mask, destination, adjacency, runner, limit)
    printer.answer(
        {
            "components": count,
            "dtype": dtype.name,
            "output": out,
            **(limit.fields() if limit else {}),
        },
        f"Labelled {plural(count, 'component')}.",
        [
            ("wrote", f"{out}, {dimensions(mask.shape)}, {dtype.name}"),
            *(limit.details() if limit else ()),
        ],
    )
