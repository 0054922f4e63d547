"""What a format drops of all that an input knew."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from skerry._geometry.placement import Placement, Placements
from skerry._model.header import Header
from skerry._model.metadata import Metadata
from skerry._model.values import Values


def dropped(source: Header, held: Header) -> list[str]:
    """A phrase for each thing that `source` has and `held` has not."""
    had, has = source.metadata, held.metadata
    return [
        *_of_placements(had.placements, has.placements),
        *_of_extras(had, has),
        *_of_values(source.values, held.values),
    ]


def listed(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(phrases[:-1]), phrases[-1])))


def _of_extras(had: Metadata, has: Metadata) -> Iterator[str]:
    lost = (extra for extra in had.extras if not extra.silent and extra not in has)
    return iter(dict.fromkeys(f"the {extra.label}" for extra in lost))


def _of_placements(had: Placements, has: Placements) -> Iterator[str]:
    if had.map and not has.map:
        yield "the georeferencing"
    elif had.map and has.map and had.map.system and not has.map.system:
        yield "the coordinate system"
    if had.space:
        yield from _of_space(had.space, has)
    if had.paper and not has.paper:
        yield "the DPI"


def _of_space(had: Placement, has: Placements) -> Iterator[str]:
    if not has.space:
        yield "the spacing"
    elif had.unit and not has.space.unit:
        yield "the unit of the spacing"
    if any(had.origin or ()) and not (has.space and has.space.origin):
        yield "the origin"
    if had.directions and not (has.space and has.space.directions):
        is_on_map = has.map and had.directions[:-2] == ((0, 0, 1),)
        if not is_on_map:  # A map says which way rows and columns run.
            yield "the orientation"


def _of_values(had: Values, has: Values) -> Iterator[str]:
    if had.units and not has.units:
        yield f"the units ({had.units})"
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
