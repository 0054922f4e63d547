"""The picture of a `check`: what was examined, and the island."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from skerry._arguments import axis_names
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource, ReadCost
from skerry._plots.cuts import class_title, draw_cut
from skerry._plots.figure import ACCENT, FOREGROUND, PALE, SECOND, UNREAD, figure
from skerry._plots.maps import foreground_key, legend, show_class, show_whole
from skerry._plots.panels import frame, views
from skerry._plots.surroundings import CloseUp, close_up
from skerry._plots.thumbnails import thumbnail
from skerry._scanning.runner import Runner
from skerry._types import Plot, Shape, Window
from skerry._verdict import Verdict, Witness

_MOST_DECODED = 2**22  # Pixels, for a thumbnail.
_EXAMINED = SECOND + "2a"


def draw(
    mask: PixelSource, verdict: Verdict, visited: Sequence[Window], plot: Plot, overwrite: bool
) -> None:
    """Besides the close-up, it reads a thumbnail only if that costs little more than the check."""
    witness, count = verdict.witness, len(views(mask))
    sizes = ((8, 5.5), (12, 5)) if count == 1 else ((12, 4.8), (12, 9.4))
    with figure(plot, overwrite, size=sizes[witness is not None]) as picture:
        if witness is None:
            whole = picture.subplots(1, count, squeeze=False)[0]
        elif count == 1:
            whole, near = picture.subplots(1, 2, width_ratios=(1.7, 1)).reshape(2, 1)
        else:
            near, whole = picture.subplots(2, 3)
        keys = _overview(whole, mask, visited, verdict)
        title = verdict.status.replace("-", " ").capitalize()
        if witness is not None:
            adjacency = Adjacency(witness.connectivity, witness.wrap)
            found = close_up(mask, adjacency, witness.window, witness.inside)
            keys += _cuts(near, found, mask, witness)
            if witness.value is not None:
                title += f": {class_title(mask, witness.value)} is split"
            if count > 1:
                title += ". " + _island_title(found, witness)
        picture.suptitle(title, fontweight="bold", parse_math=False)
        legend(picture, dict(keys).items())


def _overview(
    panels: Sequence[Any], mask: PixelSource, visited: Sequence[Window], verdict: Verdict
) -> list[tuple[str, str]]:
    from matplotlib.collections import PolyCollection

    witness, affordable = verdict.witness, max(_MOST_DECODED, 2 * verdict.pixels_read)
    is_cheap = mask.cost is ReadCost.MEMORY or (
        mask.cost is ReadCost.CHUNK and mask.size <= affordable
    )
    small = (
        thumbnail(mask, Runner(), may_scan=mask.size <= 32 * affordable)
        if is_cheap and mask.size
        else None
    )
    colour = None if mask.classes else FOREGROUND
    for axes, view in zip(panels, views(mask), strict=True):
        title = "What was examined" if view.ndim == 2 else view.title
        frame(axes, view, windowing.whole(mask.shape), title)
        if small is None:
            axes.set_facecolor(UNREAD)
        elif witness and witness.value is not None:
            show_class(axes, view, small, witness.value)
        else:
            show_whole(axes, view, small, colour)
        boxes = [
            _corners(box, view.of(mask.shape)) for box in dict.fromkeys(map(view.box, visited))
        ]
        axes.add_collection(PolyCollection(boxes, facecolor=_EXAMINED, edgecolor=SECOND, lw=0.8))
        if witness:
            y, x = view.of(witness.inside)
            axes.plot(x + 0.5, y + 0.5, "o", ms=18, mfc="none", mec=ACCENT, mew=2, clip_on=False)
    return [
        (_EXAMINED, "examined"),
        (UNREAD, "not examined") if small is None else foreground_key(colour),
    ]


def _corners(box: Window, shape: Shape) -> list[tuple[float, float]]:
    """A box's corners, moved apart if it would be too small to see."""
    top, left, bottom, right = box
    down, across = (
        max(0, side / 200 - s) / 2 for side, s in zip(shape, windowing.size(box), strict=True)
    )
    rows, cols = (top - down, bottom + down), (left - across, right + across)
    return [(cols[0], rows[0]), (cols[1], rows[0]), (cols[1], rows[1]), (cols[0], rows[1])]


def _island_title(found: CloseUp, witness: Witness) -> str:
    names = axis_names(len(witness.inside))
    place = ", ".join(f"{name} {x:,}" for name, x in zip(names, witness.inside, strict=True))
    return f"The island at {place}" if found.is_whole else f"Part of the island, at {place}"


def _cuts(
    panels: Sequence[Any], found: CloseUp, mask: PixelSource, witness: Witness
) -> list[tuple[str, str]]:
    """The close-up of an image, or a volume's cut across each axis where the island is widest."""
    for axes, view in zip(panels, views(mask), strict=True):
        place = draw_cut(axes, view, found)
        frame(
            axes, view, found.window, f"Cut at {place}" if place else _island_title(found, witness)
        )
    rest = "the rest of its class" if mask.classes else "other foreground"
    keys = [(ACCENT, "island"), (FOREGROUND, rest if found.is_whole else "not joined in this view")]
    return keys + [(PALE, "other classes")] * mask.classes
