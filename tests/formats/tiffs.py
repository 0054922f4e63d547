"""What the tests of TIFF and GDAL share."""

from formats.checks import header_of

import skerry
from skerry._geometry import windowing
from skerry._masks.mask import source_of


def samples_of(source, **options):
    with skerry.open(source, **options) as mask:
        return source_of(mask).raster.read(windowing.whole(mask.shape)).copy()


def metadata_of(source, **options):
    return header_of(source, **options).metadata


def meaning_of(source, **options):
    return header_of(source, **options).values
