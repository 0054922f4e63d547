"""Lengths as whole numbers of pixels along each axis, as windows and brushes need them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from skerry._distances.outlines import sides_of
from skerry._geometry.lengths import GivenLength
from skerry._geometry.metric import Measurable, Metric, metric_of
from skerry._types import Ints


class BrushSizes(NamedTuple):
    """The box that draws a bridge."""

    sides: Ints
    """As `whole_steps` gives them."""
    latitude: int
    """The axis of the three along which they change, or else 0."""


def brush_sizes(mask: Measurable, *widths: GivenLength | None) -> BrushSizes:
    """The least box that is as far across as each of some lengths, and at least one pixel."""
    sides, latitude = np.ones((1, 3), np.int64), 0
    for width in filter(None, widths):
        metric = metric_of(mask, None, width)
        sides = np.maximum(sides, whole_steps(metric, metric.at_least(width), np.ceil))
        latitude = latitude or latitude_axis(metric)
    return BrushSizes(sides, latitude)


def latitude_axis(metric: Metric) -> int:
    """Of planes, rows and columns, the axis along which the latitude changes, or else 0."""
    return 1 + metric.graticule.axis if metric.graticule else 0


def whole_steps(metric: Metric, length: float, rounded: np.ufunc = np.floor) -> Ints:
    """A length in planes, rows and columns, at most the mask's: once, or for each latitude."""
    count = len(metric.graticule.radii) if metric.graticule else 1
    pixels = np.repeat(np.arange(count)[:, np.newaxis], len(metric.shape), axis=1)
    steps = np.pad(
        metric.steps_at(pixels), ((0, 0), (3 - len(metric.shape), 0)), constant_values=math.inf
    )
    with np.errstate(all="ignore"):
        counts = np.nan_to_num(rounded(length / steps))
    found: Ints = np.minimum(counts, sides_of(metric.shape)).astype(np.int64)
    return found
