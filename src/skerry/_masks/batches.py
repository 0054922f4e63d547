"""Decoding and packing many chunks in one call that releases the GIL.

A tile of a mask decodes sooner than the GIL changes hands, so threads that call a codec from
Python mostly wait for each other. Here the kernel calls the codec's own C function, in the copy of
its library that `imagecodecs` has loaded. Where that cannot be found, chunks go one by one.
"""

from __future__ import annotations

import ctypes
import math
import operator
from collections.abc import Iterable
from functools import cache
from importlib import import_module

from skerry._chunks.encoded import EncodedRaster
from skerry._kernels.bits import pack_encoded
from skerry._model.raster import Cell, Raster
from skerry._types import Bits

BATCH_PIXELS = 2**25
"""The most that is decoded in one call, which bounds both its stored bytes and its time."""
_FLAT_RATIO = 64  # A chunk of one value and its padding shrinks by more than this.
_FUNCTIONS = {"zlib": ("_zlibng", "zng_uncompress"), "zstd": ("_zstd", "ZSTD_decompress")}


@cache
def decoder_address(codec: str) -> int | None:
    """Where the C function that decodes a codec is, if this build of `imagecodecs` exports it."""
    module, name = _FUNCTIONS[codec]
    try:
        library = ctypes.CDLL(import_module(f"imagecodecs.{module}").__file__)
        return ctypes.cast(library[name], ctypes.c_void_p).value
    except (ImportError, OSError, AttributeError):
        return None


def can_batch(raster: Raster) -> bool:
    """Whether a raster's chunks decode straight to one byte a pixel, by a function at hand."""
    if not isinstance(raster, EncodedRaster) or raster.plain_codec is None:
        return False
    is_bytes = raster.dtype.itemsize == 1 and not raster.channels
    is_small = math.prod(raster.chunks) <= BATCH_PIXELS
    return is_bytes and is_small and decoder_address(raster.plain_codec) is not None


def worth_batching(
    raster: EncodedRaster, stored: Iterable[tuple[Cell, bytes | None]]
) -> dict[bytes, Cell]:
    """The distinct bytes of some chunks, each with a cell that has them.

    A short chunk at the image's edge is left out, as it may hold one value but for its padding.
    """
    cut = [side // step for side, step in zip(raster.shape, raster.chunks, strict=True)]
    short = math.prod(raster.chunks) // _FLAT_RATIO
    return {
        data: cell
        for cell, data in stored
        if data and (len(data) > short or all(map(operator.lt, cell, cut)))
    }


def packed_batch(
    raster: EncodedRaster, encoded: list[bytes], members: bytes
) -> dict[bytes, Bits | bool]:
    """For the stored bytes of some chunks: the bits of the whole chunk, or its one value.

    One that is short or damaged is left out, for the raster to decode, or to say what is wrong.
    """
    if not encoded:
        return {}
    address = decoder_address(raster.plain_codec)
    assert address is not None
    found = pack_encoded(encoded, address, raster.plain_codec == "zstd", raster.chunks, members)
    return {data: chunk for data, chunk in zip(encoded, found, strict=True) if chunk is not None}
