"""Widths, of single pixels and as an erosion, against distance transforms."""

import numpy as np
import pytest
from distances.route_oracles import Scene, dumbbell, random_scene
from helpers import tiny_strips
from scipy import ndimage

import skerry
from skerry._distances import discs
from skerry._distances.wide_pixels import WidePixels
from skerry._distances.widths import Widths
from skerry._geometry import windowing
from skerry._geometry.metric import Metric
from skerry._masks.opening import opened
from skerry._masks.packing import stacked
from skerry._scanning.runner import Runner


@pytest.mark.parametrize("seed", range(60))
def test_widths_and_erosion_match_the_distance_transform(seed, monkeypatch):
    monkeypatch.setattr(discs, "_MOST_LINES", (0, 0, 100, 100)[seed % 4])  # By runs, or by bits.
    scene = random_scene(seed)
    shape, expected = scene.values.shape, scene.widths()
    reading = {"volume": len(shape) == 3, "wrap": scene.wrap, "classes": scene.classes}
    with opened(scene.values, scene.connectivity, reading) as (mask, adjacency), tiny_strips():
        widths = Widths(mask, adjacency, Metric(shape, tuple(scene.sides)), scene.bounded)
        if seed % 2:
            widths.hold(Runner())
        for most in 3, 200:
            found = widths.at(np.argwhere(np.ones(shape)), most).reshape(shape)
            np.testing.assert_allclose(found, np.minimum(expected, most))
        part = (*(side // 3 for side in shape), *(side - side // 4 for side in shape))
        levels = np.unique(expected[(expected > 0) & (expected < np.inf)])
        for level in [*levels[:: 1 + len(levels) // 4] * (1 - 1e-9), 1e300]:
            wide, shown = WidePixels(widths, level, keep=True), expected >= level
            assert np.array_equal(wide.read(windowing.whole(shape)), shown)
            assert np.array_equal(wide.read(part), shown[windowing.slices(part)])
            if scene.classes:
                classes = stacked(wide.blocks(part)).class_image(np.dtype("u1"))
                assert np.array_equal(classes, (scene.values * shown)[windowing.slices(part)])


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_width_is_near_twice_the_distance_between_centres(ndim):
    field = ndimage.gaussian_filter(
        np.random.default_rng(0).random((60, 24)[ndim - 2 :][:1] * ndim), 3
    )
    image = field > np.quantile(field, 0.3)
    with opened(image, None, {"volume": ndim == 3}) as (mask, adjacency):
        widths = Widths(mask, adjacency, Metric(image.shape, (1.0,) * ndim))
        found = widths.at(np.argwhere(image), 100)
    short = 2 * ndimage.distance_transform_edt(image)[image] - found
    assert -1e-9 <= short.min() < 0.1
    assert 0.9 < short.max() <= ndim**0.5 + 1e-9


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("bar", range(1, 9))
def test_a_bar_measures_its_width_odd_or_even(bar, ndim):
    for length in 1, 6:
        for image in (upright := dumbbell(bar, ndim, 11, length)), upright.T:
            ends = (8,) * ndim, tuple(side - 8 for side in image.shape)
            assert skerry.path(image, *ends, widest=True, volume=ndim == 3).width == bar
            table = skerry.necks(image, min_width=9, volume=ndim == 3)
            assert table["width"].tolist() == [bar]
            assert not len(skerry.necks(image, min_width=bar, volume=ndim == 3))


@pytest.mark.parametrize(("planes", "rows", "width"), [(1, 4, 2), (1, 5, 2.5), (2, 30, 10)])
def test_a_bar_of_long_voxels(planes, rows, width):
    values = np.zeros((6, 40, 5), np.uint8)
    values[2 : 2 + planes, 3 : 3 + rows] = 1
    scene = Scene(values, 6, steps=(5.0, 0.5, 0.5))
    assert scene.ask(skerry.path, "left", "right", widest=True).width == pytest.approx(width)
