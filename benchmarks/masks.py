"""Images of bytes to count and label, each made at any side."""

from functools import cache

import cv2
import numpy as np
import skimage.data
from harness import earth_array
from scipy import ndimage

earth = cache(earth_array)


def noise(side, density=0.5):
    return (np.random.default_rng(0).random((side, side), np.float32) < density).view(np.uint8)


def blobs(side):
    """Noise that is smoothed over 8 pixels, and cut at its middle."""
    field = np.random.default_rng(0).standard_normal((side, side), np.float32)
    return (cv2.GaussianBlur(field, (0, 0), 8) > 0).view(np.uint8)


def page(side):
    """scikit-image's scanned page, thresholded and tiled."""
    scan = skimage.data.page()
    ink = scan < ndimage.uniform_filter(scan, 25) - 10.0
    return np.tile(ink, -(-side // np.array(ink.shape)))[:side, :side].astype(np.uint8)


def land(side):
    """The square of the Earth whose top left corner is in the Hebrides."""
    return earth()[3584 : 3584 + side, 20736 : 20736 + side].copy()


def roads(side):
    """Winding roads 3 to 5 pixels wide, with breaks of up to 60 pixels."""
    rng, mask = np.random.default_rng(0), np.zeros((side, side), np.uint8)
    for _ in range(side // 40):
        headings = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 0.15, 60))
        points = rng.uniform(0, side, 2) + np.cumsum(
            50 * np.column_stack((np.cos(headings), np.sin(headings))), axis=0
        )
        cv2.polylines(mask, [points.astype(np.int32)], False, 1, int(rng.integers(3, 6)))
    on_road = np.argwhere(mask)
    for row, col in on_road[rng.integers(len(on_road), size=side // 4)].tolist():
        cv2.circle(mask, (col, row), int(rng.integers(3, 30)), 0, -1)
    return mask


def chequerboard(side):
    return np.tile(np.eye(2, dtype=np.uint8), (side // 2, side // 2))
