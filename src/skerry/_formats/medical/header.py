"""What the headers of all these formats say, and what it means for one image or volume in them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skerry._geometry.placement import Placement, in_space, signs
from skerry._model.metadata import Metadata
from skerry._model.pick import View, pick_view, refuse, require_numbers
from skerry._model.raster import Meaning, Raster, Selection
from skerry._types import Samples, Shape

SPACE_AXES = ("x", "y", "z")
THICKNESS = "_the step across a slice"
"""In `Metadata.native`, for an image that was cut from a volume."""
_LONGEST_STEP = 1e30  # Single precision holds little more.


class Frame(NamedTuple):
    """Where an array lies, in the coordinates of its file."""

    vectors: Samples
    """A row for each of the array's axes x, y and z that it has: the move of one step."""
    origin: Samples | None = None
    unit: str | None = None
    space: str | None = None
    """As `Placement.space`."""


class Header(NamedTuple):
    shape: Shape
    """The slowest axis first."""
    dtype: np.dtype[Any]
    axes: tuple[str, ...]
    """A name for each: x, y and z for those of space, from the fastest, and c for channels."""
    frame: Frame | None = None
    meaning: Meaning = Meaning()
    units: str | None = None

    def view(self, name: str, selection: Selection) -> View:
        """The image or volume that is meant."""
        refuse(name, selection, "dataset")
        require_numbers(name, self.dtype)
        return pick_view(name, self.shape, selection, self.axes)

    def left_out(self, view: View) -> list[str]:
        """The axes of which a view has only a part."""
        sides = enumerate(zip(self.axes, self.shape, strict=True))
        return [name for axis, (name, side) in sides if side > 1 and axis not in view.axes]

    def describe(self, raster: Raster, view: View, native: Mapping[str, Any] = {}) -> Raster:
        """Give the raster of a view all that the header says of it."""
        spacing, more = self._spacing(view)
        raster.meaning, raster.axes = self.meaning, view.names
        raster.read_metadata = partial(
            Metadata, spacing=spacing, units=self.units, native={**native, **more}
        )
        return raster

    def _spacing(self, view: View) -> tuple[Placement | None, dict[str, Any]]:
        if (frame := self.frame) is None:
            return None, {}
        flips = np.array(signs(frame.space))
        steps = dict(zip(SPACE_AXES, flips * _in_space(frame.vectors), strict=False))
        if not _span_space(np.array([*steps.values()])):
            return None, {}
        places = zip(self.axes, view.position, strict=True)
        origin = flips * _in_space(np.zeros(3) if frame.origin is None else frame.origin)
        origin += sum(steps[name] * place for name, place in places if name in steps)
        across = [step for name, step in steps.items() if name not in view.names]
        # An axis that is not one of space, as time, is laid across the slice, and has no unit.
        spare = across[0] if across else normal(steps["x"], steps["y"])
        vectors = np.array([steps.get(name, spare) for name in view.names])
        lengths = np.linalg.norm(vectors, axis=1)
        if not np.isfinite(origin).all():
            return None, {}
        directions = vectors / lengths[:, np.newaxis] + 0.0
        upright = np.array_equal(directions, np.eye(3)[len(lengths) - 1 :: -1])
        spacing = in_space(
            tuple(lengths.tolist()),
            frame.unit if steps.keys() >= set(view.names) else None,
            tuple((origin + 0.0).tolist()) if frame.origin is not None or origin.any() else None,
            None if upright else tuple(map(tuple, directions.tolist())),
            frame.space,
        )
        return spacing, {THICKNESS: tuple(across[0].tolist())} if across else {}


def axis_names(count: int) -> tuple[str, ...]:
    """For so many axes, of which the fastest three are of space and the next is time."""
    return (*SPACE_AXES, "t", *(f"axis {axis}" for axis in range(5, count + 1)))[:count][::-1]


def require_sides(shape: Sequence[int]) -> Shape:
    if min(shape, default=0) < 1:
        raise ValueError(f"its sizes are {' × '.join(map(str, shape[::-1]))}")
    return tuple(map(int, shape))


def normal(u: Samples, v: Samples) -> Samples:
    """The unit vector that completes two others to a right-handed set, unless they are parallel."""
    found: Samples = np.cross(u, v)
    return found / (np.linalg.norm(found) or 1)


def decimal(values: Any) -> Samples:
    """Numbers stored in single precision, as the shortest decimals that round to them."""
    return np.asarray(values, np.float32).astype(str).astype(float)


def _span_space(steps: Samples) -> bool:
    """Whether there are two or three, which are finite and independent."""
    if len(steps) < 2 or not (np.abs(steps) < _LONGEST_STEP).all():
        return False
    return bool(np.linalg.matrix_rank(steps) == len(steps))


def _in_space(vectors: Samples) -> Samples:
    """With three coordinates: 0 for a third that is lacking, and none for time."""
    found = np.zeros((*vectors.shape[:-1], 3))
    found[..., : vectors.shape[-1]] = vectors[..., :3]
    return found
