import nibabel
import nrrd
import numpy as np
import pytest
import SimpleITK
import tifffile
from formats.checks import grid_of
from formats.scans import AFFINE, DIRECTIONS, assert_stores, itk_write, space_of, volume
from scipy import ndimage

import skerry
from skerry._model import writer

VOLUME = volume()
OUTPUTS = ["b.nii", "b.nii.gz", "b.nrrd"]


@pytest.fixture(autouse=True)
def _several_tiles_a_plane(monkeypatch):
    monkeypatch.setattr(writer, "_BAND_BYTES", 60)


def copy(source, out, **options):
    skerry.sieve(source, out, min_area=1, **options)
    return out


def corners(path):
    image = SimpleITK.ReadImage(path)
    indices = np.vstack((np.zeros(image.GetDimension()), np.diag(image.GetSize())))
    return np.array([image.TransformContinuousIndexToPhysicalPoint(index) for index in indices])


def itk_read(path):
    return SimpleITK.GetArrayFromImage(SimpleITK.ReadImage(path))


@pytest.mark.parametrize("dtype", ["?", "i1", ">u2", "i4", "u8", "f2", "f8", "g"])
@pytest.mark.parametrize("name", OUTPUTS)
def test_every_library_reads_the_values(tmp_path, name, dtype):
    for array in volume(dtype=dtype), volume((9, 8), dtype):
        out = copy(array, tmp_path / name, overwrite=True)
        own = nrrd.read(str(out))[0] if name == "b.nrrd" else nibabel.load(out).dataobj[...]
        assert np.array_equal(own.T, array)
        assert np.array_equal(itk_read(out), array)
        assert_stores(out, own.T)
        assert space_of(out) is None


@pytest.mark.filterwarnings("error::skerry.SkerryWarning")
@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("name", ["b.nii.gz", "b.nrrd"])
@pytest.mark.parametrize("source", ["a.nii", "a.nrrd", "a.mha"])
def test_an_output_overlays_its_input(tmp_path, source, name, direction):
    source, out = itk_write(tmp_path / source, VOLUME, DIRECTIONS[direction]), tmp_path / name
    skerry.label(source, out)
    assert np.array_equal(itk_read(out), ndimage.label(VOLUME)[0])
    assert corners(out) == pytest.approx(corners(source), abs=1e-4)
    if name == "b.nii.gz":
        header = nibabel.load(out).header
        assert header.get_qform() == pytest.approx(header.get_sform(), abs=1e-4)
        assert header.get_xyzt_units()[0] == "mm"
    copy(source, out, index=3, overwrite=True)
    SimpleITK.WriteImage(SimpleITK.ReadImage(source)[:, :, 3:4], tmp_path / "slice.mha")
    assert corners(out) == pytest.approx(corners(tmp_path / "slice.mha"), abs=1e-4)
    assert_stores(out, VOLUME[3])


@pytest.mark.parametrize("name", OUTPUTS)
@pytest.mark.parametrize("source", ["a.nii", "a.nrrd", "a.mha"])
def test_an_image_stays_an_image(tmp_path, source, name):
    source = itk_write(tmp_path / source, VOLUME[0], np.array([[0.6, -0.8], [0.8, 0.6]]))
    assert corners(copy(source, tmp_path / name)) == pytest.approx(corners(source), abs=1e-4)


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_edited_in_place_keeps_its_whole_header(tmp_path, kind):
    image = kind(VOLUME.T[..., np.newaxis], None)
    image.set_qform(np.diag([-0.7, 1.5, 3, 1]), "scanner")
    image.set_sform(AFFINE + np.eye(4, k=1) * 0.1, "mni")
    header = image.header
    header.set_xyzt_units("micron", "msec")
    header.set_intent("label", name="organs")
    header.set_dim_info(0, 1, 2)
    header.set_slope_inter(0.1, 0)
    header["descrip"], header["cal_max"], header["toffset"] = b"caf\xe9", 9, 2
    header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a note"))
    image.to_filename(path := tmp_path / "a.nii")
    before = path.read_bytes()
    assert copy(path, path, overwrite=True).read_bytes() == before

    skerry.label(path, tmp_path / "labels.nii")
    labels = nibabel.load(tmp_path / "labels.nii")
    assert (labels.dataobj.slope, labels.header["cal_max"]) == (1, 0)
    assert np.array_equal(labels.header.get_sform(), header.get_sform())
    with pytest.warns(skerry.SkerryWarning, match="NIfTI description.*scale and offset"):
        copy(path, tmp_path / "b.nrrd")


def test_one_time_of_a_series_keeps_both_forms(tmp_path):
    nibabel.Nifti1Image(volume((3, 5, 6, 7)).T, AFFINE).to_filename(path := tmp_path / "a.nii")
    found = nibabel.load(copy(path, tmp_path / "b.nii", index=1))
    assert found.shape == (7, 6, 5)
    assert (found.header["qform_code"], found.header["sform_code"]) == (0, 2)
    assert np.array_equal(found.affine, nibabel.load(path).affine)
    with pytest.raises(skerry.SkerryError, match="would be lost"):
        copy(path, path, index=1, overwrite=True)


def test_nrrd_edited_in_place_keeps_its_fields(tmp_path):
    fields = {
        "space": "right-anterior-superior",
        "space directions": AFFINE[:3, :3].T,
        "space origin": AFFINE[:3, 3],
        "measurement frame": np.eye(3),
        "labels": ["i", "j", "k"],
        "content": "organs",
        "sample units": "HU",
        "Segment0_Name": "liver: left lobe",
        "Segment0_Extent": "1 2 1 2 1 2",
    }
    nrrd.write(str(path := tmp_path / "a.seg.nrrd"), VOLUME.T, fields)
    path.write_bytes(path.read_bytes().replace(b"liver", "höger".encode(), 1))
    expected = nrrd.read_header(str(path)) | {"Segment0_Extent": "0 6 0 5 0 4"}
    np.testing.assert_equal(dict(nrrd.read_header(str(copy(path, path, overwrite=True)))), expected)
    assert "Segment0_Name:=höger: left lobe\n".encode() in path.read_bytes()
    assert np.array_equal(itk_read(path), VOLUME)

    skerry.label(path, tmp_path / "labels.nrrd")
    assert b"Segment" not in (tmp_path / "labels.nrrd").read_bytes()
    for name, options in ("b.nii", {}), ("b.nrrd", {"index": 1}):
        with pytest.warns(skerry.SkerryWarning, match="NRRD key-value fields"):
            copy(path, tmp_path / name, **options)


def test_units_are_kept_or_converted(tmp_path):
    image = nibabel.Nifti1Image(VOLUME.T, AFFINE)
    image.header.set_xyzt_units("micron")
    image.to_filename(path := tmp_path / "a.nii")
    assert corners(copy(path, tmp_path / "b.nrrd")) == pytest.approx(corners(path), abs=1e-7)
    sizes = {"PhysicalSizeX": 4, "PhysicalSizeY": 5, "PhysicalSizeZ": 40}
    sizes |= {f"{name}Unit": "nm" for name in sizes}
    tifffile.imwrite(path := tmp_path / "a.ome.tif", VOLUME, metadata={"axes": "ZYX", **sizes})
    header = nibabel.load(copy(path, tmp_path / "b.nii")).header
    assert header.get_zooms() == pytest.approx((0.004, 0.005, 0.04))
    assert header.get_xyzt_units()[0] == "micron"
    assert grid_of(space_of(copy(path, tmp_path / "c.nrrd")))[:2] == grid_of(space_of(path))[:2]


def test_a_side_too_long_for_nifti_1_is_written_as_nifti_2(tmp_path):
    image = nibabel.load(copy(array := volume((2, 2**15)), tmp_path / "b.nii"))
    assert isinstance(image, nibabel.Nifti2Image)
    assert np.array_equal(image.dataobj, array.T)
