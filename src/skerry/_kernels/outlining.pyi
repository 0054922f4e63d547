from typing import Any

import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]

def outline(
    spans: NDArray[Any], origins: _Ints, shifts: _Ints, height: int, boxes: NDArray[np.int32]
) -> int: ...
