"""`within=` on the questions and edits that otherwise go by components."""

import numpy as np
import pytest
from distances.brute import grouped, small_case
from helpers import draw, tiny_strips
from scipy import ndimage

import skerry

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")


def test_components_that_gaps_link_count_as_one():
    for seed in range(300, 400):
        case, within = small_case(seed)
        labels, count = grouped(case, within)
        areas, options = np.bincount(labels.ravel()), {"within": within, **case.options}
        with tiny_strips(case.budget):
            assert skerry.count(case.open(), **options) == count, seed
            assert (skerry.label(case.open(), **options) == labels).all()
            table = skerry.components(case.open(), measure=["label", "centroid"], **options)
            large = skerry.sieve(case.open(), min_area=6, **options)
        assert sorted(table["label"]) == list(range(1, count + 1))
        assert (table["area"] == areas[table["label"]]).all()
        for row, box in zip(
            np.sort(table, order="label"), ndimage.find_objects(labels), strict=True
        ):
            assert (row["row_start"], row["col_stop"]) == (box[-2].start, box[-1].stop)
            first = np.argwhere(labels == row["label"])[0]
            assert (row["row"], row["col"]) == tuple(first[-2:])
        assert (large == case.values * (areas >= 6)[labels]).all(), seed


def test_places_are_joined_by_a_chain_of_gaps():
    answers = []
    for seed in range(400, 470):
        case, within = small_case(seed)
        labels, _ = grouped(case, within)
        pixels, options = np.argwhere(labels), {"within": within, **case.options}
        if len(pixels):
            p, q = tuple(pixels[0]), tuple(pixels[-1])
            with tiny_strips(case.budget):
                answers.append(skerry.joined(case.open(), p, q, **options))
                assert answers[-1] == (labels[p] == labels[q]), seed
                if "x" not in case.wrap:
                    spans = bool(set(labels[..., 0].flat) & set(labels[..., -1].flat) - {0})
                    assert skerry.joined(case.open(), "left", "right", **options) == spans
    assert min(answers.count(True), answers.count(False)) > 10


def test_measures_are_of_whole_groups():
    image = draw("#.#.#...##....#")
    table = skerry.components(image, within=1, measure=["nearest", "perimeter"])
    assert table[["area", "nearest", "perimeter"]].tolist() == [(3, 3, 12), (2, 3, 6), (1, 4, 4)]
    assert (skerry.sieve(image, within=1, keep_largest=1) == draw("#.#.#..........")).all()
    assert skerry.components(image, within=9, measure="nearest")["nearest"].tolist() == [np.inf]


def test_labels_of_groups_are_streamed_to_a_file(tmp_path):
    case, _ = small_case(802, tall=True)
    with tiny_strips():
        path = skerry.label(case.open(), tmp_path / "out.npy", within=1, **case.options)
    assert (np.load(path) == grouped(case, 1)[0]).all()


def test_topology_and_merging_are_refused():
    with pytest.raises(skerry.SkerryError, match=r"names holes.*within"):
        skerry.components([[1, 0, 1]], within=1, measure="holes")
    with pytest.raises(skerry.SkerryError, match=r"'merge'.*within"):
        skerry.sieve([[1, 2, 1]], within=1, min_area=2, classes=True, replace="merge")
