import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]

def runs_at(offsets: _Ints, spans: _Ints, lines: _Ints, cols: _Ints) -> _Ints: ...
