"""An allowance of effort, counted on the clock or, for repeatable runs, in work."""

from __future__ import annotations

import threading
import time

WORK_PER_SECOND = 1e9  # roughly; the compiled loops count their own steps


class Budget:
    def __init__(
        self, seconds: float, by_work: bool = False, cancelled: threading.Event | None = None
    ) -> None:
        self.seconds = max(seconds, 0.0)
        self.by_work = by_work
        self._cancelled = cancelled or threading.Event()
        self._started = time.monotonic()
        self._work = 0.0
        self._parent: Budget | None = None

    @property
    def spent(self) -> float:
        return self._work / WORK_PER_SECOND if self.by_work else time.monotonic() - self._started

    @property
    def left(self) -> float:
        return 0.0 if self._cancelled.is_set() else max(self.seconds - self.spent, 0.0)

    @property
    def progress(self) -> float:
        return 1 - self.left / self.seconds if self.seconds else 1.0

    def charge(self, work: float) -> None:
        self._work += work
        if self._parent:
            self._parent.charge(work)

    def cancel(self) -> None:
        """Use up this budget and every one related to it."""
        self._cancelled.set()

    def part(self, share: float, at_most: float = float("inf")) -> Budget:
        """A share of what is left, for the next task of the same thread."""
        part = self.beside(share, at_most)
        part._parent = self
        return part

    def beside(self, share: float, at_most: float = float("inf")) -> Budget:
        """A share of what is left, for another thread; its work is not charged here."""
        return Budget(min(share * self.left, at_most), self.by_work, self._cancelled)
