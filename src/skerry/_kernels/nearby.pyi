from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]
_Boxes = NDArray[np.int32]

class Grid:
    def __init__(
        self,
        sides: Sequence[int],
        *,
        reach: int = ...,
        periodic: Sequence[bool] = ...,
        steps: Sequence[float] = ...,
        latitude: int = ...,
        meridian: NDArray[np.float64] | None = ...,
        radii: NDArray[np.float64] | None = ...,
    ) -> None: ...

def build(boxes: _Boxes, cuts: _Ints, nodes: _Boxes) -> None: ...
def regroup(nodes: _Boxes, groups: _Ints) -> None: ...
def nearest(nodes: _Boxes, groups: _Ints, grid: Grid, boxes: _Boxes, links: _Ints) -> None: ...
def link_groups(
    nodes: _Boxes, roots: _Ints, groups: _Ints, grid: Grid, enough: int, links: _Ints
) -> None: ...
