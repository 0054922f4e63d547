"""The header of an NRRD file. pynrrd parses its fields, and the rest is kept as it was written."""

from __future__ import annotations

import io
import re
from typing import Any, NamedTuple

import numpy as np

from skerry._errors import require
from skerry._formats.medical.data import Encoding, header_lines
from skerry._formats.medical.scan import (
    SPACE_AXES,
    axis_names,
    in_file_space,
    scan_axes,
    scan_metadata,
)
from skerry._geometry.placement import Placement
from skerry._geometry.units import METRES, length_unit
from skerry._model.header import Header
from skerry._model.values import Values
from skerry._storage.base import Source
from skerry._types import Samples

SPACES = {
    "RAS": "right-anterior-superior",
    "LAS": "left-anterior-superior",
    "LPS": "left-posterior-superior",
}
ENCODINGS: dict[str, Encoding] = {
    "raw": "raw",
    "hex": "hex",
    **dict.fromkeys(("gzip", "gz"), "deflate"),
    **dict.fromkeys(("bzip2", "bz2"), "bzip2"),
    **dict.fromkeys(("ascii", "text", "txt"), "text"),
}
_OF_SPACE = ("domain", "space", "none", "???")
_TWO_WORDS = (
    "data file,line skip,byte skip,axis mins,axis maxs,old min,old max,sample units,block size,"
    "space dimension,space directions,space origin,space units,measurement frame"
)
_SPELLINGS = {name.replace(" ", ""): name for name in _TWO_WORDS.split(",")} | {
    "centers": "centerings"
}


class NrrdText(NamedTuple):
    """The lines of a header, sorted by kind."""

    fields: dict[str, str]
    pairs: list[str]
    """Lines of `key:=value`, which pynrrd would strip of all but ASCII and mix with the fields."""
    comments: list[str]
    listed: list[str]
    """The names that follow `data file: LIST`."""
    size: int

    @classmethod
    def read(cls, source: Source) -> NrrdText:
        text = cls({}, [], [], [], 0)
        with source.stream() as stream:
            lines = header_lines(stream)
            next(lines)
            for line in iter(lambda: next(lines, "").rstrip(), ""):
                name, colon, value = line.partition(": ")
                if line.startswith("#"):
                    text.comments.append(line)
                elif ":=" in name:
                    text.pairs.append(line)
                elif not colon and not name.endswith(":"):
                    raise ValueError(f"its header has the line {line[:40]!r}")
                elif colon:
                    name = _SPELLINGS.get(name.lower(), name.lower())
                    if name in ("space directions", "space origin", "measurement frame"):
                        value = re.sub(
                            r"\([^()]*\)", lambda vector: "".join(vector[0].split()), value
                        )
                    text.fields[name] = value.strip()
                    if name == "data file" and value.split()[0] == "LIST":
                        text.listed.extend(filter(None, map(str.strip, lines)))
            return text._replace(size=stream.tell())

    def parsed(self) -> dict[str, Any]:
        for name in "type", "dimension", "sizes", "encoding":
            if name not in self.fields:
                raise ValueError(f"its header has no {name}")
        lines = ["NRRD0005", *(f"{name}: {value}" for name, value in self.fields.items())]
        return dict(_library().read_header(lines))


def _library() -> Any:
    return require("nrrd", "medical", "Reading NRRD")


def header_of(fields: dict[str, Any]) -> Header:
    """From what pynrrd parsed."""
    shape = tuple(fields["sizes"][::-1])
    if len(shape) != fields["dimension"]:
        raise ValueError(f"it has {len(shape)} sizes for {fields['dimension']} axes")
    given = fields.get("space directions", [None] * len(shape))
    directions = [None if row is None or np.isnan(row).all() else np.array(row) for row in given]
    axes = _axis_names(fields, directions)
    spatial = [axis for axis, name in enumerate(axes) if name in SPACE_AXES]
    if "space directions" in fields:
        space = _oriented(fields, [directions[axis] for axis in spatial])
    else:
        space = _upright(fields, spatial)
    units = fields.get("sample units", "").strip('"') or None
    own = scan_axes(shape, axes[::-1])
    return Header(own, _dtype(fields), Values(units=units), scan_metadata(own, space))


def _dtype(fields: dict[str, Any]) -> np.dtype[Any]:
    """What pynrrd makes of one sample, since a type has many spellings."""
    one = {"dimension": 1, "sizes": np.ones(1, int), "encoding": "raw"}
    one |= {"type": fields["type"].lower()}
    if "endian" in fields or ENCODINGS.get(fields["encoding"].lower()) == "text":
        one["endian"] = fields.get("endian", "little").lower()
    try:
        dtype: np.dtype[Any] = _library().read_data(one, io.BytesIO(bytes(8))).dtype
    except KeyError:
        raise ValueError(f"its type is {fields['type']!r}") from None
    return dtype


def _axis_names(fields: dict[str, Any], directions: list[Samples | None]) -> tuple[str, ...]:
    """From the fastest. An axis is one of space unless its kind, label or direction denies it."""
    count, names = fields["dimension"], []
    kinds, labels = fields.get("kinds", ["none"] * count), fields.get("labels", [""] * count)
    unused = iter(axis_names(count)[::-1])
    for kind, label, direction in zip(kinds, labels, directions, strict=True):
        only_in_time = direction is not None and direction[3:].any() and not direction[:3].any()
        if "time" in (kind.lower(), label.lower()) or label.lower() == "t" or only_in_time:
            names.append("t")
        elif kind.lower() in _OF_SPACE and (direction is None) != ("space directions" in fields):
            names.append(next(unused))
        else:
            names.append("c")
    return tuple(names)


def _oriented(fields: dict[str, Any], directions: list[Any]) -> Placement | None:
    if not directions:
        return None
    named = fields.get("space", "").lower().replace(" ", "-")
    space = next(
        (key for key, name in SPACES.items() if named.startswith((key.lower(), name))), None
    )
    stated = [unit for unit in fields.get("space units", ())[:3] if unit]
    unit, factors = _common_unit(stated, len(directions[0]))
    origin = fields.get("space origin")
    origin = None if origin is None or np.isnan(origin).all() else origin * factors
    vectors = np.array(directions) * factors
    return in_file_space(vectors, origin, unit if stated else _usual_unit(vectors, space), space)


def _upright(fields: dict[str, Any], spatial: list[int]) -> Placement | None:
    """From the older fields, which give each axis a spacing and a start."""
    if "spacings" not in fields:
        return None
    stated = fields.get("units", [""] * fields["dimension"])
    unit, factors = _common_unit([stated[axis] for axis in spatial], len(spatial))
    steps, origin = fields["spacings"][spatial] * factors, None
    if "axis mins" in fields:
        centring = fields.get("centerings", [""] * fields["dimension"])
        at_edge = np.array([centring[axis] != "node" for axis in spatial])
        origin = np.nan_to_num(fields["axis mins"][spatial] * factors + at_edge * steps / 2)
    is_stated = any(stated[axis] for axis in spatial)
    return in_file_space(np.diag(steps), origin, unit if is_stated else _usual_unit(np.diag(steps)))


def _usual_unit(vectors: Samples, space: str | None = None) -> str | None:
    """Sizes with no unit are in millimetres, as viewers take them, unless they are a bare 1."""
    return "mm" if space or (np.linalg.norm(vectors, axis=1) != 1).any() else None


def _common_unit(spellings: list[str], count: int) -> tuple[str | None, Samples]:
    """The first unit, if all are known, and what turns each of `count` coordinates into it."""
    units, factors = [length_unit(spelling) for spelling in spellings], np.ones(count)
    known = [unit for unit in units if unit]
    if not known or known != units:
        return None, factors
    factors[: len(known)] = [METRES[unit] / METRES[known[0]] for unit in known[:count]]
    return known[0], factors
