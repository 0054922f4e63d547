"""`contacts`."""

from __future__ import annotations

import os
from typing import Any, NamedTuple, Unpack

from skerry._api.pictures import prepare_plot
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import PIXELS, parse_unit
from skerry._geometry.metric import metric_of
from skerry._geometry.scale import has_scale
from skerry._geometry.sides import SideSizes
from skerry._masks.context import placements_or_none, source_fields
from skerry._masks.mask import Mask
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.source import PixelSource
from skerry._scanning.contacts import find_contacts
from skerry._scanning.runner import Runner
from skerry._types import Image, Plot, Progress, Samples


def contacts(
    image: Image,
    out: str | os.PathLike[str] | None = None,
    *,
    unit: str | None = None,
    plot: Plot = None,
    overwrite: bool = False,
    connectivity: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Samples:
    """Each pair of classes that share a side of a pixel or voxel, those that share most first.

    It implies `classes`, and takes one pass. Background and nodata are no class; with
    `foreground="opaque"`, 0 is one. Pixels that meet only at an edge or a corner share no side,
    whatever the `connectivity`.

    Parameters
    ----------
    out : path, optional
        Write the table too: as `.csv`, `.json`, `.geojson` or `.gpkg`.
    unit : str, optional
        A unit of length for `size`, such as `"um"`. It is metres by default.
    plot : path or Matplotlib figure, optional
        Draw where the contacts are, and the largest in close-up.
    overwrite : bool
        Replace `out` and `plot` if they exist.

    Returns
    -------
    structured array
        `value_a` is less than `value_b`, and `sides` counts what they share. If the mask has a
        scale, `size` is the length of those sides, or in a volume their area. `row` and `col`, with
        `plane` in a volume, are the first pixel of `value_a` that has such a side.

    Examples
    --------
    >>> import skerry
    >>> skerry.contacts([[1, 1, 2], [3, 3, 0]]).tolist()
    [(1, 3, 2, 0, 0), (1, 2, 1, 0, 1)]
    """
    if not reading.get("classes", True):
        raise ArgumentError("contacts are between classes, so classes cannot be turned off")
    if not isinstance(image, Mask):
        reading["classes"] = True
    with opened(image, connectivity, reading) as (mask, adjacency):
        runner = Runner(workers, executor, progress)
        return find_and_save(
            mask, adjacency, runner, out=out, unit=unit, plot=plot, overwrite=overwrite
        ).table


class Contacts(NamedTuple):
    table: Samples
    unit: str
    """Of `size`, or `PIXELS` if there is no such field."""
    fields: dict[str, Any]
    """What JSON says besides the rows."""


def find_and_save(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    *,
    out: str | os.PathLike[str] | None,
    unit: str | None,
    plot: Plot,
    overwrite: bool,
) -> Contacts:
    if not mask.classes:
        mask, adjacency = mask.with_classes(True), adjacency._replace(classes=True)
    unit = parse_unit(unit) or ("m" if has_scale(mask.shape, placements_or_none(mask)) else PIXELS)
    sizes = None if unit == PIXELS else SideSizes.of_mask(mask, metric_of(mask, unit))
    prepare_plot(plot, overwrite, mask, out)
    if out is not None:
        from skerry._output.tables import Export

        export = Export(mask, out, overwrite, name="contacts")
    table = find_contacts(mask, adjacency, runner, sizes)
    fields = {"total": len(table), "unit": unit, **source_fields(mask, adjacency)}
    if out is not None:
        export.write(table, fields)
    if plot is not None:
        from skerry._plots.contacts import draw

        draw(mask, adjacency, runner, table, plot, overwrite=overwrite)
    return Contacts(table, unit, fields)
