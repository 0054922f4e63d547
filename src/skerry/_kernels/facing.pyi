import numpy as np
from numpy.typing import NDArray

from skerry._kernels.pairs import PairSearch
from skerry._kernels.runsets import RunSets

_Ints = NDArray[np.int64]

class FacingPairs(PairSearch):
    def __init__(
        self, runs: RunSets, limit: int, most: int, *, kinds: _Ints, margins: _Ints, loops: bool
    ) -> None: ...
    def pairs(self) -> _Ints: ...
