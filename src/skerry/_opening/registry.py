"""The table of formats: how each is recognised, and what reads and writes it.

A file's format is known by its content, and an output's by its suffix. Readers and writers are
named, not imported, so that a format costs nothing until it is used.
"""

from __future__ import annotations

import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from skerry._errors import ArgumentError, FormatError
from skerry._storage.base import HEAD_BYTES, ZARR_MARKERS, Folder, Source
from skerry._storage.encodings import text_start

if TYPE_CHECKING:
    from pathlib import Path

    from skerry._model.container import Container
    from skerry._model.request import Request
    from skerry._model.writer import FileWriter

Test: TypeAlias = Callable[[bytes], object]
"""Whether the first bytes of a file are of some format."""


class Format(NamedTuple):
    """`reader` makes a `Container`, and `writer` is a `FileWriter`: names in `_formats`."""

    name: str
    recognises: Test | None
    """None if it is a folder, or if another line reads it."""
    reader: str
    writer: str = ""
    suffixes: str = ""
    gzipped: bool = False
    """The reader also takes the file compressed as a whole."""


def _at(offset: int, *signatures: bytes) -> Test:
    return lambda head: head.startswith(signatures, offset)


def _bytes(pattern: bytes) -> Test:
    return lambda head: re.match(pattern, head, re.DOTALL)


def _text(pattern: str) -> Test:
    """A test of the start of a text file, in any encoding and past any white space."""

    return lambda head: re.match(pattern, text_start(head) or "")


def _hdf5(head: bytes) -> bool:
    starts = 0, 512, 1024, 2048, 4096, 8192, 16384
    return any(head.startswith(b"\x89HDF\r\n\x1a\n", start) for start in starts)


def _nifti(head: bytes) -> bool:
    return head.startswith((b"n+1\0", b"ni1\0"), 344) or head.startswith((b"n+2\0", b"ni2\0"), 4)


def _mrc(head: bytes) -> bool:
    return head.startswith((b"MAP ", b"MAP\0"), 208) and head[12:16].count(0) >= 3


def _mgh(head: bytes) -> bool:
    """Version 1, four sizes and one of four types, all as big-endian words."""
    return bool(re.match(rb"\0\0\0\x01(?:\0(?!\0\0\0)...){4}\0\0\0[\0\1\3\4\x0a]", head, re.DOTALL))


def _analyze(head: bytes) -> bool:
    return len(head) == 348 and head[:4] in (b"\x5c\x01\0\0", b"\0\0\x01\x5c")


def _unsupported(head: bytes) -> object:
    from skerry._opening.unsupported import kind_of

    return kind_of(head)


_ZARR, _GDAL, _NIFTI = (
    "zarr.reader.ZarrContainer",
    "gdal.reader.open_other",
    "medical.nifti.NiftiContainer",
)
_TEXT = "text.reader.GridContainer"
_UNSUPPORTED = "one that is named and refused"
_TIFF = _at(0, b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_BMP = _bytes(rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0")
_CDF = _at(0, b"CDF\1", b"CDF\2", b"CDF\5")
_PNM = _bytes(rb"P[4-6](\s*#|\s+\d)")
_METAIMAGE = _bytes(rb"(?:\xef\xbb\xbf)?(?:\s*\w+[ \t]*=[^\n]*\n)*?\s*NDims[ \t]*=")
_GDAL_TEXT = _text(
    r"(?im)<|(ncols|nrows|[xy]llc(orner|enter))\s+-?\d|north:|DSAA\s|LBLSIZE|PDS_VERSION_ID"
    r"|DatasetHeader Begin|(?:![^\n]*\n)*@[^\n]*,\s*GRID\s*,|#(TITLE|POINTS|ROWS)\s*\n"
    r"|\[(general|georeference|ilwis|basemap)\]\s|(?s:.*?)^begin_of_head"
)

# The first line that recognises a file decides, so the surest signs come first.
FORMATS = (
    Format("TIFF", _TIFF, "tiff.reader.TiffContainer", "tiff.writer.TiffWriter", ".tif .tiff"),
    Format("OME-TIFF", None, "", "tiff.writer.OmeTiffWriter", ".ome.tif .ome.tiff"),
    Format("Zarr", None, _ZARR, "zarr.writer.ZarrWriter", ".zarr"),
    Format(
        "NumPy", _at(0, b"\x93NUMPY"), "npy.reader.NpyContainer", "npy.writer.NpyWriter", ".npy"
    ),
    Format("PNG", _at(0, b"\x89PNG"), "png.reader.open_png", "png.writer.PngWriter", ".png"),
    Format("GIF", _at(0, b"GIF87a", b"GIF89a"), "pictures.reader.open_gif"),
    Format("JPEG", _at(0, b"\xff\xd8\xff"), "pictures.reader.open_jpeg"),
    Format("WebP", _at(8, b"WEBPVP8"), "pictures.reader.open_webp"),
    Format("AVIF", _at(4, b"ftypavif", b"ftypavis"), "pictures.reader.open_avif"),
    Format("ZIP", _at(0, b"PK\3\4", b"PK\5\6"), "archives.open_zip"),
    Format("NetCDF", _CDF, "netcdf.reader.NetcdfContainer", "hdf5.writer.NetcdfWriter", ".nc"),
    Format(
        "NRRD",
        _at(0, b"NRRD00"),
        "medical.nrrd.NrrdContainer",
        "medical.nrrd_writer.NrrdWriter",
        ".nrrd",
    ),
    Format("HDF5", _hdf5, "hdf5.reader.Hdf5Container", "hdf5.writer.Hdf5Writer", ".h5 .hdf5"),
    Format("BMP", _BMP, "pictures.reader.open_bmp"),
    Format("PNM", _PNM, "pnm.reader.PnmContainer", "pnm.writer.PbmWriter", ".pbm"),
    Format("PGM", None, "", "pnm.writer.PgmWriter", ".pgm"),
    Format(
        "NIfTI", _nifti, _NIFTI, "medical.nifti_writer.NiftiWriter", ".nii .nii.gz", gzipped=True
    ),
    Format("MRC", _mrc, "medical.mrc.MrcContainer", "medical.mrc.MrcWriter", ".mrc", gzipped=True),
    Format("MGH", _mgh, "medical.mgh.MghContainer", gzipped=True),
    Format("Analyze", _analyze, _NIFTI, gzipped=True),
    Format(
        "MetaImage",
        _METAIMAGE,
        "medical.metaimage.MetaImageContainer",
        "medical.metaimage.MetaImageWriter",
        ".mha",
    ),
    Format("plain PNM", _text(r"P[1-3](\s*#|\s+\d|\s*$)"), "pnm.reader.PnmContainer"),
    Format(_UNSUPPORTED, _unsupported, _GDAL),
    Format("a text format of GDAL", _GDAL_TEXT, _GDAL),
    Format("a text grid", lambda head: text_start(head) is not None, _TEXT),
    Format("anything else", lambda head: True, _GDAL),
)


def container_of(source: Source | Folder, request: Request) -> Container:
    """Open a file or a folder by its format. Only `max_pixels` and `raw` of the request count."""
    container: Container
    if request.raw is not None:
        container = load("raw.RawContainer")(source, request.max_pixels, *request.raw)
    elif isinstance(source, Folder):
        container = load(_ZARR if is_zarr(source) else _GDAL)(source, request.max_pixels)
    elif source.name.lower().endswith((".img", ".img.gz")) and (
        pair := load("medical.nifti.open_by_data")(source, request.max_pixels)
    ):
        container = pair
    elif (entry := format_of(source)).name == _UNSUPPORTED:
        from skerry._opening.unsupported import open_or_refuse

        container = open_or_refuse(source, lambda: load(_GDAL)(source, request.max_pixels))
    else:
        container = load(entry.reader)(source, request.max_pixels)
    return container


def is_known(source: Source) -> bool:
    """Whether a file is of a format that is recognised by its own signs, and read here."""
    return bool(source.head) and format_of(source).reader not in (_GDAL, _TEXT)


def is_zarr(folder: Folder) -> bool:
    """Whether a folder is to be read as a Zarr store, as every remote one is."""
    return folder.path is None or any((folder.path / marker).exists() for marker in ZARR_MARKERS)


def format_of(source: Source) -> Format:
    """The first line of the table that recognises a file."""
    if not source.head:
        raise FormatError(f"{source.name} is empty; copy or write it again")
    inner = _gunzipped(source.head)
    return next(
        entry
        for entry in FORMATS
        if entry.recognises and entry.recognises(inner if entry.gzipped else source.head)
    )


def _gunzipped(head: bytes) -> bytes:
    """The start of what a gzip file holds. The start of any other file is left as it is."""
    if head.startswith(b"\x1f\x8b\x08"):
        with suppress(zlib.error):
            return zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(head, HEAD_BYTES)
    return head


def writer_for(path: Path, group: bool = False) -> type[FileWriter]:
    """The writer whose suffix is the longest that ends the name. In a Zarr store it needs none."""
    writers = {suffix: entry.writer for entry in FORMATS for suffix in entry.suffixes.split()}
    fitting = (suffix for suffix in writers if path.name.lower().endswith(suffix))
    if (suffix := max(fitting, key=len, default=".zarr")) == ".zarr":
        found = load("zarr.member_writer.writer_at")(path, group)
    elif group:
        raise ArgumentError(f"group (--group) is for a .zarr output, not {path}")
    else:
        found = load(writers[suffix])
    if found is None:
        raise ArgumentError(
            f"the name {path} does not say which format to write; end it with one of "
            + ", ".join(writers)
        )
    writer: type[FileWriter] = found
    return writer


def load(name: str) -> Any:
    """A member of a module in `skerry._formats`."""
    module, _, member = name.rpartition(".")
    return getattr(import_module(f"skerry._formats.{module}"), member)
