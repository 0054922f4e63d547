import bz2
import gzip
import pickle
import sys
from contextlib import suppress

import mrcfile
import nibabel
import nrrd
import numpy as np
import pytest
import SimpleITK
from formats.checks import assert_refused, grid_of
from formats.scans import (
    AFFINE,
    DIRECTIONS,
    assert_stores,
    itk_image,
    itk_write,
    space_of,
    stored,
    volume,
)

import skerry
from skerry._chunks import sequential
from skerry._masks.mask import source_of

VOLUME = volume()
RAW = VOLUME.astype("<i2").tobytes()
NRRD = "NRRD0004\ntype: short\ndimension: 3\nsizes: 7 6 5\nendian: little\n"
META = "NDims = 3\nDimSize = 7 6 5\nElementType = MET_SHORT\n"
KINDS = [
    *((name, False) for name in ("a.nii", "a.nii.gz", "a.hdr", "a.mrc")),
    *(
        (name, zipped)
        for name in ("a.nrrd", "a.nhdr", "a.mha", "a.mhd")
        for zipped in (False, True)
    ),
]
every_kind = pytest.mark.parametrize(("name", "compress"), KINDS)


@pytest.fixture(autouse=True)
def _a_few_planes_a_chunk(monkeypatch):
    monkeypatch.setattr(sequential, "CHUNK_BYTES", 200)


@every_kind
def test_pixels_are_simpleitks_and_are_read_lazily(tmp_path, name, compress):
    path = tmp_path / name
    for dtype in ("u1", "i2", "f4") if name == "a.mrc" else ("i1", "u2", "i4", "u8", "f8"):
        array = volume(dtype=dtype) * 2
        assert_stores(itk_write(path, array, compress=compress), array)
    assert_stores(path, array[3], index=3)
    with skerry.open(path) as mask:
        raster = (image := pickle.loads(pickle.dumps(source_of(mask).image))).raster
    assert not raster.decoded_whole
    assert (raster.read((3, 1, 2, 5, 4, 6)) == array[3:5, 1:4, 2:6]).all()
    image.close()
    for flat in array[0], array[:1]:
        assert_stores(itk_write(path, flat, compress=compress), array[0])


@every_kind
def test_over_http(tmp_path, server, name, compress):
    itk_write(tmp_path / name, VOLUME, compress=compress)
    assert_stores(f"{server.url}/{name}", VOLUME)


@every_kind
def test_a_truncated_or_lost_part_is_refused_on_opening(tmp_path, name, compress):
    path = itk_write(tmp_path / name, volume((20, 20, 20)), compress=compress)
    data = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    whole = data.read_bytes()
    for size in len(whole) - 1, len(whole) // 2:
        data.write_bytes(whole[:size])
        with pytest.raises(skerry.SkerryError, match="truncated"):
            skerry.open(path)
    if data != path:
        data.write_bytes(whole)
        with skerry.open(path) as mask:
            assert str(data) in source_of(mask).image.files
        assert_refused(path.read_bytes(), "only a header")
        data.unlink()
        assert_refused(path, f"data file {data.name} does not exist")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["a.nii", "a.nrrd", "a.mha", "a.mrc"])
def test_a_damaged_header_gives_an_answer_or_an_error(tmp_path, name, capfd):
    whole = itk_write(tmp_path / name, VOLUME, DIRECTIONS["oblique"]).read_bytes()
    rng, answers = np.random.default_rng(1), 0
    for _ in range(150):
        data = np.frombuffer(whole, np.uint8).copy()
        places = rng.integers(220 if name == "a.mrc" else len(whole) - len(RAW), size=2)
        data[places] = rng.choice(list(b"\0\xff\x7f\x80-09 \n:("), 2)
        with suppress(skerry.SkerryError):
            answers += stored(data.tobytes(), max_pixels=10**6).ndim in (2, 3)
            space_of(data.tobytes())
    assert 0 < answers < 150
    assert not capfd.readouterr().err


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.nrrd", "a.mha"])
def test_time_and_colour_are_never_taken_for_space(tmp_path, name):
    series = volume((3, 5, 6, 7))
    path = itk_write(tmp_path / name, series, compress=True, isVector=False)
    assert_refused(path, "t from 0 to 2")
    assert_stores(path, series[2], index=2)
    assert_stores(path, series[1, 4], index=(1, 4))
    itk_write(path, series[:, :1], compress=True, isVector=False)
    assert_refused(path, "--volume")
    assert_stores(path, series[:, 0], volume=True)
    assert len(space_of(path, volume=True).steps) == 2  # Times are no distance apart.
    for colours in volume((6, 7, 3), "u1"), volume((5, 6, 7, 3), "u1"):
        itk_write(path, colours, compress=True, isVector=True)
        assert_refused(path, "--band")
        assert_stores(path, colours[..., 1], band=2)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("name", ["a.nii", "a.nrrd", "a.mha"])
def test_voxels_lie_where_simpleitk_puts_them(tmp_path, name, direction):
    path = itk_write(tmp_path / name, VOLUME, DIRECTIONS[direction])
    point = np.array(SimpleITK.ReadImage(path).TransformIndexToPhysicalPoint((6, 1, 3)))
    point *= (-1, -1, 1) if name == "a.nii" else 1  # NIfTI's own coordinates are RAS.
    with skerry.open(path) as mask, skerry.open(path, index=3) as plane:
        assert mask.xy((3, 1, 6)) == pytest.approx(point, abs=1e-4)
        assert mask.pixel(*point + 0.1) == (3, 1, 6)
        assert plane.xy((1, 6))[:2] == pytest.approx(point[:2], abs=1e-4)
        assert plane.pixel(*point) == (1, 6)
    assert grid_of(space_of(path))[:2] == (pytest.approx((3, 1.5, 0.7)), "mm")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("suffix", [".nii", ".nii.gz", ".hdr", ".hdr.gz"])
@pytest.mark.parametrize("version", "12")
@pytest.mark.filterwarnings("ignore:.*compared with the stored values")
def test_nifti_is_read_as_nibabel_reads_it(tmp_path, version, suffix, order):
    kind = getattr(nibabel, f"Nifti{version}{'Image' if 'nii' in suffix else 'Pair'}")
    image = kind(VOLUME.T, AFFINE, kind.header_class(endianness=order), dtype="i2")
    image.header.set_slope_inter(0.5, 2)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a note"))
    image.to_filename(path := tmp_path / f"a{suffix}")
    for source in path, nibabel.load(path):
        assert_stores(source, VOLUME, foreground="2")
        with skerry.open(source, foreground="2") as mask:
            meaning = source_of(mask).values
            assert (meaning.scale, meaning.offset) == (0.5, 2)
            assert mask.xy((4, 2, 1)) == pytest.approx((AFFINE @ [1, 2, 4, 1])[:3], abs=1e-4)


def test_nifti_in_several_gzip_members_or_in_colour(tmp_path):
    data = nibabel.Nifti1Image(VOLUME.T, AFFINE).to_bytes()
    assert_stores(gzip.compress(data[:500]) + gzip.compress(data[500:]), VOLUME)
    assert_refused(gzip.compress(data[:500]), "truncated")
    colours = volume((5, 6, 7, 3), "u1")
    image = nibabel.Nifti1Image(colours.view([(c, "u1") for c in "RGB"])[..., 0].T, AFFINE)
    for source in image.to_bytes(), image:
        assert_stores(source, colours[..., 2], band=3)


def test_open_images_are_read_as_their_files_are(tmp_path):
    image = itk_image(VOLUME, DIRECTIONS["oblique"])
    assert_stores(image, VOLUME)
    expected = image.TransformIndexToPhysicalPoint((3, 2, 1))
    assert skerry.open(image).xy((1, 2, 3)) == pytest.approx(expected)
    for kind in nibabel.Nifti1Image, nibabel.MGHImage:
        image = kind(VOLUME.T, AFFINE)
        image.affine[0, 3] += 5
        assert_stores(image, VOLUME)
        expected = (image.affine @ [3, 2, 1, 1])[:3]
        assert skerry.open(image).xy((1, 2, 3)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("encoding", ["raw", "gzip", "bzip2", "ascii"])
def test_nrrd_is_read_as_pynrrd_wrote_it(tmp_path, encoding, detached):
    path = tmp_path / ("a.nhdr" if detached else "a.nrrd")
    nrrd.write(str(path), VOLUME.astype(">f4"), {"encoding": encoding}, index_order="C")
    assert_stores(path, VOLUME.astype("f4"))
    assert space_of(path) is None


@pytest.mark.parametrize(
    ("header", "data"),
    [
        (NRRD + "encoding: hex\n\n", RAW.hex("\n", 35).encode()),
        (NRRD + "encoding: raw\nlineskip: 2\nbyte skip: 3\n\n", b"one\ntwo\nxyz" + RAW),
        (NRRD + "encoding: raw\nbyte skip: -1\n\n", b"junk" + RAW),
        (NRRD + "encoding: gz\nbyte skip: 3\n\n", gzip.compress(b"xyz" + RAW)),
        (NRRD + "encoding: bz2\nbyte skip: -1\n\n", bz2.compress(b"xyz" + RAW)),
        ((NRRD + "encoding: RAW\nsizes:=1: 2\n# é\n\n").replace("\n", "\r\n"), RAW),
        (NRRD + "encoding: raw\ndata file: part %02d.raw 1 5 1\n", b""),
        (NRRD + "encoding: raw\ndata file: LIST\n{parts}", b""),
        (META + "ElementDataFile = LIST 2D\n{parts}", b""),
        (META + "ElementDataFile = part %02d.raw 1 5 1\n", b""),
        (META + "HeaderSize = -1\nElementDataFile = LOCAL\n", b"junk" + RAW),
        (META + "HeaderSize = 4\nElementDataFile = padded.raw\n", b""),
        (META + "ElementByteOrderMSB = True\nElementDataFile = Local\n", VOLUME.byteswap().data),
        (META + "BinaryData = False\nElementDataFile = LOCAL\n", b"%d " * 210 % (*VOLUME.flat,)),
    ],
    ids=range(14),
)
def test_rarer_layouts(tmp_path, header, data):
    names = [f"part {number:02}.raw" for number in range(1, 6)]
    for name, plane in zip(names, VOLUME, strict=True):
        plane.tofile(tmp_path / name)
    (tmp_path / "padded.raw").write_bytes(b"junk" + RAW)
    (tmp_path / "a").write_bytes(header.format(parts="\n".join(names)).encode() + data)
    assert_stores(tmp_path / "a", VOLUME)
    if "{parts}" in header:
        (tmp_path / "a").write_text(header.format(parts="\n".join(names[:4])))
        assert_refused(tmp_path / "a", "truncated or corrupt")


@pytest.mark.parametrize(
    "fields",
    [
        "space: right-anterior-superior\nspace directions: (0,2,0) (3,0,0) (0,0,-4)\n"
        "space origin: (1,2,3)",
        "space: LAS\nspace directions: (2,0,0) (0,3,0) (0,0,4)\nspace origin: (1,2,3)",
        "space dimension: 3\nspace directions: (2,0,0) (0,3,0) (0,0,4)",
        "spacings: 2 -3 4\naxis mins: 4 5 6\ncenterings: cell cell cell",
    ],
)
def test_nrrd_spaces_become_simpleitks(tmp_path, fields):
    if "LAS" in fields:
        pytest.importorskip("SimpleITK", "2.6")  # Older ones flip the wrong axis.
    (path := tmp_path / "a.nrrd").write_bytes(f"{NRRD}encoding: raw\n{fields}\n\n".encode() + RAW)
    spacing = space_of(path)
    expected = SimpleITK.ReadImage(path).TransformIndexToPhysicalPoint((3, 2, 1))
    assert np.dot((1, 2, 3), spacing.vectors) + (spacing.origin or 0) == pytest.approx(expected)
    assert spacing.unit == "mm"


def test_nrrd_units_may_differ_by_axis():
    fields = 'encoding: raw\nspacings: 2 3 4\nunits: "nm" "nm" "microns"\n\n'
    spacing = space_of((NRRD + fields).encode() + RAW)
    assert grid_of(spacing)[:2] == (pytest.approx((4000, 3, 2)), "nm")


@pytest.mark.parametrize("compression", [None, "gzip"])
def test_mrc_is_read_as_mrcfile_wrote_it(tmp_path, compression):
    with mrcfile.new(path := tmp_path / "a.map", VOLUME.astype(">f2"), compression) as file:
        file.set_extended_header(np.zeros(10, "V8"))
        header = file.header
        header.mapc, header.mapr, header.maps = 3, 1, 2
        header.nxstart, header.nystart, header.nzstart = 10, 20, 30
        file.voxel_size = 1.1, 2, 3
    assert_stores(path, VOLUME.astype("f2"))
    with skerry.open(path) as mask:
        assert mask.xy((1, 2, 3)) == pytest.approx((22 * 1.1, 31 * 2, 13 * 3))
    with pytest.warns(skerry.SkerryWarning, match="--wrap y"):
        skerry.open(path, wrap="x")


def test_mrc_stacks_are_not_volumes_unless_asked(tmp_path):
    with mrcfile.new(tmp_path / "images.mrcs", VOLUME) as file:
        file.set_image_stack()
    assert_refused(tmp_path / "images.mrcs", "--volume")
    assert_stores(tmp_path / "images.mrcs", VOLUME, volume=True)
    mrcfile.write(tmp_path / "volumes.mrc", np.array([VOLUME, -VOLUME]))
    assert_stores(tmp_path / "volumes.mrc", -VOLUME, index=1)


@pytest.mark.parametrize(
    ("name", "module"),
    [("a.nii", "nibabel"), ("a.nrrd", "nrrd"), ("a.mha", "SimpleITK"), ("a.mrc", "mrcfile")],
)
def test_a_missing_library_names_the_extra(tmp_path, monkeypatch, name, module):
    path = itk_write(tmp_path / name, VOLUME)
    for loaded in [loaded for loaded in sys.modules if loaded.partition(".")[0] == module]:
        monkeypatch.setitem(sys.modules, loaded, None)
    assert_refused(path, "'medical' extra")
