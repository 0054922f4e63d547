"""`same_type=True` gives the kind of object that came in, with its coordinates and header."""

import nibabel
import numpy as np
import pytest
import SimpleITK
import xarray
from formats.scans import AFFINE, DIRECTIONS, itk_image
from helpers import scipy_label
from PIL import Image

import skerry

SERIES = np.zeros((2, 5, 6, 7), "u1")
SERIES[:, 1:4, 1:4, 1:4] = 3
SIEVED = SERIES[0].copy()
SERIES[:, 2, 5, 6] = 2
VOLUME = SERIES[0]


def sieved(image, **options):
    return skerry.sieve(image, min_area=2, same_type=True, **options)


def test_a_data_array_keeps_its_coordinates_and_attributes():
    coordinates = {"time": [5, 6], "x": np.arange(7) * 2.0}
    array = xarray.DataArray(
        SERIES, coordinates, ("time", *"zyx"), "mask", {"units": "K", "by": "a"}
    )
    xarray.testing.assert_identical(sieved(array, index=1), array[1].copy(data=SIEVED))
    xarray.testing.assert_identical(sieved(array[:1]), array[:1].copy(data=SIEVED[np.newaxis]))
    labels = skerry.label(array[0].T, same_type=True)
    assert (labels.dims, labels.attrs) == (tuple("xyz"), {"by": "a"})
    assert np.array_equal(labels, scipy_label(VOLUME.T, 6)[0])
    assert np.array_equal(array, SERIES)


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image, nibabel.MGHImage])
def test_an_image_of_nibabel_keeps_its_place(kind):
    found = sieved(kind(SERIES.T, AFFINE), index=1)
    assert type(found) is kind
    assert np.array_equal(found.dataobj, SIEVED.T)
    assert found.affine == pytest.approx(AFFINE)
    plane = sieved(image := kind(VOLUME.T, AFFINE), index=2)
    assert plane.shape == (7, 6, 1)
    assert plane.affine == pytest.approx(image.slicer[:, :, 2:3].affine)
    assert skerry.label(image, same_type=True).get_data_dtype().name == "int32"


@pytest.mark.parametrize("scaled", [False, True])
def test_a_scaled_image_of_nibabel_means_the_same(tmp_path, scaled):
    image = nibabel.Nifti1Image(VOLUME.T, AFFINE)
    image.header.set_slope_inter(0.5, 0)
    image.to_filename(tmp_path / "a.nii")
    found = sieved(nibabel.load(tmp_path / "a.nii"), scaled=scaled)
    assert np.array_equal(found.get_fdata(), SIEVED.T / 2)


def test_an_image_of_simpleitk_keeps_its_place_and_fields():
    image = itk_image(VOLUME, DIRECTIONS["oblique"])
    image.SetMetaData("Segment0_Name", "liver")
    for found, model in (sieved(image), image), (sieved(image, index=2), image[:, :, 2:3]):
        assert found.GetSize() == model.GetSize()
        assert found.GetOrigin() == pytest.approx(model.GetOrigin())
        assert (found.GetSpacing(), found.GetDirection()) == (
            image.GetSpacing(),
            image.GetDirection(),
        )
        assert found.GetMetaData("Segment0_Name") == "liver"
    assert np.array_equal(SimpleITK.GetArrayFromImage(sieved(image)), SIEVED)


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "I;16"])
def test_a_pillow_image_keeps_its_mode_and_look(mode):
    def picture(values):
        made = Image.fromarray(values)
        made.putpalette([0, 0, 0, 9, 9, 9, 255, 255, 0, 200, 255, 255])
        made = (
            made
            if mode == "P"
            else made.convert("RGB").convert("L" if mode == "I;16" else mode, dither=0)
        )
        return made.convert(mode) if mode == "I;16" else made

    (image := picture(VOLUME[2])).info["dpi"] = 300, 300
    found = sieved(image)
    assert (found.mode, found.info["dpi"]) == (mode, (300, 300))
    assert np.array_equal(found.convert("RGBA"), picture(SIEVED[2]).convert("RGBA"))


def test_an_array_stays_an_array_and_out_is_refused(tmp_path):
    assert np.array_equal(sieved(VOLUME), SIEVED)
    with pytest.raises(skerry.SkerryError, match="takes no out"):
        sieved(VOLUME, out=tmp_path / "a.npy")


@pytest.mark.parametrize(("option", "name"), [("overviews", "a.npy"), ("group", "a.tif")])
def test_an_option_for_another_format_is_refused(tmp_path, option, name):
    for out in tmp_path / name, None:
        with pytest.raises(skerry.SkerryError, match=f"--{option}"):
            skerry.sieve(VOLUME, out, min_area=2, **{option: True})
