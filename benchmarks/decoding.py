"""The Earth's sea from tiles, beside decoding alone; two workers beside one; and `check`.

Usage: python benchmarks/decoding.py [SOURCE]

SOURCE is a folder that holds another version of the package `skerry`, built, to time `check`
beside. Both versions then run in processes of their own, in turns.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import imagecodecs
import tifffile
import zarr
from harness import agree, duration, earth_file, heading, in_turns, ratio, row

import skerry

CHECKS = """import statistics, sys, time, skerry
def seconds(seed):
    start = time.perf_counter()
    assert skerry.check(sys.argv[1], rng=seed).status == "disconnected"
    return time.perf_counter() - start
print([statistics.median(map(seconds, range(31))) for _ in range(3)][-1])"""


def distinct_tiles(path):
    data = path.read_bytes()
    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        spans = zip(page.dataoffsets, page.databytecounts, strict=True)
        return {data[start : start + size] for start, size in spans}, page.tilelength**2


def decode_all(tiles, size):
    for tile in tiles:
        imagecodecs.zlibng_decode(tile, out=size)


def counting(path):
    tiles, size = distinct_tiles(path)
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "earth.zarr")
        zarr.create_array(store, data=tifffile.imread(path), chunks=(512, 512))
        counts = [
            partial(skerry.count, source, foreground="zero", workers=workers)
            for source in (path, store)
            for workers in (1, 2)
        ]
        agree(*(count() for count in counts))
        decoding, *times = in_turns(partial(decode_all, tiles, size), *counts, repeats=21)
    heading("`count` of the Earth's sea", "Stored as", "One worker", "Two", "Times as fast")
    for name, (one, two) in ("TIFF, Deflate", times[:2]), ("Zarr, Zstandard", times[2:]):
        row(name, duration(one), duration(two), ratio(one / two))
    print(
        f"\nOne thread decodes the TIFF's {len(tiles):,} distinct tiles in {duration(decoding)}. "
        f"Two workers count in {ratio(times[1] / decoding)} times that."
    )


def checking(path, other):
    def seconds(**environment):
        command = [sys.executable, "-c", CHECKS, path]
        return float(subprocess.check_output(command, env={**os.environ, **environment}))

    rounds = [(seconds(), seconds(PYTHONPATH=other)) for _ in range(5)]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    heading("`check` of the TIFF, median of 31 seeds", "This version", "The other", "Share")
    row(duration(ours), duration(theirs), ratio(ours / theirs))


if __name__ == "__main__":
    if len(sys.argv) > 2 or not all(Path(name, "skerry").is_dir() for name in sys.argv[1:]):
        sys.exit(__doc__)
    counting(earth_file())
    for folder in sys.argv[1:]:
        checking(earth_file(), folder)
