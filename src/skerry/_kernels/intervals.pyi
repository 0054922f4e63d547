import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]

def unroll(
    offsets: _Ints,
    spans: _Ints,
    labels: NDArray[np.int32],
    groups: _Ints,
    line_starts: _Ints,
    stride: int,
    places: _Ints,
    out: _Ints,
) -> int: ...
def intersect(first: _Ints, second: _Ints, shift: int, out: _Ints) -> int: ...
def join_overlaps(
    intervals: _Ints, shift: int, slack: int, moved_nodes: _Ints, nodes: _Ints, parent: _Ints
) -> None: ...
