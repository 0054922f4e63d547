from __future__ import annotations

from typing import Any

import click

from skerry._api.close_gaps import close_and_draw
from skerry._cli import gaps, options
from skerry._cli.printer import Printer
from skerry._distances.within import parse_within
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner
from skerry._words import elements, file_detail, plural, written


@click.command("close-gaps")
@options.image
@click.argument("out", metavar="OUT")
@options.length("--within", "Close the gaps up to this long", required=True)
@options.length("--width", "Make bridges at least this far across", default="1")
@gaps.loops
@options.over
@options.unit
@options.binary
@options.writing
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
    """Copy IN with its short gaps bridged.

    Nothing is removed, and no bridge crosses a gap longer than --within. A bridge takes the values
    of its two ends, and with --classes goes round the other classes. The suffix of OUT names its
    format.
    """
    limit = parse_within(within, mask, adjacency, unit)
    done = close_and_draw(mask, limit, Runner(workers, executor, progress=True), **given)
    lengths = done.gaps.table["length"]
    fields = {
        "closed_gaps": len(lengths),
        "blocked_gaps": done.blocked,
        "longest": float(lengths[-1]) if len(lengths) else None,
        "added": len(done.added),
        "added_nodata": done.added_nodata,
        "components": done.gaps.components,
        **limit.fields(),
        "loops": given["loops"],
        "output": given["out"],
    }
    added = elements(len(done.added), mask.shape)
    added += f"; {done.added_nodata:,} on nodata" * bool(done.added_nodata)
    details = [("added", added)]
    if len(lengths):
        details.append(("longest", limit.gauge.metric.text(lengths[-1])))
    if done.blocked:
        details.append(("left open", f"{plural(done.blocked, 'gap')}, for want of a way round"))
    details += written(given["out"], given["binary"]) + file_detail("drew", given["plot"])
    among = plural(done.gaps.components, "component")
    printer.answer(
        fields,
        f"Closed {plural(len(lengths), 'gap')} of at most {limit.given}, among {among}.",
        details + gaps.gap_hints(mask, limit, given["loops"]),
    )
