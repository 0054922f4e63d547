"""Necks against their definition, worked out by brute force."""

from unittest import mock

import numpy as np
import pytest
from distances.route_oracles import dumbbell, random_scene
from helpers import tiny_strips

import skerry
from skerry._distances import widths


def expected_necks(scene, least):
    found = scene.widths()
    bodies, count = scene.label(found >= least * (1 - 1e-6))
    order = 1 + np.argsort(-np.bincount(bodies.ravel())[1:], kind="stable")
    for rank in range(1, count):
        own = bodies == order[rank]
        neck = scene.critical(own, np.isin(bodies, order[:rank]), found)
        if neck and found[own].max() > (neck + scene.sides.max()) * (1 + 1e-6):
            yield neck, int(scene.kinds[own][0])


@pytest.mark.parametrize("seed", range(90))
def test_necks_match_their_definition(seed):
    scene = random_scene(seed, density=0.55)
    found = scene.widths()
    least = float(np.quantile(np.minimum(found[found > 0], 9), (0.6, 0.85)[seed % 2]))
    with tiny_strips(400):
        table = scene.ask(skerry.necks, min_width=f"{least!r}{'mm' if scene.steps else ''}")
    expected = sorted(expected_necks(scene, least))
    assert table["width"].tolist() == pytest.approx([width for width, _ in expected])
    pixels = tuple(table[axis] for axis in ("plane", "row", "col")[-found.ndim :])
    assert found[pixels] == pytest.approx(table["width"])
    assert ((table["area"] > 0) & (table["area"] < np.count_nonzero(scene.values))).all()
    if scene.classes:
        assert table["value"].tolist() == scene.values[pixels].tolist()
        assert sorted(table["value"].tolist()) == sorted(value for _, value in expected)


def test_a_neck_is_in_the_middle_of_its_bar_and_holds_what_would_fall():
    image = np.zeros((70, 220), bool)
    image[5:65, 5:65] = image[15:55, 85:125] = image[25:45, 145:165] = True
    image[30:35, 65:85] = image[34:36, 125:145] = image[35, 165:215] = True
    table = skerry.necks(image, min_width=10)
    assert table["width"].tolist() == [2, 5]
    assert np.abs(table["col"] - [135, 75]).max() <= 1
    assert table["area"] == pytest.approx([image[:, 135:].sum(), image[:, 75:].sum()], rel=0.05)


def test_a_tip_a_second_link_and_an_island_are_no_necks():
    image = dumbbell(8)
    image[3] = image[:, 5] = True
    assert not len(
        skerry.necks(np.hstack((image[:, :-1], image[:, :1] & False, image)), min_width=8)
    )


@pytest.mark.parametrize("slope", [0.1, 0.37, 0.7, 1])
def test_the_beads_of_a_slanted_bar_are_left_out(slope):
    rows, cols = np.indices((140, 120))
    bar = np.abs(rows - 10 - slope * cols) <= 3.5 * np.hypot(1, slope)
    for least in np.arange(5, 8.5, 0.25):
        assert not len(skerry.necks(np.pad(bar, 1), min_width=least))


def test_a_stencil_ends_at_its_edge():
    image = np.ones((20, 50), bool)
    image[3:, 20:28] = False
    assert not len(skerry.necks(image, min_width=5))
    assert skerry.necks(image, min_width=5, bounded=True)["width"].tolist() == [3]


@pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
def test_masks_with_nothing_to_find():
    for image in np.zeros((0, 3)), np.zeros((4, 4)), np.ones((4, 4)):
        assert skerry.necks(image, min_width=2).dtype.names == ("width", "row", "col", "area")
    assert not len(skerry.necks(dumbbell(2), min_width=1e300))


def test_a_search_past_its_memory_is_refused():
    noise = np.random.default_rng(0).random((100, 100)) < 0.6
    thick = np.kron(dumbbell(2), np.ones((1, 200), bool))
    with mock.patch.object(widths, "MEMORY", 50_000):
        with pytest.raises(ValueError, match=r"too many runs.*crop"):
            skerry.necks(noise, min_width=3)
        with pytest.raises(ValueError, match="a smaller min_width"):
            skerry.necks(thick, min_width=12)


@pytest.mark.parametrize("least", [0, -1, "wide", None, "2mm"])
def test_a_bad_width_is_refused(least):
    with pytest.raises(skerry.SkerryError, match=r"min_width|no scale"):
        skerry.necks(dumbbell(2), min_width=least)
