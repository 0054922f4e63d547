"""What a variable's attributes say of its values: which are missing, and how they are packed."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from skerry._conventions.cf.attributes import Attributes, numbers_of, plain, text_of
from skerry._model.values import Values

Number: TypeAlias = int | float

_MISSING = "_FillValue", "missing_value", "nodata"
RANGE_KEYS = "valid_range", "valid_min", "valid_max"
KEYS = {*_MISSING, *RANGE_KEYS, "scale_factor", "add_offset", "_Unsigned"}
"""The attributes that `Values` and the type of the samples stand for."""


def sample_type(stored: np.dtype[Any], attributes: Attributes) -> np.dtype[Any]:
    """The type that the stored bits are meant as. Classic NetCDF has only signed integers."""
    flag = attributes.get("_Unsigned")
    word = str(flag) if isinstance(flag, bool | np.bool_) else text_of(attributes, "_Unsigned")
    unsigned = {"true": True, "false": False}.get(word.lower())
    if unsigned is None and stored == np.int8 and numbers_of(attributes, "valid_range") == [0, 255]:
        unsigned = True  # The older way to say so.
    if unsigned is None or stored.kind not in "iu":
        return stored
    return np.dtype(f"{stored.byteorder}{'u' if unsigned else 'i'}{stored.itemsize}")


def values_of(stored: np.dtype[Any], attributes: Attributes) -> Values:
    """All that is declared missing, and the scale. A default fill value declares nothing."""
    dtype = sample_type(stored, attributes)
    declared = (value for key in _MISSING for value in numbers_of(attributes, key))
    samples = (as_sample(_reread(value, stored, dtype), dtype) for value in declared)
    missing = tuple(dict.fromkeys(value for value in samples if value is not None))
    valid_range = _valid_range(stored, dtype, attributes)
    if dtype.kind == "b" or text_of(attributes, "dtype") == "bool":
        valid_range = None  # xarray gives a comparison the attributes of its operand.
    scale, offset = packing_of(attributes)
    return Values(
        missing[0] if missing else None,
        missing=missing[1:],
        valid_range=valid_range,
        scale=scale,
        offset=offset,
        units=text_of(attributes, "units") or None,
    )


def unpacked_values(dtype: np.dtype[Any], attributes: Attributes, encoding: Attributes) -> Values:
    """For values that xarray has unpacked. It leaves the valid range as the file had it."""
    found = values_of(dtype, attributes)
    if not encoding.keys() & {"scale_factor", "add_offset", "_Unsigned"}:
        return found
    stored = np.dtype(encoding.get("dtype", dtype))
    packed = values_of(stored, {**attributes, **encoding})
    if packed.valid_range is None:
        return found._replace(valid_range=None)
    margin = 0.5 * (stored.kind in "iu")  # It keeps the ends valid, however they were rounded.
    low, high = packed.valid_range
    ends = sorted(end * packed.scale + packed.offset for end in (low - margin, high + margin))
    return found._replace(valid_range=(ends[0], ends[1]))


def class_names(attributes: Attributes) -> dict[int, str]:
    """The word of `flag_meanings` for each of `flag_values`, unless those are fields of bits."""
    numbers = numbers_of(attributes, "flag_values")
    words = text_of(attributes, "flag_meanings").split() or attributes.get("flag_meanings")
    if "flag_masks" in attributes or not isinstance(words, list) or len(words) != len(numbers):
        return {}
    return {int(n): str(word) for n, word in zip(numbers, words, strict=True) if n % 1 == 0}


def declares_nan(attributes: Attributes) -> bool:
    return any(value != value for key in _MISSING for value in numbers_of(attributes, key))


def packing_of(attributes: Attributes) -> tuple[float, float]:
    """The scale and the offset."""

    def number(key: str, default: float) -> float:
        if len(numbers := numbers_of(attributes, key)) != 1 or not math.isfinite(numbers[0]):
            return default
        value = plain(attributes[key])
        return float(value if isinstance(value, float) else numbers[0])

    return number("scale_factor", 1.0) or 1.0, number("add_offset", 0.0)


def is_quantized(attributes: Attributes) -> bool:
    """Whether NetCDF notes that it rounded the values, so that they compress better."""
    marks = "_Quantize", "least_significant_digit", "significant_digits", "quantization_ns"
    return any(str(key).startswith(marks) and attributes[key] is not None for key in attributes)


def as_sample(value: Number | None, dtype: np.dtype[Any]) -> Number | None:
    """The value as a type stores it, or None if it is NaN or no sample can equal it."""
    if value is None or value != value:
        return None
    if dtype.kind in "fc":
        with np.errstate(over="ignore"):
            rounded = float(dtype.type(value).real)
        return rounded if math.isfinite(rounded) == math.isfinite(value) else None
    least, most = _limits(dtype)
    return int(value) if least <= value <= most and value == int(value) else None


def _limits(dtype: np.dtype[Any]) -> tuple[Number, Number]:
    if dtype.kind in "iu":
        return int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)
    return (0, 1) if dtype.kind == "b" else (-math.inf, math.inf)


def _reread(value: Number, stored: np.dtype[Any], dtype: np.dtype[Any]) -> Number:
    """An attribute of the stored type has the other sign too, where the samples do."""
    if stored.kind != dtype.kind and (sample := as_sample(value, stored)) is not None:
        return int(np.array(sample, stored).view(dtype))
    return value


def _valid_range(
    stored: np.dtype[Any], dtype: np.dtype[Any], attributes: Attributes
) -> tuple[Number, Number] | None:
    both, lows, highs = (numbers_of(attributes, key) for key in RANGE_KEYS)
    if len(both) == 2:
        lows, highs = [*lows, both[0]], [*highs, both[1]]
    lows, highs = ([end for end in ends if end == end] for ends in (lows, highs))
    scale, offset = packing_of(attributes)
    are_floats = any(isinstance(end, float) for end in lows + highs)
    if dtype.kind in "iu" and are_floats and (scale, offset) != (1, 0):
        # Floats beside packed integers are in unpacked units. The slack is for their rounding.
        slack = math.copysign(0.01, scale)
        lows = [(end - offset) / scale - slack for end in lows]
        highs = [(end - offset) / scale + slack for end in highs]
        lows, highs = (lows, highs) if scale > 0 else (highs, lows)
    elif stored.kind != dtype.kind:
        ends = [[_reread(end, stored, dtype) for end in ends] for ends in (lows, highs)]
        if max(ends[0], default=-math.inf) <= min(ends[1], default=math.inf):
            lows, highs = ends
    low, high = max(lows, default=-math.inf), min(highs, default=math.inf)
    least, most = _limits(dtype)
    if low > high or (low <= least and most <= high) or dtype.kind == "c":
        return None
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return float(dtype.type(low)), float(dtype.type(high))
    return (
        -math.inf if low <= least else math.ceil(min(low, most + 1)),
        math.inf if high >= most else math.floor(max(high, least - 1)),
    )
