"""Time limits."""

from __future__ import annotations

import math
import numbers
import time

from skerry._errors import ArgumentError, ArgumentTypeError


class TimeUp(Exception):
    """Unwinds a run whose time is up. It never reaches the caller."""


class Clock:
    def __init__(self, time_limit: object = None) -> None:
        self.limited, self._deadline = time_limit is not None, math.inf
        if time_limit is None:
            return
        message = f"time_limit must be a positive number of seconds, not {time_limit!r}"
        if not isinstance(time_limit, numbers.Real) or isinstance(time_limit, bool):
            raise ArgumentTypeError(message)
        if not float(time_limit) > 0:
            raise ArgumentError(message)
        self._deadline = time.monotonic() + float(time_limit)

    @property
    def left(self) -> float:
        """The seconds until the time is up."""
        return self._deadline - time.monotonic()

    def expire(self) -> None:
        self._deadline = -math.inf

    def check(self) -> None:
        if time.monotonic() > self._deadline:
            raise TimeUp
