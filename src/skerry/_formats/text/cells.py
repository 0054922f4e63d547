"""Cutting lines of text into cells, and reading a cell as a number."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Sequence

from skerry._model.numerals import parse_nodata

_WORDS = {"true": 1.0, "false": 0.0} | dict.fromkeys(
    ("", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none"), math.nan
)
_DELIMITERS = "\t", ";", "|", ","
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_QUOTES = "\"'"


class CellValues(dict[str, float | None]):
    """The value of each cell's text, worked out once: NaN if it is blank, None if not a number."""

    def __missing__(self, cell: str) -> float | None:
        text = cell.strip().strip(_QUOTES).strip().lower().replace("−", "-")
        value = _WORDS[text] if text in _WORDS else parse_nodata(text.replace(",", "."))
        self[cell] = number = None if value is None else float(value)
        return number

    def doubtful_commas(self) -> set[str]:
        """Cells such as 1,250, unless another shows that the comma here is a decimal point."""
        commas = {cell for cell, value in self.items() if "," in cell and value is not None}
        doubtful = {cell for cell in commas if _GROUPED.fullmatch(cell.strip().strip(_QUOTES))}
        return doubtful if doubtful == commas else set()


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line. A delimiter of None is any white space, and "" is no gap at all."""
    if delimiter == "":
        return list(line.strip())
    if delimiter is None or '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def find_delimiter(lines: Sequence[str]) -> str | None:
    """The first delimiter that cuts the most lines into numbers, perhaps after a label."""
    values = CellValues()

    def score(delimiter: str | None) -> tuple[int, int]:
        rows = [split(line, delimiter) for line in lines]
        numeric = [
            row for row in rows if len(row) > 1 and None not in map(values.__getitem__, row[1:])
        ]
        return sum(values[row[0]] is not None for row in numeric), len(numeric)

    best = max([*_DELIMITERS, None], key=lambda delimiter: sum(score(delimiter)))
    if any(score(best)):
        return best
    runs = [line.strip() for line in lines if re.fullmatch(r"\s*[01]+\s*", line)]
    if 2 * len(runs) > len(lines) and min(map(len, runs)) > 1:
        return ""
    return next((mark for mark in _DELIMITERS if all(mark in line for line in lines)), None)
