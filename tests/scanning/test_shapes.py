"""Perimeters, surfaces and topology, against SciPy and scikit-image on each component alone."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from helpers import REACH, cases, chunked, draw, scipy_label, tiny_strips, write_map
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod
from scipy import ndimage
from skimage.measure import euler_number

import skerry

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")


def open_sides(alone, wrap=""):
    """For each axis, how many sides of the pixels face something else."""
    letters = "zyx"[-alone.ndim :]
    padded = np.pad(alone, [(0, int(letter not in wrap)) for letter in letters])
    return [np.count_nonzero(padded != np.roll(padded, 1, axis)) for axis in range(alone.ndim)]


def enclosed(alone, connectivity):
    dual = ndimage.generate_binary_structure(alone.ndim, alone.ndim + 1 - REACH[connectivity])
    return ndimage.label(~np.pad(alone, 1), dual)[1] - 1


@settings(max_examples=120)
@given(cases(), st.sampled_from([None, 3]))
def test_sides_and_border_of_every_kind_of_mask(case, top):
    labels, _ = scipy_label(*case.oracle)
    name = "perimeter" if labels.ndim == 2 else "surface"
    with tiny_strips(case.budget):
        measure = ["label", name, "border"]
        table = skerry.components(case.open(), top=top, measure=measure, **case.options)
    axes = [axis for axis in range(labels.ndim) if "zyx"[axis - labels.ndim] not in case.wrap]
    for row in [*table[:12], *table[-3:]]:
        alone = labels == row["label"]
        assert row[name] == sum(open_sides(alone, case.wrap))
        assert row["border"] == any(alone.take([0, -1], axis).any() for axis in axes)


@settings(max_examples=150)
@given(cases(), st.sampled_from([None, 3]))
def test_topology_of_every_kind_of_mask(case, top):
    case = case._replace(wrap="", connectivity=26 if case.connectivity == 18 else case.connectivity)
    labels, _ = scipy_label(*case.oracle)
    measure = ["label", "euler", "holes", *["tunnels"] * (labels.ndim == 3)]
    with tiny_strips(case.budget):
        table = skerry.components(case.open(), top=top, measure=measure, **case.options)
    for row in table[:6]:
        alone = labels == row["label"]
        assert row["euler"] == euler_number(alone, REACH[case.connectivity])
        assert row["holes"] == enclosed(alone, case.connectivity)
        if labels.ndim == 3:
            assert row["tunnels"] == 1 + row["holes"] - row["euler"] >= 0


@pytest.mark.parametrize(("connectivity", "density"), [(6, 0.9), (26, 0.7)])
@pytest.mark.parametrize("chunks", [(1, 14, 15), (3, 5, 7)])
def test_cavities_that_cross_many_strips(connectivity, density, chunks):
    solid = (np.random.default_rng(1).random((20, 14, 15)) < density).repeat(3, axis=0)
    with tiny_strips():
        table = skerry.components(
            chunked(solid, chunks), measure=["holes"], connectivity=connectivity, top=1
        )
    labels, _ = scipy_label(solid, connectivity)
    largest = labels == np.bincount(labels[solid]).argmax()
    assert table["holes"][0] == enclosed(largest, connectivity) > 20


def test_another_label_inside_a_component_is_its_hole():
    nested = np.pad(np.pad(np.full((1, 1, 1), 3), 1, constant_values=2), 1, constant_values=1)
    measure = ["surface", "holes", "tunnels", "border"]
    table = skerry.components(nested, classes=True, volume=True, measure=measure)
    assert table[["value", "border", "surface", "holes", "tunnels"]].tolist() == [
        (1, True, 150 + 54, 1, 0),
        (2, False, 54 + 6, 1, 0),
        (3, False, 6, 0, 0),
    ]


@pytest.mark.parametrize(("connectivity", "holes"), [(4, 0), (8, 1)])
def test_a_ring_that_closes_at_a_corner(connectivity, holes):
    table = skerry.components(draw("##. #.# ###"), measure=["holes"], connectivity=connectivity)
    assert table["holes"].tolist() == [holes]


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((3, 3), {"measure": ["surface"]}, "use perimeter"),
        ((3, 3), {"measure": ["tunnels"]}, "use holes"),
        ((3, 3), {"measure": ["euler"], "wrap": "x"}, "wraps"),
        ((3, 3), {"measure": ["perimeter"], "unit": "m"}, "no scale"),
        ((5, 5, 5), {"measure": ["perimeter"]}, "use surface"),
        ((5, 5, 5), {"measure": ["holes"], "connectivity": 18}, "6 or 26"),
    ],
)
def test_measures_with_no_meaning_are_refused(shape, options, message):
    with pytest.raises(skerry.SkerryError, match=message):
        skerry.components(np.eye(shape[0]) * np.ones(shape), volume=len(shape) == 3, **options)


def test_perimeter_of_oblong_pixels_in_a_unit(tmp_path):
    image = draw("###. #.#. ####")
    path = write_map(tmp_path / "a.tif", image, (30, 0, 5e5, 0, -10, 4e6), "EPSG:32633")
    [row] = skerry.components(path, measure=["perimeter", "size"], unit="km")
    level, upright = open_sides(image)
    assert row["perimeter"] == pytest.approx((30 * level + 10 * upright) / 1e3)
    assert row["size"] == pytest.approx(image.sum() * 300 / 1e6)


@pytest.mark.parametrize("turned", [False, True])
def test_perimeter_on_the_ellipsoid(tmp_path, turned):
    image = np.zeros((80, 32), bool)
    image[5:70] = True  # Whole tiles of one value make a repeated layer.
    transform = (0, -0.5, 30, -0.5, 0, 70) if turned else (0.5, 0, 14, 0, -0.5, 70)
    path = write_map(tmp_path / "a.tif", image.T if turned else image, transform, "EPSG:4326")
    with tiny_strips():
        [row] = skerry.components(path, measure=["perimeter"], unit="m")
    along = np.linspace(14, 30, 2000)
    ring = np.r_[along, along[::-1], 14], np.repeat([67.5, 35, 67.5], [2000, 2000, 1])
    assert row["perimeter"] == pytest.approx(Geod(ellps="WGS84").line_length(*ring), rel=1e-7)


def test_other_processes_measure_the_same(tmp_path):
    np.save(path := tmp_path / "a.npy", np.random.default_rng(0).random((40, 9, 9)) < 0.85)
    options = {"measure": ["surface", "holes", "tunnels"], "volume": True}
    with tiny_strips(4000), ProcessPoolExecutor(1) as pool:
        elsewhere = skerry.components(path, executor=pool, **options)
    assert elsewhere.tolist() == skerry.components(path, **options).tolist()
