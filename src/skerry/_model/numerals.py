"""Numbers as files and options spell them."""

from __future__ import annotations

import math
import numbers
import re

_NUMBER = re.compile(r"[+-]?(\d{1,400}\.?\d{0,400}|\.\d{1,400})(e[+-]?\d{1,3})?", re.ASCII)


def parse_number(text: str) -> int | float | None:
    """A finite decimal number, kept whole if it is written so."""
    text = text.strip().lower()
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        return None
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def parse_nodata(value: object) -> int | float | None:
    """A number or an infinity, or its text. NaN gives None, as it is left out in any case."""
    if isinstance(value, numbers.Integral):
        return int(value)
    text = repr(float(value)) if isinstance(value, numbers.Real) else str(value).strip().lower()
    return float(text) if re.fullmatch(r"[+-]?inf(inity)?", text) else parse_number(text)
