"""Keeping an output from destroying its input, or anything but the one image that it replaces."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from skerry._chunks.memory import ArrayRaster
from skerry._conventions.sidecars import describes_pixels, places_image, sidecars_of
from skerry._errors import ArgumentError, SkerryError, WriteError, warn
from skerry._masks.source import PixelSource
from skerry._masks.stored import StoredSource
from skerry._model.container import Copier
from skerry._model.header import Header
from skerry._model.metadata import OVERVIEWS, SINGLE_AXES, Metadata
from skerry._model.request import Request
from skerry._model.stored_image import StoredImage
from skerry._opening.locations import open_location
from skerry._output.existing import is_zarr_group, surplus
from skerry._output.losses import dropped, listed
from skerry._storage.atomic import local_path
from skerry._storage.backing import stored_in
from skerry._storage.stamps import digest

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
    raster, names = mask.raster, [mask.image.name, *mask.image.files]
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
    elif not files or raster.is_computed:
        return True
    return any(_relation(_real(place), file) for place in places for file in files)


class Replacement:
    """What an image that is written to a path displaces. Making one refuses to lose more."""

    def __init__(
        self, mask: PixelSource, out: Path, *, by_group: bool, drops_overviews: bool
    ) -> None:
        self._mask, self._out, self._target = mask, out, _real(out)
        self._by_group, self._drops_overviews = by_group, drops_overviews
        self._inputs = files = input_files(mask)
        self._existed = self._target.exists()
        self.in_place = bool(files) and _same(self._target, files[0])
        for file in files:
            if not (self.in_place and _same(self._target, file)) and not self._joins_group(file):
                _require_apart(out, self._target, file)
        self._digest = digest(self._target) if self.in_place else None
        if self.in_place and not mask.stamps.is_current():
            raise self._saved_again()

    def require_current(self) -> None:
        """Refuse to edit in place what has been saved again since it was opened."""
        if self.in_place and digest(self._target) != self._digest:
            raise self._saved_again()

    def _saved_again(self) -> WriteError:
        return WriteError(
            f"{self._out} has changed since it was opened, and this edit would undo that, so it is "
            "kept; open it again"
        )

    def require_one_image(self) -> None:
        """Refuse to replace a group, a folder with other files, or several datasets."""
        if not self._target.exists():
            return
        try:
            found = surplus(self._target, len(self._mask.shape), self._by_group)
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
        """What copies the input, if it is edited in place and its format is edited in a copy.

        A lossy codec would change other pixels too, and parts in other files would not be copied.
        """
        if not self.in_place or not isinstance(self._mask, StoredSource):
            return None
        image = self._mask.image
        is_as_stored = image.path or (image.container and image.container.location)
        if not is_as_stored or len(image.files) > 1 or image.header.caveat:
            return None
        if (
            not (image.container and image.picked)
            or image.header.channels
            or self._mask.stated_space
        ):
            return None
        if copier := image.container.copier(image.picked.name):
            self._require_true_sidecars(new_values=False)
        return copier

    def require_nothing_lost(self, source: Header, held: Header, new_values: bool) -> None:
        """Refuse to edit in place unless all else that the file holds is written again."""
        with self._reopened() as whole:
            had = whole.header.metadata
            had = had.about("place", "image", "file") if new_values else had
            placements = (
                source.placements if getattr(self._mask, "stated_space", None) else had.placements
            )
            if held.placements.map is None and any(map(places_image, self._sidecars())):
                placements = placements._replace(map=None)  # It stays where it is, in a sidecar.
            extras = [e for e in had.extras if not (e.is_like(OVERVIEWS) and self._drops_overviews)]
            lost = dropped(source._replace(metadata=Metadata(placements, extras)), held)
            assert whole.picked is not None
            _, header, view = whole.picked
            others = [axis for n, axis in enumerate(header.axes) if n not in view.axes]
            if any(not axis.roles for axis in others) and SINGLE_AXES not in held.metadata:
                lost.append("its axes of length 1")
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

    def clear_sidecars(self, held: Header) -> None:
        """Once the image is in place, see that no older sidecar is taken for its own."""
        if self.in_place:
            return
        spared = [file for source in self._inputs for file in (source, *sidecars_of(source))]
        for file, is_own in self._sidecars().items():
            if file in spared:
                continue
            if is_own:
                self._clear(file)
            elif held.placements.map is None and places_image(file):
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
        return bool(above) and all(is_zarr_group(parent) for parent in above)

    @contextmanager
    def _reopened(self) -> Iterator[StoredImage]:
        """The file as its path gives it, since an open object may show only a part of it."""
        assert isinstance(self._mask, StoredSource)
        own = self._mask.image.header
        if self._mask.description.options.keys() & {"band", "page", "index", "shape"}:
            raise self._holds_more()
        try:
            request = Request(volume=len(own.shape) == 3, by_index=own.values.palette is not None)
            whole = open_location(self._target, request._replace(classes=self._mask.classes))
        except ArgumentError:
            raise self._holds_more() from None
        with closing(whole):
            if (whole.header.shape, whole.header.channels) != (own.shape, own.channels):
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
    return Path(os.path.realpath(local_path(path)))


def _same(a: Path, b: Path) -> bool:
    """By any spelling, link or case."""
    try:
        return a.samefile(b)
    except OSError:
        return False
