"""Routes through a rock and over the sea, and the necks of a stencil, each beside its peer.

Usage: python benchmarks/paths.py [shortest] [widest] [sea] [stencil] [VOLUME_FILE]

The pores of a file are its zeros. Without a file, a rock of 400³ is made up.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import cc3d
import cv2
import edt
import numpy as np
from harness import (
    SKERRY,
    agree,
    duration,
    earth_file,
    heading,
    in_turns,
    pores_of,
    process,
    ratio,
    row,
    timed,
)
from PIL import Image, ImageDraw, ImageFont
from skimage.graph import MCP_Geometric

import skerry

BLACK_SEA, ATLANTIC = "@34,43", "@-12,35"
CROP = (46, -13), (30, 37)  # The corners, latitude first, of a window that holds the route.
MIN_WIDTH = 24

DISTANCE_FIELD = """
import sys, time, dijkstra3d, numpy as np
pores = np.load(sys.argv[1]).T  # It takes Fortran order.
start = time.perf_counter()
sources = np.argwhere(pores[:, :, :1]).tolist()
field = dijkstra3d.euclidean_distance_field(pores, sources)
print(field[:, :, -1][pores[:, :, -1] != 0].min(), time.perf_counter() - start)
"""


def report(work, ours, peer, theirs, our_peak=None, their_peak=None):
    ours_text, theirs_text = (
        duration(seconds) + (f" in {peak:,.0f} MB" if peak else "")
        for seconds, peak in ((ours, our_peak), (theirs, their_peak))
    )
    row(work, ours_text, peer, theirs_text, ratio(theirs / ours))


def shortest(volume):
    name, pores = pores_of(volume)
    ours, route = timed(partial(skerry.path, pores, "front", "back", connectivity=26))
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder) / "pores.npy", pores)
        _, peak, _ = process(SKERRY, "path", file, "front", "back", "--connectivity", 26)
        _, their_peak, printed = process(sys.executable, "-c", DISTANCE_FIELD, file)
    length, theirs = map(float, printed.split())
    agree(True, abs(length - route.length) < 0.01)
    report(f"Shortest across {name}, 26-connected", ours, "dijkstra3d", theirs, peak, their_peak)


def critical_distance(pores):
    squares = edt.edtsq(pores, parallel=os.cpu_count())
    joined, apart = 0, int(squares.max()) + 1
    while apart - joined > 1:
        middle = (joined + apart) // 2
        labels = cc3d.connected_components(squares >= middle, connectivity=6)
        if np.intersect1d(labels[0], labels[-1]).any():
            joined = middle
        else:
            apart = middle
    return joined**0.5


def widest(volume):
    name, pores = pores_of(volume)
    ours, route = timed(partial(skerry.path, pores, "front", "back", widest=True))
    theirs, distance = timed(partial(critical_distance, pores), 1)
    agree(True, -1e-6 <= 2 * distance - route.width <= 3**0.5)
    report(f"Widest across {name}", ours, "edt, and bisection by cc3d", theirs)


def sea(_):
    file = earth_file()
    with skerry.open(file, foreground="zero") as mask:
        first, last = (mask.pixel(longitude, latitude) for latitude, longitude in CROP)
        water = mask.read((*first, *last))
    for connectivity in 4, 8:
        options = {"foreground": "zero", "wrap": "x", "unit": "km", "connectivity": connectivity}
        ours, route = timed(partial(skerry.path, file, BLACK_SEA, ATLANTIC, **options))
        flags = [text for name, value in options.items() for text in (f"--{name}", value)]
        _, peak, _ = process(SKERRY, "path", file, BLACK_SEA, ATLANTIC, *flags)
        start, end = (tuple(route.pixels[which] - first) for which in (0, -1))
        agree(True, bool(((route.pixels >= first) & (route.pixels < last)).all()))
        theirs, length = timed(partial(by_mcp, water, start, end, connectivity), 1)
        agree(True, abs(length / route.length - 1) < 0.05)
        work = f"The Black Sea to the Atlantic, {connectivity}-connected ({route.length:,.0f} km)"
        report(work, ours, "MCP on a crop in memory", theirs, peak)


def by_mcp(water, start, end, connectivity):
    """MCP takes one size of pixel, so it is given that of the crop's middle."""
    north = 111.0 / 120
    sides = north, north * np.cos(np.radians((CROP[0][0] + CROP[1][0]) / 2))
    search = MCP_Geometric(
        np.where(water, 1.0, -1.0), sampling=sides, fully_connected=connectivity == 8
    )
    costs, _ = search.find_costs([start], [end])
    search.traceback(end)
    return costs[end]


def lettering(size, thinnest):
    """An A4 sheet at 600 DPI with letters cut out. A tie of up to 40 pixels runs down each."""
    rng, font = np.random.default_rng(0), ImageFont.load_default(size)
    sheet = Image.new("1", (4960, 7016), 1)
    pen = ImageDraw.Draw(sheet)
    for y in range(size, sheet.height - size // 2, size):
        for x in range(size, sheet.width - size // 2, size):
            pen.text((x, y), chr(rng.integers(65, 91)), 0, font, "mm", stroke_width=size // 40)
            tie = int(rng.integers(thinnest, 41))
            pen.rectangle((x - tie // 2, y - size // 2, x - tie // 2 + tie - 1, y + size // 2), 1)
    return np.array(sheet).astype(np.uint8)


def by_opencv(sheet):
    distances = cv2.distanceTransform(sheet, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    return cv2.connectedComponents((distances >= MIN_WIDTH / 2).view(np.uint8), connectivity=4)[0]


def stencil(_):
    for size, thinnest in (900, 12), (300, 12), (300, 26):
        sheet = lettering(size, thinnest)
        find = partial(skerry.necks, sheet, min_width=MIN_WIDTH, bounded=True)
        ours, theirs = in_turns(find, partial(by_opencv, sheet))
        agree(len(find()) > 0, by_opencv(sheet) > 2)  # OpenCV counts the background too.
        work = f"`necks`, letters of {size} pixels ({len(find())} necks)"
        report(work, ours, "OpenCV's distance transform and labelling", theirs)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (shortest, widest, sea, stencil)}
    files = [argument for argument in sys.argv[1:] if argument not in parts]
    heading("Paths and necks")
    for name in [argument for argument in sys.argv[1:] if argument in parts] or parts:
        parts[name](files[0] if files else None)
