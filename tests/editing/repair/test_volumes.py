"""Repairs of volumes, and their lower bounds against the optimum."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import tifffile
from editing.repair.optimum import by_brute_force, by_integer_program
from editing.repair.test_optimum import lower_bounds, spanned
from editing.repair.test_width import brush_passes
from helpers import REACH, chunked, scipy_count, scipy_label, tiny_strips
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import skerry
from skerry._editing.repair import bounds, search
from skerry._editing.repair.sites import DISTANCE

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
each_connectivity = pytest.mark.parametrize("connectivity", [6, 18, 26])
each_allow = pytest.mark.parametrize("allow", ["both", "add"])
connectivities = st.sampled_from([6, 18, 26])


@st.composite
def volumes(draw, longest=40):
    """Noise, in voxels or in blocks that are long enough to have an inside."""
    shape = draw(st.tuples(st.integers(2, 8), st.integers(2, 9), st.integers(2, longest)))
    density = draw(st.sampled_from([0.0, 0.01, 0.05, 0.15, 0.3, 0.9]))
    noise = np.random.default_rng(draw(st.integers(0, 2**32))).random(shape) < density
    for axis, scale in enumerate(draw(st.sampled_from([(1, 1, 1), (2, 2, 2), (3, 3, 7)]))):
        noise = noise.repeat(scale, axis)
    return noise[tuple(map(slice, shape))].copy()


def cost(result):
    return result.added + result.removed


@settings(max_examples=80)
@given(volumes(), connectivities, st.sampled_from([1, 1, 2, 3]), st.sampled_from([0, 1]))
def test_what_every_repair_promises(monkeypatch, volume, connectivity, width, restarts):
    monkeypatch.setattr(search, "_RESTARTS", restarts)
    both, add, remove = results = [
        skerry.repair(volume, allow=allow, width=width, connectivity=connectivity)
        for allow in ("both", "add", "remove")
    ]
    for result in results:
        assert scipy_count(result.image, connectivity) == volume.any()
        assert result.added == np.count_nonzero(result.image & ~volume)
        assert result.removed == np.count_nonzero(volume & ~result.image)
        assert result.lower_bound <= cost(result)
        assert (result.lower_bound == 0) == np.array_equal(result.image, volume)
    assert add.removed == remove.added == 0
    assert cost(both) <= min(cost(add), cost(remove))


@each_connectivity
def test_storage_and_workers_do_not_change_the_result(connectivity):
    volume = (np.random.default_rng(0).random((6, 12, 70)) < 0.04).repeat(3, 0)
    expected = skerry.repair(volume, connectivity=connectivity, workers=1).image
    with tiny_strips():
        for stored in chunked(volume, (4, 5, 33)), np.asfortranarray(volume):
            result = skerry.repair(stored, connectivity=connectivity, workers=3)
            assert np.array_equal(result.image, expected)


@pytest.mark.parametrize(("connectivity", "added"), [(6, 17), (18, 8), (26, 6)])
def test_a_bridge_takes_the_fewest_steps_and_changes_value_halfway(connectivity, added):
    volume = np.zeros((6, 7, 8), np.uint8)
    volume[0, 0, 0], volume[-1, -1, -1] = 7, 9
    result = skerry.repair(volume, allow="add", connectivity=connectivity)
    assert result.added == result.lower_bound == added
    assert [scipy_count(result.image == value, connectivity) for value in (7, 9)] == [1, 1]
    assert abs(np.count_nonzero(result.image == 7) - np.count_nonzero(result.image == 9)) <= 1


@each_connectivity
@pytest.mark.parametrize("width", [2, 3, 5])
def test_a_cube_of_the_width_passes_along_the_bridges(width, connectivity):
    rng = np.random.default_rng(width)
    for _ in range(3):
        volume = np.zeros((27, 27, 27), bool)
        for cell in rng.choice(27, 6, replace=False):
            side = rng.choice([1, width, 7, 7])
            corner = 9 * (cell // [9, 3, 1] % 3) + rng.integers(9 - side, size=3)
            volume[tuple(map(slice, corner, corner + side))] = True
        result = skerry.repair(volume, allow="add", width=width, connectivity=connectivity)
        assert brush_passes(volume, result.image, width)


def test_a_wide_bridge_is_weighed_by_its_cross_section():
    volume = np.zeros((9, 9, 30), bool)
    volume[..., :10] = volume[3:6, 3:6, 14:17] = True
    assert skerry.repair(volume, width=2).added == 16
    assert skerry.repair(volume, width=3).removed == 27


def test_hwangs_ratio_would_be_false(monkeypatch):
    volume = np.zeros((41, 41, 41), bool)
    volume[::40, 20, 20] = volume[20, ::40, 20] = volume[20, 20, ::40] = True
    result = skerry.repair(volume, allow="add")
    assert result.lower_bound <= result.added == 6 * 19 + 1
    monkeypatch.setitem(bounds.STEINER_RATIOS, 3, Fraction(2, 3))
    assert skerry.repair(volume, allow="add").lower_bound > result.added


def scattered(shape, density, connectivity, count):
    rng, found = np.random.default_rng(1), []
    while len(found) < count:
        volume = rng.random(shape) < density
        found += [volume] * (2 < scipy_count(volume, connectivity) < 7)
    return found


@cache
def solved(connectivity, allow):
    cases = scattered((4, 4, 5), 0.07, connectivity, 4) + scattered((3, 3, 7), 0.2, connectivity, 3)
    return [(volume, by_integer_program(volume, connectivity, allow)) for volume in cases]


@each_connectivity
@each_allow
def test_the_oracles_agree(connectivity, allow):
    for volume in scattered((2, 3, 4), 0.2, connectivity, 2):
        optimum = by_brute_force(volume, connectivity, allow)
        assert by_integer_program(volume, connectivity, allow) == optimum


@each_connectivity
@each_allow
def test_bounds_and_repairs_lie_close_on_either_side_of_the_optimum(connectivity, allow):
    totals = np.zeros(3)
    for volume, optimum in solved(connectivity, allow):
        result = skerry.repair(volume, allow=allow, connectivity=connectivity)
        assert result.lower_bound <= optimum <= cost(result)
        totals += result.lower_bound, optimum, cost(result)
        # A margin cannot help a repair, and here it lays the islands across the ascent's tiles.
        padded = np.pad(volume, ((2, 1), (30, 1), (29, 2)))
        assert max(lower_bounds(padded, connectivity, allow).values()) <= optimum
    assert 0.8 * totals[1] <= totals[0]
    assert totals[2] <= 1.1 * totals[1]


@settings(max_examples=60)
@given(volumes(30), connectivities)
def test_the_tree_that_the_bounds_rest_on_is_a_minimum(volume, connectivity):
    labels, count = scipy_label(volume, connectivity)
    assume(count > 1)
    voxels, owners = np.argwhere(volume), labels[volume] - 1
    shared = np.ceil(cdist(voxels, voxels, "cityblock") / REACH[connectivity])
    apart = np.full((count, count), np.inf)
    steps = np.maximum(cdist(voxels, voxels, "chebyshev"), shared)
    np.minimum.at(apart, np.ix_(owners, owners), steps)
    expected = np.sort(minimum_spanning_tree(apart).data)
    assert np.array_equal(spanned(volume, connectivity)[1].links[:, DISTANCE], expected)


@settings(max_examples=60)
@given(volumes(), st.booleans())
def test_the_outline_covers_every_voxel_with_a_face_on_the_background(volume, inverted):
    volume ^= inverted
    assume(volume.any())
    covered = np.zeros_like(volume)
    for plane, row, first, _, _, last, _ in spanned(volume, 6)[0].outline:
        covered[plane, row, first : last + 1] = True
    assert (covered <= volume).all()
    assert (covered >= volume & ~ndimage.binary_erosion(volume, border_value=1)).all()


def test_too_many_rows_for_the_search_are_refused(monkeypatch):
    monkeypatch.setattr("skerry._editing.repair.islands.LONGEST_SIDE", 30)
    with pytest.raises(ValueError, match=r"30 rows or more in all its planes.*--allow remove"):
        skerry.repair(np.ones((6, 6, 6)))


def test_command(tmp_path, skerry_cli):
    volume = np.zeros((8, 9, 10), np.uint8)
    volume[:3, :3, :3] = volume[4:7, :3, :3] = volume[-1, -1, -1] = 5
    np.save(source := tmp_path / "in.npy", volume)
    run = skerry_cli("repair", source, out := tmp_path / "out.tif")
    assert run.out.startswith("Made 3 components one, by changing 2 voxels.")
    assert scipy_count(tifffile.imread(out) == 5, 6) == 1
