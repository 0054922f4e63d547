"""What Pillow decodes, whole: GIF, BMP, JPEG, WebP, AVIF, animated PNG, and its own images."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from skerry._errors import FormatError, ReadError, translating
from skerry._formats.arrays.numpy import ArrayRaster
from skerry._formats.colours import direct_reading, in_parts, indexed_reading, palette_of
from skerry._formats.decoding import LOSSY, decoding
from skerry._formats.gdal.pictures import with_appended_mask, with_sidecars
from skerry._model.metadata import Metadata
from skerry._model.pick import pick_page, refuse, require_decodable
from skerry._model.raster import Raster, Selection
from skerry._storage.base import Source
from skerry._types import Samples

_PLUGINS = {
    "PNG": "Png",
    "GIF": "Gif",
    "BMP": "Bmp",
    "JPEG": "Jpeg",
    "WebP": "WebP",
    "AVIF": "Avif",
}
_MAYBE_LOSSY = LOSSY.replace("is lossy", "is usually lossy")
_CAVEATS = dict.fromkeys(("JPEG", "MPO", "jpeg", "tiff_jpeg"), LOSSY)
_CAVEATS |= dict.fromkeys(("AVIF", "WEBP", "JPEG2000", "webp"), _MAYBE_LOSSY)
"""By Pillow's name for a format, or for the codec of a TIFF."""
_NOT_RGB = "CMYK", "YCbCr", "LAB", "HSV"
_settings_lock = threading.Lock()


def read_gif(source: Source, selection: Selection) -> Raster:
    with decoding(source.name, "GIF"):
        _require_trailer(source.read(0, source.size))
    return _read(source, selection, "GIF")


def read_bmp(source: Source, selection: Selection) -> Raster:
    return _read(source, selection, "BMP")


def read_jpeg(source: Source, selection: Selection) -> Raster:
    return with_appended_mask(_read(source, selection, "JPEG"), source)


def read_avif(source: Source, selection: Selection) -> Raster:
    return _read(source, selection, "AVIF")


def read_webp(source: Source, selection: Selection) -> Raster:
    source.require(8 + int.from_bytes(source.head[4:8], "little"))
    raster = _read(source, selection, "WebP")
    raster.caveat = LOSSY if _has_lossy_frame(source.read(0, source.size)) else None
    return raster


def _read(source: Source, selection: Selection, kind: str) -> Raster:
    return with_sidecars(partial(read_frames, kind=kind), source, selection)


def read_frames(source: Source, selection: Selection, kind: str) -> Raster:
    """One frame, or all as a volume. Each is as it is shown: drawn over those before it."""
    name = source.name
    refuse(name, selection, "dataset", "index")
    with decoding(name, kind), source.stream() as stream, _strict_settings(kind, selection):
        picture = open_picture(name, stream, kind)
        if kind == "BMP" and picture.tile[0][0] == "raw":
            _, _, offset, (_, row_bytes, _) = picture.tile[0]
            source.require(offset + row_bytes * picture.height - 3)  # Padding may be left off.
        require_decodable(name, picture.size[::-1], selection)
        count = getattr(picture, "n_frames", 1)
        if selection.volume and selection.page is None and count > 1:
            raster = _volume(name, picture, selection)
        else:
            picture.seek(pick_page(name, count, selection))
            require_decodable(name, picture.size[::-1], selection)
            raster = _raster(name, picture, _frame(picture), selection)
    raster.decoded_whole = True
    raster.other_content = (*raster.other_content, *("its other frames",) * (count > 1))
    return raster


def read_pillow(picture: Any, selection: Selection) -> Raster:
    """An open image as it stands: its current frame, or with `volume` all that it has."""
    name = "the Pillow image"
    refuse(name, selection, "dataset", "index", "page")

    def unloadable(error: Exception) -> ReadError:
        return ReadError(
            f"{name} cannot be loaded ({str(error) or 'no data'}), as its file is closed, "
            "truncated or corrupt; pass the path instead"
        )

    with translating(unloadable):
        if selection.volume and getattr(picture, "n_frames", 1) > 1:
            current = picture.tell()
            try:
                raster = _volume(name, picture, selection)
            finally:
                picture.seek(current)
        else:
            raster = _raster(name, picture, _frame(picture), selection)
    raster.name = name
    if path := getattr(picture, "filename", None):
        raster.files = (str(Path(os.fsdecode(path)).absolute()),)
        raster.other_content = ("what Pillow has not loaded of it",)
    return raster


def open_picture(name: str, stream: IO[bytes], kind: str) -> Any:
    """Read a header. The format's own class skips `Image.open`'s limit, far below Skerry's."""
    plugin = None
    with suppress(ModuleNotFoundError):
        plugin = import_module(f"PIL.{_PLUGINS[kind]}ImagePlugin")
    if not plugin or not getattr(plugin, "SUPPORTED", True):
        raise FormatError(
            f"{name} is in the {kind} format, which this build of Pillow does not decode; "
            "upgrade Pillow, or convert it to PNG"
        )
    return getattr(plugin, f"{_PLUGINS[kind]}ImageFile")(stream)


@contextmanager
def _strict_settings(kind: str, selection: Selection) -> Iterator[None]:
    """Pillow has only global switches: to refuse a short file, keep indices and lift its limit."""
    from PIL import Image, ImageFile

    with _settings_lock:
        limit = Image.MAX_IMAGE_PIXELS and max(selection.max_pixels, Image.MAX_IMAGE_PIXELS)
        wanted = [(ImageFile, "LOAD_TRUNCATED_IMAGES", False), (Image, "MAX_IMAGE_PIXELS", limit)]
        if kind == "GIF":
            from PIL import GifImagePlugin as gif

            strategy = gif.LoadingStrategy.RGB_AFTER_DIFFERENT_PALETTE_ONLY
            wanted.append((gif, "LOADING_STRATEGY", strategy))
        before = [(module, name, getattr(module, name)) for module, name, _ in wanted]
        try:
            for setting in wanted:
                setattr(*setting)
            yield
        finally:
            for setting in before:
                setattr(*setting)


class _Frame(NamedTuple):
    """Pixels that end in an axis of channels, and what they mean."""

    pixels: Samples
    mode: str
    palette: bytes = b""
    """Red, green, blue and opacity for each index."""
    clear: Any = None
    """Pillow's `transparency`: a value, a colour, or the opacity of each index."""


def _frame(picture: Any) -> _Frame:
    picture.load()
    mode = {"RGBX": "RGB", "PA": "RGBA"}.get(picture.mode, picture.mode)
    if mode == "1" and picture.format == "BMP":  # It has a palette of black and white.
        mode = "L"
    clear = picture.info.get("transparency")
    palette = bytes(picture.getpalette("RGBA") or ()) if mode == "P" else b""
    if mode == "L" and picture.format == "GIF":  # Pillow drops a palette that only counts up.
        palette = bytes(part for grey in range(256) for part in (grey, grey, grey, 255))
    pixels = np.atleast_3d(np.asarray(picture if mode == picture.mode else picture.convert(mode)))
    return _Frame(pixels, mode, palette, clear)


def _volume(name: str, picture: Any, selection: Selection) -> Raster:
    """Frames keep their values if these mean the same in all, and are otherwise as they look."""
    numbers = range(bool(picture.info.get("default_image")), picture.n_frames)
    picture.seek(numbers[0])
    require_decodable(name, (len(numbers), *picture.size[::-1]), selection)
    first = _frame(picture)
    pixels = np.empty((len(numbers), *first.pixels.shape), first.pixels.dtype)
    for plane, number in zip(pixels, numbers, strict=True):
        picture.seek(number)
        frame = _frame(picture)
        if frame[1:] != first[1:] or frame.pixels.shape != plane.shape:
            return _raster(name, picture, _as_shown(name, picture, numbers), selection)
        plane[:] = frame.pixels
    return _raster(name, picture, first._replace(pixels=pixels), selection)


def _as_shown(name: str, picture: Any, numbers: Sequence[int]) -> _Frame:
    """Frames whose palettes differ: as greys if they show no colour, and with any opacity."""
    planes = []
    for number in numbers:
        picture.seek(number)
        planes.append(np.asarray(picture.convert("RGBA")))
        if picture.mode[0] in "IF" or planes[-1].shape != planes[0].shape:
            raise FormatError(
                f"{name} is no volume, as frame {number + 1} differs in size or type from the first"
            )
    is_grey = all((plane[..., 1:3] == plane[..., :1]).all() for plane in planes)
    channels = ([0] if is_grey else [0, 1, 2]) + [3] * (not all(p[..., 3].all() for p in planes))
    return _Frame(np.stack([plane[..., channels] for plane in planes]), "")


def _raster(name: str, picture: Any, frame: _Frame, selection: Selection) -> Raster:
    pixels, clear = frame.pixels, frame.clear
    if frame.palette:
        listed = np.frombuffer(frame.palette, np.uint8).reshape(-1, 4)
        if isinstance(clear, int):
            clear = b"\xff" * clear + b"\0"
        entries = int(pixels.max(initial=0)) + 1
        palette = palette_of(listed[:, :3].tobytes(), clear or listed[:, 3].tobytes(), entries)
        reading = indexed_reading(name, palette, selection, partial(in_parts, pixels))
    else:
        if isinstance(clear, int):
            clear = (min(clear, 1) if frame.mode == "1" else clear,)
        channels = pixels.shape[-1]
        clear = clear if isinstance(clear, tuple) and len(clear) == channels in (1, 3) else None
        bands = frame.mode in _NOT_RGB
        reading = direct_reading(name, channels, selection, clear=clear, bands=bands)
    raster = ArrayRaster(reading.convert(pixels), reading.meaning)
    raster.caveat = _CAVEATS.get(picture.format) or _CAVEATS.get(picture.info.get("compression"))
    raster.other_content = reading.lost
    dpi = tuple(map(float, picture.info.get("dpi", ())))
    if len(dpi) == 2 and min(dpi) > 1:  # A TIFF without a resolution has 1.
        raster.read_metadata = partial(Metadata, dpi=(dpi[0], dpi[1]))
    return raster


def _require_trailer(data: bytes) -> None:
    """Walk the blocks of a GIF. Pillow would take one that is cut short for a shorter film."""

    def past_palette(flags: int, start: int) -> int:
        return start + (3 << (data[flags] & 7) + 1 if data[flags] & 0x80 else 0)

    try:
        at = past_palette(10, 13)
        while (kind := data[at]) != ord(";"):
            if kind in b",!":
                at = past_palette(at + 9, at + 11) if kind == ord(",") else at + 2
                while data[at]:
                    at += 1 + data[at]
            at += 1
    except IndexError:
        raise ValueError("it ends before its last block") from None


def _has_lossy_frame(data: bytes) -> bool:
    """Walk the chunks of a WebP, and those within its frames."""
    at = 12
    while at + 8 <= len(data) and (kind := data[at : at + 4]) != b"VP8 ":
        size = int.from_bytes(data[at + 4 : at + 8], "little")
        at += 8 + (16 if kind == b"ANMF" else size + size % 2)
    return at + 8 <= len(data)
