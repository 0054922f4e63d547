"""The sets A and B of Algorithm 2, and the correction in the proof of Lemma 3.4."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError
from skerry._masks.opening import PixelOptions
from skerry._sampling.lattice import Lattice
from skerry._types import Bools, Image, Pixel
from skerry.research._squares import islands, read_square

LEAST_SPACING = 3  # At 1, every pixel is on the lattice, and there is no diamond.


@dataclass(frozen=True, eq=False)
class Diamonds:
    """The result of `diamonds`. Each pixel is in one of the three arrays of booleans.

    Attributes
    ----------
    spacing : int
        The paper's m.
    lattice, in_a, in_b : arrays of the square's shape
        The diagonal lattice pixels, and the pixels of the diamonds of A and of B.
    a : int
        The black pixels in the diamonds of A and on their fences.
    b : int
        The components in the diamonds of B and on their fences that do not reach the border.
    """

    spacing: int
    lattice: Bools
    in_a: Bools
    in_b: Bools
    a: int
    b: int


def diamonds(
    square: Image, *, spacing: int | None = None, **reading: Unpack[PixelOptions]
) -> Diamonds:
    """Steps 1 to 3 of Algorithm 2, by the code that the testers run.

    The square's first pixel has the coordinates (1, 1). B starts with the diamonds that have a
    border pixel in them or on their fences.

    Parameters
    ----------
    spacing : int, optional
        The paper's m, an odd number from 3 up. The default is the paper's, or 3 where that is 1.

    Examples
    --------
    >>> import numpy as np
    >>> from skerry.research import diamonds
    >>> square = np.zeros((31, 31), bool)
    >>> square[1, 1] = square[14:17, 14:17] = True
    >>> found = diamonds(square)
    >>> found.spacing, found.a, found.b
    (3, 9, 1)
    """
    pixels = read_square(square, reading)
    lattice = _lattice(len(pixels), spacing)
    on, in_a = lattice.holds(*np.indices(pixels.shape) + 1), _in_a(pixels, lattice)
    a, b = np.count_nonzero(pixels & in_a), islands(pixels & ~in_a).max()
    return Diamonds(lattice.spacing, on, in_a & ~on, ~in_a & ~on, int(a), int(b))


def diamond_correction(
    square: Image, *, spacing: int | None = None, **reading: Unpack[PixelOptions]
) -> Bools:
    """A square made border-connected, in at most a + b·m changes. `diamonds` gives all three.

    The black pixels of A are erased. Then, from the border inwards, each of the b components gets
    a path to a pixel of the same diamond or its fence that is joined to the border already.

    Examples
    --------
    >>> import numpy as np
    >>> from skerry.research import diamond_correction, diamonds, is_border_connected
    >>> square = np.random.default_rng(0).random((63, 63)) < 0.2
    >>> corrected, found = diamond_correction(square), diamonds(square)
    >>> is_border_connected(corrected)
    True
    >>> int((corrected != square).sum()) <= found.a + found.b * found.spacing
    True
    """
    pixels = read_square(square, reading)
    lattice = _lattice(len(pixels), spacing)
    out = pixels & ~_in_a(pixels, lattice)
    for (row, col), (to_row, to_col) in list(_links(out, lattice)):
        out[min(row, to_row) : max(row, to_row) + 1, col] = True
        out[to_row, min(col, to_col) : max(col, to_col) + 1] = True
    return out


def paper_spacing(side: int) -> int:
    """The largest odd integer that is at most ⌈√(k / log k)⌉, for k from 2 up."""
    return (math.ceil(math.sqrt(side / math.log2(side))) - 1) | 1


def _lattice(side: int, spacing: int | None) -> Lattice:
    if spacing is None:
        spacing = max(LEAST_SPACING, paper_spacing(max(side, 2)))
    spacing, most = _arguments.integer("spacing", spacing, LEAST_SPACING), max(side, LEAST_SPACING)
    if spacing % 2 == 0 or spacing > most:
        raise ArgumentError(f"spacing must be odd, and at most {most} here, not {spacing}")
    return Lattice(side, spacing, 4)


def _in_a(square: Bools, lattice: Lattice) -> Bools:
    """Which pixels are in A, fences included. It means nothing at a white lattice pixel."""
    values, framed = lattice.blank(1), np.pad(square, (1, lattice.spacing))
    for part, _, rows, cols in lattice.pixels(values):
        part[:] = framed[rows, cols]
    places = np.indices(square.shape) + 1
    return lattice.group(values).in_a(np.zeros(square.shape, np.int64), *places)


def _links(square: Bools, lattice: Lattice) -> Iterator[tuple[Pixel, Pixel]]:
    """For each island, two pixels of one diamond: its own, and one that is joined before it."""
    labels, border = islands(square), np.ones_like(square)
    border[1:-1, 1:-1] = False
    places = np.argwhere(square | border)
    numbers, pixels = labels[*places.T].tolist(), [tuple(place) for place in places.tolist()]
    # The border, black or white, and all that reaches it, count as the island numbered 0.
    in_cell: dict[int, dict[int, Pixel]] = defaultdict(dict)
    of_island: dict[int, dict[int, Pixel]] = defaultdict(dict)
    for cells in lattice.cells_of(*places.T + 1):
        for cell, number, pixel in zip(cells.tolist(), numbers, pixels, strict=True):
            in_cell[cell][number] = of_island[number][cell] = pixel

    joined = [of_island.pop(0)]
    for anchors in joined:
        for cell, anchor in anchors.items():
            for number, pixel in in_cell.pop(cell, {}).items():
                if number in of_island:
                    joined.append(of_island.pop(number))
                    yield pixel, anchor
