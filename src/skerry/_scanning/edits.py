"""What an editing algorithm gives to an output, and all that it may ask of one."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Protocol

from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Allowance
from skerry._scanning.runner import Runner
from skerry._scanning.spans import no_spans
from skerry._types import Samples


class Edits(NamedTuple):
    """The changes before a layer that earlier `Edits` did not have. One may cover the mask.

    The tables are integer arrays in raster order, and name no pixel twice. See `spans`.
    """

    layer_stop: int
    removed: Samples = no_spans()
    """Spans of foreground to remove."""
    added: Samples = no_spans(1)
    """Background to fill, as `line, col, from_line, from_col`.

    The last two name the foreground pixel of the source, anywhere, whose value it takes.
    """
    filled: Samples = no_spans()
    """Spans of background that take the value of the foreground to their left."""
    merged: Samples = no_spans(1)
    """Spans of foreground, each with the class that it takes."""


class Written(NamedTuple):
    image: Samples | Path
    """The array, or the path that was written."""
    added_nodata: int
    """How many added or filled pixels were NaN, nodata, masked or transparent."""


class Canvas(Protocol):
    """A copy of a mask that is yet to be written, with edits painted on it."""

    is_binary: bool
    """The copy is 0 and 1, and not the mask's own values."""
    writable: PixelSource | None
    """The background that may be written over, or None if all may. An edit must keep to it."""

    @property
    def allowance(self) -> Allowance:
        """The memory that a first pass may use to spare the second."""

    def replace_with(self, value: float) -> None:
        """Give removed pixels this value. It raises if the copy cannot hold it."""

    def write(self, edits: Iterable[Edits], runner: Runner) -> Written:
        """Stream the edited copy. `edits` are in order, and are drawn as they are needed."""
