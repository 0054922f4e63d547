"""What a format drops of all that an input knew."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from skerry._formats.cf.keys import AUXILIARY, COORDINATES, MAPPING, SCALARS
from skerry._geometry.placement import Placement
from skerry._model.metadata import Metadata
from skerry._model.raster import Meaning
from skerry._model.writer import Layout

_PLACING = "RPCs", "ground control points", "pixel size", MAPPING, COORDINATES, AUXILIARY, SCALARS


def dropped(source: Layout, held: Layout) -> list[str]:
    """A phrase for each thing that `source` has and `held` has not."""
    lost = _of_metadata(source.metadata, held.metadata)
    return [*lost, *_of_meaning(source.meaning, held.meaning)]


def without_values(metadata: Metadata) -> Metadata:
    """What stays true of a file when its values are new, as labels are."""
    kept = (name for name in metadata.native if not name.lstrip("_").startswith("value "))
    return metadata._replace(units=None, native={name: metadata.native[name] for name in kept})


def place_only(metadata: Metadata) -> Metadata:
    """What another file takes over when the values are new."""
    native = {name: item for name, item in metadata.native.items() if _is_placing(name)}
    return without_values(metadata._replace(native=native))


def listed(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(phrases[:-1]), phrases[-1])))


def _is_placing(name: str) -> bool:
    return name in _PLACING or name.startswith("_")


def _of_metadata(had: Metadata, has: Metadata) -> Iterator[str]:
    if had.georef and not has.georef:
        yield "the georeferencing"
    elif had.georef and has.georef and had.georef.system and not has.georef.system:
        yield "the coordinate system"
    if had.spacing:
        yield from _of_spacing(had.spacing, has)
    if had.dpi and not has.dpi:
        yield "the DPI"
    if had.units and not has.units:
        yield f"the units ({had.units})"
    for name in had.native:
        if name not in has.native and not name.startswith("_"):
            yield f"the {name}"


def _of_spacing(had: Placement, has: Metadata) -> Iterator[str]:
    if not has.spacing:
        yield "the spacing"
    elif had.unit and not has.spacing.unit:
        yield "the unit of the spacing"
    if any(had.origin or ()) and not (has.spacing and has.spacing.origin):
        yield "the origin"
    if had.directions and not (has.spacing and has.spacing.directions):
        is_on_map = has.georef and had.directions[:-2] == ((0, 0, 1),)
        if not is_on_map:  # A map says which way rows and columns run.
            yield "the orientation"


def _of_meaning(had: Meaning, has: Meaning) -> Iterator[str]:
    if (had.scale, had.offset) != (has.scale, has.offset):
        yield "the scale and offset"
    if had.nodata is not None and has.nodata is None:
        yield f"nodata ({had.nodata})"
    if values := [str(value) for value in had.missing if value not in (has.nodata, *has.missing)]:
        yield f"the missing value{'s' * (len(values) > 1)} ({', '.join(values)})"
    if had.valid_range and not has.valid_range:
        yield "the valid range"
    if had.palette is None:
        return
    if has.palette is None:
        if not np.array_equal(had.palette, _grey_ramp(len(had.palette))):
            yield "the palette"
    else:
        count = min(len(had.palette), len(has.palette))
        before, after = had.palette[:count, 3], has.palette[:count, 3]
        is_nodata = (np.arange(count) == has.nodata) & (before == 0)  # As a TIFF shows it.
        if ((before < after) & ~is_nodata).any():
            yield "the opacity of the palette"


def _grey_ramp(entries: int) -> np.typing.NDArray[np.int64]:
    """The palette that says no more than the values do."""
    return np.column_stack([np.arange(entries)] * 3 + [np.full(entries, 255)])
