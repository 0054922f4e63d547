"""`close_gaps`: the mask with its short gaps bridged, and nothing removed."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from skerry._distances.bridging import Obstacles, bridge_gaps
from skerry._distances.gaps import Gaps
from skerry._distances.within import Within
from skerry._errors import warn
from skerry._geometry.lengths import GivenLength
from skerry._masks.source import PixelSource
from skerry._scanning.edits import Canvas, Edits
from skerry._scanning.runner import Runner
from skerry._types import Ints, Samples
from skerry._words import plural


class Closed(NamedTuple):
    image: Samples | Path
    gaps: Gaps
    """Those that were bridged."""
    added: Ints
    """As `Edits.added`."""
    added_nodata: int
    blocked: int
    """The gaps that were left open."""


def close_with_counts(
    mask: PixelSource,
    output: Canvas,
    within: Within,
    runner: Runner,
    *,
    loops: bool,
    width: GivenLength,
) -> Closed:
    obstacles = Obstacles(output.writable)
    gaps, added, blocked = bridge_gaps(
        mask, within, runner, loops=loops, width=width, obstacles=obstacles
    )
    image, on_nodata = output.write([Edits(mask.shape[0], added=added)], runner)
    if blocked:
        walls = ["another class"] * mask.classes
        walls += ["what over (--over) leaves out"] * (output.writable is not None)
        warn(
            f"{plural(blocked, 'gap')} left open: {' or '.join(walls)} is in the way, and no "
            f"way round lies within twice {within.given}"
        )
    return Closed(image, gaps, added, on_nodata, blocked)
