import numpy as np
from numpy.typing import NDArray

_Bits = NDArray[np.uint64]

def read_files(paths: list[bytes], longest: int) -> list[bytes | None]: ...
def join_row(
    target: _Bits, chunks: list[_Bits | bool], words: int, plane: int, row: int
) -> None: ...
