"""Places that a component may touch: pixels, and the faces of the mask."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError, ArgumentTypeError, warn
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._kernels.lines import runs_at
from skerry._masks.source import PixelSource
from skerry._scanning.runs import Runs
from skerry._scanning.table import Columns, Sum
from skerry._types import Bools, Ints, Pixel, Samples, Shape

_FACES = {"left": "x", "right": "x", "top": "y", "bottom": "y", "front": "z", "back": "z"}
_FAR_FACES = ("right", "bottom", "back")


class Face(NamedTuple):
    axis: int
    stop: int | None
    """The length of the axis, for the face at its far end. None for the face at 0."""


PixelOrFace: TypeAlias = "Pixel | Face"


def parse_point(text: str) -> tuple[float, ...] | None:
    """The coordinates of `"@x,y"` or `"@x,y,z"`, or None for other text."""
    word = text.strip()
    if not word.startswith("@"):
        return None
    try:
        point = tuple(map(float, word[1:].replace("−", "-").replace(",", " ").split()))
    except ValueError:
        return None
    return point if len(point) in (2, 3) else None


def located(place: Any, mask: PixelSource) -> Any:
    """The pixel that holds a point written as `"@x,y"`. Any other place is left as it is."""
    if not isinstance(place, str) or (point := parse_point(place)) is None:
        return place
    from skerry._geometry.coordinates import pixel_at

    return pixel_at(point, mask.shape, mask.placements)


def place_of(name: str, value: object, mask: PixelSource, adjacency: Adjacency) -> PixelOrFace:
    """An argument that is a pixel, the name of a face, or a point written as `"@x,y"`."""
    value, shape = located(value, mask), mask.shape
    if not isinstance(value, str):
        return _arguments.pixel(name, value, shape)
    known = list(_FACES)[: 2 * len(shape)]
    if (word := value.strip().lower()) not in known:
        raise ArgumentError(
            f"{name} must be a pixel, a point as '@x,y', or one of the faces {', '.join(known)}, "
            f"not {value!r}"
        )
    return faces_of(f"{name} is {word!r}", _FACES[word], shape, adjacency)[word in _FAR_FACES]


def ends_of(p: object, q: object, mask: PixelSource, adjacency: Adjacency) -> list[PixelOrFace]:
    """The arguments `p` and `q` of a question about two places."""
    named = ("the first place (p)", p), ("the second place (q)", q)
    return [place_of(name, value, mask, adjacency) for name, value in named]


def touching_of(value: object, mask: PixelSource, adjacency: Adjacency) -> Touching:
    """The argument `touching`, if it is one place or several. It warns of background pixels."""
    name, places = "touching (--touching)", _listed(value)
    pixels = _as_pixels(places, mask.shape)
    if pixels is None:
        test = Touching.any_of([place_of(name, place, mask, adjacency) for place in places])
    else:
        test = Touching.at(pixels)
    if len(pixels := test.pixels) and len(missed := pixels[~mask.query(*pixels.T.copy())]):
        warn(
            f"{name} names background at {tuple(missed[0].tolist())}"
            + f" and {len(missed) - 1:,} more" * (len(missed) > 1)
            + ", which no component touches"
        )
    return test


def _listed(touching: object) -> Sequence[object] | Samples:
    """Several places, or one that was given alone."""
    if isinstance(touching, str):
        return [touching]
    if not isinstance(touching, Iterable):
        raise ArgumentTypeError(f"touching must be a list of pixels and faces, not {touching!r}")
    places = touching if isinstance(touching, np.ndarray) and touching.ndim else list(touching)
    if not len(places):
        raise ArgumentError("touching names no place, so nothing would stay; leave it out")
    return [places] if all(isinstance(place, numbers.Integral) for place in places) else places


def _as_pixels(places: Sequence[object] | Samples, shape: Shape) -> Ints | None:
    """The places as one array, if all are pixels of the mask. That spares checking each in turn."""
    try:
        found = np.asarray(places)
    except ValueError:
        return None
    if found.dtype.kind not in "iu" or found.shape[1:] != (len(shape),):
        return None
    return found.astype(np.int64) if ((found >= 0) & (found < shape)).all() else None


def faces_of(what: str, letter: str, shape: Shape, adjacency: Adjacency) -> tuple[Face, Face]:
    """The two faces of an axis."""
    if letter in adjacency.wrap:
        raise ArgumentError(f"{what}, but the {letter} axis wraps, and so has no faces")
    axis = len(shape) - 1 - "xyz".index(letter)
    return Face(axis, None), Face(axis, shape[axis])


def all_faces(shape: Shape, adjacency: Adjacency) -> list[Face]:
    axes = [axis for axis, wraps in enumerate(adjacency.periodic) if not wraps]
    return [Face(axis, stop) for axis in axes for stop in (None, shape[axis])]


@dataclass(frozen=True)
class Touching:
    """A test for the components that touch any of some places.

    Faces show in a component's box. For pixels, the table needs the columns of `sums`.
    """

    faces: tuple[Face, ...]
    ndim: int = 1
    packed: bytes = b""
    """The pixels in raster order, as int64. Bytes compare and hash, as an array would not."""

    @staticmethod
    def any_of(places: Sequence[PixelOrFace]) -> Touching:
        faces = tuple(place for place in places if isinstance(place, Face))
        pixels = [place for place in places if not isinstance(place, Face)]
        return Touching.at(np.array(pixels, np.int64), faces) if pixels else Touching(faces)

    @staticmethod
    def at(pixels: Ints, faces: tuple[Face, ...] = ()) -> Touching:
        """From an array with a row for each pixel."""
        return Touching(faces, pixels.shape[1], pixels[np.lexsort(pixels.T[::-1])].tobytes())

    @property
    def pixels(self) -> Ints:
        return np.frombuffer(self.packed, np.int64).reshape(-1, self.ndim)

    @property
    def sums(self) -> tuple[Sum, ...]:
        return (self,) if self.packed else ()

    def __call__(self, runs: Runs) -> Samples:
        """How many of the pixels each component holds."""
        block, pixels = runs.block, self.pixels
        pixels = pixels[slice(*np.searchsorted(pixels[:, 0], (block.row, block.stop)))]
        pixels = pixels - windowing.starts(block.window)
        pixels = pixels[((pixels >= 0) & (pixels < windowing.size(block.window))).all(axis=1)]
        if not len(pixels):
            return np.zeros(runs.components)
        lines = pixels[:, 0] // block.repeat * block.layer_lines
        if self.ndim == 3:
            lines += pixels[:, 1]
        found = runs_at(runs.offsets, runs.spans, lines, pixels[:, -1].copy())
        hits = np.bincount(runs.labels[found[found >= 0]], minlength=runs.components)
        return hits.astype(np.float64)

    def test(self, table: Ints, columns: Columns) -> Bools:
        found = columns.total(table, self) > 0 if self.packed else np.zeros(len(table), np.bool_)
        for axis, stop in self.faces:
            column = columns.box.start + axis + (0 if stop is None else columns.ndim)
            found |= table[:, column] == (stop or 0)
        return found


def distinct_sums(*tests: Touching) -> tuple[Sum, ...]:
    return tuple(dict.fromkeys(measure for test in tests for measure in test.sums))
