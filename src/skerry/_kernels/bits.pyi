from typing import Any

import numpy as np
from numpy.typing import NDArray

_Bits = NDArray[np.uint64]

def pack_rows(pixels: NDArray[np.uint8], bits: _Bits, members: bytes) -> None: ...
def pack_encoded(
    encoded: list[bytes], decoder: int, is_zstd: bool, shape: tuple[int, ...], members: bytes
) -> list[_Bits | bool | None]: ...
def pack_classes(
    samples: NDArray[Any],
    signed_type: bool,
    nonzero: bool,
    bits: _Bits,
    starts: _Bits,
    offsets: NDArray[np.int64],
) -> NDArray[np.int64]: ...
def paste(target: _Bits, target_col: int, source: _Bits, source_col: int, width: int) -> None: ...
