"""Tables with points, lines, boxes and polygons, as GDAL and Shapely read them back."""

import csv
import json
from unittest import mock

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
from editing.files import UTM, gdal_write
from rasterio import Affine

import skerry
from skerry._geometry import features
from skerry._masks.mask import source_of
from skerry._output import tables

SHAPE = 18, 36
EAST_TO_360 = {"crs": "EPSG:4326", "transform": Affine(10, 0, 0, 0, -10, 90)}
WORLD = {"crs": "EPSG:4326", "transform": Affine(10, 0, -180, 0, -10, 90)}
ARCTIC = {"crs": "EPSG:3413", "transform": Affine(1e5, 0, -18.3e5, 0, -1e5, 9.3e5)}
DATE_LINE = {"crs": "EPSG:32660", "transform": Affine(2e4, 0, 5e5, 0, -2e4, 1e6)}
ENDS = [(name, "i8") for name in ("row_a", "col_a", "row_b", "col_b")]
REGIONS = [
    shapely.box(0, 0, 36, 18).difference(shapely.box(10, 3, 25, 14)),
    shapely.MultiPolygon([shapely.box(0, 4, 2, 6), shapely.box(33, 4, 36, 7)]),
    shapely.box(12, 5, 23, 12),
    shapely.box(3, 3, 4, 4),
]


@pytest.fixture
def written(tmp_path):
    """Writes by a function of an `Export`, and gives the geometries, the fields and the system."""

    def write(suffix, profile, action, wrap=""):
        source = gdal_write(tmp_path / "in.tif", np.ones(SHAPE, "u1"), **profile)
        out = tmp_path / f"out{suffix}"
        with (
            skerry.open(source) as mask,
            mock.patch.multiple(tables, _BATCH=3, _PACKAGE_BATCH=3),
        ):
            action(tables.Export(source_of(mask), out, True, name="things", wrap=wrap))
        if suffix == ".geojson":
            found = json.loads(out.read_text())["features"]
            shapes = [x["geometry"] and shapely.geometry.shape(x["geometry"]) for x in found]
            return shapes, [x["properties"] for x in found], None
        meta, _, shapes, columns = pyogrio.raw.read(out, layer="things")
        rows = [dict(zip(meta["fields"], row, strict=True)) for row in zip(*columns, strict=True)]
        return list(shapely.from_wkb(shapes)), rows, meta["crs"]

    return write


def stream_regions(export):
    def batch(number, region):
        _, points, offsets = shapely.to_ragged_array([shapely.multipolygons([*parts(region)])])
        return np.array([(number,)], [("label", "i8")]), features.Geometries(
            "Polygon", points.astype(int), offsets
        )

    export.stream((batch(*each) for each in enumerate(REGIONS)), {})


def parts(region):
    return shapely.get_parts(region)


def placed(region, profile):
    a, b, c, d, e, f = profile.get("transform", Affine.identity())[:6]
    return shapely.affinity.affine_transform(region, [a, b, d, e, c, f])


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(("suffix", "profile"), [(".gpkg", UTM), (".gpkg", {}), (".geojson", {})])
def test_polygons_are_in_the_map_s_own_system_or_in_pixels(written, suffix, profile):
    shapes, rows, system = written(suffix, profile, stream_regions)
    assert (system, rows) == (profile.get("crs"), [{"label": n} for n in range(4)])
    for shape, region in zip(shapes, REGIONS, strict=True):
        assert shape.equals(placed(region, profile))
        for polygon in parts(shape):
            assert polygon.exterior.is_ccw
            assert not any(hole.is_ccw for hole in polygon.interiors)


@pytest.mark.parametrize("profile", [UTM, WORLD, EAST_TO_360, ARCTIC, DATE_LINE])
def test_a_polygon_on_the_globe_is_valid_and_holds_just_its_own_pixels(written, profile):
    shapes, _, _ = written(".geojson", profile, stream_regions)
    cols, rows = np.meshgrid(np.arange(0.1, 36, 0.4), np.arange(0.1, 18, 0.4))
    to_degrees = pyproj.Transformer.from_crs(profile["crs"], "EPSG:4326", always_xy=True)
    a, _, c, _, e, f = profile["transform"][:6]
    x, y = to_degrees.transform(a * cols + c, e * rows + f)
    x = (x + 180) % 360 - 180
    for shape, region in zip(shapes, REGIONS, strict=True):
        assert shape.is_valid
        assert shapely.box(-180, -90, 180, 90).covers(shape)
        assert all(polygon.exterior.is_ccw for polygon in parts(shape))
        assert (shapely.intersects_xy(shape, x, y) == shapely.contains_xy(region, cols, rows)).all()


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg"])
@pytest.mark.parametrize("profile", [WORLD, EAST_TO_360])
def test_a_line_across_the_seam_takes_the_short_way(written, suffix, profile):
    ends = [(2, 35, 2, 1), (2, 5, 2, 7), (3, 0, 3, 34), (4, 17, 4, 19), (9, 9, 7, 9)]
    table = np.array(ends, ENDS)
    shapes, rows, _ = written(suffix, profile, lambda export: export.write(table, {}), wrap="x")
    assert [shape.length for shape in shapes] == pytest.approx([20] * 5)
    assert all(shape.is_valid for shape in shapes)
    assert [row["col_b"] for row in rows] == [1, 7, 34, 19, 9]


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg"])
@pytest.mark.parametrize("profile", [WORLD, EAST_TO_360])
def test_a_box_across_the_seam_is_as_wide_as_it_says(written, suffix, profile):
    table, boxes = np.zeros(2, [("area", "i8")]), np.array([[2, 34, 4, 39], [2, 3, 3, 4]])
    shapes, _, _ = written(suffix, profile, lambda x: x.write(table, {}, boxes), wrap="x")
    assert [(shape.is_valid, shape.area) for shape in shapes] == [(True, 1000), (True, 100)]


def test_points_lie_at_the_centres_of_pixels(written):
    table = np.array([(1, 2, "ü")], [("row", "i8"), ("col", "i8"), ("name", "U3")])
    [point], [row], _ = written(".gpkg", UTM, lambda export: export.write(table, {}))
    assert (point.x, point.y) == (row["x"], row["y"]) == (500_075, 5_999_955)
    assert row["name"] == "ü"


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg"])
@pytest.mark.parametrize("profile", [WORLD, UTM])
@pytest.mark.parametrize("fields", [ENDS, [("row", "i8"), ("col", "i8")]])
def test_an_empty_table_is_an_empty_layer(written, suffix, profile, fields):
    found = written(suffix, profile, lambda x: x.write(np.zeros(0, fields), {}), wrap="x")
    assert found[:2] == ([], [])


def test_a_spreadsheet_does_not_run_text():
    names = ["=1+1", " @SUM(A1)", "-2+3", 'a "b", c\nd', "liver", ""]
    table = np.array([(name, -1) for name in names], [("name", "O"), ("value", "i8")])
    rows = list(csv.reader("".join(tables.as_csv(None, table)).splitlines(keepends=True)))
    assert rows[1:] == [["'" * (n < 3) + name, "-1"] for n, name in enumerate(names)]


def test_a_centroid_is_written_in_the_scan_s_own_coordinates(tmp_path):
    import nibabel

    affine = np.array([[0, -2, 0, 10], [0.5, 0, 0, 20], [0, 0, 3, 30], [0, 0, 0, 1]])
    voxels = np.zeros((4, 5, 6), "u1")
    voxels[1:3, 2, 3:6] = 1
    nibabel.save(nibabel.Nifti1Image(voxels, affine), tmp_path / "in.nii")
    skerry.components(tmp_path / "in.nii", tmp_path / "out.json", measure=["centroid"])
    [row] = json.loads((tmp_path / "out.json").read_text())["components"]
    expected = (affine @ [1.5, 2, 4, 1])[:3]
    assert [row[f"centroid_{axis}"] for axis in "xyz"] == pytest.approx(expected)


@pytest.mark.parametrize("shape", [(9, 14), (3, 6, 9)])
@pytest.mark.parametrize("seed", range(8))
def test_a_component_s_box_is_the_least_that_holds_it_across_seams(tmp_path, shape, seed):
    image = np.random.default_rng(seed).random(shape) < (0.45 if len(shape) == 2 else 0.22)
    mask = skerry.open(image, wrap="xy", volume=len(shape) == 3)
    table = skerry.components(mask, out := tmp_path / "out.geojson", measure=["label"])
    labels = skerry.label(mask)
    for label, feature in zip(table["label"], json.loads(out.read_text())["features"], strict=True):
        rows, cols = map(np.unique, np.nonzero(labels == label)[-2:])
        box = shapely.geometry.shape(feature["geometry"])
        assert (box.is_valid, box.area) == (True, len(rows) * len(cols))
        assert shapely.contains_xy(box, *np.meshgrid(cols + 0.5, rows + 0.5)).all()
