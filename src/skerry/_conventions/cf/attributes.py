"""Attributes as text and numbers, however a library or a file has spelt them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

Attributes: TypeAlias = Mapping[str, Any]


def plain(value: Any) -> Any:
    """A value as JSON holds it. Raises `TypeError` for what it cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind == "f" and value.dtype.itemsize != 8:
            value = value.astype(str).astype(float)  # So that a float32 of 0.01 is 0.01.
        value = value.item() if value.size == 1 else value.tolist()
    if isinstance(value, bytes):
        return value.decode(errors="replace").rstrip("\0")
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(f"{value!r} is no text or number")


def text_of(attributes: Attributes, key: str) -> str:
    """The text under a key, or "" if there is none."""
    try:
        value = plain(attributes.get(key))
    except TypeError:
        return ""
    return value.strip() if isinstance(value, str) else ""


def numbers_of(attributes: Attributes, key: str) -> list[int | float]:
    """The exact numbers under a key, which may be spelt as text. Anything else gives none."""
    value = attributes.get(key)
    items = np.ravel(value).tolist() if isinstance(value, np.ndarray | np.generic) else value
    found: list[int | float] = []
    for item in items if isinstance(items, list | tuple) else [items]:
        if isinstance(item, str | bytes):
            try:
                found += map(_number, plain(item).replace(",", " ").split())
            except ValueError:
                return []
        elif isinstance(item, int | float | np.integer | np.floating):
            found.append(int(item) if isinstance(item, int | np.integer) else float(item))
        elif isinstance(item, complex) and not item.imag:
            found.append(item.real)
    return found


def _number(word: str) -> int | float:
    return int(word) if word.lstrip("+-").isdecimal() else float(word)
