"""The table of a mask's components, as users get it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError, ArgumentTypeError
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import parse_unit, size_unit
from skerry._geometry.metric import Metric, metric_of
from skerry._geometry.units import METRES
from skerry._kernels.runs import rank_by_area
from skerry._masks.source import PixelSource
from skerry._scanning.counting import scan
from skerry._scanning.labelling import Labelling, resolve
from skerry._scanning.measures import Centroid, RealSize, SizeLimit
from skerry._scanning.places import Touching, all_faces
from skerry._scanning.runner import Runner
from skerry._scanning.shapes import SIDES, TOPOLOGY, ShapeMeasures
from skerry._scanning.slabs import second_pass_allowance
from skerry._scanning.table import AREA, Columns, Largest, largest_first
from skerry._types import Ints, Samples, Shape

MEASURES = ("label", "centroid", "size", "border", "nearest", *SIDES, *TOPOLOGY)
_FEW = 2**12  # Rows, which any way of sorting is quick for.
_SMALL_AREAS = 2**16 - 1  # These are sorted by counting.


class Listing(NamedTuple):
    table: Samples
    """Structured, and largest first."""
    components: int
    """The number of components, listed or not."""
    pixels: int
    unit: str
    """Of its lengths."""
    size_unit: str = "m"
    """The unit whose square or cube `size` is in."""
    resolver: Callable[..., Labelling] = resolve
    """Labels the mask as it was listed."""


class Distances(NamedTuple):
    """What a listing needs to know of gaps, which are measured in the layer above."""

    metric: Metric
    resolver: Callable[..., Labelling]
    """`resolve`, or a function like it that takes nearby components as one."""
    nearest: Callable[[Labelling], Samples]
    """Each component's gap to the nearest other, in order of label."""


@dataclass(frozen=True)
class _Listed:
    """A `Keep` for the components that are asked for."""

    least: SizeLimit
    top: int | None
    columns: Columns

    def __call__(self, table: Ints) -> Ints:
        if self.least.real or self.least.amount > 1:
            table = table.compress(self.least.reached_by(table, self.columns), axis=0)
        return Largest(top=self.top)(table)


def list_components(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    *,
    min_area: int | str = 1,
    top: int | None = None,
    measure: Iterable[str] | str | None = (),
    unit: str | None = None,
    distances: Distances | None = None,
) -> Listing:
    """The measure `nearest` needs `distances`, whose metric is then that of all lengths."""
    wanted, least = _measures(measure), SizeLimit.parse("min_area", min_area, mask)
    top = None if top is None else _arguments.integer("top", top)
    metric, resolver = distances[:2] if distances else (metric_of(mask, unit), resolve)
    if resolver is not resolve and (names := [name for name in TOPOLOGY if name in wanted]):
        raise ArgumentError(
            f"measure (--measure) names {names[0]}, which is of one component alone, but within "
            "(--within) takes several as one; leave out either"
        )
    centroid = Centroid(mask, adjacency.periodic) if "centroid" in wanted else None
    size = RealSize.of_mask(mask) if "size" in wanted else None
    shapes = ShapeMeasures.parse(wanted, mask, adjacency, metric)
    sums = dict.fromkeys(total for part in (least, centroid, size) if part for total in part.sums)
    revisits = bool(shapes.names) or "nearest" in wanted
    columns = Columns(adjacency, "label" in wanted or revisits, tuple(sums))
    keep, tables, labelling = _Listed(least, top, columns), [columns.new()], None
    if (
        columns.numbered or sums or resolver is not resolve
    ):  # These add up in one order, whoever scans.
        hold = second_pass_allowance(mask) if revisits else None
        labelling = resolver(mask, adjacency, runner, keep, columns=columns, hold=hold)
        count, pixels = labelling.components, labelling.pixels
        tables.append(labelling.table)
    else:
        summary = scan(mask, adjacency, runner, keep)
        count, pixels = summary.closed, summary.pixels
        tables += summary.closed_tables if top is None else [keep(summary.closed_table())]
    table = _sorted(tables, columns, mask.shape, runner)

    added: dict[str, Samples] = {"label": table[:, columns.number]} if "label" in wanted else {}
    added |= centroid.fields(table, columns) if centroid else ()
    if size:
        added["size"] = (
            size.of(table, columns) / METRES[size_unit(parse_unit(unit))] ** columns.ndim
        )
    if "border" in wanted:
        added["border"] = Touching.any_of(all_faces(mask.shape, adjacency)).test(table, columns)
    if labelling and shapes.names:
        added |= shapes.of(mask, labelling, runner, table[:, columns.number])
    if "nearest" in wanted:
        assert distances is not None
        assert labelling is not None
        added["nearest"] = distances.nearest(labelling)[table[:, columns.number] - 1]
    table = _structured(table, columns, mask, added)
    return Listing(table, count, pixels, metric.unit, size_unit(parse_unit(unit)), resolver)


def _structured(
    table: Ints, columns: Columns, mask: PixelSource, added: Mapping[str, Samples]
) -> Samples:
    """The named columns of a table, and then the added ones, as fields."""
    fields = [(name, mask.class_dtype if name == "value" else np.int64) for name in columns.names]
    named = np.ascontiguousarray(table[:, : len(fields)]).view(fields).reshape(-1)
    if not added:
        return named
    out = np.empty(len(table), [*fields, *((name, values.dtype) for name, values in added.items())])
    out[list(columns.names)] = named
    for name, values in added.items():
        out[name] = values
    return out


def _measures(measure: object) -> set[str]:
    if isinstance(measure, str):
        measure = [word.strip() for word in measure.split(",")]
    if not isinstance(measure, Iterable | None):
        raise ArgumentTypeError(f"measure must be a list of names, not {measure!r}")
    return {_arguments.choice("measure (--measure)", name, MEASURES) for name in measure or ()}


def _sorted(tables: Sequence[Ints], columns: Columns, shape: Shape, runner: Runner) -> Ints:
    """As `largest_first` of all the tables, whose rows are mostly in raster order already."""
    if sum(map(len, tables)) <= _FEW:
        return largest_first(np.concatenate(tables))
    strides = np.cumprod((1, *shape[:0:-1]))[::-1]

    ends = np.cumsum([len(table) for table in tables])
    small, places = np.empty(ends[-1], np.uint16), np.empty(ends[-1], np.int64)

    def note_keys(i: int) -> Ints:
        """Returns the areas that are too large for `small`."""
        areas, own = tables[i][:, AREA], slice(ends[i] - len(tables[i]), ends[i])
        np.minimum(areas, _SMALL_AREAS, out=small[own], casting="unsafe")
        np.matmul(tables[i][:, columns.first], strides, out=places[own])
        return areas.compress(small[own] == _SMALL_AREAS)

    large_areas = np.concatenate(list(runner.map(note_keys, range(len(tables)))))
    large = np.flatnonzero(small == _SMALL_AREAS)
    large = large[np.lexsort((places[large], -large_areas))]
    order, ranks = np.argsort(places, kind="stable"), places  # Its memory serves again.
    rank_by_area(small, order, ranks)
    ranks[large] = np.arange(len(large))

    out = np.empty((len(order), tables[0].shape[1]), np.int64)
    row = np.dtype((np.void, out.strides[0]))

    def place(i: int) -> None:
        rows = np.ascontiguousarray(tables[i]).view(row)[:, 0]
        out.view(row)[:, 0][ranks[ends[i] - len(rows) : ends[i]]] = rows

    list(runner.map(place, range(len(tables))))
    return out
