"""Checking the reading options that pick an image, lay out raw data, or name its axes."""

from __future__ import annotations

from typing import Any

import numpy as np

from skerry import _arguments
from skerry._errors import ArgumentError, ArgumentTypeError, warn
from skerry._model.axes import axes_of
from skerry._model.request import MAX_PIXELS
from skerry._model.stored_image import StoredImage


def picking_options(
    band: Any, page: Any, dataset: Any, index: Any, max_pixels: Any, volume: Any
) -> dict[str, Any]:
    """The fields of a `Request` that are not left at their defaults, checked."""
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


def raw_layout(shape: Any, dtype: Any, offset: Any) -> tuple[tuple[int, ...], str, int]:
    """The `raw` of a `Request`."""
    if shape is None:
        raise ArgumentError("dtype (--dtype) and offset (--offset) need shape (--shape) too")
    if isinstance(shape, str) or not np.iterable(shape) or len(shape := list(shape)) < 2:
        raise ArgumentTypeError(f"shape (--shape) must be two or more sizes, not {shape!r}")
    try:
        kind = np.dtype(np.uint8 if dtype is None else dtype)
    except (TypeError, ValueError, SyntaxError):
        kind = np.dtype(object)
    if kind.kind not in "biufc":
        raise ArgumentError(
            f"dtype (--dtype) must be a type of number, as uint16, or >u2 if it is big-endian, "
            f"not {dtype!r}"
        )
    sides = tuple(_arguments.integer("shape (--shape)", side) for side in shape)
    return sides, kind.str, _arguments.integer("offset (--offset)", offset, least=0)


def periodic_axes(wrap: object, image: StoredImage) -> str:
    """The letters of the axes that `wrap` means. `x`, `y` and `z` go by position, not by name."""
    axes = axes_of(image.header.shape, [axis.name for axis in image.header.axes])
    if not isinstance(wrap, str):
        return _arguments.wrap(wrap, len(axes))
    letters = dict(zip("xyz", reversed(axes), strict=False))
    named = {axis.name.lower(): letter for letter, axis in letters.items() if axis.name}
    by_position = by_name = ""
    for word in (word.strip().lower() for word in wrap.split(",")):
        if set(word) <= set("xyz"):
            by_position += word
        elif word in named:
            by_name += named[word]
        else:
            names = ", ".join(axis.name for axis in axes if axis.name)
            raise ArgumentError(
                f"wrap (--wrap) must be some of the letters x, y and z"
                f"{f', or of the names of the axes ({names})' if names else ''}, not {wrap!r}"
            )
    if (
        len(lone := set(by_position) & set("xy")) == 1
        and letters[letter := lone.pop()].kind != letter
    ):
        for own, axis in letters.items():
            if axis.kind == letter:
                warn(
                    f"{image.name}: wrap {letter} goes by position, so it joins the ends of "
                    f"{letters[letter].name}; to wrap {axis.name}, use --wrap "
                    f"{own if axis.name.lower() in 'xyz' else axis.name}"
                )
    return _arguments.wrap("".join(dict.fromkeys(by_position + by_name)), len(axes))
