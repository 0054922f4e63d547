"""`necks`."""

from __future__ import annotations

import os
from typing import Any, Unpack

from skerry import _arguments
from skerry._api.pictures import prepare_plot
from skerry._distances.neck_table import Necks, find_necks
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import parse_length
from skerry._geometry.metric import metric_of
from skerry._masks.context import source_fields
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner
from skerry._types import Image, Length, Plot, Progress, Samples


def necks(
    image: Image,
    out: str | os.PathLike[str] | None = None,
    *,
    min_width: Length,
    bounded: bool = False,
    unit: str | None = None,
    plot: Plot = None,
    overwrite: bool = False,
    connectivity: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Samples:
    """The places where a wide part of a mask hangs by less than `min_width`, narrowest first.

    A *body* is a component of the pixels that are at least `min_width` wide. Each body but the
    largest of its component has a row, for the narrowest place on the widest way from it to a
    larger body. A body that is nowhere more than a pixel wider than that place is left out. A thin
    tip, or a thin link beside a wide one, is no neck, and nor is an island: `count` tells of those.

    Memory follows the runs of foreground and the thin pixels. It is refused past 1 GiB.

    Parameters
    ----------
    out : path, optional
        Write the table too: as `.csv` or `.json`, or with points as `.geojson` or `.gpkg`.
    min_width : number or str
        In pixels, or with a unit, as `"1.5mm"`. A bar of exactly this width is no neck.
    bounded : bool
        Take all beyond the mask's edges for background, as of a stencil. By default the foreground
        may go on there, as in a cropped rock.
    unit : str, optional
        The unit of `width`, such as `"mm"`. By default it is that of `min_width`.
    plot : path or Matplotlib figure, optional
        Draw each neck and what hangs by it, and close-ups of the narrowest.
    overwrite : bool
        Replace `out` and `plot` if they exist.

    Returns
    -------
    structured array
        `width`; the neck's `row` and `col`, after `plane` in a volume; and `area`, about how many
        pixels hang there. `classes` adds `value`.

    Examples
    --------
    >>> import numpy as np, skerry
    >>> image = np.zeros((11, 24), bool)
    >>> image[1:10, 1:10] = image[2:9, 15:22] = image[5:7, 10:15] = True
    >>> skerry.necks(image, min_width=4)[["width", "col"]].tolist()
    [(2.0, 12)]
    """
    with opened(image, connectivity, reading) as (mask, adjacency):
        found, _ = necks_and_save(
            mask,
            adjacency,
            Runner(workers, executor, progress),
            out=out,
            min_width=min_width,
            bounded=bounded,
            unit=unit,
            plot=plot,
            overwrite=overwrite,
        )
    return found.table


def necks_and_save(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    *,
    out: str | os.PathLike[str] | None,
    min_width: Length,
    bounded: bool,
    unit: str | None,
    plot: Plot,
    overwrite: bool,
) -> tuple[Necks, dict[str, Any]]:
    """The necks, and what JSON says besides their rows."""
    least = parse_length("min_width", min_width, positive=True)
    metric, bounded = metric_of(mask, unit, least), _arguments.flag("bounded", bounded)
    prepare_plot(plot, overwrite, mask, out)
    if out is not None:
        from skerry._output.tables import Export

        export = Export(mask, out, overwrite, name="necks", wrap=adjacency.wrap)
    found = find_necks(mask, adjacency, metric, metric.of(least), runner, bounded=bounded)
    fields = {
        "total": len(found.table),
        "components": found.components,
        "islands": found.islands,
        "min_width": metric.of(least),
        "unit": metric.unit,
        "bounded": bounded,
        **source_fields(mask, adjacency),
    }
    if out is not None:
        export.write(found.table, fields)
    if plot is not None:
        from skerry._plots.necks import draw

        draw(mask, adjacency, runner, found, metric, least, plot, overwrite=overwrite)
    return found, fields
