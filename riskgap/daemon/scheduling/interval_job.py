"""What the poll, the lease and the warehouses share: an interval, and an outcome to show."""

import math
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from riskgap.daemon.scheduling.triggers import Every
from riskgap.daemon.state import DaemonState
from riskgap.storage.scheduled_jobs import JobName, JobStatus, save_job
from riskgap.storage.server.connection import DATABASE_ERRORS
from riskgap.storage.server.lease import Lease, LeaseLostError

RETRY_SECONDS = 2.0  # at most, before the store is tried again
STALEST_OUTCOME = 15.0  # seconds by which the stored times may lag, to spare most runs a write


@dataclass(frozen=True)
class RunEnding:
    failure: str | None = None
    next_in: float = math.inf  # seconds, if the next run should not wait for the whole interval


class IntervalJob(ABC):
    def __init__(
        self, name: JobName, seconds: float, lease: Lease, state: DaemonState, market: str = ""
    ) -> None:
        self.name, self.trigger = f"{name} {market}".strip(), Every(seconds)
        self._lease, self._state = lease, state
        self._blank = JobStatus(name=name, market=market or None, schedule=f"every {seconds:g} s")
        self._stored: tuple[int, str | None] | None = None  # the lease's term, and the failure
        self._stored_at = -math.inf

    @abstractmethod
    def work(self) -> RunEnding | None:
        """None if this daemon had nothing to do."""

    def run(self) -> float | None:
        if (outcome := self.work()) is None:
            return None
        now, pause = datetime.now(UTC), min(outcome.next_in, self.trigger.interval_length)
        shown: dict[str, object] = {
            "schedule": self._blank.schedule,
            "last_run_at": now,
            "next_run_at": now + timedelta(seconds=pause),
            "succeeded": outcome.failure is None,
            "detail": outcome.failure,
        }
        self._state.own_jobs[self.name] = self._blank.model_copy(update=shown)
        news = (self._lease.term, outcome.failure)
        stale = time.monotonic() + pause > self._stored_at + STALEST_OUTCOME
        if self._lease.held and self._state.database_up and (stale or news != self._stored):
            with suppress(LeaseLostError, *DATABASE_ERRORS):  # the poll reports these
                self._store(shown)
                self._stored, self._stored_at = news, time.monotonic()
        return pause

    def _store(self, shown: dict[str, object]) -> None:
        with self._lease.writing() as connection:
            connection.execute(sa.text("SET LOCAL lock_timeout = 200"))  # the job matters more
            save_job(connection, self._blank.name, self._blank.market or "", **shown)
