"""Sidecars are found as GDAL finds them, and give the names of classes. GDAL finds our S3."""

import os

import boto3
import numpy as np
import pytest
import rasterio
import rasterio.shutil
from formats.checks import assert_reads, header_of
from formats.samples import gdal_file, gdal_write
from formats.servers import serving
from moto.server import ThreadedMotoServer

import skerry
from skerry._conventions.gdal import sidecars
from skerry._model.metadata import CLASS_NAMES

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
VALUES = np.random.default_rng(0).integers(0, 4, (9, 12), "u1")
CATEGORIES = (
    "<CategoryNames><Category></Category><Category>sea</Category><Category>ice &amp; snow"
    "</Category></CategoryNames>"
)
TABLE = (
    "<GDALRasterAttributeTable>"
    '<FieldDefn index="0"><Name>Value</Name><Type>0</Type><Usage>5</Usage></FieldDefn>'
    '<FieldDefn index="1"><Name>Class</Name><Type>2</Type><Usage>2</Usage></FieldDefn>'
    '<Row index="0"><F>1</F><F>sea</F></Row><Row index="1"><F>2</F><F>ice &amp; snow</F></Row>'
    "</GDALRasterAttributeTable>"
)


def beside(path, text, band=1):
    xml = f'<PAMDataset><PAMRasterBand band="{band}">{text}</PAMRasterBand></PAMDataset>'
    path.with_name(f"{path.name}.aux.xml").write_text(xml)


@pytest.mark.parametrize(("driver", "name"), [("GTiff", "Map.tif"), ("PNG", "Map.png")])
def test_a_mask_and_a_world_file_in_any_letter_case(tmp_path, driver, name):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK="NO"), gdal_file(tmp_path / "a.tif", VALUES) as file:
        file.write_mask(VALUES != 2)
    gdal_write(path := tmp_path / name, VALUES, driver=driver)
    (tmp_path / "a.tif.msk").rename(tmp_path / f"{name.swapcase()}.Msk")
    (tmp_path / "maP.Wld").write_text("2\n0\n0\n-2\n101\n199\n")
    with rasterio.open(path) as dataset:
        assert_reads(path, dataset.read_masks(1), foreground="opaque")
        assert not dataset.read_masks(1).all()
        assert (
            header_of(path).placements.map.transform == dataset.transform[:6] != (1, 0, 0, 0, 1, 0)
        )


@pytest.mark.parametrize("most_listed", [1, 1000])
def test_a_new_sidecar_is_seen_at_once(tmp_path, monkeypatch, most_listed):
    monkeypatch.setattr(sidecars, "_MOST_LISTED", most_listed)
    gdal_write(path := tmp_path / "a.tif", VALUES)
    os.utime(tmp_path, (0, 0))  # The listing of a settled folder is kept.
    assert_reads(path, VALUES)
    beside(path, "<NoDataValue>2</NoDataValue>")
    assert_reads(path, VALUES % 2)


@pytest.mark.filterwarnings("ignore:.*lossy")
@pytest.mark.parametrize("names", [CATEGORIES, TABLE], ids=["categories", "table"])
@pytest.mark.parametrize("driver", ["GTiff", "PNG", "JP2OpenJPEG", "VRT"])
def test_classes_have_the_names_that_gdal_keeps_for_their_band(tmp_path, driver, names):
    path, stored = tmp_path / "a.jp2", "GTiff" if driver == "VRT" else driver
    gdal_write(path, np.stack([VALUES] * 3), driver=stored)
    beside(path, names, band=2)
    if driver == "VRT":
        rasterio.shutil.copy(path, path := tmp_path / "b.vrt", driver="VRT")
    assert header_of(path, band=2).metadata.get(CLASS_NAMES) == {1: "sea", 2: "ice & snow"}
    assert CLASS_NAMES not in header_of(path, band=1).metadata


def test_gdal_reads_s3_from_the_named_endpoint(tmp_path, monkeypatch):
    gdal_write(tmp_path / "a.img", VALUES, driver="HFA")
    moto = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    moto.start()
    try:
        with serving(tmp_path / "nothing") as elsewhere:
            url = f"http://127.0.0.1:{moto.get_host_and_port()[1]}"
            settings = {
                "AWS_ENDPOINT_URL": url,
                "AWS_DEFAULT_REGION": "us-east-1",
                **dict.fromkeys(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), "dummy"),
                # These take the place of GDAL's default, so that even a failure stays on loopback.
                "AWS_S3_ENDPOINT": elsewhere.url.removeprefix("http://"),
                "AWS_HTTPS": "NO",
                "AWS_VIRTUAL_HOSTING": "FALSE",
            }
            for name, value in settings.items():
                monkeypatch.setenv(name, value)
            client = boto3.Session().client("s3", endpoint_url=url)
            client.create_bucket(Bucket="maps")
            client.upload_file(tmp_path / "a.img", "maps", "a.img")
            with pytest.warns(skerry.SkerryWarning, match="GDAL fetches"):
                assert_reads("s3://maps/a.img", VALUES)
            assert not elsewhere.requests
    finally:
        moto.stop()
