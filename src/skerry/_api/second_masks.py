"""Telling the masks in the argument `touching` from its places, and opening them."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from skerry._errors import ArgumentError, warn
from skerry._masks.context import placements_or_none
from skerry._masks.mask import Mask
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.source import PixelSource
from skerry._words import dimensions


def names_a_file(text: str) -> bool:
    """Whether text is a path or a URL. A bare word is a face, even if a file has that name."""
    return not text.strip().isalpha() and ("://" in text or os.path.exists(text))  # noqa: PTH110


@contextmanager
def places_and_masks(
    touching: Any, mask: PixelSource
) -> Iterator[tuple[object, tuple[PixelSource, ...]]]:
    """The places that `touching` names, or None, and its masks, which are open meanwhile."""
    if _is_mask(touching, mask):
        places, images = None, [touching]
    elif isinstance(touching, list | tuple) and any(_is_mask(item, mask) for item in touching):
        places = [item for item in touching if not _is_mask(item, mask)] or None
        images = [item for item in touching if _is_mask(item, mask)]
    else:
        places, images = touching, []
    with ExitStack() as stack:
        others = []
        for image in images:
            is_volume = len(mask.shape) == 3 and not isinstance(image, Mask)
            reading: ReadingOptions = {"volume": True} if is_volume else {}
            other, _ = stack.enter_context(opened(image, None, reading))
            _require_alike(other, mask)
            others.append(other.with_classes(False) if other.classes else other)
        yield places, tuple(others)


def _is_mask(value: Any, mask: PixelSource) -> bool:
    """Integers with a row for each pixel and a column for each axis are pixels, whatever else."""
    if type(value) is tuple and len(value) == len(mask.shape) and type(value[0]) is int:
        return False  # The usual item of a list, which may be long.
    if isinstance(value, str):
        return names_a_file(value)
    if isinstance(value, Mask | os.PathLike):
        return True
    if isinstance(value, list | tuple):
        first = value[0] if len(value) == mask.shape[0] > 0 else None
        if not isinstance(first, list | tuple) or len(first) != mask.shape[1]:
            return False
        return len(first) != len(mask.shape) or np.ndim(first) > 1 or type(first[0]) is bool
    shape = tuple(getattr(value, "shape", ()))
    if shape[1:] == (len(mask.shape),):
        return bool(getattr(value, "dtype", None) == np.bool_)
    return len(shape) > 1


def _require_alike(other: PixelSource, mask: PixelSource) -> None:
    if other.shape != mask.shape:
        raise ArgumentError(
            f"touching (--touching) is a mask of {dimensions(other.shape)}, but must have the "
            f"shape of the one to sieve, {dimensions(mask.shape)}"
        )
    if not any(theirs := placements_or_none(other)[:2]):
        return
    for a, b in zip(theirs, placements_or_none(mask), strict=False):
        if (
            a
            and b
            and a.origin
            and b.origin
            and a.unit == b.unit
            and len(a.vectors) == len(b.vectors)
        ):
            sides = np.array(mask.shape[-len(a.vectors) :])
            drift = sides @ np.abs(np.subtract(a.vectors, b.vectors))
            if (drift + np.abs(np.subtract(a.origin, b.origin))).max() > min(b.steps) / 2:
                warn(
                    "touching (--touching) lies on another grid than the mask to sieve, and is "
                    "matched pixel by pixel all the same; resample it first"
                )
                return
