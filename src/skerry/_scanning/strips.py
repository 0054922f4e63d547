"""Cutting a mask into strips along its first axis: bands of rows, or slabs of planes."""

from __future__ import annotations

import itertools
import math

from skerry._geometry import windowing
from skerry._masks.packing import block_layers
from skerry._masks.source import PixelSource
from skerry._types import Window

_LEAST_STRIP = 2**22  # Pixels. A smaller strip is counted before a thread has started.
_LEAST_STRIPS = 8
_WORTH_LISTING = 16  # Bands. For more, it pays to ask which of them are not stored.


def strips(
    mask: PixelSource, window: Window | None = None, *, measured: bool = False
) -> list[Window]:
    """Bands of whole chunks. They do not depend on the workers, and so neither does any answer."""
    window = window or windowing.whole(mask.shape)
    size = windowing.size(window)
    least = _LEAST_STRIP // 2 if measured else _LEAST_STRIP
    if (pixels := math.prod(size)) <= least:
        return [window] if pixels else []
    layers = max(size[0] // _LEAST_STRIPS, least * size[0] // pixels, 8)
    step = max(1, min(block_layers(size), layers) // mask.chunks[0]) * mask.chunks[0]
    if size[1:] != mask.shape[1:]:
        return windowing.bands(window, step)
    return stored_bands(mask, step, window)


def stored_bands(mask: PixelSource, step: int, window: Window | None = None) -> list[Window]:
    """Bands of `step` layers where chunks may be stored, and one band for each gap between."""
    window = window or windowing.whole(mask.shape)
    start, stop = window[0], window[len(mask.shape)]
    if stop - start <= _WORTH_LISTING * step or (occupied := mask.occupied()) is None:
        return windowing.bands(window, step)
    cuts = {start, stop}
    for stretch in occupied:
        first = stretch.start - stretch.start % step
        cuts.update(range(first, min(stretch.stop + step, stop), step))
    ends = sorted(cut for cut in cuts if cut >= start)
    return [windowing.along(window, 0, a, b) for a, b in itertools.pairwise(ends)]
