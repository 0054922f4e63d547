"""The values of removed components and filled holes, by brute force."""

from collections import Counter

import numpy as np
from helpers import scipy_label

DUAL = {4: 8, 8: 4, 6: 26, 18: 6, 26: 6}


def periodic(ndim, wrap):
    return [letter in wrap for letter in "zyx"[-ndim:]]


def beside(region, wrap):
    """The pixel beyond each side of a region."""
    for pixel in np.argwhere(region).tolist():
        for axis, wraps in enumerate(periodic(region.ndim, wrap)):
            for step in (-1, 1):
                other, side = list(pixel), region.shape[axis]
                other[axis] = (other[axis] + step) % side if wraps else other[axis] + step
                if 0 <= other[axis] < side and not region[tuple(other)]:
                    yield tuple(other)


def commonest(values):
    sides = Counter(values)
    return min(sides, key=lambda value: (-sides[value], value))


def removed_to_rims(values, labels, wrap="", nodata=None):
    """The values without the components that are numbered in `labels`."""
    expected = values.copy()
    for label in np.unique(labels[labels > 0]):
        rim = [values[pixel] for pixel in beside(labels == label, wrap)]
        if rim := [value for value in rim if value != nodata] or rim:
            expected[labels == label] = 0 if 0 in rim else commonest(rim)
    return expected


def filled_from_rims(values, labels, connectivity, wrap=""):
    """The values with the holes that are numbered in `labels` filled."""
    expected = values.copy()
    with_faces = [axis for axis, wraps in enumerate(periodic(values.ndim, wrap)) if not wraps]
    for label in np.unique(labels[labels > 0]):
        hole = labels == label
        rim = list(beside(hole, wrap))
        if hole.sum() >= 4:  # No smaller hole has an inside.
            regions, _ = scipy_label(~hole, DUAL[connectivity], wrap)
            outer = {*np.concatenate([regions.take([0, -1], a).ravel() for a in with_faces])}
            rim = [pixel for pixel in rim if regions[pixel] in outer]
        expected[hole] = commonest(values[pixel] for pixel in rim)
    return expected
