from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skerry._kernels.widths import WidthGauge

_Ints = NDArray[np.int64]

class BodyFlood:
    links: list[tuple[int, int, int, int]]
    def __init__(
        self,
        gauge: WidthGauge,
        width: float,
        shape: Sequence[int],
        wraps: Sequence[bool],
        steps: _Ints,
        runs: tuple[NDArray[Any], ...],
        wide: tuple[NDArray[Any], ...],
        homes: NDArray[np.int32],
        roots: _Ints,
    ) -> None: ...
    def flood(self, pixels: int) -> bool: ...
    def ways(self) -> tuple[_Ints, _Ints]: ...
    def share(self, slack: float) -> _Ints: ...
    def bodies_at(self, pixels: _Ints) -> _Ints: ...
