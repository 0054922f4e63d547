"""`Variable`: an array of NetCDF, HDF5, Zarr or xarray, and which of them are data."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skerry._conventions.cf.attributes import Attributes, text_of
from skerry._types import Samples

TRUSTED_SIZE = 2**16
"""A coordinate of more values is read only if they are stored, as a header may claim any number."""


class Variable(NamedTuple):
    """An array with its attributes and the names of its dimensions."""

    name: str
    dimensions: tuple[str, ...]
    """A name for each axis, which may be empty, or else none."""
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attributes: Attributes
    read: Callable[[], Samples | None] | None = None
    """All its stored values, if it has any. Only those of a coordinate are asked for."""

    @classmethod
    def of(
        cls, name: str, dimensions: tuple[str, ...], values: Samples, attributes: Attributes
    ) -> Variable:
        """A variable that is in memory."""
        return cls(name, dimensions, values.shape, values.dtype, attributes, values.copy)

    def numbers(self) -> Samples | None:
        """Its values, if they are real numbers and can be read."""
        found = self.read() if self.read and self.dtype.kind in "iuf" else None
        return None if found is None else np.array(found)


Lookup: TypeAlias = Callable[[str], Variable | None]
"""Finds a variable beside the one that is read."""


def data_among(variables: Mapping[str, Variable]) -> list[str]:
    """The paths of those that could be an image. What others refer to, as bounds, is not data."""
    images = [p for p, v in variables.items() if len(v.shape) >= 2 and v.dtype.kind in "biufc"]
    return _unattached(images, variables, "bounds", "climatology", "coordinates") or images


def contents(variables: Mapping[str, Variable]) -> list[str]:
    """The paths of those, of any type or shape, that do not just place another."""
    others = [path for path, each in variables.items() if each.dimensions != (each.name,)]
    return _unattached(others, variables, "bounds", "climatology", "coordinates", "grid_mapping")


def _unattached(paths: Iterable[str], variables: Mapping[str, Variable], *keys: str) -> list[str]:
    texts = (text_of(each.attributes, key) for each in variables.values() for key in keys)
    named = {word for text in texts for word in re.findall(r"[^\s:]+", text)}
    return [path for path in paths if not named & {path, f"/{path}", path.rpartition("/")[2]}]
