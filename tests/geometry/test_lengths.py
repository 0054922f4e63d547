"""Lengths with units: on voxels, maps, the globe and paper."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from distances.brute import ends, gap_matrix, small_case
from helpers import draw, scipy_count, tiny_strips, write_map
from PIL import Image

import skerry
from skerry._geometry.lengths import parse_length
from skerry._geometry.metric import metric_of
from skerry._geometry.placement import Placements, in_space, on_map

pyproj = pytest.importorskip("pyproj")
xr = pytest.importorskip("xarray")

PAIR = draw("#..#").astype("u1")


def metric(shape, unit="m", **placements):
    return metric_of(SimpleNamespace(shape=shape, placements=Placements(**placements)), unit)


def globe(image, lats, lons):
    return xr.DataArray(image.astype("u1"), {"lat": lats, "lon": lons}, ("lat", "lon"))


def scan(path, values, steps):
    """A volume whose steps are in millimetres."""
    metadata = {"axes": "ZYX", "spacing": steps[0], "unit": "mm"}
    resolution = 1 / steps[2], 1 / steps[1]
    tifffile.imwrite(path, values, imagej=True, resolution=resolution, metadata=metadata)
    return path


@pytest.mark.parametrize(
    ("text", "amount", "unit"),
    [
        (3, 3, "px"),
        ("2.5", 2.5, "px"),
        (" 15 Metres", 15, "m"),
        ("4µm", 4, "um"),
        ("1e3ft", 1e3, "ft"),
    ],
)
def test_a_length_is_pixels_or_has_a_unit(text, amount, unit):
    assert parse_length("within", text)[1:] == (amount, unit)


@pytest.mark.parametrize(
    "bad", [-1, "-1m", "m", "", "5ha", "3m2", "1,5m", np.nan, "1e999", True, None, [1], 10**400]
)
def test_anything_else_is_refused(bad):
    with pytest.raises(skerry.SkerryError, match=r"within \(--within\) must be"):
        skerry.gaps(PAIR, within=bad)


@pytest.mark.filterwarnings("ignore:.*choose another rule")
def test_voxels_that_are_not_cubes(tmp_path):
    steps, found = (5, 0.5, 0.25), 0
    for seed in range(60):
        case, _ = small_case(seed)
        if case.values.ndim == 3 and len(case.values) > 1:
            path = scan(tmp_path / f"{seed}.tif", case.values, steps)
            options = {"wrap": case.wrap, "classes": case.classes, **case.options}
            with tiny_strips():
                table = skerry.gaps(path, within="5mm", unit="um", volume=True, **options)
            matrix = np.triu(gap_matrix(case, steps)[1] + 1) - 1
            wanted = np.sort(matrix[(matrix >= 0) & (matrix <= 5 + 1e-9)])
            assert table["length"] == pytest.approx(1000 * wanted)
            found += len(table)
    assert found > 40


def test_the_true_gap_is_closed_and_not_the_one_of_fewer_voxels(tmp_path):
    vessel = np.zeros((4, 3, 9), "u1")
    vessel[0, 1, :2] = vessel[0, 1, 6:] = vessel[2, 1, :2] = 1
    path = scan(tmp_path / "vessel.tif", vessel, (5, 0.4, 0.4))
    added = skerry.close_gaps(path, within="1.6mm", volume=True) - vessel
    assert np.argwhere(added).tolist() == [[0, 1, col] for col in range(2, 6)]
    with pytest.raises(skerry.SkerryError, match=r"pixels are 5 mm × 0\.4 mm × 0\.4 mm"):
        skerry.gaps(path, within=3, unit="mm", volume=True)
    assert skerry.gaps(path, within=1, volume=True)["length"].tolist() == [1]


def test_a_map_in_feet_and_a_picture_with_a_dpi(tmp_path):
    write_map(feet := tmp_path / "feet.tif", PAIR, (10, 0, 1e6, 0, -10, 2e5), "EPSG:2263")
    assert skerry.gaps(feet, within="7m")["length"] == pytest.approx([6.096012])
    assert skerry.gaps(feet, within=2, unit="ft")["length"] == pytest.approx([20], rel=1e-5)
    assert skerry.gaps(feet, within="7m", unit="px")["length"].tolist() == [2]
    Image.fromarray(255 * PAIR).save(board := tmp_path / "board.png", dpi=(254, 254))
    assert [skerry.count(board, within=x) for x in ("0.2mm", "0.199mm")] == [1, 2]
    with pytest.raises(skerry.SkerryError, match="its DPI gives lengths and sizes, but no place"):
        skerry.open(board).xy((0, 0))
    with pytest.raises(skerry.SkerryError, match="real lengths need the size of a pixel"):
        skerry.gaps(PAIR, within="2mm")


@pytest.mark.parametrize(("reach", "error"), [(10, 1e-5), (80, 1e-3), (1000, 2e-3)])
def test_distances_on_the_globe_are_near_the_geodesic(reach, error):
    grid = metric((1800, 3600), map=on_map((0.1, 0, -180, 0, -0.1, 90), None, True))
    rng = np.random.default_rng(0)
    a = rng.integers(0, grid.shape, (5000, 2))
    b = np.clip(a + rng.integers(-reach, reach + 1, a.shape), 0, np.subtract(grid.shape, 1))
    places = [x for end in (a, b) for x in (end[:, 1] / 10 - 179.95, 89.95 - end[:, 0] / 10)]
    true = pyproj.Geod(ellps="WGS84").inv(*places)[2]
    assert grid.distance(a, b)[true < 1e7] == pytest.approx(true[true < 1e7], rel=error)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("kilometres", [300, 900, 4000])
def test_gaps_on_the_globe_follow_each_rows_cells(turned, kilometres):
    land = np.random.default_rng(kilometres).random((30, 60)) < 0.08
    land[4, 10:30] = land[5:25, 40] = True
    array = globe(land, np.arange(87, -90, -6.0), np.arange(-177, 180, 6.0))
    grid = metric(land.shape, "km", map=on_map((6, 0, -180, 0, -6, 90), None, True))
    options = {"within": f"{kilometres}km", "wrap": "lon"}
    wrap = "y" if turned else "x"
    labels = skerry.label(land.T if turned else land, wrap=wrap)
    labels = labels.T if turned else labels
    pixels, own = np.argwhere(land), labels[land]
    matrix = np.full((own.max() + 1,) * 2, np.inf)
    np.minimum.at(matrix, (own[:, None], own), grid.gap(pixels[:, None], pixels, (False, True)))
    np.fill_diagonal(matrix, np.inf)
    mask = array.T if turned else array
    with tiny_strips():
        table = skerry.gaps(mask, **options)
        assert scipy_count(skerry.close_gaps(mask, **options), 4, wrap) <= skerry.count(
            mask, **options
        )
    assert len(table) == np.count_nonzero(matrix <= kilometres) // 2
    assert table["length"] == pytest.approx(matrix[table["label_a"], table["label_b"]])
    assert (labels[*ends(table, "a").T[:: -1 if turned else 1]] == table["label_a"]).all()
    table = skerry.components(mask, measure="label,nearest", unit="km", wrap="lon")
    assert table["nearest"] == pytest.approx(matrix.min(axis=1)[table["label"]])


def test_a_cell_is_half_as_wide_at_60_degrees_and_so_bridges_take_twice_as_many():
    lats, lons = np.linspace(60.2, 59.8, 41), np.arange(41) * 0.01
    land = np.zeros((41, 41), bool)
    land[20, [10, 12]] = True
    assert skerry.gaps(globe(land, lats, lons), within="1km")["length"] == pytest.approx(
        [0.558], 1e-3
    )
    land[:] = True
    land[20] = False
    for lat, cols in (0, 2), (60, 4):
        mask = globe(land, lats - 60 + lat, lons)
        assert skerry.repair(mask, width="2.2km", allow="add").added == cols
        assert skerry.close_gaps(mask, within=6, width="2.2km")[20].sum() == cols
    with pytest.raises(skerry.SkerryError, match="along which the latitude changes"):
        skerry.gaps(mask, within="1km", wrap="y")


def test_a_bridge_of_repair_keeps_its_width_towards_the_pole():
    land = np.ones((80, 30), bool)
    land[[9, 70]] = False
    mask = globe(land, np.arange(69.5, -10, -1), np.arange(30.0))
    image = skerry.repair(mask, width="300km", allow="add").image
    assert (image[9].sum(), image[70].sum()) == (6, 3)


def said(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("crs", "x", "y", "lengths", "sizes"),
    [
        ("EPSG:3857", 0, 8399738, "2 times", "4 times"),  # 60°N
        ("EPSG:3857", 0, 500_000, "", ""),
        ("EPSG:32633", 800_000, 6e6, "", ""),
        ("EPSG:3395", 0, 8362699, "1.99 times", "3.98 times"),
        ("EPSG:6933", 0, 6351420, "0.578 to 1.73 times", ""),  # Equal areas, at 60°N.
        ("EPSG:5070", 0, 2e6, "", ""),
    ],
)
def test_a_projection_that_is_far_from_true_gets_a_warning(tmp_path, crs, x, y, lengths, sizes):
    write_map(path := tmp_path / "map.tif", PAIR, (30, 0, x, 0, -30, y), crs)
    for wanted, words in (
        (lengths, said(lambda: skerry.gaps(path, within="1km"))),
        (sizes, said(lambda: skerry.components(path, measure="size"))),
    ):
        assert f"makes them {wanted}" in words if wanted else not words


def test_a_repeated_meridian_and_sheared_axes_get_warnings():
    twice = globe(np.eye(19, 37), np.arange(-90.0, 91, 10), np.arange(0.0, 361, 10))
    assert "last column repeats" in said(lambda: skerry.components(twice, measure="size"))
    assert not said(lambda: skerry.components(twice[:, :-1], measure="size"))
    tilted = in_space((1, 1, 1), "mm", directions=[(0, 0.5, 0.75**0.5), (0, 1, 0), (1, 0, 0)])
    assert "30° off square" in said(lambda: metric((2, 2, 2), space=tilted))
