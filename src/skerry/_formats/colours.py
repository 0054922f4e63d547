"""How the decoded pixels of a picture become samples: its channels, palette and transparency."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from skerry._model.pick import pick_channels, refuse
from skerry._model.raster import Meaning, Selection
from skerry._types import Bools, Samples

_PIXELS_AT_ONCE = 2**20


class Reading(NamedTuple):
    """What a picture's samples mean, and how any part of its decoded pixels becomes samples."""

    meaning: Meaning
    convert: Callable[[Samples], Samples]
    lost: tuple[str, ...] = ()
    """What the samples leave out, as `Raster.other_content` words it."""


def direct_reading(
    name: str,
    channels: int,
    selection: Selection,
    *,
    brightest: int | None = None,
    clear: tuple[int, ...] | None = None,
    bands: bool = False,
) -> Reading:
    """Grey or red, green and blue, with or without opacity; or else `bands`, such as inks.

    Decoded pixels end in an axis of channels. `clear` is a grey or a colour that is transparent.
    """
    if clear is not None and channels == 1 and selection.band is None:  # GDAL's nodata.
        meaning = Meaning(nodata=clear[0], transparent=clear[0], brightest=brightest)
        return Reading(meaning, lambda pixels: pixels[..., 0])
    count = channels + (clear is not None)
    alpha = count - 1 if count in (2, 4) and not bands else None
    picked = pick_channels(name, count, selection, rgb=count > 2 and not bands, alpha=alpha)

    def convert(pixels: Samples) -> Samples:
        if clear is not None:
            pixels = pixels.view(np.uint8) if pixels.dtype.kind == "b" else pixels
            opaque = pixels.dtype.type(brightest or np.iinfo(pixels.dtype).max)
            opacity = (pixels != np.array(clear)).any(axis=-1, keepdims=True) * opaque
            pixels = np.concatenate((pixels, opacity), axis=-1)
        return pixels[..., picked.key]

    meaning = Meaning(colours=picked.colours, alpha=picked.alpha, brightest=brightest)
    return Reading(meaning, convert, ("its other bands",) * (len(picked.picked) < count))


def palette_of(colours: bytes, opacities: bytes, entries: int) -> Samples:
    """At least so many entries. Those that are not listed are opaque black."""
    listed = np.frombuffer(colours[: 3 * 256], np.uint8).reshape(-1, 3)
    palette = np.zeros((max(len(listed), entries), 4), np.uint8)
    palette[: len(listed), :3] = listed
    palette[:, 3] = np.frombuffer(opacities.ljust(256, b"\xff"), np.uint8, len(palette))
    return palette


def coloured(palette: Samples) -> Bools:
    """Which entries are not grey."""
    found: Bools = (palette[:, :3] != palette[:, :1]).any(axis=1)
    return found


def indexed_reading(
    name: str, palette: Samples, selection: Selection, parts: Callable[[], Iterable[Samples]]
) -> Reading:
    """A pixel's value is its index, or its grey level if the picture shows only greys.

    `parts()` gives all the indices, a part at a time. It is read no further than is needed.
    """

    def occurs(entries: Bools) -> bool:
        if entries.all() or not entries.any():
            return bool(entries[0])
        return any(_looked_up(entries.view(np.uint8), part).any() for part in parts())

    colours = coloured(palette)
    if selection.always_by_index or (colours.any() and (selection.by_index or occurs(colours))):
        refuse(name, selection, "band")
        return Reading(Meaning(palette=palette), lambda pixels: pixels[..., 0])
    columns = [0, 3] if occurs(palette[:, 3] == 0) else [0]
    greys = direct_reading(name, len(columns), selection)

    def convert(pixels: Samples) -> Samples:
        planes = [_looked_up(palette[:, column], pixels) for column in columns]
        return greys.convert(np.concatenate(planes, axis=-1) if planes[1:] else planes[0])

    holds_more = colours.any() or (len(columns) == 1 and (palette[:, 3] % 255).any())
    return Reading(greys.meaning, convert, greys.lost + ("its palette",) * bool(holds_more))


def in_parts(indices: Samples) -> Iterator[Samples]:
    flat = indices.reshape(-1)
    return (flat[at : at + _PIXELS_AT_ONCE] for at in range(0, len(flat), _PIXELS_AT_ONCE))


def _looked_up(table: Samples, indices: Samples) -> Samples:
    """As `table[indices]`, which would first widen every index to eight bytes."""
    if table.tobytes() == bytes(range(len(table))):
        return indices
    values = indices.tobytes().translate(table.tobytes().ljust(256, b"\0"))
    return np.frombuffer(values, np.uint8).reshape(indices.shape)
