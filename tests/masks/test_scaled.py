"""`scaled` reaches rules, classes, replacements and outputs, and its absence is warned of."""

import nibabel
import nrrd
import numpy as np
import pytest

import skerry

LABELS = np.zeros((5, 6, 8), "u1")
LABELS[1:3, 1:3, 1:4] = LABELS[4, 5, 7] = 1
LABELS[1:3, 4:6, 4:6] = LABELS[0, 0, 7] = 2
LABELS[4, 0, 0] = 3
SIEVED = np.where(np.arange(5)[:, None, None] % 4 == 0, 0, LABELS)


@pytest.fixture(params=["i2", "u1", "i4"])
def squeezed(request, tmp_path):
    """Labels as nibabel stores floats in an integer type: stretched over all of its range."""
    header = nibabel.Nifti1Header()
    header.set_data_dtype(request.param)
    nibabel.Nifti1Image(LABELS.T - 0.0, np.eye(4), header).to_filename(path := tmp_path / "a.nii")
    assert nibabel.load(path).dataobj.slope != 1
    return path


def meant(path):
    return nibabel.load(path).get_fdata().T.round()


def test_classes_and_rules_are_of_what_values_mean(squeezed):
    table = skerry.components(squeezed, classes=True, scaled=True)
    assert table[["value", "area"]].tolist() == [(1, 12), (2, 8), (2, 1), (3, 1), (1, 1)]
    for rule, expected in ("1", LABELS == 1), ("2..3", LABELS > 1), ("zero", LABELS == 0):
        assert np.array_equal(skerry.open(squeezed, foreground=rule, scaled=True), expected)


@pytest.mark.parametrize("options", [{"classes": True}, {"replace": 0}, {}])
def test_removed_voxels_mean_zero(squeezed, options, tmp_path):
    out = skerry.sieve(squeezed, tmp_path / "b.nii", min_area=2, scaled=True, **options)
    assert np.array_equal(meant(out), SIEVED)


def test_a_replacement_is_scaled_or_refused(squeezed, tmp_path):
    out = skerry.sieve(squeezed, tmp_path / "b.nii", min_area=2, scaled=True, replace=3)
    assert np.array_equal(meant(out), np.where(LABELS != SIEVED, 3, LABELS))
    with pytest.raises(skerry.SkerryError, match="cannot hold"):
        skerry.sieve(squeezed, min_area=2, scaled=True, replace=4)


def test_an_output_with_no_scale_has_what_the_values_mean(squeezed, tmp_path):
    assert np.array_equal(skerry.sieve(squeezed, min_area=2, scaled=True), SIEVED)
    skerry.sieve(squeezed, tmp_path / "b.nrrd", min_area=2, scaled=True, classes=True)
    assert np.array_equal(nrrd.read(str(tmp_path / "b.nrrd"), index_order="C")[0], SIEVED)


def test_without_scaled_a_moved_zero_is_warned_of_and_still_written(tmp_path):
    image = nibabel.Nifti1Image(LABELS.T.astype("i2") - 100, np.eye(4))
    image.header.set_slope_inter(1, 100)
    image.to_filename(path := tmp_path / "a.nii")
    with pytest.warns(skerry.SkerryWarning, match="--scaled"):
        skerry.open(path)
    with pytest.warns(skerry.SkerryWarning, match="--scaled"):
        skerry.sieve(path, tmp_path / "b.nii", min_area=2, classes=True, foreground="-99..-90")
    assert np.array_equal(meant(tmp_path / "b.nii"), SIEVED)


def test_a_class_far_from_a_whole_number_is_refused(tmp_path):
    image = nibabel.Nifti1Image(np.int16([[[10, 13]]] * 2), np.eye(4))
    image.header.set_slope_inter(0.1, 0)
    image.to_filename(path := tmp_path / "a.nii")
    with pytest.raises(skerry.SkerryError, match=r"whole numbers.*1\.3"):
        skerry.count(path, classes=True, scaled=True)
