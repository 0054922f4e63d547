"""`Values`: what stored samples mean."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from skerry._types import Samples


class Values(NamedTuple):
    """What a file says of its samples: their scale, which are missing, and how they look."""

    nodata: int | float | None = None
    colours: int = 1
    """1 for grey levels or classes, 3 for red, green and blue. `Header.take` sets it."""
    alpha: bool = False
    """An opacity channel follows the colours. `Header.take` sets it."""
    palette: Samples | None = None
    """Red, green, blue and opacity, as uint8, for each sample value."""
    brightest: int | float | None = None
    """The sample at the far end of the grey scale, if not the greatest of its type (or 1.0)."""
    zero_is_white: bool = False
    missing: tuple[int | float, ...] = ()
    """Stored values that are missing too, besides `nodata`."""
    valid_range: tuple[int | float, int | float] | None = None
    """Stored values below the first or above the second are missing. An open end is infinite."""
    nodata_range: tuple[float, float] | None = None
    """Stored values from the first to the second count as `nodata`, which lies between them."""
    transparent: int | None = None
    """A stored value that is shown fully transparent, whatever the nodata option says."""
    scale: float = 1.0
    offset: float = 0.0
    """A stored value means `value * scale + offset`."""
    units: str | None = None
    """Of what the values mean."""
    palette_stores_greys: bool = False
    """The format's writers use a palette to store greys too, so an index may mean nothing."""

    @property
    def channels(self) -> tuple[int, ...]:
        """The axis that follows the columns in the samples, if any."""
        count = self.colours + self.alpha
        return (count,) if count > 1 else ()

    @property
    def is_scaled(self) -> bool:
        """Whether stored values mean other ones."""
        return self.scale != 1 or self.offset != 0

    def decode(self, stored: Any) -> Any:
        """What stored numbers mean."""
        return stored * np.float64(self.scale) + self.offset if self.is_scaled else stored

    def encode(self, meant: Any) -> Any:
        """The stored numbers that mean these, before any rounding: the inverse of `decode`."""
        return (meant - np.float64(self.offset)) / self.scale if self.is_scaled else meant

    def rounding(self, meant: Any) -> Any:
        """How far the rounding of the scale and offset may have moved a number, in stored steps."""
        with np.errstate(over="ignore"):
            is_single = all(float(np.float32(x)) == x for x in (self.scale, self.offset))
        magnitude = abs(meant - self.offset) + abs(self.offset)
        steps = magnitude / abs(self.scale) * 2.0 ** (-23 if is_single else -50)
        return np.minimum(steps, 0.25 / min(abs(self.scale), 1))

    def with_nodata(self, nodata: int | float | None) -> Values:
        """The values with one nodata value, or none, in place of all that is declared missing."""
        return self._replace(nodata=nodata, nodata_range=None, missing=(), valid_range=None)

    def unscaled(self) -> Values:
        """The values of a reader who takes them as they are stored."""
        return self._replace(scale=1.0, offset=0.0) if self.is_scaled else self

    def has_usable_scale(self) -> bool:
        return bool(self.scale) and math.isfinite(self.scale) and math.isfinite(self.offset)

    def is_like(self, other: Values) -> bool:
        """Whether each stored value means the same under both. NaN equals itself."""
        ours, theirs = (repr(each._replace(palette=None, units=None)) for each in (self, other))
        return ours == theirs and np.array_equal(self.palette, other.palette)  # type: ignore[arg-type]
