import numpy as np
from numpy.typing import NDArray

from skerry._kernels.runsets import RunSets

_Ints = NDArray[np.int64]

class Bridges:
    blocked: int
    def __init__(
        self,
        runs: RunSets,
        steps: _Ints,
        sizes: _Ints,
        *,
        latitude: int,
        walled: bool,
        exclusive: bool,
        blocked: int,
    ) -> None: ...
    def decide(
        self, pairs: _Ints, kinds: _Ints, axis: int, frontier: _Ints, outcomes: NDArray[np.uint8]
    ) -> _Ints: ...
