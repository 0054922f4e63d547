"""The hint that lengths could be had in real units."""

from __future__ import annotations

from skerry._geometry.lengths import PIXELS
from skerry._geometry.scale import has_scale
from skerry._masks.context import placements_or_none
from skerry._masks.source import PixelSource
from skerry._words import Detail


def unit_hint(mask: PixelSource, unit: str | None) -> list[Detail]:
    """A hint of `--unit`, if an answer's lengths are in pixels and the mask has a scale."""
    if unit not in (None, PIXELS) or not has_scale(mask.shape, found := placements_or_none(mask)):
        return []
    example = "m" if found.map else "mm"
    return [("hint", f"lengths are in pixels; for real ones, give a unit, as --unit {example}")]
