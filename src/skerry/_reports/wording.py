"""A report in plain words, for the terminal and for the page."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skerry._geometry.lengths import PIXELS, length_text, size_unit, unit_symbol
from skerry._geometry.units import METRES, fitting_unit
from skerry._reports.findings import Findings
from skerry._words import percent, plural

Row = Mapping[str, Any]


def are(count: int) -> str:
    return "is" if count == 1 else "are"


def headline(findings: Findings) -> str:
    """What is wrong, in a sentence or two."""
    counts, inputs = findings.table["components"], len(findings.inputs)
    split, absent = int((counts > 1).sum()), int((counts == 0).sum())
    said = []
    if findings.has_classes and inputs > 1:
        said.append(_of_many_label_maps(findings, split, absent))
    elif len(counts) == inputs == 1 and not findings.has_classes:
        pieces = f"in {counts[0]:,} pieces" if split else "in one piece"
        said.append(f"The mask is {'empty' if absent else pieces}.")
    elif len(counts):
        noun, lacking = ("class", "absent") if findings.has_classes else ("mask", "empty")
        said.append(_of_rows(len(counts), noun, split, absent, lacking))
    if empty := len(findings.empty):
        said.append(
            f"{plural(empty, 'input')} {are(empty)} empty." if inputs > 1 else "The mask is empty."
        )
    if failed := len(findings.failed):
        said.append(f"{plural(failed, 'input')} could not be read.")
    return " ".join(filter(None, said))


def _of_rows(rows: int, noun: str, split: int, absent: int, lacking: str) -> str:
    if not split and not absent:
        subject = f"The one {noun}" if rows == 1 else f"Each of {plural(rows, noun)}"
        return f"{subject} is in one piece."
    first = f"{split or absent:,} of {plural(rows, noun)} {are(split or absent)}"
    if not split:
        return f"{first} {lacking}."
    return f"{first} split into pieces" + (
        f", and {absent:,} {are(absent)} {lacking}." if absent else "."
    )


def _of_many_label_maps(findings: Findings, split: int, absent: int) -> str:
    read, counts = findings.read, findings.table["components"]
    if not (faulty := sum(bool((counts[each.rows] != 1).any()) for each in read)):
        whole = len(read) - len(findings.empty)
        return f"Each class is in one piece, in {plural(whole, 'input')}." if whole else ""
    kinds = " or ".join(["split"] * bool(split) + ["absent"] * bool(absent))
    have = "has" if faulty == 1 else "have"
    return f"{faulty:,} of {plural(len(read), 'input')} {have} a class that is {kinds}."


def class_name(value: int | None, name: str) -> str:
    return "" if value is None else f"{name} ({value})" if name else f"Class {value}"


def share(part: float) -> str:
    """A share, to a tenth of a percent or finer."""
    if math.isnan(part):
        return ""
    return f"{part:.1%}" if 0.0995 <= part < 0.995 else percent(part, 1)


def amount(number: float) -> str:
    """A measured number, to about three digits."""
    if math.isnan(number):
        return ""
    digits = 0 if number >= 100 or not number else 2 - math.floor(math.log10(number))
    text = f"{number:,.{digits}f}"
    return text.rstrip("0").rstrip(".") if digits else text


def count(number: float) -> str:
    return "" if math.isnan(number) else f"{int(number):,}"


class Units(NamedTuple):
    """The units in which a person is shown a report's numbers."""

    element: str
    """`pixel` or `voxel`."""
    length: str
    size: str
    """The symbol of the unit of sizes."""
    size_factor: float
    """From the table's sizes to those."""

    @staticmethod
    def of(findings: Findings) -> Units:
        table, ndims = findings.table, {len(each.shape) for each in findings.read}
        element, unit = "voxel" if ndims == {3} else "pixel", size_unit(findings.unit)
        if len(ndims) != 1:
            return Units(
                element, findings.unit, f"{unit_symbol(unit, 2)} or {unit_symbol(unit, 3)}", 1
            )
        power, shown = ndims.pop(), unit
        has_sizes = "size" in (table.dtype.names or ()) and (table["size"] > 0).any()
        if has_sizes and findings.unit == PIXELS:
            shown = fitting_unit(10 * float(np.median(table["size"][table["size"] > 0])), power)
        factor = (METRES[unit] / METRES[shown]) ** power
        return Units(element, findings.unit, unit_symbol(shown, power), factor)

    @property
    def length_symbol(self) -> str:
        return self.element + "s" if self.length == PIXELS else unit_symbol(self.length)

    def gap(self, length: float) -> str:
        if self.length != PIXELS:
            return length_text(length, self.length, 3)
        return f"{amount(length)} {self.element}{'s' * (length != 1)}"


def finding(row: Row, units: Units) -> str:
    """What is wrong with a class that is split, as sentences that follow its name."""
    strays, inner = row["strays"], row["inner_strays"]
    text = (
        f"is in {row['components']:,} pieces. The largest holds {share(row['largest_share'])} of it"
    )
    if row["farthest"]:
        which = "the stray is" if strays == 1 else "the farthest stray is"
        text += f", and {which} {units.gap(row['farthest'])} away"
    if not inner:
        which = "That stray touches" if strays == 1 else "All the strays touch"
        text += f". {which} the edge, and so may join up outside"
    elif outer := strays - inner:
        text += f". Of the strays, {outer:,} {'touches' if outer == 1 else 'touch'} the edge"
    if axes := row["spans"]:
        along = " and ".join(filter(None, (", ".join(axes[:-1]), axes[-1])))
        spanning = share(row["spanning_share"])
        text += (
            f". It reaches from edge to edge along {along}, in pieces that hold {spanning} of it"
        )
    return f"{text}."
