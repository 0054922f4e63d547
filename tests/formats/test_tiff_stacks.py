"""TIFF stacks as volumes, and one image out of them."""

import os
from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
import tifffile
from formats.checks import assert_refused, grid_of
from formats.samples import gdal_write
from formats.tiffs import metadata_of, samples_of
from PIL import Image

import skerry
from skerry._masks.mask import source_of
from skerry._model.raster import DirectRaster

STACK = np.random.default_rng(0).integers(0, 9, (6, 21, 35), "u1")
GREY = {"photometric": "minisblack"}
KINDS = {
    "ome": {"ome": True},
    "ome-tiles": {"ome": True, "tile": (16, 16), "compression": "zstd"},
    "imagej": {"imagej": True},
    "imagej-deflate": {"imagej": True, "compression": "zlib", "rowsperstrip": 8},
    "imagej-one-directory": {"imagej": True, "truncate": True},
    "shaped": {},
    "shaped-one-directory": {"truncate": True},
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.tif"


def assert_holds(path, expected, **options):
    np.testing.assert_array_equal(samples_of(path, **options), expected)


def write(path, values, axes, kind, **metadata):
    tifffile.imwrite(path, values, metadata={"axes": axes, **metadata}, **GREY, **KINDS[kind])


@pytest.mark.parametrize("kind", KINDS)
def test_named_planes_are_a_volume(path, kind):
    write(path, STACK, "ZYX", kind)
    assert_holds(path, STACK)
    assert_holds(path, STACK[4], index=4)
    assert_holds(path, STACK[4], page=5)
    with skerry.open(path) as mask:
        raster = source_of(mask).raster
        assert not raster.decoded_whole
        assert isinstance(raster, DirectRaster) == ("compression" not in KINDS[kind])


@pytest.mark.parametrize("kind", KINDS)
def test_times_and_channels_are_chosen_or_asked_for(path, kind):
    write(path, STACK, "TYX", kind)
    assert_refused(path, "--index.*--volume")
    assert_holds(path, STACK, volume=True)
    write(path, STACK.reshape(3, 2, 21, 35), "ZCYX", kind)
    assert_refused(path, "--band")
    assert_holds(path, STACK[1::2], band=2)
    assert_holds(path, STACK[1::2], index=1, volume=True)
    assert_holds(path, STACK[5], index=(2, 1))
    assert_holds(path, STACK[4], index=2, band=1)
    assert_holds(path, STACK[3], page=4)
    write(path, STACK.reshape(2, 3, 21, 35), "TZYX", kind)
    assert_holds(path, STACK[3:], index=1, volume=True)


@pytest.mark.parametrize("metadata", [None, {}])
def test_unnamed_pages_are_a_volume_only_when_asked(path, metadata):
    tifffile.imwrite(path, STACK, metadata=metadata, compression="lzw", **GREY)
    assert_refused(path, r"6 pages \(21 × 35\).*--page.*--volume")
    assert_holds(path, STACK, volume=True)


@pytest.mark.parametrize("tile", [(4, 16, 16), (1, 16, 32), None])
def test_a_volume_in_one_page(path, tile):
    tifffile.imwrite(path, STACK, volumetric=True, tile=tile, **GREY)
    assert_holds(path, STACK)
    assert_holds(path, STACK[5], index=5)


@pytest.mark.parametrize("shape", [(3, 7, 9), (4, 7, 9), (7, 9, 3), (1, 7, 9), (5, 1, 9)])
def test_an_array_that_was_stored_as_colours_is_a_volume_when_asked(path, shape):
    values = STACK.ravel()[: np.prod(shape)].reshape(shape)
    is_colour = bool({3, 4} & {*shape})
    planar = ("contig" if shape[2] == 3 else "separate") if is_colour else None
    tifffile.imwrite(path, values, photometric="rgb" if is_colour else None, planarconfig=planar)
    assert_holds(path, values, volume=True)
    if is_colour:
        is_told = pytest.warns(skerry.SkerryWarning, match="planes.*--volume")
        with is_told if planar == "separate" else nullcontext(), skerry.open(path) as mask:
            assert len(mask.shape) == 2


@pytest.mark.parametrize("axes", ["XYZ", "YXZ", "ZYXC"])
def test_axes_in_another_order_stay_in_it(path, axes):
    values = np.stack([STACK, STACK + 1], 3) if "C" in axes else STACK
    write(path, values, axes, "shaped")
    assert_holds(path, STACK + ("C" in axes), band=2 if "C" in axes else None)


def test_a_stack_of_colour_pictures(path):
    values = np.stack([STACK, STACK + 1, STACK + 2], 3)
    tifffile.imwrite(path, values, imagej=True, metadata={"axes": "ZYXS"})
    assert_holds(path, values)
    assert_holds(path, STACK + 1, band=2)


def test_pages_may_be_stored_in_different_ways(path):
    for plane, options in zip(
        STACK, [{}, {"compression": "zlib"}, {"tile": (16, 16)}] * 2, strict=True
    ):
        tifffile.imwrite(path, plane, append=True, **options)
    assert_holds(path, STACK, volume=True)


def test_pages_from_pillow(path):
    first, *rest = map(Image.fromarray, STACK > 3)
    first.save(path, save_all=True, append_images=rest, compression="group4")
    assert_holds(path, STACK > 3, volume=True)


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (STACK[2, :20], "page 3 has 20 × 35 pixels"),
        (STACK[2].astype("u2"), "page 3 has 21 × 35 pixels of 1 × uint16"),
    ],
)
def test_pages_that_differ_are_not_a_volume(path, last, message):
    for plane in STACK[0], STACK[1], last:
        tifffile.imwrite(path, plane, append=True)
    assert_refused(path, message, volume=True)
    assert_holds(path, last, index=2)


def test_one_of_several_series_is_a_dataset(path):
    with tifffile.TiffWriter(path, ome=True) as file:
        for name, values, step in ("cells", STACK[:4], 2), ("nuclei", STACK[4:], 3):
            sizes = {f"PhysicalSize{axis}": step for axis in "XYZ"}
            file.write(values, metadata={"axes": "ZYX", "Name": name, **sizes}, **GREY)
    assert_refused(path, "--dataset.*cells, nuclei", volume=True)
    assert_holds(path, STACK[4:], dataset="nuclei")
    assert metadata_of(path, dataset="nuclei").placements.space.steps == (3, 3, 3)
    assert_holds(path, STACK[4], page=5)


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_stack_is_an_error(path, kind):
    write(path, STACK, "ZYX", kind)
    size = path.stat().st_size
    for share in 0.9, 0.5, 0.25:
        os.truncate(path, int(size * share))
        with pytest.raises(skerry.SkerryError, match="truncated"):
            samples_of(path)


@pytest.mark.parametrize("kind", ["ome", "imagej", "imagej-deflate", "shaped"])
def test_a_stack_whose_writer_stopped_early_is_an_error(path, kind):
    write(path, STACK, "ZYX", kind)
    with tifffile.TiffFile(path) as file:
        page = file.pages[3].aspage()
    data = bytearray(path.read_bytes())
    link = page.offset + 2 + 12 * len(page.tags)
    data[link : link + 4] = bytes(4)
    assert_refused(data, "lists 6 pages, but it holds 4|lost 2 of the 6 planes", volume=True)
    assert_holds(data, STACK[1], page=2)


@pytest.mark.parametrize("kind", ["ome", "imagej", "shaped"])
def test_a_slice_that_kept_the_description_of_its_stack(path, kind):
    write(path, STACK, "ZYX", kind)
    with tifffile.TiffFile(path) as file:
        description = file.pages.first.description
    Image.fromarray(STACK[0]).save(path, description=description)
    with pytest.warns(skerry.SkerryWarning, match="lists 6 pages"):
        assert_holds(path, STACK[0])
    assert_refused(path, "not a volume.*lists 6 pages", volume=True)


@pytest.mark.parametrize("text", ['{"shape": "x"}', "ImageJ=1\nimages=many", "<OME><a </OME>"])
def test_a_garbled_description_does_not_hide_the_pixels(path, text):
    tifffile.imwrite(path, STACK[0], description=text, metadata=None)
    assert_holds(path, STACK[0])
    assert metadata_of(path).placements.space is None


def test_ome_planes_in_several_files_and_out_of_order(tmp_path):
    names = [f"{z}.ome.tif" for z in (2, 0, 1)]
    planes = "".join(
        f'<TiffData FirstZ="{z}" IFD="0" PlaneCount="1"><UUID FileName="{name}">urn:{name}</UUID>'
        "</TiffData>"
        for z, name in enumerate(names)
    )
    for name, plane in zip(names, STACK, strict=False):
        xml = (
            f'<?xml version="1.0"?><OME UUID="urn:{name}"><Image ID="Image:0"><Pixels SizeX="35" '
            'SizeY="21" SizeZ="3" SizeC="1" SizeT="1" DimensionOrder="XYZCT" Type="uint8">'
            f"{planes}</Pixels></Image></OME>"
        )
        tifffile.imwrite(tmp_path / name, plane, description=xml, metadata=None)
    assert_holds(path := tmp_path / "0.ome.tif", STACK[:3])
    assert_holds(path, STACK[2], index=2)
    os.truncate(tmp_path / "1.ome.tif", 1000)
    with pytest.raises(skerry.SkerryError, match=r"1\.ome\.tif is truncated"):
        samples_of(path)
    (tmp_path / "1.ome.tif").unlink()
    assert_refused(path, "lost 1 of the 3 planes")
    assert_refused(path, "lost 1 of the 1 planes", index=2)
    assert_holds(path, STACK[1], page=1)


def test_bands_are_a_volume_only_when_asked(path):
    gdal_write(path, STACK)
    assert_refused(path, "6 bands")
    assert_holds(path, STACK, volume=True)


def test_spacing(path):
    sizes = {"spacing": 2.5, "unit": "micron", "xorigin": -8}
    options = {"resolution": (4, 2), "imagej": True, **GREY}
    tifffile.imwrite(path, STACK, metadata={"axes": "ZYX", **sizes}, **options)
    assert grid_of(metadata_of(path).placements.space)[:3] == ((2.5, 0.5, 0.25), "um", (2, 0, 0))
    assert grid_of(metadata_of(path, index=2).placements.space)[:3] == (
        (0.5, 0.25),
        "um",
        (2, 0, 5),
    )
    sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 40}
    write(path, STACK, "ZYX", "ome", PhysicalSizeZUnit="nm", **sizes)
    assert grid_of(metadata_of(path).placements.space)[:3] == (
        pytest.approx((0.04, 0.5, 0.25)),
        "um",
        None,
    )
    write(path, STACK, "TYX", "ome", **sizes)
    assert metadata_of(path, volume=True).placements.space.steps == (0.5, 0.25)
    write(path, STACK, "ZYX", "imagej")
    assert metadata_of(path).placements.space is None


@pytest.mark.filterwarnings("error::skerry.SkerryWarning")
@pytest.mark.parametrize("edit", [skerry.label, partial(skerry.sieve, min_area=1)])
def test_a_pixel_size_is_kept_though_no_distance_between_planes_is_known(tmp_path, edit):
    sizes = {"axes": "ZYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25}
    tifffile.imwrite(
        path := tmp_path / "a.ome.tif", np.eye(6, dtype="u1")[[range(6)] * 5], metadata=sizes
    )
    edit(path, tmp_path / "b.tif")
    edit(path, tmp_path / "b.ome.tif")
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        assert (file.pages.first.resolution, file.imagej_metadata["unit"]) == ((2, 4), "um")
    with tifffile.TiffFile(tmp_path / "b.ome.tif") as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
    assert [pixels.get(f"PhysicalSize{axis}") for axis in "XYZ"] == [0.5, 0.25, None]


def test_a_stack_that_ends_within_its_description_is_truncated(tmp_path):
    path, values = tmp_path / "a.ome.tif", np.ones((5, 2, 6, 6), "u1")
    tifffile.imwrite(path, values, metadata={"axes": "ZCYX"})
    assert_refused(path.read_bytes()[:-50], "truncated", volume=True)
