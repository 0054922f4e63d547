"""What readers say of data that is corrupt, lossy, too large or not numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from skerry._errors import ArgumentError, ArgumentTypeError, FormatError, translating
from skerry._words import dimensions

LOSSY = (
    "its compression is lossy, which adds specks and blurs edges; use a lossless copy, or set a "
    "threshold with --foreground, such as white or black"
)
_LISTED = 12
_LONGEST_CAUSE = 200  # Characters.
_OF_PYTHON = (AttributeError, IndexError, KeyError, TypeError, ArithmeticError, AssertionError)
"""Errors whose words are about the program, and not about the file."""


def listing(items: Sequence[str]) -> str:
    """The first few of some names, for a message."""
    return ", ".join(items[:_LISTED]) + (", ..." if len(items) > _LISTED else "")


def corrupt(name: str, what: str, cause: object) -> FormatError:
    text = " ".join(str(cause).split())
    text = text if len(text) <= _LONGEST_CAUSE else text[:_LONGEST_CAUSE] + "..."
    return FormatError(f"{name} is a truncated or corrupt {what} ({text}); copy or write it again")


def decoding(name: str, what: str) -> AbstractContextManager[None]:
    """Libraries raise all manner of errors on bad bytes. Here they become `FormatError`."""

    def translated(error: Exception) -> FormatError:
        is_told = str(error) and not isinstance(error, _OF_PYTHON)
        return corrupt(name, what, error if is_told else "a field is missing or makes no sense")

    return translating(translated)


def require_numbers(name: str, dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biufc":
        raise ArgumentTypeError(
            f"an image must hold numbers or booleans, but {name} holds {dtype} values"
        )


def require_decodable(name: str, shape: Sequence[int], max_pixels: int) -> None:
    """Refuse, before any memory is taken, to decode too much in one piece."""
    if (pixels := math.prod(shape)) > max_pixels:
        raise ArgumentError(
            f"{name} needs {dimensions(shape)} pixels decoded in one "
            f"piece, over the limit of {max_pixels:,}; store it in tiles, or if memory "
            f"allows, raise the limit with max_pixels (--max-pixels {pixels})"
        )
