"""`outlines`: every geometry is valid, and rasterises back to exactly its component."""

import pickle
import tempfile
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np
import pytest
import rasterio.features
import shapely
from helpers import cases, draw, scipy_label, tiny_strips, write_map
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import ndimage

import skerry
from skerry._scanning import backlog, tracing

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")


def assert_traces(features, labels, transform=(1, 0, 0, 0, 1, 0)):
    shapes, table = features.to_shapely(), features.table
    assert set(shapely.is_valid_reason(shapes)) <= {"Valid Geometry"}
    assert shapely.equals_exact(shapes, shapely.orient_polygons(shapes)).all()
    assert table["label"].tolist() == np.unique(labels[labels > 0]).tolist()
    assert table["area"].tolist() == np.bincount(labels.ravel())[table["label"]].tolist()
    affine = rasterio.Affine(*transform)
    assert shapely.area(shapes) == pytest.approx(table["area"] * abs(affine.determinant))
    if len(features):
        burnt = zip(features, table["label"].tolist(), strict=True)
        pairs = [(feature.geometry, label) for feature, label in burnt]
        again = rasterio.features.rasterize(pairs, labels.shape, transform=affine, dtype="int32")
        np.testing.assert_array_equal(again, labels)


@settings(max_examples=100)
@given(cases(), st.sampled_from([1, 1, 4]))
def test_every_kind_of_image(case, min_area):
    assume(case.values.ndim == 2)
    labels, _ = scipy_label(*case.oracle)
    labels[np.bincount(labels.ravel())[labels] < min_area] = 0
    with tiny_strips(case.budget):
        features = skerry.outlines(case.open(), min_area=min_area, **case.options)
    assert_traces(features, labels)
    if case.classes:
        values = dict(zip(labels.ravel().tolist(), case.values.ravel().tolist(), strict=True))
        assert features.table["value"].tolist() == [values[x] for x in features.table["label"]]


@pytest.mark.parametrize("connectivity", [4, 8])
def test_many_images_of_four_by_four_pixels(connectivity):
    codes = np.arange(2**16)
    codes = codes[(codes & 0x0660 != 0) & (codes % 7 == 0) | (np.bitwise_count(codes) > 10)]
    tiles = (codes[:, None] >> np.arange(16) & 1).reshape(-1, 4, 4)
    image = np.pad(tiles, [(0, 0), (0, 1), (0, 0)]).reshape(-1, 4)
    features = skerry.outlines(image, connectivity=connectivity)
    shapes = features.to_shapely()
    assert shapely.is_valid(shapes).all()
    assert (
        shapely.area(shapes).tolist()
        == np.bincount(scipy_label(image, connectivity)[0].ravel())[1:].tolist()
    )


@pytest.mark.parametrize("density", [0.5, 0.62, 0.8])
def test_holes_go_to_the_right_part(density):
    image = np.random.default_rng(0).random((120, 150)) < density
    assert_traces(skerry.outlines(image, connectivity=8), scipy_label(image, 8)[0])


@pytest.mark.parametrize(
    ("picture", "options", "rings"),
    [
        ("##. #.# ###", {}, [2]),  # A hole that touches its shell at a point.
        ("#. .#", {"connectivity": 8}, [1, 1]),
        (".#. #.# .#.", {"connectivity": 8}, [1, 1, 1, 1]),
        ("##.#", {"wrap": "x"}, [1, 1]),
        ("###### ##...# #.##.# #.#.## #.#### ######", {}, [4]),
    ],
)
def test_the_rings_of_each_part(picture, options, rings):
    [feature] = skerry.outlines(draw(picture), **options)
    shape = shapely.geometry.shape(feature)
    assert shape.is_valid
    assert [1 + len(part.interiors) for part in shapely.get_parts(shape)] == rings
    assert shape.geom_type == "Multi" * (len(rings) > 1) + "Polygon"


def test_a_wide_image_with_little_in_it():
    image = np.zeros((4, 100_000), bool)
    image[:, 90_000:90_004] = draw("###. #.#. ###. ...#")
    assert_traces(skerry.outlines(image, connectivity=8), image.astype(np.int32))


@pytest.mark.parametrize("transform", [(30, 0, 5e5, 0, -10, 4e6), (0.3, 0.1, 7, -0.1, 0.7, 9)])
def test_coordinates_are_the_maps_own(tmp_path, transform):
    image = np.random.default_rng(0).random((30, 40)) < 0.6
    features = skerry.outlines(write_map(tmp_path / "a.tif", image, transform, "EPSG:32633"))
    assert_traces(features, scipy_label(image)[0], transform)
    assert features.crs == "EPSG:32633"


def test_features_that_wait_in_a_file_come_out_the_same(tmp_path):
    image = np.random.default_rng(0).random((200, 60)) < 0.4
    image[:, 0] = True  # The first component is the last to end.
    skerry.outlines(image, tmp_path / "held.geojson")
    with (
        tiny_strips(200),
        mock.patch.multiple(backlog, _MOST_HELD=3000, _PAGE=8),
        mock.patch.object(tracing, "_EDGES_AT_ONCE", 64),
        mock.patch("tempfile.TemporaryFile", wraps=tempfile.TemporaryFile) as spilt,
    ):
        skerry.outlines(image, tmp_path / "spilt.geojson")
    assert spilt.call_count == 2
    assert (tmp_path / "spilt.geojson").read_text() == (tmp_path / "held.geojson").read_text()


def test_the_result_is_a_sequence_of_features():
    features = skerry.outlines([[5, 0, 7], [0, 5, 7]], classes=True, connectivity=8)
    assert [feature.properties for feature in features[::-1]] == [
        {"label": 2, "area": 2, "value": 7},
        {"label": 1, "area": 2, "value": 5},
    ]
    assert features[-1].__geo_interface__ == features.__geo_interface__["features"][1]
    assert [shapely.geometry.shape(feature) for feature in features] == list(features.to_shapely())
    assert pickle.loads(pickle.dumps(features[1])).geometry == features[1].geometry
    with pytest.raises(IndexError):
        features[2]
    assert list(skerry.outlines(np.zeros((0, 3)))) == list(skerry.outlines(np.zeros((3, 3)))) == []


def test_geopandas_takes_the_features():
    import geopandas

    features = skerry.outlines(draw("##.# #..#"))
    for frame in map(geopandas.GeoDataFrame.from_features, (features, list(features))):
        assert frame.area.tolist() == frame["area"].tolist() == [3, 2]


def test_other_processes_trace_the_same(tmp_path):
    np.save(path := tmp_path / "a.npy", image := np.random.default_rng(0).random((40, 9)) < 0.6)
    with tiny_strips(), ProcessPoolExecutor(1) as pool:
        assert_traces(skerry.outlines(path, executor=pool), scipy_label(image)[0])


def test_a_volume_is_refused():
    with pytest.raises(skerry.SkerryError, match=r"index \(--index\)"):
        skerry.outlines(np.ones((5, 5, 5)), volume=True)


@pytest.mark.parametrize("connectivity", [4, 8])
@pytest.mark.parametrize("tolerance", [1, 3, 1000])
def test_simplified_classes_still_fit_together(connectivity, tolerance):
    noise = ndimage.gaussian_filter(np.random.default_rng(1).random((3, 70, 80)), (0, 1.2, 1.2))
    options = {"classes": True, "connectivity": connectivity}
    exact = skerry.outlines(1 + noise.argmax(axis=0), **options)
    simple = skerry.outlines(1 + noise.argmax(axis=0), simplify=tolerance, **options)
    shapes = simple.to_shapely()
    assert simple.table.tolist() == exact.table.tolist()
    assert shapely.is_valid(shapes).all()
    assert shapely.equals_exact(shapes, shapely.orient_polygons(shapes)).all()
    assert shapely.coverage_is_valid(shapes)
    whole = shapely.union_all(shapes)
    assert (whole.area, len(whole.interiors)) == (pytest.approx(shapely.area(shapes).sum()), 0)
    corners = [shapely.get_num_coordinates(x.to_shapely()).sum() for x in (simple, exact)]
    assert corners[0] < 0.7 * corners[1]


def test_simplify_takes_a_real_length(tmp_path):
    path = write_map(tmp_path / "a.tif", np.tri(20), (40, 0, 0, 0, -10, 0), "EPSG:32633")
    corners = [
        len(skerry.outlines(path, simplify=length)[0].geometry["coordinates"][0])
        for length in (0, "14m", "15m", 0.7, 0.75)  # A step cuts off half a pixel, or 200 m².
    ]
    assert corners[0] == corners[1] == corners[3] > corners[2] == corners[4]
