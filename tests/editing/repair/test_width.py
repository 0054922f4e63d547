"""A bridge is `width` across in every direction, where it meets the islands too."""

import itertools

import numpy as np
import pytest
from helpers import scipy_count
from scipy import ndimage

import skerry
from skerry._editing.repair.bridges import along

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
each_connectivity = pytest.mark.parametrize("connectivity", [4, 8])


def room(image, width):
    """Where a square or cube of this side lies wholly on foreground."""
    return ndimage.minimum_filter(image, width, mode="constant")


def brush_passes(image, repaired, width):
    """Whether a brush can slide, along one axis at a time, between all its places in `image`."""
    labels, _ = ndimage.label(room(repaired, width))
    return len(set(labels[room(image, width) & repaired]) - {0}) == 1


def shape(kind, centre, radius, angle, side):
    rows, cols = np.indices((side, side)) - np.reshape(centre, (2, 1, 1))
    u, v = rows * np.cos(angle) + cols * np.sin(angle), cols * np.cos(angle) - rows * np.sin(angle)
    return {
        "disc": np.hypot(u, v) <= radius,
        "square": np.maximum(abs(u), abs(v)) <= radius / 1.42,
        "triangle": (u >= -radius / 2) & (abs(v) <= (radius - u) / 1.74),
    }[kind]


@each_connectivity
@pytest.mark.parametrize("width", [2, 3, 8, 11])
@pytest.mark.parametrize("kind", ["disc", "square", "triangle"])
def test_at_any_angle_and_gap(kind, width, connectivity):
    rng = np.random.default_rng(width)
    for _ in range(6):
        heading, apart = rng.uniform(0, 2 * np.pi), rng.choice([22, 23, 25, 35])
        offset = apart * np.array([np.sin(heading), np.cos(heading)])
        turns = rng.choice([0, heading, rng.uniform(0, 7)], 2)
        image = shape(kind, 60 + offset, 20, turns[0], 120)
        image |= shape(kind, 60 - offset, 20, turns[1], 120)
        result = skerry.repair(image, allow="add", width=width, connectivity=connectivity)
        assert brush_passes(image, result.image, width)
        assert result.added <= 1.5 * width * (2 * apart + width)


@each_connectivity
@pytest.mark.parametrize("width", [2, 5, 12])
@pytest.mark.parametrize("gap", [1, 2, 9])
@pytest.mark.parametrize("flip", [1, -1])
def test_corner_to_corner(flip, gap, width, connectivity):
    image = np.zeros((50, 50), bool)
    image[:20, :20] = image[20 + gap :, 20 + gap :] = True
    result = skerry.repair(image[::flip], allow="add", width=width, connectivity=connectivity)
    assert brush_passes(image[::flip], result.image, width)


@pytest.mark.parametrize("top", [0, 3, 8])
@pytest.mark.parametrize("width", [2, 5, 8, 12])
def test_face_to_face_it_is_a_plain_strip_even_at_the_edge(top, width):
    image = np.zeros((20, 40), bool)
    image[top : top + 12, :15] = image[top : top + 12, 22:] = True
    result = skerry.repair(image, allow="add", width=width)
    assert result.added == 7 * width
    assert brush_passes(image, result.image, width)


@each_connectivity
@pytest.mark.parametrize("allow", ["add", "both"])
@pytest.mark.parametrize("width", [3, 6])
def test_through_junctions_and_by_way_of_specks(monkeypatch, width, allow, connectivity):
    monkeypatch.setattr("skerry._editing.repair.search._RESTARTS", 2)
    rng = np.random.default_rng(0)
    for _ in range(8):
        image = np.zeros((96, 96), bool)
        for cell in rng.choice(36, 14, replace=False):
            side = rng.choice([1, 2, width - 1, width, 11, 14])
            row, col = 16 * np.array(divmod(cell, 6)) + rng.integers(16 - side, size=2)
            image[row : row + side, col : col + side] = True
        result = skerry.repair(image, allow=allow, width=width, connectivity=connectivity)
        assert brush_passes(image, result.image, width)
        assert scipy_count(result.image, connectivity) == 1


def test_a_neck_that_the_mask_has_is_left_alone():
    image = np.zeros((20, 70), bool)
    image[5:15, :10] = image[10, :40] = image[5:15, 30:40] = image[5:15, 50:] = True
    result = skerry.repair(image, allow="add", width=6)
    assert np.array_equal(result.image[:, :40], image[:, :40])


@pytest.mark.parametrize("reach", [1, 2, 3])
def test_a_path_is_a_shortest_one_between_neighbours(reach):
    for way in itertools.product([-9, -4, 0, 1, 2, 7, 9], repeat=3):
        length = max(*np.abs(way), -(-np.abs(way).sum() // reach))
        path = along(np.tile(way, (length + 1, 1)), np.arange(length + 1), reach)
        assert path[[0, -1]].tolist() == [[0, 0, 0], list(way)]
        steps = np.abs(np.diff(path, axis=0))
        assert (steps <= 1).all()
        assert (steps.sum(axis=1) <= reach).all()


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("width", [4, 15, 23])
@pytest.mark.parametrize("left", [30, 41, 75])
def test_between_parallel_edges_it_is_straight_and_leaves_no_wedge(left, width, turns):
    stencil = np.ones((160, 160), bool)
    stencil[25:150, 5:155] = False
    stencil[40:100, left : left + 50] = True
    result = skerry.repair(image := np.rot90(stencil, turns), allow="add", width=width)
    assert result.added == 15 * width
    assert brush_passes(image, result.image, width)
