"""An edited array as the kind of object that its input was, with its coordinates and header."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from skerry._errors import ArgumentError
from skerry._masks.source import PixelSource
from skerry._masks.stored import StoredSource
from skerry._model.pick import Picked
from skerry._model.stored_image import StoredImage
from skerry._types import Samples

Maker: TypeAlias = Callable[[StoredImage, Picked, Samples, bool], Any]
"""From the input, the part of it that was read, the result, and whether its values are new."""

_OF_VALUES = [
    "_FillValue",
    "missing_value",
    "nodata",
    "valid_range",
    "valid_min",
    "valid_max",
    "scale_factor",
    "add_offset",
    "units",
    "flag_values",
    "flag_masks",
    "flag_meanings",
    "standard_name",
    "long_name",
    "_Unsigned",
]


def maker_for(mask: PixelSource) -> Callable[[Samples, bool], Any]:
    """What turns a result into an object like the input. Other inputs give a NumPy array."""
    if isinstance(mask, StoredSource) and (picked := mask.image.picked) is not None:
        for module, kind, make in _MAKERS:
            if isinstance(mask.image.original, getattr(sys.modules.get(module), kind, ())):
                if make is _pillow and len(mask.shape) > 2:
                    raise ArgumentError("same_type cannot make one Pillow image of many frames")
                return partial(make, mask.image, picked)
    return lambda samples, is_new: samples


def _unpicked(picked: Picked, samples: Samples) -> Samples:
    """The samples with all the axes of their array, of length 1 where a position was picked."""
    others = [axis for axis in range(len(picked.header.axes)) if axis not in picked.view.axes]
    expanded: Samples = np.expand_dims(np.asarray(samples), others)
    return expanded


def _xarray(stored: StoredImage, picked: Picked, samples: Samples, is_new: bool) -> Any:
    array, (_, header, view) = stored.original, picked
    key = list(view.key())
    for number, axis in enumerate(header.axes):
        if number not in view.axes and (axis.size == 1 or view.channels.shape):
            key[number] = slice(None)
    part = array[tuple(key)]
    if is_new and view.channels.shape:
        part = part[..., 0].drop_vars(part.dims[-1], errors="ignore")
    made = part.copy(deep=False, data=np.asarray(samples).reshape(part.shape))
    made.attrs, made.encoding = dict(part.attrs), dict(part.encoding)
    if is_new or made.dtype != array.dtype:
        made.attrs = {key: item for key, item in made.attrs.items() if key not in _OF_VALUES}
        made.encoding = {key: item for key, item in made.encoding.items() if key == "grid_mapping"}
    return made


def _nibabel(stored: StoredImage, picked: Picked, samples: Samples, is_new: bool) -> Any:
    image, (_, header, view) = stored.original, picked
    data = _unpicked(picked, samples).T
    while data.ndim > 3 and data.shape[-1] == 1 < header.shape[-data.ndim]:
        data = data[..., 0]
    data = data.astype(np.uint8) if data.dtype.kind == "b" else data
    if header.values.is_scaled and not is_new and data.dtype == header.dtype.newbyteorder("="):
        data = header.values.decode(data)  # An array in memory has no scale.
    affine = None if image.affine is None else image.affine.copy()
    if affine is not None:
        affine[:3, 3] += affine[:3, :3] @ [*view.position[::-1], 0][:3]
    made = type(image)(data, affine, image.header, image.extra)
    if data.dtype != header.dtype.newbyteorder("="):
        made.set_data_dtype(data.dtype)
    return made


def _itk(stored: StoredImage, picked: Picked, samples: Samples, is_new: bool) -> Any:
    itk, image = sys.modules["SimpleITK"], stored.original
    count = image.GetDimension()
    data = _unpicked(picked, samples.astype(np.uint8) if samples.dtype.kind == "b" else samples)
    if picked.view.channels.shape and not is_new:
        made = itk.GetImageFromArray(np.asarray(samples), isVector=True)
    else:
        made = itk.GetImageFromArray(data.reshape(data.shape[:count]), isVector=False)
    made.SetSpacing(image.GetSpacing())
    made.SetDirection(image.GetDirection())
    made.SetOrigin(image.TransformIndexToPhysicalPoint(picked.view.position[:count][::-1]))
    for key in () if is_new else image.GetMetaDataKeys():
        made.SetMetaData(key, image.GetMetaData(key))
    return made


def _pillow(stored: StoredImage, picked: Picked, samples: Samples, is_new: bool) -> Any:
    picture, made = stored.original, sys.modules["PIL.Image"].fromarray(np.asarray(samples))
    if not is_new and stored.header.values.palette is not None:
        made.putpalette(picture.getpalette(picture.palette.mode), picture.palette.mode)
    is_alike = not is_new and made.mode == picture.mode
    made.info = {key: item for key, item in picture.info.items() if is_alike or key == "dpi"}
    return made


_MAKERS: tuple[tuple[str, str, Maker], ...] = (
    ("xarray", "DataArray", _xarray),
    ("nibabel.spatialimages", "SpatialImage", _nibabel),
    ("SimpleITK", "Image", _itk),
    ("PIL.Image", "Image", _pillow),
)
