"""What Pillow decodes, whole: GIF, BMP, JPEG, WebP, AVIF, animated PNG, and its own images."""

from __future__ import annotations

import os
import struct
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from skerry._chunks.masked import MaskedRaster
from skerry._chunks.memory import ArrayRaster
from skerry._conventions.gdal.datasets import open_dataset
from skerry._errors import FormatError, ReadError, require, translating
from skerry._formats.pictures.base import PictureContainer, along_rows, page_names
from skerry._formats.pictures.frames import Decoded, all_frames, current_frame
from skerry._model.axes import View
from skerry._model.container import Container
from skerry._model.failures import LOSSY, decoding, require_decodable
from skerry._model.header import Header
from skerry._model.metadata import Metadata
from skerry._model.raster import Raster
from skerry._storage.base import Source

_PLUGINS = {
    "PNG": "Png",
    "GIF": "Gif",
    "BMP": "Bmp",
    "JPEG": "Jpeg",
    "WebP": "WebP",
    "AVIF": "Avif",
}
_PIXELS_UNCHECKED, _BEST_RATIO = 2**26, 4096
_settings_lock = threading.Lock()


class PillowFileContainer(PictureContainer):
    """A file's frames, each as it is shown: drawn over those before it.

    `kind` is the format's name. `metadata` stands in for what Pillow finds.
    """

    def __init__(
        self, source: Source, max_pixels: int, kind: str, *, metadata: Metadata | None = None
    ) -> None:
        super().__init__(source, max_pixels)
        self._kind, self._metadata = kind, metadata
        self._decoded: dict[str, Decoded] = {}
        with self._parsing():
            picture = open_picture(self.name, source.stream(), kind)
            if kind == "BMP" and picture.tile[0][0] == "raw":
                _, _, offset, (_, row_bytes, _) = picture.tile[0]
                source.require(offset + row_bytes * picture.height - 3)  # Padding may be left off.
            require_decodable(self.name, picture.size[::-1], max_pixels)
            if kind in (
                "GIF",
                "BMP",
                "JPEG",
            ):  # The others can hold any blank picture in a few bytes.
                _require_credible(picture.height, picture.width, source.size)
            self._count = getattr(picture, "n_frames", 1)
            if self._count > source.size:
                raise ValueError(f"its header claims {self._count:,} frames, but it has fewer")

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        with decoding(self.name, self._kind), _strict_settings(self._kind, self.max_pixels):
            yield

    def pages(self) -> Sequence[str]:
        return page_names(self._count)

    def _frames(self, name: str) -> Decoded:
        if name not in self._decoded:
            with self._parsing():
                # Opened afresh, so that Pillow's own copy of the pixels is not kept.
                picture = open_picture(self.name, self.source.stream(), self._kind)
                if name or self._count == 1:
                    picture.seek(self.pages().index(name) if name else 0)
                    require_decodable(self.name, picture.size[::-1], self.max_pixels)
                    self._decoded[name] = current_frame(picture)
                else:
                    self._decoded[name] = all_frames(self.name, picture, self.max_pixels)
        return self._decoded[name]

    def own_header(self, name: str) -> Header:
        lost = ["other frames"] * (self._count > 1)
        header = self._frames(name).header(lost, self._metadata)
        if self._kind != "WebP":
            return header
        is_lossy = _has_lossy_frame(self.source.read(0, self.source.size))
        return header._replace(caveat=LOSSY if is_lossy else None)

    def own_samples(self, name: str, view: View) -> Raster:
        raster = self._frames(name).raster(self.name, view, decoded_whole=True)
        return _with_appended_mask(raster, self.source) if self._kind == "JPEG" else raster


def _require_credible(height: int, width: int, size: int) -> None:
    """Pillow makes room for all the pixels that a header claims, in a file of any size."""
    if height * width > max(_PIXELS_UNCHECKED, _BEST_RATIO * size):
        raise ValueError(f"its header claims {height:,} × {width:,} pixels, but it has fewer")


def open_gif(source: Source, max_pixels: int) -> Container:
    with decoding(source.name, "GIF"):
        _require_whole_gif(source.read(0, source.size))
    return PillowFileContainer(source, max_pixels, "GIF")


def open_webp(source: Source, max_pixels: int) -> Container:
    source.require(8 + int.from_bytes(source.head[4:8], "little"))
    return PillowFileContainer(source, max_pixels, "WebP")


open_bmp = partial(PillowFileContainer, kind="BMP")
open_jpeg = partial(PillowFileContainer, kind="JPEG")
open_avif = partial(PillowFileContainer, kind="AVIF")


class PillowContainer(Container):
    """An open image as it stands: its current frame."""

    implies_opacity = True

    def __init__(self, picture: Any, max_pixels: int) -> None:
        super().__init__("the Pillow image", max_pixels)
        self._picture = picture

    def _loading(self) -> AbstractContextManager[None]:
        return translating(
            lambda error: ReadError(
                f"{self.name} cannot be loaded ({str(error) or 'no data'}), as its file is closed, "
                "truncated or corrupt; pass the path instead"
            )
        )

    @cached_property
    def _decoded(self) -> Decoded:
        with self._loading():
            return self._decode()

    def _decode(self) -> Decoded:
        return current_frame(self._picture)

    def header(self, name: str) -> Header:
        lost = ["parts that Pillow has not loaded"] * len(self.files(name))
        return along_rows(self._decoded.header(lost))

    def samples(self, name: str, view: View) -> Raster:
        return self._decoded.raster(self.name, view, decoded_whole=False)

    def files(self, name: str) -> Sequence[str]:
        path = getattr(self._picture, "filename", None)
        return [str(Path(os.fsdecode(path)).absolute())] if path else []


class PillowFramesContainer(PillowContainer):
    """All frames of an open image. To count them reads its file, which may since be closed."""

    def _decode(self) -> Decoded:
        if getattr(self._picture, "n_frames", 1) == 1:
            return current_frame(self._picture)
        current = self._picture.tell()
        try:
            return all_frames(self.name, self._picture, self.max_pixels)
        finally:
            self._picture.seek(current)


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
def _strict_settings(kind: str, max_pixels: int) -> Iterator[None]:
    """Pillow has only global switches: to refuse a short file, keep indices and lift its limit."""
    from PIL import Image, ImageFile

    with _settings_lock:
        limit = Image.MAX_IMAGE_PIXELS and max(max_pixels, Image.MAX_IMAGE_PIXELS)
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


def _with_appended_mask(raster: Raster, source: Source) -> Raster:
    """GDAL puts a JPEG's mask of valid pixels after its end, and then the length of the JPEG."""
    end = int.from_bytes(source.read(source.size - 4, source.size), "little")
    if not source.size // 2 <= end <= source.size - 4 or source.read(end - 2, end) != b"\xff\xd9":
        return raster
    rasterio = require("rasterio", "geo", f"Reading the mask that GDAL gave {source.name}")
    with (
        decoding(source.name, "JPEG"),
        rasterio.MemoryFile(source.read(0, source.size)) as memory,
        open_dataset(memory.name) as dataset,
    ):
        return MaskedRaster(raster, ArrayRaster(source.name, dataset.read_masks(1)))


def _require_whole_gif(data: bytes) -> None:
    """Walk the blocks of a GIF. Pillow would take one that is cut short for a shorter film."""

    def past_palette(flags: int, start: int) -> int:
        return start + (3 << (data[flags] & 7) + 1 if data[flags] & 0x80 else 0)

    try:
        at = past_palette(10, 13)
        while (kind := data[at]) != ord(";"):
            if kind == ord(","):  # Pillow widens the picture to hold each frame.
                left, top, width, height = struct.unpack_from("<4H", data, at + 1)
                _require_credible(top + height, left + width, len(data))
            if kind in b",!":
                at = past_palette(at + 9, at + 11) if kind == ord(",") else at + 2
                while data[at]:
                    at += 1 + data[at]
            at += 1
    except (IndexError, struct.error):
        raise ValueError("it ends before its last block") from None


def _has_lossy_frame(data: bytes) -> bool:
    """Walk the chunks of a WebP, and those within its frames."""
    at = 12
    while at + 8 <= len(data) and (kind := data[at : at + 4]) != b"VP8 ":
        size = int.from_bytes(data[at + 4 : at + 8], "little")
        at += 8 + (16 if kind == b"ANMF" else size + size % 2)
    return at + 8 <= len(data)
