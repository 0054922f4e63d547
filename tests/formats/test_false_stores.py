"""False headers in Zarr, HDF5, NetCDF and NumPy files: little memory, and a plain message."""

import io
import itertools
import json
import re
import struct
import tracemalloc
import zipfile
from contextlib import contextmanager

import h5py
import numcodecs
import numpy as np
import pytest
import xarray
import zarr
from formats.checks import assert_reads, assert_refused, header_of

import skerry

pytestmark = pytest.mark.filterwarnings(
    "ignore::skerry.SkerryWarning", "ignore:Consolidated", "ignore::zarr.errors.ZarrUserWarning"
)

CASES = 40
PIXELS = np.eye(4, 6, dtype="i2")
_OF_PYTHON = re.compile(
    r"\wError|NoneType|object (is|has|of)|argument|zip\(|reshape|broadcast|literal"
    r"|could not convert|unpack|sequence|__\w+__|dimension \d|ufunc"
)


@contextmanager
def in_little_memory():
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


def is_refused(source):
    """Whether reading a corner of a source and all of its header is refused, as it may be."""
    try:
        with skerry.open(source, max_pixels=10**6) as mask:
            mask.read((*[0] * len(mask.shape), *np.minimum(mask.shape, 6).tolist()))
        assert header_of(source, max_pixels=10**6).metadata.extras is not None
    except skerry.SkerryError as error:
        message = str(error).replace(str(source), "")
    else:
        return False
    assert len(message) < 500
    assert not _OF_PYTHON.search(message), message
    return True


def mapped():
    coords = {
        "y": ("y", -np.arange(4.0), {"units": "km"}),
        "x": ("x", np.arange(6.0), {"units": "km"}),
    }
    coords["crs"] = (), 0, {"epsg_code": "EPSG:32633", "GeoTransform": "0 1 0 0 0 -1"}
    attributes = {"grid_mapping": "crs", "valid_range": [0, 9], "scale_factor": 2.0}
    return xarray.DataArray(PIXELS, coords, ("y", "x"), "mask", attributes).to_dataset()


def write_ome(path):
    skerry.label(PIXELS, path, spacing="2um", group=True)


STORES = {
    "2": lambda path: mapped().to_zarr(path, zarr_format=2, consolidated=False),
    "3": lambda path: mapped().to_zarr(path, zarr_format=3, consolidated=False),
    "shards": lambda path: zarr.create_array(path, data=PIXELS, chunks=(2, 3), shards=(4, 6)),
    "ome": write_ome,
}
ODD = [None, -1, 2**70, 1e308, "", "x", "NaN", [], [2**40] * 2, [0], [[1]], ["x"] * 3, {}, {"a": 1}]


def fields_of(document, path=()):
    items = document.items() if isinstance(document, dict) else enumerate(document)
    for key, value in items:
        if key != "consolidated_metadata":
            yield *path, key
            if isinstance(value, dict | list):
                yield from fields_of(value, (*path, key))


@pytest.mark.parametrize("name", STORES)
def test_any_field_of_zarr_metadata_may_be_false(tmp_path, name):
    STORES[name](path := tmp_path / "a.zarr")
    assert not is_refused(path)
    files = sorted([*path.rglob("zarr.json"), *path.rglob(".za*")])
    fields = [(file, keys) for file in files for keys in fields_of(json.loads(file.read_text()))]
    cases, refused = list(itertools.product(fields, ODD)), 0
    with in_little_memory():
        for number in np.random.default_rng(0).permutation(len(cases))[:CASES]:
            (file, keys), value = cases[number]
            holder = document = json.loads(text := file.read_text())
            for key in keys[:-1]:
                holder = holder[key]
            holder[keys[-1]] = value
            file.write_text(json.dumps(document))
            refused += is_refused(path)
            file.write_text(text)
    assert refused > 5


def saved(save):
    save(file := io.BytesIO(), PIXELS)
    return file.getvalue()


@pytest.mark.parametrize("kind", ["netcdf", "npy", "npz"])
def test_any_word_of_a_header_may_be_false(kind):
    if kind == "netcdf":
        data = bytes(mapped().to_netcdf(engine="scipy"))
    else:
        data = saved(np.save if kind == "npy" else np.savez_compressed)
    assert not is_refused(data)
    rng, words, refused = np.random.default_rng(0), [b"\xff" * 4, b"\x7f\xff\xff\xff", b"9" * 4], 0
    with in_little_memory():
        for start in rng.integers(4, len(data) - 4, CASES):
            word = rng.choice([*words, rng.bytes(4)]).ljust(4)
            refused += is_refused(data[:start] + word + data[start + 4 :])
    assert refused > 5


def test_numpy_files_that_claim_gigabytes():
    data = saved(np.save)
    large = data.replace(b"(4, 6), }" + b" " * 8, b"(40000, 50000), }")
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.npy", large)
        archive.getinfo("a.npy").file_size = 128 + 4 * 10**9
    with in_little_memory():
        assert_refused(data[:6] + b"\2\0" + struct.pack("<I", 2**32 - 1) + data[10:], "claims")
        assert_refused(large, "truncated")
        assert_refused(file.getvalue(), "claims 4,000,000,128 bytes")


@pytest.mark.parametrize("codec", [numcodecs.Zstd(), numcodecs.Blosc(), numcodecs.LZ4()])
def test_a_chunk_that_would_decode_to_far_more_than_its_size(tmp_path, codec):
    zarr.create_array(tmp_path, data=PIXELS, zarr_format=2, compressors=codec)
    (tmp_path / "0.0").write_bytes(codec.encode(bytes(2**24)))
    assert_refused(tmp_path, "claims 16,777,216 bytes, not 48")


@pytest.mark.parametrize("kind", ["zarr", "hdf5"])
def test_coordinates_that_are_only_claimed_are_not_read(tmp_path, kind):
    shape, path = (2, 10**9), tmp_path / "a"
    if kind == "zarr":
        group = zarr.create_group(path)
        group.create_array("m", shape=shape, chunks=(2, 64), dtype="u1", dimension_names=[*"yx"])
        group.create_array("x", shape=shape[1:], chunks=(64,), dtype="f8")[:64] = 1
    else:
        with h5py.File(path, "w") as file:
            file.create_dataset("x", shape[1:], "f8", chunks=(64,)).make_scale()
            file.create_dataset("m", shape, "u1", chunks=(2, 64)).dims[1].attach_scale(file["x"])
    with in_little_memory():
        assert header_of(path).placements.map is None


def test_an_extension_of_zarr_is_refused_unless_it_may_be_ignored(tmp_path):
    zarr.create_array(tmp_path, data=PIXELS)
    document = json.loads((file := tmp_path / "zarr.json").read_text())
    file.write_text(json.dumps(document | {"note": {"must_understand": False}}))
    assert_reads(tmp_path, PIXELS)
    file.write_text(json.dumps(document | {"origin": {"name": "shift"}}))
    assert_refused(tmp_path, "extension 'origin'")


def test_a_filter_of_big_endian_numbers_gives_what_zarr_gives(tmp_path):
    from zarr.codecs.numcodecs import FixedScaleOffset

    filters = [FixedScaleOffset(offset=0, scale=2, astype="u1")]
    zarr.create_array(tmp_path, shape=PIXELS.shape, dtype=">i2", filters=filters)[:] = (
        PIXELS.astype(">i2")
    )
    assert_reads(tmp_path, PIXELS, foreground="1")
