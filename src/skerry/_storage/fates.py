"""What has become of each output so far, to be told if the work is interrupted."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

OLD, ABSENT, NEW = "is as it was", "was not written", "was written whole"

_sentences: ContextVar[dict[Path, str] | None] = ContextVar("fates", default=None)


@contextmanager
def recorded() -> Iterator[dict[Path, str]]:
    """A sentence for each output that the block names, which is kept up to date."""
    sentences: dict[Path, str] = {}
    token = _sentences.set(sentences)
    try:
        yield sentences
    finally:
        _sentences.reset(token)


def note(target: Path, name: str | os.PathLike[str], fate: str) -> None:
    if (sentences := _sentences.get()) is not None:
        sentences[target] = f"{name} {fate}."
