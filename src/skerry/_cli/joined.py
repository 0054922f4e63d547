from __future__ import annotations

from typing import Any

import click

from skerry._cli import failures, options, places
from skerry._cli.printer import Printer
from skerry._distances.groups import find_joined
from skerry._distances.within import optional_within
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.joined import Joined
from skerry._scanning.runner import Runner
from skerry._types import Place
from skerry._words import amount_read, element


@click.command("joined")
@options.image
@click.argument(
    "ends",
    metavar="PLACE PLACE",
    nargs=-1,
    required=True,
    callback=options.parsed_by(places.parse_two),
)
@options.within
@options.connectivity
@options.workers
@options.scheduler
@options.as_json
def command(
    mask: PixelSource,
    adjacency: Adjacency,
    printer: Printer,
    ends: list[Place],
    within: str | None,
    workers: int | None,
    executor: Any,
) -> int:
    """Tell whether one component of IN touches two places.

    \b
    ROW,COL        a pixel, counting from 0; in a volume, PLANE,ROW,COL
    a face         top, bottom, left, right; in a volume, front (plane 0) and back
    @X,Y           map coordinates, longitude first; in a volume, @X,Y,Z

    So "top bottom" asks whether IN percolates. The exit status is 0 if the places are joined, and
    1 if not.
    """
    p, q = (places.resolve(end, mask) for end in ends)
    limit = optional_within(within, mask, adjacency)
    found = find_joined(mask, p, q, adjacency, Runner(workers, executor, progress=True), limit)
    read = mask.tally.since()["pixels_read"]
    if printer.as_json:
        printer.json(
            {
                **found._asdict(),
                "p": p,
                "q": q,
                "pixels_read": read,
                **(limit.fields() if limit else {}),
            }
        )
    else:
        details = [
            ("from", places.describe(p, found.p_is_foreground, printer.context)),
            ("to", places.describe(q, found.q_is_foreground, printer.context)),
            ("read", amount_read(read, mask.shape)),
        ]
        printer.answer(
            {}, _headline(found, element(mask.shape)), details + (limit.details() if limit else [])
        )
    return failures.DONE if found.joined else failures.NO


def _headline(found: Joined, noun: str) -> str:
    if found.joined:
        return "Joined."
    ends = found.p_is_foreground, found.q_is_foreground
    if ends == (False, False):
        return "Not joined: both are background."
    if False in ends:
        return f"Not joined: one {noun} is background."
    if None in ends:
        return "Not joined: no component touches both places."
    return f"Not joined: the {noun}s lie in different components."
