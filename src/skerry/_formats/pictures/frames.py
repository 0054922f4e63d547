"""The pixels of an image that Pillow has open: its current frame, or all as a volume."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._chunks.memory import ArrayRaster
from skerry._errors import FormatError
from skerry._formats.pictures.colours import PixelKind, palette_of
from skerry._geometry.placement import Placements, on_paper
from skerry._model.axes import View
from skerry._model.failures import LOSSY, require_decodable
from skerry._model.header import Header
from skerry._model.metadata import Metadata, other_content
from skerry._model.raster import Raster
from skerry._types import Samples

_MAYBE_LOSSY = LOSSY.replace("is lossy", "is usually lossy")
_CAVEATS = dict.fromkeys(("JPEG", "MPO", "jpeg", "tiff_jpeg"), LOSSY)
_CAVEATS |= dict.fromkeys(("AVIF", "WEBP", "JPEG2000", "webp"), _MAYBE_LOSSY)
"""By Pillow's name for a format, or for the codec of a TIFF."""
_NOT_RGB = "CMYK", "YCbCr", "LAB", "HSV"


class Decoded(NamedTuple):
    """Pixels that end in an axis of channels, and what Pillow says of them."""

    pixels: Samples
    mode: str
    palette: bytes
    """Red, green, blue and opacity for each index."""
    clear: Any
    """Pillow's `transparency`: a value, a colour, or the opacity of each index."""
    dpi: tuple[float, ...]
    caveat: str | None

    def header(self, lost: Sequence[str], metadata: Metadata | None = None) -> Header:
        """`lost` names what else the file holds. `metadata` stands in for Pillow's."""
        if metadata is None:  # A TIFF without a resolution has 1.
            paper = on_paper(*self.dpi) if len(self.dpi) == 2 and min(self.dpi) > 1 else None
            metadata = Metadata(Placements(paper=paper))
        metadata = Metadata(metadata.placements, [*metadata.extras, *map(other_content, lost)])
        return self._kind().header(self.pixels.shape[:-1], metadata)._replace(caveat=self.caveat)

    def raster(self, name: str, view: View, *, decoded_whole: bool) -> Raster:
        pixels = self.pixels[view.key()[: self.pixels.ndim - 1]]
        samples = self._kind().samples(pixels, view.channels)
        return ArrayRaster(name, samples, view.channels.shape, decoded_whole=decoded_whole)

    def _kind(self) -> PixelKind:
        dtype, channels, clear = self.pixels.dtype, self.pixels.shape[-1], self.clear
        if self.palette:
            listed = np.frombuffer(self.palette, np.uint8).reshape(-1, 4)
            clear = b"\xff" * clear + b"\0" if isinstance(clear, int) else clear
            entries = int(self.pixels.max(initial=0)) + 1 if len(listed) < 256 else 0
            opacities = clear or listed[:, 3].tobytes()
            return PixelKind(dtype, palette=palette_of(listed[:, :3].tobytes(), opacities, entries))
        if isinstance(clear, int):
            clear = (min(clear, 1) if self.mode == "1" else clear,)
        clear = clear if isinstance(clear, tuple) and len(clear) == channels in (1, 3) else None
        return PixelKind(dtype, channels, clear=clear, are_bands=self.mode in _NOT_RGB)


def current_frame(picture: Any) -> Decoded:
    picture.load()
    mode, info = {"RGBX": "RGB", "PA": "RGBA"}.get(picture.mode, picture.mode), picture.info
    if mode == "1" and picture.format == "BMP":  # It has a palette of black and white.
        mode = "L"
    palette = bytes(picture.getpalette("RGBA") or ()) if mode == "P" else b""
    if mode == "L" and picture.format == "GIF":  # Pillow drops a palette that only counts up.
        palette = bytes(part for grey in range(256) for part in (grey, grey, grey, 255))
    pixels = np.atleast_3d(np.asarray(picture if mode == picture.mode else picture.convert(mode)))
    dpi = tuple(map(float, info.get("dpi", ())))
    caveat = _CAVEATS.get(picture.format) or _CAVEATS.get(info.get("compression"))
    return Decoded(pixels, mode, palette, info.get("transparency"), dpi, caveat)


def all_frames(name: str, picture: Any, max_pixels: int) -> Decoded:
    """Frames keep their values if these mean the same in all, and are otherwise as they look."""
    numbers = range(bool(picture.info.get("default_image")), picture.n_frames)
    picture.seek(numbers[0])
    require_decodable(name, (len(numbers), *picture.size[::-1]), max_pixels)
    first = current_frame(picture)
    pixels = np.empty((len(numbers), *first.pixels.shape), first.pixels.dtype)
    for plane, number in zip(pixels, numbers, strict=True):
        picture.seek(number)
        frame = current_frame(picture)
        if frame[1:4] != first[1:4] or frame.pixels.shape != plane.shape:
            return Decoded(_as_seen(name, picture, numbers), "", b"", None, first.dpi, first.caveat)
        plane[:] = frame.pixels
    return first._replace(pixels=pixels)


def _as_seen(name: str, picture: Any, numbers: Sequence[int]) -> Samples:
    """Frames whose palettes differ: as greys if they show no colour, and with any opacity."""
    planes = []
    for number in numbers:
        picture.seek(number)
        planes.append(np.asarray(picture.convert("RGBA")))
        if picture.mode[0] in "IF" or planes[-1].shape != planes[0].shape:
            raise FormatError(
                f"{name} is no volume, as frame {number + 1} differs in size or type from the "
                "first; choose one with page (--page)"
            )
    is_grey = all((plane[..., 1:3] == plane[..., :1]).all() for plane in planes)
    channels = ([0] if is_grey else [0, 1, 2]) + [3] * (not all(p[..., 3].all() for p in planes))
    return np.stack([plane[..., channels] for plane in planes])
