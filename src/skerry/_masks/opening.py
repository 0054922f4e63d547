"""`open`: from whatever a user has to a `Mask`."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError, ArgumentTypeError, FormatError, warn
from skerry._geometry.adjacency import Adjacency
from skerry._masks.chunked import ChunkedSource
from skerry._masks.classes import ClassReader
from skerry._masks.foreground import Classifier, resolve_nodata
from skerry._masks.mask import Mask, source_of
from skerry._masks.options import periodic_axes, picking_options, raw_layout
from skerry._masks.rules import WORDS, Rule, parse_rule
from skerry._masks.source import Description, PixelSource
from skerry._masks.spacing import stated_space
from skerry._masks.stored import DirectSource, StoredSource
from skerry._masks.watching import stamps_of
from skerry._model.header import Header
from skerry._model.raster import ChunkedRaster, Raster
from skerry._model.request import MAX_PIXELS, Request
from skerry._model.stored_image import StoredImage
from skerry._model.values import Values
from skerry._opening.arrays import open_array
from skerry._types import Image

_DEFAULT_REQUEST = Request()
_PLAIN_VALUES = Header._field_defaults["values"]


class PixelOptions(TypedDict, total=False):
    """The keywords of `open` that decide the pixels."""

    foreground: str | float | Sequence[float]
    nodata: str | float | None
    band: int | None
    page: int | None
    dataset: str | None
    index: int | Sequence[int] | None
    max_pixels: int
    volume: bool
    classes: bool
    wrap: str
    scaled: bool
    shape: Sequence[int] | None
    dtype: Any
    offset: int


class ReadingOptions(PixelOptions, total=False):
    """The keywords of `open`, which every function that takes an image takes too."""

    spacing: str | None


def open(
    source: Any,
    *,
    foreground: str | float | Sequence[float] = "nonzero",
    nodata: str | float | None = "auto",
    band: int | None = None,
    page: int | None = None,
    dataset: str | None = None,
    index: int | Sequence[int] | None = None,
    max_pixels: int = MAX_PIXELS,
    volume: bool = False,
    classes: bool = False,
    wrap: str = "",
    scaled: bool = False,
    spacing: str | None = None,
    shape: Sequence[int] | None = None,
    dtype: Any = None,
    offset: int = 0,
) -> Mask:
    """Open a file, URL or array as a lazy `Mask`.

    No pixel is read yet, unless the format can only be decoded whole, as JPEG and text are.

    Parameters
    ----------
    source : path, URL, array or binary file
        A file's format is known by its content. `"-"` is standard input. An array may be NumPy's,
        Zarr's, h5py's, xarray's or Dask's, or any object with a shape and slicing.
    foreground : str
        Which stored values are foreground: `nonzero`, `zero`, `black`, `white`, `opaque`,
        `transparent`, `missing`, a comparison such as `">0.5"`, a range such as `"1..3"`, a value,
        or several of these with commas. NaN, nodata, masked and fully transparent pixels are
        background unless they are asked for.
    nodata : "auto", "none" or a number
        Leave out what the file declares missing, ignore that, or replace it with one value.
    band, page : int, optional
        Which band or page, counting from 1.
    dataset : str, optional
        Which array of a group, by name.
    index : int or sequence of int, optional
        The position on each extra leading axis, counting from 0.
    max_pixels : int
        The most to decode in one piece: a whole file, or one chunk. More is refused.
    volume : bool
        Read three axes as one volume, though the source does not say that they are one.
    classes : bool
        Neighbours join only if their values are equal. With `foreground="opaque"`, 0 is a class.
    wrap : str
        The periodic axes: any of `x` (columns), `y` (rows) and `z` (planes), as in `"xy"`, or
        the file's own names for them, as `"lon"`.
    scaled : bool
        Apply the file's scale and offset: to the rule, to classes and to the values of edits.
    spacing : str, optional
        A pixel's size, in place of the file's: `"2um"`, or `"5,0.4,0.4mm"`, slowest axis first.
    shape, dtype, offset : optional
        For a file with no header: its sizes, slowest first, its type (uint8 by default; `">u2"` is
        big-endian), and the bytes that precede its samples.

    Examples
    --------
    >>> import skerry
    >>> with skerry.open([[0.9, 0.2, 0.7]], foreground=">0.5") as mask:
    ...     mask.read().tolist()
    [[True, False, True]]
    """
    rule, options = (
        parse_rule(foreground),
        picking_options(band, page, dataset, index, max_pixels, volume),
    )
    request = Request(**options) if options else _DEFAULT_REQUEST
    if "index" in options:
        options["index"] = list(options["index"])
    if shape is not None or dtype is not None or offset:
        request = request._replace(raw=(raw := raw_layout(shape, dtype, offset)))
        options |= {"shape": list(raw[0]), "dtype": raw[1], "offset": raw[2]}
    replaces_nodata = not (isinstance(nodata, str) and nodata.strip().lower() == "auto")
    if replaces_nodata:
        value = resolve_nodata(nodata)
        is_finite = value is not None and abs(value) != math.inf
        options["nodata"] = value if is_finite else str(value).lower()
    if classes is not False and _arguments.flag("classes", classes):
        options["classes"] = True
    if scaled is not False and _arguments.flag("scaled", scaled):
        options["scaled"] = True
    if classes or rule.lists_values:
        request = request._replace(classes=bool(classes), by_index=True)
    elif rule.has("black") or rule.has("white"):
        request = request._replace(by_look=True)

    image = _open_image(source, request)
    try:
        values = image.header.values if scaled else image.header.values.unscaled()
        values = values.with_nodata(value) if replaces_nodata else values
        pixels = _source_over(image, rule, values, bool(classes))
        if wrap != "" and (letters := periodic_axes(wrap, image)):
            pixels.wrap = options["wrap"] = letters
        if spacing is not None:
            pixels.stated_space, options["spacing"] = (
                stated_space(spacing, len(pixels.shape)),
                spacing,
            )
        _caution(image, rule, bool(scaled), bool(classes))
    except BaseException:
        image.close()
        raise
    pixels.description = Description(
        image.name, str(rule), _left_out(values), options, image.decoded_whole
    )
    if image.files:
        pixels.stamps = stamps_of(image)
    return Mask(pixels)


def _caution(image: StoredImage, rule: Rule, scaled: bool, classes: bool) -> None:
    """Pass on what the file warns of, and say if a scale that matters is not applied."""
    values = image.header.values
    if image.header.caveat:
        warn(f"{image.name}: {image.header.caveat}")
    moves_zero = values.offset and rule.test not in ("opaque", "transparent", "missing")
    if values.is_scaled and not scaled and (moves_zero or rule.values or classes):
        warn(
            f"{image.name}: foreground {rule} is compared with the stored values, which "
            f"stand for value * {values.scale:g} + {values.offset:g}; to compare with what "
            "they stand for, add scaled=True (--scaled)"
        )


def _left_out(values: Values) -> str:
    """The values that are missing, in words. NaN goes without saying."""
    if values is _PLAIN_VALUES:
        return ""
    named = [str(v) for v in (values.nodata, *values.missing) if v is not None and v == v]
    phrases = [f"nodata {', '.join(named)}"] if named else []
    for side, end in zip(("below", "above"), values.valid_range or (), strict=False):
        if math.isfinite(end):
            phrases.append(f"values {side} {end}")
    return " and ".join(phrases)


class opened:
    """A function's `image`, `connectivity` and reading options, as algorithms take them.

    The source is closed afterwards if it was opened here.
    """

    def __init__(
        self, image: Image, connectivity: object = None, reading: PixelOptions | None = None
    ) -> None:
        self._borrowed, reading = isinstance(image, Mask), reading or {}
        if reading and (unknown := reading.keys() - ReadingOptions.__optional_keys__):
            raise ArgumentTypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        if self._borrowed and reading:
            raise ArgumentTypeError(
                f"a Mask has its own reading options; give {min(reading)} to skerry.open instead"
            )
        if connectivity is not None and _arguments.connectivity(connectivity) not in (4, 8):
            reading = {**reading, "volume": True}
        self._source = source = source_of(image if self._borrowed else open(image, **reading))
        try:
            connectivity = _arguments.connectivity(connectivity, len(source.shape))
        except BaseException:
            self._close()
            raise
        self._adjacency = Adjacency(connectivity, source.wrap, source.classes)

    def __enter__(self) -> tuple[PixelSource, Adjacency]:
        if self._borrowed:
            self._source.stamps.renew()
            self._source.forget()
        return self._source, self._adjacency

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is None or isinstance(error, FormatError):  # A change may look like damage.
                self._source.stamps.require_unchanged(self._source.tally)
        finally:
            self._close()

    def _close(self) -> None:
        if not self._borrowed:
            self._source.close()


def _source_over(
    image: StoredImage, rule: Rule, values: Values, classes: bool
) -> StoredSource[Raster]:
    kind = ChunkedSource if isinstance(image.raster, ChunkedRaster) else DirectSource
    if values.colours > 1 and rule.values:
        if not (classes and rule.lists_values):
            raise ArgumentError(
                f"foreground {rule} compares one value, but this image has colours; pick a "
                f"channel with band (--band), use one of {', '.join(WORDS[:-1])}, or with "
                "classes (--classes) list colours such as '#ff8000'"
            )
        _ = ClassReader(image.name, image.raster.dtype, values).dtype  # Colours must be classes.
    source = kind(image, Classifier(rule, values, image.raster.dtype))
    source.classes = classes
    return source


def _open_image(source: Any, request: Request) -> StoredImage:
    if isinstance(source, str | os.PathLike):
        from skerry._opening.locations import open_location

        return open_location(source, request)
    if isinstance(source, Mask):
        raise ArgumentTypeError(
            "this is a Mask already; pass it as it is, or open its source again"
        )
    if request.raw is not None and hasattr(source, "shape"):
        raise ArgumentError("shape (--shape) is for a file with no header; an array has its own")
    if isinstance(source, np.ndarray):
        return open_array(source, request)
    from skerry._opening.objects import open_object

    return open_object(source, request)
