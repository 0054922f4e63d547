"""A written TIFF keeps what its input knew, as GDAL and tifffile read it."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
import xarray
from formats.checks import grid_of
from formats.samples import gdal_file, gdal_write
from formats.tiffs import metadata_of, samples_of
from rasterio.control import GroundControlPoint
from rasterio.rpc import RPC

import skerry
from skerry._formats.tiff.writer import OmeTiffWriter, TiffWriter
from skerry._geometry import windowing
from skerry._geometry.placement import Placements, in_space, on_map, on_paper
from skerry._masks.mask import source_of
from skerry._model.header import Header
from skerry._model.metadata import Metadata
from skerry._model.values import Values

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
STACK = np.random.default_rng(0).integers(0, 3, (3, 70, 90), "u1")
IMAGE = STACK[0]
UTM = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 6_000_000)}


@pytest.fixture
def source(tmp_path):
    return tmp_path / "in.tif"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.tif"


def write(path, values, meaning=Values(), writer=TiffWriter, **places):  # noqa: B008
    shape = values.shape[: values.ndim - len(meaning.channels)]
    header = Header.plain(
        shape, values.dtype, values=meaning, metadata=Metadata(Placements(**places))
    )
    layout = writer.holds(header)
    writer, values = writer(layout, path), values.astype(layout.dtype)
    tiles = windowing.tiles(windowing.whole(shape), writer.tile)
    writer.write(writer.encode(tile, values[windowing.slices(tile)]) for tile in tiles)
    return layout


@pytest.mark.parametrize("transform", [(2, 0, 5, 0, -2, 9), (2, 0, 5, 0, 2, 9), (0, 2, 5, 2, 0, 9)])
@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:2263", "EPSG:8857", "+proj=sinu +R=6371007.181", "EPSG:4807"]
)
def test_any_transform_and_system(out, transform, crs):
    system = rasterio.CRS.from_user_input(crs)
    name = crs if crs.startswith("EPSG") else system.to_wkt()
    write(out, IMAGE, map=on_map(transform, name, system.is_geographic))
    with rasterio.open(out) as dataset:
        assert (dataset.transform[:6], dataset.crs) == (transform, system)
    assert [*out.parent.iterdir()] == [out]


@pytest.mark.parametrize("axes", [("lat", "lon"), ("lon", "lat")])
def test_a_pixel_of_a_south_up_netcdf_lies_where_it_did(tmp_path, out, axes):
    places = {"lat": 10 + np.arange(70) / 2, "lon": 20 + np.arange(90) / 2}
    array = xarray.DataArray(IMAGE, places, ("lat", "lon"), "mask")
    array.transpose(*axes).to_netcdf(source := tmp_path / "in.nc")
    skerry.sieve(source, out, min_area=1)
    with rasterio.open(out) as dataset:
        found = dataset.sample(zip(places["lon"][:70], places["lat"], strict=True))
        np.testing.assert_array_equal(np.ravel([*found]), IMAGE.diagonal())
        assert dataset.crs == "EPSG:4326"


def test_a_system_that_geotiff_cannot_hold_is_not_claimed(out):
    turned = "+proj=ob_tran +o_proj=longlat +o_lat_p=39 +o_lon_p=0 +lon_0=18 +R=6371229"
    georef = on_map((1, 0, 5, 0, -1, 9), rasterio.CRS.from_user_input(turned).to_wkt(), True)
    assert write(out, IMAGE, map=georef).metadata.placements.map == on_map(
        georef.transform, None, False
    )


@pytest.mark.parametrize("through", ["GTiff", "VRT", "sidecars"])
@pytest.mark.parametrize("edit", [skerry.label, lambda *a: skerry.sieve(*a, min_area=2)])
def test_control_points_and_rpcs(source, out, through, edit):
    points = [
        GroundControlPoint(row, col, col / 9, row / 7, 3) for row, col in [(0, 1), (9, 2), (5, 8)]
    ]
    norms = {
        f"{axis}_{kind}": 2.0
        for axis in ("height", "lat", "long", "line", "samp")
        for kind in ("off", "scale")
    }
    terms = {
        f"{axis}_{part}_coeff": [len(axis + part) + (part == "num") + i for i in range(20)]
        for axis in ("line", "samp")
        for part in ("num", "den")
    }
    rpcs = RPC(**norms, **terms, err_bias=1.0, err_rand=2.0)
    profile = {"profile": "baseline"} if through == "sidecars" else {}
    gdal_write(source, IMAGE, gcps=points, crs="EPSG:4326", rpcs=rpcs, **profile)
    if through == "VRT":
        rasterio.shutil.copy(source, source := source.with_suffix(".vrt"), driver="VRT")
    edit(source, out)
    with rasterio.open(out) as dataset:
        found, crs = dataset.gcps
        assert np.allclose(*([(p.row, p.col, p.x, p.y, p.z) for p in ps] for ps in (found, points)))
        assert (crs, dataset.rpcs.to_dict()) == ("EPSG:4326", rpcs.to_dict())


@pytest.mark.parametrize("through", ["GTiff", "VRT", "sidecars"])
def test_what_gdal_says_of_values_stays_with_the_values(source, out, through):
    profile = {"profile": "baseline"} if through == "sidecars" else {}
    with gdal_file(source, IMAGE.astype("f4"), nodata=np.nan, **UTM, **profile) as file:
        file.scales, file.offsets, file.units = [0.01], [273.15], ["°K"]
        file.descriptions = ["sea <&> ice"]
        file.update_tags(survey="1962")
        file.update_tags(1, sensor="B", STATISTICS_MEAN="1")
    if through == "VRT":
        rasterio.shutil.copy(source, source := source.with_suffix(".vrt"), driver="VRT")
    skerry.sieve(source, out, min_area=2)
    with rasterio.open(out) as found:
        assert (found.scales, found.offsets, found.units) == ((0.01,), (273.15,), ("°K",))
        assert (found.descriptions, found.tags(1)) == (("sea <&> ice",), {"sensor": "B"})
        assert found.tags()["survey"] == "1962"
        assert np.isnan(found.nodata)
    skerry.label(source, out, overwrite=True)
    with rasterio.open(out) as found:
        assert (found.scales, found.units, found.tags(1), found.nodata) == ((1,), (None,), {}, None)
        assert (found.crs, found.transform) == (UTM["crs"], UTM["transform"])


def test_text_orientation_and_resolution(source, out):
    extra = [(274, "H", 1, 6), (315, "s", 0, "Zoë".encode())]
    options = {"resolution": (120, 240), "resolutionunit": "centimeter", "metadata": None}
    tifffile.imwrite(source, IMAGE, description="A stencil", extratags=extra, **options)
    assert metadata_of(source).placements.paper.dpi == pytest.approx((304.8, 609.6))
    skerry.sieve(source, out, min_area=2)
    with tifffile.TiffFile(out) as file:
        page = file.pages.first
        assert (page.description, page.resolution, page.resolutionunit) == (
            "A stencil",
            (120, 240),
            3,
        )
        assert (page.tags[274].value, page.tags[315].value) == (6, "Zoë")
    write(out, IMAGE, paper=on_paper(600, 299.9994))
    with tifffile.TiffFile(out) as file:
        assert file.pages.first.resolution == pytest.approx((600, 299.9994))


@pytest.mark.parametrize("options", [{"imagej": True}, {}])
def test_other_entries_of_a_description(source, out, options):
    entries = {"unit": "um", "min": 0.0, "max": 2.0}
    tifffile.imwrite(source, IMAGE, resolution=(4, 4), metadata=entries, **options)
    skerry.sieve(source, out, min_area=2)
    with tifffile.TiffFile(out) as file:
        assert entries.items() <= (file.imagej_metadata or file.shaped_metadata[0]).items()
        assert file.pages.first.resolution == (4, 4)


@pytest.mark.parametrize(
    ("dtype", "meaning", "nodata"),
    [
        ("i2", Values(nodata=9, missing=(1,)), 9),
        ("f4", Values(missing=(1, 5)), 1),
        ("u1", Values(valid_range=(2, 100), missing=(0,)), 0),
        ("i2", Values(valid_range=(2, 100)), 2**15 - 1),
    ],
)
def test_all_missing_values_become_the_one_nodata(out, dtype, meaning, nodata):
    write(out, IMAGE.astype(dtype), meaning)
    with rasterio.open(out) as dataset:
        assert dataset.nodata == nodata
        valid = IMAGE == 2 if meaning.valid_range else IMAGE != 1
        np.testing.assert_array_equal(dataset.read_masks(1) > 0, valid)


@pytest.mark.parametrize("writer", [TiffWriter, OmeTiffWriter])
@pytest.mark.parametrize("dtype", ["?", "u1", "i2", "u4", "i8", "f8"])
@pytest.mark.parametrize("values", [IMAGE, STACK, STACK[:, :, :3]], ids=["2", "3", "narrow"])
def test_images_and_stacks_keep_their_spacing_and_origin(out, writer, dtype, values):
    spacing = in_space((2.5, 0.3, 0.7)[-values.ndim :], "um", (1.0, -2.0, 5.0))
    write(out, values.astype(dtype), writer=writer, space=spacing)
    np.testing.assert_array_equal(samples_of(out), values.astype(dtype))
    found = metadata_of(out).placements.space
    assert grid_of(found) == (pytest.approx(spacing.steps), "um", pytest.approx(spacing.origin))
    with tifffile.TiffFile(out) as file:
        series = file.series[0]
        assert (series.kind, series.axes) == (
            "ome" if writer is OmeTiffWriter else "imagej",
            "ZYX"[-values.ndim :],
        )
        np.testing.assert_array_equal(series.asarray(), values.astype(dtype))
        assert not series.keyframe.is_tiled


@pytest.mark.parametrize("writer", [TiffWriter, OmeTiffWriter])
def test_stacks_of_colours_of_few_bits_and_of_one_plane(out, writer):
    colours = np.stack([STACK] * 3, 3)
    for values, meaning in (colours, Values(colours=3)), (STACK, Values(brightest=3)):
        write(out, values, meaning, writer)
        np.testing.assert_array_equal(samples_of(out), values)
    write(out, STACK[:1], writer=writer)
    np.testing.assert_array_equal(samples_of(out, volume=True), STACK[:1])


def test_blobs_and_fine_patterns_are_both_compressed_well(out):
    rows, cols = np.indices((512, 512))
    for values in (rows + cols) % 2, np.hypot(rows - 300, cols - 300) < 250:
        write(out, values.astype("u1"))
        np.testing.assert_array_equal(tifffile.imread(out), values)
        assert out.stat().st_size < values.size / 30


def test_turned_axes_are_not_claimed(out):
    turned = in_space((1, 2, 3), "mm", (4, 5, 6), ((0, 0, 1), (0, -1, 0), (-1, 0, 0)))
    assert write(out, STACK, space=turned).placements.space == in_space((1, 2, 3), "mm")


@pytest.mark.parametrize(
    ("values", "options", "is_copied"),
    [
        (IMAGE, {"compression": "zlib"}, True),
        (IMAGE > 0, {"compression": "zlib"}, True),
        (IMAGE.astype("i2"), {"compression": "lzw", "predictor": True}, True),
        (IMAGE.astype("f4"), {"compression": "zstd", "predictor": True}, True),
        (STACK.transpose(1, 2, 0), {"compression": "deflate", "predictor": True}, True),
        (STACK, {"compression": "zlib", "tile": None, "rowsperstrip": 16, "imagej": True}, True),
        (IMAGE, {}, False),
        (IMAGE, {"compression": "png"}, False),
        (IMAGE.astype("u2"), {"compression": "zlib", "byteorder": ">"}, False),
    ],
)
def test_copied_tiles_mix_with_encoded_ones(source, out, values, options, is_copied):
    axes = {"metadata": {"axes": "ZYX"}} if values is STACK else {}
    tifffile.imwrite(source, values, **{"tile": (32, 48), **axes, **options})
    with skerry.open(source) as mask:
        raster = source_of(mask).raster
        writer = TiffWriter(TiffWriter.holds(source_of(mask).image.header), out)
        copy = writer.copier(raster)
        assert (copy is not None) == is_copied
        tiles = enumerate(windowing.tiles(windowing.whole(mask.shape), writer.tile))
        writer.write(
            copy(tile) if copy and number % 2 else writer.encode(tile, raster.read(tile))
            for number, tile in tiles
        )
    np.testing.assert_array_equal(tifffile.imread(out), values)


def test_an_absent_tile_is_copied_as_its_value(source, out):
    values = np.where(np.arange(90) < 32, IMAGE, 7).astype("u1")
    tiles = {"tiled": True, "blockxsize": 32, "blockysize": 32, "compress": "deflate"}
    with skerry.open(gdal_write(source, values, nodata=7, sparse_ok=True, **tiles)) as mask:
        writer = TiffWriter(Header.plain(mask.shape, values.dtype), out)
        copy = writer.copier(source_of(mask).raster)
        writer.write(map(copy, windowing.tiles(windowing.whole(mask.shape), writer.tile)))
    np.testing.assert_array_equal(tifffile.imread(out), values)


def test_what_else_a_file_holds_is_listed(source):
    def others(**options):
        extras = metadata_of(source, **options).extras
        return tuple(extra.label for extra in extras if extra.about == "file")

    gdal_write(source, IMAGE, nodata=3, **UTM)
    assert others() == ()
    gdal_write(source, STACK[:2])
    assert others(volume=True) == ("bands, which would become pages",)
    tifffile.imwrite(source, STACK[:2], imagej=True, metadata={"axes": "ZYX"})
    assert (others(), others(page=1)) == ((), ("other pages",))
    tifffile.imwrite(source, IMAGE[np.newaxis], extratags=[(65000, "s", 0, "mine")])
    assert others() == ("tags (65000)", "axes of length 1")
