"""Names for the shapes of data that every layer passes around."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Shape: TypeAlias = tuple[int, ...]
Pixel: TypeAlias = tuple[int, ...]
"""`(row, col)`, or `(plane, row, col)`."""
Window: TypeAlias = tuple[int, ...]
"""Half-open: the starts, then the stops, as `(row_start, col_start, row_stop, col_stop)`."""

Bools: TypeAlias = "NDArray[np.bool_]"
Ints: TypeAlias = "NDArray[np.int64]"
Bits: TypeAlias = "NDArray[np.uint64]"
"""Rows packed as the kernels expect them."""
Samples: TypeAlias = "NDArray[Any]"
"""Stored values, with a last axis of channels if there are several; possibly a masked array."""

Image: TypeAlias = Any
"""A `Mask`, a path or URL, or an array of any kind."""
Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"
Progress: TypeAlias = "Callable[[int, int], object] | bool | None"
"""Called with `(done, total)`; `True` draws a bar when standard error is a terminal."""
Plot: TypeAlias = Any
"""A path, a Matplotlib figure, or None for no picture."""
Place: TypeAlias = Sequence[int] | str
"""A pixel, or a face: `"top"`, `"bottom"`, `"left"`, `"right"`, `"front"` or `"back"`."""
Size: TypeAlias = int | str
"""A number of pixels, or a size with its unit, as `"5ha"` or `"40mm3"`."""
Length: TypeAlias = float | str
"""A number of pixels, or a length with its unit, as `"15m"` or `"2mm"`."""
