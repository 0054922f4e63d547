from __future__ import annotations

from functools import partial
from typing import Any

import click

from skerry import _words
from skerry._api.contacts import find_and_save
from skerry._arguments import axis_names
from skerry._cli import options, streams
from skerry._cli.printer import Printer
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import unit_symbol
from skerry._geometry.units import METRES, fitting_unit
from skerry._masks.source import PixelSource
from skerry._output import tables
from skerry._scanning.runner import Runner
from skerry._words import file_detail, plural

_SHOWN = 10


@click.command("contacts")
@partial(options.image, classes=True)
@click.argument("out", metavar="[OUT]", required=False)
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
) -> None:
    """List the pairs of classes that touch, and by how much.

    IN is a label map; --classes is implied. A pair has the number of sides that its pixels share,
    their real size if IN has a scale, and a place. The largest are printed, and all are written to
    OUT: a .csv, .json, .geojson or .gpkg, with sizes in metres or in --unit.
    """
    runner, out, power = Runner(workers, executor, progress=True), given["out"], len(mask.shape) - 1
    table, unit, fields = find_and_save(mask, adjacency, runner, **given)
    if printer.as_json:
        for text in tables.as_json(mask, table, fields, "contacts"):
            streams.out(text, end="")
        return
    pairs, sides = plural(len(table), "pair"), plural(int(table["sides"].sum()), "side")
    files = file_detail("wrote", out, f", {pairs}") + file_detail("drew", given["plot"])
    printer.answer({}, f"{pairs} of classes in contact, along {sides}.", files)
    if not len(table):
        return
    shown = table[:_SHOWN]
    cells = {name: list(map(str, shown[name].tolist())) for name in ("value_a", "value_b")}
    cells["sides"] = [f"{count:,}" for count in shown["sides"].tolist()]
    if "size" in (table.dtype.names or ()):
        read = unit if given["unit"] else fitting_unit(shown["size"].max(), power)
        sizes = shown["size"] * (METRES[unit] / METRES[read]) ** power
        cells[f"size ({unit_symbol(read, power)})"] = list(map(_words.amount, sizes))
    pixels = shown[list(axis_names(len(mask.shape)))].tolist()
    cells["first at"] = list(map(printer.context.place, pixels))
    rows = [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]
    streams.out("\n" + _words.table(rows))
    if len(table) > _SHOWN and out is None:
        streams.out(f"\nThese are the {_SHOWN} largest. For all, write OUT.csv.")
