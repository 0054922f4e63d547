"""Text from a file, made fit to stand in XML."""

from __future__ import annotations

import re


def xml_safe(text: str) -> str:
    """The text with a space for each character that XML 1.0 cannot hold, even as a reference."""
    return re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
