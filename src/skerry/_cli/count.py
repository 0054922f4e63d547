from __future__ import annotations

from typing import Any

import click

from skerry._cli import options
from skerry._cli.printer import Printer
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.counting import scan
from skerry._scanning.runner import Runner
from skerry._words import element, plural, share_of


@click.command("count")
@options.images
@options.connectivity
@options.workers
@options.scheduler
@options.as_json
def command(
    mask: PixelSource, adjacency: Adjacency, printer: Printer, workers: int | None, executor: Any
) -> None:
    """Count the components of IN, exactly.

    IN is an image or a volume. With --classes it is a label map, and the components of all classes
    are counted. Several inputs get a line each.
    """
    found = scan(mask, adjacency, Runner(workers, executor, progress=True))
    pixels = f"{found.pixels:,} in the foreground, {share_of(found.pixels, mask.shape)}"
    printer.answer(
        {"components": found.closed, "foreground_pixels": found.pixels},
        plural(found.closed, "component") + ".",
        [(element(mask.shape) + "s", pixels)],
    )
