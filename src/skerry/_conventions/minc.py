"""MINC scans, which are NetCDF or HDF5 files with a scale and a geometry of their own."""

from __future__ import annotations

import numpy as np

from skerry._conventions.cf.attributes import numbers_of, text_of
from skerry._conventions.cf.variables import Lookup, Variable
from skerry._errors import FormatError
from skerry._geometry.placement import ZERO, Placement, Placements, as_vector, signs
from skerry._geometry.units import length_unit
from skerry._model.axes import axes_of
from skerry._model.header import Header
from skerry._model.metadata import Metadata, other_content
from skerry._model.values import Values

_SPACE = "xspace", "yspace", "zspace"


def dimensions_of(image: Variable) -> tuple[str, ...]:
    """The dimensions of a MINC file's image, or none for any other variable."""
    names = tuple(text_of(image.attributes, "dimorder").split(",")) if image.name == "image" else ()
    names = names if len(names) == len(image.shape) else image.dimensions
    return names if image.name == "image" and len({*names} & {*_SPACE}) >= 2 else ()


def header_of(name: str, image: Variable, lookup: Lookup) -> Header:
    """`lookup` finds the dimensions, `image-min` and `image-max`."""
    dimensions, dtype = dimensions_of(image), image.dtype
    if dtype.kind in "iu" and (sign := text_of(image.attributes, "signtype")):
        dtype = np.dtype(f"{dtype.byteorder}{'u' if sign == 'unsigned' else 'i'}{dtype.itemsize}")
    axes = axes_of(image.shape, [dimension.removesuffix("space") for dimension in dimensions])
    values = _values(name, image._replace(dtype=dtype), lookup) if dtype.kind in "iu" else Values()
    places = Placements(space=_space(dimensions, lookup))
    return Header(axes, dtype, values, Metadata(places, [other_content("MINC header")]))


def _values(name: str, image: Variable, lookup: Lookup) -> Values:
    """The valid range of the stored values stands for `image-min` to `image-max`."""
    limits = np.iinfo(image.dtype)
    stated = numbers_of(image.attributes, "valid_range")
    low, high = sorted(stated) if len(stated) == 2 else (limits.min, limits.max)
    ends = [found.numbers() for found in map(lookup, ("image-min", "image-max")) if found]
    ranges = [np.unique(end) for end in ends if end is not None and end.size]
    if len(ranges) != 2 or not low < high:
        return Values()
    if any(len(each) > 1 for each in ranges):
        raise FormatError(
            f"{name} is a MINC scan whose slices each have their own scale, so its stored values "
            "cannot be compared; convert it with mnc2nii, or pass nibabel.load(path) in Python"
        )
    least, most = (float(each[0]) for each in ranges)
    scale = (most - least) / (high - low)
    values = Values(scale=scale, offset=least - low * scale)
    return values if values.has_usable_scale() else Values()


def _space(dimensions: tuple[str, ...], lookup: Lookup) -> Placement | None:
    vectors, origin, unit = [], np.zeros(3), "mm"
    for dimension in dimensions:
        if dimension not in _SPACE:
            vectors.append(ZERO)
            continue
        about = found.attributes if (found := lookup(dimension)) else {}
        if text_of(about, "spacing").startswith("irregular"):
            return None
        cosines = numbers_of(about, "direction_cosines")
        way = np.array(cosines) if len(cosines) == 3 else np.eye(3)[_SPACE.index(dimension)]
        way = way * signs("RAS")
        vectors.append(as_vector(way * (numbers_of(about, "step") or [1])[0]))
        origin += way * (numbers_of(about, "start") or [0])[0]
        unit = length_unit(text_of(about, "units")) or unit
    if not np.isfinite(np.vstack([vectors, origin])).all():
        return None
    return Placement("space", tuple(vectors), as_vector(origin), unit, "RAS")
