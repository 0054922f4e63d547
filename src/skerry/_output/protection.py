"""Keeping an output from destroying its input, or anything but the one image that it replaces."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from skerry._errors import ArgumentError, SkerryError, WriteError, warn
from skerry._formats.arrays.backing import stored_in
from skerry._formats.arrays.dask import DaskRaster
from skerry._formats.arrays.numpy import ArrayRaster
from skerry._formats.locations import open_location
from skerry._formats.occupants import surplus, zarr_kind
from skerry._formats.patching import Copier, copier_for
from skerry._formats.sidecars import describes_pixels, places_image, sidecars_of
from skerry._masks.source import PixelSource
from skerry._masks.stored import StoredSource
from skerry._model.raster import Raster, Selection
from skerry._model.writer import Layout
from skerry._output.losses import dropped, listed, without_values

_ELSEWHERE = "write to another name"


def spare_input(mask: PixelSource, out: str | os.PathLike[str]) -> None:
    """Refuse to write a plan, a table or a picture where it would harm the mask's files."""
    target = _real(out)
    for file in input_files(mask):
        _require_apart(out, target, file)
        if any(_same(target, sidecar) for sidecar in sidecars_of(file)):
            raise ArgumentError(f"{out} belongs to the input and would be lost; {_ELSEWHERE}")


def input_files(mask: PixelSource) -> list[Path]:
    """The local files and folders that a mask is read from."""
    if not isinstance(mask, StoredSource):
        return []
    raster = mask.raster
    names = [raster.name, *raster.files]
    if isinstance(raster, ArrayRaster):
        names += stored_in(raster.array) or []
    return [file for file in dict.fromkeys(map(_real, names)) if os.path.exists(file)]  # noqa: PTH110


def may_overlap(mask: PixelSource, out: Any) -> bool:
    """False only if it is sure that filling an array cannot change the mask's pixels."""
    if not isinstance(mask, StoredSource) or (places := stored_in(out)) is None:
        return True
    raster, files = mask.raster, input_files(mask)
    if isinstance(raster, ArrayRaster):
        if isinstance(out, np.ndarray) and np.may_share_memory(out, raster.array):
            return True
    elif not files or isinstance(raster, DaskRaster):  # Its tasks may read any file.
        return True
    return any(_relation(_real(place), file) for place in places for file in files)


class Replacement:
    """What an image that is written to a path displaces. Making one refuses to lose more."""

    def __init__(self, mask: PixelSource, out: Path) -> None:
        self._mask, self._out, self._target = mask, out, _real(out)
        self._inputs = files = input_files(mask)
        self._existed = self._target.exists()
        self.in_place = bool(files) and _same(self._target, files[0])
        for file in files:
            if not (self.in_place and _same(self._target, file)) and not self._joins_group(file):
                _require_apart(out, self._target, file)

    def require_one_image(self) -> None:
        """Refuse to replace a group, a folder with other files, or several datasets."""
        try:
            found = surplus(self._target) if self._target.exists() else None
        except SkerryError:
            raise
        except OSError as error:
            raise WriteError(
                f"{self._out} is kept, as what it holds cannot be seen ({error}); {_ELSEWHERE}"
            ) from error
        if found:
            raise ArgumentError(
                f"{self._out} holds {found}, which would be lost, and --overwrite replaces only "
                f"one image; {_ELSEWHERE}"
            )

    def copier(self) -> Copier | None:
        """What copies the input, if it is edited in place and its format is edited in a copy."""
        assert isinstance(self._mask, StoredSource)
        if not self.in_place or not (copier := copier_for(self._mask.raster, self._target)):
            return None
        with self._reopened():
            self._require_true_sidecars(new_values=False)
        return copier

    def require_nothing_lost(self, source: Layout, held: Layout, new_values: bool) -> None:
        """Refuse to edit in place unless all else that the file holds is written again."""
        sidecars = self._sidecars()
        with self._reopened() as whole:
            metadata = without_values(whole.metadata) if new_values else whole.metadata
            if held.metadata.georef is None and any(map(places_image, sidecars)):
                metadata = metadata._replace(georef=None)  # It stays where it is, in a sidecar.
            lost = dropped(source._replace(metadata=metadata), held)
            lost += whole.other_content
        if lost:
            raise ArgumentError(
                f"{self._out} cannot be edited in place, as {listed(lost)} would be lost; "
                + _ELSEWHERE
            )
        self._require_true_sidecars(new_values)

    def _require_true_sidecars(self, new_values: bool) -> None:
        own = (file for file, is_own in self._sidecars().items() if is_own)
        if untrue := [file.name for file in own if describes_pixels(file, new_values)]:
            raise ArgumentError(
                f"{self._out} cannot be edited in place, as {listed(untrue)} would still describe "
                f"the old pixels; delete {'it' if len(untrue) == 1 else 'them'}, or {_ELSEWHERE}"
            )

    def clear_sidecars(self, held: Layout) -> None:
        """Once the image is in place, see that no older sidecar is taken for its own."""
        if self.in_place:
            return
        spared = [file for source in self._inputs for file in (source, *sidecars_of(source))]
        for file, is_own in self._sidecars().items():
            if file in spared:
                continue
            if is_own:
                self._clear(file)
            elif held.metadata.georef is None and places_image(file):
                warn(f"{file} belongs to another file, but GDAL will place {self._out} by it too")

    def _clear(self, sidecar: Path) -> None:
        """It goes with the image that was replaced. If there was none, it is only set aside."""
        try:
            if self._existed:
                sidecar.unlink()
            else:
                aside = sidecar.rename(_free_name(sidecar))
                warn(f"{sidecar} would be read as part of {self._out}, so it is now {aside.name}")
        except OSError as error:
            warn(f"{sidecar} may be read as part of {self._out}; delete it ({error.strerror})")

    def _sidecars(self) -> dict[Path, bool]:
        """Beside the name that was given, and beside the file if that name is a link."""
        return sidecars_of(_real(self._out.parent) / self._out.name) | sidecars_of(self._target)

    def _joins_group(self, folder: Path) -> bool:
        """Whether the output is only one more member of a Zarr group."""
        above = [parent for parent in self._target.parents if parent.is_relative_to(folder)]
        return bool(above) and all(zarr_kind(parent) == "group" for parent in above)

    @contextmanager
    def _reopened(self) -> Iterator[Raster]:
        """The file as its path gives it, since an open object may show only a part of it."""
        assert isinstance(self._mask, StoredSource)
        raster = self._mask.raster
        if self._mask.description.options.keys() & {"band", "page", "index"}:
            raise self._holds_more()
        try:
            whole = open_location(self._target, Selection(volume=len(raster.shape) == 3))
        except ArgumentError:
            raise self._holds_more() from None
        with closing(whole):
            if whole.shape != raster.shape or whole.meaning.channels != raster.meaning.channels:
                raise self._holds_more()
            yield whole

    def _holds_more(self) -> ArgumentError:
        return ArgumentError(
            f"{self._out} holds more than the image that was read from it, and the rest would be "
            f"lost; {_ELSEWHERE}"
        )


def _require_apart(out: str | os.PathLike[str], target: Path, file: Path) -> None:
    if problem := _relation(target, file):
        raise ArgumentError(f"{out} {problem}; {_ELSEWHERE}")


def _relation(target: Path, file: Path) -> str | None:
    """How writing `target` would harm a file or folder of the input."""
    if _same(target, file):
        return "is the input or a part of it, which would be lost"
    if any(_same(target, parent) for parent in file.parents):
        return "holds the input, which would be lost"
    if any(_same(parent, file) for parent in target.parents):
        return "lies inside the input, which it would spoil"
    return None


def _free_name(file: Path) -> Path:
    while os.path.lexists(file):
        file = file.with_name(f"{file.name}.old")
    return file


def _real(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.realpath(path))


def _same(a: Path, b: Path) -> bool:
    """By any spelling, link or case."""
    try:
        return a.samefile(b)
    except OSError:
        return False
