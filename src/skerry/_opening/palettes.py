"""Whether the value of a picture's pixel is its index in a palette, or the grey that it shows."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from skerry._chunks.memory import ArrayRaster
from skerry._formats.pictures.colours import coloured, palette_of
from skerry._geometry import windowing
from skerry._model.header import Header
from skerry._model.metadata import Metadata, other_content
from skerry._model.raster import Cell, ChunkedRaster, Raster, is_masked
from skerry._model.request import Request
from skerry._model.values import Values
from skerry._types import Bools, Samples

_PIXELS_AT_ONCE = 2**20
_INVERTING = bytes(range(255, -1, -1))
_INVERTED = (
    "its palette shows 0 as white and 255 as black, as ImageJ's inverting one does, and its pixels "
    "are read as the greys that they show; choose with --foreground black or white"
)


def as_shown(header: Header, raster: Raster, request: Request) -> tuple[Header, Raster]:
    """An image of indices as it is, or as grey levels if it shows nothing but greys.

    The pixels are read no further than is needed to tell. A nodata value is always an index.
    """
    values, palette = header.values._replace(palette_stores_greys=False), header.values.palette
    assert palette is not None
    if len(palette) < 256 and not raster.sequential:  # An index may lie beyond the last entry.
        entries = max((int(part.max(initial=0)) for part in _parts(raster)), default=0) + 1
        palette = palette_of(palette[:, :3].tobytes(), palette[:, 3].tobytes(), entries)
    colours = coloured(palette)
    if values.nodata is not None or (
        colours.any() and (request.by_index or _occurs(colours, raster))
    ):
        return header._replace(values=values._replace(palette=palette)), raster
    alpha = _occurs(palette[:, 3] == 0, raster)
    header = header._replace(values=values._replace(palette=None, alpha=alpha))
    if colours.any() or (not alpha and (palette[:, 3] % 255).any()):
        own, lost = header.metadata, other_content("palette")
        with_loss = Metadata.later(lambda: Metadata(own.placements, [*own.extras, lost]))
        header = header._replace(metadata=with_loss)
    if palette[:, 0].tobytes() == _INVERTING and not request.by_look:
        header = header._replace(caveat=header.caveat or _INVERTED)
    return header, _converted(raster, header, partial(_greys, palette[:, [0, 3] if alpha else [0]]))


def opacity_of(header: Header, raster: Raster) -> tuple[Header, Raster] | None:
    """The opacity of a grey picture that has a transparent value or entry, as an image."""
    values, clear = header.values, header.values.transparent
    if clear is None and not values.alpha:
        return None
    dtype = np.promote_types(raster.dtype, np.uint8)
    opaque = dtype.type(values.brightest or np.iinfo(dtype).max)

    def opacity(samples: Samples) -> Samples:
        found: Samples = samples[..., 1] if clear is None else (samples != clear) * opaque
        return found

    header = header._replace(dtype=dtype, values=Values(brightest=values.brightest))
    return header, _converted(raster, header, opacity)


def _converted(raster: Raster, header: Header, convert: Callable[[Samples], Samples]) -> Raster:
    """The raster that has this header, and whose samples are made from those of another."""
    if isinstance(raster, ChunkedRaster):
        return _ConvertedChunks(raster, header, convert)
    samples = convert(raster.read(windowing.whole(raster.shape)))
    return ArrayRaster(raster.name, samples, header.channels, decoded_whole=raster.decoded_whole)


class _ConvertedChunks(ChunkedRaster):
    def __init__(
        self, stored: ChunkedRaster, header: Header, convert: Callable[[Samples], Samples]
    ) -> None:
        super().__init__(stored.name, stored.shape, header.dtype, stored.chunks, header.channels)
        self.sequential, self.decoded_whole = stored.sequential, stored.decoded_whole
        self._stored, self._convert = stored, convert

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        return map(self._convert, self._stored.read_chunks(cells))


def _greys(table: Samples, indices: Samples) -> Samples:
    planes = [_looked_up(column, np.asarray(indices)) for column in table.T]
    if is_masked(indices):
        planes = [np.ma.MaskedArray(plane, np.ma.getmaskarray(indices)) for plane in planes]
    if len(planes) == 1:
        return planes[0]
    stacked: Samples = (np.ma.stack if is_masked(indices) else np.stack)(planes, axis=-1)
    return stacked


def _occurs(entries: Bools, raster: Raster) -> bool:
    """Whether any pixel has one of some entries."""
    if entries.all() or not entries.any():
        return bool(entries[0])
    return any(_looked_up(entries.view(np.uint8), part).any() for part in _parts(raster))


def _parts(raster: Raster) -> Iterator[Samples]:
    """All the indices, a bounded number at a time."""
    whole = windowing.whole(raster.shape)
    if isinstance(raster, ChunkedRaster):
        cells = itertools.product(*raster.grid(whole))
        return (np.asarray(chunk) for cell in cells for chunk in raster.read_chunks([cell]))
    flat = raster.read(whole).reshape(-1)
    return (flat[at : at + _PIXELS_AT_ONCE] for at in range(0, len(flat), _PIXELS_AT_ONCE))


def _looked_up(table: Samples, indices: Samples) -> Samples:
    """As `table[indices]`, which would first widen every index to eight bytes."""
    if table.tobytes() == bytes(range(len(table))):
        return indices
    values = indices.tobytes().translate(table.tobytes().ljust(256, b"\0"))
    return np.frombuffer(values, np.uint8).reshape(indices.shape)
