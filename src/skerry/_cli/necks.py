from __future__ import annotations

from typing import Any

import click

from skerry import _words
from skerry._api.necks import necks_and_save
from skerry._arguments import axis_names
from skerry._cli import failures, options, streams
from skerry._cli.printer import Printer
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import length_text
from skerry._masks.hints import unit_hint
from skerry._masks.source import PixelSource
from skerry._output import tables
from skerry._scanning.runner import Runner
from skerry._types import Samples
from skerry._words import element, file_detail, plural

_SHOWN = 10


@click.command("necks")
@options.image
@click.argument("out", metavar="[OUT]", required=False)
@options.length("--min-width", "The least width by which a part may hang", required=True)
@options.bounded
@options.unit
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
    workers: int | None,
    executor: Any,
    **given: Any,
) -> int:
    """List the places where a wide part of IN hangs by less than --min-width.

    Each neck has its width, its place, and about how many pixels hang there. The narrowest are
    printed, and all are written to OUT: a .csv, .json, .geojson or .gpkg. The exit status is 1 if
    there is any neck, or any loose island. `skerry repair --min-width` mends both.
    """
    runner = Runner(workers, executor, progress=True)
    found, fields = necks_and_save(mask, adjacency, runner, **given)
    table, unit = found.table, fields["unit"]
    status = failures.NO if len(table) or found.islands else failures.DONE
    if printer.as_json:
        for text in tables.as_json(mask, table, fields, "necks"):
            streams.out(text, end="")
        return status
    count = plural(len(table), "neck") if len(table) else "No neck"
    islands = plural(found.islands, "loose island") if found.islands else "no loose island"
    conjunction = "and" if bool(len(table)) == bool(found.islands) or len(table) else "but"
    headline = f"{count} under {length_text(fields['min_width'], unit)}, {conjunction} {islands}."
    details = file_detail("wrote", given["out"], f", {plural(len(table), 'neck')}")
    details += file_detail("drew", given["plot"]) + unit_hint(mask, unit)
    if found.islands:
        details.append(("hint", "skerry components lists the islands"))
    printer.answer({}, headline, details)
    if len(table):
        streams.out(
            "\n" + _words.table([_cells(row, unit, mask, printer) for row in table[:_SHOWN]])
        )
    if len(table) > _SHOWN and given["out"] is None:
        streams.out(f"\nThese are the {_SHOWN} narrowest. For all, write OUT.csv.")
    return status


def _cells(row: Samples, unit: str, mask: PixelSource, printer: Printer) -> dict[str, str]:
    """A neck's cells, by heading."""
    pixel = tuple(int(row[axis]) for axis in axis_names(len(mask.shape)))
    return {
        **({"value": str(row["value"])} if mask.classes else {}),
        "width": length_text(float(row["width"]), unit),
        f"{element(mask.shape)}s hanging": f"{row['area']:,}",
        "neck": printer.context.place(pixel),
    }
