import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]

def touching(
    starts: _Ints,
    stops: _Ints,
    owners: _Ints,
    depth: int,
    height: int,
    width: int,
    steps: _Ints,
    pixels: _Ints,
    out: NDArray[np.int32],
) -> None: ...
def overlap(
    starts: _Ints,
    stops: _Ints,
    owners: _Ints,
    lines: _Ints,
    length: int,
    corners: _Ints,
    islands: _Ints,
) -> _Ints: ...
