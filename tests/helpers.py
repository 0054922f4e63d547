"""SciPy as the oracle, drawn images, and masks stored in awkward ways."""

from contextlib import contextmanager
from typing import NamedTuple
from unittest import mock

import numpy as np
from hypothesis import strategies as st
from scipy import ndimage, sparse

import skerry
from skerry._geometry import windowing
from skerry._masks import opening, packing
from skerry._model.header import Header
from skerry._model.metadata import NO_METADATA
from skerry._model.raster import ARRAY, ChunkedRaster, uniform
from skerry._model.stored_image import StoredImage
from skerry._model.values import Values
from skerry._output import labels, streaming
from skerry._scanning import runs, strips

REACH = {4: 1, 8: 2, 6: 1, 18: 2, 26: 3}

connectivities = st.sampled_from([4, 8])


def draw(text):
    """An image from rows of `#` and `.`."""
    return np.array([[pixel == "#" for pixel in row] for row in text.split()])


def scipy_label(image, connectivity=4, wrap="", values=None):
    """Labels in order of first pixel, and their number. `values` are the classes, if any."""
    image = np.asarray(image) != 0
    structure = ndimage.generate_binary_structure(image.ndim, REACH[connectivity])
    if not wrap and values is None:
        return ndimage.label(image, structure)
    index = np.arange(image.size).reshape(image.shape)
    ends = []
    for step in np.argwhere(structure) - 1:
        moved = np.roll(index, tuple(step), tuple(range(image.ndim)))
        joined = image & image.flat[moved].reshape(image.shape)
        if values is not None:
            joined &= values == values.flat[moved].reshape(image.shape)
        for axis, (way, letter) in enumerate(zip(step, "zyx"[-image.ndim :], strict=True)):
            if way and letter not in wrap:
                np.moveaxis(joined, axis, 0)[0 if way > 0 else -1] = False
        ends.append((index[joined], moved[joined]))
    ends = np.concatenate(ends, axis=1)
    graph = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), (image.size, image.size))
    groups = sparse.csgraph.connected_components(graph, directed=False)[1][image.ravel()]
    _, first, inverse = np.unique(groups, return_index=True, return_inverse=True)
    labels = np.zeros(image.shape, np.int32)
    labels[image] = np.argsort(np.argsort(first))[inverse] + 1
    return labels, len(first)


def scipy_count(image, connectivity=4, wrap="", values=None):
    return scipy_label(image, connectivity, wrap, values)[1]


def scipy_components(image, connectivity=4, wrap="", values=None):
    """The rows that `skerry.components` should give, as tuples."""
    labels, _ = scipy_label(image, connectivity, wrap, values)
    found = []
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        starts, stops = [side.start for side in box], [side.stop for side in box]
        own = np.argwhere(labels[box] == number)
        first = tuple((own[0] + starts).tolist())
        value = () if values is None else (int(values[first]),)
        found.append((len(own), *first, *starts, *stops, *value))
    return sorted(found, key=lambda entry: (-entry[0], *entry[1:]))


def scipy_holds(image, witness, values=None):
    """Whether a witness is true, by labelling the whole image. It is its own classes by default."""
    if witness.value is not None:
        values = np.asarray(image) if values is None else values
        if not witness.value == int(values[witness.inside]) == int(values[witness.outside]):
            return False
    classes = None if witness.value is None else values
    labels, _ = scipy_label(image, witness.connectivity, witness.wrap, classes)
    island, other = labels[witness.inside], labels[witness.outside]
    within = labels[windowing.slices(witness.window)] == island
    return bool(0 != island != other != 0) and within.sum() == (labels == island).sum()


class Case(NamedTuple):
    """A mask of any kind, with how it is stored and how it is to be read."""

    values: np.ndarray
    connectivity: int
    wrap: str
    classes: bool
    foreground: str
    chunks: tuple | None
    workers: int
    budget: int

    @property
    def shown(self):
        rules = {"nonzero": self.values != 0, "opaque": self.values == self.values}
        return rules.get(self.foreground, self.values > 1)

    @property
    def oracle(self):
        """The arguments of the `scipy_` functions."""
        return self.shown, self.connectivity, self.wrap, self.values if self.classes else None

    @property
    def options(self):
        return {"connectivity": self.connectivity, "workers": self.workers}

    def open(self):
        reading = {"foreground": self.foreground, "classes": self.classes, "wrap": self.wrap}
        if self.chunks is None:
            return skerry.open(self.values, volume=self.values.ndim == 3, **reading)
        return mask_over(ChunkedArray(self.values, self.chunks), **reading)


@st.composite
def cases(draw, classes=(False, True)):
    """Images and volumes under every connectivity and wrap, in any order or chunking."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    ndim = pick(2, 3)
    shape = (*rng.integers(1, 30 if ndim == 2 else [20, 7]).ravel(), pick(1, 2, 5, 9, 64, 70, 130))
    shape = tuple(map(int, shape if len(shape) == ndim else shape[:1] + shape))
    with_classes, scale = pick(*classes), pick(1, 1, 2, 5)
    dtype = pick("u1", "i1", "u2", ">i2", "i4", "u4", "i8", "u8", "f4")
    values = rng.integers(1, pick(2, 3, 5), shape) * (
        rng.random(shape) < pick(0.1, 0.3, 0.6, 0.9, 1)
    )
    values = values[np.ix_(*(np.arange(side) // scale for side in shape))].astype(dtype)
    if values.dtype.kind in "iu" and pick(0, 1):  # A value at the far end of the type.
        limits = np.iinfo(values.dtype)
        values[values == 2] = limits.min or limits.max
    return Case(
        np.asarray(values, order=pick("C", "F")),
        pick(4, 8) if ndim == 2 else pick(6, 18, 26),
        "".join(letter for letter in "xyz"[:ndim] if pick(0, 0, 1)),
        with_classes,
        pick("nonzero", "nonzero", ">1", "opaque" if with_classes else "nonzero"),
        pick(
            None,
            tuple(pick(1, 2, 3, 5, 64, side) if side < 60 else pick(7, 64, side) for side in shape),
        ),
        pick(1, 3),
        pick(1, 40, 4000),
    )


@st.composite
def images(draw, max_rows=40, max_cols=200):
    """Noise of any density, in pixels or in blocks, often wider than a 64-bit word."""
    rows, cols = draw(st.integers(1, max_rows)), draw(st.integers(1, max_cols))
    density = draw(st.sampled_from([0.0, 0.02, 0.3, 0.45, 0.6, 0.75, 0.95, 1.0]))
    scale = draw(st.sampled_from([1, 1, 2, 7]))
    noise = np.random.default_rng(draw(st.integers(0, 2**32))).random((rows, cols)) < density
    return noise.repeat(scale, axis=0).repeat(scale, axis=1)[:rows, :cols].copy()


chunkings = st.none() | st.tuples(st.integers(1, 20) | st.just(35), st.integers(3, 90))


class ChunkedArray(ChunkedRaster):
    """An array served a chunk at a time, which lists the chunks that were decoded."""

    def __init__(self, array, chunks):
        super().__init__(ARRAY, array.shape, array.dtype, chunks)
        self.array, self.decoded = array, []

    def read_chunks(self, cells):
        for cell in cells:
            self.decoded.append(cell)
            chunk = self.array[windowing.slices(self.chunk_window(cell))]
            yield uniform(chunk, chunk.shape) if np.all(chunk == chunk.flat[0]) else chunk


def chunked(array, chunks):
    """A mask over `ChunkedArray`, or the array itself if `chunks` is None."""
    if chunks is None:
        return array
    return mask_over(ChunkedArray(array, chunks))


def image_over(raster, values=None, metadata=NO_METADATA):
    header = Header.plain(raster.shape, raster.dtype, values=values or Values(), metadata=metadata)
    return StoredImage(raster.name, header, raster, (image_over, (raster, values, metadata)))


def mask_over(raster, values=None, metadata=NO_METADATA, **reading):
    """A mask over any raster, as if a file had said these things of it."""
    image = image_over(raster, values, metadata)
    with mock.patch.object(opening, "_open_image", return_value=image):
        return skerry.open(None, **reading)


def write_map(path, image, transform, crs):
    """A GeoTIFF of bytes in small tiles, of which the blank ones are not stored."""
    import rasterio

    height, width = image.shape
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 16, "sparse_ok": True}
    with rasterio.open(
        path, "w", "GTiff", width, height, 1, crs, rasterio.Affine(*transform), "uint8", **tiles
    ) as file:
        file.write(image.astype("u1"), 1)
    return path


@contextmanager
def tiny_strips(runs_at_once=40):
    """Make a small image take many strips, blocks and merges, as a huge one does."""
    with (
        mock.patch.object(strips, "_LEAST_STRIP", 1),
        mock.patch.object(streaming, "_LARGEST_JOB", 1),
        mock.patch.object(labels, "_ONE_PASS", 0),
        mock.patch.object(packing, "BLOCK_PIXELS", 1),
        mock.patch.object(runs, "RUNS_AT_ONCE", runs_at_once),
    ):
        yield
