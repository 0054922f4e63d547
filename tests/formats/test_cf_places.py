"""Where CF's coordinates and grid mappings put a pixel, and what outputs keep of them."""

import subprocess
import sys

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from formats.checks import header_of

import skerry

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated", "error::skerry.SkerryWarning")

PIXELS = np.int16([[1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1]])


def projected(mapping, units="m", metres=1.0, corner=(450e3, 5e6)):
    """Cells of 200 m."""
    steps = {"x": corner[0] + 200 * np.arange(4), "y": corner[1] - 200 * np.arange(3)}
    coords = {
        name: (
            name,
            at / metres,
            {"units": units, "standard_name": f"projection_{name}_coordinate"},
        )
        for name, at in steps.items()
    }
    image = ("y", "x"), PIXELS, {"grid_mapping": "crs"}
    return xarray.Dataset({"mask": image, "crs": ((), 0, mapping)}, coords)


def on_globe(source):
    """The longitude and latitude of the first pixel."""
    with skerry.open(source) as mask:
        system = pyproj.CRS(mask.crs)
        to_degrees = pyproj.Transformer.from_crs(system, system.geodetic_crs, always_xy=True)
        return to_degrees.transform(*mask.xy((0, 0)))


def parameters(code, metres=1.0):
    mapping = pyproj.CRS(code).to_cf()
    del mapping["crs_wkt"]
    return mapping | {"false_easting": mapping["false_easting"] / metres}


UNITS = {"km": 1e3, "Kilometres": 1e3, "100 m": 100, "ft": 0.3048, "US_survey_foot": 1200 / 3937}


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("form", ["wkt", "code", "parameters"])
def test_coordinates_are_in_the_units_that_they_state(units, form):
    mapping = {
        "wkt": pyproj.CRS(32633).to_cf(),
        "code": {"epsg_code": "EPSG:32633"},
        "parameters": parameters(32633, UNITS[units]),
    }[form]
    source = projected(mapping, units, UNITS[units])
    assert on_globe(source) == pytest.approx(pyproj.Proj(32633)(450e3, 5e6, inverse=True))
    assert skerry.components(source, measure=["size"])["size"] == pytest.approx([8e4, 4e4])


def test_a_false_easting_in_metres_beside_kilometres():
    source = projected(parameters(32633), "km", 1000)
    assert on_globe(source) == pytest.approx(pyproj.Proj(32633)(450e3, 5e6, inverse=True))


@pytest.mark.parametrize(
    ("name", "short"), [("lambert_conformal_conic", "lcc"), ("albers_conical_equal_area", "aea")]
)
def test_a_cone_with_one_parallel_and_another_origin(name, short):
    mapping = {"grid_mapping_name": name, "standard_parallel": 50, "semi_major_axis": 6371000}
    mapping |= {"latitude_of_projection_origin": 30, "longitude_of_central_meridian": 10}
    expected = pyproj.Proj(proj=short, lat_1=50, lat_2=50, lat_0=30, lon_0=10, R=6371000)
    found = on_globe(projected(mapping, corner=(1e5, 1e6)))
    assert found == pytest.approx(expected(1e5, 1e6, inverse=True))


@pytest.mark.parametrize("text", ["globe: lat lon crs: x y", "crs: y x globe: lat lon"])
def test_of_two_grid_mappings_that_of_the_axes_counts(text):
    source = projected(pyproj.CRS(32633).to_cf())
    source["globe"] = (), 0, pyproj.CRS(4326).to_cf()
    source["mask"].attrs["grid_mapping"] = text
    assert header_of(source).placements.map.system == "EPSG:32633"


def test_a_rotated_pole_is_understood_and_kept(tmp_path):
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    pole["grid_mapping_name"] = "rotated_latitude_longitude"
    coords = {"rlat": np.arange(3) / 2, "rlon": np.arange(4) / 2, "pole": ((), 0, pole)}
    source = xarray.DataArray(PIXELS, coords, ("rlat", "rlon"), attrs={"grid_mapping": "pole"})
    for each in source, *(skerry.label(source, tmp_path / name) for name in ("a.nc", "a.zarr")):
        with skerry.open(each) as mask:
            to_degrees = pyproj.Transformer.from_crs(mask.crs, 4326, always_xy=True)
            assert to_degrees.transform(*mask.xy((0, 0))) == pytest.approx((18, 50.75))


def test_the_loss_of_a_mapping_that_is_not_understood_is_told(tmp_path):
    source = projected({"grid_mapping_name": "cubed_sphere"})
    with xarray.open_dataset(skerry.label(source, tmp_path / "a.nc")) as kept:
        assert kept["crs"].grid_mapping_name == "cubed_sphere"
    with pytest.warns(skerry.SkerryWarning, match="the grid mapping"):
        skerry.label(source, tmp_path / "a.tif")


@pytest.mark.parametrize(
    ("stored", "first"),
    [([340, 350, 0, 10], -20), ([165, 175, -175, -165], 165), ([5, 355, 345, 335], 5)],
)
def test_longitudes_run_on_where_they_jump_by_a_turn(stored, first):
    source = xarray.DataArray(PIXELS, {"lat": [10, 0, -10], "lon": stored}, ("lat", "lon"))
    with skerry.open(source) as mask:
        found = [mask.xy((0, col))[0] for col in range(4)]
    assert (found[0], np.mod(found, 360).tolist()) == (first, np.mod(stored, 360).tolist())


def test_gdal_places_a_zarr_output_in_kilometres(tmp_path):
    source = projected(parameters(32633, 1000), "km", 1000)
    out = skerry.label(source, tmp_path / "a.zarr")
    assert on_globe(out) == pytest.approx(on_globe(source))
    with rasterio.open(out) as file:
        to_degrees = pyproj.Transformer.from_crs(file.crs.to_wkt(), 4326, always_xy=True)
        assert to_degrees.transform(*file.xy(0, 0)) == pytest.approx(on_globe(source))
    kept = xarray.open_zarr(out, zarr_format=2)
    assert kept["x"].values.tolist() == source["x"].values.tolist()


def bounded(path, edges):
    days = np.array(["2020-01-01", "2020-02-01", "2020-03-01"], "M8[ns]")
    data = xarray.Dataset(
        {
            "mask": (("time", "lat", "lon"), [PIXELS] * 2),
            "lat_bnds": (("lat", "nv"), np.column_stack([edges[:-1], edges[1:]])),
            "time_bnds": (("time", "nv"), np.column_stack([days[:-1], days[1:]])),
        },
        {"time": days[:2], "lat": [0.0, 1, 2], "lon": np.arange(4.0)},
    )
    data["lat"].attrs["bounds"], data["time"].attrs["bounds"] = "lat_bnds", "time_bnds"
    data["time"].encoding["units"] = "days since 2019-12-01"
    data.to_netcdf(path)
    return data


@pytest.mark.parametrize("form", ["file", "zarr", "xarray"])
def test_netcdf_keeps_cell_bounds(tmp_path, form):
    data = bounded(source := tmp_path / "in.nc", [-0.2, 0.5, 1.5, 3])
    if form != "file":
        source = xarray.load_dataset(source)
    if form == "zarr":
        source.to_zarr(source := tmp_path / "in.zarr")
    out = skerry.label(source, tmp_path / "out.nc", index=1)
    kept = xarray.load_dataset(out)
    assert np.array_equal(kept[kept["lat"].bounds], data["lat_bnds"])
    assert np.array_equal(kept["time_bnds"], data["time_bnds"][1])
    with netCDF4.Dataset(out) as file:
        assert file["lat_bnds"].dimensions == ("lat", "nv")
    skerry.label(source, out, index=1, overwrite=True)


def test_cell_bounds_are_missed_unless_they_lie_midway(tmp_path):
    def without_time(edges):
        return bounded(tmp_path / "in.nc", edges).isel(time=0, drop=True).drop_vars("time_bnds")

    skerry.label(without_time([-0.5, 0.5, 1.5, 2.5]), tmp_path / "a.zarr")
    with pytest.warns(skerry.SkerryWarning, match="dropped the cell bounds"):
        skerry.label(without_time([-0.2, 0.5, 1.5, 3]), tmp_path / "b.zarr")


def test_a_count_does_not_load_a_library_of_coordinate_systems(tmp_path):
    projected(parameters(32633)).to_netcdf(path := tmp_path / "a.nc", format="NETCDF3_CLASSIC")
    program = "import sys, skerry; print(skerry.count(sys.argv[1]), 'pyproj' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program, path]).split() == [
        b"2",
        b"False",
    ]
