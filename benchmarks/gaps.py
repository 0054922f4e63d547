"""`gaps` and `close_gaps`, beside SciPy's labelling with a k-d tree, and beside `count`.

Usage: python benchmarks/gaps.py [cover] [earth] [LAND_COVER_FILE]

Of a land cover file, the class 4 is taken. Without one, the patches are smoothed noise.
"""

import sys
from pathlib import Path

import numpy as np
from harness import (
    SKERRY,
    agree,
    compare,
    duration,
    earth_file,
    heading,
    in_turns,
    mirrored,
    process,
    ratio,
    row,
    timed,
)
from scipy import ndimage, spatial

import skerry

SIDE, WITHIN = 4000, 3


def patches(path):
    if path is None:
        field = np.random.default_rng(0).standard_normal((SIDE, SIDE), np.float32)
        return "smoothed noise", ndimage.gaussian_filter(field, 1.5) > 0.05
    with skerry.open(path, foreground="4") as mask:
        return f"one class of {Path(path).name}", mirrored(mask.read(), (SIDE, SIDE))


def by_scipy(mask):
    """The length of each pair's gap, from the pairs of pixels on outlines."""
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    pixels = np.argwhere(mask & ~ndimage.binary_erosion(mask)).astype(np.int32)
    owners = labels[tuple(pixels.T)].astype(np.int64)
    tree = spatial.cKDTree(pixels, balanced_tree=False, compact_nodes=False)
    a, b = tree.query_pairs(WITHIN + 2**0.5, output_type="ndarray").T
    differs = np.flatnonzero(owners[a] != owners[b])
    a, b = a[differs], b[differs]
    lengths = np.hypot(*np.maximum(np.abs(pixels[a] - pixels[b]) - 1, 0).T)
    pairs = np.minimum(owners[a], owners[b]) * (count + 1) + np.maximum(owners[a], owners[b])
    order = np.lexsort((lengths, pairs))
    lengths = lengths[order][np.diff(pairs[order], prepend=-1) > 0]
    return np.sort(lengths[lengths <= WITHIN])


def cover(path=None):
    name, mask = patches(path)
    options = {"within": WITHIN, "connectivity": 8}
    works = {
        "`gaps`": lambda: skerry.gaps(mask, **options),
        "`close_gaps`": lambda: skerry.close_gaps(mask, **options),
        "`close_gaps(loops=True)`": lambda: skerry.close_gaps(mask, loops=True, **options),
        "`count(within=)`": lambda: skerry.count(mask, **options),
    }
    theirs, lengths = timed(lambda: by_scipy(mask), 1)
    agree(lengths.round(9).tolist(), works["`gaps`"]()["length"].round(9).tolist())
    closed = ndimage.label(works["`close_gaps`"](), np.ones((3, 3)))[1]
    agree(True, closed <= works["`count(within=)`"]())
    listing, *others = in_turns(*works.values(), repeats=3)
    heading(f"{len(lengths):,} gaps within {WITHIN} pixels in {name}, {SIDE:,}²")
    compare("`gaps`", listing, "SciPy's labelling and k-d tree", theirs)
    for work, seconds in zip(list(works)[1:], others, strict=True):
        compare(work, seconds, "`gaps`", listing)


def earth():
    heading("The Earth's file, as whole processes", "Command", "Time", "Over `count`", "Memory")
    path, counting = earth_file(), None
    for command in "count", "gaps --within 5km", "count --within 5km":
        seconds, peak, printed = process(SKERRY, *command.split(), path, repeats=3)
        counting = counting or seconds
        name = f"`{command}`: {printed.splitlines()[0].split(',' + ' ')[0].rstrip('.')}"
        row(name, duration(seconds), ratio(seconds / counting), f"{peak:.0f} MB")


if __name__ == "__main__":
    parts = {"cover": cover, "earth": earth}
    for argument in sys.argv[1:] or parts:
        parts[argument]() if argument in parts else cover(argument)
