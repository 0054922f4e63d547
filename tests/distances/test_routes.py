"""Routes against Dijkstra's algorithm. Each is also followed step by step."""

import math
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np
import pyproj
import pytest
from distances.route_oracles import Scene, dumbbell, globe, random_places, random_scene
from helpers import chunked, draw, tiny_strips
from scipy import ndimage

import skerry
from skerry._distances import shortest, widths
from skerry._masks.mask import source_of


@pytest.mark.parametrize("seed", range(120))
def test_no_route_is_shorter(seed):
    scene = random_scene(seed)
    p, q = random_places(scene, seed)
    route, expected = scene.ask(skerry.path, p, q), scene.shortest(p, q)
    if expected == math.inf:
        assert route is None
        return
    scene.check(route, p, q)
    assert route.length == pytest.approx(expected, rel=1e-7)
    found = scene.widths()
    assert route.width == pytest.approx(found[*route.pixels.T].min())
    assert route.width == pytest.approx(found[route.neck])


@pytest.mark.parametrize("seed", range(0, 90, 3))
def test_a_sweep_of_a_volume_finds_a_shortest_route_too(seed, monkeypatch):
    monkeypatch.setattr(shortest, "_PIXELS_AT_ONCE", 1 + seed % 7)
    scene = random_scene(seed, density=0.45)
    scene = scene._replace(
        values=np.tile(scene.values, (1, 1, 4)), wrap=scene.wrap.replace("x", "")
    )
    for p in "left", random_places(scene, seed)[0]:
        if route := scene.ask(skerry.path, p, "right"):
            scene.check(route, p, "right")
        assert (route.length if route else math.inf) == pytest.approx(scene.shortest(p, "right"))


@pytest.mark.parametrize("seed", range(70))
def test_no_route_between_faces_is_wider_nor_then_shorter(seed):
    scene = random_scene(seed)
    scene = scene._replace(wrap=scene.wrap.replace("x", ""))
    with tiny_strips(4000):
        route = scene.ask(skerry.path, "left", "right", widest=True)
    if not (expected := scene.critical("left", "right", found := scene.widths())):
        assert route is None
        return
    scene.check(route, "left", "right")
    assert route.width == pytest.approx(expected) == found[route.neck]
    wide = found >= expected * (1 - 1e-9)
    assert wide[*route.pixels.T].all()
    assert route.length == pytest.approx(scene.shortest("left", "right", wide), rel=1e-7)


@pytest.mark.parametrize("seed", range(100, 170))
def test_only_a_climb_is_narrower_than_the_widest_route(seed):
    scene = random_scene(seed)
    p, q = random_places(scene, seed)
    route, found = scene.ask(skerry.path, p, q, widest=True), scene.widths()
    if not (without_climbs := scene.critical(p, q, found)):
        assert route is None
        return
    scene.check(route, p, q)
    assert route.width == pytest.approx(found[route.neck])
    assert route.width >= without_climbs * (1 - 1e-9)
    wide = np.flatnonzero(found[*route.pixels.T] >= route.width * (1 - 1e-9))
    for end, climb in (p, route.pixels[: wide[0]]), (q, route.pixels[wide[-1] + 1 :]):
        assert not (isinstance(end, str) and len(climb))
    assert scene.critical(*map(tuple, route.pixels[wide[[0, -1]]]), found) >= route.width * 0.999


@pytest.mark.parametrize("connectivity", [4, 8])
@pytest.mark.parametrize("ends", [[(2, 2), (10, 39)], [(2, 10), (2, 11)], [(2, 10), (6, 30)]])
def test_a_start_beside_the_wall_is_not_the_neck(ends, connectivity):
    image = np.pad(np.ones((9, 38), np.uint8), 2)
    route = skerry.path(image, *ends, widest=True, connectivity=connectivity)
    Scene(image, connectivity).check(route, *ends)
    assert (route.width, route.neck[0]) == (9, 6)
    assert skerry.path(image, *ends, connectivity=connectivity).width == 2


def test_a_climb_goes_no_farther_than_the_width():
    rows, cols = np.indices((61, 200))
    funnel = np.abs(rows - 30) <= 2 + cols / 8
    assert skerry.path(funnel, (30, 1), (30, 190), widest=True).width < 8


def test_the_widest_route_goes_round():
    image = np.zeros((40, 60), bool)
    image[2:38, 2:14] = image[2:38, 46:58] = image[7:9] = image[28:35] = True
    ends = (8, 8), (8, 52)
    assert skerry.path(image, *ends).length == 44
    route = skerry.path(image, *ends, widest=True)
    Scene(image, 4).check(route, *ends)
    assert (route.width, route.neck[0]) == (7, 31)


@pytest.mark.parametrize("connectivity", [4, 8])
@pytest.mark.parametrize(("slit", "wall"), [(4, 1), (4, 5), (5, 1), (6, 2), (2, 1)])
def test_the_neck_is_the_strait_and_not_a_wall_that_the_route_brushes(slit, wall, connectivity):
    image = np.ones((60, 200), bool)
    image[30 : 30 + wall] = image[10:30, 30:140] = False
    image[30 : 30 + wall, 170 : 170 + slit] = True
    route = skerry.path(image, (20, 10), (50, 20), widest=True, connectivity=connectivity)
    assert route.width == slit
    assert 29 <= route.neck[0] <= 30 + wall
    assert 169 <= route.neck[1] <= 170 + slit


def test_an_edge_is_background_only_if_bounded():
    image = draw("#### #### #### ....")
    assert skerry.path(image, "left", "right", widest=True).width == 6
    assert skerry.path(image, "left", "right", widest=True, bounded=True).width == 2
    assert skerry.path(np.ones((5, 7)), "top", "bottom", widest=True).width == math.inf


def test_no_pixels_and_one():
    assert skerry.path(np.ones((0, 4)), "left", "right") is None
    for widest in False, True:
        route = skerry.path([[0, 1, 0]], (0, 1), (0, 1), widest=widest)
        assert (route.pixels.tolist(), route.length, route.width) == ([[0, 1]], 0, 1)


@pytest.mark.parametrize("seed", range(6))
def test_routes_on_a_globe(seed):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).random((36, 72)), 1.5, mode="wrap")
    scene = Scene((field > np.quantile(field, 0.25)).astype(np.uint8), (4, 8)[seed % 2], "x")
    earth, ellipsoid = globe(scene.values), pyproj.Geod(ellps="WGS84")
    options = {"connectivity": scene.connectivity, "unit": "km"}

    def kilometres(*ends):
        points = [x for end in ends for x in (earth.lon.data[end[:, 1]], earth.lat.data[end[:, 0]])]
        return ellipsoid.inv(*points)[2] / 1000

    labels, _ = scene.label(scene.values)
    pixels = np.argwhere(labels == np.bincount(labels[labels > 0]).argmax())
    p, other = map(tuple, np.random.default_rng(seed).choice(pixels, 2))
    for q in other, "top":
        route = skerry.path(earth, p, q, wrap="x", **options)
        assert route.length == pytest.approx(
            kilometres(route.pixels[:-1], route.pixels[1:]).sum(), rel=1e-4
        )
        assert route.length == pytest.approx(scene.shortest(p, q, length=kilometres), rel=1e-4)
        scene.check(route, p, q, lambda a, b: np.full(len(a), route.length / max(len(a), 1)))  # noqa: B023


def test_a_strait_is_measured_at_its_latitude():
    values = np.zeros((90, 180), np.uint8)
    values[5:13, 20:80] = values[17:25, 20:80] = values[13:17, 50:53] = 1
    ends = (9, 51), (20, 51)
    route = skerry.path(globe(values), *ends, widest=True, unit="km")
    assert route.width == pytest.approx(6 * 111.6 * math.cos(math.radians(62)), rel=0.01)
    table = skerry.necks(globe(values), min_width="600km")
    assert table["width"].tolist() == [pytest.approx(route.width)]
    turned = globe(values).T
    other = skerry.path(turned, *(end[::-1] for end in ends), widest=True, unit="km")
    assert (other.width, other.length) == pytest.approx((route.width, route.length))
    assert other.pixels[[0, -1]].tolist() == [[51, 9], [51, 20]]
    other = skerry.necks(turned, min_width="600km")
    assert other[["col", "row", "area"]].tolist() == table[["row", "col", "area"]].tolist()


@pytest.mark.parametrize("widest", [False, True])
def test_only_tiles_near_the_route_are_read(widest):
    image = np.zeros((1500, 1500), bool)
    image[700:721, 600:642] = dumbbell(3)
    mask = chunked(image, (64, 64))
    assert skerry.path(mask, (710, 610), (710, 632), widest=widest).length == 22
    assert len(set(source_of(mask).raster.decoded)) <= 16


def test_a_route_in_a_mask_that_is_too_large_to_scan():
    far = 2**39
    streets = skerry.from_function(lambda y, x: (y % 40 < 5) | (x % 40 < 5), (2**40, 2**40))
    start = far - far % 40 + 2
    ends = (start, start + 20), (start + 80, start + 140)
    assert skerry.path(streets, *ends).length == 200
    assert skerry.path(streets, *ends, widest=True).width == 5
    with pytest.raises(ValueError, match="whole of a face"):
        skerry.path(streets, "top", "bottom")


def test_a_width_that_is_too_great_to_measure_warns():
    plain = skerry.from_function(lambda y, x: y >= 0, (10**9, 10**9))
    with pytest.warns(skerry.SkerryWarning, match="at least 512 px wide"):
        route = skerry.path(plain, (5000, 5000), (5003, 5004))
    assert (route.length, route.width) == (7, math.inf)


def test_a_search_past_its_memory_is_refused_only_if_there_is_a_route():
    image = np.ones((600, 600), bool)
    image[590, 1:] = False
    with mock.patch.object(widths, "MEMORY", 100_000):
        with pytest.raises(ValueError, match=r"joined, but .* in stages"):
            skerry.path(image, (0, 599), (599, 599))
        image[590] = False
        assert skerry.path(image, (0, 599), (599, 599)) is None


def test_a_search_for_an_island_gives_up():
    def sea(y, x):
        return np.maximum(abs(y - 500), abs(x - 500)) != 3

    with mock.patch.object(shortest, "_DEAR_PATIENCE", 1):
        assert skerry.path(skerry.from_function(sea, (10**9, 10**9)), (9, 9), (500, 500)) is None


def test_workers_elsewhere_give_the_same_answers(tmp_path):
    np.save(tmp_path / "a.npy", dumbbell(4)[:, 8:-8])
    with ProcessPoolExecutor(1) as pool, tiny_strips():
        for memory in widths.MEMORY, 0:  # The runs are held here, or else workers erode.
            with mock.patch.object(
                widths.Widths, "hold", widths.Widths.hold if memory else mock.Mock()
            ):
                route = skerry.path(tmp_path / "a.npy", "left", "right", widest=True, executor=pool)
            assert route.width == 4
        assert skerry.necks(tmp_path / "a.npy", min_width=6, executor=pool)["width"].tolist() == [4]
