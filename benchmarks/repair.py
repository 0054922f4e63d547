"""`repair` on the Earth mask beside GDAL's sieve, and on noise and volumes beside their labellers.

Usage: python benchmarks/repair.py [earth] [noise] [roads] [volume] [VOLUME_FILE ...]

A volume file is read with foreground "zero", as pores usually are. Without one, a rock is made up.
"""

import json
import sys
import tempfile
from pathlib import Path
from unittest import mock

import cc3d
import cv2
import masks
import numpy as np
from editing import file_to_file, gdal_sieve
from harness import (
    SKERRY,
    agree,
    duration,
    earth_array,
    heading,
    pores_of,
    process,
    row,
    timed,
)

import skerry
from skerry._editing.repair import bounds

EARTH_CASES = [(4, "both", 1), (4, "add", 1), (4, "remove", 1), (4, "both", 3), (8, "both", 1)]
NOISE_CASES = [(4, "both", 1), (4, "add", 1), (8, "both", 1)]
VOLUME_CASES = [(6, "both", 1), (6, "add", 1), (6, "both", 3), (18, "both", 1), (26, "both", 1)]
"""Connectivity, allow and width."""


def count(mask, connectivity):
    if mask.ndim == 2:
        return cv2.connectedComponents(mask, connectivity=connectivity)[0] - 1
    return cc3d.connected_components(mask, connectivity=connectivity, return_N=True)[1]


def table(title, mask, cases, *, run, peer, peer_seconds):
    """A row for each case. `run` takes the command's options, and answers as `file_to_file`."""
    costs = "Time", f"Over {peer}", "Memory", "Added", "Removed", "Changes", "`lower_bound`"
    title += f", file to file, beside {peer} on the array ({duration(peer_seconds)})"
    heading(title, "Connectivity", "`allow`", "`width`", *costs)
    for connectivity, allow, width in cases:
        options = "--connectivity", connectivity, "--allow", allow, "--width", width, "--json"
        seconds, peak, printed, repaired = run(*options)
        result = json.loads(printed)
        added, removed, bound = result["added"], result["removed"], result["lower_bound"]
        agree(1, count(repaired, connectivity))
        agree(added, np.count_nonzero(repaired > mask))
        agree(removed, np.count_nonzero(repaired < mask))
        counts = (f"{number:,}" for number in (added, removed, added + removed, bound))
        share = f"{seconds / peer_seconds:.3g}"
        row(connectivity, allow, width, duration(seconds), share, f"{peak:.0f} MB", *counts)


def earth():
    def run(*options):
        return file_to_file("repair", *options)

    land = earth_array()
    seconds, _ = gdal_sieve(land)
    title = "Repair of the Earth"
    table(title, land, EARTH_CASES, run=run, peer="GDAL's sieve", peer_seconds=seconds)


def from_array(name, mask, cases, peer):
    mask = np.ascontiguousarray(mask, np.uint8)
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "in.npy"), Path(folder, "out.npy")
        np.save(source, mask)

        def run(*options):
            return *process(SKERRY, "repair", source, out, "--overwrite", *options), np.load(out)

        seconds, components = timed(lambda: count(mask, cases[0][0]))
        title = f"Repair of {name} ({' × '.join(map(str, mask.shape))}, {components:,} components)"
        table(title, mask, cases, run=run, peer=peer, peer_seconds=seconds)


def noise():
    mask = np.random.default_rng(0).random((2048, 2048)) < 0.5
    from_array("noise of density 0.5", mask, NOISE_CASES, "OpenCV's labelling")


def roads():
    mask, find_bound, spent = masks.roads(10_000), bounds.lower_bound, []

    def timed_bound(*arguments, **options):
        seconds, bound = timed(lambda: find_bound(*arguments, **options), 1)
        spent.append(seconds)
        return bound

    title = f"Repair of roads (10,000², {skerry.count(mask):,} components), in one thread"
    heading(title, "`allow`", "Time", "Of that, the bound", "Changes", "`lower_bound`")
    for allow in "both", "add":
        with mock.patch.object(bounds, "lower_bound", timed_bound):
            seconds, result = timed(lambda allow=allow: skerry.repair(mask, allow=allow, workers=1))
        agree(1, count(result.image, 4))
        share, changes = sorted(spent[-3:])[1] / seconds, result.added + result.removed
        row(allow, duration(seconds), f"{share:.0%}", f"{changes:,}", f"{result.lower_bound:,}")


def volume(path=None):
    name, mask = pores_of(path)
    from_array(f"the pores of {name}", mask, VOLUME_CASES, "cc3d's labelling")


if __name__ == "__main__":
    parts = {"earth": earth, "noise": noise, "roads": roads, "volume": volume}
    for argument in sys.argv[1:] or parts:
        if argument in parts:
            parts[argument]()
        else:
            volume(argument)
