from __future__ import annotations

from typing import Any

import click

from skerry import _words
from skerry._api.components import list_and_save, listing_fields
from skerry._arguments import axis_names, window_names
from skerry._cli import options, streams
from skerry._cli.printer import Printer
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._output import tables as exports
from skerry._scanning.runner import Runner
from skerry._types import Samples, Shape, Size
from skerry._words import Context, file_detail, plural

_SHOWN = 10
_UNITS = {"km": 1e3, "m": 1.0, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9}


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
    help="Add any of: label (as `skerry label` numbers it), centroid, and size (which OUT and "
    "--json give in square or cubic metres).",
)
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
    printed, and all are written to OUT: a .csv, a .json, or a .geojson in longitude and latitude.
    """
    out, plot = given["out"], given["plot"]
    min_area = 1 if min_area is None else min_area
    shown = top if top is not None and out is None else _SHOWN
    if top is None and min_area == 1 and not (out or plot or printer.as_json):
        top = _SHOWN
    runner = Runner(workers, executor, progress=True)
    listing = list_and_save(mask, adjacency, runner, min_area=min_area, top=top, **given)
    table, total, pixels = listing.table, listing.components, listing.pixels
    if printer.as_json:
        for text in exports.as_json(mask, table, listing_fields(listing, mask, adjacency)):
            streams.out(text, end="")
        return
    headline = plural(total, "component")
    if min_area not in (0, 1) and len(table) != top:
        least = _words.elements(min_area, mask.shape) if isinstance(min_area, int) else min_area
        headline += f", {len(table):,} of at least {least}"
    files = file_detail("wrote", out, f", {plural(len(table), 'component')}")
    printer.answer({}, headline + ".", files + file_detail("drew", plot))
    if len(table):
        streams.out("\n" + _table(table[:shown], pixels, mask.shape, printer.context))
    if total > shown and len(table) >= shown and out is None:
        these = f"These are the {shown:,} largest" if shown > 1 else "This is the largest"
        streams.out(f"\n{these}. For more, use --top N or write OUT.csv.")


def _table(table: Samples, foreground_pixels: int, shape: Shape, context: Context) -> str:
    names = table.dtype.names or ()
    unit = _unit(table["size"].max(), len(shape)) if "size" in names else "m"
    rows = [
        _cells(dict(zip(names, row, strict=True)), foreground_pixels, unit, shape, context)
        for row in table.tolist()
    ]
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    widths[-1] = 0
    return "\n".join("  " + "  ".join(map(str.rjust, line, widths)) for line in lines)


def _unit(size: float, ndim: int) -> str:
    """The longest unit of which an area or a volume is at least one square or cube."""
    return next((unit for unit, metres in _UNITS.items() if size >= metres**ndim), "nm")


def _cells(
    row: dict[str, Any], foreground_pixels: int, unit: str, shape: Shape, context: Context
) -> dict[str, str]:
    """A component's cells, by heading."""
    axes, flat = axis_names(len(shape)), len(shape) == 2
    cells: dict[str, str] = {name: str(row[name]) for name in ("label", "value") if name in row}
    cells["area" if flat else "voxels"] = f"{row['area']:,}"
    cells["share"] = _words.percent(row["area"], foreground_pixels)
    if "size" in row:
        size = row["size"] / _UNITS[unit] ** len(shape)
        cells[f"size ({unit}{'²' if flat else '³'})"] = format(
            size, ",.0f" if size > 1e3 else ".4g"
        )
    if "centroid_row" in row:
        cells["centroid"] = ", ".join(f"{row[f'centroid_{axis}']:.1f}" for axis in axes)
    cells |= _words.extents(tuple(row[name] for name in window_names(len(shape))))
    cells[f"first {_words.element(shape)}"] = context.place(tuple(row[axis] for axis in axes))
    return cells
