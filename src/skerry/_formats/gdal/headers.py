"""The header of a dataset that rasterio has open."""

from __future__ import annotations

from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import numpy as np

from skerry._conventions.gdal import datasets, items
from skerry._conventions.gdal.classes import class_extras
from skerry._model.axes import Axis
from skerry._model.header import Header
from skerry._model.metadata import OVERVIEWS, Extra, Metadata
from skerry._model.values import Values
from skerry._types import Samples


def header_of(dataset: Any) -> Header:
    """Its bands, if it has several, and then its rows and columns."""
    roles, nodatas = [role.name for role in dataset.colorinterp], dataset.nodatavals
    axes = [Axis("y", dataset.height, "y"), Axis("x", dataset.width, "x")]
    if dataset.count > 1:
        axes.insert(0, Axis("band", dataset.count, "channel", _letters(roles)))
    dtypes, stated = [*map(datasets.sample_type, dataset.dtypes)], datasets.items_in(dataset)
    plain = [
        Values(palette=_palette(dataset, band) if role == "palette" else None)
        for band, role in enumerate(roles, 1)
    ]
    bands = items.band_values(plain, stated, nodatas, dtypes)
    place = datasets.place_of(dataset)
    extras = [*place.extras, *items.extras_of(stated, nodatas, 0 if dataset.count > 1 else None)]
    extras += _classes(dataset) if any(dtype.kind in "iu" for dtype in dtypes) else []
    # Other drivers make up overviews, as from the levels of a wavelet or the parts of a mosaic.
    extras += [OVERVIEWS.of(True)] * bool(dataset.driver == "GTiff" and dataset.overviews(1))
    metadata = Metadata(place.placements, extras)
    return Header(tuple(axes), np.result_type(*set(dtypes)), bands[0], metadata, bands)


def _letters(roles: list[str]) -> str:
    letters = ["a" if role == "alpha" else "-" for role in roles]
    return "".join([*"rgb", *letters[3:]] if roles[:3] == ["red", "green", "blue"] else letters)


def _palette(dataset: Any, band: int) -> Samples | None:
    """GDAL shows the nodata entry as transparent, but that is for the `nodata` option to say."""
    try:
        colours = sorted(dataset.colormap(band).items())
    except ValueError:  # A band may be called one of indices, and have no table.
        return None
    palette = np.array([colour for _, colour in colours], np.uint8)
    if (missing := dataset.nodatavals[band - 1]) in range(len(palette)):
        palette[int(missing), 3] = 255
    return palette


def _classes(dataset: Any) -> list[Extra]:
    """rasterio has no call for the names of classes, but a VRT of the dataset lists them."""
    import rasterio.shutil

    text = dataset.tags(ns="xml:VRT").get("xml:VRT", "")
    with suppress(Exception):  # Without the names, the pixels are still right.
        if not text and dataset.mode == "r":
            with rasterio.MemoryFile(ext="vrt") as memory:
                rasterio.shutil.copy(dataset, memory.name, driver="VRT")
                text = memory.read()
        return class_extras(ElementTree.fromstring(text).findall("VRTRasterBand"))
    return []
