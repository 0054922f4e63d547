"""Errors and warnings. Each error is a `SkerryError` and the fitting built-in."""

from __future__ import annotations

import importlib
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from skerry._escapes import escaped
from skerry._secrets import without_secrets


class SkerryError(Exception):
    """The base of every error that Skerry raises. Its message holds no URL's secret."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*(without_secrets(a) if isinstance(a, str) else a for a in arguments))

    def __str__(self) -> str:
        return escaped(super().__str__())


class SkerryWarning(UserWarning):
    """The answer is right, but probably not to the question that was meant."""


class ArgumentError(SkerryError, ValueError):
    """An argument has a value that cannot be used, or leaves a choice open."""


class ArgumentTypeError(SkerryError, TypeError):
    """An argument is the wrong kind of thing."""


class ReadError(SkerryError, OSError):
    """The bytes of a source could not be had."""


class NotFoundError(ReadError, FileNotFoundError):
    """There is nothing at a path or URL."""


class FormatError(ReadError, ValueError):
    """The bytes of a source are truncated, corrupt, or of no known format."""


class WriteError(SkerryError, OSError):
    """An output could not be written."""


class OutputExistsError(WriteError, FileExistsError):
    """An output would replace a file without leave."""


class MissingExtraError(SkerryError, ImportError):
    """An optional dependency is not installed."""


@contextmanager
def translating(into: Callable[[Exception], Exception], *kept: type[Exception]) -> Iterator[None]:
    """Raise `into(error)` for what a library raises. `kept` errors pass, as do Skerry's own."""
    kept += SkerryError, MemoryError
    handled = sys.exception()
    try:
        yield
    except Exception as error:
        _raise_interrupt_behind(error, handled)
        if isinstance(error, kept):
            raise
        raise into(error) from public_cause(error)


def public_cause(error: BaseException) -> BaseException | None:
    """An error as the cause of another, unless a traceback would then show a URL's secret."""
    texts = map(str, _chain(error))
    return error if all(without_secrets(text) == text for text in texts) else None


def _chain(error: BaseException | None, until: object = None) -> Iterator[BaseException]:
    seen = {id(until)}
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def _raise_interrupt_behind(error: Exception, handled: object) -> None:
    """A library may make an error of Ctrl-C. What the caller had `handled` before is not meant."""
    for earlier in _chain(error, handled):
        if isinstance(earlier, KeyboardInterrupt):
            raise earlier from None


def require(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    handled = sys.exception()
    try:
        return importlib.import_module(module)
    except ImportError as error:
        _raise_interrupt_behind(error, handled)
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra ({error}). "
            f'In the Skerry source folder, run: pip install ".[{extra}]"'
        ) from error


def warn(message: str) -> None:
    """Issue a `SkerryWarning` that points at the caller's line, not at Skerry's."""
    import inspect

    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(escaped(without_secrets(message)), SkerryWarning, stacklevel=level)
