"""`close_gaps`, and `gaps` with loops."""

import warnings

import numpy as np
import pytest
from distances.brute import box_gaps, ends, gap_matrix, joined_nearby, small_case, tiny_bands
from helpers import draw, scipy_count, scipy_label

import skerry

pytestmark = pytest.mark.filterwarnings("ignore:.*choose another rule")


def closed(mask, **options):
    """The result, and the warning that counts the gaps left open."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        image = skerry.close_gaps(mask, **options)
    return image, "".join(str(w.message) for w in caught if "left open" in str(w.message))


def shown(before, after):
    return " ".join(map("".join, np.where(before, "#", np.where(after, "+", "."))))


def test_every_gap_is_closed_and_nothing_is_lost():
    blocked = 0
    for seed in range(500, 640):
        case, within = small_case(seed)
        labels, matrix = gap_matrix(case)
        with tiny_bands(case):
            image, said = closed(case.open(), within=within, width=1 + seed % 3, **case.options)
        assert (image[labels > 0] == case.values[labels > 0]).all()
        after, count = scipy_label(
            image, case.connectivity, case.wrap, image if case.classes else None
        )
        owners = np.zeros(len(matrix), int)
        owners[labels[labels > 0] - 1] = after[labels > 0]
        assert len(set(owners)) == count, "every bridge is joined to a component"
        first, second = np.nonzero(matrix <= within)
        assert said or (owners[first] == owners[second]).all(), seed
        assert case.classes or not said
        assert len(first) or (image == case.values).all()
        blocked += bool(said)
    assert blocked > 5


def test_with_loops_all_near_pixels_end_up_joined_nearby_and_no_listed_ones_were():
    rng, places = np.random.default_rng(0), 0
    for seed in range(700, 780):
        case, within = small_case(seed, classes=False, tall=seed % 2)
        options, margin = {"within": within, "loops": True, **case.options}, int(4 * within)
        image, table = closed(case.open(), **options)[0], skerry.gaps(case.open(), **options)
        pixels, labels = np.argwhere(case.shown), scipy_label(*case.oracle)[0]
        near = np.argwhere(box_gaps(pixels[:, None], pixels, image.shape, case.wrap) <= within)
        for a, b in pixels[rng.permutation(near)[:25]]:
            assert joined_nearby(image, a, b, case, margin), seed
        assert (table["length"] <= within).all()
        assert (labels[*ends(table, "a").T] == table["label_a"]).all()
        assert (table["label_a"] <= table["label_b"]).all()
        for row in rng.permutation(table)[:10, None]:
            a, b = ends(row, "a")[0], ends(row, "b")[0]
            if case.wrap == "" or min(image.shape) > 2 * within + 2:  # The way round is plain.
                assert not joined_nearby(case.shown, a, b, case, margin), seed
        places += int((table["label_a"] == table["label_b"]).sum())
    assert places > 20


def test_bands_and_workers_do_not_change_the_result():
    for seed in range(800, 880):
        case, within = small_case(seed, tall=True)
        options = {"within": within, "loops": seed % 2, "width": 1 + seed % 3, **case.options}
        options["over"] = None if seed % 4 else 0
        case = case if seed % 4 else case._replace(foreground=">1")
        with tiny_bands(case):
            banded, said = closed(case.open(), **options)
        whole = closed(case._replace(chunks=None).open(), **options | {"workers": 1})
        assert (banded == whole[0]).all(), seed
        assert bool(said) == bool(whole[1])
        if not seed % 4:
            assert (banded[case.values == 1] == 1).all()


def ring(breaks):
    image = np.ones((40, 40), bool)
    image[3:-3, 3:-3] = False
    image[19:21, : 3 if breaks == 1 else None] = False
    return image


def test_a_ring_that_is_broken_twice_is_whole_again():
    image = skerry.close_gaps(ring(2), within=2)
    assert len(skerry.gaps(ring(2), within=2)) == 1
    assert np.argwhere(image & ~ring(2)).tolist() == [[19, 1], [19, 38], [20, 1], [20, 38]]


def test_a_break_in_one_component_needs_loops():
    assert (skerry.close_gaps(ring(1), within=2) == ring(1)).all()
    table = skerry.gaps(ring(1), within=2, loops=True)
    assert table[["length", "label_a", "label_b"]].tolist() == [(2, 1, 1)]
    whole = ring(1)
    whole[19:21, :3] = True
    assert (skerry.close_gaps(ring(1), within=2, loops=True, width=3) == whole).all()
    assert (skerry.close_gaps(ring(1).T, within=2, loops=True, width=3) == whole.T).all()


@pytest.mark.parametrize("wrap", ["x", "y"])
def test_a_loop_round_a_seam_is_closed(wrap):
    band = np.ones((1, 30), bool)
    band[0, -2:] = False
    band = band if wrap == "x" else band.T
    assert skerry.close_gaps(band, within=2, wrap=wrap).sum() == 28
    assert closed(band, within=2, wrap=wrap, loops=True)[0].all()


def test_a_notch_is_no_break():
    notched = draw("#..# #..# ####")
    assert (skerry.close_gaps(notched, within=2, loops=True) == notched).all()


def test_the_shortest_gap_goes_first():
    image = draw("#...# #.### #...#")
    assert shown(image, skerry.close_gaps(image, within=3)) == "#...# #+### #...#"


@pytest.mark.parametrize(("connectivity", "added"), [(4, 6), (8, 3)])
def test_a_bridge_is_as_short_as_the_connectivity_allows(connectivity, added):
    image = draw("#.... ..... ..... ....#")
    assert skerry.close_gaps(image, within=4, connectivity=connectivity).sum() == 2 + added


def test_a_bridge_takes_the_values_of_its_ends():
    assert skerry.close_gaps([[5, 0, 0, 0, 0, 9]], within=4).tolist() == [[5, 5, 5, 9, 9, 9]]


@pytest.mark.parametrize("options", [{"classes": True}, {"foreground": 5, "over": 0}])
def test_a_bridge_goes_round_another_class_or_is_counted(options):
    image = np.zeros((21, 5), "u1")
    image[10], image[9:12, 2] = (5, 0, 0, 0, 5), 9
    found, said = closed(image, within=3, **options)
    assert (scipy_count(found == 5), (found == 5).sum(), (found == 9).sum(), said) == (1, 9, 3, "")
    image[9:12, ::4] = 5
    image[2:19, 2] = 9  # The way round is now more than twice 3 away.
    found, said = closed(image, within=3, **options)
    assert (found == image).all()
    assert said.startswith("1 gap left open")


def test_bridges_of_two_classes_do_not_cut_each_other():
    image = np.zeros((9, 9), "u1")
    image[4, [2, 6]], image[[2, 6], 4] = 1, 2
    found = skerry.close_gaps(image, within=3, classes=True)
    assert scipy_count(found == 1) == scipy_count(found == 2) == 1
