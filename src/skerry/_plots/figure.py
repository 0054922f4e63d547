"""What every picture shares: its colours, and where it is drawn."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from skerry._errors import ArgumentError, ArgumentTypeError, require
from skerry._masks.source import PixelSource
from skerry._output.protection import spare_input
from skerry._storage.atomic import atomic, require_writable
from skerry._types import Plot

_SUFFIXES = (".png", ".svg", ".pdf")

BACKGROUND, FOREGROUND, PALE, UNREAD = "#ffffff", "#5b6770", "#c9d0d6", "#eceff1"
MUTED = "#8793a0"  # Foreground under marks.
ACCENT, SECOND = "#d55e00", "#0072b2"  # Told apart with any colour vision.


def check_plot(plot: Plot, overwrite: bool, mask: PixelSource | None = None) -> None:
    """Raise now what `figure` would raise after the work, and keep the mask's own files safe."""
    if _is_figure(plot):
        return
    if not isinstance(plot, str | os.PathLike):
        raise ArgumentTypeError(
            f"plot must be a path or a Matplotlib figure, not a {type(plot).__name__}"
        )
    if Path(plot).suffix.lower() not in _SUFFIXES:
        raise ArgumentError(f"plot (--plot) must name a {', '.join(_SUFFIXES)} file, not {plot}")
    require("matplotlib", "plot", "Drawing a picture")
    if mask is not None:
        spare_input(mask, plot)
    require_writable(plot, overwrite)


@contextmanager
def figure(plot: Plot, overwrite: bool, size: tuple[float, float]) -> Iterator[Any]:
    """The caller's figure, or a new one of a size in inches that is saved when the block ends."""
    if _is_figure(plot):
        if plot.figure.get_layout_engine() is None and not plot.figure.axes:
            plot.figure.set_layout_engine("constrained")
        yield plot
        return
    from matplotlib.figure import Figure

    picture = Figure(figsize=size, dpi=120, layout="constrained")
    yield picture
    # Matplotlib's PDF writer hides a failed write behind an error of its own.
    picture.savefig(encoded := io.BytesIO(), format=Path(plot).suffix[1:].lower())
    with atomic(plot, overwrite) as temporary:
        temporary.write_bytes(encoded.getbuffer())


def _is_figure(plot: Plot) -> bool:
    return isinstance(plot, getattr(sys.modules.get("matplotlib.figure"), "FigureBase", ()))
