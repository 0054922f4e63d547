"""The pictures on the page of a report, with their captions."""

from __future__ import annotations

import base64
import itertools
import warnings
from collections.abc import Callable, Sequence

from skerry._errors import SkerryError, SkerryWarning
from skerry._masks.context import MaskContext
from skerry._masks.opening import opened
from skerry._plots.strays import Stray, stray_picture
from skerry._plots.thumbnails import thumbnail
from skerry._reports import wording
from skerry._reports.content import PageContent
from skerry._reports.findings import Input
from skerry._reports.survey import MOST_PICTURES
from skerry._scanning.runner import Runner
from skerry._types import Image
from skerry._words import elements, indices

_MOST_PICTURE_BYTES = 3 * 10**6
_MOST_OF_A_CLASS = 6  # Pictures.


def pictures(
    content: PageContent, reopen: Callable[[Image], opened], runner: Runner
) -> list[dict[str, str]]:
    """The worst strays, in that order."""
    inputs = content.findings.inputs
    every = [(x.priority, at, x) for at, each in enumerate(inputs) for x in each.strays]
    chosen = sorted(entry for entry in every if entry[2].rank < _MOST_OF_A_CLASS)[:MOST_PICTURES]
    drawn: dict[tuple[int, Stray], dict[str, str]] = {}
    for at in sorted({at for _, at, _ in chosen}):
        strays = [stray for _, own, stray in chosen if own == at]
        drawn |= {
            (at, x): picture for x, picture in _drawn(content, inputs[at], strays, reopen, runner)
        }
    found = [drawn[at, stray] for _, at, stray in chosen]
    sizes = itertools.accumulate(len(picture["png"]) for picture in found)
    return [
        picture for picture, size in zip(found, sizes, strict=True) if size <= _MOST_PICTURE_BYTES
    ]


def _drawn(
    content: PageContent,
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
                    _figure(
                        content,
                        each,
                        x,
                        context.place(x.pixel),
                        stray_picture(mask, adjacency, small, x),
                    ),
                )
                for x in strays
            ]
    except (SkerryError, OSError):
        return [(x, _figure(content, each, x, indices(x.pixel), b"")) for x in strays]


def _figure(
    content: PageContent, each: Input, stray: Stray, place: str, png: bytes
) -> dict[str, str]:
    rows, name = content.findings.table[each.rows], ""
    if stray.value is not None:
        name = str(rows["name"][rows["value"] == stray.value][0])
    gap = f"{content.units.gap(stray.gap)} from" if stray.gap else "only diagonally next to"
    whole = "the mask" if stray.value is None else "its class"
    size = f"{elements(stray.area, each.shape)} ({wording.share(stray.share)} of {whole})"
    edge = "" if stray.is_inner else " It reaches the edge, and so may join the rest outside."
    return {
        "title": content.title(each.source, stray.value, name),
        "text": f"A stray of {size}, {gap} the largest piece.{edge}",
        "place": place,
        "png": base64.b64encode(png).decode(),
    }
