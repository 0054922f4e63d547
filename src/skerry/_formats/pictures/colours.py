"""How the decoded pixels of a picture become samples: its channels, palette and transparency."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from skerry._model.axes import Axis, Channels
from skerry._model.header import Header
from skerry._model.metadata import Metadata
from skerry._model.values import Values
from skerry._types import Bools, Samples, Shape

_ROLES = {2: "-a", 3: "rgb", 4: "rgba"}


class PixelKind(NamedTuple):
    """What a decoded pixel holds: a grey or three colours, perhaps an opacity; or an index."""

    dtype: np.dtype[Any]
    channels: int = 1
    palette: Samples | None = None
    brightest: int | None = None
    clear: tuple[int, ...] | None = None
    """A grey or a colour that is transparent. A colour gives the samples an opacity."""
    are_bands: bool = False
    """The channels are something else, such as inks."""

    def header(self, shape: Shape, metadata: Metadata) -> Header:
        """Of a picture of this shape, or of several frames."""
        axes = [Axis("y", shape[-2], "y"), Axis("x", shape[-1], "x")]
        axes[:0] = [Axis("page", count, "page") for count in shape[:-2]]
        values = Values(
            palette=self.palette,
            brightest=self.brightest,
            palette_stores_greys=self.palette is not None,
        )
        if self.channels > 1:
            count = self.channels + (self.clear is not None)
            roles = "-" * count if self.are_bands else _ROLES[count]
            axes.append(Axis("band", count, "colour", roles))
        elif self.clear is not None:  # GDAL's nodata.
            values = values._replace(nodata=self.clear[0], transparent=self.clear[0])
        return Header(tuple(axes), self.dtype, values, metadata)

    def samples(self, pixels: Samples, channels: Channels) -> Samples:
        """Some channels of any decoded pixels, which end in an axis of all."""
        if self.clear is not None and self.channels > 1:
            opaque = pixels.dtype.type(np.iinfo(pixels.dtype).max)
            opacity = (pixels != np.array(self.clear)).any(axis=-1, keepdims=True) * opaque
            pixels = np.concatenate((pixels, opacity), axis=-1)
        return pixels[..., channels.key]


def palette_of(colours: bytes, opacities: bytes, entries: int = 0) -> Samples:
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
