"""Decoding one tile or strip of a TIFF."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import imagecodecs
import numpy as np
import tifffile

from skerry._chunks.encoded import inflater
from skerry._errors import FormatError
from skerry._types import Samples, Shape

UNCOMPRESSED, _FAX_RUNS, _FAX_3, _FAX_4, _PACKBITS, LERC = 1, 2, 3, 4, 32773, 34887
DEFLATE = 8, 32946
JPEG = 6, 7, 33007, 34892
_PREDICTED = (*DEFLATE, 5, 34925, 34926, 50000, 50013)  # With LZW, LZMA and Zstandard.
BEST_RATIOS = {**dict.fromkeys(DEFLATE, 1032), 5: 4096, _PACKBITS: 64, 34925: 2**14, 50000: 2**15}
"""The most bytes that one can decode to, with Deflate, LZW, PackBits, LZMA and Zstandard."""
_NAMES = {**dict.fromkeys(DEFLATE, "zlib"), 50000: "zstd"}
_JPEG_END, _JPEG_GREYS = b"\xff\xd9", 1
_NO_PREDICTOR, _DIFFERENCES, _FLOAT_DIFFERENCES = 1, 2, 3
_T4_OPTIONS = 292
_COMPLEX_INTEGERS = 5

Decode: TypeAlias = Callable[[bytes, int], Samples]
"""From a segment's bytes and its number in a plane, to `(depth, rows, cols, channels)`."""


def settle_predictor(page: Any) -> None:
    """libtiff ignores the tag with most codecs. `tifffile` also writes PackBits with one."""
    first = page.parent.pages.first
    is_by_tifffile = first.is_shaped or first.software == "tifffile.py"
    if page.compression not in _PREDICTED + (_PACKBITS,) * is_by_tifffile:
        page.predictor = _NO_PREDICTOR


def decoder(name: str, page: Any, row_bytes: int) -> Decode:
    if page.compression in (_FAX_RUNS, _FAX_3, _FAX_4):
        return _fax_decoder(page)
    if page.compression != UNCOMPRESSED and page.compression not in tifffile.TIFF.DECOMPRESSORS:
        codec = getattr(page.compression, "name", page.compression)
        raise FormatError(
            f"{name} has compression {codec}, which Skerry cannot decode; use Deflate"
        )
    decode, tables, header = page.decode, page.jpegtables, page.jpegheader

    def by_tifffile(data: bytes, number: int) -> Any:
        return decode(data, number, jpegtables=tables, jpegheader=header)[0]

    if page.compression == JPEG[1] and header is None:
        return _jpeg_decoder(page, by_tifffile)
    if page.compression == LERC:
        return _lerc_decoder(page)
    if page.compression == UNCOMPRESSED or page.compression in tifffile.TIFF.IMAGE_COMPRESSIONS:
        return by_tifffile
    return _stream_decoder(page, row_bytes, by_tifffile)


def _segment_shape(page: Any) -> Shape:
    rows, cols = page.tilelength or page.rowsperstrip, page.tilewidth or page.imagewidth
    return page.tiledepth, rows, cols, page.samplesperpixel if page.planarconfig == 1 else 1


def has_plain_samples(page: Any) -> bool:
    """Whether the samples are NumPy's own types or single bits, but for any predictor."""
    is_bit = page.dtype.kind == "b" and _segment_shape(page)[3] == 1
    return (
        page.fillorder == 1
        and not page.is_subsampled
        and page.sampleformat != _COMPLEX_INTEGERS
        and (is_bit or page.bitspersample == 8 * page.dtype.itemsize)
    )


def row_decoder(page: Any) -> Callable[[Samples], Samples] | None:
    """From decompressed rows of bytes to `(rows, cols, channels)`, for the commonest layouts."""
    native, pixels = page.dtype, _segment_shape(page)[2:]
    stored = native.newbyteorder(page.parent.byteorder)

    def bits(rows: Samples) -> Samples:
        return np.unpackbits(rows, axis=1, count=pixels[0]).view(np.bool_)[..., np.newaxis]

    def plain(rows: Samples) -> Any:
        return rows.view(stored).reshape(-1, *pixels)

    def differences(rows: Samples) -> Any:
        """Floats too are differenced as whole numbers."""
        steps = plain(rows).astype(native, copy=False).view(f"u{native.itemsize}")
        return imagecodecs.delta_decode(steps, axis=1).view(native)

    def float_differences(rows: Samples) -> Any:
        return imagecodecs.floatpred_decode(rows.view(native).reshape(-1, *pixels), axis=-2)

    if not has_plain_samples(page):
        return None
    if page.predictor == _NO_PREDICTOR:
        return bits if native.kind == "b" else plain
    if page.predictor == _DIFFERENCES and native.kind != "b" and native.itemsize <= 8:
        return differences
    return float_differences if (page.predictor, native.kind) == (_FLOAT_DIFFERENCES, "f") else None


def plain_codec(page: Any) -> str | None:
    """The name of the codec, if it decodes straight to samples of one byte."""
    is_plain = has_plain_samples(page) and page.predictor == _NO_PREDICTOR
    return _NAMES.get(page.compression) if is_plain and page.bitspersample == 8 else None


def _stream_decoder(page: Any, row_bytes: int, fallback: Decode) -> Decode:
    """For codecs of bytes. `tifffile` may pad a segment that ends early, so that is checked."""
    depth, rows, cols, channels = _segment_shape(page)
    down, across = -(-page.imagelength // rows), -(-page.imagewidth // cols)
    size, decode_rows = depth * rows * row_bytes, row_decoder(page)
    is_deflate = page.compression in DEFLATE
    expand = inflater() if is_deflate else tifffile.TIFF.DECOMPRESSORS[page.compression]
    room = size if decode_rows else depth * rows * cols * channels * page.dtype.itemsize
    ratio = BEST_RATIOS.get(page.compression, room)

    def decode(data: bytes, number: int) -> Any:
        stored = imagecodecs.bitorder_decode(data) if page.fillorder == 2 else data
        body = expand(stored, out=min(room, ratio * len(data)))
        length, overhang = len(body), 0
        if number // across % down == down - 1:  # Rows below the image may be left out.
            overhang = down * rows - page.imagelength
        if length < size - overhang * row_bytes:
            raise ValueError(f"it holds {length:,} of {size - overhang * row_bytes:,} bytes")
        if decode_rows is None or (length != size and (depth > 1 or length % row_bytes)):
            return fallback(data, number)
        samples = decode_rows(np.ndarray((length // row_bytes, row_bytes), np.uint8, body))
        return samples.reshape(depth, -1, cols, channels)

    return decode


def _jpeg_decoder(page: Any, by_tifffile: Decode) -> Decode:
    """Bands that are not colours are stored as they are, where `tifffile` would convert them."""
    channels = _segment_shape(page)[3]
    are_bands = page.planarconfig == 2 or (page.photometric <= 1 and channels == 3)
    space = "RGB" if channels == 3 else _JPEG_GREYS
    options = {"tables": page.jpegtables, "colorspace": space, "outcolorspace": space}

    def decode(data: bytes, number: int) -> Samples:
        if _JPEG_END not in data:
            raise ValueError("its JPEG data ends early")  # The codec would make up the rest.
        if not are_bands or (channels == 3 and data[6:10] == b"JFIF"):
            return by_tifffile(data, number)
        samples = imagecodecs.jpeg_decode(data, bitspersample=page.bitspersample, **options)
        return np.atleast_3d(samples)[np.newaxis]

    return decode


def lerc_blob(data: bytes) -> bytes:
    """LERC may be compressed again, with Deflate or Zstandard."""
    if data.startswith((b"Lerc2", b"CntZ")):
        return data
    is_zstd = data.startswith(b"\x28\xb5\x2f\xfd")
    return bytes((imagecodecs.zstd_decode if is_zstd else imagecodecs.zlib_decode)(data))


def _lerc_decoder(page: Any) -> Decode:
    """LERC's mask of valid pixels stands for NaN, or for an opacity that is only 0 or 255."""
    channels = _segment_shape(page)[3]

    def decode(data: bytes, number: int) -> Samples:
        samples, valid = imagecodecs.lerc_decode(lerc_blob(data), masks=True)
        if valid is not None and valid.ndim == 3:  # Each channel has a mask, and lies by itself.
            samples, valid = np.moveaxis(samples, 0, 2), np.moveaxis(valid, 0, 2)
        samples = np.atleast_3d(samples)
        if valid is not None:
            hidden = samples.dtype.type(np.nan if samples.dtype.kind == "f" else 0)
            samples = np.where(np.atleast_3d(valid), samples, hidden)
        if samples.shape[2] == channels - 1 and page.extrasamples and samples.dtype == np.uint8:
            opacity = np.full(samples.shape[:2], 255, np.uint8)
            samples = np.dstack((samples, opacity if valid is None else opacity * valid))
        if (samples.shape[2], samples.dtype) != (channels, page.dtype):
            raise ValueError(f"it holds {samples.shape[2]} channels of {samples.dtype}")
        return samples[np.newaxis]

    return decode


def _fax_decoder(page: Any) -> Decode:
    """Told the height, these codecs make up blank rows after a fault. So they are left to count."""
    codecs: dict[int, Any] = {
        _FAX_RUNS: imagecodecs.ccittrle_decode,
        _FAX_3: imagecodecs.ccittfax3_decode,
        _FAX_4: imagecodecs.ccittfax4_decode,
    }
    codec, width = codecs[page.compression], page.tilewidth or page.imagewidth
    options = {"t4options": page.tags.valueof(_T4_OPTIONS, 0)} if page.compression == _FAX_3 else {}

    def decode(data: Any, number: int) -> Samples:
        data = imagecodecs.bitorder_decode(data) if page.fillorder == 2 else data
        bits: Samples = codec(data, 0, width, **options)
        return bits.view(np.bool_)[np.newaxis, :, :, np.newaxis]

    return decode
