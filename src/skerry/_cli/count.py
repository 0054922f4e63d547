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
@options.within
@options.connectivity
@options.workers
@options.scheduler
@options.as_json
def command(
    mask: PixelSource,
    adjacency: Adjacency,
    printer: Printer,
    within: str | None,
    workers: int | None,
    executor: Any,
) -> None:
    """Count the components of IN, exactly.

    IN is an image or a volume. With --classes it is a label map, and the components of all classes
    are counted. Several inputs get a line each.
    """
    runner, fields, details = Runner(workers, executor, progress=True), {}, []
    if within is None:
        found = scan(mask, adjacency, runner)
        count, pixels = found.closed, found.pixels
    else:
        from skerry._distances.groups import count_groups
        from skerry._distances.within import parse_within

        limit = parse_within(within, mask, adjacency)
        count, alone, pixels = count_groups(mask, limit, runner)
        fields = {**limit.fields(), "unlinked_components": alone}
        details = [*limit.details(), ("unlinked", plural(alone, "component"))]
    amount = f"{pixels:,} in the foreground, {share_of(pixels, mask.shape)}"
    printer.answer(
        {"components": count, "foreground_pixels": pixels, **fields},
        plural(count, "component") + ".",
        [*details, (element(mask.shape) + "s", amount)],
    )
