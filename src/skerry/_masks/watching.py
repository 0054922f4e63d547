"""Which changes to its files an open image can be read through."""

from __future__ import annotations

from contextlib import closing
from functools import partial

from skerry._errors import SkerryError
from skerry._geometry import windowing
from skerry._model.raster import DirectRaster
from skerry._model.stored_image import StoredImage
from skerry._storage.stamps import InputStamps


def stamps_of(image: StoredImage) -> InputStamps:
    """An object of another library is the caller's to change, and so is read as it is."""
    if image.path is None:
        return InputStamps(image.files, is_read=False, fits=lambda: True)
    if image.decoded_whole or not isinstance(image.raster, DirectRaster):
        return InputStamps(image.files, is_read=not image.decoded_whole)
    return InputStamps(image.files, fits=partial(_is_laid_out_as_before, image))


def _is_laid_out_as_before(image: StoredImage) -> bool:
    """Whether a mapped file that has been rewritten still has its samples where they were."""
    try:
        with closing(image.again[0](*image.again[1])) as now:
            return _layout(now) == _layout(image)
    except SkerryError:
        return False


def _layout(image: StoredImage) -> tuple[object, ...]:
    raster = image.raster
    corner = windowing.whole(tuple(min(2, side) for side in raster.shape))
    strides = raster.read(corner).strides if all(raster.shape) else ()
    return raster.shape, raster.dtype, strides, repr(image.header.values)
