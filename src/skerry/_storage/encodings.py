"""Telling text from other bytes, and decoding it."""

from __future__ import annotations

import codecs
import re
from functools import lru_cache

from skerry._errors import FormatError
from skerry._storage.base import HEAD_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1b-\x1f]")


def encoding_of(head: bytes) -> str | None:
    """The encoding of a file that starts so, or None if it is not text."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in head[:64]:  # UTF-16 without its mark, or binary.
        encoding = "utf-16-be" if head[:64:2].count(0) > head[1:64:2].count(0) else "utf-16-le"
        if 3 * head.count(0) < len(head):
            return None
    text = head.decode(encoding, "ignore")
    return None if _CONTROL.search(text) or (not text and len(head) > 4) else encoding


@lru_cache(maxsize=1)
def text_start(head: bytes) -> str | None:
    """The first bytes of a file as text, past any white space, or None if they are not text."""
    encoding = encoding_of(head)
    return encoding and head.decode(encoding, "ignore").lstrip()


def decode_text(name: str, data: bytes) -> str:
    """Numbers are ASCII in every code page, so only a title can suffer from a wrong guess."""
    if (encoding := encoding_of(data[:HEAD_BYTES])) is None:
        raise FormatError(f"{name} starts as text, but has binary bytes; copy or write it again")
    if encoding == "utf-8-sig":
        try:
            return data.decode(encoding).rstrip("\x1a")
        except UnicodeDecodeError:
            encoding = "cp1252"
    return data.decode(encoding, "replace").rstrip("\x1a")
