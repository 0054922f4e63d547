import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]
_Floats = NDArray[np.float64]

class WidthGauge:
    def __init__(
        self,
        offsets: _Ints,
        spans: _Ints,
        values: _Ints | None,
        following: _Ints,
        corner: tuple[int, ...],
        size: tuple[int, ...],
        is_volume: bool,
        plane_step: float,
        row_steps: _Floats,
        col_steps: _Floats,
    ) -> None: ...
    def widths(self, pixels: _Ints, most: float) -> _Floats: ...
    def background(self, corner: tuple[int, ...], cols: int, bits: NDArray[np.uint64]) -> None: ...
    def erode(
        self, corner: tuple[int, ...], cols: int, width: float, bits: NDArray[np.uint64]
    ) -> None: ...
