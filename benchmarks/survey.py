"""`estimate(min_area=)`: how narrow its bounds are, how often they hold, and what it costs.

Usage: python benchmarks/survey.py [ROCK.tif LABEL_VOLUME.tif]

Without the files, both are made up. The rock's pores are its zeros.
"""

import itertools
import math
import shutil
import sys
from functools import partial

import numcodecs
import numpy as np
import tifffile
import zarr
from classes import made_up_cells
from harness import DATA, duration, earth_array, heading, pores_of, ratio, row, timed

import skerry
from skerry._clock import Clock
from skerry._geometry.adjacency import Adjacency
from skerry._masks.mask import source_of
from skerry._sampling.bounds import sampled_bounds
from skerry._sampling.population import Population
from skerry._sampling.survey import DRAWS, Surveyor
from skerry._scanning.runner import Runner

MIN_AREA, CONFIDENCE, SEEDS, PIXELS = 1000, 0.99, 200, 10**12


def truth(array, **reading):
    """The foreground, its pixels in specks, and their number, from a list of all components."""
    areas = skerry.components(array, volume=array.ndim == 3, **reading)["area"]
    return areas.sum(), areas[areas < MIN_AREA].sum(), np.count_nonzero(areas < MIN_AREA)


def intervals(name, array, classes):
    """Every chunk is measured once, and draws are replayed, as from any number of copies."""
    mask = source_of(skerry.open(array, volume=array.ndim == 3, classes=classes))
    tiles = Population(mask, Adjacency(2 * array.ndim, "", classes))
    holdings = np.array(list(Surveyor(mask, tiles, MIN_AREA, Runner(), Clock()).holdings(tiles)))
    holdings = holdings[holdings[:, 0] > 0]  # Zarr stores no others.
    foreground, pixels, number = truth(array, classes=classes)
    sizes = {"tiles": len(holdings), "largest": tiles.largest, "pixels": array.size}
    ends, held = [], 0
    for seed in range(SEEDS):
        drawn = np.random.default_rng(seed).choice(holdings, DRAWS)
        share, specks, usual, covered = sampled_bounds(drawn, confidence=CONFIDENCE, **sizes)
        caps = 2 ** np.ceil(np.log2(np.maximum(drawn.max(axis=0), 1)))
        is_usual = (holdings <= caps)[:, 1:].all(axis=1)
        held += bool(
            share.low <= pixels / foreground <= share.high
            and covered.low <= foreground / array.size <= covered.high
            and specks.low <= number
            and holdings[is_usual, 1].sum() / foreground <= usual.share
            and holdings[is_usual, 2].sum() <= usual.specks
            and 1 - is_usual.mean() <= usual.aside
        )
        ends.append((share.low, share.high, usual.share, specks.low, usual.specks))
    low, high, usual, fewest, most = np.median(ends, axis=0)
    shares = f"{pixels / foreground:.3%}", f"{low:.3%} to {high:.3%}", f"{usual:.3%}"
    row(name, *shares, f"{fewest / number:.2f} to {most / number:.2f}", f"{held} of {SEEDS}")


def write_mosaic(path, array, chunk):
    """A Zarr of over 10¹² pixels that repeats an array of whole chunks. Repeats are links."""
    across = 4 if array.ndim == 2 else 16
    copies = [across] * (array.ndim - 1)
    copies.insert(0, math.ceil(PIXELS / array.size / math.prod(copies)))
    shutil.rmtree(path, ignore_errors=True)
    store = zarr.create_array(
        path,
        shape=tuple(np.multiply(array.shape, copies).tolist()),
        chunks=(chunk,) * array.ndim,
        dtype=array.dtype,
    )
    store[tuple(map(slice, array.shape))] = array
    stored = list(path.glob("c" + "/*" * array.ndim))
    period = [side // chunk for side in array.shape]
    for axis, count in enumerate(period):
        for outer in itertools.product(*map(range, period[:axis])):
            folder = path.joinpath("c", *map(str, outer))
            for place in range(count, count * copies[axis]):
                if (folder / str(place % count)).exists():
                    (folder / str(place)).symlink_to(str(place % count))
    return math.prod(copies), stored


def decode(stored, chunks):
    """Read and decompress so many random chunks, in one thread."""
    codec = numcodecs.Zstd()
    for index in np.random.default_rng(0).integers(len(stored), size=chunks).tolist():
        codec.decode(stored[index].read_bytes())


def cost(name, array, classes):
    chunk, path = 256 if array.ndim == 2 else 64, DATA / "mosaic.zarr"
    array = array[tuple(slice(side - side % chunk) for side in array.shape)]
    copies, stored = write_mosaic(path, array, chunk)
    reading = {"classes": classes, "wrap": "xyz"[: array.ndim]}
    options = {"min_area": MIN_AREA, "confidence": CONFIDENCE, "volume": array.ndim == 3, "rng": 0}
    seconds, found = timed(partial(skerry.estimate, path, **options, **reading), 1)
    decoding, _ = timed(partial(decode, stored, found.chunks_read), 1)
    foreground, pixels, number = truth(array, **reading)
    row(
        name,
        f"{found.share.value:.3%} ({pixels / foreground:.3%})",
        f"{found.specks.value / 1e6:.1f} ({number * copies / 1e6:.1f})",
        f"{found.chunks_read:,} ({found.chunks_read / found.chunks:.2%})",
        duration(seconds),
        ratio(seconds / decoding),
    )
    shutil.rmtree(path)


if __name__ == "__main__":
    if len(sys.argv) not in (1, 3):
        sys.exit(__doc__)
    rock, labels = sys.argv[1:] or (None, None)
    masks = [
        ("The Earth's land", earth_array().view(np.uint8), False),
        ("Pores of {}".format(*(pores := pores_of(rock))), pores[1], False),
        ("Labels", tifffile.imread(labels) if labels else made_up_cells(), True),
    ]
    title = f"Specks under {MIN_AREA:,} pixels, from {DRAWS:,} draws at confidence {CONFIDENCE}"
    columns = "True share", "Interval", "Usual, at most", "Number: low to usual, × truth"
    heading(f"{title}: medians", "Mask", *columns, "Seeds in which all bounds held")
    for mask in masks:
        intervals(*mask)
    columns = "Share (truth)", "Million specks (truth)", "Chunks read"
    times = "Time", "Over decoding them in one thread"
    heading("A wrapped mosaic of 10¹² pixels, in Zarr", "Mask", *columns, *times)
    for mask in masks:
        cost(*mask)
