"""Images that are open in nibabel or SimpleITK, with the slowest axis first, as their files are."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from skerry._formats.arrays.numpy import ArrayRaster
from skerry._formats.decoding import decoding
from skerry._formats.medical import metaimage, nifti
from skerry._model.raster import Meaning, Raster, Selection

_NAME = "the image"


def read_nibabel(image: Any, selection: Selection) -> Raster:
    """Any spatial image. One that is still on disk is mapped if nibabel can map it."""
    nibabel = sys.modules["nibabel"]
    data = image.dataobj
    is_stored = type(data) is nibabel.arrayproxy.ArrayProxy
    with decoding(image.get_filename() or _NAME, "file"):
        samples = np.asanyarray(data.get_unscaled() if is_stored else data).T
    if not isinstance(image, nibabel.Nifti1Pair):
        fields = nibabel.Nifti2Image(data, image.affine, dtype=np.uint8).header
    else:  # A copy, whose forms follow any change that was made to the affine.
        fields = type(image)(data, image.affine, image.header).header
    header = nifti.header_of(fields)
    if samples.dtype.names:
        samples = np.stack([samples[name] for name in samples.dtype.names], axis=-1)
    meaning = Meaning(scale=float(data.slope), offset=float(data.inter)) if is_stored else Meaning()
    header = header._replace(shape=samples.shape, dtype=samples.dtype, meaning=meaning)
    view = header.view(_NAME, selection)
    raster = ArrayRaster(samples[view.key()])
    raster.files = tuple(str(file.filename) for file in image.file_map.values() if file.filename)
    return header.describe(raster, view, nifti.native_of(fields, header, view))


def read_simpleitk(image: Any, selection: Selection) -> Raster:
    """The pixels are copied, as a view of them would not keep the image alive."""
    itk = sys.modules["SimpleITK"]
    header = metaimage.header_of(itk, image, image.GetNumberOfComponentsPerPixel())
    view = header.view(_NAME, selection)
    samples = itk.GetArrayFromImage(image).reshape(header.shape)
    return header.describe(ArrayRaster(samples[view.key()]), view)
