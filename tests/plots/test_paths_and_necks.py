"""The pictures of `path` and `necks` put their marks where the answer says."""

import numpy as np
import pytest
from distances.route_oracles import dumbbell
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import skerry


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_route_and_the_disc_that_passes_its_neck(ndim):
    picture, ends = Figure(), ((10,) * ndim, (10,) * (ndim - 1) + (32,))
    route = skerry.path(dumbbell(3, ndim), *ends, widest=True, volume=ndim == 3, plot=picture)
    assert "3 px wide" in picture.get_suptitle()
    [line] = [x for x in picture.axes[0].collections if isinstance(x, LineCollection)]
    assert line.get_segments()[0][[0, -1]].tolist() == [[10.5, 10.5], [32.5, 10.5]]
    [disc] = picture.axes[-1].patches
    assert (*disc.center, disc.width) == (route.neck[-1] + 0.5, 10.5, 3)


def test_what_hangs_is_tinted():
    picture, image = Figure(), dumbbell(3)
    [neck] = skerry.necks(image, min_width=6, plot=picture)
    tinted = picture.axes[0].images[-1].get_array()[..., 3] > 0
    assert tinted.sum() == neck["area"]
    assert np.array_equal(tinted[:, 24:], image[:, 24:])
    assert not tinted[:, :19].any()
    assert picture.axes[1].get_title().startswith("A: 3 px")


def test_pictures_of_classes_across_a_seam_and_of_nothing(tmp_path):
    image, reading = np.roll(dumbbell(3) * 7, 20, axis=1), {"classes": True, "wrap": "x"}
    picture = Figure()
    assert skerry.necks(image, min_width=6, plot=picture, **reading)["value"].tolist() == [7]
    [disc] = picture.axes[1].patches
    assert min(picture.axes[1].get_xlim()) < disc.center[0] < max(picture.axes[1].get_xlim())
    assert skerry.path(image, (10, 30), (10, 10), plot=tmp_path / "a.png", **reading).length == 22
    skerry.necks(image, min_width=2, plot=(picture := Figure()), **reading)
    assert picture.get_suptitle() == "No neck under 2 px"
