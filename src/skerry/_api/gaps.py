"""`gaps`."""

from __future__ import annotations

import os
from typing import Any, Unpack

from skerry import _arguments
from skerry._api.pictures import prepare_plot
from skerry._distances.bridging import bridge_gaps
from skerry._distances.gaps import Gaps, find_gaps
from skerry._distances.within import Within, parse_within
from skerry._masks.context import source_fields
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.source import PixelSource
from skerry._scanning.runner import Runner
from skerry._types import Image, Length, Plot, Progress, Samples


def gaps(
    image: Image,
    out: str | os.PathLike[str] | None = None,
    *,
    within: Length,
    loops: bool = False,
    unit: str | None = None,
    plot: Plot = None,
    overwrite: bool = False,
    connectivity: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Samples:
    """Each pair of components that lie within some distance of each other, shortest gap first.

    A gap is the least Euclidean distance between two components, whose pixels are boxes: one empty
    pixel is a gap of 1, and corners that touch are a gap of 0. With `classes`, only components of
    one class are paired. The mask is streamed.

    Parameters
    ----------
    out : path, optional
        Write the table too: as `.csv` or `.json`, or as lines in `.geojson` or `.gpkg`.
    within : number or str
        The longest gap to list: a number of pixels, or a length such as `"15m"` or `"2mm"` if the
        mask has a scale.
    loops : bool
        List places instead of pairs: each that `close_gaps(loops=True)` would bridge. That finds
        the breaks in a network that is still joined the long way round.
    unit : str, optional
        The unit of `length`. By default it is that of `within`.
    plot : path or Matplotlib figure, optional
        Draw where the gaps are, and close-ups of the shortest.
    overwrite : bool
        Replace `out` and `plot` if they exist.

    Returns
    -------
    structured array
        `length`; `label_a` and `label_b`, as `label` numbers the components, the lesser first; and
        the two nearest pixels, as `row_a`, `col_a`, `row_b` and `col_b`. A volume adds `plane_a`
        and `plane_b`, and `classes` adds `value`.

    Examples
    --------
    >>> import skerry
    >>> table = skerry.gaps([[1, 0, 0, 1, 0, 1]], within=2)
    >>> table[["length", "label_a", "label_b", "col_a", "col_b"]].tolist()
    [(1.0, 2, 3, 3, 5), (2.0, 1, 2, 0, 3)]
    """
    with opened(image, connectivity, reading) as (mask, adjacency):
        limit, runner = (
            parse_within(within, mask, adjacency, unit),
            Runner(workers, executor, progress),
        )
        return find_and_save(
            mask, limit, runner, out=out, loops=loops, plot=plot, overwrite=overwrite
        ).table


def find_and_save(
    mask: PixelSource,
    within: Within,
    runner: Runner,
    *,
    out: str | os.PathLike[str] | None,
    loops: bool,
    plot: Plot,
    overwrite: bool,
) -> Gaps:
    loops = _arguments.flag("loops", loops)
    prepare_plot(plot, overwrite, mask, out)
    if out is not None:
        from skerry._output.tables import Export

        export = Export(mask, out, overwrite, name="gaps", wrap=within.gauge.adjacency.wrap)
    found = (
        bridge_gaps(mask, within, runner, loops=True).gaps
        if loops
        else find_gaps(mask, within, runner)
    )
    if out is not None:
        export.write(found.table, gaps_fields(found, mask, within, loops))
    if plot is not None:
        from skerry._plots.gaps import draw

        draw(mask, within, runner, found.table, plot, overwrite=overwrite)
    return found


def gaps_fields(found: Gaps, mask: PixelSource, within: Within, loops: bool) -> dict[str, Any]:
    """What JSON says besides the rows."""
    return {
        "total": len(found.table),
        "components": found.components,
        "foreground_pixels": found.pixels,
        **within.fields(),
        "loops": loops,
        **source_fields(mask, within.gauge.adjacency),
    }
