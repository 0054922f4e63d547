"""`contacts`, against a count of every pair of neighbouring pixels."""

import json
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from helpers import cases, chunked, tiny_strips, write_map
from hypothesis import given, settings
from matplotlib.figure import Figure
from pyproj import Geod

import skerry

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")

COVER = np.array([[1, 1, 2, 2], [1, 3, 3, 2], [0, 0, 3, 2]], np.uint8)


def every_side(values, shown, wrap=""):
    sides, places = Counter(), {}
    for pixel in map(tuple, np.argwhere(shown).tolist()):
        for axis, letter in enumerate("zyx"[-values.ndim :]):
            for index in pixel[axis] - 1, pixel[axis] + 1:
                if letter in wrap or 0 <= index < values.shape[axis]:
                    other = (*pixel[:axis], index % values.shape[axis], *pixel[axis + 1 :])
                    if shown[other] and values[pixel] < values[other]:
                        sides[pair := (int(values[pixel]), int(values[other]))] += 1
                        places.setdefault(pair, pixel)
    rows = [(*pair, count, *places[pair]) for pair, count in sides.items()]
    return sorted(rows, key=lambda row: (-row[2], row[:2]))


@settings(max_examples=80)
@given(cases(classes=(True,)))
def test_every_kind_of_label_map(case):
    with tiny_strips(case.budget):
        table = skerry.contacts(case.open(), **case.options)
    assert table.tolist() == every_side(case.values, case.shown, case.wrap)


def test_more_pairs_than_a_table_starts_with():
    values = np.random.default_rng(0).permutation(150 * 150).reshape(150, 150) - 500
    assert skerry.contacts(values).tolist() == every_side(values, values != 0)


def test_classes_are_implied():
    expected = every_side(COVER, COVER != 0)
    assert skerry.contacts(COVER).tolist() == expected
    assert skerry.contacts(chunked(COVER, (2, 3))).tolist() == expected
    with pytest.raises(skerry.SkerryError, match="between classes"):
        skerry.contacts(COVER, classes=False)


def test_masks_with_no_contact():
    for image in np.zeros((0, 4), int), np.zeros((3, 3), int), np.eye(3), [[1, 0], [0, 2]]:
        assert skerry.contacts(image, connectivity=8).tolist() == []


def test_sizes_of_oblong_pixels(tmp_path):
    path = write_map(tmp_path / "a.tif", COVER, (30, 0, 5e5, 0, -10, 4e6), "EPSG:32633")
    table = skerry.contacts(path)
    assert table[["value_a", "value_b", "size"]].tolist() == [(2, 3, 50), (1, 3, 40), (1, 2, 10)]
    assert skerry.contacts(path, unit="km")["size"] == pytest.approx(table["size"] / 1000)
    assert "size" not in skerry.contacts(path, unit="px").dtype.names
    with pytest.raises(skerry.SkerryError, match="no scale"):
        skerry.contacts(COVER, unit="m")


def test_sizes_do_not_depend_on_the_order_in_memory():
    values = np.random.default_rng(0).integers(4, size=(5, 6, 7))
    tables = [skerry.contacts(np.asarray(values, order=x), spacing="5,3,2m") for x in "CF"]
    stacked = [np.moveaxis(values, axis, 0) for axis in range(3)]
    counts = [np.count_nonzero(x[1:] * x[:-1] == 2) for x in stacked]  # Of 1 beside 2.
    assert tables[0].tolist() == tables[1].tolist()
    assert (1, 2, np.dot(counts, [6, 10, 15])) in tables[0][["value_a", "value_b", "size"]].tolist()


@pytest.mark.parametrize("turned", [False, True])
def test_sizes_on_the_ellipsoid(tmp_path, turned):
    image = np.repeat([[1, 2], [3, 3]], [48, 5], axis=0).repeat(16, axis=1)
    transform = (0, 0.5, 14, -0.5, 0, 70) if turned else (0.5, 0, 14, 0, -0.5, 70)
    path = write_map(tmp_path / "a.tif", image.T if turned else image, transform, "EPSG:4326")
    with tiny_strips():
        sizes = skerry.contacts(path)["size"]
    length = Geod(ellps="WGS84").line_length
    parallel = length(np.linspace(14, 22, 2000), [46] * 2000)
    assert sizes == pytest.approx([length([22, 22], [70, 46]), parallel, parallel], rel=1e-7)


def test_other_processes_find_the_same(tmp_path):
    np.save(
        path := tmp_path / "a.npy", values := np.random.default_rng(0).integers(5, size=(40, 9))
    )
    with tiny_strips(), ProcessPoolExecutor(1) as pool:
        assert skerry.contacts(path, executor=pool).tolist() == every_side(values, values != 0)


def test_the_command(skerry_cli, tmp_path):
    path = write_map(tmp_path / "a.tif", COVER, (30, 0, 5e5, 0, -10, 4e6), "EPSG:32633")
    printed = skerry_cli("contacts", path, tmp_path / "a.csv").out
    assert printed.startswith("3 pairs of classes in contact, along 6 sides.")
    assert "size (m)" in printed
    assert (tmp_path / "a.csv").read_text().splitlines()[:2] == [
        "value_a,value_b,sides,size,row,col,x,y",
        "2,3,3,50.0,0,2,500075.0,3999995.0",
    ]
    answer = json.loads(skerry_cli("contacts", path, "--json").out)
    assert (answer["unit"], answer["classes"], len(answer["contacts"])) == ("m", True, 3)


@pytest.mark.parametrize("image", [COVER, np.stack([COVER, COVER[::-1]] * 3)])
def test_the_picture_has_a_close_up_of_each_pair(image):
    table = skerry.contacts(image, plot=(figure := Figure()), volume=image.ndim == 3)
    titles = [axes.get_title().split("\n")[0] for axes in figure.axes][-3:]
    assert titles == [f"{x}: {row[0]} and {row[1]}" for x, row in zip("ABC", table, strict=True)]
