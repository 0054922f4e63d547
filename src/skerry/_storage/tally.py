"""What reading a mask has cost."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Mapping


class Tally:
    """Counters that threads may add to. A pickled copy starts again from zero.

    The names in use are `pixels_read` (decoded, whole chunks included), `bytes_fetched` and
    `requests` (over a network), `absent_chunks` (not stored, so given the fill value), and
    `worker_tasks` (run in other processes, which opened the mask again).
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counts: dict[str, int] = {}

    def __reduce__(self) -> tuple[type[Tally], tuple[()]]:
        return Tally, ()

    def add(self, **amounts: int) -> None:
        with self._lock:
            for name, amount in amounts.items():
                self._counts[name] = self._counts.get(name, 0) + amount

    def drain(self) -> dict[str, int]:
        """The counts so far, which then start again from zero."""
        with self._lock:
            counts, self._counts = self._counts, {}
        return counts

    def since(self, earlier: Mapping[str, int] | None = None) -> Counter[str]:
        """What was added after an earlier call's result, or else from the start."""
        with self._lock:
            counts = dict(self._counts)
        for name, amount in (earlier or {}).items():
            counts[name] = counts.get(name, 0) - amount
        return Counter({name: amount for name, amount in counts.items() if amount > 0})
