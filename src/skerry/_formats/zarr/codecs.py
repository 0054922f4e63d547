"""What a Zarr array's metadata says of its chunks, and how they are decoded.

Only the codecs named here are ever run. `numcodecs` has others, and one of them unpickles.
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._errors import FormatError, require
from skerry._model.failures import require_numbers
from skerry._types import Samples

_CODECS = {"blosc", "bz2", "gzip", "lz4", "lzma", "zlib", "zstd", "pcodec", "zfpy", "shuffle"}
_CODECS |= {"adler32", "crc32", "crc32c", "fletcher32", "jenkins_lookup3"}
_CODECS |= {"astype", "bitround", "delta", "fixedscaleoffset", "packbits", "quantize"}
_LAYOUTS = {"bytes", "endian", "transpose", "sharding_indexed"}
_FIELDS = {"attributes", "chunk_grid", "chunk_key_encoding", "data_type"}
"""Those of version 3 whose value may be an object."""
_WIDEST, _HEADROOM = 16, 2**16  # A filter may widen the type, and a codec adds a header.
_LOSSY = re.compile(r"bitround|quantize|jpeg(xl|xr|2k)?$|webp|avif|lerc|sz3?$|sperr")


class UnsupportedError(FormatError):
    """A Zarr array is valid, but uses something that only the `zarr` package can read."""

    @classmethod
    def of(cls, name: str, feature: str) -> UnsupportedError:
        return cls(
            f"{name} uses {feature}, which Skerry does not decode; write it again with Zstandard, "
            "or if you trust it, pass zarr.open_array(path) in Python"
        )


class Pipeline(NamedTuple):
    """The codecs of a chunk, in the order that encodes."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    order: tuple[int, ...]
    codecs: list[Any]

    def __call__(self, data: Any) -> Samples:
        size = math.prod(self.shape) * self.dtype.itemsize
        for codec in reversed(self.codecs):
            if (claimed := _claimed_bytes(codec.codec_id, data)) > _WIDEST * size + _HEADROOM:
                raise ValueError(f"it claims {claimed:,} bytes, not {size:,}")
            data = codec.decode(data)
        if isinstance(data, np.ndarray):
            data = data.ravel("K").view(np.uint8)
        if (found := memoryview(data).nbytes) != size:
            raise ValueError(f"it holds {found:,} bytes, not {size:,}")
        array = np.frombuffer(data, self.dtype).reshape([self.shape[axis] for axis in self.order])
        return array.transpose(np.argsort(self.order))


def _claimed_bytes(kind: str, data: Any) -> int:
    """How much a codec will allocate on the word of its stream's header, or 0."""
    if kind not in ("blosc", "lz4", "zstd") or len(head := bytes(data[:18])) < 8:
        return 0
    if kind != "zstd":
        return int.from_bytes(head[4:8] if kind == "blosc" else head[:4], "little")
    flags = head[4]
    start = 6 - (flags >> 5 & 1) + (0, 1, 2, 4)[flags & 3]
    return int.from_bytes(head[start : start + (0, 2, 4, 8)[flags >> 6]], "little")


class Shards(NamedTuple):
    """Objects that each hold many chunks, and an index of their offsets and sizes."""

    chunks: tuple[int, ...]
    """How many a shard holds along each axis."""
    decode_index: Pipeline
    index_first: bool

    @property
    def index_span(self) -> tuple[int, int]:
        size = 16 * math.prod(self.chunks) + 4 * len(self.decode_index.codecs)
        return (0, size) if self.index_first else (-size, 0)


class ChunkLayout(NamedTuple):
    """How an array's chunks are named, gathered and decoded."""

    decode: Pipeline
    fill: Any
    key_prefix: str
    separator: str
    shards: Shards | None = None


def layout_of(name: str, metadata: dict[str, Any]) -> ChunkLayout:
    """The layout of an array. Bad metadata raises for `decoding` to name the store."""
    layout = (_version_2 if metadata["zarr_format"] == 2 else _version_3)(name, metadata)
    if len(chunks := layout.decode.shape) != len(metadata["shape"]):
        raise ValueError(f"it has shape {metadata['shape']}, in chunks of {chunks}")
    return layout


def codecs_in(metadata: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """The name and the settings of every codec, however deeply it lies in shards."""
    if metadata.get("zarr_format") == 2:
        configs = [*(metadata.get("filters") or ()), metadata.get("compressor")]
        return [(config["id"], config) for config in configs if config]
    found = []
    for kind, config in map(
        _named, [*metadata.get("codecs", ()), *metadata.get("index_codecs", ())]
    ):
        found += [(kind.removeprefix("numcodecs."), config), *codecs_in(config)]
    return found


def are_trusted(metadata: dict[str, Any]) -> bool:
    return all(kind in _CODECS | _LAYOUTS for kind, _ in codecs_in(metadata))


def is_lossy(metadata: dict[str, Any], dtype: np.dtype[Any]) -> bool:
    def loses(kind: str, config: dict[str, Any]) -> bool:
        if kind == "astype":
            return not np.can_cast(dtype, config.get("encode_dtype") or dtype)
        if kind == "fixedscaleoffset":
            return dtype.kind == "f" or config.get("scale", 1) < 1
        if kind == "zfpy":  # With none of these it is reversible.
            return any((config.get(key) or -1) > 0 for key in ("tolerance", "rate", "precision"))
        return bool(_LOSSY.search(kind)) and not config.get("lossless")

    return any(loses(*codec) for codec in codecs_in(metadata))


def _separator(separator: str) -> str:
    if separator not in (".", "/"):
        raise ValueError(f"the keys of its chunks have the separator {separator!r}")
    return separator


def _version_2(name: str, metadata: dict[str, Any]) -> ChunkLayout:
    dtype = np.dtype(metadata["dtype"] if isinstance(metadata["dtype"], str) else "V1")
    require_numbers(name, dtype)
    codecs = [_codec(name, kind, config) for kind, config in codecs_in(metadata)]
    if metadata["order"] not in ("C", "F"):
        raise ValueError(f"its order is {metadata['order']!r}")
    shape = _sides(metadata["chunks"])
    order = tuple(range(len(shape)))[:: -1 if metadata["order"] == "F" else 1]
    fill = _fill(metadata["fill_value"] or 0, dtype)
    separator = _separator(metadata.get("dimension_separator") or ".")
    return ChunkLayout(Pipeline(shape, dtype, order, codecs), fill, "", separator)


def _version_3(name: str, metadata: dict[str, Any]) -> ChunkLayout:
    for key in metadata.keys() - _FIELDS:
        if isinstance(field := metadata[key], dict) and field.get("must_understand", True):
            raise FormatError(
                f"{name} cannot be read without the Zarr extension {key[:40]!r}, which Skerry does "
                "not know; write it again without that"
            )
    kind, grid = _named(metadata["chunk_grid"])
    encoding, keys = _named(metadata["chunk_key_encoding"])
    if (
        kind != "regular"
        or encoding not in ("default", "v2")
        or metadata.get("storage_transformers")
    ):
        raise UnsupportedError.of(name, "an extension to how chunks are laid out")
    type_name = _named(metadata["data_type"])[0]
    if not re.fullmatch(r"bool|(u?int|float|complex)\d+", type_name):
        raise UnsupportedError.of(name, f"values of type {type_name}")
    dtype, shape = np.dtype(type_name), _sides(grid["chunk_shape"])
    codecs = metadata.get("codecs", ())  # GDAL leaves them out if it compresses nothing.
    shards = None
    if len(codecs) == 1 and _named(codecs[0])[0] == "sharding_indexed":
        config = codecs[0]["configuration"]
        outer, shape, codecs = shape, _sides(config["chunk_shape"]), config["codecs"]
        if len(outer) != len(shape):
            raise ValueError(f"its shards have shape {outer}, and its chunks {shape}")
        counts = tuple(whole // part for whole, part in zip(outer, shape, strict=True))
        if tuple(map(operator.mul, counts, shape)) != outer:
            raise ValueError(f"its shards of shape {outer} are not made of chunks of {shape}")
        if {_named(codec)[0] for codec in config["index_codecs"]} - {"bytes", "crc32c"}:
            raise UnsupportedError.of(name, "an unusual index of shards")
        index = _pipeline(name, (*counts, 2), np.dtype(np.uint64), config["index_codecs"])
        shards = Shards(counts, index, config.get("index_location") == "start")
    separator = _separator(keys.get("separator", "/" if encoding == "default" else "."))
    prefix = f"c{separator}" if encoding == "default" else ""
    fill = _fill(metadata["fill_value"] or 0, dtype)
    return ChunkLayout(_pipeline(name, shape, dtype, codecs), fill, prefix, separator, shards)


def _sides(values: Sequence[Any]) -> tuple[int, ...]:
    if not all(type(side) is int and side > 0 for side in values):
        raise ValueError(f"its chunks have shape {values}")
    return tuple(values)


def _named(entry: Any) -> tuple[str, dict[str, Any]]:
    return (
        (entry, {}) if isinstance(entry, str) else (entry["name"], entry.get("configuration", {}))
    )


def _pipeline(name: str, shape: tuple[int, ...], dtype: np.dtype[Any], entries: Any) -> Pipeline:
    order = tuple(range(len(shape)))
    codecs: list[Any] = []
    for kind, config in map(_named, entries):
        if kind == "transpose" and not codecs:
            if sorted(config["order"]) != sorted(order):
                raise ValueError(f"it is transposed to {config['order']}")
            order = tuple(order[axis] for axis in config["order"])
        elif kind in ("bytes", "endian") and not (codecs and config.get("endian") == "big"):
            dtype = dtype.newbyteorder(">" if config.get("endian") == "big" else "<")
        elif kind.startswith("numcodecs."):
            if any(str(setting).startswith(">") for setting in config.values()):
                raise UnsupportedError.of(name, "a filter of big-endian numbers")
            codecs.append(_codec(name, kind.removeprefix("numcodecs."), config))
        else:  # The stream of each standard codec says all that decoding needs.
            codecs.append(_codec(name, kind, {}))
    return Pipeline(shape, dtype, order, codecs)


def _codec(name: str, kind: str, config: dict[str, Any]) -> Any:
    if kind not in _CODECS:
        raise UnsupportedError.of(name, f"the codec {kind!r}")
    return require("numcodecs", "zarr", "Reading Zarr").get_codec({**config, "id": kind})


def _fill(value: Any, dtype: np.dtype[Any]) -> Any:
    """JSON has NaN and infinities as words or as their bits, and a complex number as a pair."""
    if isinstance(value, list):
        part = np.dtype(f"f{dtype.itemsize // 2}")
        return dtype.type(complex(*(_fill(item, part) for item in value)))
    if isinstance(value, str) and value.startswith("0x"):
        return np.frombuffer(int(value, 16).to_bytes(dtype.itemsize), dtype.newbyteorder(">"))[0]
    words = r"|nan|inf(inity)?" * (dtype.kind not in "iu")
    if isinstance(value, str) and not re.fullmatch(
        rf"(?i)[+-]?(\d+\.?\d*(e[+-]?\d+)?{words})", value
    ):
        raise ValueError(f"its fill value is {value!r}")
    with np.errstate(over="ignore"):
        return dtype.type(float(value) if isinstance(value, str) else value)
