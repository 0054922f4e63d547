"""`repair`, and the words of its answer."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal, NamedTuple, Unpack

from skerry._api.pictures import prepare_plot
from skerry._editing.repair.repairing import BridgeWidths, repair_mask
from skerry._editing.repair.result import Repair
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import PIXELS
from skerry._masks.context import MaskContext
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.source import PixelSource
from skerry._masks.views import Over
from skerry._output.destination import Out, Writing
from skerry._output.edited import Output
from skerry._scanning.runner import Runner
from skerry._types import Image, Length, Plot, Progress, Shape
from skerry._words import (
    Answer,
    Context,
    Detail,
    elements,
    file_detail,
    plural,
    printing,
    unchanged,
    written,
)


def repair(
    image: Image,
    out: Out = None,
    *,
    allow: Literal["both", "add", "remove"] = "both",
    width: Length = 1,
    min_width: Length | None = None,
    bounded: bool = False,
    over: Over = None,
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
) -> Repair:
    """Make an image or a volume connected, by bridging each island or deleting it.

    The result is always connected, and a connected mask comes back unchanged. The changes are
    few, though not always the fewest: `lower_bound` shows how near they come. Memory follows the
    number of runs of foreground and of added pixels, not the size of the mask.

    An added pixel takes the value of the foreground that it extends, and a removed one that of
    the background beside it. Bridges may cross nodata.

    Parameters
    ----------
    out : path or array, optional
        A file to write, in the format that its suffix names, or an array of the mask's shape to
        fill. Without it, a new array is made.
    allow : {"both", "add", "remove"}
        "add" only bridges, and "remove" keeps only the largest component. "both" never changes
        more pixels than either. With `classes` or `wrap`, only "remove" is possible, but see
        `close_gaps`.
    width : number or str
        Bridges are at least this far across, where they meet the islands too: a number of pixels,
        or a length such as `"2mm"` if the mask has a scale.
    min_width : number or str, optional
        Also thicken the necks that are narrower than this, so that `necks` finds none. Bridges are
        then at least this wide.
    bounded : bool
        For `min_width`, take all beyond the mask's edge to be background, as for a stencil.
    over : str, number or sequence of numbers, optional
        Write only over the background that this rule picks, which is written as `foreground` is.
        Bridges go round the rest. `over=0` spares the other labels of a label map.
    binary : bool
        Write plain 0 and 1 instead of the source's values.
    overviews, group, same_type : bool, optional
        Write a cloud-optimised TIFF, as is the default if the input has overviews; write Zarr as
        an ordinary group; or without `out`, give the kind of object that `image` is.
    plot : path or Matplotlib figure, optional
        Draw what was added and removed.
    overwrite : bool
        Replace `out` and `plot` if they exist.

    Examples
    --------
    >>> import skerry
    >>> result = skerry.repair([[7, 7, 0, 7, 7, 0, 0, 0, 9]])
    >>> result.image
    array([[7, 7, 7, 7, 7, 0, 0, 0, 0]])
    >>> result
    Repair(added=1, removed=1, lower_bound=2, added_nodata=0)
    """
    with opened(image, connectivity, reading) as (mask, adjacency):
        runner = Runner(workers, executor, progress)
        result, summary = repair_and_draw(
            mask,
            adjacency,
            runner,
            out=out,
            allow=allow,
            widths=BridgeWidths.parse(width, min_width, bounded),
            over=over,
            binary=binary,
            writing=Writing(overviews, group, same_type),
            plot=plot,
            overwrite=overwrite,
        )
        context = MaskContext(mask, adjacency, lasting=True)
    return printing(result, partial(describe_repair, summary=summary, context=context))


class RepairSummary(NamedTuple):
    """What the answer says besides the fields of a `Repair`."""

    components: int
    kept: int
    shape: Shape
    classes: bool
    widths: BridgeWidths
    files: list[Detail]


def repair_and_draw(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    *,
    out: Out,
    allow: str,
    widths: BridgeWidths,
    over: Over,
    binary: bool,
    writing: Writing,
    plot: Plot,
    overwrite: bool,
) -> tuple[Repair, RepairSummary]:
    prepare_plot(plot, overwrite, mask, out)
    output = Output(mask, out, binary=binary, overwrite=overwrite, over=over, writing=writing)
    result, components, kept, changes = repair_mask(
        mask, output, adjacency, runner, allow=allow, widths=widths, with_changes=plot is not None
    )
    if plot is not None and changes is not None:
        from skerry._plots.repair import draw

        draw(mask, changes, result.lower_bound, plot, overwrite=overwrite)
    files = written(out, binary) + file_detail("drew", plot)
    return result, RepairSummary(components, kept, mask.shape, adjacency.classes, widths, files)


def describe_repair(result: Repair, summary: RepairSummary, context: Context) -> Answer:
    hints = context.hints("with --allow remove")
    rest, shape = [*summary.files, *context.reading, *hints], summary.shape
    if not (changed := result.added + result.removed):
        return Answer(unchanged(summary.classes), rest)
    added, removed = elements(result.added, shape), elements(result.removed, shape)
    if result.added and summary.kept > 1:
        added += f", joining {summary.kept:,} components"
    if result.added_nodata:
        added += f"; {result.added_nodata:,} on nodata"
    if result.removed:
        removed += f" in {plural(summary.components - summary.kept, 'component')}"
    floor = "no repair changes fewer"
    if changed != result.lower_bound:
        floor += f" than {elements(result.lower_bound, shape)}"
        width, min_width, _ = summary.widths
        floor += ", however thin its bridges" * bool(min_width or width[1:] != (1, PIXELS))
    bound = [("lower bound", floor)] if result.lower_bound else []
    outcome = f"Made {summary.components:,} components one"
    if min_width := summary.widths.min_width:
        necks = f"thickened the necks under {min_width}"
        outcome = f"{outcome} and {necks}" if summary.components > 1 else necks.capitalize()
    if summary.classes:
        outcome = "Left each class in one piece"
    return Answer(
        f"{outcome}, by changing {elements(changed, shape)}.",
        [("added", added), ("removed", removed), *bound, *rest],
    )
