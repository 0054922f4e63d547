"""Zarr and NetCDF outputs, as Skerry, GDAL, xarray and the formats' own libraries read them."""

import math
import subprocess
import sys

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import xarray
import zarr
from formats.checks import header_of, samples_of

import skerry
from skerry._conventions.cf.extras import ATTRIBUTES
from skerry._geometry import windowing
from skerry._geometry.placement import Placements, in_space, on_map, on_paper
from skerry._masks.mask import source_of
from skerry._model.header import Header
from skerry._model.metadata import NAN_IS_NODATA, Metadata
from skerry._model.values import Values
from skerry._opening.registry import writer_for

VALUES = np.arange(48, dtype="i2").reshape(6, 8)
NORTH_UP = 30, 0, 5e5, 0, -30, 5e6
ALBERS = pyproj.CRS("+proj=aea +lat_1=20 +lat_2=50 +lon_0=7 +ellps=GRS80 +units=ft").to_wkt()
GEOREFS = {
    "utm": on_map(NORTH_UP, "EPSG:32633"),
    "south-up": on_map((30, 0, 5e5, 0, 30, 5e6), "EPSG:32633"),
    "degrees": on_map((0.1, 0, 20, 0, -0.1, 50), "EPSG:4326", True),
    "no-code": on_map(NORTH_UP, ALBERS),
    "feet": on_map(NORTH_UP, "EPSG:2263"),
    "not-in-cf": on_map(NORTH_UP, "EPSG:3857"),
    "north-first": on_map(NORTH_UP, "EPSG:3035"),
    "polar": on_map(NORTH_UP, "EPSG:3413"),
    "rotated": on_map((30, 5, 5e5, 4, -30, 5e6), "EPSG:32633"),
}


@pytest.fixture(params=[".zarr", ".nc"])
def path(request, tmp_path):
    return tmp_path / f"out{request.param}"


def write(path, values, meaning=Values(), fill=None, extras=(), group=False, **places):  # noqa: B008
    kind, metadata = writer_for(path, group), Metadata(Placements(**places), extras)
    header = Header.plain(values.shape, values.dtype, values=meaning, metadata=metadata, fill=fill)
    writer = kind(kind.holds(header), path)
    tiles = windowing.tiles(windowing.whole(values.shape), writer.tile)
    stored = values.astype(writer.header.dtype)
    writer.write(writer.encode(tile, stored[windowing.slices(tile)]) for tile in tiles)
    return path


def places(path, **options):
    return header_of(path, **options).placements


def by_library(path):
    if path.suffix != ".nc":
        return zarr.open_array(path)[...] if path.suffix == ".zarr" else np.load(path)
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return file["mask"][...]


def by_xarray(path, **options):
    if path.suffix == ".zarr":
        return xarray.open_zarr(path, zarr_format=2, **options)["c"].load()
    return xarray.load_dataset(path, **options)["mask"]


@pytest.mark.parametrize("suffix", [".zarr", ".nc", ".npy"])
@pytest.mark.parametrize("shape", [(1030, 5), (130, 6, 129)])
def test_every_type_reads_back(tmp_path, suffix, shape):
    values = np.random.default_rng(0).integers(3, size=shape)
    values[-2:], values[:128, ..., 128:] = 1, 0
    for dtype in "?", "u1", "i2", "u8", "f2", "f8":
        path = write(tmp_path / f"{np.dtype(dtype)}{suffix}", values.astype(dtype))
        assert np.array_equal(by_library(path), values.astype(dtype))
        assert np.array_equal(samples_of(path), values.astype(dtype))


@pytest.mark.parametrize("name", GEOREFS)
def test_a_place_on_the_map(path, name):
    georef = GEOREFS[name]
    found = places(write(path, VALUES, map=georef)).map
    assert (found.transform, found.geographic) == (georef.transform, georef.geographic)
    assert pyproj.CRS(found.system).equals(georef.system)
    assert np.array_equal(by_library(path), VALUES)
    x, y = georef.locate(1.5, 2.5)
    if name != "rotated":
        array = by_xarray(path, decode_coords="all")
        assert (
            array.sel(dict(zip(array.dims, (y, x), strict=True)), method="nearest", tolerance=1e-6)
            == 10
        )
        assert pyproj.CRS.from_cf(array["spatial_ref"].attrs).equals(georef.system)
    if name != "rotated" or path.suffix == ".nc":
        with rasterio.open(path) as file:
            assert pyproj.CRS(file.crs.to_wkt()).equals(georef.system, ignore_axis_order=True)
            assert (file.read(1)[file.index(x, y)], file.nodata in (None, -32767)) == (10, True)


def test_one_row_keeps_its_height(path):
    georef = on_map((0.5, 0, 20, 0, -0.25, 50), None, True)
    assert places(write(path, VALUES[:1], map=georef)).map == georef


def test_what_the_values_mean(path):
    meaning = Values(7, missing=(8, 9), valid_range=(2, math.inf), scale=0.1, offset=3.0, units="m")
    own = ATTRIBUTES.of({"long_name": "Höhe", "flags": np.int16([1, 2]), "more": {"a": None}})
    write(path, VALUES, meaning, extras=[own], map=GEOREFS["utm"], paper=on_paper(300, 600))
    assert (header_of(path).values, places(path).paper.dpi) == (meaning, (300, 600))
    with pytest.warns(xarray.SerializationWarning, match="multiple fill"):
        array = by_xarray(path)
    np.testing.assert_allclose(array, np.where(np.isin(VALUES, (7, 8, 9)), np.nan, VALUES / 10 + 3))
    assert (array.long_name, list(array.flags)) == ("Höhe", [1, 2])
    with rasterio.open(path) as file:
        assert (file.nodata, file.scales, file.offsets, file.units) == (7, (0.1,), (3,), ("m",))


def test_nan_as_nodata(path):
    values = np.float32([[0, np.nan], [0, 1]])
    write(path, values, map=GEOREFS["utm"], extras=[NAN_IS_NODATA.of(True)])
    assert NAN_IS_NODATA in header_of(path).metadata
    with rasterio.open(path) as file:
        assert math.isnan(file.nodata)


def test_background_is_not_taken_for_nodata(path):
    write(path, np.zeros((6, 8), "u1"), fill=np.ones((1, 1), "u1"), map=GEOREFS["utm"])
    assert header_of(path).values.nodata is None
    assert (by_xarray(path) == 0).all()
    with rasterio.open(path) as file:
        assert file.read_masks(1).all()


@pytest.mark.parametrize("placed", [False, True])
def test_a_large_sparse_image_keeps_its_fill_value(path, placed):
    kind, fill = writer_for(path), np.full((1, 1), 3, "u1")
    metadata = Metadata(Placements(GEOREFS["utm"] if placed else None))
    writer = kind(
        kind.holds(Header.plain((10**5, 10**5), fill.dtype, metadata=metadata, fill=fill)), path
    )
    assert writer.blank == 3
    writer.write(iter([writer.encode((0, 0, 1024, 1024), np.zeros((1024, 1024), "u1"))]))
    with skerry.open(path) as mask:
        assert mask.query([5, 5000], [5, 5]).tolist() == [False, True]
        assert source_of(mask).placements == metadata.placements


@pytest.mark.parametrize(
    "spacing",
    [
        in_space((2.0, 0.5, 0.25)),
        in_space((2.0, 0.5, 0.25), "um", (1.0, 2.0, 3.0)),
        in_space(
            (2.0, 1.0, 1.0), "mm", (1, 2, 3), ((0, 0, -1), (0.6, 0.8, 0), (-0.8, 0.6, 0)), "RAS"
        ),
    ],
)
def test_a_volume_keeps_its_place_in_space(path, spacing):
    write(path, VALUES.reshape(2, 3, 8), space=spacing)
    assert places(path)[:2] == (None, spacing)
    plane = places(path, index=1).space
    assert plane.vectors == spacing.vectors[1:]
    if spacing.origin:
        assert plane.origin == tuple(np.add(spacing.origin, spacing.vectors[0]))
    assert abs(by_xarray(path).z.diff("z")) == 2


def test_ome_zarr_in_and_out(tmp_path):
    axes = [{"name": "c"}, *({"name": name, "unit": "nanometer"} for name in "zyx")]
    moves = [
        {"type": "scale", "scale": [1, 40, 8, 4]},
        {"type": "translation", "translation": [0, 1, 2, 3]},
    ]
    pyramid = {"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": moves}]}
    pyramid["coordinateTransformations"] = [{"type": "scale", "scale": [1, 2, 1, 1]}]
    group = zarr.create_group(tmp_path / "a", attributes={"ome": {"multiscales": [pyramid]}})
    group["0"] = VALUES.reshape(1, 2, 3, 8)
    spacing = in_space((80, 8, 4), "nm", (3, 2, 2))
    for source in tmp_path / "a", tmp_path / "a/0", group, group["0"]:
        assert places(source, nodata="auto").space == spacing
    write(tmp_path / "b.zarr", VALUES.reshape(2, 3, 8), space=spacing)
    [found] = zarr.open_group(tmp_path / "b.zarr", zarr_format=2).attrs["multiscales"]
    scale, translation = found["datasets"][0]["coordinateTransformations"]
    assert (scale["scale"], translation["translation"]) == ([80, 8, 4], [2, 2, 3])
    assert found["axes"][0] == {"name": "z", "type": "space", "unit": "nanometer"}


def test_names_and_uneven_coordinates_pass_through(tmp_path, path):
    coords = {
        "time": np.array(["2020-01-01", "2020-03-01"], "M8[ns]"),
        "lat": [1, 2, 9.5],
        "lon": range(8),
    }
    array = xarray.DataArray(
        VALUES.reshape(2, 3, 8), coords, name="mask", attrs={"long_name": "ice"}
    )
    array.to_netcdf(tmp_path / "in.nc")
    skerry.sieve(tmp_path / "in.nc", path, min_area=1, volume=True)
    xarray.testing.assert_identical(by_xarray(path).rename("mask"), array)


def test_what_a_rewrite_would_lose_is_known(tmp_path):
    zarr.create_group(tmp_path / "g.zarr").create_array("m", data=VALUES, attributes={"a": 1})
    extras = header_of(tmp_path / "g.zarr").metadata.extras
    assert [extra.label for extra in extras if extra.about == "file"] == ["attributes (a)", "group"]


@pytest.mark.skipif(sys.platform == "win32", reason="It has no limit on the size of a file.")
@pytest.mark.parametrize("limit", [100, 30_000, "in place"])
def test_a_full_disk_is_an_error(tmp_path, limit):
    image, before = np.random.default_rng(0).random((1100, 300)) < 0.4, {}
    call = 'label(numpy.random.default_rng(0).random((1100, 300)) < 0.4, "a.nc")'
    if limit == "in place":  # The copy fits, but its chunks grow.
        path = skerry.sieve(image, tmp_path / "a.nc", min_area=1)
        before, limit = {path: path.read_bytes()}, path.stat().st_size + 10
        call = 'sieve("a.nc", "a.nc", min_area=3, replace=77, overwrite=True)'
    program = f"""
import resource, sys, h5py, numpy, skerry
resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))
try:
    skerry.{call}
except skerry.SkerryError as error:
    print(error)
"""
    done = subprocess.run(
        [sys.executable, "-Bc", program], cwd=tmp_path, capture_output=True, text=True
    )
    after = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert (done.returncode, done.stderr, after) == (0, "", before)
    assert "too large" in done.stdout


@pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
@pytest.mark.parametrize("stored_as", ["NETCDF4", "NETCDF3_CLASSIC", 2, 3, None])
def test_a_plane_keeps_its_date(tmp_path, stored_as):
    dates = np.array(["2020-01-01", "2021-06-15"], "M8[ns]")
    planes = np.stack([VALUES > 3] * 2).astype("i1")
    source = xarray.Dataset({"ice": (("time", "y", "x"), planes)}, {"time": dates, "height": 2.5})
    if isinstance(stored_as, int):
        source.to_zarr(source := tmp_path / "in.zarr", zarr_format=stored_as)
    elif stored_as:
        source.to_netcdf(source := tmp_path / "in.nc", format=stored_as)
    first = skerry.sieve(source, tmp_path / "a.zarr", min_area=1, index=1)
    second = skerry.label(first, tmp_path / "b.nc")
    for written in by_xarray(first), by_xarray(second):
        assert (written.time.values, written.height.item()) == (dates[1], 2.5)
    with pytest.warns(skerry.SkerryWarning, match="dropped the date"):
        skerry.label(second, tmp_path / "c.tif")


def test_coordinates_of_a_curvilinear_grid_are_said_to_be_dropped(tmp_path):
    source = xarray.DataArray(VALUES > 3, {"lat": (("j", "i"), VALUES / 2)}, ("j", "i"))
    with pytest.warns(skerry.SkerryWarning, match="dropped the auxiliary coordinates"):
        skerry.label(source, tmp_path / "a.nc")


@pytest.mark.filterwarnings("error::skerry.SkerryWarning")
def test_a_volume_on_a_projected_map_has_a_size(tmp_path):
    steps = {"z": 2, "y": -30, "x": 30}
    axes = {name: (name, np.arange(5.0) * step, {"units": "m"}) for name, step in steps.items()}
    mapping = {"crs": ((), 0, {"epsg_code": "EPSG:32633"})}
    values = np.arange(125).reshape(5, 5, 5) < 60
    source = xarray.DataArray(values, axes | mapping, list(steps), attrs={"grid_mapping": "crs"})
    for suffix in ".nc", ".zarr", ".tif":
        out = skerry.label(source, tmp_path / f"a{suffix}")
        assert skerry.components(out, measure=["size"])["size"] == pytest.approx([60 * 1800])
        assert places(out).map.system == "EPSG:32633"
