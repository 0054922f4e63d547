"""From stored samples to classes, which are integers, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from skerry._errors import ArgumentError
from skerry._model.raster import Meaning, Raster
from skerry._types import Bools, Ints, Samples


def class_type(raster: Raster) -> np.dtype[Any]:
    """The type of what `classes_of` gives."""
    dtype = raster.dtype
    if raster.meaning.colours > 1:
        if dtype.kind not in "bu" or dtype.itemsize > 2:
            raise _refusal(raster, f"colours of type {dtype}; pick a channel with band (--band)")
        return np.dtype(f"u{4 * dtype.itemsize}")
    if dtype.kind == "c":
        raise _refusal(raster, "complex numbers")
    return np.dtype({"b": "u1", "f": "i8"}.get(dtype.kind, f"{dtype.kind}{dtype.itemsize}"))


def classes_of(raster: Raster, samples: Samples, foreground: Bools) -> Samples:
    """The class of each foreground pixel. A colour is one number, as 0xRRGGBB."""
    values, meaning = np.asarray(samples), raster.meaning
    if meaning.colours > 1:
        class_type(raster)
        return colour_numbers(values)
    if meaning.alpha:
        values = values[..., 0]
    if values.dtype.kind == "b":
        return values.view(np.uint8).clip(0, 1)
    if values.dtype.kind != "f":
        return values
    with np.errstate(invalid="ignore"):
        whole = values.astype(np.int64)
    if (
        wrong := ((whole != values) | (values >= 2.0**63)) & (foreground.view(np.uint8) != 0)
    ).any():
        raise _refusal(raster, f"the value {values[wrong][0]}; round it, or leave classes out")
    return whole


def colour_numbers(colours: Samples) -> Samples:
    """Each colour of unsigned channels as one number, as 0xRRGGBB."""
    red, green, blue = (colours[..., i].astype(f"u{4 * colours.itemsize}") for i in range(3))
    numbers: Samples = red << 16 * colours.itemsize | green << 8 * colours.itemsize | blue
    return numbers


def samples_of(classes: Ints, dtype: np.dtype[Any], meaning: Meaning) -> Samples:
    """A sample for each class, opaque if samples have an opacity."""
    if not meaning.channels:
        return classes.astype(dtype)
    depth = 8 * dtype.itemsize
    channels = [classes >> shift * depth for shift in range(meaning.colours)[::-1]]
    if meaning.alpha:
        opaque = meaning.brightest or (np.iinfo(dtype).max if dtype.kind in "iu" else 1)
        channels.append(np.full(len(classes), opaque))
    return np.stack([channel.astype(dtype) for channel in channels], axis=-1)


def _refusal(raster: Raster, content: str) -> ArgumentError:
    return ArgumentError(
        f"classes (--classes) are whole numbers, but {raster.name} holds {content}"
    )
