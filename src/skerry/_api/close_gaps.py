"""`close_gaps`."""

from __future__ import annotations

from typing import Any, Unpack

from skerry import _arguments
from skerry._api.pictures import prepare_plot
from skerry._distances.within import Within, parse_within
from skerry._editing.closing import Closed, close_with_counts
from skerry._geometry.lengths import parse_length
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.source import PixelSource
from skerry._masks.views import Over
from skerry._output.destination import Out, Writing
from skerry._output.edited import Output
from skerry._scanning.runner import Runner
from skerry._types import Image, Length, Plot, Progress


def close_gaps(
    image: Image,
    out: Out = None,
    *,
    within: Length,
    width: Length = 1,
    loops: bool = False,
    over: Over = None,
    unit: str | None = None,
    binary: bool = False,
    overviews: bool | None = None,
    group: bool = False,
    same_type: bool = False,
    plot: Plot = None,
    overwrite: bool = False,
    connectivity: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Any:
    """An image or a volume with its short gaps bridged, and nothing removed.

    Gaps are taken from the shortest up. One is skipped if its ends are by then joined nearby:
    inside a window that reaches four times `within` beyond them. So a ring that is broken twice is
    whole again. A bridge takes the values of its two ends, and is written only over background. It
    goes round what is in its way, within twice `within`, or else is left open with a warning.

    Parameters
    ----------
    out : path or array, optional
        A file to write, in the format that its suffix names, or an array of the mask's shape to
        fill. Without it, a new array is made.
    within : number or str
        The longest gap to close, as `gaps` measures it: a number of pixels, or a length such as
        `"15m"` or `"2mm"` if the mask has a scale.
    width : number or str
        Bridges are at least this far across, where they have room.
    loops : bool
        Also close the gaps within one component, such as the breaks in a network of roads.
    over : str, number or sequence of numbers, optional
        Write only over the background that this rule picks, which is written as `foreground` is.
        `over=0` spares the other labels of a label map.
    unit : str, optional
        The unit of the lengths in the plot. By default it is that of `within`.
    binary : bool
        Write plain 0 and 1 instead of the source's values.
    overviews, group, same_type : bool, optional
        Write a cloud-optimised TIFF, as is the default if the input has overviews; write Zarr as
        an ordinary group; or without `out`, give the kind of object that `image` is.
    plot : path or Matplotlib figure, optional
        Draw where the bridges are, and close-ups of the shortest.
    overwrite : bool
        Replace `out` and `plot` if they exist.

    Returns
    -------
    The array or object, or the file as a `pathlib.Path`.

    Examples
    --------
    >>> import skerry
    >>> skerry.close_gaps([[7, 0, 0, 7, 0, 0, 0, 7]], within=2)
    array([[7, 7, 7, 7, 0, 0, 0, 7]])
    """
    with opened(image, connectivity, reading) as (mask, adjacency):
        return close_and_draw(
            mask,
            parse_within(within, mask, adjacency, unit),
            Runner(workers, executor, progress),
            out=out,
            width=width,
            loops=loops,
            over=over,
            binary=binary,
            writing=Writing(overviews, group, same_type),
            plot=plot,
            overwrite=overwrite,
        ).image


def close_and_draw(
    mask: PixelSource,
    within: Within,
    runner: Runner,
    *,
    out: Out,
    width: Length,
    loops: bool,
    over: Over,
    binary: bool,
    writing: Writing,
    plot: Plot,
    overwrite: bool,
) -> Closed:
    across, loops = parse_length("width", width, positive=True), _arguments.flag("loops", loops)
    prepare_plot(plot, overwrite, mask, out)
    output = Output(mask, out, binary=binary, overwrite=overwrite, over=over, writing=writing)
    done = close_with_counts(mask, output, within, runner, loops=loops, width=across)
    if plot is not None:
        from skerry._plots.gaps import draw

        draw(mask, within, runner, done.gaps.table, plot, overwrite=overwrite, added=done.added)
    return done
