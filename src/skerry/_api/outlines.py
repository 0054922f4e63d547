"""`outlines`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple, Unpack, overload

import numpy as np

from skerry._api.outline_features import Outlines
from skerry._api.pictures import prepare_plot
from skerry._geometry import crs, features, simplification
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import parse_length
from skerry._geometry.metric import metric_of
from skerry._geometry.placement import Placement
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner
from skerry._scanning.tracing import Traced, Tracer
from skerry._types import Image, Length, Plot, Progress, Size

_SUFFIXES = (".geojson", ".gpkg", ".svg")
_SIMPLIFIED_AT_ONCE = 2**12  # Features, for a writer.


class _Options(ReadingOptions, total=False):
    min_area: Size
    simplify: Length | None
    plot: Plot
    overwrite: bool
    connectivity: int | None
    workers: int | None
    executor: Any
    progress: Progress


@overload
def outlines(image: Image, out: None = None, **options: Unpack[_Options]) -> Outlines: ...
@overload
def outlines(image: Image, out: str | os.PathLike[str], **options: Unpack[_Options]) -> Path: ...
def outlines(
    image: Image,
    out: str | os.PathLike[str] | None = None,
    *,
    min_area: Size = 1,
    simplify: Length | None = None,
    plot: Plot = None,
    overwrite: bool = False,
    connectivity: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Outlines | Path:
    """Each component of an image as a valid polygon along its pixels' edges, holes included.

    Parts that meet only at a corner, or lie across a seam, make a MultiPolygon. Coordinates are the
    map's own, or else the `(col, row)` of pixels' corners.

    Parameters
    ----------
    out : path, optional
        Stream the features to a file: `.gpkg` in the mask's own system, `.geojson` in longitude and
        latitude, or `.svg`, in millimetres if the mask has a scale.
    min_area : int or str
        Trace only the components of at least this many pixels, or of a size such as `"5ha"`.
    simplify : number or str, optional
        Drop the corners that cut off less than a square with this side, in pixels or as `"30m"`.
        Shared edges stay shared. It needs Shapely, and holds all the outlines in memory.
    plot : path or Matplotlib figure, optional
        Draw the outlines over the mask.
    overwrite : bool
        Replace `out` and `plot` if they exist.

    Returns
    -------
    Outlines, or the file as a `pathlib.Path`
        A sequence of features in the order of `label`. Each has `__geo_interface__`, and the
        properties `label`, `area` in pixels, and with `classes` `value`.

    Examples
    --------
    >>> import skerry
    >>> [feature] = skerry.outlines([[0, 1, 1]])
    >>> feature.properties
    {'label': 1, 'area': 2}
    >>> feature.geometry["coordinates"]
    [[(1.0, 0.0), (3.0, 0.0), (3.0, 1.0), (1.0, 1.0), (1.0, 0.0)]]
    """
    with opened(image, connectivity, reading) as (mask, adjacency):
        return trace_and_save(
            mask,
            adjacency,
            Runner(workers, executor, progress),
            out=out,
            min_area=min_area,
            simplify=simplify,
            plot=plot,
            overwrite=overwrite,
        ).result


class Outlined(NamedTuple):
    result: Outlines | Path
    counts: dict[str, int]
    """The mask's `components`, and the `features`, `polygons`, `holes` and `corners` traced."""


def trace_and_save(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    *,
    out: str | os.PathLike[str] | None,
    min_area: Size,
    simplify: Length | None,
    plot: Plot,
    overwrite: bool,
) -> Outlined:
    tracer, tolerance = Tracer(mask, adjacency, runner, min_area), _tolerance(simplify, mask)
    prepare_plot(plot, overwrite, mask, out)
    counts = dict.fromkeys(("features", "polygons", "holes", "corners"), 0)
    georef = mask.placements.map
    if plot is not None:
        from skerry._plots.outlines import Sketch

        sketch = Sketch(mask.shape)

    def noted(batches: Iterable[Traced]) -> Iterator[Traced]:
        for batch in _simplified(batches, tolerance) if tolerance else batches:
            rings, polygons, own = (len(level) - 1 for level in batch.polygons.offsets)
            amounts = own, polygons, rings - polygons, len(batch.polygons.points) - rings
            for name, amount in zip(counts, amounts, strict=True):
                counts[name] += amount
            if plot is not None:
                sketch.add(batch.polygons)
            yield batch

    traced = tracer.batches(backwards=_mirrors(georef), may_spill=out is not None)
    with closing(traced):
        if out is None:
            result: Outlines | Path = _located(_joined(noted(traced)), georef, bool(tolerance))
        else:
            result = _written(noted(traced), mask, out, overwrite)
    if plot is not None:
        sketch.draw(mask, adjacency, runner, plot, overwrite=overwrite)
    return Outlined(result, {"components": tracer.components, **counts})


def _tolerance(simplify: Length | None, mask: PixelSource) -> float:
    """The side, in pixels, of a square with the area that `simplify` names."""
    if simplify is None or not (length := parse_length("simplify", simplify)).amount:
        return 0
    simplification.require_shapely()
    metric = metric_of(mask, None, length)
    return min(metric.of(length) / math.sqrt(math.prod(metric.steps)), sum(mask.shape))


def _mirrors(georef: Placement | None) -> bool:
    """Whether a map turns a ring's sense, as one with north at the top does."""
    if georef is None:
        return False
    a, b, _, d, e, _ = georef.transform
    return a * e < b * d


def _joined(batches: Iterable[Traced]) -> Traced:
    tables, polygons = zip(*batches, strict=True)
    return Traced(np.concatenate(tables), features.concatenated(polygons))


def _simplified(batches: Iterable[Traced], tolerance: float) -> Iterator[Traced]:
    table, polygons = _joined(batches)
    polygons = simplification.simplified(polygons, tolerance)
    for start in range(0, max(len(table), 1), _SIMPLIFIED_AT_ONCE):
        stop = min(start + _SIMPLIFIED_AT_ONCE, len(table))
        yield Traced(table[start:stop], polygons.between(start, stop))


def _located(traced: Traced, georef: Placement | None, is_simplified: bool) -> Outlines:
    table, polygons = traced
    points, system = polygons.points, None
    if georef is not None:
        points[:, 0], points[:, 1] = georef.locate(points[:, 1], points[:, 0])
        system = georef.system or (crs.WGS84 if georef.geographic else None)
    return Outlines(table, features.anticlockwise(polygons) if is_simplified else polygons, system)


def _written(
    batches: Iterable[Traced], mask: PixelSource, out: str | os.PathLike[str], overwrite: bool
) -> Path:
    from skerry._output.svg import as_svg
    from skerry._output.tables import Export, write_text

    export = Export(mask, out, overwrite, name="outlines", suffixes=_SUFFIXES)
    if export.suffix == ".svg":
        write_text(out, overwrite, as_svg(mask, batches))
    else:
        export.stream(batches, {})
    return Path(out)
