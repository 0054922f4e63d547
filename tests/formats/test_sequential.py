"""Streams that can only be decoded from their start."""

import gzip
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from skerry._chunks import sequential
from skerry._errors import FormatError
from skerry._storage.local import MemorySource

VALUES = np.random.default_rng(0).integers(3, size=(203, 6, 10)).astype("u2")


@pytest.fixture(autouse=True, params=[zlib, sequential._codec()], ids=["zlib", "fastest"])
def _small_steps(request, monkeypatch):
    monkeypatch.setattr(sequential, "_codec", lambda: request.param)
    sizes = {"CHUNK_BYTES": 240, "_READ_BYTES": 300, "_FED_BYTES": 70, "_MADE_BYTES": 100}
    for name, size in {**sizes, "_RESTART_BYTES": 20 * sequential.Decoder.held_bytes}.items():
        monkeypatch.setattr(sequential, name, size)


def raster_of(data, wbits=zlib.MAX_WBITS, spans=None, start=0, decoded=None):
    def convert(stored):
        if decoded is not None:
            decoded.append(len(stored))
        return stored.view("u2").reshape(-1, 6, 10)

    inflater = sequential.Inflater(MemorySource(data, "it"), spans or [(0, len(data))], wbits)
    decoder = sequential.PlainLayers(inflater, 120, convert, start)
    return sequential.SequentialRaster(
        decoder,
        VALUES.shape,
        VALUES.dtype,
        name="it",
        format_name="stream",
        max_pixels=2**32,
    )


def planes(raster, start, stop):
    return raster.read((start, 0, 0, stop, 6, 10))


def test_threads_read_in_any_order_from_scattered_spans():
    stream = zlib.compress(VALUES.tobytes())
    pieces = [stream[at : at + 97] for at in range(0, len(stream), 97)]
    spans = [(100 * i, 100 * i + len(piece)) for i, piece in enumerate(pieces)]
    raster = raster_of(b"gap".join(pieces), spans=[(0, 0), *spans])
    starts = np.random.default_rng(1).integers(199, size=120).tolist()
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda start: planes(raster, start, start + 5), starts))
    np.testing.assert_array_equal(found, [VALUES[start : start + 5] for start in starts])


def test_gzip_members_after_a_header_and_before_padding():
    data = b"header" + VALUES.tobytes()
    members = b"".join(gzip.compress(data[at : at + 5000]) for at in range(0, len(data), 5000))
    raster = raster_of(members + gzip.compress(b"") + bytes(9), sequential.GZIP, start=6)
    np.testing.assert_array_equal(planes(raster, 0, 203), VALUES)
    np.testing.assert_array_equal(planes(raster, 1, 2), VALUES[1:2])


def test_a_scan_decodes_once_and_going_back_costs_one_step():
    raster = raster_of(zlib.compress(VALUES.tobytes()), decoded=(decoded := []))
    for start in range(0, 203, 2):
        planes(raster, start, min(start + 2, 203))
    assert sum(decoded) == 203
    for start in 190, 101, 7:
        decoded.clear()
        planes(raster, start, start + 1)
        assert sum(decoded) <= 12


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: data[:-1],
        lambda data: data[:-8] + bytes(4) + data[-4:],
        lambda data: gzip.compress(gzip.decompress(data)[:-1]),
    ],
)
def test_damage_is_an_error_every_time(damage):
    raster = raster_of(damage(gzip.compress(VALUES.tobytes())), sequential.GZIP)
    for _ in range(2):
        with pytest.raises(FormatError, match="truncated or corrupt stream"):
            planes(raster, 0, 203)
