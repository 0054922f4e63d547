"""The CF conventions, alike in classic NetCDF, NetCDF-4, Zarr and xarray."""

import itertools
import sys

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import xarray
import zarr
from formats.checks import assert_reads, assert_refused, header_of, samples_of
from rasterio.warp import transform

import skerry
from skerry._geometry.placement import on_map
from skerry._masks.mask import source_of

pytestmark = pytest.mark.filterwarnings(
    "ignore:Consolidated", "ignore:variable .* multiple fill", "ignore:.*compared with the stored"
)

RAW = {"mask_and_scale": False}


def write_netcdf(path, values, attributes, others=None, kind="NETCDF4", dims=("y", "x")):
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for name, side in zip(dims, values.shape, strict=True):
            file.createDimension(name, side)
        for name, (axes, data, own) in {"v": (dims, values, attributes), **(others or {})}.items():
            own, data = dict(own), np.asarray(data)
            made = file.createVariable(
                name, data.dtype, axes, fill_value=own.pop("_FillValue", None)
            )
            made.set_auto_maskandscale(False)
            made.setncatts(own)
            made[...] = data
    return path


def as_zarr(version):
    def convert(path):
        with xarray.open_dataset(path, **RAW) as data:
            data.to_zarr(path.with_suffix(".zarr"), zarr_format=version)
        return path.with_suffix(".zarr")

    return convert


FORMS = {
    "classic": lambda path: path,
    "netcdf-4": lambda path: path,
    "zarr-2": as_zarr(2),
    "zarr-3": as_zarr(3),
    "zarr-array-path": lambda path: as_zarr(3)(path) / "v",
    "zarr-array": lambda path: zarr.open(as_zarr(2)(path))["v"],
    "xarray-raw": lambda path: xarray.load_dataset(path, **RAW),
    "xarray-lazy": lambda path: xarray.open_dataset(path, **RAW),
    "xarray-dask": lambda path: xarray.load_dataset(path, **RAW).chunk(2),
    "xarray": lambda path: xarray.load_dataset(path, decode_coords="all")["v"],
}


@pytest.fixture(params=FORMS)
def make(request, tmp_path):
    numbers = itertools.count()
    kind = "NETCDF3_CLASSIC" if request.param == "classic" else "NETCDF4"

    def make(values, attributes, others=None, **options):
        path = tmp_path / f"{next(numbers)}.nc"
        return FORMS[request.param](write_netcdf(path, values, attributes, others, kind, **options))

    return make


def places(source, **options):
    return header_of(source, **options).placements


def test_all_that_is_declared_missing_is_missing(make):
    short = np.int16([[-32767, -99, -98, -3, -2, 100, 101]])
    both = {"_FillValue": np.int16(-3), "missing_value": np.int16([-99, -98])}
    packed = {"scale_factor": np.float32(-0.1), "add_offset": np.float32(7)}
    cases = [
        (short, {}, [1, 1, 1, 1, 1, 1, 1]),  # The first is NetCDF's default fill.
        (short, both, [1, 0, 0, 0, 1, 1, 1]),
        (short, {**both, "valid_max": np.int16(100)}, [1, 0, 0, 0, 1, 1, 0]),
        (short, {"valid_range": np.int16([-2, 100]), **packed}, [0, 0, 0, 0, 1, 1, 0]),
        (short, {"valid_range": np.float32([-3, 7.2]), **packed}, [0, 0, 0, 0, 1, 1, 0]),
        (np.float32([[0.1, 0.2, 0.3]]), {"valid_max": 0.2, "valid_min": 0.1}, [1, 1, 0]),
        (
            np.float32([[-9999, 1]]),
            {"_FillValue": np.float32("nan"), "missing_value": -9999.0},
            [0, 1],
        ),
        (np.int16([[0, 1]]), {"_FillValue": np.int16(0)}, [0, 1]),
    ]
    for values, attributes, valid in cases:
        assert_reads(make(values, attributes), [valid], foreground="opaque")


def test_a_missing_value_of_another_type(tmp_path):
    cases = [(np.float32, 1e20, 1e20), (np.int16, -9, "-9"), (np.int16, -9, -9.0)]
    for dtype, stored, declared in cases:
        path = write_netcdf(tmp_path / "a.nc", dtype([[stored, 1]]), {"missing_value": declared})
        assert_reads(path, [[0, 1]])
    path = write_netcdf(tmp_path / "a.nc", np.uint8([[241, 1]]), {"missing_value": [-9999, 1.5]})
    assert_reads(path, [[1, 1]])


def test_unsigned(make):
    values = np.uint8([[5, 200, 251, 255]]).view("i1")
    attributes = {"_Unsigned": "true", "_FillValue": np.int8(-1), "valid_range": np.int8([0, -6])}
    assert_reads(make(values, attributes), [[0, 1, 0, 0]], foreground=">127")


def test_packed_values_can_be_scaled(make):
    source = make(np.int16([[100, 300]]), {"scale_factor": 0.01, "add_offset": 10.0, "units": "K"})
    assert_reads(source, [[0, 1]], foreground=">12", scaled=True)
    assert header_of(source).values.units == "K"


def test_a_time_axis_needs_a_choice(make):
    values = np.arange(5 * 6 * 7, dtype="i2").reshape(5, 6, 7) % 4
    source = make(values, {}, dims=("time", "lat", "lon"))
    assert_refused(source, "time from 0 to 4.*--volume")
    assert_reads(source, values[3], index=3)
    with skerry.open(source, volume=True) as mask:
        raster = source_of(mask).raster
        assert mask.axes == ("time", "lat", "lon")
        assert np.array_equal(raster.read((1, 2, 3, 5, 6, 6)), values[1:, 2:, 3:6])


def test_a_variable_of_the_netcdf4_package(tmp_path):
    values, attributes = np.full((5, 6, 7), -56, "i1"), {"_Unsigned": "true", "scale_factor": 0.5}
    path = write_netcdf(tmp_path / "a.nc", values, attributes, dims=("time", "y", "x"))
    with netCDF4.Dataset(path) as file:
        assert_refused(file["v"], "time from 0 to 4")
        assert_reads(file["v"], np.ones((6, 7)), index=0, foreground="100")


def grid(mapping, x=(100e3, 130e3, 160e3), y=(-20e3, 10e3), units="m"):
    names = {"x": "projection_x_coordinate", "y": "projection_y_coordinate"}
    others = {
        axis: ((axis,), np.array(values, float), {"standard_name": names[axis], "units": units})
        for axis, values in {"x": x, "y": y}.items()
    }
    return (
        np.int16([[1, 2, 3], [4, 5, 6]]),
        {"grid_mapping": "crs"},
        {**others, "crs": ((), np.int32(0), mapping)},
    )


def assert_lies_where_gdal_puts_it(source, by_gdal):
    """Each pixel is known by its value, as GDAL may turn the rows over."""
    values, georef = samples_of(source), places(source).map
    rows, cols = np.unravel_index(np.argsort(values, None), values.shape)
    found = transform(georef.system, "EPSG:4326", *georef.locate(rows + 0.5, cols + 0.5))
    with rasterio.open(by_gdal) as file:
        rows, cols = np.unravel_index(np.argsort(file.read(1), None), values.shape)
        expected = transform(file.crs, "EPSG:4326", *file.xy(rows, cols))
    np.testing.assert_allclose(found, expected, atol=1e-7)


CONIC = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": 25.0,
    "longitude_of_central_meridian": -95.0,
    "latitude_of_projection_origin": 25.0,
    "earth_radius": 6371229.0,
}
POLAR = {
    "grid_mapping_name": "polar_stereographic",
    "straight_vertical_longitude_from_pole": -45.0,
    "latitude_of_projection_origin": 90.0,
    "standard_parallel": 70.0,
    "false_easting": 2e6,
}
SATELLITE = {
    "grid_mapping_name": "geostationary",
    "perspective_point_height": 35786023.0,
    "longitude_of_projection_origin": -75.0,
    "sweep_angle_axis": "x",
}
GRIDS = {
    "parameters": grid(CONIC),
    "kilometres": grid(POLAR, (100, 130, 160), (10, -20), "km"),
    "radians": grid(SATELLITE, (0.01, 0.02, 0.03), (0.05, 0.04), "rad"),
    "no-sweep": grid({k: v for k, v in SATELLITE.items() if k != "sweep_angle_axis"}),
    "no-meridian": grid({k: v for k, v in POLAR.items() if "vertical" not in k}),
    "scaled-cone": grid(
        {k: v for k, v in CONIC.items() if k != "standard_parallel"}
        | {"scale_factor_at_projection_origin": 0.99}
    ),
    "wkt": grid({"spatial_ref": pyproj.CRS(32633).to_wkt()}),
    "feet": grid(pyproj.CRS(2263).to_cf(), units="US_survey_foot"),
}


@pytest.mark.parametrize("name", GRIDS)
def test_a_grid_mapping_is_read_as_gdal_reads_it(tmp_path, name):
    path = write_netcdf(tmp_path / "a.nc", *GRIDS[name])
    assert_lies_where_gdal_puts_it(path, path)


def test_a_grid_mapping_in_every_form(make, tmp_path):
    path = write_netcdf(tmp_path / "a.nc", *GRIDS["kilometres"])
    assert_lies_where_gdal_puts_it(make(*GRIDS["kilometres"]), path)


@pytest.mark.parametrize(
    ("driver", "kind"),
    [("netCDF", "NC"), ("netCDF", "NC4"), ("Zarr", "ZARR_V2"), ("Zarr", "ZARR_V3")],
)
def test_what_gdal_writes(tmp_path, driver, kind):
    values = np.uint8([[0, 1, 2], [200, 254, 255]])
    profile = {"height": 2, "width": 3, "count": 1, "dtype": "uint8", "nodata": 254}
    profile |= {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 5e6)}
    with rasterio.open(tiff := tmp_path / "a.tif", "w", **profile) as file:
        file.write(values, 1)
    rasterio.shutil.copy(
        tiff,
        path := tmp_path / ("a.zarr" if driver == "Zarr" else "a.nc"),
        driver=driver,
        format=kind,
    )
    assert_lies_where_gdal_puts_it(path, tiff)
    assert places(path).map.system == "EPSG:32633"
    expected = np.array([[0, 0, 0], [1, 0, 1]])[:: -1 if driver == "netCDF" else 1]
    assert_reads(path, expected, foreground=">127")


@pytest.mark.parametrize("of_file", [{}, {"GDAL": "GDAL 3.10.3, released 2025/04/01"}])
def test_a_transform_with_no_coordinates(tmp_path, of_file):
    mapping = {"spatial_ref": pyproj.CRS(32633).to_wkt(), "GeoTransform": "5e5 30 5 5e6 4 -30"}
    values, attributes, others = grid(mapping)
    path = write_netcdf(tmp_path / "a.nc", values, attributes, {"crs": others["crs"]})
    with netCDF4.Dataset(path, "a") as file:
        file.setncatts(of_file)
    assert_lies_where_gdal_puts_it(path, path)


def test_the_conventions_of_geozarr(tmp_path):
    attributes = {"proj:code": "EPSG:32633", "spatial:transform": [30, 0, 5e5, 0, -30, 5e6]}
    zarr.create_array(tmp_path, data=np.eye(3), attributes=attributes)
    assert places(tmp_path).map == on_map((30, 0, 5e5, 0, -30, 5e6), "EPSG:32633", False)


def test_without_pyproj_only_a_plain_system_is_given(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    systems = {
        name: places(write_netcdf(tmp_path / f"{name}.nc", *GRIDS[name])).map.system
        for name in ("parameters", "feet", "wkt")
    }
    assert systems == {"parameters": None, "feet": None, "wkt": pyproj.CRS(32633).to_wkt()}


def test_degrees_are_known_by_their_units_and_must_be_even(make):
    def georef(longitudes):
        others = {"j": (("j",), [10.5, 9.5], {"units": "degrees_north"})}
        others["i"] = ("i",), longitudes, {"units": "degrees_east"}
        return places(make(np.ones((2, 3), "i2"), {}, others, dims=("j", "i"))).map

    assert georef([0.5, 1.5, 2.5]) == on_map((1, 0, 0, 0, -1, 11), None, True)
    assert georef([0.5, 1.5, 3.5]) is None


def test_coordinates_in_space_are_a_spacing(make):
    lines = {"z": ([5e-3, 7e-3], "mm"), "y": ([0.0, 0.5], "microns"), "x": ([3.0, 2.0], "um")}
    others = {axis: ((axis,), values, {"units": unit}) for axis, (values, unit) in lines.items()}
    found = places(make(np.ones((2, 2, 2), "i2"), {}, others, dims=(*"zyx",)))
    assert found.map is None
    assert found.space.unit == "um"
    np.testing.assert_allclose(found.space.origin, (3, 0, 5))
    np.testing.assert_allclose(found.space.vectors, [(0, 0, 2), (0, 0.5, 0), (-1, 0, 0)])


@pytest.mark.parametrize("option", [{"significant_digits": 2}, {"least_significant_digit": 1}])
def test_rounded_values_warn(tmp_path, option):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
        file.createDimension("n", 4)
        file.createVariable("v", "f4", ("n", "n"), compression="zlib", **option)[:] = np.eye(4)
    with pytest.warns(skerry.SkerryWarning, match="lossy"):
        skerry.open(path).close()
