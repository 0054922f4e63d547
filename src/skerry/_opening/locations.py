"""From a path, a URL or bytes to an image."""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path

from skerry._errors import FormatError, NotFoundError
from skerry._model.container import Call, Container
from skerry._model.request import Request
from skerry._model.stored_image import StoredImage
from skerry._opening.images import image_in
from skerry._opening.registry import container_of, is_zarr, load
from skerry._storage.base import Folder, Source
from skerry._storage.local import MemorySource, open_path


def open_location(location: str | os.PathLike[str], request: Request) -> StoredImage:
    """Open a path or URL. The image pickles as that reference, made absolute."""
    if location == "-":
        return open_bytes(sys.stdin.buffer.read(), "standard input", request)
    text = os.fsdecode(location)
    if text.startswith("file://"):
        from urllib.parse import urlsplit
        from urllib.request import url2pathname

        text = url2pathname(urlsplit(text).path)
    if text.startswith("/vsi"):
        container = load("gdal.reader.open_named")(text, request.max_pixels)
        again = open_location, (text, request)
        return image_in(container, request, again, path=text, by_reference=True)
    if "://" in text and re.match(r"[A-Za-z][\w+.-]+://", text):
        return _open_url(text, request)
    if not text:
        raise NotFoundError("the path is empty; name a file")
    path = Path(text).expanduser() if text.startswith("~/") else Path(text)
    if isinstance(source := open_path(path), MemorySource):
        return open_bytes(source.data, source.name, request)
    return open_source(source, request, str(path.absolute()))


def open_bytes(data: bytes, name: str, request: Request) -> StoredImage:
    """Open a file that is in memory."""
    container = _container(MemorySource(data, name), request)
    return image_in(container, request, (open_bytes, (data, name, request)), decoded_whole=True)


def open_source(source: Source | Folder, request: Request, location: str) -> StoredImage:
    """The image in a source, which is closed with it. `location` leads to the source again."""
    again: Call = open_location, (location, request)
    if isinstance(source, Folder) and not is_zarr(source) and request.raw is None:
        from skerry._opening.slices import open_slices, slices_in

        if slices_in(source):
            return open_slices(source, request, again, open_location)
    return image_in(
        _container(source, request),
        request,
        again,
        path=location,
        files=[str(source.path)] if source.path else [],
        remote=source.remote,
        by_reference=True,
    )


def _container(source: Source | Folder, request: Request) -> Container:
    try:
        container = container_of(source, request)
    except BaseException:
        source.close()
        raise
    container.resources.callback(source.close)
    return container


def _open_url(url: str, request: Request) -> StoredImage:
    """A URL names a file, or else the folder of a Zarr store."""
    from skerry._storage.remote import Client, RefusedError, RemoteFolder, RemoteSource

    is_store, client = load("zarr.nodes.is_store"), Client(url)
    folder = RemoteFolder(client)
    folder_first = folder.name.endswith((".zarr", "/"))  # This saves a request, and no more.
    if folder_first and is_store(folder):
        return open_source(folder, request, url)
    try:
        return open_source(RemoteSource(client), request, url)
    except (NotFoundError, RefusedError, FormatError):
        if folder_first or not is_store(folder):
            raise
    return open_source(folder, request, url)
