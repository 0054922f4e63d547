"""Arrays written with varied options through h5py and zarr, against their own reading."""

import itertools

import dask.array
import h5py
import numcodecs
import numpy as np
import pytest
import zarr
from formats.checks import assert_reads, assert_refused
from formats.samples import Sliceable, write_zarr
from zarr import codecs

import skerry
from skerry._geometry import windowing
from skerry._masks.mask import source_of
from skerry._model.raster import ChunkedRaster

pytestmark = pytest.mark.filterwarnings("ignore:Numcodecs", "ignore:Combining", "ignore:.*lossy")

TYPES = ["?", "u1", "i1", "<u2", ">i2", ">u4", "<i8", "<f2", ">f4", "<f8", "<c8"]


def choose(rng, *choices):
    return choices[rng.integers(len(choices))]


def draw_shape(rng):
    shape = tuple(rng.integers(2, 14, choose(rng, 2, 3, 4)).tolist())
    return shape, tuple(int(rng.integers(1 + side // 5, side + 1)) for side in shape)


def scribble(rng, array):
    """Write a few boxes, so that some chunks stay absent."""
    for _ in range(rng.integers(4)):
        box = tuple(slice(*sorted(rng.integers(side + 1, size=2))) for side in array.shape)
        size = tuple(cut.stop - cut.start for cut in box)
        if all(size):
            array[box] = rng.integers(choose(rng, 2, 100), size=size).astype(array.dtype)


def assert_same_samples(rng, source, expected, names=None):
    """A plane and a volume, whole and in a window. No chunk said to be absent differs from fill."""
    for ndim in range(2, min(3, expected.ndim) + 1):
        own = [names.index(n) for n in "zyx"[-ndim:]] if names else range(expected.ndim)[-ndim:]
        key = [slice(None) if a in own else rng.integers(n) for a, n in enumerate(expected.shape)]
        index, wanted = [i for i in key if i != slice(None)], expected[tuple(key)]
        with skerry.open(source, index=index, volume=ndim == 3) as mask:
            raster = source_of(mask).raster
            window = (*(int(rng.integers(side)) for side in raster.shape), *raster.shape)
            for part in windowing.whole(wanted.shape), window:
                np.testing.assert_array_equal(raster.read(part), wanted[windowing.slices(part)])
                if isinstance(raster, ChunkedRaster):
                    assert_lists_what_is_stored(raster, raster.grid(part), wanted)


def assert_lists_what_is_stored(raster, grid, wanted):
    stored, layers = list(raster.stored(grid)), raster.stored_layers()
    cells = set(itertools.product(*grid))
    assert stored == sorted(cells.intersection(stored))
    for cell in cells:
        if cell not in stored or (layers is not None and cell[0] not in layers):
            chunk = wanted[windowing.slices(raster.chunk_window(cell))]
            np.testing.assert_array_equal(chunk, np.broadcast_to(raster.fill, chunk.shape))


@pytest.mark.parametrize("seed", range(120))
def test_hdf5(tmp_path, seed):
    rng = np.random.default_rng(seed)
    (shape, chunks), dtype = draw_shape(rng), np.dtype(choose(rng, *TYPES))
    options = {"fillvalue": dtype.type(choose(rng, 0, 1))}
    if seed % 5:
        options |= {"chunks": chunks, "maxshape": [choose(rng, n, n, n + 3, None) for n in shape]}
        options |= {"compression": choose(rng, None, "gzip", "gzip", "lzf")}
        options |= choose(
            rng, {}, {}, {"shuffle": True}, {"fletcher32": True}, {"fill_time": "never"}
        )
        if dtype.kind in "iu" and seed % 7 == 0 and not options.get("fletcher32"):
            options["scaleoffset"] = 0
    layout = {"libver": choose(rng, None, "latest"), "userblock_size": choose(rng, None, 512)}
    with h5py.File(path := tmp_path / "a.h5", "w", **layout) as file:
        dataset = file.create_dataset("g/m", shape, dtype, **options)
        scribble(rng, dataset)
        if seed % 4 == 0:  # Chunks that h5py has yet to write.
            assert_same_samples(rng, dataset, dataset[()])
    with h5py.File(path) as file:
        expected = file["g/m"][()]
    assert_same_samples(rng, choose(rng, path, path, path.read_bytes()), expected)


def draw_zarr_options(rng, chunks, dtype):
    separator = choose(rng, ".", "/")
    is_whole = dtype.kind in "iu"
    if rng.random() < 0.4:
        filters = [numcodecs.Delta(dtype), numcodecs.AsType("<i8", dtype)] if is_whole else []
        return {
            "zarr_format": 2,
            "chunk_key_encoding": {"name": "v2", "separator": separator},
            "order": choose(rng, "C", "F"),
            "filters": choose(rng, None, None, numcodecs.Shuffle(dtype.itemsize), *filters),
            "compressors": choose(rng, None, numcodecs.Blosc(), numcodecs.Zlib(), numcodecs.Zstd()),
        }
    filters = [codecs.TransposeCodec(order=rng.permutation(len(chunks)).tolist()) for _ in "ab"]
    options = {
        "chunk_key_encoding": {"name": choose(rng, "default", "v2"), "separator": separator},
        "filters": filters[: rng.integers(3)],
        "serializer": codecs.BytesCodec(endian=choose(rng, "big", "little")),
        "compressors": choose(
            rng,
            None,
            codecs.ZstdCodec(),
            codecs.BloscCodec(),
            [codecs.GzipCodec(), codecs.Crc32cCodec()],
        ),
    }
    shards = tuple(side * choose(rng, 1, 2, 3) for side in chunks)
    if rng.random() < 0.4:
        options["shards"] = {"shape": shards, "index_location": choose(rng, "start", "end")}
    elif rng.random() < 0.2:  # Shards that are compressed as a whole, which `zarr` is left to read.
        options |= {"serializer": codecs.ShardingCodec(chunk_shape=chunks), "filters": ()}
    return options


@pytest.mark.parametrize("seed", range(80))
def test_zarr(tmp_path, seed):
    rng = np.random.default_rng(seed)
    (shape, chunks), dtype = draw_shape(rng), np.dtype(choose(rng, *TYPES))
    names = "".join(rng.permutation([*"tzyx"[-len(shape) :]]))
    fill = dtype.type(choose(rng, 0, 1, np.nan if dtype.kind == "f" else 1))
    array = zarr.create_array(
        tmp_path,
        shape=shape,
        chunks=chunks,
        dtype=dtype,
        fill_value=fill,
        attributes={"_ARRAY_DIMENSIONS": [*names]},
        **draw_zarr_options(rng, chunks, dtype),
    )
    scribble(rng, array)
    assert_same_samples(rng, choose(rng, tmp_path, array), zarr.open_array(tmp_path)[...], names)


@pytest.mark.parametrize("seed", range(6))
def test_other_arrays(tmp_path, server, seed):
    rng = np.random.default_rng(seed)
    shape, chunks = draw_shape(rng)
    values = rng.integers(9, size=shape, dtype="u2").copy("CF"[seed % 2])
    np.save(tmp_path / "a.npy", values)
    np.savez_compressed(tmp_path / "a.npz", values)
    uneven = dask.array.from_array(np.pad(values, 1), chunks)[(slice(1, -1),) * len(shape)]
    files = tmp_path / "a.npy", tmp_path / "a.npz", f"{server.url}/a.npy"
    for source in *files, uneven, Sliceable(values):
        assert_same_samples(rng, source, values)


def test_dask_blocks_of_another_type_than_is_stated():
    array = dask.array.from_array(np.eye(4), 2)
    assert_reads(array.map_blocks(lambda block: block * 3, dtype="u1"), np.eye(4))
    for factor in 256, 0.5, np.nan:
        assert_refused(array.map_blocks(np.multiply, factor, dtype="u1"), "holds uint8.*float64")


@pytest.mark.parametrize("layout", [{}, {"shards": (8, 8, 8)}, {"zarr_format": 2}, None])
def test_only_stored_chunks_are_listed(tmp_path, layout):
    options = {"shape": (10**7, 9, 10**6), "chunks": (4, 4, 4), "dtype": "u1"}
    with h5py.File(tmp_path / "a.h5", "w") as file:
        path = tmp_path / ("a.h5" if layout is None else "a.zarr")
        is_hdf5 = layout is None
        array = (
            file.create_dataset("m", **options)
            if is_hdf5
            else zarr.create_array(path, **options, **layout)
        )
        array[5, 8, 400] = array[4001, 0, 0] = 1
    with skerry.open(path) as mask:
        raster = source_of(mask).raster
        assert {1, 1000} <= set(raster.stored_layers()) <= {0, 1, 1000, 1001}
        stored = raster.stored(raster.grid(windowing.whole(raster.shape)))
        assert stored == [(1, 2, 100), (1000, 0, 0)]


@pytest.mark.parametrize(
    ("codec", "is_lossy"),
    [
        (numcodecs.Quantize(1, "f4"), True),
        (numcodecs.BitRound(3), True),
        (numcodecs.FixedScaleOffset(0, 10, "f4", "u1"), True),
        (numcodecs.AsType("f2", "f4"), True),
        (numcodecs.AsType("f8", "f4"), False),
        ({"scaleoffset": 1, "dtype": "f4"}, True),
        ({"scaleoffset": 2, "dtype": "u1"}, True),
        ({"scaleoffset": 0, "dtype": "u1"}, False),
    ],
)
def test_a_lossy_filter_warns(tmp_path, recwarn, codec, is_lossy):
    values = np.eye(4, dtype="f4")
    if isinstance(codec, dict):
        with h5py.File(tmp_path / "a", "w") as file:
            file.create_dataset("m", data=values, **codec)
    else:
        write_zarr(tmp_path / "a", values, zarr_format=2, filters=[codec])
    assert_reads(tmp_path / "a", values)
    assert any("lossy" in str(warning.message) for warning in recwarn) == is_lossy
