"""From a path, a URL or bytes to a raster."""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path

from skerry._errors import FormatError, NotFoundError
from skerry._formats.registry import reader_for
from skerry._model.raster import Raster, Selection
from skerry._storage.base import Folder, Source
from skerry._storage.local import MemorySource, open_path


def open_location(location: str | os.PathLike[str], selection: Selection) -> Raster:
    """Open a path or URL. The raster pickles as that reference, made absolute."""
    if location == "-":
        return open_bytes(sys.stdin.buffer.read(), "standard input", selection)
    text = os.fsdecode(location)
    if text.startswith("file://"):
        from urllib.parse import urlsplit
        from urllib.request import url2pathname

        text = url2pathname(urlsplit(text).path)
    if text.startswith("/vsi"):
        from skerry._formats.gdal.reader import read_named

        raster: Raster = read_named(text, text, selection)
    elif "://" in text and re.match(r"[A-Za-z][\w+.-]+://", text):
        raster = _open_url(text, selection)
    elif not text:
        raise NotFoundError("the path is empty; name a file")
    else:
        path = Path(text).expanduser() if text.startswith("~/") else Path(text)
        if isinstance(source := open_path(path), MemorySource):
            return open_bytes(source.data, source.name, selection)
        raster, text = read(source, selection), str(path.absolute())
    raster.recipe, raster.by_reference = (open_location, (text, selection)), True
    return raster


def open_bytes(data: bytes, name: str, selection: Selection) -> Raster:
    raster = read(MemorySource(data, name), selection)
    raster.recipe, raster.decoded_whole = (open_bytes, (data, name, selection)), True
    return raster


def read(source: Source | Folder, selection: Selection) -> Raster:
    """The image in a source, which is closed with it."""
    try:
        raster = reader_for(source)(source, selection)
    except BaseException:
        source.close()
        raise
    raster.name, raster.tally, raster.owned = source.name, source.tally, (*raster.owned, source)
    if source.path:
        raster.files = tuple(dict.fromkeys((str(source.path), *raster.files)))
    raster.remote = source.remote and not raster.decoded_whole
    return raster


def _open_url(url: str, selection: Selection) -> Raster:
    """A URL names a file, or else the folder of a Zarr store."""
    from skerry._formats.zarr.nodes import is_store
    from skerry._storage.remote import Client, RefusedError, RemoteFolder, RemoteSource

    client = Client(url)
    folder = RemoteFolder(client)
    folder_first = folder.name.endswith((".zarr", "/"))  # This saves a request, and no more.
    if folder_first and is_store(folder):
        return read(folder, selection)
    try:
        return read(RemoteSource(client), selection)
    except (NotFoundError, RefusedError, FormatError):
        if folder_first or not is_store(folder):
            raise
    return read(folder, selection)
