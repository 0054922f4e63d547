"""Short ways to read a source, and to expect a refusal."""

import numpy as np
import pytest

import skerry
from skerry._masks.mask import source_of


def read(source, **options):
    with skerry.open(source, **options) as mask:
        return mask.read()


def samples_of(source, **options):
    with skerry.open(source, **options) as mask:
        return np.array(source_of(mask).raster.read((*[0] * len(mask.shape), *mask.shape)))


def header_of(source, **options):
    with skerry.open(source, **options) as mask:
        header = source_of(mask).image.header
        _ = header.metadata.extras  # They are read while the file is open.
        return header


def assert_reads(source, expected, **options):
    np.testing.assert_array_equal(read(source, **options), np.asarray(expected, bool), strict=True)


def assert_refused(source, message, **options):
    with pytest.raises(skerry.SkerryError, match=message):
        read(source, **options)


def absent_chunks(source, **options):
    with skerry.open(source, **options) as mask:
        skerry.count(mask)
        return source_of(mask).tally.since()["absent_chunks"]


def grid_of(placement):
    return placement.steps, placement.unit, placement.origin
