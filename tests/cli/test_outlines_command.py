"""`skerry outlines`, and the files that it writes."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pyogrio.raw
import pytest
import shapely
from helpers import write_map
from matplotlib.figure import Figure
from PIL import Image
from pyproj import Transformer

import skerry

COVER = np.random.default_rng(0).integers(3, size=(20, 30)).astype(np.uint8)
OPTIONS = {"classes": True, "connectivity": 8}
FLAGS = "--classes", "--connectivity", 8


@pytest.fixture
def cover(tmp_path):
    return write_map(tmp_path / "cover.tif", COVER, (30, 0, 5e5, 0, -10, 4e6), "EPSG:32633")


def test_a_geopackage_has_the_features_in_the_maps_system(skerry_cli, cover, tmp_path):
    printed = skerry_cli("outlines", cover, tmp_path / "a.gpkg", *FLAGS, "--min-area", "900m2").out
    expected = skerry.outlines(cover, min_area=3, **OPTIONS)
    assert printed.startswith(f"Traced {len(expected)} of {skerry.count(cover, **OPTIONS)} comp")
    meta, _, shapes, columns = pyogrio.raw.read(tmp_path / "a.gpkg")
    assert (meta["crs"], list(meta["fields"])) == ("EPSG:32633", ["label", "area", "value"])
    assert list(zip(*columns, strict=True)) == expected.table.tolist()
    assert shapely.equals(shapely.from_wkb(shapes), expected.to_shapely()).all()


def test_geojson_is_in_longitude_and_latitude(skerry_cli, cover, tmp_path):
    answer = json.loads(skerry_cli("outlines", cover, tmp_path / "a.geojson", *FLAGS, "--json").out)
    shapes = shapely.get_parts(shapely.from_geojson((tmp_path / "a.geojson").read_text()))
    assert shapely.is_valid(shapes).all()
    back = Transformer.from_crs(4326, 32633, always_xy=True).transform
    expected = skerry.outlines(cover, **OPTIONS).to_shapely()
    apart = shapely.hausdorff_distance(shapely.transform(shapes, back, interleaved=False), expected)
    assert apart.max() < 0.01
    parts = shapely.get_parts(expected)
    assert (answer["features"], answer["polygons"]) == (len(expected), len(parts))
    assert answer["holes"] == shapely.get_num_interior_rings(parts).sum()


@pytest.mark.parametrize(("dpi", "width", "side"), [((254, 254), "3mm", 0.1), ((72, 72), "30", 1)])
def test_an_svg_is_in_millimetres_if_there_is_a_scale(tmp_path, dpi, width, side):
    Image.fromarray(COVER).save(tmp_path / "a.png", dpi=dpi)
    written = skerry.outlines(tmp_path / "a.png", tmp_path / "a.svg", **OPTIONS)
    picture, features = ElementTree.parse(written).getroot(), skerry.outlines(COVER, **OPTIONS)
    assert (picture.get("width"), picture.get("fill-rule")) == (width, "evenodd")
    for path, feature in zip(picture, features, strict=True):
        assert {
            name: int(path.get(f"data-{name}")) for name in feature.properties
        } == feature.properties
        rings = [re.findall(r"([\d.]+),([\d.]+)", ring) for ring in path.get("d").split("Z")[:-1]]
        filled = shapely.Polygon()
        for ring in rings:
            filled ^= shapely.Polygon((np.array(ring, float) / side).round(6))
        assert filled.equals(shapely.geometry.shape(feature))


def test_an_svg_of_a_map_has_north_at_the_top(tmp_path):
    for name, image, north in ("a", [[1], [0]], (-1, 2)), ("b", [[0], [1]], (1, 0)):
        path = write_map(
            tmp_path / f"{name}.tif", np.array(image), (1, 0, 5, 0, *north), "EPSG:4326"
        )
        [feature] = ElementTree.parse(skerry.outlines(path, path.with_suffix(".svg"))).getroot()
        assert set(re.findall(r",([\d.]+)", feature.get("d"))) == {"0", "1"}


@pytest.mark.parametrize("suffix", [".svg", ".gpkg", ".geojson"])
def test_a_file_with_no_feature(skerry_cli, cover, tmp_path, suffix):
    result = skerry_cli("outlines", cover, out := tmp_path / f"a{suffix}", "--min-area", 999)
    assert result.out.startswith("Traced 0 of")
    read = ElementTree.parse(out).getroot() if suffix == ".svg" else pyogrio.raw.read(out)[2]
    assert len(read) == 0


def test_bad_outputs_are_refused(skerry_cli, cover, tmp_path):
    assert ".geojson, .gpkg, .svg" in skerry_cli("outlines", cover, tmp_path / "a.shp").err
    (taken := tmp_path / "a.svg").write_text("mine")
    assert (skerry_cli("outlines", cover, taken).code, taken.read_text()) == (2, "mine")


def test_the_picture_shows_the_rings():
    [feature] = skerry.outlines([[0, 0, 0], [0, 1, 1]], plot=(figure := Figure()))
    line = figure.axes[0].lines[0]
    assert list(map(tuple, line.get_xydata()[:-1])) == feature.geometry["coordinates"][0]
