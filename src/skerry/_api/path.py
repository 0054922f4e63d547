"""`path`, and the words of its answer."""

from __future__ import annotations

import os
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from skerry import _arguments
from skerry._api.pictures import prepare_plot
from skerry._distances.route import Route, find_route
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import length_text
from skerry._geometry.metric import Metric, metric_of
from skerry._masks.context import MaskContext, source_fields
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.source import PixelSource
from skerry._scanning.places import ends_of
from skerry._scanning.runner import Runner
from skerry._types import Image, Place, Plot, Progress
from skerry._words import Answer, Context, Detail, elements, file_detail, printing

if TYPE_CHECKING:
    from skerry._output.tables import Export


def path(
    image: Image,
    p: Place,
    q: Place,
    out: str | os.PathLike[str] | None = None,
    *,
    widest: bool = False,
    bounded: bool = False,
    unit: str | None = None,
    plot: Plot = None,
    overwrite: bool = False,
    connectivity: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Route | None:
    """The shortest or the widest route between two places, or None if they are not joined.

    Only the tiles that the search reaches are read. It keeps a byte for each pixel that it comes
    near, and is refused if it needs more than 1 GiB.

    Parameters
    ----------
    p, q : pixel or str
        A pixel, a face or a point `"@x,y"`, as for `joined`.
    out : path, optional
        Write the route: its pixels as `.csv` or `.json`, or a line as `.geojson` or `.gpkg`.
        Nothing is written or drawn if there is no route.
    widest : bool
        No route has a greater least width, and of those it is the shortest. Between opposite faces
        that width is the critical diameter of a porous solid. An end that is a pixel first climbs
        to the middle of its channel, and the climb does not count towards the width.
    bounded : bool
        Take all beyond the mask's edges for background, as of a stencil. By default the foreground
        may go on there, as in a cropped rock.
    unit : str, optional
        Measure in space, by the size of the pixels, and give lengths in this unit, such as `"km"`.
        Without it, pixels are squares of side 1.
    plot : path or Matplotlib figure, optional
        Draw the route on the mask, and a close-up of its neck.
    overwrite : bool
        Replace `out` and `plot` if they exist.

    Examples
    --------
    >>> import skerry
    >>> route = skerry.path([[1, 0, 1], [1, 1, 1]], (0, 0), (0, 2))
    >>> route.pixels.tolist(), route.length
    ([[0, 0], [1, 0], [1, 1], [1, 2], [0, 2]], 4.0)
    >>> skerry.path([[1, 0, 1]], "left", "right") is None
    True
    """
    with opened(image, connectivity, reading) as (mask, adjacency):
        asked = RouteOptions(out, widest, bounded, unit, plot, overwrite)
        route = route_and_save(mask, p, q, adjacency, Runner(workers, executor, progress), asked)
        if route is None:
            return None
        context = MaskContext(mask, adjacency, lasting=True)
    describe = partial(describe_route, widest=widest, files=asked.files(), context=context)
    return printing(route, describe)


class RouteOptions(NamedTuple):
    """The arguments of `path` that say which route is wanted, and where it goes."""

    out: str | os.PathLike[str] | None
    widest: bool
    bounded: bool
    unit: str | None
    plot: Plot
    overwrite: bool

    def files(self) -> list[Detail]:
        return file_detail("wrote", self.out) + file_detail("drew", self.plot)


def route_and_save(
    mask: PixelSource,
    p: object,
    q: object,
    adjacency: Adjacency,
    runner: Runner,
    asked: RouteOptions,
) -> Route | None:
    out, widest, bounded, unit, plot, overwrite = asked
    widest, bounded = _arguments.flag("widest", widest), _arguments.flag("bounded", bounded)
    ends, metric = ends_of(p, q, mask, adjacency), metric_of(mask, unit)
    prepare_plot(plot, overwrite, mask, out)
    if out is not None:
        from skerry._output.tables import SUFFIXES, Export, suffix_of

        name = "pixels" if suffix_of(out, SUFFIXES) == ".json" else "route"
        export = Export(mask, out, overwrite, name=name, wrap=adjacency.wrap)
    route = find_route(mask, ends, adjacency, metric, runner, widest=widest, bounded=bounded)
    if route is None:
        return None
    if out is not None:
        fields = route_fields(route, asked) | source_fields(mask, adjacency)
        _write(export, route, fields, metric, adjacency)
    if plot is not None:
        from skerry._plots.path import draw

        draw(mask, adjacency, runner, route, metric, plot, widest=widest, overwrite=overwrite)
    return route


def route_fields(route: Route, asked: RouteOptions) -> dict[str, Any]:
    """What JSON says besides the pixels."""
    measures = {"length": route.length, "width": route.width, "neck": route.neck}
    return {**measures, "unit": route.unit, "widest": asked.widest, "bounded": asked.bounded}


def _write(
    export: Export, route: Route, fields: dict[str, Any], metric: Metric, adjacency: Adjacency
) -> None:
    from skerry._geometry.features import lines_through

    pixels, axes = route.pixels, _arguments.axis_names(len(route.neck))
    if export.has_geometry:
        types = [("length", "f8"), ("width", "f8"), ("unit", "U8")]
        types += [(f"neck_{axis}", "i8") for axis in axes]
        line = np.array([(route.length, route.width, route.unit, *route.neck)], types)
        export.write(line, fields, lines_through(pixels, [len(pixels)]))
        return
    table = np.zeros(len(pixels), [*((axis, "i8") for axis in axes), ("distance", "f8")])
    for axis, positions in zip(axes, pixels.T, strict=True):
        table[axis] = positions
    table["distance"][1:] = metric.distance(pixels[:-1], pixels[1:], adjacency.periodic).cumsum()
    export.write(table, fields)


def describe_route(route: Route, widest: bool, files: list[Detail], context: Context) -> Answer:
    length, width = (length_text(amount, route.unit) for amount in (route.length, route.width))
    first, last = (tuple(route.pixels[end].tolist()) for end in (0, -1))
    headline = f"Joined. The shortest route is {length} long."
    least = f"{width} at its narrowest"
    if widest:
        headline = f"Joined. The widest route is {least}."
    details = [
        ("from", context.place(first)),
        ("to", context.place(last)),
        ("length", f"{length}, through {elements(len(route.pixels), first)}"),
        ("width", least),
        ("neck", context.place(route.neck)),
    ]
    if route.width == np.inf:
        details[-2:] = [("width", "infinite, as it comes near no background")]
        headline = f"Joined, by a route that is {length} long." if widest else headline
    return Answer(headline, [*details, *files, *context.reading, *context.hints()])
