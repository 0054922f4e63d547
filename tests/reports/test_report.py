"""The report's table, beside SciPy and brute force, and its command."""

import csv
import itertools
import json

import nibabel
import numpy as np
import pytest
import tifffile
import xarray
from helpers import tiny_strips
from scipy import ndimage

import skerry

ORGANS = np.zeros((8, 10, 12), "u1")
ORGANS[1:4, 1:4, 1:4], ORGANS[6, 2, 2], ORGANS[:, 8, 8:10] = 1, 1, 2


def expected_row(own, reach):
    """A class's fields, from SciPy's labels and the distances between all pairs of pixels."""
    near, dual = (
        ndimage.generate_binary_structure(own.ndim, x) for x in (reach, own.ndim + 1 - reach)
    )
    labels, count = ndimage.label(own, near)
    areas = np.bincount(labels.ravel())[1:]
    pieces = [np.argwhere(labels == label + 1) for label in np.argsort(-areas, kind="stable")]
    touches = np.array([[x.min(axis=0) == 0, x.max(axis=0) + 1 == own.shape] for x in pieces])
    spans = touches.all(axis=1)
    apart = ((np.abs(x[:, None] - pieces[0]) - 1).clip(0) for x in pieces)
    outsides = (np.pad(labels != label + 1, 1, constant_values=True) for label in range(count))
    return {
        "components": count,
        "area": own.sum(),
        "largest_share": areas.max() / own.sum(),
        "strays": count - 1,
        "inner_strays": (~touches[1:].any(axis=(1, 2))).sum(),
        "farthest": max(np.linalg.norm(steps, axis=-1).min() for steps in apart),
        "holes": sum(ndimage.label(outside, dual)[1] - 1 for outside in outsides),
        "spans": "".join(itertools.compress("zyx"[-own.ndim :], spans.any(axis=0))),
        "spanning_share": sum(map(len, itertools.compress(pieces, spans.any(axis=1)))) / own.sum(),
    }


@pytest.mark.parametrize(
    ("shape", "connectivity"), [((24, 17), 4), ((24, 17), 8), ((18, 6, 7), 6), ((18, 6, 7), 26)]
)
@pytest.mark.parametrize("seed", range(3))
def test_every_field_is_right_for_any_storage(tmp_path, shape, connectivity, seed):
    image = np.random.default_rng(seed).choice(4, shape, p=[0.15, 0.62, 0.18, 0.05]).astype("u1")
    tifffile.imwrite(
        stored := tmp_path / "a.tif",
        image,
        rowsperstrip=2,
        compression="deflate",
        photometric="minisblack",
    )
    with tiny_strips():
        table = skerry.report([image, stored], classes=True, connectivity=connectivity, workers=2)
    assert table["value"].tolist() == [1, 2, 3] * 2
    for row in table:
        expected = expected_row(image == row["value"], 1 if connectivity < 8 else len(shape))
        assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_a_ring_has_a_tunnel_where_that_is_defined():
    ring = np.zeros((3, 5, 5), bool)
    ring[1, 1:4, 1:4], ring[1, 2, 2] = True, False
    [row] = skerry.report(ring, volume=True)
    assert (row["holes"], row["tunnels"], row["source"]) == (0, 1, "input 1")
    assert not {"value", "name", "size"} & set(row.dtype.names)
    for options in {"connectivity": 18}, {"wrap": "x", "volume": True}:
        assert not {"holes", "tunnels"} & set(skerry.report(ring, **options).dtype.names)


def test_an_axis_that_wraps_has_no_face_to_touch_or_span():
    image = np.zeros((7, 9), bool)
    image[1], image[4, 0] = True, True
    fields = ["inner_strays", "spans"]
    assert skerry.report(image)[fields].tolist() == [(0, "x")]
    assert skerry.report(image, wrap="x")[fields].tolist() == [(1, "")]


@pytest.fixture
def scans(tmp_path):
    """One with a stray of class 1 and no class 3, and one that is sound."""
    sound = np.where(
        np.arange(8)[:, None, None] == 6, 3 * (ORGANS == 1) + 2 * (ORGANS == 2), ORGANS
    )
    for name, labels in ("a", ORGANS), ("b", sound.astype("u1")):
        scan = nibabel.Nifti1Image(labels.T, np.diag([0.5, 0.5, 4, 1]))
        scan.header.set_xyzt_units("mm")
        nibabel.save(scan, tmp_path / f"{name}.nii")
    return tmp_path / "a.nii", tmp_path / "b.nii"


def test_absent_classes_have_rows_and_lengths_have_units(scans):
    table = skerry.report(scans, expect="0..3", names={1: "liver", "3": "spleen"}, unit="mm")
    assert table[["value", "name", "components", "size", "farthest"]].tolist() == [
        (1, "liver", 2, pytest.approx(28), 8),
        (2, "", 1, pytest.approx(16), 0),
        (3, "spleen", 0, 0, 0),
        (1, "liver", 1, pytest.approx(27), 0),
        (2, "", 1, pytest.approx(16), 0),
        (3, "spleen", 1, pytest.approx(1), 0),
    ]
    assert table["source"].tolist() == [str(path) for path in scans for _ in range(3)]


def test_names_come_from_the_file_unless_they_are_given():
    flags = {"flag_values": np.array([1, 2], "u1"), "flag_meanings": "water forest"}
    cover = xarray.DataArray(np.array([[1, 2]], "u1"), dims=("y", "x"), attrs=flags)
    assert skerry.report(cover, names={2: "woods"})["name"].tolist() == ["water", "woods"]


def test_only_some_inputs_may_have_a_scale(scans):
    sizes = skerry.report([scans[0], ORGANS], volume=True)["size"]
    assert sizes == pytest.approx([44e-9, np.nan], nan_ok=True, abs=0)


@pytest.mark.parametrize(
    ("inputs", "flags", "code", "headline"),
    [
        ("b", ["--classes"], 0, "Each of 3 classes is in one piece."),
        ("b", ["--expect", "1..4"], 1, "1 of 4 classes is absent."),
        ("a", ["--expect", "1..3"], 1, "1 of 3 classes is split into pieces, and 1 is absent."),
        ("ab", ["--classes"], 1, "1 of 2 inputs has a class that is split."),
        ("b", ["--foreground", "1"], 0, "The mask is in one piece."),
        ("b", ["--foreground", "9"], 1, "The mask is empty."),
        ("b", ["--foreground", "9", "--classes"], 1, "The mask is empty."),
        (
            "xb",
            ["--classes"],
            2,
            "Each class is in one piece, in 1 input. 1 input could not be read.",
        ),
    ],
)
def test_the_command_leads_with_what_is_wrong(scans, skerry_cli, inputs, flags, code, headline):
    run = skerry_cli("report", *(scans[0].with_stem(name) for name in inputs), *flags)
    assert (run.code, run.out.splitlines()[0]) == (code, headline)


def test_a_bad_input_is_named_and_does_not_stop_the_rest(scans, skerry_cli):
    (bad := scans[0].with_stem("bad")).write_bytes(scans[0].read_bytes()[:400])
    run = skerry_cli("report", bad, scans[1], "--json", "--out", out := bad.with_suffix(".json"))
    document = json.loads(run.out)
    assert (run.code, document) == (2, json.loads(out.read_text()))
    assert "bad.nii" in run.err
    assert [bool(each["error"]) for each in document["inputs"]] == [True, False]
    assert [row["source"] for row in document["rows"]] == [str(scans[1])]
    with pytest.warns(skerry.SkerryWarning, match="bad.nii is left out"):
        assert len(skerry.report([bad, scans[1]])) == 1
    with pytest.raises(skerry.SkerryError, match=r"bad\.nii"):
        skerry.report(bad)


def test_names_stay_text_in_a_spreadsheet(scans):
    skerry.report(scans[0], out := scans[0].with_suffix(".csv"), names={1: "=1+1", 2: 'a,"b"'})
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert [(row["name"], row["components"]) for row in rows] == [("'=1+1", "2"), ('a,"b"', "1")]


@pytest.mark.parametrize("text", ["1,0\n0,1\n", "no grid"])
def test_a_report_never_replaces_an_input(scans, skerry_cli, text):
    (grid := scans[0].with_suffix(".csv")).write_text(text)
    assert skerry_cli("report", scans[0], grid, "--out", grid, "--overwrite").code == 2
    assert grid.read_text() == text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"expect": ">3"}, "must list whole numbers"),
        ({"expect": "1..1e30"}, "more than 1,000,000"),
        ({"expect": "1", "classes": False}, "about classes"),
        ({"names": {"liver": 1}}, "whole numbers to names"),
        ({"out": "report.xlsx"}, r"\.html, \.csv, \.json"),
    ],
)
def test_a_bad_argument_is_refused_before_any_input_is_read(options, message):
    with pytest.raises(skerry.SkerryError, match=message):
        skerry.report(["absent.nii", "too.nii"], **options)


@pytest.mark.parametrize(
    "content",
    [
        b"1,liver\n2,r\xc3\xa9in",
        "\ufeffValue;Name\r\n1;liver\r\n\r\n2,0;réin\r\n;\r\n".encode(),
        "Organs\nname\tred\tlabel\nliver\t9\t1\nréin\t9\t2\n".encode("utf-16"),
        '# Made by hand\r1 , "liver",200,0,0\r2,réin,0,0,9\r'.encode("cp1252"),
        ",id,label,structure\n0,1,liver,organ\n1,2,réin,organ\n".encode(),
    ],
)
def test_names_are_read_as_people_save_them(tmp_path, content):
    (tmp_path / "names.csv").write_bytes(content)
    table = skerry.report([[1, 2]], names=tmp_path / "names.csv")
    assert table["name"].tolist() == ["liver", "réin"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1,liver\n1,spleen", "names 1 twice"),
        (b"1,liver\ntwo,spleen", "'two' on line 2"),
        (b"value,name\nn/a,liver\n2,spleen", "'n/a' on line 2"),
        (b"0,1,liver", "several columns of numbers"),
        (b"liver\nspleen", "has no names"),
        (b"PK\x03\x04\x14\0", "is not text"),
    ],
)
def test_unclear_names_are_refused(tmp_path, content, message):
    (tmp_path / "names.csv").write_bytes(content)
    with pytest.raises(skerry.SkerryError, match=message):
        skerry.report([[1, 2]], names=tmp_path / "names.csv")
