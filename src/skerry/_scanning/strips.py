"""Cutting a mask into strips along its first axis: bands of rows, or slabs of planes."""

from __future__ import annotations

import itertools
import math

from skerry._geometry import windowing
from skerry._masks.packing import block_layers
from skerry._masks.sharing import is_wide
from skerry._masks.source import PixelSource
from skerry._types import Window

_LEAST_STRIP = 2**22  # Pixels. A smaller strip is counted before a thread has started.
_LEAST_STRIPS = 8
_PLANES_A_THREAD = 2  # One thread joins all the strips, by linking two planes of each again.
_WORTH_LISTING = 16  # Bands. For more, it pays to ask which of them are not stored.


def strips(
    mask: PixelSource, window: Window | None = None, *, measured: bool = False, threads: int = 0
) -> list[Window]:
    """Bands of whole chunks. They do not depend on the workers, and so neither does any answer.

    For work whose answer is the same for any strips, `threads` lets a wide volume's chunks be cut
    between their planes. Such strips share one decoded slab, in place of one for each thread.
    """
    window = window or windowing.whole(mask.shape)
    size = windowing.size(window)
    least = _LEAST_STRIP // 2 if measured else _LEAST_STRIP
    if (pixels := math.prod(size)) <= least:
        return [window] if pixels else []
    layers = max(size[0] // _LEAST_STRIPS, least * size[0] // pixels, 8)
    layers = min(block_layers(size), layers)
    step = max(1, layers // mask.chunks[0]) * mask.chunks[0]
    if size[1:] != mask.shape[1:]:
        return windowing.bands(window, step)
    bands = stored_bands(mask, step, window)
    layers = max(layers, _PLANES_A_THREAD * max(2, threads))
    if not (threads and step > layers and is_wide(mask.shape, mask.chunks)) or mask.sequential:
        return bands
    return [strip for band in bands for strip in _thinned(band, step, layers)]


def _thinned(band: Window, step: int, layers: int) -> list[Window]:
    """A band of at most `step` planes, cut evenly into strips of at most so many `layers`."""
    if (depth := windowing.size(band)[0]) > step:
        return [band]  # Nothing is stored there.
    count = -(-depth // layers)
    ends = (band[0] + depth * i // count for i in range(count + 1))
    return [windowing.along(band, 0, a, b) for a, b in itertools.pairwise(ends)]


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
