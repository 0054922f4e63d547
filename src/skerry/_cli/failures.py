"""Exit statuses, and telling of errors and warnings."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from skerry import _interrupts
from skerry._cli import streams
from skerry._errors import SkerryError, SkerryWarning
from skerry._secrets import public_name, without_secrets
from skerry._storage import fates

DONE, NO, ERROR, STOPPED = 0, 1, 2, 3
INTERRUPTED, CLOSED_PIPE = 130, 141  # As a shell reports SIGINT and SIGPIPE.


def heeding_signals(command: Callable[[], int]) -> int:
    """The status of a command. After a signal, say what became of each of its outputs."""
    usual = sys.unraisablehook

    def unraisable(event: sys.UnraisableHookArgs) -> None:
        """An interrupt that a destructor dropped is raised again at the next checkpoint."""
        if not isinstance(event.exc_value, KeyboardInterrupt | _interrupts.Terminated):
            usual(event)

    with fates.recorded() as outputs, _interrupts.watched():
        sys.unraisablehook = unraisable
        try:
            if (status := command()) != INTERRUPTED:
                _interrupts.checkpoint()
                return status
        except KeyboardInterrupt as interrupt:
            streams.err(" ".join(["\nInterrupted.", *map(str, interrupt.args)]))
            status = INTERRUPTED
        except _interrupts.Terminated as signal:
            streams.err(f"\nStopped by {signal}.")
            status = 128 + signal.number
        finally:
            sys.unraisablehook = usual
        for sentence in outputs.values():
            streams.err(sentence)
    return status


def tell(error: BaseException, source: str = "") -> str:
    """Print an error as one message, which names `source` if that is given, and return it."""
    _interrupts.checkpoint()  # A library may have turned an interrupt into this error.
    if isinstance(error, MemoryError):
        message = "out of memory; use fewer --workers, or store the mask in tiles"
    elif isinstance(error, SkerryError | OSError):
        message = str(error)
    elif os.environ.get("SKERRY_DEBUG"):
        import traceback

        streams.err("".join(traceback.format_exception(error)).rstrip())
        message = f"unexpected {error!r}"
    else:
        message = f"unexpected {error!r}; set SKERRY_DEBUG=1 for a traceback to report"
    streams.err(f"Error: {_about(source, message)}")
    return without_secrets(message)


@contextmanager
def warnings_told(source: str = "") -> Iterator[None]:
    """Print each warning of the block once, naming `source` if that is given."""

    def show(message: object, *_: object, **__: object) -> None:
        streams.err(f"Warning: {_about(source, str(message))}")

    with warnings.catch_warnings():
        warnings.simplefilter("default", SkerryWarning)
        warnings.showwarning = show
        yield


def _about(source: str, message: str) -> str:
    source = public_name(source)
    named = not source or message.startswith((f"{source}:", f"{source} "))
    return message if named else f"{source}: {message}"
