"""`count`."""

from __future__ import annotations

from typing import Any, Unpack

from skerry._masks.opening import ReadingOptions, opened
from skerry._scanning.counting import scan
from skerry._scanning.runner import Runner
from skerry._scanning.small_images import count_small
from skerry._types import Image, Length, Progress


def count(
    image: Image,
    *,
    within: Length | None = None,
    connectivity: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> int:
    """The exact number of components of an image or a volume; with `classes`, of all classes.

    It takes one pass, in memory that does not grow with the rows of an image or the planes of a
    volume.

    Parameters
    ----------
    within : number or str, optional
        Take components as one if a chain of gaps links them, each at most this long: a number of
        pixels, or a length such as `"100m"` if the mask has a scale. See `gaps`.

    Examples
    --------
    >>> import numpy as np, skerry
    >>> skerry.count(np.eye(3)), skerry.count(np.eye(3), connectivity=8)
    (3, 1)
    >>> skerry.count([[1, 1, 2]], classes=True), skerry.count([[1, 0, 1]], wrap="x")
    (2, 1)
    >>> skerry.count([[1, 0, 1, 0, 0, 1]], within=1)
    2
    """
    is_plain = not reading and within is workers is executor is progress is None
    if is_plain and (found := count_small(image, connectivity)) is not None:
        return found
    with opened(image, connectivity, reading) as (mask, adjacency):
        runner = Runner(workers, executor, progress)
        if within is None:
            return scan(mask, adjacency, runner).closed
        from skerry._distances.groups import count_groups
        from skerry._distances.within import parse_within

        return count_groups(mask, parse_within(within, mask, adjacency), runner).groups
