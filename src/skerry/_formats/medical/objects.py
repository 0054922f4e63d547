"""Images that are open in nibabel or SimpleITK, with the slowest axis first, as their files are."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from skerry._chunks.memory import ArrayRaster
from skerry._formats.medical import metaimage, nifti
from skerry._model.axes import View
from skerry._model.container import Container
from skerry._model.failures import decoding
from skerry._model.header import Header
from skerry._model.raster import Raster
from skerry._model.values import Values
from skerry._types import Samples

_NAME = "the image"


class _LoadedScan(Container):
    def __init__(self, max_pixels: int, header: Header, samples: Samples) -> None:
        super().__init__(_NAME, max_pixels)
        self._header, self._samples = header, samples

    def header(self, name: str) -> Header:
        return self._header

    def samples(self, name: str, view: View) -> Raster:
        return ArrayRaster(_NAME, self._samples[view.key()])


class NibabelContainer(_LoadedScan):
    """Any spatial image. One that is still on disk is mapped if nibabel can map it."""

    def __init__(self, image: Any, max_pixels: int) -> None:
        nibabel, data = sys.modules["nibabel"], image.dataobj
        is_stored = type(data) is nibabel.arrayproxy.ArrayProxy
        with decoding(image.get_filename() or _NAME, "file"):
            samples = np.asanyarray(data.get_unscaled() if is_stored else data).T
        if isinstance(image, nibabel.Nifti1Pair):  # A copy, whose forms follow the affine.
            fields = type(image)(data, image.affine, image.header).header
        else:
            kind = nibabel.Nifti1Image if max(samples.shape) < 2**15 else nibabel.Nifti2Image
            fields = kind(data, image.affine, dtype=np.uint8).header
        if samples.dtype.names:
            samples = np.stack([samples[name] for name in samples.dtype.names], axis=-1)
        values = (
            Values(scale=float(data.slope), offset=float(data.inter)) if is_stored else Values()
        )
        header = nifti.header_of(fields)._replace(dtype=samples.dtype, values=values)
        super().__init__(max_pixels, header, samples.reshape(header.shape))
        self._files = [str(file.filename) for file in image.file_map.values() if file.filename]

    def files(self, name: str) -> Sequence[str]:
        return self._files


class ItkContainer(_LoadedScan):
    """The pixels are copied, as a view of them would not keep the image alive."""

    def __init__(self, image: Any, max_pixels: int) -> None:
        itk = sys.modules["SimpleITK"]
        if image.GetPixelIDTypeAsString().startswith("label"):
            image = itk.LabelMapToLabel(image)
        header = metaimage.header_of(itk, image, image.GetNumberOfComponentsPerPixel())
        super().__init__(max_pixels, header, itk.GetArrayFromImage(image).reshape(header.shape))
