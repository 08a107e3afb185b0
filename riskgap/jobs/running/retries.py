"""How often work has failed in a row, and when it may be tried again. A restart forgets that."""

import time
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from datetime import date

FIRST_REST, LONGEST_REST = 2.0, 60.0  # seconds. Each rest is twice as long as the one before
EVERYTHING = object()  # the key of an outage, which all of a job's work would have met


@dataclass(frozen=True)
class _Setback:
    period: date | None
    failures: int
    until: float
    is_final: bool


class Retries:
    """Those of one job, by the key of its work."""

    def __init__(self) -> None:
        self._setbacks: dict[Hashable, _Setback] = {}

    def failures(self, key: Hashable, period: date | None = None) -> int:
        last = self._setbacks.get(key)
        return last.failures if last and last.period == period else 0

    def is_resting(self, key: Hashable) -> bool:
        return bool(self._rests(key))

    def is_given_up(self, key: Hashable) -> bool:
        """Nobody is to wait for it, though it may be tried again after its rest."""
        return any(rest.is_final for rest in self._rests(key))

    def note_failure(self, key: Hashable, period: date | None, is_final: bool = False) -> None:
        before = self.failures(key, period)
        rest = min(FIRST_REST * 2 ** min(before, 20), LONGEST_REST)
        self._setbacks[key] = _Setback(period, before + 1, time.monotonic() + rest, is_final)

    def give_up(self, key: Hashable, seconds: float) -> None:
        """After so many seconds it has all its attempts again."""
        self._setbacks[key] = _Setback(None, 0, time.monotonic() + seconds, is_final=True)

    def note_success(self, key: Hashable) -> None:
        self._setbacks.pop(key, None)
        self._setbacks.pop(EVERYTHING, None)

    def keep_only(self, due: Collection[Hashable]) -> None:
        """Work that comes due once more starts afresh."""
        self._setbacks = {
            key: last
            for key, last in self._setbacks.items()
            if key in due or (key is EVERYTHING and due)
        }

    def _rests(self, key: Hashable) -> list[_Setback]:
        found = (self._setbacks.get(one) for one in (key, EVERYTHING))
        return [last for last in found if last and last.until > time.monotonic()]
