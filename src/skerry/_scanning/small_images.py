"""A short way to the kernels for a small array, which takes less time to label than to open.

Each function gives None where the general way must be taken: for anything but a plain array of
bytes, and wherever that way might refuse or warn.
"""

from __future__ import annotations

import numpy as np

from skerry._geometry.adjacency import Adjacency
from skerry._masks import packing
from skerry._masks.packing import Block
from skerry._masks.warnings import signs_in
from skerry._model.values import Values
from skerry._scanning.runs import link, number_block
from skerry._types import Samples

_ADJACENCIES = {None: Adjacency(4), 4: Adjacency(4), 8: Adjacency(8)}
_PLAIN = Values()
_BLOCK_SHARE = 32  # A small image is at most one part in so many of a block.


def count_small(image: object, connectivity: int | None) -> int | None:
    if (block := _packed(image, connectivity)) is None:
        return None
    height, width = block.window[2:]
    _, count, pixels, _, _, _ = link(block, _ADJACENCIES[connectivity], False, height * width)
    return count if 0 < pixels < height * width else None


def label_small(image: object, connectivity: int | None) -> Samples | None:
    if (block := _packed(image, connectivity)) is None:
        return None
    labels, _, pixels = number_block(block, _ADJACENCIES[connectivity])
    return labels if 0 < pixels < labels.size else None


def _packed(image: object, connectivity: object) -> Block | None:
    if type(image) is not np.ndarray or image.ndim != 2 or image.dtype.char not in "?B":
        return None
    if not (connectivity is None or (type(connectivity) is int and connectivity in _ADJACENCIES)):
        return None
    if not 0 < image.size * _BLOCK_SHARE <= packing.BLOCK_PIXELS:
        return None
    if signs_in(image, _PLAIN, labels=False):
        return None
    return Block(packing.pack(image), (0, 0, *image.shape))
