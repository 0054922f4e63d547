from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]
_Floats = NDArray[np.float64]

LONGEST_STEP: int
LEAST_GRAIN: int

class RouteSearch:
    settled: int
    bytes: int
    def __init__(
        self,
        runs_of: Callable[[tuple[int, ...]], tuple[Any, ...]],
        shape: Sequence[int],
        wraps: Sequence[bool],
        shifts: Sequence[int],
        steps: _Ints,
        costs: _Ints,
        goal: Sequence[int],
        by_axes: Sequence[int],
        by_row: _Floats | None,
        by_col: _Floats | None,
    ) -> None: ...
    def allow(self, pixels: _Ints) -> None: ...
    def start(self, pixels: _Ints) -> None: ...
    def sweep(self, grain: int) -> None: ...
    def route(self) -> _Ints | None: ...
    def run(self, pixels: int) -> bool: ...
