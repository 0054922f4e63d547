import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]

def find_rings(table: _Ints, columns: int) -> tuple[_Ints, _Ints]: ...
def write_rings(
    table: _Ints, mates: _Ints, firsts: _Ints, backwards: bool, points: NDArray[np.float64]
) -> None: ...
