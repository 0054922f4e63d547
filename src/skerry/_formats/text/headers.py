"""Telling some other format, or a list of points, from a grid with a title above it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from skerry._model.axes import axes_of
from skerry._model.numerals import parse_number
from skerry._types import Samples, Shape

_SIZES = re.compile(
    r"(?i)[\s#%!/]*(?:(?:array|grid|image|matrix|volume)[ _]?)?"
    r"(?P<key>sizes?|shape|n?dims?|dimensions?|dim_?size|width|height|planes|slices"
    r"|n?rows|n?cols|columns|n[xyz]|[xyz]_?(?:size|dim))"
    r"(?P<sizes>[\s:=,;(\[]++\d{1,18}(?:[\s,;x×*]++\d{1,18})*+)[\s,;)\]]*"
)
_THIRD_SIDE = "planes", "slices", "nz", "zsize", "zdim", "z_size", "z_dim"
_AXES = "dim", "dims", "ndim", "ndims", "dimension", "dimensions"
_ENTRY = r"""(?im)^[ \t#%!/"]*({})[ \t:=,;"]++([-+]?[\d.]++(?:e[-+]?\d++)?)[ \t,;"]*+\r?$"""
_OF_A_MAP = re.compile(_ENTRY.format(r"[xy]llc(?:orner|enter)|north|south|east|west"))
_NODATA = re.compile(_ENTRY.format(r"(?:no[ _-]?data|missing|null|_?fill)(?:[ _]?value)?"))
_HEADER_CHARACTERS = 2**12
_MANY_POINTS = 16


def map_header(text: str) -> str | None:
    """A line that puts a grid on a map, as in the formats of Esri and GRASS, if there are two."""
    found = [entry[0] for entry in _OF_A_MAP.finditer(text[:_HEADER_CHARACTERS])]
    return found[0].strip() if len(found) > 1 else None


def stated_nodata(lines: Sequence[str]) -> int | float | None:
    """The value in a line such as `# nodata = -9999`."""
    found = _NODATA.search("\n".join(lines))
    return parse_number(found[2]) if found else None


def names_coordinates(header: Sequence[str], width: int) -> bool:
    """Whether columns are named as coordinates, and not just with the letters of the alphabet."""
    words = {cell.strip().strip('"').lower() for cell in header}
    if words >= {"i", "j"} and "h" not in words:
        return True
    kinds = {axis.kind for axis in axes_of([1] * len(words), [*words])}
    return kinds >= {"y", "x"} and (width <= 4 or "w" not in words)


def lists_cells(grid: Samples) -> bool:
    """Whether each row is two or three coordinates and a value, for a grid's cells in order.

    A short table must have all the cells, as a narrow label map could be so by chance.
    """
    places = grid[:, :-1]
    if places.shape[1] not in (2, 3) or len(places) <= 2 ** places.shape[1]:
        return False
    steps = np.diff(places, axis=0)
    if not ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).any():
        return False
    sides = [len(np.unique(column)) for column in places.T]
    is_grid = sorted(sides)[-2] > 1 and max(sides) < len(places)
    if not is_grid or len(np.unique(places, axis=0)) < len(places):
        return False
    return len(places) >= _MANY_POINTS or math.prod(sides) == len(places)


def contradiction(lines: Sequence[str], shape: Shape) -> str | None:
    """The line above a grid that gives it another shape than its rows and columns do, if any."""
    for line in lines:
        if found := _SIZES.fullmatch(line):
            key, sizes = found["key"].lower(), list(map(int, re.findall(r"\d+", found["sizes"])))
            if not _fits(key, sizes, shape):
                return line.strip()[:60]
    return None


def _fits(key: str, sizes: list[int], shape: Shape) -> bool:
    if len(sizes) > 1:
        long = sorted(size for size in sizes if size != 1)
        return long == sorted(side for side in shape if side != 1)
    if key in _THIRD_SIDE:
        return sizes[0] == 1
    if key in _AXES and sizes[0] == 2:
        return min(shape) > 1
    return sizes[0] in shape or (key == "size" and sizes[0] == math.prod(shape))
