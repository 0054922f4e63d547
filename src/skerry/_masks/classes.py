"""From stored samples to classes, which are integers, and back."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from skerry._errors import ArgumentError
from skerry._model.values import Values
from skerry._types import Bools, Ints, Samples


class ClassReader(NamedTuple):
    """Finds the classes of a source's samples, after the scale of `values` if they have one."""

    name: str
    stored: np.dtype[Any]
    values: Values

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the classes. It raises if the samples can have none."""
        dtype = self.stored
        if self.values.colours > 1:
            if dtype.kind not in "bu" or dtype.itemsize > 2:
                raise self._refusal(f"colours of type {dtype}; pick a channel with band (--band)")
            return np.dtype(f"u{4 * dtype.itemsize}")
        if dtype.kind == "c":
            raise self._refusal("complex numbers")
        if self.values.is_scaled:
            return np.dtype(np.int64)
        return np.dtype({"b": "u1", "f": "i8"}.get(dtype.kind, f"{dtype.kind}{dtype.itemsize}"))

    @property
    def are_samples(self) -> bool:
        """Whether each sample is its own class."""
        return self.stored.kind in "iu" and not (self.values.channels or self.values.is_scaled)

    def __call__(self, samples: Samples, foreground: Bools) -> Samples:
        """The class of each foreground pixel. A colour is one number, as 0xRRGGBB."""
        stored, dtype = np.asarray(samples), self.dtype
        if self.values.colours > 1:
            return colour_numbers(stored)
        if self.values.alpha:
            stored = stored[..., 0]
        if stored.dtype.kind == "b":
            stored = stored.view(np.uint8).clip(0, 1)
        if stored.dtype.kind != "f" and not self.values.is_scaled:
            return stored
        meant = whole_if_near(stored, self.values) if self.values.is_scaled else stored
        with np.errstate(invalid="ignore"):
            whole = meant.astype(dtype)
        wrong = ((whole != meant) | (meant >= 2.0**63)) & (foreground.view(np.uint8) != 0)
        if wrong.any():
            raise self._refusal(f"the value {meant[wrong][0]}; round it, or leave classes out")
        return whole

    def _refusal(self, content: str) -> ArgumentError:
        return ArgumentError(
            f"classes (--classes) are whole numbers, but {self.name} holds {content}"
        )


def whole_if_near(stored: Samples, values: Values) -> Samples:
    """What stored numbers mean, as whole numbers where those are within half a stored step."""
    meant = values.decode(stored)
    whole = np.rint(meant)
    steps = values.rounding(meant) + (0.5 if stored.dtype.kind in "biu" else 0)
    found: Samples = np.where(abs(meant - whole) <= steps * abs(values.scale), whole, meant)
    return found


def colour_numbers(colours: Samples) -> Samples:
    """Each colour of unsigned channels as one number, as 0xRRGGBB."""
    red, green, blue = (colours[..., i].astype(f"u{4 * colours.itemsize}") for i in range(3))
    numbers: Samples = red << 16 * colours.itemsize | green << 8 * colours.itemsize | blue
    return numbers


def _limits(dtype: np.dtype[Any]) -> tuple[int, int]:
    return int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)


def samples_of(classes: Ints, dtype: np.dtype[Any], values: Values) -> Samples:
    """The sample that means each class, opaque if samples have an opacity."""
    if values.is_scaled and values.colours == 1:
        stored = values.encode(classes)
        classes = stored if dtype.kind not in "iu" else np.rint(stored).clip(*_limits(dtype))
    if not values.channels:
        return classes.astype(dtype)
    depth = 8 * dtype.itemsize
    channels = [classes >> shift * depth for shift in range(values.colours - 1, 0, -1)] + [classes]
    if values.alpha:
        opaque = values.brightest or (np.iinfo(dtype).max if dtype.kind in "iu" else 1)
        channels.append(np.full(len(classes), opaque))
    return np.stack([channel.astype(dtype) for channel in channels], axis=-1)
