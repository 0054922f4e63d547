"""Files beside an image that GDAL and other programs read as part of it."""

from __future__ import annotations

import os
import re
from pathlib import Path

_AFTER_NAME = re.compile(r"(\.(msk|ovr))*(\.aux\.xml|\.aux|\.vat\.(dbf|cpg))?")
_PICTURES = (".tif", ".tiff", ".png", ".pbm", ".pgm")
_SHARED = (".wld", ".prj", ".tab", ".aux", ".rrd", ".rpb", "_rpc.txt")
_HEADS = {".aux": b"ehfa_header_tag", ".tab": b"!table"}  # Other programs use these suffixes too.
_NO_OWNERS = (".csv", ".json", ".geojson", ".log", ".md", ".py", ".svg")


def sidecars_of(path: Path) -> dict[Path, bool]:
    """Each sidecar of an image, and whether it is sure to belong to no other file.

    Names are compared without case, as GDAL compares them.
    """
    stem, suffix = path.stem.lower(), path.suffix.lower()
    try:
        names = sorted(os.listdir(path.parent))  # noqa: PTH208
    except OSError:  # A folder that cannot be listed hides them from GDAL too.
        return {}
    near = [path.with_name(n) for n in names if n.lower().startswith(stem) and n != path.name]
    others = [
        file
        for file in near
        if file.stem.lower() == stem and file.suffix.lower() not in (*_NO_OWNERS, *_SHARED)
    ]
    worlds = {ending for file in (path, *others) for ending in _worlds(file)}
    others = [file for file in others if file.suffix.lower() not in worlds]
    found = {}
    for file in filter(Path.is_file, near):
        ending = file.name.lower().removeprefix(stem)
        if ending.startswith(suffix) and _follows_name(file, ending.removeprefix(suffix)):
            rivals = [other for other in others if other.suffix.lower() == suffix]
        elif suffix in _PICTURES and ending in _worlds(path):
            rivals = [other for other in others if ending in _worlds(other)]
        elif suffix in _PICTURES and ending in _SHARED and _is_genuine(file):
            rivals = others
        else:
            continue
        # A stem in another case is more likely another file's than this one's.
        found[file] = not rivals and file.name.startswith(path.stem)
    return found


def places_image(sidecar: Path) -> bool:
    """Whether a sidecar can put an image on a map."""
    return sidecar.name.lower().endswith(("w", ".wld", ".tab", ".aux.xml"))


def describes_pixels(sidecar: Path, new_values: bool) -> bool:
    """Whether an edit would make a sidecar untrue. With `new_values`, not the image's own."""
    name = sidecar.name.lower()
    if name.endswith(".aux.xml"):
        marks = b"STATISTICS_|<Histograms|<GDALRasterAttributeTable"
        return bool(re.search(marks + b"|<PAMRasterBand" * new_values, sidecar.read_bytes()))
    return name.endswith((".msk", ".ovr", ".aux", ".rrd", ".dbf"))


def _follows_name(file: Path, ending: str) -> bool:
    return bool(ending and _AFTER_NAME.fullmatch(ending)) and _is_genuine(file)


def _worlds(path: Path) -> tuple[str, ...]:
    """The suffixes of an image's world file: `.tfw` and `.tifw` for `.tif`."""
    suffix = path.suffix.lower()
    return (f".{suffix[1]}{suffix[-1]}w", f"{suffix}w") if len(suffix) > 2 else ()


def _is_genuine(file: Path) -> bool:
    if (head := _HEADS.get(file.suffix.lower())) is None:
        return True
    with file.open("rb") as stream:
        return stream.read(64).lower().lstrip().startswith(head)
