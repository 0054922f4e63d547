"""Whether a format can hold an image so that it looks, and reads back, as its source does."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from skerry._errors import ArgumentError
from skerry._formats.arrays.writer import ArrayWriter
from skerry._geometry import windowing
from skerry._masks.foreground import Classifier, with_nodata
from skerry._masks.rules import parse_rule
from skerry._masks.stored import StoredSource
from skerry._model.metadata import Metadata
from skerry._model.raster import Raster, first_pixel, is_masked, is_uniform, uniform
from skerry._model.writer import FileWriter, Layout, Writer
from skerry._types import Bools, Samples


def refusal(reason: str, remedy: str = "") -> ArgumentError:
    return ArgumentError(f"{reason}; {remedy}write a plain 0/1 mask with --binary (binary=True)")


def probes(dtype: np.dtype[Any], classifier: Classifier) -> Samples:
    """An image of one row, with each value of a small type or the telling ones of a large."""
    meaning = classifier.meaning
    values: Samples
    if dtype.kind == "b":
        values = np.array([False, True])
    elif dtype.kind in "iu" and dtype.itemsize <= 2:
        values = np.arange(2 ** (8 * dtype.itemsize)).astype(dtype)
    else:
        named = 0, meaning.nodata or 0, *meaning.missing, *(meaning.valid_range or ())
        values = _around([*named, *classifier.rule.values], dtype)
    if meaning.palette is not None or meaning.brightest:
        most = meaning.brightest if meaning.palette is None else len(meaning.palette) - 1
        values = values[values <= most]
    channels = meaning.colours + meaning.alpha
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

    def __init__(self, mask: StoredSource[Raster], writer: type[Writer]) -> None:
        raster, self._classifier, self._writer = mask.raster, mask.classifier, writer
        self._name, self._ndim, self._classes = raster.name, len(mask.shape), mask.classes
        self._to_file = issubclass(writer, FileWriter)
        masked = 0 not in mask.shape and is_masked(raster.read(windowing.whole((1,) * self._ndim)))
        dtype = raster.dtype.newbyteorder("=")
        metadata = raster.metadata if self._to_file else Metadata()
        self.source = source = Layout(mask.shape, dtype, raster.meaning, metadata, masked)
        is_overridden = "nodata" in mask.description.options
        self.layout = held = (
            _held_as_stored(writer, source) if is_overridden else writer.held(source)
        )
        if held.channels != source.channels:
            raise self._cannot_hold("the colours" if source.meaning.colours > 1 else "the opacity")
        meaning = held.meaning
        if is_overridden:
            meaning = with_nodata(meaning, self._classifier.meaning.nodata)
        self._read_back = Classifier(self._classifier.rule, meaning, held.dtype)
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
        narrows = not _holds_all(held.dtype, dtype)
        self.may_refuse = narrows or self._checks or (masked and not held.masked)
        """Some tile may yet be refused."""
        self.is_identity = held.dtype == dtype and not (self._inverted or masked or misread.any())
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
        if is_masked(samples) and self.layout.masked:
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
            self.layout = self._writer.held(self.source._replace(masked=True))
            self._masks_invalid, self._checks = self.layout.masked, not self.layout.masked
            return
        plain = with_nodata(self._classifier.meaning, self._classifier.meaning.nodata)
        valid = Classifier(self._classifier.rule, plain, misread.dtype).valid(misread)
        if self.layout.channels or (valid is not None and not valid.all()):
            raise self._cannot_hold(self._nodata())
        dtype = self.layout.dtype
        for value in self.layout.meaning.nodata, np.nan if dtype.kind == "f" else None, 0:
            if value is not None and not self._read_back(np.full((1, 1), value, dtype)).any():
                self._substitute = np.array(value, dtype)
                self.remark = f"; missing pixels that would be foreground are now {value}"
                return
        self._checks = True

    def _nodata(self) -> str:
        meaning = self._classifier.meaning
        if meaning.nodata is not None:
            return f"nodata ({meaning.nodata})"
        return (
            "the missing values" if meaning.missing or meaning.valid_range else "the transparency"
        )

    def _valid(self, samples: Samples) -> Bools:
        valid = self._classifier.valid(samples)
        pixels = samples.shape[: samples.ndim - len(self.source.channels)]
        return np.ones(pixels, np.bool_) if valid is None else valid

    def _cast(self, values: Samples) -> tuple[Samples, Bools | None]:
        """The values as stored, and which of them fit, unless all must."""
        layout, fits = self.layout, None
        with np.errstate(invalid="ignore", over="ignore"):
            plain = values.real if layout.dtype.kind != "c" else values
            stored = plain.astype(layout.dtype, copy=False)
            if not _holds_all(layout.dtype, values.dtype):
                # Each test alone can be fooled: by rounding, and by a sign that wraps around.
                fits = (stored == values) & (stored.real.astype(values.dtype) == values.real)
                fits |= (stored != stored) & (values != values)
        if self._inverted:
            stored = ~stored if stored.dtype.kind == "b" else 2**layout.depth - 1 - stored
        return stored, fits

    def _must_invert(self, source: Layout) -> bool:
        """Whether black would turn white, so that the values must change for it to stay black."""
        pixel = np.zeros((1, 1, *source.channels), source.dtype) + source.meaning.alpha
        was_white, is_white = (
            Classifier(parse_rule("white"), with_nodata(meaning, None), source.dtype)(pixel).any()
            for meaning in (source.meaning, self.layout.meaning)
        )
        if was_white == is_white:
            return False
        if self._classifier.rule.test in ("black", "white") and not self._classes:
            return self.layout.dtype.kind in "bu" and not source.channels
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


def _held_as_stored(writer: type[Writer], source: Layout) -> Layout:
    """As `held`, where `--nodata` has made pixels that the file calls missing ordinary ones.

    They must then be neither folded into one value nor made transparent.
    """
    meaning = source.meaning
    if not writer.holds_missing:
        meaning = meaning._replace(missing=(), valid_range=None)
    held = writer.held(source._replace(meaning=meaning))
    if held.meaning.transparent != meaning.transparent:
        held = writer.held(source._replace(meaning=with_nodata(meaning, None)))
    return held


def _states_shades(source: Layout) -> bool:
    """Whether the source says which of its values are black, as an array does not."""
    meaning = source.meaning
    return meaning.zero_is_white or meaning.palette is not None or meaning.brightest is not None


def _holds_all(wide: np.dtype[Any], narrow: np.dtype[Any]) -> bool:
    """NumPy calls the cast from 64-bit integers to floats safe, though it rounds."""
    rounds = narrow.kind in "iu" and narrow.itemsize == 8 and wide.kind in "fc"
    return np.can_cast(narrow, wide) and not rounds
