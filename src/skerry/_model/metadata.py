"""What a file says of an image, beyond what its samples mean."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from skerry._geometry.placement import Placement, Placements, on_paper

NAN_IS_NODATA = "value NaN as nodata"
"""A key of `Metadata.native`. NaN is always left out, so `Meaning` does not name it."""


class Metadata(NamedTuple):
    """What an output keeps of its input, where its format can hold it."""

    georef: Placement | None = None
    """Where the last two axes lie on a map."""
    spacing: Placement | None = None
    """The pixel size of a micrograph or a scan."""
    dpi: tuple[float, float] | None = None
    """The size on paper: columns, then rows, to the inch."""
    units: str | None = None
    """Of the values, once scaled."""
    native: Mapping[str, Any] = {}
    """What only the source's own family of formats holds, by a name for a person: `"RPCs"`."""

    @property
    def placements(self) -> Placements:
        return Placements(self.georef, self.spacing, self.dpi and on_paper(*self.dpi))
