"""A report as one HTML page, which needs no network and has a bounded size."""

from __future__ import annotations

import base64
import hashlib
import itertools
import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

import skerry
from skerry._errors import SkerryError, SkerryWarning, require
from skerry._escapes import on_one_line
from skerry._masks.context import MaskContext
from skerry._masks.opening import opened
from skerry._plots.figure import ACCENT, FOREGROUND, PALE
from skerry._plots.strays import Stray, stray_picture
from skerry._plots.thumbnails import thumbnail
from skerry._reports import wording
from skerry._reports.columns import Heading, headings
from skerry._reports.findings import Findings, Input, about
from skerry._reports.survey import MOST_PICTURES
from skerry._reports.wording import Row, Units
from skerry._scanning.runner import Runner
from skerry._types import Image, Samples
from skerry._words import dimensions, elements, indices, percent, plural

_MOST_ROWS = 5000
_MOST_TABLE_BYTES = 5 * 10**6
_MOST_PICTURE_BYTES = 3 * 10**6
_MOST_SAID = 8  # Findings in words.
_MOST_LISTED = 50  # Of errors, warnings, inputs and classes.
_MOST_OF_A_CLASS = 6  # Pictures.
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


def require_libraries() -> Any:
    require("matplotlib", "plot", "A report as a page")
    return require("jinja2", "plot", "A report as a page")


def page(findings: Findings, reopen: Callable[[Image], opened], runner: Runner) -> str:
    """The page's text. The inputs of the worst strays are opened again, for their pictures."""
    jinja2, folder = require_libraries(), resources.files("skerry._reports") / "templates"
    template, style, script = (
        (folder / f"report.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(plural=plural, count=wording.count)
    for name, colour in {"stray": ACCENT, "own": FOREGROUND, "other": PALE}.items():
        style += f".key.{name} {{ background: {colour}; }}\n"
    content = _Content(findings)
    return str(
        environment.from_string(template).render(
            page=content,
            findings=findings,
            pictures=content.pictures(reopen, runner),
            style=style,
            script=script,
            digest=_digest,
            version=skerry.__version__,
        )
    )


def _digest(text: str) -> str:
    """What a content security policy names a script or a style by."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _clipped(text: str, most: int = _LONGEST_NAME) -> str:
    text = on_one_line(text).encode(errors="backslashreplace").decode()
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-most // 2 :]}"


class _Content:
    """What the template shows. Every list is cut short, and knows by how much."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._table = findings, findings.table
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

    def _title(self, source: str, value: int | None, name: str) -> str:
        title = wording.class_name(value, _clipped(name))
        if self.is_many:
            return f"{title} in {self._short(source)}" if title else self._short(source)
        return title or "The mask"

    def split(self) -> Excerpt:
        """The worst of the classes that are split: a title, and what is wrong."""
        order = self._order[self._table["strays"][self._order] > 0]
        said = [
            (
                self._title(row["source"], row.get("value"), row.get("name", "")),
                wording.finding(row, self.units),
            )
            for row in self._rows(order[:_MOST_SAID])
        ]
        return Excerpt(said, len(order))

    def absent(self) -> Excerpt:
        """The titles of the classes that are absent, and of the inputs that are empty."""
        order = self._order[self._table["components"][self._order] == 0]
        titles = [self._title(each.source, None, "") for each in self._findings.empty[:_MOST_SAID]]
        for row in self._rows(order[: 2 * _MOST_SAID - len(titles)]):
            titles.append(self._title(row["source"], row.get("value"), row.get("name", "")))
        return Excerpt(titles, len(order) + len(self._findings.empty))

    def errors(self) -> Excerpt:
        return self._messages((each, each.error) for each in self._findings.failed)

    def warnings(self) -> Excerpt:
        return self._messages((each, x) for each in self._findings.read for x in each.warnings)

    def _messages(self, messages: Iterable[tuple[Input, str]]) -> Excerpt:
        first = Excerpt.of(list(messages))
        texts = [
            (
                self._short(each.source),
                about(each.source, text).replace(each.source, self._short(each.source)),
            )
            for each, text in first.items
        ]
        return first._replace(items=[(x, _clipped(text, _LONGEST_MESSAGE)) for x, text in texts])

    def by_class(self) -> Excerpt:
        """Of many label maps: each faulty class, and the inputs where it is split and absent."""
        if not (self.is_many and self._findings.has_classes):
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
        ways: dict[tuple[str, str, str], list[Input]] = {}
        for each in self._findings.read:
            rule, (connectivity, wrap, _) = str(each.fields["foreground"]), each.adjacency
            ways.setdefault((_clipped(rule), _NEIGHBOURS[connectivity], wrap), []).append(each)
        return Excerpt.of([(*way, len(inputs)) for way, inputs in ways.items()], _MOST_SAID)

    def extent(self) -> str:
        shapes = {each.shape for each in self._findings.read}
        if len(shapes) != 1:
            return ""
        text = f"{dimensions(shape := shapes.pop())} {self.units.element}s"
        if self.is_many or self._findings.has_classes or not all(shape):
            return text
        return f"{text}, of which {percent(self._table['area'][0], math.prod(shape))} are marked"

    def pictures(self, reopen: Callable[[Image], opened], runner: Runner) -> list[dict[str, str]]:
        """The worst strays, in that order."""
        inputs = self._findings.inputs
        every = [(x.priority, at, x) for at, each in enumerate(inputs) for x in each.strays]
        chosen = sorted(entry for entry in every if entry[2].rank < _MOST_OF_A_CLASS)[
            :MOST_PICTURES
        ]
        drawn = {}
        for at in sorted({at for _, at, _ in chosen}):
            strays = [stray for _, own, stray in chosen if own == at]
            drawn |= {
                (at, x): picture for x, picture in self._drawn(inputs[at], strays, reopen, runner)
            }
        found = [drawn[at, stray] for _, at, stray in chosen]
        sizes = itertools.accumulate(len(picture["png"]) for picture in found)
        return [
            picture
            for picture, size in zip(found, sizes, strict=True)
            if size <= _MOST_PICTURE_BYTES
        ]

    def _drawn(
        self,
        each: Input,
        strays: Sequence[Stray],
        reopen: Callable[[Image], opened],
        runner: Runner,
    ) -> list[tuple[Stray, dict[str, str]]]:
        """An input that can no longer be read keeps its captions, and loses its pictures."""
        try:
            with (
                warnings.catch_warnings(action="ignore", category=SkerryWarning),
                reopen(each.image) as (mask, adjacency),
            ):
                small, context = thumbnail(mask, runner), MaskContext(mask, adjacency)
                return [
                    (
                        x,
                        self._figure(
                            each,
                            x,
                            context.place(x.pixel),
                            stray_picture(mask, adjacency, small, x),
                        ),
                    )
                    for x in strays
                ]
        except (SkerryError, OSError):
            return [(x, self._figure(each, x, indices(x.pixel), b"")) for x in strays]

    def _figure(self, each: Input, stray: Stray, place: str, png: bytes) -> dict[str, str]:
        rows, name = self._table[each.rows], ""
        if stray.value is not None:
            name = str(rows["name"][rows["value"] == stray.value][0])
        gap = f"{self.units.gap(stray.gap)} from" if stray.gap else "just touching, diagonally,"
        whole = "the mask" if stray.value is None else "its class"
        size = f"{elements(stray.area, each.shape)} ({wording.share(stray.share)} of {whole})"
        edge = "" if stray.is_inner else " It reaches the edge, and so may join the rest outside."
        return {
            "title": self._title(each.source, stray.value, name),
            "text": f"A stray of {size}, {gap} the largest piece.{edge}",
            "place": place,
            "png": base64.b64encode(png).decode(),
        }
