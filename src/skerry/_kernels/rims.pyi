import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]
_Labels = NDArray[np.int32]

def trace_rim(
    offsets: _Ints,
    spans: _Ints,
    labels: _Labels,
    planes: _Labels,
    rows: _Labels | None,
    cols: _Labels,
    areas: _Ints,
    exits: _Labels,
) -> None: ...
def facing_pairs(
    near: _Labels, far: _Labels, near_values: _Ints, far_values: _Ints, spare: int
) -> _Ints: ...
