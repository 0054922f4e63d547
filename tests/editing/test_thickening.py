"""`repair(min_width=)` leaves no neck, and a bridge of that width is none."""

import numpy as np
import pytest
from distances.route_oracles import dumbbell, globe, random_scene
from helpers import scipy_count, tiny_strips

import skerry


@pytest.mark.filterwarnings("ignore:.*every pixel is foreground")
@pytest.mark.parametrize("seed", range(60))
def test_no_neck_is_left(seed):
    scene = random_scene(seed, density=0.5)._replace(wrap="", classes=False)
    least = f"{1.5 + seed % 5 * 0.75}{'mm' if scene.steps else ''}"
    reading = {"connectivity": scene.connectivity, "bounded": scene.bounded, "min_width": least}
    if scene.steps:
        reading["spacing"] = ",".join(map(str, scene.steps)) + "mm"
    allow = ("both", "add")[seed % 2]
    with tiny_strips(4000):
        result = skerry.repair(scene.values, allow=allow, **reading)
    before, after = scene.values != 0, result.image != 0
    assert not len(skerry.necks(result.image, **reading))
    assert scipy_count(after, scene.connectivity) == 1
    assert (result.added, result.removed) == ((after > before).sum(), (after < before).sum())
    assert np.array_equal(result.image[before & after], scene.values[before & after])
    assert set(np.unique(result.image)) <= {0, *np.unique(scene.values)}


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize(("bar", "least"), [(1, 4), (2, 5), (3, 7), (2, 6)])
def test_a_bar_is_made_just_wide_enough(bar, least, ndim):
    image = dumbbell(bar, ndim, length=12)
    mended = skerry.repair(image, min_width=least, volume=ndim == 3).image
    assert skerry.necks(mended, min_width=least + 3, volume=ndim == 3)["width"].tolist() == [least]
    assert not (mended != image)[..., :18].any()


def test_a_mask_with_no_neck_is_unchanged():
    image = dumbbell(6)
    image[1, 2:] = True
    assert skerry.repair(image, min_width=6).added == 0


@pytest.mark.parametrize("seed", range(40))
def test_a_bridge_is_no_neck_at_its_own_width(seed):
    rng, ndim = np.random.default_rng(seed), 3 if seed % 4 == 0 else 2
    side, width = (26, 2 + seed % 3) if ndim == 3 else (70, 2 + seed % 7)
    grid, image = np.indices((side,) * ndim).T, np.zeros((side,) * ndim, bool)
    for _ in range(4):  # Discs, diamonds and squares that keep clear of one another.
        apart = np.linalg.norm(grid - rng.uniform(0, side, ndim), rng.choice([1, 2, 9]), axis=-1)
        if not image[apart < (radius := rng.uniform(1, 2 * width)) + 3].any():
            image |= apart < radius
    options = {"connectivity": int(rng.choice([6, 18, 26] if ndim == 3 else [4, 8]))}
    bridged = skerry.repair(image, allow="add", width=width, **options).image
    assert not len(skerry.necks(bridged, min_width=width, **options))


def test_a_neck_on_the_edge_of_a_stencil_grows_inwards():
    image = np.ones((20, 50), bool)
    image[2:, 20:28] = False
    mended = skerry.repair(image, min_width=7, bounded=True).image
    assert mended[:, 24].tolist() == [True] * 7 + [False] * 13


def test_other_labels_are_spared_with_a_warning():
    image = dumbbell(2).astype(np.uint8)
    image[:, 20:24][image[:, 20:24] == 0] = 5
    with pytest.warns(skerry.SkerryWarning, match="1 neck could not be made 6 px wide"):
        mended = skerry.repair(image, min_width=6, foreground="1", over="0").image
    assert np.array_equal(mended == 5, image == 5)


@pytest.mark.parametrize("turned", [False, True])
def test_a_strait_is_widened_in_kilometres(turned):
    values = np.zeros((90, 180), np.uint8)
    values[3:13, 20:80] = values[17:25, 20:80] = values[13:17, 50:53] = 1
    earth = globe(values).T if turned else globe(values)
    mended = skerry.repair(earth, min_width="800km", same_type=True).image
    assert len(skerry.necks(earth, min_width="800km")) == 1
    assert not len(skerry.necks(mended, min_width="800km"))
    assert 800 <= skerry.necks(mended, min_width="1300km")["width"][0] < 1000
