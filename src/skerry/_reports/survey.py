"""What a report says of one mask: a row for each class, and the strays most worth a picture."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from skerry._distances.gaps import gap_ends
from skerry._distances.nearest import gaps_to_largest
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import size_unit
from skerry._geometry.metric import Metric
from skerry._geometry.scale import has_scale
from skerry._geometry.units import METRES
from skerry._masks.absent_classes import absent_classes, warn_of_absent_classes
from skerry._masks.context import placements_or_none
from skerry._masks.rules import Rule
from skerry._masks.source import PixelSource
from skerry._plots.strays import Stray
from skerry._scanning.labelling import resolve
from skerry._scanning.measures import RealSize
from skerry._scanning.places import Touching, all_faces
from skerry._scanning.runner import Runner
from skerry._scanning.shapes import ShapeMeasures, has_topology
from skerry._scanning.slabs import second_pass_allowance
from skerry._scanning.table import AREA, Columns, everything, grouped, largest_first
from skerry._types import Bools, Ints, Samples

MOST_PICTURES = 12


class Measured(NamedTuple):
    columns: dict[str, Samples]
    """The report's fields but `source`, with a row for each class in order of value."""
    strays: list[Stray]
    """The worst few, in no order."""


def survey(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    metric: Metric,
    *,
    expect: Rule | None,
    names: Mapping[int, str],
) -> Measured:
    """Measure a mask. It holds a strip at a time, and a few numbers for each component."""
    scaled = has_scale(mask.shape, placements_or_none(mask))
    size = RealSize.of_mask(mask) if scaled else None
    layout = Columns(adjacency, True, size.sums if size else ())
    hold = second_pass_allowance(mask)
    labelling = resolve(mask, adjacency, runner, everything, columns=layout, hold=hold)
    per = layout.value
    table = largest_first(labelling.table) if per is None else grouped(labelling.table, per)
    classes = np.zeros(len(table), np.int64) if per is None else table[:, per]
    present, firsts, counts = np.unique(classes, return_index=True, return_counts=True)
    owners, numbers = np.repeat(np.arange(len(present)), counts), table[:, layout.number]

    def total(amounts: Samples) -> Samples:
        amounts = amounts.astype(np.int64) if amounts.dtype == np.bool_ else amounts
        return np.add.reduceat(amounts, firsts) if len(table) else amounts

    is_stray = np.arange(len(table)) != firsts[owners]
    is_inner = is_stray & ~Touching.any_of(all_faces(mask.shape, adjacency)).test(table, layout)
    spanned = _spanned(table, layout, mask)
    gaps, ends = np.zeros(len(table)), np.zeros((len(table), 2, layout.ndim), np.int64)
    if is_stray.any():
        found = gaps_to_largest(mask, adjacency, runner, metric, labelling)
        rows = np.argsort(numbers)[found["label_a"] - 1]
        gaps[rows], ends[rows, 0], ends[rows, 1] = (
            found["length"],
            gap_ends(found, "a"),
            gap_ends(found, "b"),
        )
    areas = total(table[:, AREA])
    fields = {"components": counts, "area": areas}
    if size:
        cube = METRES[size_unit(metric.unit)] ** layout.ndim
        fields["size"] = total(size.of(table, layout)) / cube
    fields["largest_share"] = table[firsts, AREA] / areas
    fields |= {"strays": counts - 1, "inner_strays": total(is_inner)}
    fields["farthest"] = np.maximum.reduceat(gaps, firsts) if len(table) else gaps
    if has_topology(adjacency):
        wanted = ("holes", "tunnels")[: layout.ndim - 1]
        measures = ShapeMeasures.parse(wanted, mask, adjacency, None)
        topology = measures.of(mask, labelling, runner, numbers)
        fields |= {name: total(values) for name, values in topology.items()}
    fields["spans"] = _letters(np.column_stack([total(axis) > 0 for axis in spanned.T]))
    fields["spanning_share"] = total(table[:, AREA] * spanned.any(axis=1)) / areas

    values = present.astype(mask.class_dtype)
    strays = [
        Stray(
            value=int(values[owners[row]]) if adjacency.classes else None,
            area=int(table[row, AREA]),
            share=float(table[row, AREA] / areas[owners[row]]),
            rank=rank,
            is_inner=bool(is_inner[row]),
            box=layout.window(table[row]),
            pixel=tuple(ends[row, 0].tolist()),
            nearest=tuple(ends[row, 1].tolist()),
            gap=float(gaps[row]),
        )
        for row, rank in _worst(table[:, AREA] / areas[owners], owners, is_stray, is_inner)
    ]
    if not adjacency.classes:
        return Measured(fields if len(table) else _with_empty_rows(fields, 1), strays)
    if expect is None:
        warn_of_absent_classes(mask, present)
    return Measured(_by_value(fields, values, mask, expect, names), strays)


def _spanned(table: Ints, layout: Columns, mask: PixelSource) -> Bools:
    """For each component and axis, whether it touches both faces. An axis that wraps has none."""
    starts, stops = np.hsplit(table[:, layout.box], 2)
    found: Bools = (stops - starts == mask.shape) & ~np.array(layout.adjacency.periodic)
    return found


def _letters(axes: Bools) -> Samples:
    letters = "zyx"[-axes.shape[1] :]
    return np.array(["".join(np.array(list(letters))[row]) for row in axes], "U3")


def _worst(
    shares: Samples, owners: Ints, is_stray: Bools, is_inner: Bools
) -> list[tuple[int, int]]:
    """The rows of the first strays by `Stray.priority`, and the rank of each in its class."""
    rows = np.flatnonzero(is_stray)
    rows = rows[np.lexsort((-shares[rows], ~is_inner[rows], owners[rows]))]
    ranks = np.arange(len(rows)) - np.searchsorted(owners[rows], owners[rows])
    first = np.lexsort((-shares[rows], ~is_inner[rows], ranks))[:MOST_PICTURES]
    return list(zip(rows[first].tolist(), ranks[first].tolist(), strict=True))


def _by_value(
    fields: dict[str, Samples],
    values: Samples,
    mask: PixelSource,
    expect: Rule | None,
    names: Mapping[int, str],
) -> dict[str, Samples]:
    """The fields with a row for each absent class too, sorted, and led by `value` and `name`."""
    listed = values.tolist()
    absent = list(absent_classes(expect, set(listed))) if expect else []
    if mask.description.foreground == "nonzero" and 0 in absent:
        absent.remove(0)  # It is the background.
    listed += absent
    order = sorted(range(len(listed)), key=listed.__getitem__)
    known = {**mask.class_names, **names}
    return {
        "value": np.array([listed[row] for row in order], object),
        "name": np.array([known.get(listed[row], "") for row in order], np.str_),
        **{name: column[order] for name, column in _with_empty_rows(fields, len(absent)).items()},
    }


def _with_empty_rows(fields: dict[str, Samples], count: int) -> dict[str, Samples]:
    """Rows of zeros at the end, in which a share of nothing is NaN."""
    return {
        name: np.append(
            column, np.full(count, np.nan) if "share" in name else np.zeros(count, column.dtype)
        )
        for name, column in fields.items()
    }
