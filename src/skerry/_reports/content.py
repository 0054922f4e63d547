"""What the page of a report says. Each of its lists is cut short, so that the page stays small."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._escapes import on_one_line
from skerry._reports import wording
from skerry._reports.columns import Heading, headings
from skerry._reports.findings import Findings, Input, about
from skerry._reports.wording import Row, Units
from skerry._types import Samples
from skerry._words import dimensions, plural

_MOST_ROWS = 5000
_MOST_TABLE_BYTES = 5 * 10**6
_MOST_SAID = 8  # Findings in words.
_MOST_LISTED = 50  # Of errors, warnings, inputs and classes.
_LONGEST_NAME, _LONGEST_MESSAGE = 120, 600
_NEIGHBOURS = {
    4: "a side",
    8: "a side or a corner",
    6: "a face",
    18: "a face or an edge",
    26: "a face, an edge or a corner",
}


class Excerpt(NamedTuple):
    """The first items of a list, and how many it has."""

    items: list[Any]
    total: int

    @staticmethod
    def of(items: Sequence[Any], most: int = _MOST_LISTED) -> Excerpt:
        return Excerpt(list(items[:most]), len(items))

    @property
    def left_out(self) -> int:
        return self.total - len(self.items)


def _clipped(text: str, most: int = _LONGEST_NAME) -> str:
    text = on_one_line(text).encode(errors="backslashreplace").decode()
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-most // 2 :]}"


class PageContent:
    """What the template shows, but for the pictures."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self._table = findings, findings.table
        self.units, self.headline = Units.of(findings), wording.headline(findings)
        self.headings, self._order = headings(findings, self.units), findings.worst_first()
        self.is_many = len(findings.inputs) > 1
        common = os.path.commonprefix([x.source for x in findings.inputs])  # noqa: RUF071
        self._folder = common[: max(common.rfind("/"), common.rfind(os.sep)) + 1]
        self.subject = plural(len(findings.inputs), "input")
        if not self.is_many:
            self.subject = self._short(findings.inputs[0].source)
        self.strays = int(self._table["strays"].sum())

    def _short(self, source: str) -> str:
        """An input's name, without the folder that all of them share."""
        return _clipped(source.removeprefix(self._folder) or source)

    def _rows(self, order: Samples) -> Iterator[Row]:
        names = self._table.dtype.names or ()
        return (dict(zip(names, row, strict=True)) for row in self._table[order].tolist())

    def title(self, source: str, value: int | None, name: str) -> str:
        title = wording.class_name(value, _clipped(name))
        if self.is_many:
            return f"{title} in {self._short(source)}" if title else self._short(source)
        return title or "The mask"

    def split(self) -> Excerpt:
        """The worst of the classes that are split: a title, and what is wrong."""
        order = self._order[self._table["strays"][self._order] > 0]
        said = [
            (
                self.title(row["source"], row.get("value"), row.get("name", "")),
                wording.finding(row, self.units),
            )
            for row in self._rows(order[:_MOST_SAID])
        ]
        return Excerpt(said, len(order))

    def absent(self) -> Excerpt:
        """The titles of the classes that are absent, and of the inputs that are empty."""
        order = self._order[self._table["components"][self._order] == 0]
        titles = [self.title(each.source, None, "") for each in self.findings.empty[:_MOST_SAID]]
        for row in self._rows(order[: 2 * _MOST_SAID - len(titles)]):
            titles.append(self.title(row["source"], row.get("value"), row.get("name", "")))
        return Excerpt(titles, len(order) + len(self.findings.empty))

    def errors(self) -> Excerpt:
        return self._messages((each, each.error) for each in self.findings.failed)

    def warnings(self) -> Excerpt:
        return self._messages((each, x) for each in self.findings.read for x in each.warnings)

    def _messages(self, messages: Iterable[tuple[Input, str]]) -> Excerpt:
        first = Excerpt.of(list(messages))
        texts = []
        for each, message in first.items:
            rest = about(each.source, message).removeprefix(each.source + " ")
            joint = " " if message.startswith(each.source + " ") else ": "
            rest = _clipped(rest.replace(each.source, self._short(each.source)), _LONGEST_MESSAGE)
            texts.append((self._short(each.source), joint + rest))
        return first._replace(items=texts)

    def by_class(self) -> Excerpt:
        """Of many label maps: each faulty class, and the inputs where it is split and absent."""
        if not (self.is_many and self.findings.has_classes):
            return Excerpt([], 0)
        table = self._table
        values, firsts, index = np.unique(table["value"], return_index=True, return_inverse=True)
        split, absent, whole = (
            np.bincount(index[chosen], minlength=len(values))
            for chosen in (table["strays"] > 0, table["components"] == 0, table["components"] == 1)
        )
        order = np.argsort(-(split + absent), kind="stable")[: np.count_nonzero(split + absent)]
        rows = [
            (
                wording.class_name(int(values[i]), _clipped(str(table["name"][firsts[i]]))),
                split[i],
                absent[i],
                whole[i],
            )
            for i in order[: 2 * _MOST_SAID]
        ]
        return Excerpt(rows, len(order))

    def rows(self) -> Excerpt:
        """The table's worst rows: a state, and for each cell its text and a key to sort by."""
        rows, spent = [], 0
        for row in self._rows(self._order[:_MOST_ROWS]):
            cells = [self._cell(heading, row[heading.field]) for heading in self.headings]
            # In the page a character takes six bytes at most, and a cell's tags 30.
            spent += sum(
                30 + len(key) + len(text) * (6 if each.is_text else 1) for each, text, key in cells
            )
            if spent > _MOST_TABLE_BYTES:
                break
            rows.append((("absent", "whole", "split")[min(row["components"], 2)], cells))
        return Excerpt(rows, len(self._table))

    def _cell(self, heading: Heading, value: Any) -> tuple[Heading, str, str]:
        if heading.is_text:
            return heading, self._short(value) if heading.field == "source" else _clipped(value), ""
        return heading, heading.show(value), "" if value != value else repr(value)

    def methods(self) -> Excerpt:
        """Each different way in which inputs were read, and which they were."""
        ways: dict[tuple[str, bool, str, str], list[Input]] = {}
        for each in self.findings.read:
            told, (connectivity, wrap, _) = each.description, each.adjacency
            way = _clipped(told.foreground), bool(told.exceptions), _NEIGHBOURS[connectivity], wrap
            ways.setdefault(way, []).append(each)
        return Excerpt.of([(*way, len(inputs)) for way, inputs in ways.items()], _MOST_SAID)

    def extent(self) -> str:
        shapes = {each.shape for each in self.findings.read}
        if len(shapes) != 1:
            return ""
        text = f"{dimensions(shape := shapes.pop())} {self.units.element}s"
        if self.is_many or self.findings.has_classes or not all(shape):
            return text
        marked = wording.share(self._table["area"][0] / math.prod(shape))
        return f"{text}, of which {marked} are marked"
