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
from skerry._formats.text.encodings import text_start
from skerry._storage.base import HEAD_BYTES, ZARR_MARKERS, Folder, Source

if TYPE_CHECKING:
    from pathlib import Path

    from skerry._model.raster import Raster, Selection
    from skerry._model.writer import FileWriter

Test: TypeAlias = Callable[[bytes], object]
"""Whether the first bytes of a file are of some format."""
Reader: TypeAlias = "Callable[[Any, Selection], Raster]"


class Format(NamedTuple):
    """`reader` and `writer` are names within `skerry._formats`."""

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


def _foreign(head: bytes) -> object:
    return _load("foreign.kind_of")(head)


TIFF_SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
_TIFF = _at(0, *TIFF_SIGNATURES)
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
    Format("TIFF", _TIFF, "tiff.reader.read_tiff", "tiff.writer.TiffWriter", ".tif .tiff"),
    Format("OME-TIFF", None, "", "tiff.writer.OmeTiffWriter", ".ome.tif .ome.tiff"),
    Format("Zarr", None, "", "zarr.writer.ZarrWriter", ".zarr"),
    Format("NumPy", _at(0, b"\x93NUMPY"), "npy.reader.read_npy", "npy.writer.NpyWriter", ".npy"),
    Format("PNG", _at(0, b"\x89PNG"), "png.reader.read_png", "png.writer.PngWriter", ".png"),
    Format("GIF", _at(0, b"GIF87a", b"GIF89a"), "pictures.read_gif"),
    Format("JPEG", _at(0, b"\xff\xd8\xff"), "pictures.read_jpeg"),
    Format("WebP", _at(8, b"WEBPVP8"), "pictures.read_webp"),
    Format("AVIF", _at(4, b"ftypavif", b"ftypavis"), "pictures.read_avif"),
    Format("ZIP", _at(0, b"PK\3\4", b"PK\5\6"), "archives.read_zip"),
    Format("NetCDF", _CDF, "netcdf.reader.read_netcdf", "netcdf.writer.NetcdfWriter", ".nc"),
    Format("NRRD", _at(0, b"NRRD00"), "medical.nrrd.read_nrrd", "medical.nrrd.NrrdWriter", ".nrrd"),
    Format("HDF5", _hdf5, "hdf5.reader.read_hdf5"),
    Format("BMP", _BMP, "pictures.read_bmp"),
    Format("PNM", _PNM, "pnm.reader.read_pnm", "pnm.writer.PbmWriter", ".pbm"),
    Format(
        "NIfTI",
        _nifti,
        "medical.nifti.read_nifti",
        "medical.nifti.NiftiWriter",
        ".nii .nii.gz",
        gzipped=True,
    ),
    Format("MRC", _mrc, "medical.mrc.read_mrc", gzipped=True),
    Format("MetaImage", _METAIMAGE, "medical.metaimage.read_metaimage"),
    Format("plain PNM", _text(r"P[1-3](\s*#|\s+\d|\s*$)"), "pnm.reader.read_pnm"),
    Format("one that is named and refused", _foreign, "foreign.refuse_foreign"),
    Format("a text format of GDAL", _GDAL_TEXT, "gdal.reader.read_other"),
    Format("a text grid", lambda head: text_start(head) is not None, "text.reader.read_grid"),
    Format("anything else", lambda head: True, "gdal.reader.read_other"),
)


def reader_for(source: Source | Folder) -> Reader:
    """The function that reads a file or a folder."""
    name = _folder_reader(source) if isinstance(source, Folder) else _format_of(source).reader
    reader: Reader = _load(name)
    return reader


def _folder_reader(folder: Folder) -> str:
    if folder.path is None or any((folder.path / marker).exists() for marker in ZARR_MARKERS):
        return "zarr.reader.read_folder"
    from skerry._formats.slices import slices_in

    return "slices.read_slices" if slices_in(folder) else "gdal.reader.read_other"


def _format_of(source: Source) -> Format:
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


def writer_for(path: Path) -> type[FileWriter]:
    """The writer whose suffix is the longest that ends the name."""
    writers = {suffix: entry.writer for entry in FORMATS for suffix in entry.suffixes.split()}
    if not (fitting := [suffix for suffix in writers if path.name.lower().endswith(suffix)]):
        raise ArgumentError(
            f"the name {path} does not say which format to write; end it with one of "
            + ", ".join(writers)
        )
    writer: type[FileWriter] = _load(writers[max(fitting, key=len)])
    return writer


def _load(name: str) -> Any:
    module, _, member = name.rpartition(".")
    return getattr(import_module(f"skerry._formats.{module}"), member)
