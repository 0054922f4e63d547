"""What ImageJ and OME say in a TIFF's description: scales, units, series and sets of files."""

from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from formats.checks import assert_reads, assert_refused, header_of, samples_of
from formats.samples import gdal_write
from PIL import Image

import skerry

pytestmark = pytest.mark.filterwarnings("error::skerry.SkerryWarning")
STACK = np.random.default_rng(0).integers(0, 3, (6, 8, 10), "u1")
OME = '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.tif"


def imagej(path, values, entries, **options):
    text = f"ImageJ=1.54f\nimages={len(values)}\nslices={len(values)}\n{entries}"
    tifffile.imwrite(path, values, description=text, metadata=None, **options)


def space_of(source, **options):
    return header_of(source, **options).placements.space


def test_a_straight_calibration_of_imagej_is_a_scale(path, tmp_path):
    imagej(path, STACK.astype("u2") * 4 + 1000, "cf=0\nc0=-250.0\nc1=0.25\nvunit=\\u00B0C\n")
    assert_reads(path, STACK == 2, foreground=2, scaled=True)
    assert header_of(path, scaled=True).values.units == "°C"
    out = skerry.sieve(path, tmp_path / "b.tif", min_area=1, scaled=True)
    with tifffile.TiffFile(out) as file:
        assert [file.imagej_metadata[key] for key in ("cf", "c0", "c1")] == [0, -250, 0.25]
    imagej(path, STACK, "cf=1\nc0=1.0\nc1=2.0\nc2=3.0\nvunit=OD\n")  # A parabola.
    assert not header_of(path).values.is_scaled


@pytest.mark.parametrize(("spelt", "unit"), [("\\u00C5", "angstrom"), ("\\u00B5m", "um")])
def test_units_as_imagej_escapes_them(path, spelt, unit):
    imagej(path, STACK, f"unit={spelt}\nspacing=3.0\n", resolution=(0.5, 0.5), resolutionunit=1)
    assert (space_of(path).steps, space_of(path).unit) == ((3, 2, 2), unit)


@pytest.mark.parametrize("source", ["dpi", "ome"])
def test_an_output_gains_no_distance_between_planes(path, tmp_path, source):
    if source == "dpi":
        first, *rest = map(Image.fromarray, STACK)
        first.save(path, save_all=True, append_images=rest, dpi=(72, 72))
    else:
        sizes = {"axes": "ZYX", "PhysicalSizeX": 2, "PhysicalSizeY": 2}
        tifffile.imwrite(path, STACK, ome=True, metadata=sizes)
    for name in "b.tif", "c.tif":
        path = skerry.sieve(path, tmp_path / name, volume=True, min_area=1)
        assert space_of(path).steps == pytest.approx([1 / 72 if source == "dpi" else 2] * 2)
        with pytest.raises(skerry.SkerryError, match="how far apart"):
            skerry.components(path, measure=["size"])


def test_a_plane_lies_in_the_same_place_however_it_is_picked(path):
    entries = {"axes": "ZCYX", "spacing": 2.5, "unit": "um"}
    tifffile.imwrite(path, STACK.reshape(3, 2, 8, 10), imagej=True, metadata=entries)
    assert space_of(path, page=6) == space_of(path, index=2, band=2)
    assert space_of(path, page=6).origin == (0, 0, 5)
    tifffile.imwrite(path, STACK, imagej=True, metadata={**entries, "axes": "CYX"})
    assert space_of(path, band=3).origin is None
    assert space_of(path, volume=True).steps == (2.5, 1, 1)


def test_a_flat_series_has_its_own_name_and_pixel_size(path):
    with tifffile.TiffWriter(path, ome=True) as file:
        for plane, name, step in zip(STACK, ("coarse", "fine"), (3, 1), strict=False):
            file.write(plane, metadata={"Name": name, "PhysicalSizeX": step, "PhysicalSizeY": step})
    for options in {"page": 2}, {"index": 1}, {"dataset": "fine"}, {"dataset": "2"}:
        np.testing.assert_array_equal(samples_of(path, **options), STACK[1])
        assert space_of(path, **options).steps == (1, 1)
    np.testing.assert_array_equal(samples_of(path, volume=True), STACK[:2])


def ome_set(folder, axis, companion):
    """One file for each position on an axis. Each holds the XML, or names the file that does."""
    sizes = " ".join(f'Size{a}="{6 if a == axis else 1}"' for a in "ZCT")
    parts = "".join(
        f'<TiffData First{axis}="{n}" PlaneCount="1"><UUID FileName="{n}.ome.tif">urn:{n}</UUID>'
        "</TiffData>"
        for n in range(6)
    )
    image = (
        f'<Image ID="Image:0"><Pixels Type="uint8" DimensionOrder="XYZCT" SizeX="10" SizeY="8" '
        f'{sizes} PhysicalSizeX="2" PhysicalSizeY="2" PhysicalSizeZ="5">{parts}</Pixels></Image>'
    )
    if companion:
        (folder / companion).write_text(f'{OME} UUID="urn:all">{image}</OME>')
        image = f'<BinaryOnly MetadataFile="{companion}" UUID="urn:all"/>'
    for n, plane in enumerate(STACK):
        text = f'{OME} UUID="urn:{n}">{image}</OME>'
        tifffile.imwrite(folder / f"{n}.ome.tif", plane, description=text, metadata=None, ome=False)
    return folder / "1.ome.tif"


def test_a_file_with_a_companion_is_not_taken_for_the_whole_set(tmp_path):
    path = ome_set(tmp_path, "Z", "set.companion.ome")
    with pytest.warns(skerry.SkerryWarning, match=r"set\.companion\.ome.*--dataset 1"):
        assert_reads(path, STACK[1])
    assert_reads(path, STACK, dataset="1")
    assert space_of(path, dataset="1").steps == (5, 2, 2)
    (tmp_path / "set.companion.ome").unlink()
    with pytest.warns(skerry.SkerryWarning, match="put that file beside"):
        assert_reads(path, STACK[1])
    assert_refused(path, "not a volume", volume=True)


def test_one_channel_of_a_set_stands_for_itself_unless_another_is_asked_for(tmp_path):
    path = ome_set(tmp_path, "C", None)
    with pytest.warns(skerry.SkerryWarning, match="only its own page"):
        assert_reads(path, STACK[1])
    assert_reads(path, STACK[4], band=5)


def test_a_lone_plane_is_edited_in_place_though_ome_implies_planes(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.ome.tif", STACK[0])
    assert_reads(path, STACK[:1], volume=True)
    skerry.sieve(path, path, min_area=3, overwrite=True)
    assert_reads(path, skerry.sieve(STACK[0], min_area=3))


def test_control_characters_do_not_spoil_the_xml(path, tmp_path):
    tifffile.imwrite(path, STACK[0], description="one\ftwo <&> \x1b[0m", metadata=None)
    out = skerry.sieve(path, tmp_path / "b.ome.tif", min_area=1)
    root = ElementTree.fromstring(tifffile.tiffcomment(out))
    assert root.findtext(".//{*}Description") == "one two <&>  [0m"


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_replacing_a_tiff_logs_nothing(path, caplog):
    gdal_write(path, STACK[0].astype("f4"), nodata=-3.4e38)
    skerry.sieve(STACK[0], path, min_area=2, overwrite=True)
    assert not [record for record in caplog.records if record.name == "tifffile"]
