import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]
_Floats = NDArray[np.float64]

def add_rows(more: _Ints, rows: _Ints) -> int: ...
def add_lines(
    offsets: _Ints,
    spans: _Ints,
    values: _Ints,
    pairs: _Ints,
    line_places: _Ints,
    column_step: int,
    axis: int,
    period: int,
    line_sizes: _Floats | None,
    column_sums: _Floats | None,
    rows: _Ints,
    room: int,
) -> tuple[int, int]: ...
