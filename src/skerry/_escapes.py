"""Keeping a name from a file, or a file's own name, from giving orders to a terminal."""

from __future__ import annotations

import re

# Control codes but the tab and the newline, and the codes that turn the direction of text.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def escaped(text: str) -> str:
    r"""Text with its control codes spelled out, as `\x1b`. Its lines stay lines."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def on_one_line(name: str) -> str:
    """As `escaped`, for a name that must not start a line or a column of its own."""
    return escaped(name).replace("\n", "\\n").replace("\t", "\\t")
