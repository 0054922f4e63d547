"""Kinds of file that have no reader here, so that a refusal can name them."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from skerry._errors import FormatError, MissingExtraError
from skerry._storage.encodings import text_start

if TYPE_CHECKING:
    from collections.abc import Callable

    from skerry._model.container import Container
    from skerry._storage.base import Source


class _Kind(NamedTuple):
    what: str
    advice: str


def _unread(what: str, advice: str) -> _Kind:
    return _Kind(f"{what}, a format that Skerry does not read", advice)


def _packed(tool: str) -> _Kind:
    advice = f"unpack it, or pipe it in: {tool} -dc FILE | skerry COMMAND -"
    return _Kind(f"compressed with {tool}", advice)


_PICTURE = "convert it to PNG or TIFF"
_DRAWING = "export it as a PNG, at the resolution that you need"
_VOLUME = "convert it to NRRD, NIfTI or TIFF"
_MESH = "turn it into voxels, and save those as TIFF or .npy"
_ARRAY = "load the array and pass that to Skerry, or save it as .npy"
_VECTORS = "rasterize it, as gdal_rasterize does"
_ARCHIVE = "unpack it, and name the image"

_BYTES = {
    rb"\x1f\x8b\x08": _packed("gzip"),
    rb"BZh[1-9]1AY": _packed("bzip2"),
    rb"\xfd7zXZ": _packed("xz"),
    rb"\x28\xb5\x2f\xfd": _packed("zstd"),
    rb"\x04\x22\x4d\x18": _packed("lz4"),
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|.{257}ustar": _Kind("an archive", _ARCHIVE),
    rb".{128}DICM": _unread("DICOM", _VOLUME),
    rb"MATLAB 5\.0 MAT": _unread("a MAT-file", "save it with -v7.3, or " + _ARRAY),
    rb"\xff\x0a|\0\0\0\x0cJXL ": _unread("JPEG XL", _PICTURE),
    rb"....ftyp(hei[cxms]|hevc|m[is]f1)": _unread("HEIF", _PICTURE),
    rb"....ftyp|RIFF....AVI |\x1aE\xdf\xa3": _unread("a video", "save its frames in a folder"),
    rb"II\xbc\x01": _unread("JPEG XR", _PICTURE),
    rb"8BPS": _unread("a Photoshop document", _PICTURE),
    rb"gimp xcf": _unread("a GIMP document", _PICTURE),
    rb"qoif": _unread("QOI", _PICTURE),
    rb"DDS \x7c": _unread("DDS", _PICTURE),
    rb"v/1\x01": _unread("OpenEXR", _PICTURE),
    rb"\0\0\x01\0[\x01-\x40]\0...\0[\0\x01]\0|icns": _unread("an icon", _PICTURE),
    rb"\x0a[\0\x02-\x05]\x01[\x01\x02\x04\x08]": _unread("PCX", _PICTURE),
    rb"\x0e\x03\x13\x01": _unread("HDF4", "convert it to NetCDF-4"),
    rb"ZISRAWFILE": _unread("Zeiss CZI", "convert it to OME-TIFF"),
    rb"\xda\xce\xbe\x0a": _unread("Nikon ND2", "convert it to OME-TIFF"),
    rb"\x70\0\0\0....\x2a": _unread("Leica LIF", "convert it to OME-TIFF"),
    rb"#binvox|VOX [\x96\xc8]\0": _unread("a voxel model", _ARRAY),
    rb"LASF": _unread("a LAS point cloud", _VECTORS),
    rb"\0\0\x27\x0a": _unread("a shapefile", _VECTORS),
    rb"PAR1": _unread("Parquet", _ARRAY),
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c}\]]": _unread("a Python pickle", _ARRAY),
    rb"\xd0\xcf\x11\xe0": _unread("an Office document", "if it is a sheet, save it as CSV"),
}
"""By a pattern for the first bytes of a file that is not text."""
_TEXTS = {
    r"(?i)(<[?!][^>]*>\s*)*<html|<!doctype html": _Kind(
        "a web page, not an image", "use the address of the file itself"
    ),
    r"version https://git-lfs": _Kind("a Git LFS pointer, not the image", "run git lfs pull"),
    r'\{.*"zarr_format"': _Kind("only the metadata of a Zarr store", "name its folder instead"),
    r'\{.*"type"\s*:\s*"(Feature|(Multi)?Polygon)': _unread("GeoJSON", _VECTORS),
    r'\{\s*"|\[\s*[\[{]': _unread("JSON", _ARRAY),
    r"<.*<svg[\s>]|<svg": _unread("SVG", _DRAWING),
    r"<.*<VTKFile|<VTKFile": _unread("VTK", _VOLUME),
    r"%PDF-": _unread("a PDF", _DRAWING),
    r"%!PS|\xc5\xd0\xd3\xc6": _unread("PostScript", _DRAWING),
    r"#\?(RADIANCE|RGBE)": _unread("Radiance HDR", _PICTURE),
    r"P7\s+(#|WIDTH|HEIGHT)": _unread("PAM", _PICTURE),
    r"P[Ff]\n\d+ \d+\n": _unread("PFM", _PICTURE),
    r"SIMPLE  = ": _unread("FITS", _ARRAY),
    r"# vtk DataFile": _unread("VTK", _VOLUME),
    r"# (AmiraMesh|Avizo)": _unread("AmiraMesh", _VOLUME),
    r"ply\r?\n": _unread("a PLY mesh", _MESH),
    r"# \.PCD": _unread("a PCD point cloud", _MESH),
    r"\{\\rtf": _unread("rich text", "save it as plain text"),
    r"(?i)%%MatrixMarket": _unread("Matrix Market", _ARRAY),
    r"/\* XPM \*/|! XPM2": _unread("XPM", _PICTURE),
    r"(/\*[^*]*\*/\s*)?#define \S*width\s": _unread("XBM", _PICTURE),
    r"# ImageMagick pixel enumeration": _unread("ImageMagick's list of pixels", _PICTURE),
    r"(ST)?C?N?OFF\s+(#|\d+[ \t]+\d+[ \t]+\d+\s)": _unread("an OFF mesh", _MESH),
    r"solid\b[^\n]*\s+facet ": _unread("an STL mesh", _MESH),
    r"((#|mtllib |[og] )[^\n]*\n|\s)*+(v( +[-+.\de]+){3,7}\s+){3}": _unread("an OBJ mesh", _MESH),
    r"(?i)(#[^\n]*\n|title\s*=[^\n]*\n|\s)*+variables\s*=": _unread("Tecplot data", _ARRAY),
    r"\$MeshFormat": _unread("a Gmsh mesh", _MESH),
    r"(#[^\n]*\n)*object \S+ class ": _unread("OpenDX", _VOLUME),
    r"(?i)(%[^\n]*\n|\s)*+@relation\s": _unread("ARFF", _ARRAY),
    r"(?i)!INTERFILE": _unread("Interfile", _VOLUME),
    r"ENVI\s+\w[\w ]*=": _Kind("only the header of an ENVI image", "name its data file instead"),
}
"""By a pattern for the start of a text in any encoding, or of a header before binary data."""


def kind_of(head: bytes) -> _Kind | None:
    if (text := text_start(head)) is None:
        for signature, kind in _BYTES.items():
            if re.match(signature, head, re.DOTALL):
                return kind
        text = head.decode("latin-1")
    return next((kind for start, kind in _TEXTS.items() if re.match(start, text, re.DOTALL)), None)


def open_or_refuse(source: Source, by_gdal: Callable[[], Container]) -> Container:
    """Say what a file is, unless it is binary and this build of GDAL reads it after all."""
    if text_start(source.head) is None:
        with suppress(FormatError, MissingExtraError):
            return by_gdal()
    kind = kind_of(source.head)
    assert kind is not None
    raise FormatError(f"{source.name} is {kind.what}; {kind.advice}")
