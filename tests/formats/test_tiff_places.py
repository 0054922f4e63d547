"""A TIFF's pixels lie where GDAL puts them."""

import subprocess
import sys

import numpy as np
import pyproj
import pytest
import rasterio
import tifffile
from formats.samples import gdal_write
from formats.tiffs import metadata_of

from skerry._formats.tiff import systems
from skerry._geometry.placement import on_map

IMAGE = np.eye(6, 8, dtype="u1")
UTM = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 6_000_000)}
PARIS = "+proj=longlat +ellps=clrk80ign +pm=paris +towgs84=-168,-60,320"
PAM = "<PAMDataset>{}</PAMDataset>"


def by_tags(scale=(2, 2, 0), matrix=None, **keys):
    entries = [(int(key[1:]), 0, 1, value) for key, value in sorted(keys.items())]
    directory = sum(entries, (1, 1, 0, len(entries)))
    tags = [(33550, 12, 3, scale), (33922, 12, 6, (1, 2, 0, 79, 43, 0))]
    tags += [(34735, 3, len(directory), directory)] + [(34264, 12, 16, matrix)] * bool(matrix)
    return lambda path: tifffile.imwrite(path, IMAGE, extratags=tags)


def by_gdal(beside=(), **profile):
    def write(path):
        gdal_write(path, IMAGE, **profile)
        for name, text in beside:
            path.with_name(name).write_text(text)

    return write


PLAIN = {
    "utm": by_gdal(**UTM),
    "degrees": by_gdal(crs="EPSG:4326", transform=rasterio.Affine(1, 0, 5, 0, -1, 9)),
    "turned": by_gdal(crs="EPSG:3035", transform=rasterio.Affine(3, 1, 5, 1, 3, 9)),
    "points": by_tags(k1024=1, k1025=2, k3072=32633),
    "no system": by_gdal(transform=UTM["transform"]),
    "statistics beside": by_gdal([("a.tif.aux.xml", PAM.format("<Metadata/>"))], **UTM),
    "a world file that loses": by_gdal([("a.tfw", "5\n0\n0\n-5\n100\n200\n")], **UTM),
}
OTHERS = {
    "metres in feet": by_tags(k1024=1, k3072=26966, k3076=9003),
    "feet in metres": by_tags(k1024=1, k3072=2263, k3076=9001),
    "another datum": by_tags(k1024=1, k2048=4230, k3072=32633),
    "a negative scale": by_tags((2, -2, 0), k1024=1, k3072=32633),
    "a matrix too": by_tags(matrix=(5, 0, 0, 1, 0, -5, 0, 2, *[0] * 7, 1), k1024=1, k3072=32633),
    "paris": by_gdal(crs=PARIS, transform=rasterio.Affine(1, 0, 5, 0, -1, 9)),
    "sinusoidal": by_gdal(**{**UTM, "crs": "+proj=sinu +R=6371007.181"}),
    "world file": by_gdal([("a.TFW", "5\r\n0\r\n0\r\n-5\r\n100\r\n200\r\n")]),
    "all beside": by_gdal(profile="baseline", **UTM),
    "system beside": by_gdal([("a.tif.aux.xml", PAM.format("<SRS>EPSG:32634</SRS>"))], **UTM),
}


@pytest.mark.parametrize("name", {**PLAIN, **OTHERS})
def test_the_place_is_that_of_gdal(tmp_path, name):
    {**PLAIN, **OTHERS}[name](path := tmp_path / "a.tif")
    georef = metadata_of(path).placements.map
    with rasterio.open(path) as dataset:
        assert georef.transform == pytest.approx(dataset.transform[:6])
        assert (georef.system and rasterio.CRS.from_user_input(georef.system)) == dataset.crs
        assert georef.geographic == bool(dataset.crs and dataset.crs.is_geographic)


@pytest.mark.parametrize("name", {**PLAIN, **OTHERS})
def test_without_rasterio_only_what_is_sure_is_said(tmp_path, monkeypatch, name):
    {**PLAIN, **OTHERS}[name](path := tmp_path / "a.tif")
    true = metadata_of(path).placements.map
    monkeypatch.setitem(sys.modules, "rasterio", None)
    sure = [true] if name in PLAIN else [None, on_map(true.transform)]
    assert metadata_of(path).placements.map in sure


def test_a_plain_geotiff_is_checked_without_a_library_of_maps(tmp_path):
    for name in "utm", "degrees":
        PLAIN[name](tmp_path / f"{name}.tif")
    program = (
        "import sys, skerry; print(skerry.check('utm.tif'), skerry.check('degrees.tif'));"
        "assert not {'rasterio', 'pyproj'} & sys.modules.keys()"
    )
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr
    assert b"EPSG:32633" in run.stdout


def test_the_plain_systems_are_as_proj_has_them():
    for code, ellipsoid in systems.IN_DEGREES.items():
        system = pyproj.CRS.from_epsg(code)
        assert system.axis_info[0].unit_name == "degree"
        assert (system.ellipsoid.semi_major_metre, system.ellipsoid.inverse_flattening) == ellipsoid
    codes = map(int, pyproj.get_codes("EPSG", "PROJECTED_CRS", allow_deprecated=True))
    for code in sorted(filter(systems.is_in_metres, codes))[::5]:
        assert pyproj.CRS.from_epsg(code).axis_info[0].unit_name == "metre", code
