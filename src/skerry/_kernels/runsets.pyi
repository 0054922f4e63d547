import numpy as np
from numpy.typing import NDArray

from skerry._kernels.nearby import Grid

_Ints = NDArray[np.int64]

class RunSets:
    def __init__(
        self, grid: Grid, reach: int, first: int, offsets: _Ints, table: _Ints
    ) -> None: ...
    def draw(self, pixels: _Ints) -> None: ...
