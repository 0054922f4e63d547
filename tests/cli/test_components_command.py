import csv
import json
from itertools import pairwise
from unittest import mock

import numpy as np
import pytest
from editing.files import UTM, gdal_write, noise
from helpers import draw, scipy_components
from rasterio import Affine
from rasterio.warp import transform

import skerry
from skerry._masks.mask import source_of
from skerry._output import tables as exports

FIELDS = ["area", "row", "col", "row_start", "col_start", "row_stop", "col_stop"]
IMAGE = noise((20, 30), 0.4)
SHAPES = draw("""
    .###
    ##..
    ...#
""").view(np.uint8)


@pytest.fixture
def source(tmp_path):
    np.save(tmp_path / "in.npy", IMAGE)
    with mock.patch.object(exports, "_BATCH", 7):
        yield tmp_path / "in.npy"


@pytest.fixture
def features(tmp_path, skerry_cli):
    def export(image, **profile):
        out = tmp_path / "out.geojson"
        run = skerry_cli("components", gdal_write(tmp_path / "in.tif", image, **profile), out)
        assert run.code == 0, run.err
        collection = json.loads(out.read_text())
        assert collection["type"] == "FeatureCollection"
        return collection["features"]

    return export


def bounds(ring):
    assert ring[0] == ring[-1]
    assert sum(u * y - x * v for (u, v), (x, y) in pairwise(ring)) > 0, "must be anticlockwise"
    return [*np.min(ring, axis=0), *np.max(ring, axis=0)]


@pytest.mark.parametrize(("options", "shown"), [([], 10), (["--top", 12], 12), (["--top", 1], 1)])
def test_the_largest_are_printed(source, skerry_cli, options, shown):
    expected = scipy_components(IMAGE)
    summary, table, _ = skerry_cli("components", source, *options).out.split("\n\n")
    assert summary.startswith(f"{len(expected)} components.")
    for line, entry in zip(table.splitlines()[1:], expected[:shown], strict=True):
        area, row, col, top, left, bottom, right = entry
        assert line.split()[0] == str(area)
        assert line.split()[2:4] == [f"{top}:{bottom}", f"{left}:{right}"]
        assert line.endswith(f"row {row}, col {col}")


def test_all_are_written_to_csv(source, skerry_cli):
    out = source.with_name("out.CSV")
    assert skerry_cli("components", source, out, "--connectivity", 8).code == 0
    header, *rows = csv.reader(out.read_text().splitlines())
    assert header == FIELDS
    assert [tuple(map(int, row)) for row in rows] == scipy_components(IMAGE, 8)


@pytest.mark.parametrize("min_area", [1, 3, 999])
def test_json_is_the_same_printed_or_written(source, skerry_cli, min_area):
    out, expected = source.with_name("out.json"), scipy_components(IMAGE)
    run = skerry_cli("components", source, out, "--json", "--min-area", min_area)
    fields = json.loads(run.out)
    assert fields == json.loads(out.read_text())
    assert (fields["schema"], fields["total"]) == (1, len(expected))
    assert fields["components"] == [
        dict(zip(FIELDS, entry, strict=True)) for entry in expected if entry[0] >= min_area
    ]


def test_a_table_has_the_map_coordinates_of_first_pixels(tmp_path, skerry_cli):
    skerry_cli("components", gdal_write(tmp_path / "in.tif", SHAPES, **UTM), tmp_path / "out.csv")
    first = next(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert (float(first["x"]), float(first["y"])) == (500_045, 5_999_985)


@pytest.mark.parametrize(
    ("grid", "box", "point"),
    [
        (Affine(1, 0, 10, 0, -2, 50), [10, 46, 14, 50], [11.5, 49]),
        (Affine(1, 0, 10, 0, 2, 50), [10, 50, 14, 54], [11.5, 51]),
        (Affine(1, 0, 350, 0, -2, 50), [-10, 46, -6, 50], [-8.5, 49]),
        (Affine(90, 0, -180, 0, -60, 90), [-180, -30, 180, 90], [-45, 60]),
    ],
    ids=["north up", "south up", "east to 360", "the world"],
)
def test_geojson_of_a_geographic_grid(features, grid, box, point):
    found = features(SHAPES, crs="EPSG:4326", transform=grid)
    properties = [feature["properties"] for feature in found]
    assert [tuple(each[name] for name in FIELDS) for each in properties] == scipy_components(SHAPES)
    assert [properties[0]["longitude"], properties[0]["latitude"]] == point
    assert found[0]["geometry"]["type"] == "Polygon"
    assert bounds(found[0]["geometry"]["coordinates"][0]) == box


@pytest.mark.parametrize("crs", [UTM["crs"], "+proj=laea +lat_0=10 +lon_0=20 +datum=WGS84"])
def test_geojson_of_a_projected_grid_is_in_longitude_and_latitude(features, crs):
    feature = features(SHAPES, crs=crs, transform=UTM["transform"])[0]
    points = [(1.5, 0.5), (0, 0), (4, 0), (0, 2), (4, 2)]
    places = np.transpose([UTM["transform"] @ point for point in points])
    first, *corners = np.transpose(transform(crs, "EPSG:4326", *places))
    found = feature["properties"]["longitude"], feature["properties"]["latitude"]
    assert found == pytest.approx(first, abs=1e-8)
    box = [*np.min(corners, axis=0), *np.max(corners, axis=0)]
    assert bounds(feature["geometry"]["coordinates"][0]) == pytest.approx(box, abs=1e-8)


@pytest.mark.parametrize(
    ("crs", "grid"),
    [("EPSG:4326", Affine(1, 0, 178, 0, -1, 9)), ("EPSG:32660", Affine(5e4, 0, 7e5, 0, -5e4, 1e6))],
)
def test_a_box_is_cut_at_the_antimeridian(features, crs, grid):
    geometry = features(SHAPES, crs=crs, transform=grid)[0]["geometry"]
    west, east = sorted(bounds(ring) for (ring,) in geometry["coordinates"])
    assert -180 == west[0] < west[2] < -177
    assert 177 < east[0] < east[2] == 180


def test_only_what_is_wholly_off_the_globe_has_no_geometry(features):
    image = draw("""
        #..#
        ...#
        ..##
    """).view(np.uint8)
    partly, wholly = features(
        image, crs="ESRI:54009", transform=Affine(4e6, 0, -26e6, 0, -3e6, 8e6)
    )
    assert partly["geometry"]["type"] in ("Polygon", "MultiPolygon")
    assert wholly["geometry"] is wholly["properties"]["longitude"] is None


@pytest.mark.parametrize("suffix", [".csv", ".json", ".geojson"])
def test_a_table_is_written_with_whatever_fields_it_has(tmp_path, suffix):
    extra = [("value", "u8"), ("centroid_row", "f8"), ("centroid_col", "f8")]
    entry = (5, 0, 1, 0, 0, 2, 4, 2**64 - 1, 0.4)
    table = np.array([(*entry, np.nan)], [(name, "i8") for name in FIELDS] + extra)
    out = tmp_path / f"out{suffix}"
    with skerry.open(gdal_write(tmp_path / "in.tif", SHAPES, **UTM)) as mask:
        exports.Export(source_of(mask), out, False).write(table, {"total": np.int64(1)})
    if suffix == ".csv":
        (record,) = csv.DictReader(out.read_text().splitlines())
        expected = [*map(str, entry), ""]
    else:
        document, expected = json.loads(out.read_text()), [*entry, None]
        (record,) = document.get("components") or [document["features"][0]["properties"]]
    assert list(record.items())[:-4] == list(zip(table.dtype.names, expected, strict=True))


def test_a_table_never_replaces_its_input(tmp_path, skerry_cli):
    (grid := tmp_path / "grid.csv").write_text("1,0\n0,1\n")
    assert skerry_cli("components", grid, grid, "--overwrite").code == 2
    assert grid.read_text() == "1,0\n0,1\n"


@pytest.mark.parametrize(
    ("name", "profile", "message"),
    [
        ("out.geojson", {"transform": UTM["transform"]}, "names no coordinate system"),
        ("out.xlsx", {}, "end it with one of .csv, .json, .geojson"),
        ("taken.csv", {}, "--overwrite"),
    ],
)
def test_an_impossible_table_is_refused(tmp_path, skerry_cli, name, profile, message):
    (tmp_path / "taken.csv").write_text("older")
    source = gdal_write(tmp_path / "in.tif", SHAPES, **profile)
    run = skerry_cli("components", source, tmp_path / name)
    assert (run.code, run.out) == (2, "")
    assert message in run.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.tif", "taken.csv"]
    assert (tmp_path / "taken.csv").read_text() == "older"
