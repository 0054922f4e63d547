from __future__ import annotations

import math
from typing import Any

import click

from skerry import _words
from skerry._api.components import list_and_save, listing_fields
from skerry._arguments import axis_names, window_names
from skerry._cli import options, streams
from skerry._cli.printer import Printer
from skerry._distances.within import optional_within
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import parse_unit, unit_symbol
from skerry._geometry.units import METRES, fitting_unit
from skerry._masks.hints import unit_hint
from skerry._masks.source import PixelSource
from skerry._output import tables as exports
from skerry._scanning.listing import Listing
from skerry._scanning.runner import Runner
from skerry._scanning.shapes import SIDES, TOPOLOGY
from skerry._types import Shape, Size
from skerry._words import Context, file_detail, plural

_SHOWN = 10


@click.command("components")
@options.image
@click.argument("out", metavar="[OUT]", required=False)
@options.size("--min-area", "List those of at least this size")
@click.option("--top", type=int, metavar="N", help="List only the N largest.")
@click.option(
    "--measure",
    metavar="A[,B]",
    multiple=True,
    callback=options.parsed_by(lambda texts: " ".join(texts).replace(",", " ").split()),
    help="Add any of: label (as `skerry label` numbers it), centroid, size (which OUT and "
    "--json give in square or cubic metres, or in --unit), border, nearest, perimeter, euler and "
    "holes; in a volume, surface for perimeter, and tunnels.",
)
@options.within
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
    min_area: Size | None,
    top: int | None,
    workers: int | None,
    executor: Any,
    **given: Any,
) -> None:
    """List the components of IN, largest first.

    Each has its area, first pixel and bounding box, and with --classes its value. The largest are
    printed, and all are written to OUT: a .csv or a .json, or as boxes to a .geojson or a .gpkg.
    """
    out, plot = given["out"], given["plot"]
    min_area = 1 if min_area is None else min_area
    shown = top if top is not None and out is None else _SHOWN
    if top is None and min_area == 1 and not (out or plot or printer.as_json):
        top = _SHOWN
    within = given["within"] = optional_within(given["within"], mask, adjacency, given["unit"])
    runner = Runner(workers, executor, progress=True)
    listing = list_and_save(mask, adjacency, runner, min_area=min_area, top=top, **given)
    table, total = listing.table, listing.components
    if printer.as_json:
        for text in exports.as_json(mask, table, listing_fields(listing, mask, adjacency, within)):
            streams.out(text, end="")
        return
    headline = plural(total, "component")
    if min_area not in (0, 1) and len(table) != top:
        least = _words.elements(min_area, mask.shape) if isinstance(min_area, int) else min_area
        headline += f", {len(table):,} of at least {least}"
    files = file_detail("wrote", out, f", {plural(len(table), 'component')}")
    hints = (
        unit_hint(mask, listing.unit) if {"nearest", *SIDES} & set(table.dtype.names or ()) else []
    )
    files += within.details() if within else []
    printer.answer({}, headline + ".", files + file_detail("drew", plot) + hints)
    if len(table):
        streams.out(
            "\n"
            + _table(
                listing._replace(table=table[:shown]), mask.shape, printer.context, given["unit"]
            )
        )
    if total > shown and len(table) >= shown and out is None:
        these = f"These are the {shown:,} largest" if shown > 1 else "This is the largest"
        streams.out(f"\n{these}. For more, use --top N or write OUT.csv.")


def _table(listing: Listing, shape: Shape, context: Context, asked: str | None) -> str:
    """Sizes are shown in a unit that suits them, unless one was `asked` for."""
    table, unit = listing.table, listing.size_unit
    names = table.dtype.names or ()
    if "size" in names and parse_unit(asked) != unit:
        unit = fitting_unit(table["size"].max(), len(shape))
    rows = [
        _cells(dict(zip(names, row, strict=True)), listing, unit, shape, context)
        for row in table.tolist()
    ]
    return _words.table(rows)


def _cells(
    row: dict[str, Any], listing: Listing, unit: str, shape: Shape, context: Context
) -> dict[str, str]:
    """A component's cells, by heading. Its size is shown in `unit`."""
    axes, flat = axis_names(len(shape)), len(shape) == 2
    cells: dict[str, str] = {name: str(row[name]) for name in ("label", "value") if name in row}
    cells["area" if flat else "voxels"] = f"{row['area']:,}"
    cells["share"] = _words.percent(row["area"], listing.pixels)
    if "size" in row:
        size = row["size"] * (METRES[listing.size_unit] / METRES[unit]) ** len(shape)
        cells[f"size ({unit_symbol(unit, len(shape))})"] = _words.amount(size)
    for name in row.keys() & SIDES:
        cells[f"{name} ({unit_symbol(listing.unit, len(shape) - 1)})"] = _words.amount(row[name])
    if "nearest" in row:
        gap = row["nearest"]
        cells[f"nearest ({unit_symbol(listing.unit)})"] = (
            _words.amount(gap) if gap < math.inf else "none"
        )
    cells |= {name: f"{row[name]:,}" for name in TOPOLOGY if name in row}
    if "border" in row:
        cells["border"] = "yes" if row["border"] else "no"
    if "centroid_row" in row:
        cells["centroid"] = ", ".join(f"{row[f'centroid_{axis}']:.1f}" for axis in axes)
    cells |= _words.extents(tuple(row[name] for name in window_names(len(shape))))
    cells[f"first {_words.element(shape)}"] = context.place(tuple(row[axis] for axis in axes))
    return cells
