"""`joined`."""

from __future__ import annotations

from typing import Any, Unpack

from skerry._distances.groups import find_joined
from skerry._distances.within import optional_within
from skerry._masks.opening import ReadingOptions, opened
from skerry._scanning.runner import Runner
from skerry._types import Image, Length, Place, Progress


def joined(
    image: Image,
    p: Place,
    q: Place,
    *,
    within: Length | None = None,
    connectivity: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> bool:
    """Whether one component touches both of two places. The answer is exact.

    From two pixels, both components grow a tile at a time until they meet or one is complete. So
    the cost follows the smaller component, whatever the size of the mask. A search that would
    outgrow a fixed amount of memory finishes as a scan.

    Parameters
    ----------
    p, q : pixel or str
        `(row, col)`, `(plane, row, col)`, or a face: `"top"`, `"bottom"`, `"left"`, `"right"`, and
        in a volume `"front"` (plane 0) and `"back"`. `Mask.pixel` gives the pixel at a point on
        the map. A background pixel is joined to nothing.
    within : number or str, optional
        Take components as one if a chain of gaps links them, each at most this long: a number of
        pixels, or a length such as `"100m"` if the mask has a scale. See `gaps`.

    Examples
    --------
    >>> import skerry
    >>> image = [[1, 0, 1], [1, 1, 0]]
    >>> skerry.joined(image, (0, 0), (1, 1)), skerry.joined(image, (0, 0), (0, 2))
    (True, False)
    >>> skerry.joined(image, "top", "bottom"), skerry.joined(image, "left", "right")
    (True, False)
    """
    with opened(image, connectivity, reading) as (mask, adjacency):
        runner, limit = (
            Runner(workers, executor, progress),
            optional_within(within, mask, adjacency),
        )
        return find_joined(mask, p, q, adjacency, runner, limit).joined
