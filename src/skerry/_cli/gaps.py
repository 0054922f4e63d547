from __future__ import annotations

from typing import Any

import click

from skerry import _words
from skerry._api.gaps import find_and_save, gaps_fields
from skerry._cli import options, streams
from skerry._cli.printer import Printer
from skerry._distances.gaps import gap_ends
from skerry._distances.within import Within, parse_within
from skerry._geometry.adjacency import Adjacency
from skerry._masks.hints import unit_hint
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner
from skerry._types import Samples
from skerry._words import Context, Detail, file_detail, indices, plural

_SHOWN = 10

loops = click.option(
    "--loops",
    is_flag=True,
    help="Take every place whose sides are not joined nearby, within one component too.",
)


@click.command("gaps")
@options.image
@click.argument("out", metavar="[OUT]", required=False)
@options.length("--within", "List the gaps up to this long", required=True)
@loops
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
    within: str,
    unit: str | None,
    workers: int | None,
    executor: Any,
    **given: Any,
) -> None:
    """List the components of IN that lie near each other.

    A gap is the distance between two outlines, so one empty pixel is a gap of 1. The shortest are
    printed, and all are written to OUT: a .csv or a .json, or as lines to a .geojson or a .gpkg.
    """
    limit = parse_within(within, mask, adjacency, unit)
    found = find_and_save(mask, limit, Runner(workers, executor, progress=True), **given)
    table, out = found.table, given["out"]
    if printer.as_json:
        from skerry._output.tables import as_json

        for text in as_json(mask, table, gaps_fields(found, mask, limit, given["loops"]), "gaps"):
            streams.out(text, end="")
        return
    amount = plural(len(table), "gap")
    details = file_detail("wrote", out, f", {amount}") + file_detail("drew", given["plot"])
    printer.answer(
        {},
        f"{amount} of at most {limit.given}, among {plural(found.components, 'component')}.",
        details + gap_hints(mask, limit, given["loops"]),
    )
    if len(table):
        streams.out("\n" + _table(table[:_SHOWN], limit, printer.context))
    if len(table) > _SHOWN and out is None:
        streams.out(f"\nThese are the {_SHOWN} shortest. For all, write OUT.csv.")


def gap_hints(mask: PixelSource, within: Within, has_loops: bool) -> list[Detail]:
    inner = "a network stays one component through most breaks; to take those too, use --loops"
    return [("hint", inner)] * (not has_loops) + unit_hint(mask, within.gauge.metric.unit)


def _table(table: Samples, within: Within, context: Context) -> str:
    rows, starts, stops = [], gap_ends(table, "a").tolist(), gap_ends(table, "b").tolist()
    for gap, start, stop in zip(table, starts, stops, strict=True):
        cells = {"length": within.gauge.metric.text(gap["length"])}
        cells["labels"] = f"{gap['label_a']}, {gap['label_b']}"
        if within.gauge.adjacency.classes:
            cells["value"] = str(gap["value"])
        rows.append(cells | {"where": f"{context.place(tuple(start))} to {indices(stop)}"})
    return _words.table(rows)
