"""Ctrl-C and SIGTERM: putting them off while a file cannot be left, and never losing one.

Python runs a signal's handler in the main thread, wherever that is. It may be in a destructor,
which drops the exception, or in a callback of a C library, which may crash. So a `watched` block
remembers a signal, and raises its exception again at each `checkpoint`. In other threads, nothing
here has any effect.
"""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class Terminated(BaseException):
    """Unwinds a `watched` block, after which the signal ends the process as it would have."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.number = number


class _Watch:
    def __init__(self) -> None:
        handlers = ((number, signal.getsignal(number)) for number in _SIGNALS)
        self.usual: dict[int, Any] = {n: h for n, h in handlers if h not in (None, signal.SIG_IGN)}
        self.holds = False
        self.pending: list[int] = []
        self.raised: BaseException | None = None
        self.fatal: int | None = None

    def receive(self, number: int, frame: object) -> None:
        if number not in self.pending:
            self.pending.append(number)
        if not self.holds:
            self.deliver(frame)

    def deliver(self, frame: object = None) -> None:
        while self.pending:
            usual = self.usual[number := self.pending.pop(0)]
            try:
                if usual == signal.SIG_DFL:
                    self.fatal = number
                    raise Terminated(number)
                usual(number, frame)
            except BaseException as error:
                self.raised = error
                raise

    def restore(self) -> None:
        for number, usual in self.usual.items():
            if signal.getsignal(number) == self.receive:
                signal.signal(number, usual)


_watches: list[_Watch] = []


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def watched() -> Iterator[None]:
    """A block that may `hold` signals, and that can clean up before one ends the process."""
    if not _in_main_thread():
        yield
        return
    _watches.append(watch := _Watch())
    try:
        for number in watch.usual:
            signal.signal(number, watch.receive)
        yield
    finally:
        watch.holds = True
        watch.restore()
        _watches[:] = [other for other in _watches if other is not watch]
        for number in ([] if watch.fatal is None else [watch.fatal]) + watch.pending:
            signal.raise_signal(number)


def hold() -> None:
    """For the rest of the innermost `watched` block, act on signals only at a `checkpoint`."""
    if _watches and _in_main_thread():
        _watches[-1].holds = True


def checkpoint() -> None:
    """Act on the signals that were held, and raise again one whose exception was dropped."""
    if _watches and _in_main_thread():
        for watch in reversed(_watches):
            watch.deliver()
            if watch.raised is not None:
                raise watch.raised


def _forget_watches() -> None:
    """A forked worker has nothing of its parent's to clean up."""
    while _watches:
        _watches.pop().restore()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_watches)
