"""Stopping a sample early, with what is known by then."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from skerry._clock import Clock


@contextmanager
def interrupt_expires(clock: Clock) -> Iterator[None]:
    """The first Ctrl-C ends the run as a time limit would. The second stops it at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def expire(*_: object) -> None:
        clock.expire()
        signal.signal(signal.SIGINT, usual)

    usual = signal.signal(signal.SIGINT, expire)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
