"""Standard output and error, which may be closed, full, or unable to spell an answer."""

from __future__ import annotations

import codecs
import os
import sys
from contextlib import suppress

from skerry import _interrupts
from skerry._escapes import escaped
from skerry._secrets import without_secrets

_SPELLINGS = {"×": "x", "°": " ", "ε": "epsilon", "²": "2", "³": "3", "µ": "u", "–": "-"}


class StdoutError(Exception):
    """Standard output took no more. The cause says why."""


def prepare() -> None:
    """Let both streams take any text, whatever their encoding."""
    codecs.register_error("skerry", _respell)
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            with suppress(OSError, ValueError):
                stream.reconfigure(errors="skerry")


def _respell(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    if "\udc80" <= letter <= "\udcff" and not error.encoding.startswith(("utf-16", "utf-32")):
        return os.fsencode(letter), error.start + 1  # A byte of a file's name, as it was given.
    return _SPELLINGS.get(letter, ascii(letter)[1:-1]), error.start + 1


def out(text: str, end: str = "\n") -> None:
    _interrupts.checkpoint()  # Work that dropped an interrupt may have gone wrong.
    if sys.stdout is not None:
        try:
            sys.stdout.write(escaped(text) + end)
            sys.stdout.flush()
        except OSError as error:
            raise StdoutError from error


def err(text: str) -> None:
    """A message that cannot be shown changes neither the answer nor the exit status."""
    if sys.stderr is not None:
        with suppress(OSError, ValueError):
            sys.stderr.write(escaped(without_secrets(text)) + "\n")
            sys.stderr.flush()


def occupy_closed() -> None:
    """Keep a file from being given the number of a closed stream, and so a library's messages."""
    for number in range(3):
        try:
            os.fstat(number)
        except OSError:
            os.open(os.devnull, os.O_RDWR)  # It takes the lowest free number.


def flush() -> None:
    """Write what a library has left in a buffer. A failure does not change the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError, ValueError):
            stream.flush()
