"""Scans as other programs write them, and Skerry's as those programs read them."""

import gzip

import mrcfile
import nibabel
import nrrd
import numpy as np
import pytest
import SimpleITK
from formats.checks import assert_refused
from formats.scans import AFFINE, DIRECTIONS, assert_stores, itk_image, itk_write, volume

import skerry
from skerry._masks.mask import source_of

VOLUME = volume()


def copy(source, out, **options):
    return skerry.sieve(source, out, min_area=1, **options)


@pytest.mark.parametrize("name", ["a.mgh", "a.mgz", "a.img", "a.hdr", "a.img.gz"])
def test_formats_of_nibabel_lie_where_it_puts_them(tmp_path, name):
    kinds = (
        [nibabel.MGHImage] if "mg" in name[:4] else [nibabel.Nifti1Pair, nibabel.Spm2AnalyzeImage]
    )
    for kind in kinds:
        affine = np.diag([-2.0, 3, 4, 1]) if kind is nibabel.Spm2AnalyzeImage else AFFINE
        kind(VOLUME.T, affine).to_filename(path := tmp_path / name)
        for matrix in tmp_path.glob("*.mat*"):
            matrix.unlink()
        assert_stores(path, VOLUME)
        expected = (nibabel.load(path).affine @ [3, 2, 1, 1])[:3]
        assert skerry.open(path).xy((1, 2, 3)) == pytest.approx(expected, abs=1e-4)


def test_a_data_file_that_was_gzipped_afterwards(tmp_path):
    path = itk_write(tmp_path / "a.mhd", VOLUME)
    (tmp_path / "a.raw.gz").write_bytes(gzip.compress((tmp_path / "a.raw").read_bytes()))
    (tmp_path / "a.raw").unlink()
    assert_stores(path, VOLUME)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("dtype", ["u1", "i2", "u4", "i8", "f4"])
def test_itk_reads_a_metaimage_output(tmp_path, direction, dtype):
    source = itk_image(VOLUME.astype(dtype), DIRECTIONS[direction])
    found = SimpleITK.ReadImage(copy(source, tmp_path / "a.mha"))
    np.testing.assert_array_equal(
        SimpleITK.GetArrayFromImage(found), VOLUME.astype(dtype), strict=True
    )
    for index in (0, 0, 0), (3, 2, 1):
        expected = source.TransformIndexToPhysicalPoint(index)
        assert found.TransformIndexToPhysicalPoint(index) == pytest.approx(expected)


@pytest.mark.parametrize("dtype", ["?", "u1", "i2", "i4"])
def test_mrcfile_validates_an_output(tmp_path, dtype):
    out = copy(VOLUME.astype(dtype), tmp_path / "a.mrc", spacing="3,2,1nm")
    assert mrcfile.validate(out)
    with mrcfile.open(out) as file:
        assert np.array_equal(file.data, VOLUME.astype(dtype))
        assert file.voxel_size.tolist() == pytest.approx((10, 20, 30))


def test_mrc_keeps_its_cell_and_refuses_what_it_would_round(tmp_path):
    with mrcfile.new(path := tmp_path / "a.mrc", VOLUME) as file:
        file.voxel_size, file.header.mapc, file.header.maps, file.header.nxstart = 2, 3, 1, -4
        file.header.cellb.beta = 100
    assert skerry.open(copy(path, tmp_path / "b.mrc")).xy((1, 2, 3)) == skerry.open(path).xy(
        (1, 2, 3)
    )
    with pytest.raises(skerry.SkerryError, match="cannot hold the value"):
        copy(VOLUME.astype("i4") + 2**24, tmp_path / "c.mrc")


@pytest.mark.parametrize(("flags", "dtype"), [(0, "u1"), (1, "i1")])
def test_imod_says_whether_bytes_are_signed(tmp_path, flags, dtype):
    with mrcfile.new(path := tmp_path / "a.mrc", np.full((2, 3, 4), -1, "i1")) as file:
        file.reset_header_stats()
    data = path.read_bytes()
    path.write_bytes(data[:152] + b"IMOD" + flags.to_bytes(4, "little") + data[160:])
    assert_stores(path, np.full((2, 3, 4), -1, "i1").view(dtype))


@pytest.mark.parametrize("suffix", ["nrrd", "nii", "mha"])
@pytest.mark.parametrize("axis", range(3))
def test_a_thin_volume_keeps_its_grid(tmp_path, suffix, axis):
    source = itk_image(VOLUME.take([0], axis), DIRECTIONS["oblique"])
    found = SimpleITK.ReadImage(copy(source, tmp_path / f"a.{suffix}"))
    assert found.GetSize() == source.GetSize()
    assert found.GetDirection() == pytest.approx(source.GetDirection(), abs=1e-5)


def test_one_layer_of_a_segmentation_keeps_its_own_segments(tmp_path):
    fields = {"kinds": ["list", *["domain"] * 3], "space": "left-posterior-superior"}
    fields["space directions"] = np.vstack(([np.nan] * 3, np.eye(3)))
    for number, (name, layer, value) in enumerate([("a", 0, 1), ("b", 1, 1), ("c", 1, 2)]):
        own = {"Name": name, "Layer": layer, "LabelValue": value}
        fields |= {f"Segment{number}_{key}": str(text) for key, text in own.items()}
    nrrd.write(path := str(tmp_path / "a.seg.nrrd"), np.stack([VOLUME.T % 3] * 2), fields)
    assert source_of(skerry.open(path, band=2)).class_names == {1: "b", 2: "c"}
    found = nrrd.read_header(str(copy(path, tmp_path / "b.seg.nrrd", band=2)))
    assert [found[f"Segment{n}_{key}"] for n in "01" for key in ("Name", "Layer")] == [*"b0c0"]
    assert "Segment2_Name" not in found


def test_nrrd_as_people_type_it(tmp_path):
    start = "NRRD0004\ntype: short\nendian: little\ndimension: 3\nsizes: 7 6 5\nencoding: raw\n"
    space = "space: LPS\nspacedirections: (1, 0, 0)  ( 0,2,0 ) (0,0,3)\n\n"
    (path := tmp_path / "a.nrrd").write_bytes((start + space).encode() + VOLUME.tobytes())
    assert skerry.open(path).spacing == (0.003, 0.002, 0.001)


def test_itk_opens_one_component_of_a_vector_image_as_a_scalar_one(tmp_path):
    path = itk_write(tmp_path / "a.nii", volume((5, 6, 7, 3)), isVector=True)
    found = SimpleITK.ReadImage(copy(path, tmp_path / "b.nii", band=2))
    assert found.GetPixelID() == SimpleITK.sitkInt16


def test_a_label_map_of_simpleitk():
    labels = VOLUME.astype("u1")
    assert_stores(SimpleITK.LabelImageToLabelMap(itk_image(labels)), labels)


def test_a_header_that_claims_more_than_its_file_could_hold_is_refused_unread(tmp_path):
    header = "NRRD0004\ntype: uchar\ndimension: 3\nsizes: 60000 60000 9\nencoding: gzip\n\n"
    (path := tmp_path / "a.nrrd").write_bytes(header.encode() + gzip.compress(bytes(9)))
    assert_refused(path, "calls for 32,400,000,000 bytes")
