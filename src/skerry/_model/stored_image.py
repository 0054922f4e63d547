"""`StoredImage`: one image or volume of a container, open for reading."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, SupportsIndex

from skerry._model.container import Call, Container
from skerry._model.header import Header
from skerry._model.pick import Picked
from skerry._model.raster import Raster


@dataclass(frozen=True, eq=False)
class StoredImage:
    """An image's header and samples, and where they come from. It pickles as `again`."""

    name: str
    header: Header
    raster: Raster
    again: Call
    """A call that opens the image again."""
    container: Container | None = None
    """None for an array in memory."""
    picked: Picked | None = None
    """Which part of the container it is."""
    original: Any = None
    """The object of another library that it is read from."""
    path: str | None = None
    """The path or URL that it was opened by."""
    files: tuple[str, ...] = ()
    """The local files and folders that it is read from: the source, its parts and its sidecars."""
    remote: bool = False
    decoded_whole: bool = False
    by_reference: bool = False
    """A pickle holds a path, a URL or a lazy handle, and no pixels."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return self.again

    def close(self) -> None:
        if self.container is not None:
            self.container.close()
