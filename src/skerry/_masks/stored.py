"""Masks over stored samples: a raster and a foreground rule."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Generic, TypeVar, cast

import numpy as np

from skerry._errors import ReadError, warn
from skerry._geometry import windowing
from skerry._geometry.placement import Placement
from skerry._masks.classes import ClassReader
from skerry._masks.column_major import TurnedBand, band_layers
from skerry._masks.foreground import Classifier
from skerry._masks.packing import Block, block_layers, byte_set, pack, pack_classes, stacked
from skerry._masks.sharing import SharedBands, Work
from skerry._masks.source import PixelSource, as_bools
from skerry._masks.spacing import with_spacing
from skerry._masks.warnings import concern, signs_in, worth_a_glance
from skerry._model.axes import Axis
from skerry._model.metadata import CLASS_NAMES, Metadata
from skerry._model.raster import ARRAY, DirectRaster, Raster, is_masked
from skerry._model.stored_image import StoredImage
from skerry._model.values import Values
from skerry._types import Bits, Bools, Ints, Samples, Window

R = TypeVar("R", bound=Raster, covariant=True)

_GLANCES = 4
_PIXELS_UNPACKED = 2**20  # Temporaries of this many pixels stay in the processor's cache.


class StoredSource(PixelSource, Generic[R]):
    """A mask that has stored values, which an edited copy keeps."""

    raster: R

    def __init__(self, image: StoredImage, classifier: Classifier) -> None:
        super().__init__(image.raster.shape, image.raster.tally)
        self.image, self.raster, self.classifier = image, cast("R", image.raster), classifier
        self.by_reference, self.sequential = image.by_reference, image.raster.sequential
        self.classes_of = ClassReader(image.name, image.raster.dtype, classifier.values)
        self.stated_space: Placement | None = None
        """The user's spacing, which overrides the file's."""
        self._glances_left = _GLANCES * worth_a_glance(image.raster, classifier)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "raster": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        raster = state["image"].raster
        self.__dict__.update(state, raster=raster, tally=raster.tally)
        if raster.shape != self.shape:
            raise ReadError(f"{raster.name} has changed since it was opened; open it again")

    @property
    def values(self) -> Values:
        """What the file says of its samples. `classifier.values` is what is made of them."""
        return self.image.header.values

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.image.header.axes

    @property
    def metadata(self) -> Metadata:
        own = self.image.header.metadata
        return own if self.stated_space is None else with_spacing(own, self.stated_space)

    @property
    def class_names(self) -> Mapping[int, str]:
        names: Mapping[int, str] = self.metadata.get(CLASS_NAMES, {})
        return {round(self.classifier.values.decode(key)): name for key, name in names.items()}

    def close(self) -> None:
        self.image.close()

    def review(self, foreground_pixels: int | None) -> None:
        if message := concern(
            self.raster, self.classifier, self.signs, foreground_pixels, self.classes
        ):
            warn(f"{self.image.name}: {message}")

    @property
    def class_dtype(self) -> np.dtype[Any]:
        return np.dtype(np.uint64 if self.classes_of.dtype == np.uint64 else np.int64)

    def _packed(self, samples: Samples, out: Bits | None = None) -> Bits:
        """The foreground of some samples, as bits."""
        self._glance(samples)
        if self.classifier.is_identity or is_masked(samples) or not self._members:
            return pack(self.classifier(samples), out)
        return pack(samples, out, self._members)

    def _with_classes(self, samples: Samples, window: Window) -> Block:
        if self.classes_of.are_samples:
            if self.is_plain and not is_masked(samples):
                return pack_classes(samples, window)
            return pack_classes(np.asarray(samples), window, self._packed(samples))
        foreground = self.classifier(samples)
        return pack_classes(self.classes_of(samples, foreground), window, pack(foreground))

    @cached_property
    def is_plain(self) -> bool:
        """Whether 0 is the one stored value that is not foreground, masks and NaN aside."""
        rule, values = self.classifier.rule, self.classifier.values.unscaled()
        return rule.test == "nonzero" and Classifier(rule, values, np.dtype("u1")).is_identity

    @cached_property
    def _members(self) -> bytes:
        table = self.classifier.byte_table
        return b"" if table is None else byte_set(table)

    def _glance(self, samples: Samples) -> None:
        """See in the first samples that are read whether the rule suits them."""
        if self._glances_left > 0 and samples.size >= 4 and not self.classes:
            self._glances_left -= 1
            plane = samples if len(self.shape) == 2 else samples[len(samples) // 2]
            is_file = self.raster.name != ARRAY  # Only commands hint at classes.
            self.signs |= signs_in(plane, self.classifier.values, labels=is_file)


class DirectSource(StoredSource[DirectRaster]):
    """A mask in memory, or mapped into it."""

    def __init__(self, image: StoredImage, classifier: Classifier) -> None:
        super().__init__(image, classifier)
        self.forget()

    def read(self, window: Window) -> Bools:
        self._glance(samples := self._samples(window))
        return as_bools(self.classifier(samples))

    def query(self, *coordinates: Ints) -> Bools:
        self.tally.add(pixels_read=len(coordinates[0]))
        return as_bools(self.classifier(self.raster.take(*coordinates)))

    def query_classes(self, *coordinates: Ints) -> tuple[Bools, Ints]:
        if not self.classes:
            return super().query_classes(*coordinates)
        self.tally.add(pixels_read=len(coordinates[0]))
        found = as_bools(self.classifier(samples := self.raster.take(*coordinates)))
        return found, self.classes_of(samples, found).astype(np.int64)

    def blocks(self, window: Window) -> Iterator[Block]:
        size = windowing.size(window)
        layers = block_layers(size)
        if not self.raster.reads_views and size[1:] == self.shape[1:] and self._is_turned():
            for band in windowing.bands(window, band_layers(self.shape)):
                yield from self._turned_blocks(band, layers)
            return
        for band in [window] if size[0] <= layers else windowing.bands(window, layers):
            yield self._block(band)

    def forget(self) -> None:
        self._turned: SharedBands[TurnedBand] = SharedBands()

    def transposed(self) -> PixelSource | None:
        if not self._is_column_major():
            return None
        turned = DirectSource(replace(self.image, raster=_Transposed(self.raster)), self.classifier)
        turned.classes, turned.signs = self.classes, self.signs
        return turned

    def _block(self, window: Window) -> Block:
        """Samples are packed where they lie if they can be, and otherwise a few at a time."""
        views = self.raster.reads_views
        if views and not self.classes and (self.classifier.is_identity or self._members):
            return Block(self._packed(self._samples(window)), window)
        size = windowing.size(window)
        step = windowing.fitting(size, _PIXELS_UNPACKED)
        if self.classes:
            if views and self.is_plain and self.classes_of.are_samples:
                step = size
            parts = windowing.bands(window, step[0]) if step[0] < size[0] else [window]
            return stacked(self._with_classes(self._samples(part), part) for part in parts)
        if step == size:
            return Block(self._packed(self._samples(window)), window)
        bits = np.empty((*size[:-1], (size[-1] + 63) // 64), np.uint64)
        for part in windowing.bands(window, step[0]):
            self._packed(self._samples(part), bits[windowing.slices(part, window)[0]])
        return Block(bits, window)

    def _is_turned(self) -> bool:
        """Whether whole layers are best had from a `TurnedBand`."""
        if not (self._is_column_major() and band_layers(self.shape)):
            return False
        if not self.classes:
            return True
        corner = self.raster.read(windowing.whole((2,) * len(self.shape)))
        is_plain = corner.dtype.kind in "biuf" and corner.itemsize <= 8 and corner.flags.aligned
        return is_plain and not self.classifier.values.is_scaled

    def _turned_blocks(self, window: Window, layers: int) -> Iterator[Block]:
        depth = band_layers(self.shape)
        top = window[0] - window[0] % depth
        stretch = range(top, min(top + depth, self.shape[0]))

        def begin() -> Work[TurnedBand]:
            band = TurnedBand.empty(windowing.along(window, 0, top, stretch.stop), self.classes)
            samples = self.raster.read(band.window)
            return band, [partial(band.fill, cols, samples, self._packed) for cols in band.steps()]

        band = self._turned.take(stretch, windowing.size(window)[0], begin)
        for part in windowing.bands(window, layers):
            yield band.block(part, self._samples(part), self.classes_of)

    def _is_column_major(self) -> bool:
        if self.raster.reads_views or self.raster.channels or min(self.shape) < 2:
            return False
        strides = self.raster.read(windowing.whole((2,) * len(self.shape))).strides
        return strides[0] == self.raster.dtype.itemsize < abs(strides[-1])

    def _samples(self, window: Window) -> Samples:
        self.tally.add(pixels_read=windowing.area(window))
        return self.raster.read(window)


class _Transposed(DirectRaster):
    def __init__(self, raster: DirectRaster) -> None:
        super().__init__(raster.name, raster.shape[::-1], raster.dtype)
        self._raster, self.tally = raster, raster.tally
        self.reads_views = not is_masked(raster.read(windowing.whole((1,) * len(self.shape))))

    def read(self, window: Window) -> Samples:
        return self._raster.read(windowing.transposed(window)).T

    def take(self, *coordinates: Ints) -> Samples:
        return self._raster.take(*coordinates[::-1])
