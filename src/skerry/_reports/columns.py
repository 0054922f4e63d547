"""The columns of a report's table, as a person sees them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from skerry._reports.findings import Findings
from skerry._reports.wording import Units, amount, count, share


class Heading(NamedTuple):
    field: str
    short: str
    """For a terminal."""
    title: str
    meaning: str
    show: Callable[[Any], str] = str

    @property
    def is_text(self) -> bool:
        return self.field in ("source", "name", "spans")


def headings(findings: Findings, units: Units) -> list[Heading]:
    """Of the fields that the table has, without a column that would say nothing."""
    table, elements, length = findings.table, units.element + "s", units.length_symbol
    every = [
        Heading("source", "source", "Input", ""),
        Heading("value", "value", "Class", "The number that marks it in the file."),
        Heading("name", "name", "Name", ""),
        Heading("components", "components", "Pieces", "How many separate pieces it is in.", count),
        Heading("area", elements, elements.capitalize(), f"How many {elements} it has.", count),
        Heading(
            "size",
            f"size ({units.size})",
            f"Size ({units.size})",
            "Its real size, where the file has a scale.",
            lambda size: amount(size * units.size_factor),
        ),
        Heading(
            "largest_share",
            "largest",
            "In the largest",
            "The share of it in its largest piece.",
            share,
        ),
        Heading(
            "inner_strays",
            "inner",
            "Inner strays",
            "The strays that touch no edge. The others may join the rest beyond the input's edge.",
            count,
        ),
        Heading(
            "farthest",
            f"farthest ({length})",
            f"Farthest ({length})",
            "The widest gap from a stray to the largest piece. It is 0 if they touch diagonally.",
            amount,
        ),
        Heading("holes", "holes", "Holes", "Places that one piece wholly surrounds.", count),
        Heading("tunnels", "tunnels", "Tunnels", "Loops in its pieces. A ring has one.", count),
        Heading(
            "spans",
            "spans",
            "Spans",
            "The axes along which a piece reaches from edge to edge: x from the first column to "
            "the last, y from the first row to the last, and z from the first plane to the last.",
        ),
        Heading(
            "spanning_share",
            "spanning",
            "In those that span",
            "The share of it in pieces that span any axis.",
            share,
        ),
    ]
    unused = {"source"} if len(findings.inputs) == 1 else set()
    if findings.has_classes and not (table["name"] != "").any():
        unused.add("name")
    if findings.has_classes and not (table["spans"] != "").any():
        unused |= {"spans", "spanning_share"}
    return [each for each in every if each.field in set(table.dtype.names or ()) - unused]
