"""`estimate --min-area`, as a user runs it."""

import json
import pickle
import signal
from dataclasses import asdict
from unittest import mock

import numpy as np
import pytest
import rasterio
import tifffile

import skerry
from skerry._api.estimate import describe_survey
from skerry._sampling.bounds import Share, SpeckCount, Survey, Usual
from skerry._sampling.specks import Neighbourhood
from skerry._words import Context

NOISE = (np.random.default_rng(0).random((1280, 1280)) < 0.6).astype(np.uint8)
LINE = "estimate", "in.tif", "--min-area", 9, "--seed", 1


@pytest.fixture(autouse=True)
def _noise(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("in.tif", NOISE, tile=(64, 64), compression="zlib")


def test_the_command_prints_the_survey_of_the_function(skerry_cli):
    found = skerry.estimate("in.tif", min_area=9, draws=20, rng=1)
    assert (found.method, found.chunks, found.chunk_shape) == ("sample", 400, (64, 64))
    words = skerry_cli(*LINE, "--draws", 20).out
    assert words == f"{pickle.loads(pickle.dumps(found))}\n"
    assert "cut between larger components" in words
    fields = json.loads(skerry_cli(*LINE, "--draws", 20, "--json").out)
    assert fields.items() >= json.loads(json.dumps(asdict(found))).items()
    assert fields["foreground_rule"] == "nonzero"


def test_printed_bounds_are_rounded_outwards():
    found = Survey(
        share=Share(0.004599, 0.00504, 0.01401),
        specks=SpeckCount(38_899_999, 40_660_000, None),
        usual=Usual(0.005401, 42_900_001, 0.003001),
        foreground=Share(0.19399, 0.196, 0.19901),
        **dict.fromkeys(("draws", "chunks_read", "chunks", "min_area"), 1000),
        method="sample",
        timed_out=False,
        confidence=0.99,
        seed=0,
        shape=(9, 9, 9),
        chunk_shape=(1, 1, 1),
        connectivity=6,
    )
    assert str(describe_survey(found, Context([]))).splitlines()[:5] == [
        "About 0.50% of the foreground is in about 40.7 million components under 1,000 voxels.",
        "  share       0.45% to 1.5%",
        "  number      at least 38.8 million",
        "  usual       at most 0.55% and 43.0 million, leaving aside up to 0.31% of the chunks",
        "  covered     19.3% to 20.0% of all voxels are foreground",
    ]


@pytest.mark.parametrize(("measured", "words"), [(1, "nothing is known"), (12, "11 draws before")])
def test_ctrl_c_gives_the_answer_so_far(skerry_cli, measured, words):
    calls, holding = [], Neighbourhood.holding

    def interrupted(self, cell):
        calls.append(cell)
        if len(calls) == measured:
            signal.raise_signal(signal.SIGINT)
        return holding(self, cell)

    with mock.patch.object(Neighbourhood, "holding", interrupted):
        result = skerry_cli(*LINE, "--draws", 40, "--workers", 1)
    assert result.code == 3
    assert words in result.out


def test_a_sample_with_no_foreground_has_no_share():
    found = skerry.estimate(np.broadcast_to(False, (10**5, 10**5)), min_area=5, draws=20)
    assert found.share == Share(0, None, 1)
    assert str(found).startswith("The sample has no foreground.")


def write_map(path, crs, step):
    where = {"crs": crs, "transform": rasterio.Affine(step, 0, 0, 0, -step, 50)}
    with rasterio.open(path, "w", "GTiff", 200, 200, 1, dtype="uint8", **where) as file:
        file.write(NOISE[:200, :200], 1)


@pytest.mark.parametrize(("size", "pixels"), [("1ha", 12), ("9000m2", 10), ("9001m2", 11)])
def test_a_size_with_a_unit_removes_what_the_sieve_does(skerry_cli, size, pixels):
    write_map("map.tif", "EPSG:32631", 30)
    found = json.loads(skerry_cli("estimate", "map.tif", "--min-area", size, "--json").out)
    sieved = json.loads(skerry_cli("sieve", "map.tif", "b.tif", "--min-area", size, "--json").out)
    assert (found["min_area"], found["specks"]["value"]) == (pixels, sieved["removed_components"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--min-area 5 --epsilon 0.01", "does not go with"),
        ("--draws 5", "needs min_area"),
        ("--time-limit 5", "needs min_area"),
        ("--min-area 5 --draws 0", "at least 1"),
        ("--min-area 1ha", "differ in size"),
        ("--classes", "--min-area"),
    ],
)
def test_refusals_name_the_remedy(skerry_cli, options, message):
    write_map("globe.tif", "EPSG:4326", 0.1)
    result = skerry_cli("estimate", "globe.tif", *options.split())
    assert result.code == 2
    assert message in result.err
