"""Where an image is written: a path, a new array, or an array that the caller has."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from skerry._errors import ArgumentError, warn
from skerry._formats.arrays.writer import ArrayFiller, ArrayWriter, Spool, filler_for
from skerry._formats.patching import Copier, Patcher
from skerry._formats.registry import writer_for
from skerry._masks.mask import LARGEST_ARRAY
from skerry._masks.source import PixelSource
from skerry._masks.stored import StoredSource
from skerry._model.writer import FileWriter, Layout, Writer
from skerry._output.conversion import Conversion
from skerry._output.losses import dropped, listed, place_only, without_values
from skerry._output.protection import Replacement, may_overlap
from skerry._scanning.limits import require_scannable
from skerry._storage.atomic import atomic, require_writable
from skerry._types import Samples
from skerry._words import dimensions, element

Out: TypeAlias = Any
"""A path; a NumPy, Zarr or h5py array to fill; or None for a new array."""


class Destination:
    """A place that can take an image of the mask's shape, with no loss. Making one checks that.

    Ask `conversion` or `held` for the layout, and then write it with `writer`.
    """

    format: type[Writer]

    def __init__(self, mask: PixelSource, out: Out, overwrite: bool) -> None:
        require_scannable(mask)
        self._mask, self._out, self._overwrite = mask, out, overwrite
        self._replacement: Replacement | None = None
        self._copier: Copier | None = None
        self._may_refuse = False
        self.in_memory = out is None
        """The output is a new array."""
        if out is None:
            if mask.size > LARGEST_ARRAY:
                raise ArgumentError(f"{_size(mask)} are too many for one array; give a path as out")
            self.format = ArrayWriter
        elif not isinstance(out, str | os.PathLike):
            self.format = filler_for(out, mask.shape)
        else:
            self.format = writer = writer_for(Path(out))
            if len(mask.shape) not in writer.axes:
                kind = "a volume" if len(mask.shape) == 3 else "a flat image"
                raise ArgumentError(f"{writer.name} cannot hold {kind}; write .tif, .zarr or .npy")
            if any(side not in writer.sides for side in mask.shape):
                raise ArgumentError(f"{writer.name} cannot hold {_size(mask)}; write .zarr or .npy")
            require_writable(out, overwrite, folder=writer.is_folder)
            self._replacement = Replacement(mask, Path(out))
            self._replacement.require_one_image()

    def conversion(self) -> Conversion:
        """How the mask's own stored values are written. It says what the format drops."""
        assert isinstance(self._mask, StoredSource)
        if self._replacement and (copier := self._replacement.copier()):
            self.format, self._copier = Patcher, copier
        conversion = Conversion(self._mask, self.format)
        self._may_refuse = conversion.may_refuse
        self._account(conversion.source, conversion.layout, conversion.remark, new_values=False)
        return conversion

    def held(self, layout: Layout, labels: int = 1) -> Layout:
        """How new values, from 0 to `labels`, are written. It says what the format drops."""
        kept = without_values if self._replacement and self._replacement.in_place else place_only
        layout = layout._replace(metadata=kept(layout.metadata))
        held = self.format.held(layout)
        if labels > _greatest_whole_number(held):
            remedy = "write .tif, .zarr or .npy" if self._replacement else "give a wider type"
            raise ArgumentError(f"{self.format.name} cannot hold {labels:,} labels; {remedy}")
        self._account(layout, held, "", new_values=True)
        return held

    def _account(self, source: Layout, held: Layout, remark: str, *, new_values: bool) -> None:
        if self._replacement is None or self._copier:
            return
        if self._replacement.in_place:
            self._replacement.require_nothing_lost(source, held, new_values)
        elif lost := dropped(source, held):
            cause = f"which Skerry cannot write to {self.format.name}"
            warn(f"{self._out}: dropped {listed(lost)}, {cause}{remark}")

    @contextmanager
    def writer(self, layout: Layout) -> Iterator[tuple[Writer, Samples | Path]]:
        """The writer, and the array or the path, which is complete once the block has ended."""
        writer, out = self.format, self._out
        if issubclass(writer, FileWriter):
            assert self._replacement is not None
            is_folder = Path(out).is_dir() if self._copier else writer.is_folder
            with atomic(out, self._overwrite, folder=is_folder) as temporary:
                if self._copier is None:
                    yield writer(layout, temporary), Path(out)
                else:
                    with self._copier(temporary) as array:
                        yield Patcher(layout, temporary, array), Path(out)
                self._replacement.require_one_image()  # The work may have taken hours.
            self._replacement.clear_sidecars(layout)
        elif not issubclass(writer, ArrayFiller):
            memory = ArrayWriter(layout)
            yield memory, memory.array
        elif self._may_refuse or may_overlap(self._mask, out):
            with closing(Spool(writer(layout, out))) as spool:
                yield spool, out
                spool.replay()
        else:
            yield writer(layout, out), out


def _size(mask: PixelSource) -> str:
    return f"{dimensions(mask.shape)} {element(mask.shape)}s"


def _greatest_whole_number(layout: Layout) -> int:
    """Up to which a layout holds every whole number."""
    if layout.dtype.kind in "fc":
        return int(2 ** (np.finfo(layout.dtype).nmant + 1))
    return int(2 ** (layout.depth - (layout.dtype.kind == "i")) - 1)
