"""`label`."""

from __future__ import annotations

from typing import Any, Unpack

from skerry._distances.within import optional_within
from skerry._masks.opening import ReadingOptions, opened
from skerry._output.destination import Destination, Out, Writing
from skerry._output.labels import label_with_count
from skerry._scanning.runner import Runner
from skerry._scanning.small_images import label_small
from skerry._types import Image, Length, Progress


def label(
    image: Image,
    out: Out = None,
    *,
    within: Length | None = None,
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
    """Number the components from 1, in order of first pixel, as `scipy.ndimage.label` does.

    A large image or volume is read twice. With `out`, it is never held whole, and nor are the
    labels. With `classes`, the components of all classes are numbered together.

    Parameters
    ----------
    out : path or array, optional
        A file to write, in the format that its suffix names, or an array of the mask's shape to
        fill. Without it, a new array is made. A file has the narrowest unsigned type that holds
        the count, and a new array is int32, or int64 if the count needs it.
    within : number or str, optional
        Take components as one if a chain of gaps links them, each at most this long: a number of
        pixels, or a length such as `"100m"` if the mask has a scale. See `gaps`.
    overviews, group, same_type : bool, optional
        Write a cloud-optimised TIFF, as is the default if the input has overviews; write Zarr as
        an ordinary group; or without `out`, give the kind of object that `image` is.
    overwrite : bool
        Replace the file `out` if it exists.

    Returns
    -------
    The array or object, or the file as a `pathlib.Path`. Background is 0.

    Examples
    --------
    >>> import skerry
    >>> skerry.label([[0, 1, 0, 1], [1, 0, 1, 1]])
    array([[0, 1, 0, 2],
           [3, 0, 2, 2]], dtype=int32)
    """
    is_plain = not reading and out is overviews is within is workers is executor is progress is None
    is_plain = is_plain and group is same_type is overwrite is False
    if is_plain and (labels := label_small(image, connectivity)) is not None:
        return labels
    with opened(image, connectivity, reading) as (mask, adjacency):
        runner = Runner(workers, executor, progress)
        destination = Destination(mask, out, overwrite, Writing(overviews, group, same_type))
        limit = optional_within(within, mask, adjacency)
        return destination.returned(
            label_with_count(mask, destination, adjacency, runner, limit).image
        )
