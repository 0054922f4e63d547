"""`PixelSource`: all that an algorithm may know of a mask."""

from __future__ import annotations

import copy
import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._geometry import windowing
from skerry._geometry.placement import Placements
from skerry._masks.packing import Block, block_layers, pack
from skerry._model.axes import Axis, axes_of
from skerry._model.metadata import NO_METADATA, Metadata
from skerry._storage.stamps import NO_STAMPS
from skerry._storage.tally import Tally
from skerry._types import Bools, Ints, Samples, Shape, Window


class ReadCost(enum.Enum):
    """What reading is paid for by, which decides how to sample and whether to use threads."""

    MEMORY = enum.auto()
    """Nothing much: the pixels are in memory, or mapped into it."""
    CHUNK = enum.auto()
    """Each chunk that is decoded."""
    REQUEST = enum.auto()
    """Each wait on a network, so that it pays to ask for several chunks at once."""
    PIXEL = enum.auto()
    """Each pixel, every time: it is computed or measured, by one thread at a time."""

    @property
    def by_chunk(self) -> bool:
        return self in (ReadCost.CHUNK, ReadCost.REQUEST)


class Description(NamedTuple):
    """How a mask was opened, for answers and messages."""

    name: str = "the mask"
    foreground: str = "nonzero"
    exceptions: str = ""
    """What the rule leaves out, as `"nodata 255"`."""
    options: Mapping[str, Any] = {}
    """The reading options, besides `foreground`, that were not left at their defaults."""
    decoded_whole: bool = False


class PixelSource(ABC):
    """An image or a volume, safe in threads. Callers have checked their bounds.

    A subclass supplies `read` and `query`, and with `classes` also `blocks` and `query_classes`.
    """

    cost = ReadCost.MEMORY
    sequential = False
    """It is one stream, so that it is best read from the start, by one thread."""
    wrap = ""
    classes = False
    description = Description()
    stamps = NO_STAMPS
    """Of the local files that it is read from."""
    by_reference = True
    """A pickle holds no pixels, so that a worker elsewhere can read the source itself."""

    def __init__(self, shape: Shape, tally: Tally | None = None) -> None:
        self.shape, self.tally = shape, tally or Tally()
        self.chunks: Shape = (1,) * len(shape)
        self.signs: set[str] = set()
        """What a glance at the values that were read showed; see `_masks.warnings`."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def metadata(self) -> Metadata:
        return NO_METADATA

    @property
    def axes(self) -> tuple[Axis, ...]:
        return axes_of(self.shape)

    @property
    def class_names(self) -> Mapping[int, str]:
        """The names that the file gives its classes."""
        return {}

    @property
    def placements(self) -> Placements:
        """Where the pixels lie. It may be slow to find, so ask only when it is needed."""
        return self.metadata.placements

    @property
    def class_dtype(self) -> np.dtype[Any]:
        """Classes travel as int64. This is uint64 where their bits must be read as that."""
        return np.dtype(np.int64)

    @abstractmethod
    def read(self, window: Window) -> Bools:
        """A new array of a window that is not empty."""

    @abstractmethod
    def query(self, *coordinates: Ints) -> Bools:
        """One or more pixels, from an array of coordinates for each axis."""

    def query_classes(self, *coordinates: Ints) -> tuple[Bools, Ints]:
        """As `query`, with each foreground pixel's class. A binary mask has the one class 0."""
        return self.query(*coordinates), np.zeros(len(coordinates[0]), np.int64)

    def blocks(self, window: Window) -> Iterator[Block]:
        """A window that is not empty, packed, along its first axis, in bounded memory."""
        for band in windowing.bands(window, block_layers(windowing.size(window))):
            yield Block(pack(self.read(band)), band)

    def with_classes(self, classes: bool) -> PixelSource:
        """The same pixels, read with or without classes."""
        other = copy.copy(self)
        other.classes = classes
        other.forget()
        return other

    def transposed(self) -> PixelSource | None:
        """The mask with its axes reversed, if it is stored so that this is faster to scan."""
        return None

    def occupied(self) -> Sequence[range] | None:
        """Sorted stretches of the first axis outside which nothing is stored, if that is known."""
        return None

    def prefetch(self, windows: Sequence[Window]) -> None:  # noqa: B027
        """A hint that these windows are about to be read."""

    def forget(self) -> None:  # noqa: B027
        """Drop what was cached, so that the next answer is about the source as it is then."""

    @property
    def reads_in_batches(self) -> bool:
        """Whether it decodes many chunks in a call, so that threads gain if each is quick."""
        return False

    def review(self, foreground_pixels: int | None) -> None:  # noqa: B027
        """Warn if the rule is probably wrong, given the exact count if there is one."""

    def close(self) -> None:  # noqa: B027
        """Release what Skerry opened."""


def as_bools(samples: Samples) -> Bools:
    """A new array of booleans, from one whose nonzero bytes are foreground."""
    found: Bools = samples.view(np.uint8) != 0
    return found
