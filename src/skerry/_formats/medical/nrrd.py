"""NRRD, attached or detached, in every encoding, with 3D Slicer's segments."""

from __future__ import annotations

import re
from functools import partial

from skerry._errors import FormatError
from skerry._formats.medical.data import DataLayout, ScanContainer, numbered
from skerry._formats.medical.nrrd_header import ENCODINGS, NrrdText, header_of
from skerry._formats.medical.scan import is_whole
from skerry._model.axes import Axis, View
from skerry._model.header import Header
from skerry._model.metadata import CLASS_NAMES, Extra, Metadata
from skerry._storage.base import Source

GEOMETRY = Extra("NRRD", "NRRD geometry", "place", silent=True)
COMMENTS = Extra("NRRD", "NRRD comments", "image", silent=True)
PAIRS, CONTENT = Extra("NRRD", "NRRD key-value fields"), Extra("NRRD", "NRRD description")
_OF_CONTENT = ("content", "old min", "old max")
_OF_STORAGE = ("type", "endian", "encoding", "data file", "line skip", "byte skip")
_OF_VALUES = ("min", "max", "sample units", *_OF_CONTENT)
_OF_SEGMENT = re.compile(r"Segment(\d+)_(\w+):=(.*)")


class NrrdContainer(ScanContainer):
    what = "NRRD file"

    def describe(self, source: Source) -> tuple[Header, DataLayout]:
        text = NrrdText.read(source)
        fields = text.parsed()
        header, name = header_of(fields), text.fields.get("data file")
        names = text.listed or (numbered(name) if name else [])
        if not (encoding := ENCODINGS.get(fields["encoding"].lower())):
            raise FormatError(
                f"{source.name} has the encoding {fields['encoding']!r}, which Skerry does not "
                "read; save it as raw or gzip"
            )
        start, lines = 0 if names else text.size, fields.get("line skip", 0)
        layout = DataLayout(encoding, names, start, lines, fields.get("byte skip", 0))
        extras = *header.metadata.extras, *_extras(text, header.axes)
        return header._replace(metadata=Metadata(header.placements, extras)), layout


def _extras(text: NrrdText, axes: tuple[Axis, ...]) -> list[Extra]:
    """What only another NRRD file can keep."""
    geometry = {n: v for n, v in text.fields.items() if n not in _OF_STORAGE + _OF_VALUES}
    extras = [
        COMMENTS.of(text.comments),
        GEOMETRY.by_view(lambda view: is_whole(axes, view) and geometry),
    ]
    if content := {name: text.fields[name] for name in _OF_CONTENT if name in text.fields}:
        extras.append(CONTENT.of(content))
    if text.pairs:
        extras.append(PAIRS.of(None, lambda view: PAIRS.of(_pairs(text.pairs, axes, view))))
        extras.append(CLASS_NAMES.by_view(partial(_class_names, text.pairs, axes)))
    return extras


def _pairs(pairs: list[str], axes: tuple[Axis, ...], view: View) -> list[str] | None:
    """The pairs that are true of a view: all for the whole, or those of one layer of segments."""
    if is_whole(axes, view):
        return pairs
    segments = _segments(pairs, axes, view)
    if not segments or any(a.kind != "channel" and n not in view.axes for n, a in enumerate(axes)):
        return None
    return [pair for pair in pairs if not _OF_SEGMENT.match(pair)] + [
        f"Segment{number}_{key}:={value}"
        for number, segment in enumerate(segments)
        for key, value in (segment | {"Layer": "0"}).items()
    ]


def _class_names(pairs: list[str], axes: tuple[Axis, ...], view: View) -> dict[int, str]:
    named = (
        (each.get("LabelValue", "1"), each.get("Name")) for each in _segments(pairs, axes, view)
    )
    return {int(value): name for value, name in named if name and value.isdecimal()}


def _segments(pairs: list[str], axes: tuple[Axis, ...], view: View) -> list[dict[str, str]]:
    """The fields of each segment in the view's layer. Older files have a layer for each."""
    layers = [at for at, axis in zip(view.position, axes, strict=True) if axis.kind == "channel"]
    found: dict[str, dict[str, str]] = {}
    for number, key, value in (m.groups() for m in map(_OF_SEGMENT.match, pairs) if m):
        found.setdefault(number, {})[key] = value
    return [
        each for n, each in found.items() if not layers or each.get("Layer", n) == str(layers[0])
    ]
