import json
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zarr
from editing.files import SUFFIXES, noise, read_independently, scipy_sieve, tiny_tiles
from helpers import (
    chunked,
    chunkings,
    connectivities,
    draw,
    images,
    scipy_count,
    scipy_label,
    tiny_strips,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageColor
from scipy import ndimage

import skerry
from skerry._editing.repair import moves, search
from skerry._editing.repair.progress import TOTAL, PlanningProgress
from skerry._plots.figure import ACCENT, SECOND
from skerry._progress import Meter

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")

ALLOW = "both", "add", "remove"
NEAR_AND_FAR = draw("""
    ###.##.......#
    ###.##........
""")


def cost(result):
    return result.added + result.removed


@settings(max_examples=150)
@given(images(25, 90), connectivities, st.sampled_from([1, 1, 2, 3, 6]), st.sampled_from([0, 1]))
def test_what_every_repair_promises(monkeypatch, image, connectivity, width, restarts):
    monkeypatch.setattr(search, "_RESTARTS", restarts)
    monkeypatch.setattr(moves, "_AT_ONCE", 100)
    both, add, remove = results = [
        skerry.repair(image, allow=allow, width=width, connectivity=connectivity) for allow in ALLOW
    ]
    for result in results:
        assert scipy_count(result.image, connectivity) == image.any()
        assert result.added == np.count_nonzero(result.image & ~image)
        assert result.removed == np.count_nonzero(image & ~result.image)
        assert result.lower_bound <= cost(result)
        assert (result.lower_bound == 0) == (scipy_count(image, connectivity) < 2)
        assert (result.lower_bound == 0) == np.array_equal(result.image, image)
    assert add.removed == remove.added == 0
    assert cost(both) <= min(cost(add), cost(remove))
    assert np.array_equal(remove.image, scipy_sieve(image, 1, 1, connectivity))


@settings(max_examples=30)
@given(images(30, 90), connectivities, chunkings)
def test_storage_and_workers_do_not_change_the_result(monkeypatch, image, connectivity, chunks):
    monkeypatch.setattr(search, "_RESTARTS", 1)
    expected = skerry.repair(image, connectivity=connectivity, workers=1)
    with tiny_strips(), tiny_tiles():
        result = skerry.repair(chunked(image, chunks), connectivity=connectivity, workers=3)
    assert np.array_equal(result.image, expected.image)
    assert result.lower_bound == expected.lower_bound


def test_an_executor_does_not_change_the_result(monkeypatch):
    monkeypatch.setattr(search, "_RESTARTS", 1)
    image = noise((60, 60), 0.3)
    with tiny_strips(), ThreadPoolExecutor(2) as pool:
        result = skerry.repair(image, executor=pool)
    assert np.array_equal(result.image, skerry.repair(image).image)


def test_noise_is_repaired_near_its_lower_bound():
    """It is too large for restarts, so it is planned as a huge mask is."""
    result = skerry.repair(noise((400, 400), 0.5))
    assert scipy_count(result.image) == 1
    assert result.lower_bound <= cost(result) <= 1.22 * result.lower_bound


@pytest.mark.parametrize("connectivity", [4, 8])
@pytest.mark.parametrize("allow", ALLOW)
def test_a_ring_round_a_dot_takes_one_change(connectivity, allow):
    image = draw("##### #...# #.#.# #...# #####")
    result = skerry.repair(image, allow=allow, connectivity=connectivity)
    assert cost(result) == result.lower_bound == np.count_nonzero(result.image != image) == 1


def test_a_near_island_is_bridged_and_a_far_one_deleted():
    result = skerry.repair(NEAR_AND_FAR)
    assert (result.added, result.removed, result.lower_bound) == (1, 1, 2)
    assert result.image[:, 4:6].all()


@pytest.mark.parametrize(
    ("connectivity", "dots"),
    [(4, [(0, 10), (10, 0), (10, 20), (20, 10)]), (8, [(0, 0), (0, 20), (20, 0), (20, 20)])],
)
def test_bridges_share_pixels(connectivity, dots):
    image = np.zeros((21, 21), bool)
    image[tuple(np.transpose(dots))] = True
    # A cross. Three bridges from dot to dot would take 57.
    assert skerry.repair(image, allow="add", connectivity=connectivity).added == 37


def test_islands_too_small_to_bridge_alone_serve_as_stepping_stones():
    image = np.zeros((9, 39), bool)
    image[:, :5] = image[:, -5:] = image[4, 7:-7:3] = True
    result = skerry.repair(image)
    assert (result.added, result.removed) == (20, 0)


@pytest.mark.parametrize("connectivity", [4, 8])
@pytest.mark.parametrize("width", [2, 3, 4, 7])
@pytest.mark.parametrize("corner", [(0, 40), (35, 40), (43, 0), (20, 43)])
def test_a_brush_of_the_width_passes_along_the_bridge(connectivity, width, corner):
    image = np.zeros((50, 50), bool)
    image[:7, :7] = image[corner[0] : corner[0] + 7, corner[1] : corner[1] + 7] = True
    thin, thick = (
        skerry.repair(image, allow="add", width=side, connectivity=connectivity)
        for side in (1, width)
    )
    brush = np.ones((width, width))
    assert np.array_equal(ndimage.binary_opening(thick.image, brush), thick.image)
    assert scipy_count(thick.image, connectivity) == 1
    assert thick.added <= 2 * width * (thin.added + width)


def test_a_wide_bridge_is_weighed_at_its_true_cost():
    image = np.zeros((20, 40), bool)
    image[:, :10] = image[:, 11:20] = image[8, 21:25] = True
    assert skerry.repair(image).removed == 0
    result = skerry.repair(image, width=3)
    assert (result.added, result.removed) == (3, 4)


def test_a_brush_may_be_larger_than_the_image():
    assert skerry.repair(NEAR_AND_FAR, allow="add", width=10**30).image.all()


@pytest.mark.parametrize("width", [1, 3])
def test_a_bridge_takes_the_values_of_the_islands_that_it_extends(width):
    labels, count = scipy_label(noise((12, 12), 0.06).repeat(4, 0).repeat(4, 1))
    result = skerry.repair(labels, allow="add", width=width).image
    assert np.array_equal(result[labels > 0], labels[labels > 0])
    assert result.max() == count > 5
    if width == 1:
        assert [scipy_count(result == label + 1) for label in range(count)] == [1] * count


def test_a_bridge_changes_value_halfway():
    assert skerry.repair([[7, 0, 0, 0, 0, 9]], allow="add").image.tolist() == [[7, 7, 7, 9, 9, 9]]


@pytest.mark.parametrize("shape", [(0, 0), (0, 5), (5, 0), (1, 1)])
@pytest.mark.parametrize("allow", ALLOW)
def test_no_foreground(shape, allow):
    result = skerry.repair(np.zeros(shape, np.uint8), allow=allow)
    assert (result.image.shape, cost(result), result.lower_bound) == (shape, 0, 0)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_each_format_reads_back_as_the_repair(monkeypatch, tmp_path, suffix):
    monkeypatch.setattr(search, "_RESTARTS", 0)
    image = noise((90, 140), 0.2)
    with tiny_tiles():
        result = skerry.repair(image, tmp_path / f"out{suffix}", allow="add")
    assert result.image == tmp_path / f"out{suffix}"
    assert np.array_equal(read_independently(result.image), skerry.repair(image, allow="add").image)
    assert cost(skerry.repair(result.image)) == 0


def test_a_long_bridge_takes_no_detour_and_little_memory(tmp_path):
    store = zarr.create_array(
        tmp_path / "in.zarr", shape=(2**14,) * 2, chunks=(512,) * 2, dtype="u1"
    )
    store[:200, :200] = store[-200:, -200:] = store[9000, 20] = 1
    tracemalloc.start()
    try:
        result = skerry.repair(tmp_path / "in.zarr", tmp_path / "out.tif", workers=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.lower_bound <= cost(result) == 2 * (2**14 - 399)
    assert peak < 2**28 / 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"allow": "bridge"}, "allow must be one of 'both', 'add', 'remove'"),
        ({"width": 0}, "width .* must be finite and above 0"),
        ({"width": "2mm"}, "real lengths need the size of a pixel"),
        ({"connectivity": 5}, "connectivity must be one of 4, 8"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(skerry.SkerryError, match=message):
        skerry.repair(NEAR_AND_FAR, **options)


def test_a_side_too_long_for_the_search_is_refused(monkeypatch):
    monkeypatch.setattr("skerry._editing.repair.islands.LONGEST_SIDE", 13)
    with pytest.raises(ValueError, match=r"more than 13 pixels.*--allow remove"):
        skerry.repair(NEAR_AND_FAR)
    assert skerry.repair(NEAR_AND_FAR, allow="remove").removed == 5


def test_command(tmp_path, skerry_cli):
    source, out = tmp_path / "in.npy", tmp_path / "out.tif"
    np.save(source, np.where(NEAR_AND_FAR, 0.5, np.nan))
    run = skerry_cli("repair", source, out)
    assert run.code == 0
    assert run.out.splitlines()[:4] == [
        "Made 3 components one, by changing 2 pixels.",
        "  added       1 pixel, joining 2 components; 1 on nodata",
        "  removed     1 pixel in 1 component",
        "  lower bound no repair changes fewer",
    ]
    assert skerry_cli("repair", out, tmp_path / "again.tif").out.startswith("Already connected")
    assert skerry_cli("repair", source, out).code == 2
    options = "--allow", "add", "--width", 2, "--binary", "--overwrite", "--json"
    fields = json.loads(skerry_cli("repair", source, out, *options).out)
    expected = {"schema": 1, "added": 17, "removed": 0, "lower_bound": 8, "added_nodata": 17}
    assert fields.items() >= expected.items()
    assert read_independently(out).sum() == 28


@pytest.mark.parametrize("scale", [1, 150])
@pytest.mark.parametrize("allow", ALLOW)
def test_the_picture_shows_what_was_added_and_removed(tmp_path, skerry_cli, scale, allow):
    image = NEAR_AND_FAR.repeat(scale, 0).repeat(scale, 1)
    image[:, 6 * scale : -1] = image[1:, -1] = False
    np.save(source := tmp_path / "in.npy", image)
    out, plot = tmp_path / "out.npy", tmp_path / "repair.png"
    assert skerry_cli("repair", source, out, "--allow", allow, "--plot", plot).code == 0
    assert np.array_equal(np.load(out), skerry.repair(image, allow=allow).image)
    with Image.open(plot) as picture:
        above_legend = np.array(picture.convert("RGB"))[:-60].astype(int)
    shown = [
        np.abs(above_legend - ImageColor.getrgb(c)).max(axis=2).min() < 40 for c in (SECOND, ACCENT)
    ]
    assert shown == [allow != "remove", allow != "add"]


@pytest.mark.parametrize("image", [np.zeros((3, 3)), np.ones((1, 2000)), np.zeros((0, 3))])
def test_the_picture_of_no_change(tmp_path, skerry_cli, image):
    np.save(source := tmp_path / "in.npy", image)
    run = skerry_cli("repair", source, tmp_path / "out.npy", "--plot", tmp_path / "repair.svg")
    assert run.code == 0
    assert "Already connected" in (tmp_path / "repair.svg").read_text()


@pytest.mark.parametrize("plot", ["out.png", "repair.txt"])
def test_a_bad_name_for_the_picture_is_refused_first(tmp_path, skerry_cli, plot):
    Image.fromarray(NEAR_AND_FAR).save(source := tmp_path / "in.png")
    options = "--plot", tmp_path / plot, "--overwrite"
    run = skerry_cli("repair", source, tmp_path / "out.png", *options)
    assert (run.code, list(tmp_path.iterdir())) == (2, [source])
    assert "--plot" in run.err


@pytest.mark.parametrize("workers", [1, 2])
def test_planning_reports_its_progress_from_start_to_end(workers):
    calls = []

    def progress(done, total):
        calls.append((done, total, threading.current_thread()))

    skerry.repair(noise((150, 150), 0.5), workers=workers, progress=progress)
    planning = [done for done, total, _ in calls if total == TOTAL]
    assert (planning[0], planning[-1]) == (0, TOTAL)
    assert 0 <= min(np.diff(planning)) <= max(np.diff(planning)) <= TOTAL / 2
    assert {thread for *_, thread in calls} == {threading.current_thread()}


def test_an_interrupted_search_does_not_wait_for_the_lower_bound():
    planning, steps = PlanningProgress(Meter(None, "Planning", TOTAL)), []

    def bound():
        for step in range(5000):
            steps.append(step)
            planning.bound_reached(step / 5000)
            time.sleep(0.001)

    def search():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        planning.run(search, bound, serial=False)
    assert len(steps) < 5000
