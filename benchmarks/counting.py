"""`count` in memory: beside every peer, and under each memory order, rule and wrap.

Each peer is timed at several settings, and its best is shown. All but tilewise-ccl, which stops
after its counting pass, also write a label image; labelling.py compares like with like.

Usage: python benchmarks/counting.py [beside_peers] [variants] [fortran]
"""

import os
import warnings
from functools import partial

import labelling
import masks
import numpy as np
import tilewise_ccl
from classes import made_up_cells
from harness import (
    agree,
    checksum,
    duration,
    heading,
    in_turns,
    made_up_pores,
    parts_to_run,
    ratio,
    row,
    timed,
)
from scipy import ndimage

import skerry
from skerry import research

SIDE = 8192
MASKS = {
    "the Earth's land": masks.earth,
    "the Earth's sea": lambda: (masks.earth() == 0).view(np.uint8),
    "page": lambda: masks.page(SIDE),
    "noise 0.1": lambda: masks.noise(SIDE, 0.1),
    "noise 0.5": lambda: masks.noise(SIDE),
    "noise 0.9": lambda: masks.noise(SIDE, 0.9),
    "maze": lambda: research.maze((SIDE, SIDE), rng=0).read().view(np.uint8),
    "chequerboard": lambda: masks.chequerboard(SIDE),
    "small land": lambda: masks.land(256),
    "small blobs": lambda: masks.blobs(256),
    "small noise": lambda: masks.noise(256),
}


def other_peers(image, connectivity):
    def tilewise(side):
        options = {"connectivity": connectivity // 4, "max_threads": os.cpu_count()}
        found = tilewise_ccl.label_array(
            image, tile_shape=(side, side), diagnostics=True, **options
        )
        return None, found[1]["n_final_objects"]

    structure = ndimage.generate_binary_structure(2, connectivity // 4)
    return {
        "SciPy": [partial(ndimage.label, image, structure)],
        "tilewise-ccl": [partial(tilewise, side) for side in (1024, 4096)],
    }


def peer_cells(image, connectivity):
    repeats = 201 if image.size < 10**6 else 3 if image.size < 10**8 else 1
    ours, count = timed(partial(skerry.count, image, connectivity=connectivity), 7 * repeats)
    best = []
    for works in (labelling.peers(image, connectivity) | other_peers(image, connectivity)).values():
        runs = [timed(lambda work=work: work()[1], repeats) for work in works]
        agree(count, *(answer for _, answer in runs))
        best.append(min(seconds for seconds, _ in runs))
    return f"{count:,}", *map(duration, (ours, *best)), ratio(min(best) / ours)


def beside_peers():
    peers = "OpenCV", "cc3d", "SciPy", "tilewise-ccl"
    heading(
        "Counting", "Mask", "Connectivity", "Components", "`count`", *peers, "Times the fastest"
    )
    for name, make in MASKS.items():
        image = make()
        for connectivity in 4, 8:
            row(name, connectivity, *peer_cells(image, connectivity))


def versus(name, work, plain_name, plain, answer=None):
    if answer is not None:
        agree(work(), answer)
    seconds, plain_seconds = in_turns(work, plain, repeats=21)
    row(
        name, duration(seconds), plain_name, duration(plain_seconds), ratio(seconds / plain_seconds)
    )


def orders(name, mask):
    connected = skerry.sieve(mask, keep_largest=1)
    for title, work, array in (
        (f"`count`, {name}", skerry.count, mask),
        (f"`check`, {name}", lambda x: skerry.check(x, rng=0).status, mask),
        ("`check`, its largest piece", lambda x: skerry.check(x, rng=0).status, connected),
    ):
        turned, plain = partial(work, np.asfortranarray(array)), partial(work, array)
        versus(f"{title}, in Fortran order", turned, "C order", plain, plain())


def fortran():
    """`components`, `sieve` and `label`, whose results are in C order whatever their input's."""
    title = "Fortran order over C order, and its own time"
    heading(title, "Mask", "`components`", "`sieve`", "`label`")
    rock, cells = made_up_pores(400, 0), made_up_cells()
    for name, array, classes in (
        (f"blobs, {SIDE:,}²", masks.blobs(SIDE), False),
        ("a rock of 400³", rock, False),
        ("the rock, as float64", rock[:200].astype(float), False),
        ("2,500 cells of uint32, by class", cells, True),
        ("16 classes of them, as uint8", (cells % 16).astype(np.uint8), True),
    ):
        turned, found = np.asfortranarray(array), []
        for function in skerry.components, partial(skerry.sieve, min_area=100), skerry.label:
            options = {"volume": array.ndim == 3, "classes": classes}
            works = [partial(function, x, **options) for x in (turned, array)]
            agree(*(checksum(work()) for work in works))
            seconds, plain = in_turns(*works)
            found.append(f"{ratio(seconds / plain)} ({duration(seconds)})")
        row(name, *found)


def variants():
    heading("What an order, a rule or a wrap costs", "Work", "Time", "Beside", "Its time", "Ratio")
    land = masks.earth()
    plain, count = partial(skerry.count, land), skerry.count(land)
    versus("`count`, the Earth", plain, "`numpy.count_nonzero`", partial(np.count_nonzero, land))
    orders("the Earth", land)
    orders("a rock of 400³", rock := made_up_pores(400, 0))
    values = land * np.uint8(4)
    for keywords in {"foreground": "3,4,5"}, {"nodata": 255}:
        ((key, value),) = keywords.items()
        ruled = partial(skerry.count, values, **keywords)
        versus(f"`count`, the Earth, `{key}={value!r}`", ruled, "no rule", plain, count)
    for name, mask, wrap in (
        ("the Earth", land, "x"),
        ("noise", masks.noise(SIDE), "xy"),
        ("the rock", rock, "xyz"),
    ):
        wrapped, flat = partial(skerry.count, mask, wrap=wrap), partial(skerry.count, mask)
        versus(f"`count`, {name}, `wrap={wrap!r}` ({wrapped():,})", wrapped, "no wrap", flat)


if __name__ == "__main__":
    warnings.simplefilter("error", skerry.SkerryWarning)
    for part in parts_to_run(__doc__, [beside_peers, variants, fortran]):
        part()
