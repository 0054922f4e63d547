"""Whatever GDAL or tifffile writes, Skerry reads as that library does."""

import warnings

import numpy as np
import pytest
import rasterio
import tifffile
from formats.samples import gdal_write
from formats.tiffs import samples_of
from PIL import Image

import skerry
from skerry._masks.mask import source_of

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
TYPES = ["u1", "u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"]


def choice(rng, options):
    return options[rng.integers(len(options))]


def values_for(rng, shape, dtype):
    """Noise, with a block of one value."""
    values = rng.integers(0, 2 if dtype == "?" else 120, shape).astype(dtype)
    values[..., : shape[-2] // 2, : shape[-1] // 2] = choice(rng, [0, 1])
    return values / values.dtype.type(7) if values.dtype.kind == "f" else values


def gdal_case(rng):
    codec = choice(
        rng,
        ["none", "deflate", "lzw", "zstd", "lzma", "packbits", "lerc", "lerc_zstd", "lerc_deflate"],
    )
    codec = choice(rng, [codec] * 4 + ["jpeg", "webp", "ccittfax4", "ccittfax3"])
    dtype, bands = choice(rng, TYPES), choice(rng, [1, 1, 2, 3, 4, 5])
    options = {"compress": codec, "interleave": choice(rng, ["pixel", "band"])}
    options.update(endianness=choice(rng, ["little", "big"]), bigtiff=choice(rng, ["yes", "no"]))
    options.update(sparse_ok=choice(rng, [True, False]), blockysize=choice(rng, [16, 32, 48]))
    if rng.random() < 0.5:
        options.update(tiled=True, blockxsize=choice(rng, [16, 64]))
    if codec == "jpeg":
        dtype, bands = "u1", min(bands, 4)
        if bands == 3:
            colours = ["rgb", "minisblack"] + ["ycbcr"] * (options["interleave"] == "pixel")
            options["photometric"] = choice(rng, colours)
    elif codec == "webp":
        dtype, bands = "u1", choice(rng, [3, 4])
        options.update(interleave="pixel", webp_lossless=choice(rng, [True, False]))
    elif codec.startswith("ccitt"):
        dtype, bands, options["nbits"] = "u1", 1, 1
    elif codec.startswith("lerc"):
        options["max_z_error"] = choice(rng, [0, 0, 2])
        options["endianness"] = "little"
    elif dtype in ("u1", "u2", "f4") and rng.random() < 0.3:
        options["nbits"] = choice(rng, {"u1": [1, 2, 7], "u2": [11, 12], "f4": [16]}[dtype])
    else:
        options["predictor"] = choice(rng, [1, 2, 3 if dtype[0] == "f" else 2])
        if (
            dtype[1:] == "8"
            and options["predictor"] == 2
            and not rasterio.env.GDALVersion.runtime().at_least("3.10")
        ):
            del options["predictor"]  # The libtiff of those wheels cannot write it.
    values = values_for(rng, (bands, *rng.integers(1, 80, 2)), dtype)
    if dtype[0] == "u":
        values %= np.array(min(2 ** options.get("nbits", 7), 128), dtype)
    if dtype[0] == "f":
        hidden = rng.random(values.shape[choice(rng, [0, 1]) :]) < 0.1  # In each band, or in all.
        values = np.where(hidden, np.nan, values)
    if dtype == "u1" and bands in (2, 4) and "nbits" not in options and rng.random() < 0.7:
        options["alpha"], values[-1] = "yes", 255 * (values[-1] > choice(rng, [-1, 30]))
    return values, options


@pytest.mark.filterwarnings("ignore:.*lossy")
@pytest.mark.parametrize("seed", range(8))
def test_files_of_gdal(tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "a.tif"
    for _ in range(25):
        values, options = gdal_case(rng)
        with rasterio.open(gdal_write(path, values, **options)) as dataset:
            expected = dataset.read()
        if options.get("photometric") == "ycbcr":  # Builds of libjpeg enlarge chroma differently.
            expected = np.moveaxis(tifffile.imread(path), 2, 0)
        slack = 3 * (options["compress"] == "jpeg")  # Two builds of libjpeg may round differently.
        for band, plane in enumerate(expected, 1):
            found = np.atleast_3d(samples_of(path, band=band))[..., 0]
            np.testing.assert_allclose(found, plane, 0, slack, err_msg=f"{values.shape} {options}")
        if len(expected) > 1:
            found = samples_of(path, volume=True)
            np.testing.assert_allclose(found, expected, 0, slack, err_msg=str(options))


@pytest.mark.filterwarnings("ignore:.*lossy")
@pytest.mark.parametrize("seed", range(8))
def test_files_of_tifffile(tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "a.tif"
    for _ in range(25):
        codec = choice(rng, [None, None, "zlib", "lzw", "zstd", "lzma", "packbits", "lerc"])
        codec = choice(rng, [codec] * 4 + ["png", "jpeg", "jpeg2000", "jpegxl"])
        is_picture = codec in ("png", "jpeg", "jpeg2000", "jpegxl")
        dtype = choice(rng, TYPES + ["?", "u8", "f2", "c8"] * (codec != "lerc"))
        dtype, bands = "u1" if is_picture else dtype, choice(rng, [1, 1, 3])
        options = {"compression": codec, "photometric": "minisblack", "bigtiff": rng.random() < 0.3}
        options["byteorder"] = choice(rng, "<" if codec == "lerc" else "<>")
        options.update(choice(rng, [{}, {"rowsperstrip": 7}, {"tile": (16, 32)}]))
        if codec and not is_picture and codec != "lerc" and dtype[0] in "uif":
            options["predictor"] = rng.random() < 0.5 and dtype != "u8"
        values = values_for(rng, (choice(rng, [2, 5]), bands, *rng.integers(2, 60, 2)), dtype)
        axes = "ZSYX"
        if bands == 1 or dtype == "?":
            values, axes, bands = values[:, 0], "ZYX", 1
        elif choice(rng, [True, False]):
            values, axes, options["planarconfig"] = np.moveaxis(values, 1, 3), "ZYXS", "contig"
        else:
            options["planarconfig"] = "separate"
        tifffile.imwrite(path, values, metadata={"axes": axes}, **options)
        expected = tifffile.imread(path)
        expected = expected.take(bands - 1, axes.index("S")) if bands > 1 else expected
        message = f"{values.shape} {dtype} {options}"
        np.testing.assert_array_equal(samples_of(path, band=bands), expected, message)
        np.testing.assert_array_equal(samples_of(path, band=bands, index=1), expected[1], message)


@pytest.mark.parametrize("compression", ["raw", "packbits", "tiff_lzw", "tiff_adobe_deflate"])
def test_a_predictor_counts_only_with_codecs_that_use_one(tmp_path, compression):
    values = values_for(np.random.default_rng(0), (20, 30), "u1")
    Image.fromarray(values).save(tmp_path / "a.tif", compression=compression, tiffinfo={317: 2})
    np.testing.assert_array_equal(samples_of(tmp_path / "a.tif"), values)


@pytest.mark.parametrize("strips", [1, 3])
@pytest.mark.parametrize(
    ("dtype", "options"),
    [("?", {}), (">u2", {"predictor": True}), ("f4", {"predictor": True}), ("u1", {"rgb": True})],
)
def test_huge_deflate_strips_are_streamed(tmp_path, monkeypatch, strips, dtype, options):
    for name in (
        "_chunks.sequential.CHUNK_BYTES",
        "_formats.tiff.streams.CHUNK_BYTES",
        "_formats.tiff.streams._LARGEST_OF_MANY",
    ):
        monkeypatch.setattr(f"skerry.{name}", 256)
    values, path = values_for(np.random.default_rng(0), (100, 90), dtype), tmp_path / "a.tif"
    values = np.dstack([values, values + 1, values + 2]) if "rgb" in options else values
    settings = {"compression": "zlib", "predictor": options.get("predictor"), "byteorder": ">"}
    tifffile.imwrite(path, values, rowsperstrip=-(-100 // strips), **settings)
    with skerry.open(path, max_pixels=2000) as mask:
        assert source_of(mask).raster.sequential
        np.testing.assert_array_equal(
            source_of(mask).raster.read((61, 3, 99, 50)), values[61:99, 3:50]
        )
    np.testing.assert_array_equal(samples_of(path), values)
    data = bytearray(path.read_bytes())
    data[-2] ^= 1  # In the checksum of the last strip.
    with pytest.raises(skerry.SkerryError, match="corrupt TIFF"):
        samples_of(bytes(data))


def is_called_lossy(source):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        samples_of(source)
    return any("lossy" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("kind", ["grey", "rgb", "rgba", "u2"])
@pytest.mark.parametrize(
    ("codec", "exact", "lossy"),
    [
        ("jpeg", {"lossless": True}, {"level": 90}),
        ("webp", {"lossless": True}, {"lossless": False, "level": 80}),
        ("jpeg2000", {"reversible": True}, {"reversible": False, "level": 40}),
        ("jpegxl", {"lossless": True}, {"distance": 2.0}),
        ("jpegxr", {"level": 1.0}, {"level": 0.7}),
        ("lerc", {"level": 0}, {"level": 3}),
    ],
)
def test_a_codec_warns_just_when_it_is_lossy(tmp_path, codec, exact, lossy, kind):
    if (codec, kind) in {("webp", "grey"), ("webp", "u2"), ("jpeg", "rgba"), ("jpeg", "u2")}:
        kind = "rgb"
    channels = {"rgb": (3,), "rgba": (4,)}.get(kind, ())
    values = np.random.default_rng(0).integers(1, 250, (40, 50, *channels))
    values = values.astype("u2" if kind == "u2" else "u1")
    for arguments in exact, lossy:
        tifffile.imwrite(tmp_path / "a.tif", values, compression=codec, compressionargs=arguments)
        assert is_called_lossy(tmp_path / "a.tif") == (arguments is lossy)


@pytest.mark.parametrize("error", [0, 0.01])
def test_lerc_of_floats_is_lossy_with_any_error(tmp_path, error):
    values = np.random.default_rng(0).random((30, 30), "f4")
    path = gdal_write(tmp_path / "a.tif", values, compress="lerc_zstd", max_z_error=error)
    assert is_called_lossy(path) == bool(error)


F4, F8 = np.finfo("f4").max, np.finfo("f8").max
SPELLINGS = {
    "u1": ["1.9", "1,0", "-0.5", "256", " 2 ", "2abc", "+2", "1e1", "nan", "None"],
    "i2": ["-1.5", "-9999.0", "-9,999e3"],
    "i8": ["9007199254740993"],
    "f4": [
        *("-3.40282e+38", "-3.4e38", "-3.40282346638529e+038", "3.4028235E38", "-3.403e38"),
        *("-1.#INF", "1.#INF", "-Infinity", "-1.#IND", "1.#QNAN", "-9999", "0.1", "-9999,5", "0"),
    ],
    "f8": ["-1.79769e+308", "-1.79769313486232e+308", "-9999", "0.10000000149", "-3.40282e+38"],
}


@pytest.mark.parametrize("beside", [False, True])
@pytest.mark.parametrize("dtype", SPELLINGS)
def test_nodata_is_matched_as_by_gdal(tmp_path, dtype, beside):
    values = (
        [0, 1, 2, 10, 255]
        + [-1, -2, -9999] * (dtype != "u1")
        + [2**53, 2**53 + 1] * (dtype == "i8")
    )
    if dtype[0] == "f":
        values += [0.1, -9999.5, F4, -F4, -3.4e38, -1e36, -1e30, np.inf, -np.inf]
        values += [*(np.arange(-9, 9) / 1000 - 9999), *[-F8, -1e300] * (dtype == "f8")]
    tagged = tmp_path / "tagged.tif"
    path = tmp_path / "a.tif" if beside else tagged
    for text in SPELLINGS[dtype]:
        tifffile.imwrite(tagged, np.array([values], dtype), extratags=[(42113, "s", 0, text)])
        if beside:
            tifffile.imwrite(path, np.array([values], dtype), extratags=[(42113, "s", 0, "7")])
            path.with_name("a.tif.aux.xml").write_text(
                f'<PAMDataset><PAMRasterBand band="1"><NoDataValue>{text}</NoDataValue>'
                "</PAMRasterBand></PAMDataset>"
            )
        # GDAL takes these only in the tag. Beside the file, they must mean what they mean there.
        is_odd = "," in text or text in ("-3.40282346638529e+038", "3.4028235E38", "-3.403e38")
        oracle = tagged if is_odd else path
        with rasterio.open(oracle) as dataset, skerry.open(path, foreground="opaque") as mask:
            np.testing.assert_array_equal(mask.read(), dataset.read_masks(1) > 0, text)


def test_a_lossy_page_warns_wherever_it_is_and_in_an_open_image(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.tif") as file:
        for codec in None, "jpeg", None:
            file.write(np.eye(16, dtype="u1"), compression=codec, metadata=None)
    with pytest.warns(skerry.SkerryWarning, match="lossy"):
        samples_of(path, volume=True)
    with Image.open(path) as image:
        image.seek(1)
        with pytest.warns(skerry.SkerryWarning, match="lossy"):
            samples_of(image)
