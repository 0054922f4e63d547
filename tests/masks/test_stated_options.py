"""What the user states of a source: raw layouts, spacing, and axes to wrap by their names."""

import gzip
import io
import json
import pickle
import tempfile

import nibabel
import numpy as np
import pytest
import xarray
from editing.files import UTM, gdal_write
from helpers import scipy_count

import skerry

VOLUME = ((np.random.default_rng(0).random((5, 6, 7)) < 0.3) * 256).astype(">u2")


def test_raw_data_by_its_shape_type_and_offset(tmp_path, skerry_cli):
    (path := tmp_path / "a.raw").write_bytes(b"head" + VOLUME.tobytes())
    layout = {"shape": VOLUME.shape, "dtype": ">u2", "offset": 4}
    with skerry.open(path, foreground=256, **layout) as mask:
        assert np.array_equal(pickle.loads(pickle.dumps(mask)), VOLUME != 0)
    assert np.array_equal(skerry.open(path, index=2, **layout), VOLUME[2] != 0)
    result = skerry_cli(
        "count", path, "--shape", "5x6x7", "--dtype", ">u2", "--offset", 4, "--json"
    )
    assert json.loads(result.out)["components"] == scipy_count(VOLUME, 6)
    verdict = skerry.Verdict.from_json(skerry.check(path, rng=0, **layout).to_json())
    assert skerry.verify(path, verdict)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"shape": (5, 6, 7), "dtype": "u2"}, "has 424 bytes.*take 420.*--offset 4"),
        ({"shape": (5, 6, 8), "dtype": "u2"}, "has 424 bytes.*take 480"),
        ({"dtype": "u2"}, "need shape"),
        ({"shape": 424}, "two or more sizes"),
        ({"shape": (4, 106), "dtype": "text"}, "a type of number"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused(tmp_path, layout, message):
    (path := tmp_path / "a.raw").write_bytes(bytes(424))
    with pytest.raises(skerry.SkerryError, match=message):
        skerry.open(path, **layout)


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("2um", [2e-6] * 3),
        ("5,0.4,0.4mm", [5e-3, 4e-4, 4e-4]),
        ("1mm x 2 µm x 3µm", [1e-3, 2e-6, 3e-6]),
    ],
)
def test_spacing_gives_sizes(text, metres):
    with skerry.open(VOLUME, spacing=text) as mask:
        assert mask.spacing == pytest.approx(metres)
        table = skerry.components(mask, measure=["size"])
    assert table["size"] == pytest.approx(table["area"] * np.prod(metres), rel=1e-9, abs=0)


@pytest.mark.parametrize("text", ["2", "2,2mm", "0mm", "-1mm", "2 parsecs", "", 2.0])
def test_a_spacing_that_is_not_clear_is_refused(text):
    with pytest.raises(skerry.SkerryError, match="spacing"):
        skerry.open(VOLUME, spacing=text)


def test_spacing_overrides_a_scan_s_and_keeps_its_orientation(tmp_path):
    affine = np.array([[0, -9, 0, 1], [9, 0, 0, 2], [0, 0, 9, 3], [0, 0, 0, 1.0]])
    nibabel.Nifti1Image(VOLUME.T, affine).to_filename(path := tmp_path / "a.nii")
    out = skerry.sieve(path, tmp_path / "b.nii", min_area=1, spacing="3,2,1mm")
    assert nibabel.load(out).affine == pytest.approx(affine * [1 / 9, 2 / 9, 3 / 9, 1], abs=1e-6)


def test_spacing_keeps_only_a_map_that_agrees(tmp_path):
    path = gdal_write(tmp_path / "a.tif", VOLUME[0].astype("u2"), **UTM)
    step = skerry.open(path).spacing[0]
    assert skerry.open(path, spacing=f"{step}m").crs is not None
    assert skerry.open(path, spacing="7mm").crs is None
    assert skerry.open(path, spacing="7mm").spacing == (0.007, 0.007)


@pytest.mark.parametrize("dimensions", [("lat", "lon"), ("lon", "lat")])
def test_an_axis_is_wrapped_by_its_name(dimensions):
    land = xarray.DataArray(np.zeros((5, 8), "u1"), dims=("lat", "lon"))
    land[2, [0, -1]] = land[[0, -1], 3] = land[[0, -1], 5] = 1
    globe = land.transpose(*dimensions)
    assert skerry.open(globe).axes == dimensions
    assert [skerry.count(globe, wrap=name) for name in ("lon", "LAT", "lat,lon")] == [5, 4, 3]
    with pytest.raises(skerry.SkerryError, match=r"names of the axes \(l"):
        skerry.count(globe, wrap="time")
    if dimensions[0] == "lon":
        with pytest.warns(skerry.SkerryWarning, match="goes by position.*--wrap lon"):
            assert skerry.count(globe, wrap="x") == 4


def test_any_binary_file_object_is_read_and_a_text_one_refused():
    np.save(data := io.BytesIO(), VOLUME)
    with tempfile.SpooledTemporaryFile() as spooled, tempfile.NamedTemporaryFile() as named:
        for file in spooled, named:
            file.write(data.getvalue())
            file.seek(0)
        zipped = gzip.open(io.BytesIO(gzip.compress(data.getvalue())))  # noqa: SIM115
        for file in spooled, named, zipped:
            assert np.array_equal(skerry.open(file), VOLUME != 0)
    with pytest.raises(skerry.SkerryError, match="must be binary"):
        skerry.open(io.StringIO("1 0\n0 1"))
    with pytest.raises(skerry.SkerryError, match="cannot be read"):
        skerry.open(named)


def test_large_integers_among_objects_stay_different_classes():
    assert skerry.count(np.array([[2**63, 2**63 + 1]], object), classes=True) == 2


def test_an_array_with_more_axes_of_length_1_is_filled():
    batch = (VOLUME != 0)[np.newaxis, :, np.newaxis]
    expected = skerry.sieve(VOLUME != 0, min_area=3)
    assert skerry.sieve(batch, batch, min_area=3) is batch
    assert np.array_equal(batch[0, :, 0], expected)
