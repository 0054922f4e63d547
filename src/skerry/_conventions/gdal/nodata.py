"""Which samples a nodata value stands for, as GDAL decides it."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import Any

import numpy as np

from skerry._model.values import Values

_LEADING_NUMBER = r"(?a)[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?"


def parse(text: str) -> int | float | None:
    """GDAL takes a decimal comma and the spellings of Windows, and stops where the number does."""
    if not text:
        return None
    text = text.strip().lower()
    if re.match(r"[+-]?(nan|1\.#([qs]nan|ind))", text):
        return math.nan
    if re.match(r"[+-]?(1\.#)?inf", text):
        return -math.inf if text[0] == "-" else math.inf
    if not (found := re.match(_LEADING_NUMBER, text)):
        return 0
    is_whole = re.fullmatch(r"[+-]?\d{1,20}", found[0])
    return int(found[0]) if is_whole else float(found[0].replace(",", "."))


def with_nodata(values: Values, nodata: int | float | None, dtype: np.dtype[Any]) -> Values:
    """For integers a fraction is cut off. For floats, numbers close to it are nodata too."""
    if nodata is None or math.isnan(nodata):
        return values
    if dtype.kind not in "fc":
        is_cut = _in_range(nodata, dtype) and nodata != int(nodata)
        return values._replace(nodata=int(nodata) if is_cut else nodata)
    stored = sparse_value(nodata, dtype)
    if not math.isfinite(stored):
        return values._replace(nodata=stored)
    close = _close_to(dtype.type(stored)) if stored and dtype.char in "fd" else None
    return values._replace(nodata=nodata, nodata_range=close)


def sparse_value(nodata: int | float | None, dtype: np.dtype[Any]) -> int | float:
    """What a tile that is not stored holds: nodata if the type has that value, or else 0."""
    if nodata is None:
        return 0
    if dtype.kind in "fc":
        with np.errstate(over="ignore"):
            return float(dtype.type(nodata).real)
    return int(nodata) if _in_range(nodata, dtype) and nodata == int(nodata) else 0


def _in_range(value: int | float, dtype: np.dtype[Any]) -> bool:
    least, most = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return least <= value <= most


@lru_cache(maxsize=16, typed=True)
def _close_to(nodata: Any) -> tuple[float, float]:
    """The floats round nodata that pass GDAL's test, `|a - b| < 2⁻²² |a + b|`, in their own type.

    Near the end of the type the sum overflows, so that a rounded -3.40282e38 takes in the least
    float. Positive floats are ordered as their bits are, so each end is found by bisection.
    """
    size, bits = abs(nodata), f"u{nodata.itemsize}"

    def last_towards(far: int) -> float:
        near = int(size.view(bits))
        while abs(far - near) > 1:
            middle = (near + far) // 2
            value = np.array(middle, bits).view(size.dtype)
            is_close = abs(value - size) < 2**-23 * (value + size) * 2
            is_apart = np.isinf(value + size) and np.isfinite(size + size)
            near, far = (middle, far) if is_close and not is_apart else (near, middle)
        return math.copysign(np.array(near, bits).view(size.dtype), nodata)

    with np.errstate(over="ignore"):
        ends = last_towards(0), last_towards(int(np.array(np.inf, size.dtype).view(bits)))
    return min(ends), max(ends)
