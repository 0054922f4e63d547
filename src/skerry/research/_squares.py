"""Opening images, reading small ones whole, and finding their islands."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._masks.mask import Mask
from skerry._masks.opening import PixelOptions, opened
from skerry._masks.source import PixelSource
from skerry._scanning.runs import label_pixels
from skerry._types import Bools, Image, Ints, Shape

_LARGEST = 2**26


def require_small(shape: Shape, what: str, remedy: str) -> None:
    if shape[0] * shape[1] > _LARGEST:
        raise ArgumentError(
            f"{what} is {shape[0]:,} × {shape[1]:,}, but the analysis holds at most 2**26 pixels; "
            f"{remedy}, or use skerry.estimate or skerry.repair"
        )


@contextmanager
def opened_image(image: Image, reading: PixelOptions) -> Iterator[PixelSource]:
    """A mask of the paper's kind: two axes, two colours, and no wrap."""
    with opened(image, None, reading) as (mask, adjacency):
        if adjacency != Adjacency():
            what = "a volume" if adjacency.ndim == 3 else "classes" if mask.classes else "wrap"
            raise ArgumentError(
                f"the paper treats plain binary images, so skerry.research cannot take {what}; "
                "use skerry.check"
            )
        yield mask


def read_image(image: Image, reading: PixelOptions) -> Bools:
    with opened_image(image, reading) as mask:
        require_small(mask.shape, "the image", "pass a window of it")
        return Mask(mask).read()


def read_square(square: Image, reading: PixelOptions) -> Bools:
    pixels = read_image(square, reading)
    if pixels.shape[0] != pixels.shape[1] or not pixels.size:
        raise ArgumentError(f"square must have two equal sides of 1 or more, not {pixels.shape}")
    return pixels


def labelled(image: Bools) -> Ints:
    """Components numbered from 1, with 0 for white."""
    return label_pixels(image, Adjacency()).numbered(image.shape).astype(np.int64)


def islands(square: Bools) -> Ints:
    """The components that do not reach the border, numbered from 1, with 0 elsewhere."""
    labels = labelled(np.pad(square, 1, constant_values=True))  # The frame is component 1.
    return np.maximum(labels[1:-1, 1:-1] - 1, 0)


def changes(before: Bools, after: Bools) -> int:
    return int(np.count_nonzero(before != after))
