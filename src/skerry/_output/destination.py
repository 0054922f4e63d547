"""Where an image is written: a path, a new array, or an array that the caller has."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError, warn
from skerry._masks.mask import LARGEST_ARRAY
from skerry._masks.source import PixelSource
from skerry._masks.stored import StoredSource
from skerry._model.axes import View
from skerry._model.container import Copier
from skerry._model.header import Header
from skerry._model.metadata import NO_METADATA, OVERVIEWS, About, Metadata
from skerry._model.writer import FileWriter, Writer
from skerry._opening.registry import load, writer_for
from skerry._output.arrays import ArrayFiller, ArrayWriter, Spool, filler_for
from skerry._output.conversion import Conversion
from skerry._output.losses import dropped, listed
from skerry._output.patching import Patcher
from skerry._output.protection import Replacement, may_overlap
from skerry._output.same_type import maker_for
from skerry._scanning.limits import require_scannable
from skerry._storage.atomic import atomic, local_path, require_writable
from skerry._types import Samples
from skerry._words import dimensions, element

Out: TypeAlias = Any
"""A path; a NumPy, Zarr or h5py array to fill; or None for a new array."""


class Writing(NamedTuple):
    """The options that say in what form an output is written."""

    overviews: bool | None = None
    """A TIFF is cloud-optimised. By default it is if the input has overviews."""
    group: bool = False
    """A Zarr output is an ordinary group."""
    same_type: bool = False
    """A new array is returned as the kind of object that the input was."""


PLAIN = Writing()


class Destination:
    """A place that can take an image of the mask's shape, with no loss. Making one checks that.

    Ask `conversion` or `held` for the header, and then write it with `writer`.
    """

    format: type[Writer]

    def __init__(
        self, mask: PixelSource, out: Out, overwrite: bool, writing: Writing = PLAIN
    ) -> None:
        require_scannable(mask)
        if isinstance(out, str | os.PathLike) and os.fspath(out).startswith("~/"):
            out = local_path(out)
        self._mask, self._out, self._overwrite = mask, out, overwrite
        self._replacement: Replacement | None = None
        self._copier: Copier | None = None
        self._may_refuse = self._has_new_values = False
        self._overviews = _checked(writing, out).overviews
        self._like_input = maker_for(mask) if writing.same_type else None
        self.in_memory = out is None
        """The output is a new array."""
        if out is None:
            if mask.size > LARGEST_ARRAY:
                raise ArgumentError(f"{_size(mask)} are too many for one array; give a path as out")
            self.format = ArrayWriter
        elif not isinstance(out, str | os.PathLike):
            self.format = filler_for(out, mask.shape)
        else:
            self.format = writer = writer_for(Path(out), writing.group)
            if len(mask.shape) not in writer.axes:
                kind = "a volume" if len(mask.shape) == 3 else "a flat image"
                raise ArgumentError(f"{writer.name} cannot hold {kind}; write .tif, .zarr or .npy")
            if any(side not in writer.sides for side in mask.shape):
                raise ArgumentError(f"{writer.name} cannot hold {_size(mask)}; write .zarr or .npy")
            if Path(out).name.lower().endswith(".ome.zarr") and not writing.group:
                warn(f"{out} will be one array; for OME-Zarr 0.5, add group=True (--group)")
            new_store = writer.is_folder and load("zarr.member_writer.lacks_store")(Path(out))
            require_writable(
                Path(out).parent if new_store else out, overwrite, folder=writer.is_folder
            )
            self._replacement = Replacement(
                mask, Path(out), by_group=writing.group, drops_overviews=writing.overviews is False
            )
            if not self._replacement.in_place:
                self._replacement.require_one_image()

    def conversion(self) -> Conversion:
        """How the mask's own stored values are written. It says what the format drops."""
        assert isinstance(self._mask, StoredSource)
        if self._replacement and (copier := self._replacement.copier()):
            self.format, self._copier = Patcher, copier
        conversion = Conversion(self._mask, self.format, self._metadata("place", "image", "values"))
        self._may_refuse = conversion.may_refuse
        self._account(conversion.source, conversion.header, conversion.remark, new_values=False)
        return conversion

    def held(self, dtype: np.dtype[Any], labels: int = 1) -> Header:
        """How new values, from 0 to `labels`, are written. It says what the format drops."""
        in_place = self._replacement is not None and self._replacement.in_place
        metadata = self._metadata("place", "image") if in_place else self._metadata("place")
        self._has_new_values = True
        header = Header(self._mask.axes, np.dtype(dtype), metadata=metadata)
        held = self.format.holds(header)
        if labels > _greatest_whole_number(held):
            remedy = "write .tif, .zarr or .npy" if self._replacement else "give a wider type"
            raise ArgumentError(f"{self.format.name} cannot hold {labels:,} labels; {remedy}")
        self._account(header, held, "", new_values=True)
        return held

    def require_room(self, held: Header, low: int, high: int) -> None:
        """Refuse classes that the header from `held` turns out to be too narrow for."""
        most = _greatest_whole_number(held)
        least = {"i": -most - 1, "f": -most, "c": -most}.get(held.dtype.kind, 0)
        if low < least or high > most:
            remedy = "write .tif, .zarr or .npy" if self._replacement else "give a wider type"
            raise ArgumentError(
                f"{self.format.name} cannot hold all the classes, only those from {least:,} to "
                f"{most:,}; {remedy}"
            )

    def returned(self, result: Samples | Path) -> Any:
        """What the user is given, once the result is complete."""
        if self._like_input is None or isinstance(result, Path):
            return result
        return self._like_input(result, self._has_new_values)

    def _metadata(self, *subjects: About) -> Metadata:
        """What an output is to keep of the input's metadata, with overviews as they are wanted."""
        if self._replacement is None:
            return NO_METADATA
        metadata = self._mask.metadata.about(*subjects)
        if self._overviews is None:
            return metadata
        others = [extra for extra in metadata.extras if not extra.is_like(OVERVIEWS)]
        return Metadata(metadata.placements, others + [OVERVIEWS.of(True)] * self._overviews)

    def _account(self, source: Header, held: Header, remark: str, *, new_values: bool) -> None:
        if self._replacement is None or self._copier:
            return
        if self._replacement.in_place:
            self._replacement.require_one_image()
            self._replacement.require_nothing_lost(source, held, new_values)
        elif lost := dropped(source, held):
            cause = f"which Skerry cannot write to {self.format.name}"
            warn(f"{self._out}: dropped {listed(lost)}, {cause}{remark}")

    @contextmanager
    def writer(self, header: Header) -> Iterator[tuple[Writer, Samples | Path]]:
        """The writer, and the array or the path, which is complete once the block has ended."""
        writer, out = self.format, self._out
        if issubclass(writer, FileWriter):
            assert self._replacement is not None
            is_folder = Path(out).is_dir() if self._copier else writer.is_folder
            made: list[FileWriter] = []
            check, then = self._require_true, partial(self._published, header, made)
            with (
                load("zarr.member_writer.store_for")(Path(out)) if is_folder else nullcontext(),
                atomic(out, self._overwrite, folder=is_folder, check=check, then=then) as temporary,
            ):
                if self._copier is None:
                    made.append(writer(header, temporary))
                    yield made[0], Path(out)
                    self._replacement.require_one_image()  # The work may have taken hours.
                else:
                    with self._copier(temporary) as array:
                        yield Patcher(header, temporary, array, self._view()), Path(out)
        elif not issubclass(writer, ArrayFiller):
            memory = ArrayWriter(header)
            yield memory, memory.array
        elif self._may_refuse or may_overlap(self._mask, out):
            with closing(Spool(writer(header, out))) as spool:
                yield spool, out
                self._require_true()
                try:
                    spool.replay()
                finally:
                    self._mask.stamps.excuse(is_rewritten=True)
        else:
            yield writer(header, out), out

    def _require_true(self) -> None:
        """Refuse what was made from an input that has changed meanwhile."""
        if self._replacement is not None:
            self._replacement.require_current()
        self._mask.stamps.require_unchanged(self._mask.tally)

    def _published(self, header: Header, writers: list[FileWriter]) -> None:
        assert self._replacement is not None
        for writer in writers:
            writer.published()
        self._mask.stamps.excuse()
        self._replacement.clear_sidecars(header)

    def _view(self) -> View:
        assert isinstance(self._mask, StoredSource)
        assert self._mask.image.picked is not None
        return self._mask.image.picked.view


def _checked(writing: Writing, out: Out) -> Writing:
    for name, value in writing._asdict().items():
        if value is not None:
            _arguments.flag(name, value)
    name = Path(out).name.lower() if isinstance(out, str | os.PathLike) else ""
    if writing.overviews and not name.endswith((".tif", ".tiff")):
        raise ArgumentError(
            "overviews (--overviews) are for a TIFF; end the output's name with .tif"
        )
    if writing.group and not name:
        raise ArgumentError("group (--group) is for a .zarr output")
    if writing.same_type and out is not None:
        raise ArgumentError("same_type makes a new object, so it takes no out")
    return writing


def _size(mask: PixelSource) -> str:
    return f"{dimensions(mask.shape)} {element(mask.shape)}s"


def _greatest_whole_number(header: Header) -> int:
    """Up to which a header holds every whole number."""
    if header.dtype.kind in "fc":
        return int(2 ** (np.finfo(header.dtype).nmant + 1))
    return int(2 ** (header.depth - (header.dtype.kind == "i")) - 1)
