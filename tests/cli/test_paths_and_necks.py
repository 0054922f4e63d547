"""`skerry path` and `skerry necks`: their words, files and exit statuses."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from distances.route_oracles import dumbbell
from helpers import write_map

import skerry


@pytest.fixture(autouse=True)
def _masks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", image := dumbbell(3))
    np.save("v.npy", dumbbell(3, 3))
    write_map("map.tif", image.astype(np.uint8), (30, 0, 500_000, 0, -30, 5_000_000), "EPSG:32631")
    image[0, 0] = True
    np.save("loose.npy", image)


def test_a_route_in_words(skerry_cli):
    result = skerry_cli("path", "a.npy", "10,10", "10,32", "--widest")
    assert result.code == 0
    assert result.out.startswith("Joined. The widest route is 3 px at its narrowest.")
    assert "neck        row 10, col 22" in result.out
    assert result.out == f"{skerry.path('a.npy', (10, 10), (10, 32), widest=True)}\n"


@pytest.mark.parametrize(
    ("words", "out"),
    [
        ("10,10 10,32", None),
        ("10 10 10 32", None),
        ("10, 10 10, 32 r.csv", "r.csv"),
        ("10 10 10 32 5.json", "5.json"),
        ("@500315,4999685 @500975, 4.999685e6", None),
    ],
)
def test_out_is_told_from_the_places(words, out, skerry_cli):
    found = json.loads(skerry_cli("path", "map.tif", *words.split(), "--json").out)
    assert (found["p"], found["q"], found["output"]) == ([10, 10], [10, 32], out)
    assert (found["length"], found["unit"], len(found["pixels"])) == (22, "px", 23)
    assert out is None or Path(out).exists()


def test_no_route_writes_nothing(skerry_cli):
    line = "path", "loose.npy", "0,0", "10,10", "r.csv", "--plot", "r.png"
    result = skerry_cli(*line)
    assert (result.code, result.out.split(":")[0]) == (1, "Not joined")
    assert not list(Path().glob("r.*"))
    found, joined = (
        json.loads(skerry_cli("path", "loose.npy", start, "10,10", "--json").out)
        for start in ("0,0", "3,3")
    )
    assert (found["joined"], found["length"], found.keys()) == (False, None, joined.keys())


def test_a_route_as_a_table_and_a_line(skerry_cli):
    pyogrio, shapely = pytest.importorskip("pyogrio.raw"), pytest.importorskip("shapely")
    for out in "r.csv", "r.geojson", "r.gpkg":
        result = skerry_cli("path", "map.tif", "10,10", "10,32", out, "--unit", "km")
        assert "The shortest route is 0.66 km long" in result.out
    last = list(csv.DictReader(Path("r.csv").read_text().splitlines()))[-1]
    assert (last["col"], float(last["x"])) == ("32", 500_975)
    assert float(last["distance"]) == pytest.approx(0.66)
    [feature] = json.loads(Path("r.geojson").read_text())["features"]
    assert feature["geometry"]["type"] == "LineString"
    assert feature["properties"]["width"] == pytest.approx(0.09)
    assert shapely.from_wkb(pyogrio.read("r.gpkg")[2][0]).length == pytest.approx(660)
    assert "--unit m" in skerry_cli("path", "map.tif", "10,10", "10,32").out


@pytest.mark.parametrize(
    ("name", "least", "code", "headline"),
    [
        ("a.npy", 3, 0, "No neck under 3 px, and no loose island."),
        ("a.npy", 4, 1, "1 neck under 4 px, and no loose island."),
        ("v.npy", 4, 1, "1 neck under 4 px, and no loose island."),
        ("loose.npy", 3, 1, "No neck under 3 px, but 1 loose island."),
        ("loose.npy", 4, 1, "1 neck under 4 px, and 1 loose island."),
        ("map.tif", "0.1km", 1, "1 neck under 0.1 km, and no loose island."),
    ],
)
def test_necks_says_what_is_wrong(name, least, code, headline, skerry_cli):
    result = skerry_cli("necks", name, "--min-width", least)
    assert (result.code, result.out.splitlines()[0]) == (code, headline)
    result = skerry_cli("necks", name, "n.json", "--min-width", least, "--json")
    found = json.loads(result.out)
    assert (result.code, found["islands"]) == (code, name == "loose.npy")
    assert len(found["necks"]) == found["total"] == headline.startswith("1")
    assert json.loads(Path("n.json").read_text())["necks"] == found["necks"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("path a.npy top", "two pixels"),
        ("path a.npy top bottom r.png", ".csv"),
        ("path a.npy top bottom left", ".csv"),
        ("path a.npy top 99,99", "outside"),
        ("path a.npy left right --wrap x", "no faces"),
        ("path a.npy left right --unit mm", "no scale"),
        ("necks a.npy", "--min-width"),
        ("necks a.npy --min-width 0", "above 0"),
    ],
)
def test_mistakes_are_named(line, cause, skerry_cli):
    result = skerry_cli(*line.split())
    assert result.code == 2
    assert cause in result.err
