"""Opens pictures with false numbers in their headers, under a cap on memory, and prints each fault.

It runs as a process of its own, so that the cap binds nothing else.
"""

import io
import re
import resource
import struct
import sys
import warnings
import zlib
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

import skerry
from skerry._masks.mask import source_of

SPARE_BYTES = 2**29
STACK = np.random.default_rng(0).integers(0, 3, (5, 20, 33), "u1")
NUMBERS = 0, 1, 3, 255, 40_000, 65_535, 2**24, 2**31 - 1, 2**32 - 1
OF_PYTHON = re.compile(r"Error|Traceback|NoneType|object|operand|out of memory|allocate|\bstruct\b")


def tiff(values, **options):
    tifffile.imwrite(file := io.BytesIO(), values, **options)
    return file.getvalue()


def by_pillow(kind, frames=1, mode="L"):
    first, *rest = (Image.fromarray(plane * 99).convert(mode) for plane in STACK[:frames])
    more = {"save_all": True, "append_images": rest} if rest else {}
    first.save(file := io.BytesIO(), kind, **more)
    return file.getvalue()


def with_false_tags(data, rng):
    """The type, the count or the value of one or two tags. The first few give the size."""
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        entries = [tag.offset for tag in file.pages.first.tags]
    changed = bytearray(data)
    for entry in rng.choice(entries + entries[:2] * 3, rng.integers(1, 4)):
        form, at, choices = [
            ("<H", 2, range(1, 13)),
            ("<I", 4, NUMBERS),
            *[("<I", 8, NUMBERS)] * 4,
        ][rng.integers(6)]
        struct.pack_into(form, changed, entry + at, rng.choice(choices))
    return changed


def with_false_text(data, rng):
    """A number in the description."""
    file = io.BytesIO(data)
    text = tifffile.tiffcomment(file)
    start, stop = rng.choice([m.span(1) for m in re.finditer(r'[=\[ ]"?([\d.]+)', text)])
    file.seek(0)
    tifffile.tiffcomment(file, f"{text[:start]}{rng.choice([*NUMBERS, -1, 10**30])}{text[stop:]}")
    return file.getvalue()


def with_false_words(data, rng):
    """Two or four bytes among the first, twice over, as a width and a height lie side by side."""
    changed, size = bytearray(data), int(rng.choice([2, 4]))
    start = data.index(b"\xff\xc0") if data.startswith(b"\xff\xd8") else 2
    word = (int(rng.choice(NUMBERS)) % 256**size).to_bytes(size, rng.choice(["big", "little"]))
    at = start + rng.integers(24 if rng.random() < 0.7 else 60)
    changed[at : at + 2 * size] = word * 2
    at = 8
    while data.startswith(b"\x89PNG") and at < len(data):  # Its checksums are made true again.
        end = at + 8 + int.from_bytes(data[at : at + 4])
        changed[end : end + 4] = zlib.crc32(changed[at + 4 : end]).to_bytes(4)
        at = end + 4
    return changed


def with_false_sizes(data, rng):
    width, height = rng.choice([*NUMBERS, 10**17], 2)
    return data.replace(b"33 20", f"{width} {height}".encode(), 1)


def samples():
    named = {"metadata": {"axes": "ZYX", "spacing": 2, "unit": "um"}}
    grid = [(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0,) * 6), (42113, "s", 0, "2")]
    for data in (
        tiff(STACK, ome=True, metadata={"axes": "ZYX", "PhysicalSizeX": 2, "PhysicalSizeY": 2}),
        tiff(STACK, imagej=True, truncate=True, **named),
        tiff(STACK, compression="zlib", **named),
    ):
        yield from ((data, change) for change in (with_false_tags, with_false_text))
    for options in (
        {"compression": "zlib", "predictor": True},
        {"compression": "lzw", "tile": (32, 48), "extratags": grid},
        {"compression": "zstd", "tile": (32, 48)},
        {"compression": "packbits"},
    ):
        yield tiff(STACK[0], metadata=None, **options), with_false_tags
    for kind, frames, mode in ("PNG", 1, "P"), ("PNG", 3, "L"), ("GIF", 3, "L"), ("BMP", 1, "1"):
        yield by_pillow(kind, frames, mode), with_false_words
    yield by_pillow("JPEG"), with_false_words
    yield by_pillow("PPM"), with_false_sizes


def fault_in(data):
    """What is wrong with the outcome, unless it is an answer or a short error in plain words."""
    try:
        with skerry.open(bytes(data)) as mask:
            source = source_of(mask)
            source.read((*[0] * len(mask.shape), *(min(side, 2) for side in mask.shape)))
            _ = source.metadata.extras
    except skerry.SkerryError as error:
        return str(error) if len(str(error)) > 450 or OF_PYTHON.search(str(error)) else None
    except Exception as error:
        return repr(error)
    return None


def main(rounds):
    warnings.simplefilter("ignore")
    cases, rng = list(samples()), np.random.default_rng(0)
    for data, _ in cases:  # All libraries are loaded before the cap.
        assert fault_in(data) is None
    import rasterio  # noqa: F401

    size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + SPARE_BYTES,) * 2)
    for number, (data, change) in enumerate(cases * rounds):
        if fault := fault_in(change(data, rng)):
            print(f"case {number % len(cases)}, round {number // len(cases)}: {fault}")
    print(f"{len(cases) * rounds} files")


if __name__ == "__main__":
    main(int(sys.argv[1]))
