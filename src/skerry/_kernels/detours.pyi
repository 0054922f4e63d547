import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]

class Detours:
    def __init__(self, steps: _Ints) -> None: ...
    def search(self, cells: NDArray[np.uint8], starts: _Ints) -> _Ints: ...
