"""How long the sides of pixels are, or how large those of voxels."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from skerry._geometry.metric import Measurable, Metric
from skerry._geometry.scale import scale_of
from skerry._types import Samples


class SideSizes(NamedTuple):
    """For each axis, the size of the side that a step along it crosses, in a metric's unit.

    On a grid of longitudes and latitudes the sizes change along `axis`. They are then arrays.
    """

    each: tuple[float, ...]
    axis: int | None = None
    before: tuple[Samples, ...] = ()
    """The side of each pixel that faces the one before it."""
    after: tuple[Samples, ...] = ()

    @staticmethod
    def of_mask(mask: Measurable, metric: Metric) -> SideSizes:
        steps, grid = metric.steps, metric.graticule
        if grid is None:
            return SideSizes(
                tuple(math.prod(steps[:i] + steps[i + 1 :]) for i in range(len(steps)))
            )
        scale = scale_of(mask.shape, mask.placements, "lengths")
        assert scale.globe is not None
        latitudes, flattening = scale.parallels(mask.shape), scale.globe.flattening
        radii = np.cos(latitudes) / np.sqrt(
            1 - flattening * (2 - flattening) * np.sin(latitudes) ** 2
        )
        parallels, meridians = radii * grid.radius * grid.angle, np.diff(grid.meridian)
        before, after = (parallels[:-1], meridians), (parallels[1:], meridians)
        if grid.axis:
            before, after = before[::-1], after[::-1]
        return SideSizes((1.0, 1.0), grid.axis, before, after)

    def shared(self, axis: int) -> Samples:
        """Where sizes vary, the side between each pixel and the one before it, round a seam too."""
        before, after = self.before[axis], self.after[axis]
        found: Samples = (before + np.roll(after, 1)) / 2 if axis == self.axis else before
        return found
