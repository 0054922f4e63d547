"""`fill_holes`."""

from __future__ import annotations

from typing import Any, Unpack

from skerry._editing.holes import fill_holes_with_counts
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.views import Over
from skerry._output.destination import Out, Writing
from skerry._output.edited import Output
from skerry._scanning.runner import Runner
from skerry._types import Image, Progress, Size


def fill_holes(
    image: Image,
    out: Out = None,
    max_area: Size | None = None,
    *,
    over: Over = None,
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
    """An image or a volume with its holes filled: the background components that touch no face.

    By default the foreground is that of `scipy.ndimage.binary_fill_holes`. A hole takes the value
    that has most sides of its outer rim, and of equals the least. Foreground inside it stays as it
    is. Nodata is background, so it is filled too.

    Parameters
    ----------
    out : path or array, optional
        A file to write, in the format that its suffix names, or an array of the mask's shape to
        fill. Without it, a new array is made.
    max_area : int or str, optional
        Fill only the holes of at most this many pixels, or of a size such as `"5ha"` or `"40mm3"`
        if the mask has a scale.
    over : str, number or sequence of numbers, optional
        Fill only the background that this rule picks, which is written as `foreground` is.
        `over=0` spares the other labels of a label map.
    binary : bool
        Write plain 0 and 1 instead of the source's values.
    overviews, group, same_type : bool, optional
        Write a cloud-optimised TIFF, as is the default if the input has overviews; write Zarr as
        an ordinary group; or without `out`, give the kind of object that `image` is.
    overwrite : bool
        Replace the file `out` if it exists.
    connectivity : 4, 8, 6, 18 or 26, optional
        That of the background.

    Returns
    -------
    The array or object, or the file as a `pathlib.Path`.

    Examples
    --------
    >>> import skerry
    >>> skerry.fill_holes([[0, 7, 0], [8, 0, 7], [0, 7, 0]])
    array([[0, 7, 0],
           [8, 7, 7],
           [0, 7, 0]])
    >>> organ = [[1, 1, 1, 1], [1, 2, 0, 1], [1, 1, 1, 1]]
    >>> skerry.fill_holes(organ, foreground=1, over=0)[1]
    array([1, 2, 1, 1])
    """
    with opened(image, connectivity, reading) as (mask, adjacency):
        writing = Writing(overviews, group, same_type)
        output = Output(mask, out, binary=binary, overwrite=overwrite, writing=writing, over=over)
        runner = Runner(workers, executor, progress)
        return fill_holes_with_counts(mask, output, adjacency, runner, max_area=max_area).image
