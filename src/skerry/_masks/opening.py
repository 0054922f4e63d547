"""`open`: from whatever a user has to a `Mask`."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError, ArgumentTypeError, warn
from skerry._formats.arrays.numpy import array_raster
from skerry._geometry.adjacency import Adjacency
from skerry._masks.chunked import ChunkedSource
from skerry._masks.classes import class_type
from skerry._masks.foreground import (
    Classifier,
    is_packed,
    resolve_nodata,
    stored_rule,
    with_nodata,
)
from skerry._masks.mask import Mask, source_of
from skerry._masks.rules import WORDS, parse_rule
from skerry._masks.source import Description, PixelSource
from skerry._masks.stored import DirectSource
from skerry._model.pick import COL_AXES, ROW_AXES
from skerry._model.raster import (
    MAX_PIXELS,
    ChunkedRaster,
    DirectRaster,
    Meaning,
    Raster,
    Selection,
)
from skerry._types import Image
from skerry._words import dimensions

_DEFAULT_SELECTION = Selection()


class ReadingOptions(TypedDict, total=False):
    """The keywords of `open`, which every function that takes an image takes too."""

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
        `transparent`, a comparison such as `">0.5"`, or values such as `"3,4,5"`. NaN, nodata and
        masked pixels are background, and so are fully transparent ones unless they are asked for.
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
        The periodic axes: any of `x` (columns), `y` (rows) and `z` (planes), as in `"xy"`.
    scaled : bool
        Apply the file's scale and offset before the rule.

    Examples
    --------
    >>> import skerry
    >>> with skerry.open([[0.9, 0.2, 0.7]], foreground=">0.5") as mask:
    ...     mask.read().tolist()
    [[True, False, True]]
    """
    rule, options = (
        parse_rule(foreground),
        _selecting(band, page, dataset, index, max_pixels, volume),
    )
    selection = Selection(**options) if options else _DEFAULT_SELECTION
    if "index" in options:
        options["index"] = list(options["index"])
    replaces_nodata = not (isinstance(nodata, str) and nodata.strip().lower() == "auto")
    if replaces_nodata:
        value = resolve_nodata(nodata)
        is_finite = value is not None and abs(value) != math.inf
        options["nodata"] = value if is_finite else str(value).lower()
    if classes is not False and _arguments.flag("classes", classes):
        options["classes"] = True
    if scaled is not False and _arguments.flag("scaled", scaled):
        options["scaled"] = True
    raster = _open_raster(source, selection, by_index=classes or rule.lists_values)
    try:
        meaning = with_nodata(raster.meaning, value) if replaces_nodata else raster.meaning
        if meaning.colours > 1 and rule.values:
            if not (classes and rule.lists_values):
                raise ArgumentError(
                    f"foreground {rule} compares one value, but this image has colours; pick a "
                    f"channel with band (--band), use one of {', '.join(WORDS[:-1])}, or with "
                    "classes (--classes) list colours such as '#ff8000'"
                )
            class_type(raster)
        applied = stored_rule(rule, meaning) if scaled else rule
        pixels = _source_over(raster, Classifier(applied, meaning, raster.dtype))
        if selection.volume and len(raster.shape) == 2:
            raise ArgumentError(
                f"{raster.name} is one image of {dimensions(raster.shape)} pixels, not a volume; "
                "leave out volume (--volume). For an image, connectivity must be one of 4, 8"
            )
        pixels.classes = bool(classes)
        if wrap != "" and (letters := _wrap(wrap, raster)):
            pixels.wrap = options["wrap"] = letters
        if raster.caveat:
            warn(f"{raster.name}: {raster.caveat}")
        if rule.values and is_packed(meaning) and not scaled:
            warn(
                f"{raster.name}: foreground {rule} is compared with the stored values, which "
                f"stand for value * {meaning.scale:g} + {meaning.offset:g}; to compare with what "
                "they stand for, add scaled=True (--scaled)"
            )
    except BaseException:
        raster.close()
        raise
    pixels.description = Description(
        raster.name, str(rule), _left_out(meaning), options, raster.decoded_whole
    )
    return Mask(pixels)


def _left_out(meaning: Meaning) -> str:
    """The values that are missing, in words. NaN goes without saying."""
    if meaning is Raster.meaning:
        return ""
    named = [str(v) for v in (meaning.nodata, *meaning.missing) if v is not None and v == v]
    phrases = [f"nodata {', '.join(named)}"] if named else []
    for side, end in zip(("below", "above"), meaning.valid_range or (), strict=False):
        if math.isfinite(end):
            phrases.append(f"values {side} {end}")
    return " and ".join(phrases)


def _wrap(wrap: object, raster: Raster) -> str:
    """The periodic axes, unless a letter would name one axis and mean another."""
    letters = _arguments.wrap(wrap, len(raster.shape))
    if len(set(letters) & set("xy")) == 1:
        letter, names = ("x", COL_AXES) if "x" in letters else ("y", ROW_AXES)
        for own, name in zip("xyz", reversed(raster.axes), strict=False):
            if name in names and own != letter:
                raise ArgumentError(
                    f"wrap (--wrap) goes by position, with x the last axis, but {raster.name} has "
                    f"the axes ({', '.join(raster.axes)}); to wrap {name}, use --wrap {own}"
                )
    return letters


def _selecting(
    band: Any, page: Any, dataset: Any, index: Any, max_pixels: Any, volume: Any
) -> dict[str, Any]:
    """The fields of a `Selection` that are not left at their defaults, checked."""
    chosen: dict[str, Any] = {}
    if band is not None:
        chosen["band"] = _arguments.integer("band (--band)", band)
    if page is not None:
        chosen["page"] = _arguments.integer("page (--page)", page)
    if dataset is not None:
        if not isinstance(dataset, str):
            raise ArgumentTypeError(f"dataset must be a name, not {dataset!r}")
        chosen["dataset"] = dataset
    if index is not None and (positions := list(index) if np.iterable(index) else [index]):
        chosen["index"] = tuple(
            _arguments.integer("index (--index)", i, least=0) for i in positions
        )
    if max_pixels is not MAX_PIXELS:
        limit = _arguments.integer("max_pixels (--max-pixels)", max_pixels)
        chosen |= {} if limit == MAX_PIXELS else {"max_pixels": limit}
    if volume is not False and _arguments.flag("volume", volume):
        chosen["volume"] = True
    return chosen


class opened:
    """A function's `image`, `connectivity` and reading options, as algorithms take them.

    The source is closed afterwards if it was opened here.
    """

    def __init__(
        self, image: Image, connectivity: object = None, reading: ReadingOptions | None = None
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
            self.__exit__()
            raise
        self._adjacency = Adjacency(connectivity, source.wrap, source.classes)

    def __enter__(self) -> tuple[PixelSource, Adjacency]:
        if self._borrowed:
            self._source.forget()
        return self._source, self._adjacency

    def __exit__(self, *exception: object) -> None:
        if not self._borrowed:
            self._source.close()


def _source_over(raster: Raster, classifier: Classifier) -> PixelSource:
    if isinstance(raster, ChunkedRaster):
        return ChunkedSource(raster, classifier)
    assert isinstance(raster, DirectRaster)
    return DirectSource(raster, classifier)


def _open_raster(source: Any, selection: Selection, *, by_index: bool) -> Raster:
    if isinstance(source, np.ndarray):
        return array_raster(source, selection)
    selection = selection._replace(by_index=by_index)
    if isinstance(source, str | os.PathLike):
        from skerry._formats.locations import open_location

        return open_location(source, selection)
    if isinstance(source, Mask):
        raise ArgumentTypeError(
            "this is a Mask already; pass it as it is, or open its source again"
        )
    from skerry._formats.objects import open_object

    return open_object(source, selection)
