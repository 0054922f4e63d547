"""`Header`: all that a file says of one array, in the same shape for every format."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._geometry.placement import Placements
from skerry._model.axes import Axis, View, axes_of
from skerry._model.metadata import NO_METADATA, Metadata
from skerry._model.values import Values
from skerry._types import Samples, Shape


class Header(NamedTuple):
    """An array, all but its samples. Readers give one for a whole array, and writers take one.

    A header that `take` made has two or three axes, and `values.channels` follows those.
    """

    axes: tuple[Axis, ...]
    dtype: np.dtype[Any]
    values: Values = Values()
    metadata: Metadata = NO_METADATA
    bands: Sequence[Values] = ()
    """In place of `values`, for each position on the axis that has `roles`, if they may differ."""
    caveat: str | None = None
    """A warning for whoever opens the array."""
    masked: bool = False
    """In an output: which pixels are valid is stored beside the samples."""
    fill: Samples | None = None
    """In an output, with every side 1: what the source's absent chunks hold."""

    @classmethod
    def plain(cls, shape: Sequence[int], dtype: Any, **fields: Any) -> Header:
        """The header of an array whose axes have no names."""
        return cls(axes_of(shape), np.dtype(dtype), **fields)

    @property
    def shape(self) -> Shape:
        return tuple([axis.size for axis in self.axes])

    @property
    def placements(self) -> Placements:
        return self.metadata.placements

    @property
    def sample_axis(self) -> int | None:
        """The axis that has `roles`, if any."""
        return next((number for number, axis in enumerate(self.axes) if axis.roles), None)

    @property
    def channels(self) -> tuple[int, ...]:
        """The axis that follows the columns in the samples, if any."""
        return self.values.channels

    @property
    def depth(self) -> int:
        """Bits a sample: fewer than its type has for booleans and for short grey scales."""
        if self.dtype.kind == "b":
            return 1
        if self.dtype == np.uint8 and not self.channels and self.values.brightest in (1, 3, 15):
            return int(self.values.brightest or 0).bit_length()
        return 8 * self.dtype.itemsize

    def take(self, view: View) -> Header:
        """The header of an image or a volume in the array."""
        values = self.bands[view.channels.picked[0]] if self.bands else self.values
        if view.channels.shape:
            _, colours, alpha = view.channels
            palette = values.palette if colours == 1 else None
            values = values._replace(colours=colours, alpha=alpha, palette=palette)
        axes = tuple([self.axes[axis]._replace(roles="") for axis in view.axes])
        # Channels may serve as planes, but one that is picked lies where the others do.
        pairs = zip(self.axes, view.position, strict=True)
        metadata = self.metadata.take(view, [at * (axis.kind != "channel") for axis, at in pairs])
        return Header(axes, self.dtype, values, metadata, (), self.caveat)

    def left_out(self, view: View) -> list[Axis]:
        """The axes of which a view has only a part."""
        taken = {self.sample_axis: len(view.channels.picked)}
        others = (item for item in enumerate(self.axes) if item[0] not in view.axes)
        return [axis for number, axis in others if axis.size > taken.get(number, 1)]
