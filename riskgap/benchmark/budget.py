"""An allowance of effort, counted on the clock or, for repeatable runs, in work."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf

WORK_PER_SECOND = 1e9  # roughly; the compiled loops count their own steps


class Budget:
    def __init__(self, seconds: float, by_work: bool = False) -> None:
        self.seconds = max(seconds, 0.0)
        self.by_work = by_work
        self.worked = 0.0  # in seconds of an idle machine
        self._effort = inf
        self._cancelled = threading.Event()
        self._started = time.monotonic()
        self._parent: Budget | None = None

    @property
    def spent(self) -> float:
        return self.worked if self.by_work else time.monotonic() - self._started

    @property
    def length(self) -> float:
        return min(self.seconds, self._effort)

    @property
    def left(self) -> float:
        left = min(self.seconds - self.spent, self._effort - self.worked)
        return 0.0 if self.cancelled else max(left, 0.0)

    @property
    def work_left(self) -> float:
        """In seconds of an idle machine, if the rest goes at the speed of what is spent."""
        return self.left * self.worked / max(self.spent, 1e-9)

    @property
    def progress(self) -> float:
        if not self.left:
            return 1.0
        return min(max(self.spent / self.seconds, self.worked / self._effort), 1.0)

    def charge(self, work: float) -> None:
        self.worked += work / WORK_PER_SECOND
        if self._parent:
            self._parent.charge(work)

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def cancel(self) -> None:
        """Use up this budget and every one related to it."""
        self._cancelled.set()

    def part(self, share: float, effort: float = inf) -> Budget:
        """A share of what is left, for the next task of the same thread.

        It also ends after `effort` seconds' worth of work, so a busy machine gives the task more
        time rather than a worse result.
        """
        part = self.beside(share)
        part._effort, part._parent = min(part._effort, effort), self
        return part

    def beside(self, share: float) -> Budget:
        """A share of what is left, for another thread; its work is not charged here."""
        part = Budget(share * (self.seconds - self.spent), self.by_work)
        part._effort, part._cancelled = share * (self._effort - self.worked), self._cancelled
        return part


@contextmanager
def cancelling(budget: Budget, called_off: Callable[[], bool] | None) -> Iterator[None]:
    """Cancel the budget soon after `called_off()` turns true."""
    done = threading.Event()

    def watch() -> None:
        while called_off and not done.wait(0.05):
            if called_off():
                budget.cancel()

    threading.Thread(target=watch, name="riskgap-call-off", daemon=True).start()
    try:
        yield
    finally:
        done.set()
