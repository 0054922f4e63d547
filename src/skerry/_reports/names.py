"""The names of classes, as a user gives them: a mapping, or a CSV file of values and names."""

from __future__ import annotations

import csv
import io
import numbers
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from skerry import _documents
from skerry._errors import ArgumentError, ArgumentTypeError, FormatError
from skerry._storage.encodings import decode_text

_MOST_BYTES = 2**26
_DELIMITERS = "\t;,|"
_VALUE_HEADINGS = ("value", "id", "index", "code", "number", "label", "class")  # Best first.
_NAME_HEADINGS = ("name", "label", "class", "structure", "region", "description")
_WHOLE = re.compile(r"'?([-+]?\d{1,20})(?:[.,]0{1,2})?", re.ASCII)
_USAGE = "each line must be a whole number in plain digits and a name, as 1,liver"

_Line = tuple[int, list[str]]
"""Its number, and its cells."""


def parse_names(names: object) -> dict[int, str]:
    if names is None:
        return {}
    if isinstance(names, str | os.PathLike):
        return _read(names)
    if not isinstance(names, Mapping):
        raise ArgumentTypeError(
            f"names must be a mapping, or the path of a CSV file, not a {type(names).__name__}"
        )
    found = {}
    for key, name in names.items():
        if (value := int(key) if isinstance(key, numbers.Integral) else _whole(str(key))) is None:
            raise ArgumentError(f"names must map whole numbers to names, but has the key {key!r}")
        found[value] = str(name)
    return found


def _whole(text: str) -> int | None:
    found = _WHOLE.fullmatch(unicodedata.normalize("NFKC", text).strip().replace("−", "-"))
    return int(found[1]) if found else None


def _read(path: str | os.PathLike[str]) -> dict[int, str]:
    if Path(path).is_file() and Path(path).stat().st_size > _MOST_BYTES:
        raise FormatError(f"{path} is too large for a list of names, at over 64 MB")
    try:
        text = decode_text(os.fspath(path), _documents.read(path))
    except FormatError:
        raise FormatError(f"{path} is not text; save the names as CSV, as 1,liver") from None
    # The delimiter is the one under which most lines have a number and something beside it.
    tables = [list(_lines(text, delimiter)) for delimiter in _DELIMITERS]
    lines = max(tables, key=lambda table: sum(_is_entry(cells) for _, cells in table))
    first = next((at for at, (_, cells) in enumerate(lines) if _is_entry(cells)), None)
    if first is None:
        raise FormatError(f"{path} has no names: {_USAGE}")
    titled = [at for at, (_, cells) in enumerate(lines[:first]) if _is_heading(cells)]
    first = titled[-1] + 1 if titled else first  # So that a bad line under it is not skipped.
    heading = lines[first - 1][1] if first else []
    value_at, name_at = _columns(path, heading, lines[first:])
    found: dict[int, str] = {}
    for number, cells in lines[first:]:
        if cells == heading:
            continue
        padded = [*cells, *[""] * (1 + max(value_at, name_at))]
        value, name = _whole(padded[value_at]), padded[name_at]
        if value is None:
            raise FormatError(f"{path} has {padded[value_at][:40]!r} on line {number}; {_USAGE}")
        if found.setdefault(value, name) != name:
            raise FormatError(
                f"{path} names {value} twice, as {found[value][:40]!r} and on line {number} as "
                f"{name[:40]!r}; keep one"
            )
    return {value: name for value, name in found.items() if name}


def _lines(text: str, delimiter: str) -> Iterator[_Line]:
    """Those that are neither blank nor comments. None at all if they cannot be split so."""
    stream = io.StringIO(text, newline=None)
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [" ".join(cell.split()) for cell in row]) for row in reader]
    except csv.Error:
        rows = []
    return ((number, row) for number, row in rows if any(row) and not row[0].startswith("#"))


def _is_entry(cells: Sequence[str]) -> bool:
    return {_whole(cell) is None for cell in cells if cell} == {True, False}


def _is_heading(cells: Sequence[str]) -> bool:
    known = {*_VALUE_HEADINGS, *_NAME_HEADINGS}
    return sum(cell.lower() in known for cell in cells) > 1


def _columns(path: object, heading: Sequence[str], lines: Sequence[_Line]) -> tuple[int, int]:
    """Where the values are and the names, by their headings, or else by what they hold."""
    cells = next(cells for _, cells in lines if _is_entry(cells))
    numeric = [at for at, cell in enumerate(cells) if _whole(cell) is not None]
    textual = [at for at, cell in enumerate(cells) if cell and at not in numeric]
    words = [set(re.findall("[a-z]+", title.lower())) for title in heading]

    def titled(places: Sequence[int], titles: Sequence[str]) -> int | None:
        known = [at for at in places if at < len(words)]
        return next((at for title in titles for at in known if title in words[at]), None)

    value_at, name_at = titled(numeric, _VALUE_HEADINGS), titled(textual, _NAME_HEADINGS)
    if value_at is None and len(numeric) > 1 and numeric[1] < textual[0]:
        raise FormatError(
            f"{path} has several columns of numbers before the names; head the right one 'value'"
        )
    return numeric[0] if value_at is None else value_at, textual[0] if name_at is None else name_at
