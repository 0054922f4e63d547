"""Contacts, Euler numbers and outlines, beside cc3d, scikit-image, GDAL and contourrs.

Usage: python benchmarks/shapes.py [PART...] [LABEL_VOLUME.tif ROCK.tif LAND_COVER.tif]

The parts are contacts, euler, cover, quarter and earth. Without the files, the inputs are made up.
contourrs needs Python 3.12, and is left out where it is not installed.
"""

import sys
import tempfile
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import tifffile
from harness import (
    SKERRY,
    agree,
    compare,
    duration,
    earth_file,
    heading,
    in_turns,
    parts_to_run,
    pores_of,
    process,
    row,
)
from rasterio import features

import skerry

FILES = [word for word in sys.argv[1:] if Path(word).suffix]
CELLS, ROCK, COVER = FILES if len(FILES) == 3 else [None] * 3


def contacts():
    import cc3d
    from classes import made_up_cells

    stored = tifffile.imread(CELLS) if CELLS else made_up_cells()
    for order, labels in ("C", stored), ("Fortran", stored.T):
        ours = partial(skerry.contacts, labels)
        theirs = partial(cc3d.contacts, labels, connectivity=6, surface_area=False)
        pairs = {(a, b): sides for a, b, sides in ours()[["value_a", "value_b", "sides"]].tolist()}
        agree(True, pairs == theirs())
        seconds, peer = in_turns(ours, theirs)
        compare(
            f"`contacts`, {order} order ({len(pairs):,} pairs)", seconds, "`cc3d.contacts`", peer
        )


def euler():
    from skimage.measure import euler_number

    name, pores = pores_of(ROCK)
    ours = partial(skerry.components, pores, measure=["euler"])
    theirs = partial(euler_number, pores, connectivity=1)
    agree((table := ours())["euler"].sum(), theirs())
    topology = partial(skerry.components, pores, measure=["euler", "holes", "tunnels", "surface"])
    seconds, more, peer = in_turns(ours, topology, theirs, repeats=7)
    beside = "scikit-image's one `euler_number`"
    compare(f"`euler` of {len(table):,} components, {name}", seconds, beside, peer)
    compare("The same with `holes`, `tunnels` and `surface`", more, "the same", peer)


def traced_by_gdal(image):
    return list(features.shapes(image, mask=image != 0))


def outlines(name, image, repeats, **options):
    ours = partial(skerry.outlines, image, **options)
    found, by_gdal = ours(), traced_by_gdal(image)
    polygons = [feature.geometry for feature in found]
    agree(
        *(
            sorted(sum(map(len, x["coordinates"])) for x in own)
            for own in (polygons, [x for x, _ in by_gdal])
        )
    )
    works = {
        "`rasterio.features.shapes`": partial(traced_by_gdal, image),
    }
    if find_spec("contourrs"):
        import contourrs

        works["`contourrs.shapes`"] = partial(contourrs.shapes, image, mask=image != 0)
        works["`contourrs.shapes_arrow`"] = partial(contourrs.shapes_arrow, image, mask=image != 0)
        agree(len(found), len(works["`contourrs.shapes_arrow`"]()))
    count = len(found)
    del found, polygons, by_gdal  # The collector would go through them during every run.
    seconds, listed, *peers = in_turns(
        ours, lambda: ours().__geo_interface__, *works.values(), repeats=repeats
    )
    for beside, peer in zip(works, peers, strict=True):
        compare(f"`outlines`, {name} ({count:,})", seconds, beside, peer)
    compare("The same, with every feature made a dict", listed, next(iter(works)), peers[0])


def cover():
    if COVER:
        image = tifffile.imread(COVER)
    else:
        from classes import made_up_cover

        image = made_up_cover().astype(np.uint8)
    outlines("land cover by class", image, 7, classes=True)


def quarter():
    with skerry.open(earth_file()) as mask:
        rows, cols = mask.shape
        image = mask.read((0, cols // 2, rows // 2, cols)).view(np.uint8)
    outlines("the Earth's north-east quarter", image, 3)


def earth():
    with tempfile.TemporaryDirectory() as folder:
        command = SKERRY, "outlines", earth_file(), Path(folder, "earth.gpkg"), "--overwrite"
        seconds, megabytes, printed = process(*command, repeats=3)
    agree(True, printed.startswith(f"Traced {skerry.count(earth_file()):,} components"))
    row(
        f"`skerry outlines earth.tif earth.gpkg` ({megabytes:.0f} MB)",
        duration(seconds),
        "",
        "",
        "",
    )


if __name__ == "__main__":
    if len(FILES) not in (0, 3):
        sys.exit(__doc__)
    sys.argv = [word for word in sys.argv if word not in FILES]
    heading("Shapes")
    for part in parts_to_run(__doc__, [contacts, euler, cover, quarter, earth]):
        part()
