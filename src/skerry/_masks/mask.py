"""`Mask`: the user's handle on an image or a volume."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError, ArgumentTypeError
from skerry._geometry import windowing
from skerry._geometry.coordinates import centre_of, pixel_at
from skerry._masks.source import PixelSource
from skerry._types import Bools, Pixel, Samples, Shape
from skerry._words import dimensions, element

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, DTypeLike

LARGEST_ARRAY = 2**34


class Mask:
    """A lazy image or volume, made by `skerry.open` or `skerry.from_function`.

    A mask is a context manager, may be read from several threads, and pickles as a reference to
    its source. `numpy.asarray(mask)` reads all of it.

    Attributes
    ----------
    shape : tuple of int
        Rows and columns, or planes, rows and columns.
    chunks : tuple of int
        The least that can be decoded at a time; all 1 if any pixel can be had alone.
    foreground : str
        The rule that says which pixels are foreground.
    axes : tuple of str
        The file's own name for each axis, or else z, y and x.
    spacing : tuple of float, or None
        The metres from one pixel to the next along each axis, if they are known and even.
    crs : str or None
        The coordinate system of the mask's map, as WKT.
    """

    shape: Shape
    chunks: Shape
    foreground: str

    def __init__(self, source: PixelSource) -> None:
        self._source = source
        self.shape, self.chunks = source.shape, source.chunks
        self.foreground = source.description.foreground

    @property
    def axes(self) -> tuple[str, ...]:
        letters = "zyx"[-len(self.shape) :]
        return tuple(axis.name or own for axis, own in zip(self._source.axes, letters, strict=True))

    @property
    def spacing(self) -> tuple[float, ...] | None:
        from skerry._geometry.scale import even_steps

        return even_steps(self.shape, self._source.placements)

    @property
    def crs(self) -> str | None:
        from skerry._geometry import crs

        georef = self._source.placements.map
        system = georef and (georef.system or (crs.WGS84 if georef.geographic else None))
        return crs.as_wkt(system) if system else None

    def read(self, window: Sequence[int] | None = None) -> Bools:
        """The pixels of a window, or all, as booleans. A window is its starts, then its stops."""
        window = windowing.whole(self.shape) if window is None else window
        window = _arguments.window(window, self.shape)
        if (pixels := math.prod(size := windowing.size(window))) > LARGEST_ARRAY:
            raise ArgumentError(
                f"{dimensions(size)} {element(size)}s are too many for one array; read a window"
            )
        self._source.stamps.renew_own()
        return self._source.read(window) if pixels else np.zeros(size, np.bool_)

    def query(self, *coordinates: ArrayLike, **named: ArrayLike) -> Bools:
        """The pixels at `query(rows, cols)`, or `query(planes, rows, cols)`, as booleans."""
        names = ("planes", "rows", "cols")[-len(self.shape) :]
        if len(coordinates) > len(names) or named.keys() != set(names[len(coordinates) :]):
            raise ArgumentTypeError(f"a query of this mask takes {', '.join(names)}")
        given = *coordinates, *(named[name] for name in names[len(coordinates) :])
        axes = [np.asarray(axis) for axis in given]
        if any(axis.ndim != 1 or axis.shape != axes[0].shape for axis in axes):
            shapes = " and ".join(str(axis.shape) for axis in axes)
            raise ArgumentError(
                f"{' and '.join(names)} must be 1-D and of one length, not {shapes}"
            )
        if not axes[0].size:
            return np.zeros(0, np.bool_)
        for name, values, side in zip(names, axes, self.shape, strict=True):
            if values.dtype.kind not in "iu" or values.min() < 0 or values.max() >= side:
                raise ArgumentError(f"{name} must be whole numbers from 0 to {side - 1}")
        self._source.stamps.renew_own()
        return self._source.query(*(axis.astype(np.int64) for axis in axes))

    def xy(self, pixel: Sequence[int]) -> tuple[float, ...]:
        """The centre of a pixel in the mask's own coordinates.

        On a map that is `(x, y)`, with the longitude first. A scan or micrograph gives physical
        coordinates in its file's unit and orientation, with z for a volume or a tilted slice.
        """
        return centre_of(_arguments.pixel("pixel", pixel, self.shape), self._source.placements)

    def pixel(self, x: float, y: float, z: float | None = None) -> Pixel:
        """The pixel that holds a point: the inverse of `xy`.

        Longitudes are taken modulo 360°. For a volume on a map, `z` is the number of the plane.
        """
        point = (x, y) if z is None else (x, y, z)
        return pixel_at(point, self.shape, self._source.placements)

    def close(self) -> None:
        """Release the source, if Skerry opened it."""
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Samples:
        if copy is False:
            raise ArgumentError("a Mask is lazy, so an array of it is always a copy")
        return np.asarray(self.read(), dtype)

    def __repr__(self) -> str:
        parts = [" × ".join(map(str, self.shape)), f"foreground {self.foreground}"]
        parts += ["classes"] * self._source.classes
        parts += [f"wrap {self._source.wrap}"] * bool(self._source.wrap)
        return f"<skerry.Mask {', '.join(parts)}>"


def source_of(mask: Mask) -> PixelSource:
    """What algorithms see of a mask."""
    return mask._source
