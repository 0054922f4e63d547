"""`label`, `sieve` and `fill_holes` on the Earth mask, beside OpenCV, GDAL and fill-voids.

Usage: python benchmarks/editing.py [label] [sieve] [fill_holes] [rims]
"""

import tempfile
from functools import partial
from pathlib import Path

import cc3d
import cv2
import fill_voids
import numpy as np
import tifffile
from harness import (
    DATA,
    SKERRY,
    agree,
    checksum,
    compare,
    earth_array,
    earth_file,
    heading,
    in_turns,
    parts_to_run,
    process,
    timed,
)
from rasterio import features

import skerry

MIN_AREA = 100


def label(earth):
    """labelling.py has smaller images."""
    by_opencv = partial(cv2.connectedComponents, earth, connectivity=4)
    by_cc3d = partial(cc3d.connected_components, earth, connectivity=4, binary_image=True)
    ours, *theirs = in_turns(partial(skerry.label, earth), by_opencv, by_cc3d, repeats=3)
    compare("`label`, in memory", ours, "the faster of OpenCV and cc3d", min(theirs))
    seconds, peak, _, labels = file_to_file("label")
    agree(checksum(by_opencv()[1]), checksum(labels.astype(np.int32)))
    compare(f"`skerry label`, file to file, {peak:.0f} MB", seconds, "the same", min(theirs))


def sieve(earth):
    _, peak, _, sieved = file_to_file("sieve", "--min-area", MIN_AREA)
    theirs, by_gdal = gdal_sieve(earth)
    agree(checksum(sieved), checksum(opencv_sieve(earth)))
    # GDAL also fills small lakes, which keeps any islands in them and is not asked of Skerry.
    agree(0, np.count_nonzero(sieved > by_gdal))
    with tempfile.TemporaryDirectory(dir=DATA) as folder:
        out = Path(folder, "out.tif")
        commands = ["sieve", out, "--overwrite", "--min-area", MIN_AREA], ["count"]
        rounds = [
            [process(SKERRY, name, earth_file(), *rest)[0] for name, *rest in commands]
            for _ in range(15)
        ]
    ours, counting = np.median(rounds, axis=0)
    work = f"`skerry sieve`, file to file, {peak:.0f} MB"
    compare(work, ours, "GDAL's sieve, on the array", theirs)
    compare("the same", ours, "`skerry count`", counting)


def fill_holes(earth):
    ours, filled = timed(lambda: skerry.fill_holes(earth))
    theirs, expected = timed(lambda: fill_voids.fill(earth), repeats=1)
    agree(checksum(filled), checksum(expected))
    compare("`fill_holes`, in memory", ours, "fill-voids", theirs)


def rims(earth):
    """What it costs to choose the new values, beside an edit that needs no choice."""
    bands = earth * (1 + np.arange(earth.shape[1]) // 100 % 5).astype(np.uint8)
    fill, sieve = skerry.fill_holes, partial(skerry.sieve, min_area=MIN_AREA, nodata=255)
    for work, edit, image, plain in [
        ("`fill_holes` of 0 and 1", fill, earth, {"binary": True}),
        ("`fill_holes` of five labels", fill, bands, {"binary": True}),
        ("`sieve` with a nodata value", sieve, earth, {"replace": 0}),
    ]:
        ours, simple = in_turns(partial(edit, image), partial(edit, image, **plain))
        [(name, value)] = plain.items()
        compare(work, ours, f"the same with `{name}={value}`", simple)


def gdal_sieve(image):
    return timed(lambda: features.sieve(image, MIN_AREA, connectivity=4), repeats=1)


def opencv_sieve(image):
    _, labels, stats, _ = cv2.connectedComponentsWithStats(image, connectivity=4)
    kept = stats[:, cv2.CC_STAT_AREA] >= MIN_AREA
    kept[0] = False
    return np.concatenate([kept[band] for band in np.array_split(labels, 100)])


def file_to_file(command, *options):
    """The seconds and peak megabytes of a whole process, what it printed, and what it wrote."""
    with tempfile.TemporaryDirectory(dir=DATA) as folder:
        out = Path(folder, "out.tif")
        arguments = SKERRY, command, earth_file(), out, "--overwrite", *options
        return *process(*arguments, repeats=3), tifffile.imread(out)


if __name__ == "__main__":
    parts, land = parts_to_run(__doc__, [label, sieve, fill_holes, rims]), earth_array()
    heading("Editing the Earth")
    for part in parts:
        part(land)
