"""`sieve`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, Unpack

from skerry._api.second_masks import places_and_masks
from skerry._distances.within import optional_within
from skerry._editing.criteria import Criteria
from skerry._editing.sieve import sieve_with_counts
from skerry._masks.opening import ReadingOptions, opened
from skerry._output.destination import Out, Writing
from skerry._output.edited import Output
from skerry._scanning.runner import Runner
from skerry._types import Image, Length, Place, Progress, Size


def sieve(
    image: Image,
    out: Out = None,
    *,
    min_area: Size | None = None,
    max_area: Size | None = None,
    min_share: float | None = None,
    keep_largest: int | None = None,
    touching: Sequence[Place | Image] | Place | Image | None = None,
    spanning: str | None = None,
    clear_border: bool | str = False,
    within: Length | None = None,
    replace: float | Literal["merge"] | None = None,
    binary: bool = False,
    overviews: bool | None = None,
    group: bool = False,
    same_type: bool = False,
    overwrite: bool = False,
    connectivity: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Any:
    """An image or a volume with only the components that pass every test given.

    It is streamed, and the pixels that stay keep their values. To fill holes, see `fill_holes`.

    Parameters
    ----------
    out : path or array, optional
        A file to write, in the format that its suffix names, or an array of the mask's shape to
        fill. Without it, a new array is made.
    min_area : int or str, optional
        Keep the components of at least this many pixels, or of a size such as `"5ha"` or
        `"40mm3"` if the mask has a scale.
    max_area : int or str, optional
        Keep those of at most this size.
    min_share : float, optional
        Keep those that hold at least this share of the foreground's pixels, as 0.05; with
        `classes`, of their class's.
    keep_largest : int, optional
        Keep only this many of those that pass the other tests; with `classes`, of each class.
    touching : list of places, or a mask, optional
        Keep those that touch any of these pixels or faces, which are given as for `joined`. Given
        an array, a `Mask` or a file of the same shape, keep those that overlap its foreground.
    spanning : str, optional
        Keep those that touch both faces of this axis: `x` (columns), `y` (rows) or `z` (planes).
    clear_border : bool or str
        Remove those that touch a face, or a face of some axes, as `"xy"`. An axis that wraps has
        no faces.
    within : number or str, optional
        Take components as one if a chain of gaps links them, each at most this long: a number of
        pixels, or a length such as `"100m"` if the mask has a scale. See `gaps`.
    replace : number or "merge", optional
        What removed pixels become. `"merge"` needs `classes`, and gives a component the value of
        its largest neighbour, as GDAL's sieve does. By default they take the value of the
        background beside them, or 0 with `classes`.
    binary : bool
        Write plain 0 and 1 instead of the source's values.
    overviews, group, same_type : bool, optional
        Write a cloud-optimised TIFF, as is the default if the input has overviews; write Zarr as
        an ordinary group; or without `out`, give the kind of object that `image` is.
    overwrite : bool
        Replace the file `out` if it exists.

    Returns
    -------
    The array or object, or the file as a `pathlib.Path`.

    Examples
    --------
    >>> import skerry
    >>> skerry.sieve([[7, 7, 0, 9], [0, 8, 0, 0]], min_area=2)
    array([[7, 7, 0, 0],
           [0, 8, 0, 0]])
    >>> skerry.sieve([[4, 4, 9, 5, 5, 5]], min_area=2, classes=True, replace="merge")
    array([[4, 4, 5, 5, 5, 5]])
    """
    with (
        opened(image, connectivity, reading) as (mask, adjacency),
        places_and_masks(touching, mask) as (places, masks),
    ):
        criteria = Criteria(
            min_area=min_area,
            max_area=max_area,
            min_share=min_share,
            keep_largest=keep_largest,
            touching=places,
            touching_masks=masks,
            spanning=spanning,
            clear_border=clear_border,
        )
        writing = Writing(overviews, group, same_type)
        output = Output(mask, out, binary=binary, overwrite=overwrite, writing=writing)
        runner = Runner(workers, executor, progress)
        limit = optional_within(within, mask, adjacency)
        return sieve_with_counts(mask, output, adjacency, runner, criteria, replace, limit).image
