"""What is read through GDAL: lost and lossy parts at any depth, and datasets that are open."""

import os
import pickle

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from formats.checks import assert_reads, assert_refused
from formats.samples import gdal_file, gdal_write, write_vrt
from formats.tiffs import meaning_of, metadata_of, samples_of
from PIL import Image
from rasterio import warp
from rasterio.vrt import WarpedVRT

import skerry
from skerry._masks.mask import source_of

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
VALUES = np.random.default_rng(0).integers(0, 3, (120, 150), "u1")
UTM = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 6_000_000)}


def converted(folder, name, driver, values=VALUES, **options):
    source = gdal_write(folder / "source.tif", values, **UTM)
    rasterio.shutil.copy(source, folder / name, driver=driver, **options)
    return folder / name


def nested(part, depth):
    for level in range(depth):
        part = write_vrt(part.with_name(f"{level}.vrt"), VALUES.shape, [(part, 0, 0, VALUES.shape)])
    return part


@pytest.mark.parametrize(
    ("driver", "name"),
    [
        *(("ENVI", "a.img"), ("EHdr", "a.bil"), ("PCRaster", "a.map"), ("PCIDSK", "a.pix")),
        *(("PNG", "a.png"), ("GTiff", "a.tif"), ("netCDF", "a.nc")),
    ],
)
def test_a_truncated_or_lost_part_is_an_error_at_any_depth(tmp_path, driver, name):
    part = converted(tmp_path, name, driver, VALUES % 2)
    outer = nested(part, 2)
    np.testing.assert_array_equal(samples_of(outer), VALUES % 2)
    with skerry.open(outer) as mask:
        assert str(part.resolve()) in source_of(mask).image.files
    os.truncate(part, part.stat().st_size * 3 // 4)
    for source in part, tmp_path / "0.vrt", outer:
        with pytest.raises(skerry.SkerryError):
            samples_of(source)
    part.unlink()
    assert_refused(outer, name)


def test_a_truncated_raw_band(tmp_path):
    (tmp_path / "a.raw").write_bytes(VALUES.tobytes())
    (path := tmp_path / "a.vrt").write_text(
        '<VRTDataset rasterXSize="150" rasterYSize="120"><VRTRasterBand dataType="Byte" band="1" '
        'subClass="VRTRawRasterBand"><SourceFilename relativeToVRT="1">a.raw</SourceFilename>'
        "</VRTRasterBand></VRTDataset>"
    )
    assert_reads(path, VALUES)
    os.truncate(tmp_path / "a.raw", VALUES.size - 500)
    assert_refused(path, "cannot be read|truncated")


def test_only_the_parts_that_are_read_are_examined(tmp_path):
    parts = [(tmp_path / f"{i}.tif", 0, 600 * i, VALUES.shape) for i in range(20)]
    gdal_write(parts[0][0], VALUES)
    gdal_write(parts[1][0], VALUES, compress="jpeg")
    with skerry.open(write_vrt(tmp_path / "a.vrt", (120, 12_000), parts)) as mask:
        np.testing.assert_array_equal(mask.read((0, 0, 120, 150)), VALUES > 0)
        with pytest.warns(skerry.SkerryWarning, match="lossy"):
            mask.read((0, 600, 120, 750))
        with pytest.raises(skerry.SkerryError, match=r"2\.tif"):
            mask.read()


@pytest.mark.parametrize(
    ("driver", "name", "exact", "lossy"),
    [
        ("JP2OpenJPEG", "a.jp2", {"reversible": "yes", "quality": 100}, {}),
        ("WEBP", "a.webp", {"lossless": "yes"}, {}),
        ("GPKG", "a.gpkg", {"tile_format": "png"}, {"tile_format": "jpeg"}),
        ("NITF", "a.ntf", {"icords": "N"}, {"icords": "N", "ic": "C3"}),
        ("GTiff", "a.tif", {"compress": "lerc"}, {"compress": "lerc", "max_z_error": 1}),
        ("GTiff", "a.tif", {"compress": "webp", "webp_lossless": "yes"}, {"compress": "jpeg"}),
    ],
)
@pytest.mark.parametrize("depth", [0, 2])
@pytest.mark.filterwarnings("error::skerry.SkerryWarning")
def test_lossy_codecs_warn_at_any_depth(tmp_path, driver, name, exact, lossy, depth):
    values = np.array([VALUES] * 3)
    samples_of(nested(converted(tmp_path, name, driver, values, **exact), depth), band=1)
    part = converted(tmp_path, f"lossy-{name}", driver, values, **lossy)
    with pytest.warns(skerry.SkerryWarning, match="lossy"):
        samples_of(nested(part, depth), band=1)


@pytest.mark.filterwarnings("error::skerry.SkerryWarning")
@pytest.mark.parametrize("levels", [1, 3, 6])
def test_jpeg_2000_that_was_cut_to_a_size_warns_though_its_wavelet_is_exact(tmp_path, levels):
    image = Image.fromarray(np.kron(VALUES[:30, :30] > 1, np.full((5, 5), 255, "u1")))
    image.save(path := tmp_path / "a.jp2", num_resolutions=levels)
    assert_reads(path, np.asarray(image))
    rate = 2 * image.width * image.height / path.stat().st_size
    image.save(path, num_resolutions=levels, quality_layers=[rate])
    with pytest.warns(skerry.SkerryWarning, match="lossy"):
        assert not np.array_equal(samples_of(path), image)


def test_scale_units_and_bands_as_a_volume(tmp_path):
    values = np.array([VALUES, VALUES + 1])
    with gdal_file(path := tmp_path / "a.img", values, driver="HFA", **UTM) as file:
        file.scales, file.offsets, file.units = [0.5, 0.5], [3, 3], ["K", "K"]
    meaning = meaning_of(path, band=2)
    assert (meaning.scale, meaning.offset, meaning.units) == (0.5, 3, "K")
    np.testing.assert_array_equal(samples_of(path, volume=True), values)
    with rasterio.open(path, "r+") as file:
        file.scales = [1, 2]
    assert_refused(path, "differ in scale", volume=True)


def test_an_open_dataset_keeps_its_overview_level_and_options(tmp_path):
    with gdal_file(path := tmp_path / "a.tif", VALUES, **UTM) as file:
        file.build_overviews([2])
    with rasterio.open(path, overview_level=0) as dataset:
        assert_reads(dataset, dataset.read(1))
        assert metadata_of(dataset).placements.map.transform == dataset.transform[:6]
        with skerry.open(dataset) as mask, pickle.loads(pickle.dumps(mask)) as copy:
            assert copy.shape == (60, 75)
        assert not dataset.closed
    assert_refused(dataset, "not open")
    with rasterio.open(path, GEOREF_SOURCES="NONE") as dataset:
        assert metadata_of(dataset).placements.map is None


def test_an_open_dataset_is_read_with_its_unsaved_changes(tmp_path):
    with rasterio.open(gdal_write(tmp_path / "a.tif", VALUES), "r+") as dataset:
        dataset.write(VALUES + 1, 1)
        dataset.nodata = 2
        assert_reads(dataset, VALUES != 1)


def test_memory_files_and_warped_datasets(tmp_path):
    with rasterio.MemoryFile(gdal_write(tmp_path / "a.tif", VALUES, **UTM).read_bytes()) as memory:
        assert_reads(memory, VALUES)
        with memory.open() as dataset, WarpedVRT(dataset, crs="EPSG:4326") as warped:
            assert_reads(dataset, VALUES)
            assert_reads(warped, warped.read(1))
            assert metadata_of(warped).placements.map.system == "EPSG:4326"


def test_a_truncated_file_beneath_an_open_dataset(tmp_path):
    os.truncate(path := converted(tmp_path, "a.img", "ENVI"), 12_000)
    with rasterio.open(path) as dataset, WarpedVRT(dataset, crs="EPSG:4326") as warped:
        assert_refused(dataset, "truncated")
        assert_refused(warped, "truncated")


def test_an_unknown_format_is_not_called_corrupt(tmp_path):
    (path := tmp_path / "a.bin").write_bytes(bytes(range(256)))
    with pytest.raises(skerry.SkerryError, match="not in a format") as caught:
        skerry.open(path)
    assert "corrupt" not in str(caught.value).replace(str(path), "")


@pytest.mark.parametrize(
    ("driver", "name", "data"),
    [("AAIGrid", "a.asc", "a.asc"), ("GPKG", "a.gpkg", "a.gpkg"), ("ILWIS", "a.mpr", "a.mp#")],
)
def test_a_file_that_lacks_only_its_last_bytes(tmp_path, driver, name, data):
    assert_reads(path := converted(tmp_path, name, driver), VALUES)
    os.truncate(tmp_path / data, (tmp_path / data).stat().st_size - 3)
    assert_refused(path, "truncated")


def test_a_grid_whose_header_is_a_text_file_of_its_own(tmp_path):
    assert_reads(converted(tmp_path, "a.grd", "RRASTER"), VALUES)


def test_one_band_of_an_open_dataset(tmp_path):
    with rasterio.open(gdal_write(tmp_path / "a.tif", np.array([VALUES, 2 - VALUES]))) as dataset:
        assert_reads(rasterio.band(dataset, 2), VALUES != 2)
        assert_refused(rasterio.band(dataset, [1, 2]), "one band")


@pytest.mark.parametrize("interleave", ["pixel", "band"])
@pytest.mark.parametrize("band", [None, 2])
def test_a_nodata_colour_hides_only_pixels_that_match_in_every_band(tmp_path, interleave, band):
    values = np.random.default_rng(0).integers(0, 3, (3, 40, 50), "u1")
    options = {"photometric": "RGB", "interleave": interleave, "nodata": 1}
    with gdal_file(path := tmp_path / "a.tif", values, **options) as file:
        file.update_tags(NODATA_VALUES="1 2 1")
    with rasterio.open(path) as dataset:
        assert_reads(path, dataset.read_masks(2), band=band, foreground="opaque")


@pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
@pytest.mark.parametrize("driver", ["GTiff", "PNG", "GIF"])
def test_a_palette_that_was_added_last_reaches_a_tiff_with_its_nodata(tmp_path, driver):
    colours = {0: (0, 0, 9, 255), 1: (0, 9, 0, 255), 2: (9, 0, 0, 0)}
    with gdal_file(path := tmp_path / "a", VALUES, driver=driver, nodata=2) as file:
        file.write_colormap(1, colours)
    with rasterio.open(skerry.sieve(path, tmp_path / "b.tif", min_area=1)) as output:
        assert [output.colormap(1)[index] for index in colours] == [*colours.values()]
        np.testing.assert_array_equal(output.read_masks(1) > 0, VALUES != 2)


@pytest.mark.parametrize("code", [4807, 27572, 2263, 31467])
def test_a_tiff_has_the_system_of_its_input_or_says_that_it_has_none(tmp_path, recwarn, code):
    place = {"crs": f"EPSG:{code}", "transform": rasterio.Affine(0.1, 0, 1, 0, -0.1, 50)}
    path = gdal_write(tmp_path / "a.img", VALUES, driver="HFA", **place)
    with rasterio.open(skerry.sieve(path, tmp_path / "b.tif", min_area=1)) as output:
        if output.crs:
            moved = warp.transform(place["crs"], output.crs, [1], [50])
            np.testing.assert_allclose(moved, [[1], [50]], atol=1e-3)
        else:
            assert code in (4807, 27572)
            assert "coordinate system" in str(recwarn.pop(skerry.SkerryWarning).message)
