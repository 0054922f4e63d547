from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import click
import numpy as np

from skerry._api.path import RouteOptions, describe_route, route_and_save, route_fields
from skerry._cli import failures, options, places, streams
from skerry._cli.printer import Printer
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import PIXELS, parse_unit
from skerry._masks.hints import unit_hint
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner
from skerry._types import Place
from skerry._words import Answer


def _places_and_out(words: Sequence[str]) -> tuple[list[Place], str | None]:
    """The last of three or more words is OUT, unless it is a face or only numbers."""
    is_place = re.fullmatch(r"[@\d\s,._+−-]*(\de[-+]?\d+)?", last := words[-1])
    if len(words) < 3 or is_place or (last.isalpha() and words[0].rstrip(",").isdecimal()):
        return places.parse_two(words), None
    return places.parse_two(words[:-1]), last


@click.command("path")
@options.image
@click.argument(
    "words",
    metavar="PLACE PLACE [OUT]",
    nargs=-1,
    required=True,
    callback=options.parsed_by(_places_and_out),
)
@click.option("--widest", is_flag=True, help="Find the route whose least width is greatest.")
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
    words: tuple[list[Place], str | None],
    workers: int | None,
    executor: Any,
    **given: Any,
) -> int:
    """Find the shortest or the widest route between two places of IN.

    \b
    ROW,COL        a pixel, counting from 0; in a volume, PLANE,ROW,COL
    a face         top, bottom, left, right; in a volume, front (plane 0) and back
    @X,Y           map coordinates, longitude first; in a volume, @X,Y,Z

    It prints the length, the least width and where that is. OUT is a table of the route's pixels
    (.csv or .json), or a line (.geojson or .gpkg). The exit status is 1 if the places are not
    joined.
    """
    (p, q), asked = (places.resolve(end, mask) for end in words[0]), RouteOptions(words[1], **given)
    route = route_and_save(mask, p, q, adjacency, Runner(workers, executor, progress=True), asked)
    fields: dict[str, Any] = {"joined": route is not None, "p": p, "q": q}
    read = {"pixels_read": mask.tally.since()["pixels_read"]}
    if route is None:
        fields |= dict.fromkeys(("length", "width", "neck"))
        fields |= {"unit": parse_unit(asked.unit) or PIXELS, "widest": asked.widest}
        fields |= {"bounded": asked.bounded, "pixels": None, "output": None, **read}
        details = [("from", _describe(p, mask, printer)), ("to", _describe(q, mask, printer))]
        if asked.files():
            details.append(("wrote", "nothing"))
        printer.answer(fields, "Not joined: there is no route between the places.", details)
        return failures.NO
    if printer.as_json:
        found = route_fields(route, asked) | {"pixels": route.pixels.tolist(), "output": asked.out}
        printer.json(fields | found | read)
    else:
        answer = describe_route(route, asked.widest, asked.files(), printer.context)
        streams.out(str(Answer(answer.headline, [*answer.details, *unit_hint(mask, route.unit)])))
    return failures.DONE


def _describe(place: Place, mask: PixelSource, printer: Printer) -> str:
    is_foreground = isinstance(place, str) or bool(mask.query(*np.array([place]).T.copy())[0])
    return places.describe(place, is_foreground, printer.context)
