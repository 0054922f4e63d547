"""Bridges go round the background that `over` leaves out."""

import numpy as np
import pytest
from helpers import scipy_count, scipy_label
from scipy import ndimage

import skerry

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")


def neurons():
    image = np.zeros((19, 31), "u2")
    image[7:12, :10] = image[7:12, 21:] = 5
    image[4:15, 15] = 9
    return image


def test_a_bridge_cuts_another_label_only_with_a_warning():
    with pytest.warns(skerry.SkerryWarning, match="over"):
        assert scipy_count(skerry.repair(neurons(), foreground=5, allow="add").image == 9) == 2
    result = skerry.repair(neurons(), foreground=5, allow="add", over=0)
    assert ((result.image == 9) == (neurons() == 9)).all()
    assert (scipy_count(result.image == 5), result.added) == (1, 11 + 2 * 4)


def test_a_wide_bridge_keeps_its_width_on_the_way_round_or_says_that_it_cannot():
    image = skerry.repair(neurons(), foreground=5, allow="add", over=0, width=4).image
    assert scipy_count(ndimage.minimum_filter(image == 5, 4, mode="constant")) == 1
    assert (image == 9).sum() == 11
    with pytest.warns(skerry.SkerryWarning, match="no room for the full width of 1 bridge"):
        image = skerry.repair(neurons(), foreground=5, allow="add", over=0, width=5).image
    assert (scipy_count(image == 5), (image == 9).sum()) == (1, 11)


def test_an_island_that_is_walled_in_is_removed_or_refused(tmp_path):
    image = neurons()
    image[:, 15], image[7, 0] = 9, 0
    assert not (skerry.repair(image, foreground=5, over=0).image[:, :15] == 5).any()
    with pytest.raises(skerry.SkerryError, match=r"no bridge was found from the island at row"):
        skerry.repair(image, tmp_path / "out.npy", foreground=5, over=0, allow="add")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("connectivity", [4, 8, 6, 26])
def test_whatever_the_walls(connectivity, monkeypatch):
    monkeypatch.setattr("skerry._editing.repair.search._RESTARTS", 0)
    rng, outcomes = np.random.default_rng(connectivity), set()
    for turn in range(12):
        shape = (20, 45) if connectivity in (4, 8) else (5, 6, 24)
        walls = rng.choice([0.1, 0.4, 0.75])
        image = rng.choice(3, shape, p=[0.9 - walls, 0.1, walls]).astype("u1").repeat(2, -1)
        options = {"foreground": 1, "over": 0, "connectivity": connectivity, "width": 1 + turn % 2}
        options["volume"] = len(shape) == 3
        rooms = scipy_label(image != 2, connectivity)[0]
        outcomes.add(can_join := len(set(rooms[image == 1])) == 1)
        results = [skerry.repair(image, **options)]
        if can_join:
            results.append(skerry.repair(image, allow="add", **options))
            assert results[1].removed == 0
        else:
            with pytest.raises(skerry.SkerryError, match="no bridge was found"):
                skerry.repair(image, allow="add", **options)
        for result in results:
            assert (result.image[image == 2] == 2).all()
            assert scipy_count(result.image == 1, connectivity) == 1
            assert result.added == (result.image[image != 1] == 1).sum()
            assert result.lower_bound <= result.added + result.removed
    assert True in outcomes
