"""`gaps`, `nearest` and the gaps to the largest, against every pair of pixels."""

import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest import mock

import numpy as np
import pytest
from distances.brute import box_gaps, ends, gap_matrix, small_case
from helpers import draw, tiny_strips

import skerry
from skerry._distances import limits
from skerry._distances.nearest import gaps_to_largest
from skerry._geometry.metric import in_pixels
from skerry._masks.opening import opened
from skerry._scanning.runner import Runner

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")


def test_every_pair_within_the_limit_is_listed_with_its_nearest_pixels():
    listed = 0
    for seed in range(150):
        case, within = small_case(seed)
        labels, matrix = gap_matrix(case)
        with tiny_strips(case.budget):
            table = skerry.gaps(case.open(), within=within, **case.options)
        first, second = np.nonzero(np.triu(matrix <= within))
        wanted = sorted(zip(matrix[first, second], first + 1, second + 1, strict=True))
        assert table[["length", "label_a", "label_b"]].tolist() == wanted, seed
        a, b = ends(table, "a"), ends(table, "b")
        assert (labels[*a.T] == table["label_a"]).all()
        assert (labels[*b.T] == table["label_b"]).all()
        assert (box_gaps(a, b, labels.shape, case.wrap) == table["length"]).all()
        if case.classes:
            assert (case.values[*a.T] == table["value"]).all()
        whole = skerry.gaps(case._replace(chunks=None).open(), within=within, **case.options)
        assert table.tolist() == whole.tolist(), seed
        listed += len(table)
    assert listed > 3000


def test_nearest_and_the_gap_to_the_largest_have_no_limit():
    for seed in range(200, 280):
        case, _ = small_case(seed)
        labels, matrix = gap_matrix(case)
        with tiny_strips(case.budget), opened(case.open(), case.connectivity, {}) as both:
            table = skerry.components(case.open(), measure="label,nearest", **case.options)
            strays = gaps_to_largest(*both, Runner(), in_pixels(labels.shape))
        nearest = matrix.min(axis=1, initial=np.inf)
        assert (table["nearest"] == nearest[table["label"] - 1]).all(), seed
        largest, wanted = {}, []
        for row in table:
            main = largest.setdefault(row["value"] if case.classes else 0, row["label"])
            if main != row["label"]:
                wanted.append((matrix[row["label"] - 1, main - 1], row["label"], main))
        assert strays[["length", "label_a", "label_b"]].tolist() == sorted(wanted), seed


def test_one_empty_pixel_is_a_gap_of_one_and_corners_touch():
    table = skerry.gaps(draw("#.#.. ...#."), within=1)
    assert table.tolist() == [(0.0, 2, 3, 0, 2, 1, 3), (1.0, 1, 2, 0, 0, 0, 2)]


def test_of_equal_gaps_the_straightest_is_given():
    table = skerry.gaps(draw("###. .... .###"), within=1)
    assert table[["row_a", "col_a", "row_b", "col_b"]].tolist() == [(0, 1, 2, 1)]


@pytest.mark.parametrize("shape", [(0, 4), (3, 0), (3, 4), (2, 0, 3)])
def test_a_mask_with_no_foreground_has_no_gaps(shape):
    blank = skerry.open(np.zeros(shape, "u1"), volume=len(shape) == 3)
    for loops in False, True:
        assert len(skerry.gaps(blank, within=2, loops=loops)) == 0
        assert skerry.close_gaps(blank, within=2, loops=loops).shape == shape
    assert skerry.count(blank, within=2) == len(skerry.components(blank, measure="nearest")) == 0


def test_more_gaps_than_memory_holds_are_refused_but_can_be_counted():
    dots = np.zeros((60, 60), bool)
    dots[::2, ::2] = True
    with mock.patch.object(limits, "most_gaps", return_value=4000):
        assert len(skerry.gaps(dots, within=1)) == 2 * 29 * 30
        with pytest.raises(skerry.SkerryError, match="at least 404,550 gaps, and memory holds"):
            skerry.gaps(dots, within=1e30)  # Before any search.
        for search in skerry.gaps, skerry.close_gaps:
            with pytest.raises(skerry.SkerryError, match="memory holds 4,000"), tiny_strips():
                search(np.tile(dots, (3, 1)), within=3)
        assert skerry.count(dots, within=1e30) == 1


def test_processes_give_the_same_answers():
    image = np.random.default_rng(1).random((60, 40)) < 0.2
    with ProcessPoolExecutor(1, get_context("spawn")) as pool, tiny_strips(2**19):
        for work in skerry.gaps, skerry.close_gaps, skerry.count:
            assert np.array_equal(work(image, within=2, executor=pool), work(image, within=2))


def test_the_commands_list_close_and_draw_gaps(skerry_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", draw("##.##..#....#").astype("u1"))
    listed = skerry_cli("gaps", "in.npy", "gaps.geojson", "--within", 2, "--plot", "gaps.png")
    assert listed.out.startswith("2 gaps of at most 2 px, among 4 components.")
    assert "--loops" in listed.out
    lines = json.loads((tmp_path / "gaps.geojson").read_text())["features"]
    assert [line["geometry"]["coordinates"] for line in lines][1] == [[4.5, 0.5], [7.5, 0.5]]
    answer = json.loads(skerry_cli("gaps", "in.npy", "--within", 1, "--json").out)
    assert (answer["unit"], answer["within"], answer["gaps"][0]["col_b"]) == ("px", 1, 3)
    closed = skerry_cli("close-gaps", "in.npy", "o.npy", "--within", 2, "--plot", "o.png", "--json")
    assert [json.loads(closed.out)[name] for name in ("closed_gaps", "added")] == [2, 3]
    assert (np.load("o.npy") == draw("########....#")).all()
    assert min((tmp_path / name).stat().st_size for name in ("gaps.png", "o.png")) > 1000
    assert skerry_cli("count", "in.npy", "--within", 2).out.startswith("2 components.")
    assert skerry_cli("joined", "in.npy", "left", "right", "--within", 4).code == 0
    assert skerry_cli("joined", "in.npy", "left", "right", "--within", 3).code == 1
    assert "--within" in skerry_cli("gaps", "in.npy").err


def test_the_largest_may_be_a_single_run():
    with opened(draw("#........ #........ #..######"), None, {}) as both:
        strays = gaps_to_largest(*both, Runner(), in_pixels((3, 9)))
    assert strays.tolist() == [(2.0, 1, 2, 2, 0, 2, 3)]
