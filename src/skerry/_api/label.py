"""`label`."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Unpack

from skerry._masks.opening import ReadingOptions, opened
from skerry._output.destination import Destination, Out
from skerry._output.labels import label_with_count
from skerry._scanning.runner import Runner
from skerry._types import Image, Progress, Samples


def label(
    image: Image,
    out: Out = None,
    *,
    overwrite: bool = False,
    connectivity: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Samples | Path:
    """Number the components from 1, in order of first pixel, as `scipy.ndimage.label` does.

    A large image or volume is read twice. With `out`, it is never held whole, and nor are the
    labels. With `classes`, the components of all classes are numbered together.

    Parameters
    ----------
    out : path or array, optional
        A file to write, in the format that its suffix names, or an array of the mask's shape to
        fill. Without it, a new array is made. A file has the narrowest unsigned type that holds
        the count, and a new array is int32, or int64 if the count needs it.
    overwrite : bool
        Replace the file `out` if it exists.

    Returns
    -------
    The array, or the file as a `pathlib.Path`. Background is 0.

    Examples
    --------
    >>> import skerry
    >>> skerry.label([[0, 1, 0, 1], [1, 0, 1, 1]])
    array([[0, 1, 0, 2],
           [3, 0, 2, 2]], dtype=int32)
    """
    with opened(image, connectivity, reading) as (mask, adjacency):
        runner = Runner(workers, executor, progress)
        return label_with_count(mask, Destination(mask, out, overwrite), adjacency, runner).image
