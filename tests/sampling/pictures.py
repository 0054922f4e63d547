"""Computed images, and a wrapper that counts what is asked of them."""

import numpy as np
from helpers import chunked

import skerry
from skerry._clock import Clock
from skerry._geometry.adjacency import Adjacency
from skerry._masks.mask import source_of
from skerry._sampling.sampler import Sampler
from skerry._scanning.runner import Runner


class Spy:
    """A function of pixels or voxels that records each call."""

    def __init__(self, f, shape, record=False, **options):
        self.f, self.shape, self.record = f, shape, record
        self.sizes, self.calls = [], []
        self.mask = skerry.from_function(self, shape, **options)

    def __call__(self, *coordinates):
        for axis, side in zip(coordinates, self.shape, strict=True):
            assert axis.dtype == np.int64
            assert 0 <= axis.min() <= axis.max() < side
        self.sizes.append(len(coordinates[0]))
        if self.record:
            self.calls.append(np.transpose(coordinates))
        return self.f(*coordinates)

    @property
    def asked(self):
        """A row for each query, in order."""
        return np.concatenate([np.zeros((0, len(self.shape)), np.int64), *self.calls])

    @property
    def queries(self):
        return sum(self.sizes)


class _Computed:
    """An array whose slices are worked out when they are asked for."""

    dtype = np.dtype(bool)

    def __init__(self, f, shape):
        self._f, self.shape = f, shape

    def __getitem__(self, key):
        size = [part.stop - part.start for part in key]
        pixels = np.indices(size).reshape(len(size), -1) + [[part.start] for part in key]
        return self._f(*pixels).reshape(size)


def mask_of(f, shape, chunk=None):
    """A function as a mask, or as chunked storage, which the testers read in another way."""
    if chunk is None:
        return skerry.from_function(f, shape)
    return chunked(_Computed(f, shape), (chunk,) * len(shape))


def sampler_of(mask, connectivity):
    source = source_of(getattr(mask, "mask", mask))
    return Sampler(source, Adjacency(connectivity, source.wrap, source.classes), Runner(), Clock())


def lookup(array):
    return lambda *coordinates: array[coordinates]


def full(*coordinates):
    return coordinates[0] >= 0


def empty(*coordinates):
    return coordinates[0] < 0


def lone_dot(pixel):
    return lambda *pixels: (np.transpose(pixels) == pixel).all(axis=1)


def dots(rows, cols):
    return (rows % 4 == 2) & (cols % 4 == 2)


def noise(density):
    def f(rows, cols):
        mixed = rows.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + cols.astype(np.uint64)
        for _ in range(2):
            mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
        return mixed >> np.uint64(40) < density * 2**24

    return f


def comb(rows, cols):
    return (rows == 0) | (cols % 2 == 0)


def serpent(side):
    return lambda rows, cols: (rows % 2 == 0) | (cols == np.where(rows % 4 == 1, side - 1, 0))


def chequerboard(rows, cols):
    return (rows + cols) % 2 == 0


def diagonals(rows, cols):
    """Lines that cross every diagonal lattice between its pixels, tied at the top and the left."""
    return (rows == 0) | (cols == 0) | ((rows - cols) % 6 == 1)
