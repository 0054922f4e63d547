"""`components`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, Unpack

from skerry._api.pictures import prepare_plot
from skerry._distances.groups import resolver
from skerry._distances.nearest import nearest_gaps
from skerry._distances.trees import gauge_of
from skerry._distances.within import Within, optional_within
from skerry._errors import ArgumentTypeError
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.metric import metric_of
from skerry._masks.context import source_fields
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.source import PixelSource
from skerry._scanning.listing import Distances, Listing, list_components
from skerry._scanning.runner import Runner
from skerry._scanning.seams import least_boxes
from skerry._types import Image, Length, Plot, Progress, Samples, Size


def components(
    image: Image,
    out: str | os.PathLike[str] | None = None,
    *,
    min_area: Size = 1,
    top: int | None = None,
    measure: Sequence[str] = (),
    within: Length | None = None,
    unit: str | None = None,
    plot: Plot = None,
    overwrite: bool = False,
    connectivity: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Samples:
    """The exact area, first pixel and bounding box of each component, largest first.

    Memory does not grow with the components that `min_area` and `top` leave out.

    Parameters
    ----------
    out : path, optional
        Write the table too: as `.csv` or `.json`, or with boxes as `.geojson` or `.gpkg`. For a
        mask on a map, the file has the coordinates of each first pixel.
    min_area : int or str
        List only the components of at least this many pixels, or of a size such as `"5ha"` or
        `"40mm3"` if the mask has a scale.
    top : int, optional
        List only this many.
    measure : list of str
        Further fields. `"label"` is the component's number in the result of `label`. `"centroid"`
        is its mean index, as `centroid_row` and so on, and a circular mean on an axis that wraps.
        `"size"` is its true area in m², or its volume in m³. `"border"` is whether it touches a
        face. `"perimeter"`, or in a volume `"surface"`, adds up the sides of its pixels that face
        anything else. `"euler"`, `"holes"` and in a volume `"tunnels"` are the topology of the
        component alone; they are refused under connectivity 18, and with `wrap` or `within`.
        `"nearest"` is the gap to the nearest other component of its class, or infinity.
    within : number or str, optional
        Take components as one if a chain of gaps links them, each at most this long: a number of
        pixels, or a length such as `"100m"` if the mask has a scale. See `gaps`.
    unit : str, optional
        A unit of length, such as `"mm"`, for `nearest`, `perimeter`, `surface` and `size`. Without
        it, lengths are in the unit of `within`, or else in pixels.
    plot : path or Matplotlib figure, optional
        Draw where they are, and how large.
    overwrite : bool
        Replace `out` and `plot` if they exist.

    Returns
    -------
    structured array
        The int64 fields are `area`; `row` and `col`, the first pixel in raster order, which also
        breaks ties; and the half-open box `row_start`, `col_start`, `row_stop`, `col_stop`. A
        volume adds `plane`, `plane_start` and `plane_stop`, and `classes` adds `value`.

    Examples
    --------
    >>> import skerry
    >>> skerry.components([[1, 0, 1], [0, 0, 1]])[["area", "row", "col"]].tolist()
    [(2, 0, 2), (1, 0, 0)]
    """
    if not isinstance(out, str | os.PathLike | None):
        raise ArgumentTypeError(f"out must be a path for the table, not a {type(out).__name__}")
    with opened(image, connectivity, reading) as (mask, adjacency):
        runner = Runner(workers, executor, progress)
        listing = list_and_save(
            mask,
            adjacency,
            runner,
            out=out,
            plot=plot,
            overwrite=overwrite,
            min_area=min_area,
            top=top,
            measure=measure,
            within=optional_within(within, mask, adjacency, unit),
            unit=unit,
        )
    return listing.table


def list_and_save(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    *,
    out: str | os.PathLike[str] | None,
    plot: Plot,
    overwrite: bool,
    min_area: Size,
    top: int | None,
    measure: Sequence[str],
    within: Within | None,
    unit: str | None,
) -> Listing:
    prepare_plot(plot, overwrite, mask, out)
    if out is not None:
        from skerry._output.tables import Export

        export = Export(mask, out, overwrite, wrap=adjacency.wrap)
    metric = within.gauge.metric if within else metric_of(mask, unit)
    distances = Distances(
        metric,
        resolver(within),
        lambda labelling: nearest_gaps(mask, labelling, gauge_of(metric, adjacency), runner),
    )
    listing = list_components(
        mask,
        adjacency,
        runner,
        min_area=min_area,
        top=top,
        measure=measure,
        unit=unit,
        distances=distances,
    )
    if out is not None:
        boxes = (
            least_boxes(mask, adjacency, runner, listing.table, listing.resolver)
            if export.has_geometry
            else None
        )
        export.write(listing.table, listing_fields(listing, mask, adjacency, within), boxes)
    if plot is not None:
        from skerry._plots.components import draw

        draw(mask, adjacency, runner, listing, plot, overwrite=overwrite)
    return listing


def listing_fields(
    listing: Listing, mask: PixelSource, adjacency: Adjacency, within: Within | None
) -> dict[str, Any]:
    """What JSON says besides the rows."""
    totals = {
        "total": listing.components,
        "foreground_pixels": listing.pixels,
        "unit": listing.unit,
        **({"size_unit": listing.size_unit} if "size" in (listing.table.dtype.names or ()) else {}),
        **(within.fields() if within else {}),
    }
    return {**totals, **source_fields(mask, adjacency)}
