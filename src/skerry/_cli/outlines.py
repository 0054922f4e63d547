from __future__ import annotations

from typing import Any

import click

from skerry._api.outlines import trace_and_save
from skerry._cli import options
from skerry._cli.printer import Printer
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner
from skerry._types import Size
from skerry._words import file_detail, plural


@click.command("outlines")
@options.image
@click.argument("out", metavar="OUT")
@options.size("--min-area", "Trace those of at least this size")
@options.length("--simplify", "Drop corners that cut off less than a square with this side")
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
    min_area: Size | None,
    workers: int | None,
    executor: Any,
    **given: Any,
) -> None:
    """Trace the components of an image as polygons.

    Each is one valid feature, holes included, with its label, its area and with --classes its
    value. OUT is a .gpkg in the map's own system, a .geojson in longitude and latitude, or an .svg,
    in millimetres if IN has a scale. Without a map, coordinates are columns and rows.
    """
    runner, min_area = Runner(workers, executor, progress=True), 1 if min_area is None else min_area
    counts = trace_and_save(mask, adjacency, runner, min_area=min_area, **given).counts
    some = f"{counts['features']:,} of " * (counts["features"] < counts["components"])
    parts = ", ".join(plural(counts[f"{noun}s"], noun) for noun in ("polygon", "hole", "corner"))
    printer.answer(
        {**counts, "output": given["out"]},
        f"Traced {some}{plural(counts['components'], 'component')}.",
        [
            ("outlines", parts),
            *file_detail("wrote", given["out"]),
            *file_detail("drew", given["plot"]),
        ],
    )
