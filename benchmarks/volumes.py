"""A rock's pores in memory, beside cc3d, SciPy and fill-voids; and mirrored out, as a large Zarr.

Usage: python benchmarks/volumes.py [VOLUME_FILE ...]

The pores of a file are its zeros. Without a file, a rock of 400³ is made up.
"""

import json
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

import cc3d
import fill_voids
import numpy as np
import zarr
from harness import (
    SKERRY,
    agree,
    checksum,
    compare,
    duration,
    heading,
    in_turns,
    pores_of,
    process,
    row,
    timed,
)
from scipy import ndimage

import skerry

SIDE, CHUNK, MIN_AREA = 2000, 128, 100


def in_memory(pores, connectivity):
    def race(name, ours, peer, *theirs):
        seconds, *others = in_turns(ours, *theirs, repeats=7)
        compare(f"{name}, {connectivity}-connected", seconds, peer, min(others))

    options = {"connectivity": connectivity}
    by_cc3d = [
        partial(cc3d.connected_components, pores, binary_image=binary, return_N=True, **options)
        for binary in (True, False)
    ]
    structure = ndimage.generate_binary_structure(3, 1 if connectivity == 6 else 3)
    by_scipy = partial(ndimage.label, pores, structure)
    count, label = (partial(work, pores, **options) for work in (skerry.count, skerry.label))
    agree(count(), by_scipy()[1], *(work()[1] for work in by_cc3d))
    agree(checksum(label()), checksum(by_scipy()[0]))
    race("`count`", count, "cc3d", *by_cc3d)
    race("`label`", label, "the faster of cc3d and SciPy", *by_cc3d, by_scipy)

    sieve = partial(skerry.sieve, pores, keep_largest=1, **options)
    largest = [partial(cc3d.largest_k, pores, 1, binary_image=b, **options) for b in (True, False)]
    agree(checksum(sieve() > 0), checksum(largest[0]() > 0))
    race("`sieve(keep_largest=1)`", sieve, "`cc3d.largest_k`", *largest)


def holes(grains):
    ours, theirs = partial(skerry.fill_holes, grains), partial(fill_voids.fill, grains)
    agree(checksum(ours()), checksum(theirs()), checksum(ndimage.binary_fill_holes(grains)))
    seconds, peer = in_turns(ours, theirs)
    compare("`fill_holes`, the grains", seconds, "fill-voids", peer)


def write_mirrored(path, pores, shape, chunk=CHUNK):
    """Write the pores, reflected at their faces, a chunk at a time."""
    array = zarr.create_array(path, shape=shape, chunks=(chunk,) * 3, dtype=np.uint8)
    planes, rows, cols = (
        np.resize(np.r_[:side, side - 1 : -1 : -1], whole)
        for side, whole in zip(pores.shape, shape, strict=True)
    )
    for top in range(0, shape[0], chunk):
        slab = pores[planes[top : top + chunk]].take(cols, axis=2).take(rows, axis=1)
        array[top : top + chunk] = slab


def on_disk(pores, folder):
    columns = "Shape", "`check`", "It reads", "`skerry count`", "`skerry sieve`", "Components"
    heading(f"Mirrored out, as a Zarr in chunks of {CHUNK}³", *columns)
    for shape in (SIDE,) * 3, (512, 800, 800), (5120, 800, 800):
        write_mirrored(path := folder / f"{shape[0]}.zarr", pores, shape)
        checks = [timed(partial(skerry.check, path, rng=seed), 1) for seed in range(21)]
        agree(True, *(skerry.verify(path, verdict) for _, verdict in checks))
        share = statistics.median(verdict.pixels_read for _, verdict in checks) / np.prod(shape)
        out = folder / "out.zarr"
        counted = process(SKERRY, "count", path, "--json")
        sieved = process(
            SKERRY, "sieve", path, out, "--min-area", MIN_AREA, "--json", "--overwrite"
        )
        count, done = json.loads(counted[2])["components"], json.loads(sieved[2])
        agree((count, skerry.count(out)), (done["components"], done["kept_components"]))
        row(
            " × ".join(f"{side:,}" for side in shape),
            duration(statistics.median(seconds for seconds, _ in checks)),
            f"{share:.3%}",
            *(f"{duration(seconds)} in {peak:.0f} MB" for seconds, peak, _ in (counted, sieved)),
            f"{count:,}",
        )


def wide(pores, folder):
    """One layer of these chunks is 604 million voxels."""
    heading("As a wide Zarr: 128 × 3,072 × 3,072, in chunks of 64³", "Command", "Time", "Peak")
    write_mirrored(path := folder / "wide.zarr", pores, (128, 3072, 3072), 64)
    out, counts = (folder / "out.zarr", "--overwrite"), []
    for name, *rest in ("count",), ("sieve", *out, "--min-area", MIN_AREA), ("label", *out):
        seconds, peak, answer = process(SKERRY, name, path, *rest, "--json")
        counts.append(json.loads(answer)["components"])
        row(f"`skerry {name}`", duration(seconds), f"{peak:.0f} MB")
    agree(*counts)


if __name__ == "__main__":
    for argument in sys.argv[1:] or [None]:
        name, volume = pores_of(argument)
        heading(f"The pores of {name}, {volume.shape}, in memory")
        in_memory(volume, 6)
        in_memory(volume, 26)
        holes(1 - volume)
        with tempfile.TemporaryDirectory() as temporary:
            on_disk(volume, Path(temporary))
            wide(volume, Path(temporary))
