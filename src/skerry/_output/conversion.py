"""Whether a format can hold an image so that it looks, and reads back, as its source does."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from skerry._errors import ArgumentError
from skerry._geometry import windowing
from skerry._masks.foreground import Classifier
from skerry._masks.rules import parse_rule
from skerry._masks.stored import StoredSource
from skerry._model.header import Header
from skerry._model.metadata import Metadata
from skerry._model.raster import Raster, first_pixel, is_masked, is_uniform, uniform
from skerry._model.writer import FileWriter, Writer
from skerry._output.arrays import ArrayWriter
from skerry._output.decoded import Decoded
from skerry._types import Bools, Samples


def refusal(reason: str, remedy: str = "") -> ArgumentError:
    return ArgumentError(f"{reason}; {remedy}write a plain 0/1 mask with --binary (binary=True)")


def probes(dtype: np.dtype[Any], classifier: Classifier) -> Samples:
    """An image of one row, with each value of a small type or the telling ones of a large."""
    declared = classifier.values
    values: Samples
    if dtype.kind == "b":
        values = np.array([False, True])
    elif dtype.kind in "iu" and dtype.itemsize <= 2:
        values = np.arange(2 ** (8 * dtype.itemsize)).astype(dtype)
    else:
        named = 0, declared.nodata or 0, *declared.missing, *(declared.valid_range or ())
        values = _around([*named, *classifier.rule.values], dtype)
    if declared.palette is not None or declared.brightest:
        most = declared.brightest if declared.palette is None else len(declared.palette) - 1
        values = values[values <= most]
    channels = declared.colours + declared.alpha
    return values[np.newaxis] if channels == 1 else np.dstack([values] * channels)


def _around(numbers: list[int | float], dtype: np.dtype[Any]) -> Samples:
    """The numbers, the values of a type that lie next to them, and the values of a byte."""
    if dtype.kind in "iu":
        limits = np.iinfo(dtype)
        near = (int(x) + step for step in (0, -1, 1) for x in numbers if math.isfinite(x))
        return np.array([x for x in (*near, *range(256)) if limits.min <= x <= limits.max], dtype)
    with np.errstate(all="ignore"):
        own = np.array(numbers, float).astype(np.finfo(dtype).dtype)
        sides = own - 1, own + 1, np.nextafter(own, -np.inf), np.nextafter(own, np.inf)
        return np.concatenate((own, *sides, np.arange(256))).astype(dtype)


class Conversion:
    """Turns a mask's samples into those that a format stores, and refuses what would be lost.

    What can be told from the types is refused at once, and the rest when a tile shows it.
    """

    def __init__(
        self, mask: StoredSource[Raster], writer: type[Writer], metadata: Metadata
    ) -> None:
        raster, self._classifier, self._writer = mask.raster, mask.classifier, writer
        self._name, self._ndim, self._classes = raster.name, len(mask.shape), mask.classes
        self._to_file = issubclass(writer, FileWriter)
        masked = 0 not in mask.shape and is_masked(raster.read(windowing.whole((1,) * self._ndim)))
        dtype, own = raster.dtype.newbyteorder("="), mask.image.header
        source = Header(own.axes, dtype, own.values, metadata, masked=masked)
        self._decoded, is_scaled = None, self._classifier.values.is_scaled
        if is_scaled and not writer.holds(source).values.is_scaled:
            is_threshold = any(term.test[:1] in ("<", ">") for term in self._classifier.given.terms)
            self._decoded = Decoded(source, as_classes=mask.classes or not is_threshold)
        self.source = source = self._decoded.header if self._decoded else source
        is_overridden = "nodata" in mask.description.options
        self.header = held = (
            _held_as_stored(writer, source) if is_overridden else writer.holds(source)
        )
        if held.channels != source.channels:
            raise self._cannot_hold("the colours" if source.values.colours > 1 else "the opacity")
        applied = held.values if is_scaled else held.values.unscaled()
        if is_overridden:
            applied = applied.with_nodata(self._classifier.values.nodata)
        self._read_back = Classifier(self._classifier.given, applied, held.dtype)
        self._inverted = self._must_invert(source)
        self._masks_invalid = self._checks = False
        self._substitute: Samples | None = None
        self.remark = ""
        """What is done about missing pixels, as a clause to end a warning."""
        values = probes(dtype, self._classifier)
        misread, valid = self._misread(values), self._valid(values)
        if (misread & valid).any():
            is_transparent = self._classifier.rule.test == "transparent"
            raise self._cannot_hold("the transparency" if is_transparent else "the shades")
        if misread.any() or (masked and not self._to_file):
            self._provide_for_missing(values[misread][np.newaxis])
        narrows = not _holds_all(held.dtype, source.dtype)
        self.may_refuse = narrows or self._checks or (masked and not held.masked)
        """Some tile may yet be refused."""
        changes = self._decoded or self._inverted or masked or misread.any()
        self.is_identity = held.dtype == dtype and not changes
        """The samples are written exactly as stored, so that tiles may be copied undecoded."""
        if 0 not in mask.shape and self.may_refuse:
            corner = windowing.whole((1, 256, 256)[-self._ndim :])
            self(raster.read(windowing.overlap(corner, windowing.whole(mask.shape))))

    def __call__(self, samples: Samples) -> Samples:
        shape = samples.shape[: self._ndim]
        if is_uniform(samples, self._ndim) and max(shape) > 1:
            pixel = self(first_pixel(samples, self._ndim))
            if not is_masked(pixel):
                return uniform(pixel, shape)
        stored, fits = self._cast(np.asarray(samples))
        if fits is not None and not fits.all():
            raise self._cannot_hold(f"the value {np.asarray(samples)[~fits][0]}")
        if self._masks_invalid:
            return np.ma.MaskedArray(stored, ~self._valid(samples))
        if self._substitute is not None:
            stored = np.where(self._differs(np.asarray(samples), stored), self._substitute, stored)
        if is_masked(samples) and self.header.masked:
            return np.ma.MaskedArray(stored, np.ma.getmaskarray(samples))
        if (self._checks or is_masked(samples)) and self._differs(samples, stored).any():
            raise self._cannot_hold("the masked pixels" if is_masked(samples) else self._nodata())
        return stored

    def _provide_for_missing(self, misread: Samples) -> None:
        """Keep missing pixels of these values from being read back as foreground.

        An array masks them, if it can. For a file, further missing values and those outside the
        valid range become one value, but nodata cannot be given up.
        """
        if not self._to_file:
            self.header = self._writer.holds(self.source._replace(masked=True))
            self._masks_invalid, self._checks = self.header.masked, not self.header.masked
            return
        plain = self._classifier.values.with_nodata(self._classifier.values.nodata)
        valid = Classifier(self._classifier.given, plain, misread.dtype).valid(misread)
        if self.header.channels or (valid is not None and not valid.all()):
            raise self._cannot_hold(self._nodata())
        dtype = self.header.dtype
        for value in self.header.values.nodata, np.nan if dtype.kind == "f" else None, 0:
            if value is not None and not self._read_back(np.full((1, 1), value, dtype)).any():
                self._substitute = np.array(value, dtype)
                self.remark = f"; missing pixels that would be foreground are now {value}"
                return
        self._checks = True

    def _nodata(self) -> str:
        declared = self._classifier.values
        if declared.nodata is not None:
            return f"nodata ({declared.nodata})"
        return (
            "the missing values" if declared.missing or declared.valid_range else "the transparency"
        )

    def _valid(self, samples: Samples) -> Bools:
        valid = self._classifier.valid(samples)
        pixels = samples.shape[: samples.ndim - len(self.source.channels)]
        return np.ones(pixels, np.bool_) if valid is None else valid

    def _cast(self, values: Samples) -> tuple[Samples, Bools | None]:
        """The values as stored, and which of them fit, unless all must."""
        header, fits = self.header, None
        values = self._decoded(values) if self._decoded else values
        with np.errstate(invalid="ignore", over="ignore"):
            plain = values.real if header.dtype.kind != "c" else values
            stored = plain.astype(header.dtype, copy=False)
            if not _holds_all(header.dtype, values.dtype):
                # Each test alone can be fooled: by rounding, and by a sign that wraps around.
                fits = (stored == values) & (stored.real.astype(values.dtype) == values.real)
                fits |= (stored != stored) & (values != values)
        if self._inverted:
            stored = ~stored if stored.dtype.kind == "b" else 2**header.depth - 1 - stored
        return stored, fits

    def _must_invert(self, source: Header) -> bool:
        """Whether black would turn white, so that the values must change for it to stay black."""
        pixel = np.zeros((1, 1, *source.channels), source.dtype) + source.values.alpha
        was_white, is_white = (
            Classifier(parse_rule("white"), declared.with_nodata(None).unscaled(), source.dtype)(
                pixel
            ).any()
            for declared in (source.values, self.header.values)
        )
        if was_white == is_white:
            return False
        if self._classifier.rule.test in ("black", "white") and not self._classes:
            return self.header.dtype.kind in "bu" and not source.channels
        if self._writer.shows_greys and _states_shades(source):
            raise refusal(
                f"{self._writer.name} would show the values of {self._name} with black and white "
                "swapped",
                "choose the shade with --foreground black or white, write a TIFF, or ",
            )
        return False

    def _misread(self, values: Samples) -> Bools:
        """Which of the values that fit would change sides, between foreground and background."""
        stored, fits = self._cast(values)
        wrong = self._differs(values, stored)
        if fits is not None:
            wrong &= np.atleast_3d(fits).all(axis=2)
        return wrong

    def _differs(self, samples: Samples, stored: Samples) -> Bools:
        before, after = self._classifier(samples), self._read_back(stored)
        differs: Bools = (before.view(np.uint8) != 0) != (after.view(np.uint8) != 0)
        return differs

    def _cannot_hold(self, what: str) -> ArgumentError:
        remedy = "" if self._writer.name.endswith("TIFF") else "write a TIFF, or "
        if not self._to_file:
            remedy = "give an array that can, or " * (self._writer is not ArrayWriter)
        return refusal(f"{self._writer.name} cannot hold {what} of {self._name}", remedy)


def _held_as_stored(writer: type[Writer], source: Header) -> Header:
    """As `held`, where `--nodata` has made pixels that the file calls missing ordinary ones.

    They must then be neither folded into one value nor made transparent.
    """
    declared = source.values
    if not writer.holds_missing:
        declared = declared._replace(missing=(), valid_range=None)
    held = writer.holds(source._replace(values=declared))
    if held.values.transparent != declared.transparent:
        held = writer.holds(source._replace(values=declared.with_nodata(None)))
    return held


def _states_shades(source: Header) -> bool:
    """Whether the source says which of its values are black, as an array does not."""
    declared = source.values
    return declared.zero_is_white or declared.palette is not None or declared.brightest is not None


def _holds_all(wide: np.dtype[Any], narrow: np.dtype[Any]) -> bool:
    """NumPy calls the cast from 64-bit integers to floats safe, though it rounds."""
    rounds = narrow.kind in "iu" and narrow.itemsize == 8 and wide.kind in "fc"
    return np.can_cast(narrow, wide) and not rounds
