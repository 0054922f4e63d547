"""Writing what scaled values mean, where an output cannot hold their scale."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from skerry._masks.classes import whole_if_near
from skerry._model.header import Header
from skerry._model.values import Values
from skerry._types import Samples


class Decoded:
    """Turns stored samples into the numbers that they mean. `header` is that of the result.

    With `as_classes`, a number within half a stored step of a whole one becomes that.
    """

    def __init__(self, stored: Header, as_classes: bool) -> None:
        self._values, self._as_classes = stored.values, as_classes
        self._dtype = _type_of_meant(stored.dtype, stored.values)

        def meant(number: float) -> Any:
            if not math.isfinite(number):
                return number * stored.values.scale
            return self(np.array([number], float if stored.dtype.kind == "f" else np.int64)).item()

        old, new = stored.values, stored.values.unscaled()
        new = new._replace(missing=tuple(map(meant, old.missing)), nodata_range=None)
        if old.nodata is not None:
            new = new._replace(nodata=meant(old.nodata))
        if old.valid_range is not None:
            least, most = sorted(map(meant, old.valid_range))
            new = new._replace(valid_range=(least, most))
        self.header = stored._replace(dtype=self._dtype, values=new)

    def __call__(self, stored: Samples) -> Samples:
        decode = whole_if_near if self._as_classes else lambda x, values: values.decode(x)
        with np.errstate(all="ignore"):
            meant: Samples = decode(stored, self._values).astype(self._dtype)
        return meant


def _type_of_meant(stored: np.dtype[Any], values: Values) -> np.dtype[Any]:
    """The narrowest integers if all stored ones mean whole numbers, and otherwise doubles."""
    is_whole = float(values.scale).is_integer() and float(values.offset).is_integer()
    if not is_whole or stored.kind not in "iu" or stored.itemsize > 4:
        return np.result_type(stored, np.float64)
    limits = np.iinfo(stored)
    least, most = sorted(values.decode(np.array([limits.min, limits.max])).tolist())
    kinds = (np.dtype(kind) for kind in ("u1", "i1", "u2", "i2", "u4", "i4"))
    fitting = (kind for kind in kinds if np.iinfo(kind).min <= least and most <= np.iinfo(kind).max)
    return next(fitting, np.dtype(np.float64))
