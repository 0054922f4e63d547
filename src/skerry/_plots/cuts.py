"""Drawing an island in close-up: an image as it is, and a volume where the island is widest."""

from __future__ import annotations

from typing import Any

from skerry._escapes import on_one_line
from skerry._masks.source import PixelSource
from skerry._plots.figure import ACCENT, BACKGROUND, FOREGROUND, PALE
from skerry._plots.maps import show
from skerry._plots.panels import Panel, name_of
from skerry._plots.surroundings import ISLAND, CloseUp

_LONGEST_NAME = 28


def draw_cut(axes: Any, view: Panel, found: CloseUp) -> str:
    """Fill the axes, and say where a volume was cut, as `plane 12`."""
    kinds, place = found.kinds, ""
    if view.ndim == 3:
        widest = int((kinds == ISLAND).sum((view.down, view.across)).argmax())
        kinds = kinds.take(widest, view.hidden)
        position = (found.window[view.hidden] + widest) % view.shape[view.hidden]
        place = f"{name_of(view.hidden, 3)} {position:,}"
    show(axes, kinds, view.box(found.window), [BACKGROUND, PALE, FOREGROUND, ACCENT])
    return place


def class_title(mask: PixelSource, value: int) -> str:
    """A class as a picture names it: `liver (3)`, or `class 3`."""
    if not (name := on_one_line(mask.class_names.get(value, ""))):
        return f"class {value}"
    return f"{name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + '…'} ({value})"
