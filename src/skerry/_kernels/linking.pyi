import numpy as np
from numpy.typing import NDArray

def link_rows(
    bits: NDArray[np.uint64],
    diagonal: bool,
    every_run: bool,
    budget: int,
    period: int,
    in_pairs: bool = False,
) -> tuple[int, int, int, NDArray[np.int32], int, int]: ...
def link_graph(
    nodes: int, ends: NDArray[np.int64], other_ends: NDArray[np.int64]
) -> tuple[NDArray[np.int64], int]: ...
def star_pairs(
    groups: NDArray[np.int32], count: int, first: NDArray[np.int64], second: NDArray[np.int64]
) -> NDArray[np.int64]: ...
