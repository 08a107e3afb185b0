"""Measuring the periods whose reports have changed, once they have gone quiet."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import ClassVar

import psycopg
import sqlalchemy as sa
import structlog

from riskgap.common.postgres import reason_of
from riskgap.jobs.common.child import OverLimitError, TaskError, run_in_child
from riskgap.jobs.measuring.one_period import (
    OVER_LIMIT,
    ChangedPeriod,
    Profiles,
    Reconciled,
    give_up,
    reconcile_period,
)
from riskgap.jobs.running.job import Context, Job, Work
from riskgap.storage import changes, policies
from riskgap.storage.changes import Pending
from riskgap.storage.server.connection import DATABASE_ERRORS, engine_for
from riskgap.storage.server.lease import Lease, LeaseLostError
from riskgap.storage.status import StatusSettings

log = structlog.get_logger(__name__)

# Up to this size the worst period takes a second or two, which is what a process takes to start.
SMALL_BANKS, SMALL_LOANS = 150, 10_000
AFTER_AN_ERROR = "It is tried again when its reports change, or the daemon restarts"
LEVELS = {"period_rejected": "warning", "period_unreadable": "error"}


def is_small(connection: sa.Connection, market: str, period: date, estimates: bool = False) -> bool:
    banks = changes.most_banks(connection, market, period)
    loans = changes.size_of(connection, market, period, SMALL_LOANS + 1)[1]
    return banks <= SMALL_BANKS and max(loans, estimates * banks**2) <= SMALL_LOANS


@dataclass(frozen=True)
class MeasureTask:
    """The process reads and writes the store itself: a large period would stall the scrapes."""

    worker: ClassVar[str] = "measurement"
    hidden: ClassVar[tuple[str, ...]] = ("RISKGAP_",)

    url: str = field(repr=False)
    holder: str
    lease_time: float
    change: ChangedPeriod
    known: Profiles
    seconds: float
    memory_mb: int

    def load(self, announce_compiling: Callable[[], None]) -> None:
        pass

    def run(self) -> Reconciled | Exception:
        lease = Lease(engine_for(self.url), self.lease_time, self.holder)
        try:
            return reconcile_period(lease, self.change, self.known)
        except LeaseLostError as error:
            return error
        except DATABASE_ERRORS as error:  # without its statement, which may quote reports
            cause = getattr(error, "orig", error)
            kind = type(cause) if isinstance(cause, psycopg.Error) else psycopg.OperationalError
            return kind(reason_of(error))


@dataclass(frozen=True)
class _Lookback:
    """Good for as long as the changes that it looked at are all that there are."""

    changes: list[Pending]
    profiles: Profiles


class Measurements(Job[Pending, Reconciled]):
    """One period of a market at a time, since each is compared with the one before it."""

    name, final_errors = "measurement", (OverLimitError,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.next_in: float | None = None  # seconds until a changed period has gone quiet
        self._term: int | None = None
        self._quiet_since: dict[Pending, float] = {}  # newest period first
        self._last_turn: dict[str, float] = {}
        self._earlier: dict[str, list[Pending]] = {}  # a market's older changes at its last turn
        self._lookbacks: dict[str, _Lookback] = {}

    @property
    def slots(self) -> int:
        return self.settings.parallel_measurements

    def due(self) -> list[Work[Pending]]:
        """Each market's newest quiet period. One that has just had its turn waits for the rest."""
        # A write's own time says nothing of when it was committed, so quiet counts from when we
        # first saw it. Only what predates this leader is taken at its word.
        with self.lease.engine.connect() as connection:
            pending = changes.pending(connection)
            ages = changes.ages(connection) if pending and self._term != self.lease.term else {}
        now, self._term, seen = time.monotonic(), self.lease.term, self._quiet_since
        self._quiet_since = {one: seen.get(one) or now - ages.get(one[:2], 0) for one in pending}
        quiet_by = now - self.settings.quiet_time
        loud = (at - quiet_by for at in self._quiet_since.values() if at > quiet_by)
        self.next_in = min(loud, default=None)
        quiet = {
            one.market: one for one, at in reversed(self._quiet_since.items()) if at <= quiet_by
        }
        self._lookbacks = {m: back for m, back in self._lookbacks.items() if m in quiet}
        turns = sorted(
            quiet.values(),
            key=lambda one: (self._last_turn.get(one.market, 0), date.max - one.period, one.market),
        )
        return [Work(one.market, one.market, one.period, one) for one in turns]

    def left(self, count: int, is_giving_way: bool) -> int:
        return max(count, len(self._quiet_since))

    def is_wanted(self, running: Work[Pending], due: Work[Pending] | None) -> bool:
        """It goes on until a newer period, or its own once more, is ready."""
        is_overtaken = due and due.period >= running.period
        return not (due and is_overtaken and due.subject != running.subject)

    def start(self, work: Work[Pending], called_off: threading.Event) -> Callable[[], Reconciled]:
        market, period = work.market, work.period
        earlier = [c for c in self._quiet_since if c.market == market and c.period < period]
        self._earlier[market], self._last_turn[market] = earlier, time.monotonic()
        back, known = self._lookbacks.get(market), {}
        if back and period in back.profiles and back.changes == [work.subject, *earlier]:
            known = {period: back.profiles[period]}
        looked_at = [period, *(() if known else (one.period for one in earlier))]
        change = self._change(work)
        return lambda: self._measure(change, known, looked_at, called_off)

    def save(self, work: Work[Pending], result: Reconciled) -> str:
        """The period is stored already, by whichever process measured it."""
        market, earlier = work.market, self._earlier.pop(work.market, [])
        back = self._lookbacks.pop(market, None)
        still_good = back.profiles if back and back.changes[1:] == earlier else {}
        if profiles := result.profiles or still_good:
            self._lookbacks[market] = _Lookback(earlier, profiles)
        if result.event:
            write = getattr(log, LEVELS.get(result.event, "info"))
            write(result.event, market=market, period=work.period, **result.details)
        return "measured"

    def fail(self, work: Work[Pending], error: Exception, reason: str, final: bool) -> None:
        """In the end the period is rejected, or the market's others would wait for good."""
        if final:
            # A process that dies has most likely been killed for its memory.
            way_out = OVER_LIMIT if isinstance(error, TaskError) else AFTER_AN_ERROR
            self.save(work, give_up(self.lease, self._change(work), reason, way_out))

    def forget(self) -> None:
        self._lookbacks.clear()

    def _change(self, work: Work[Pending]) -> ChangedPeriod:
        settings = StatusSettings.of(self.settings.market(work.market))
        return ChangedPeriod(work.market, work.period, work.subject.notes, settings)

    def _measure(
        self,
        change: ChangedPeriod,
        known: Profiles,
        looked_at: list[date],
        called_off: threading.Event,
    ) -> Reconciled:
        settings, lease = self.settings, self.lease
        with lease.engine.connect() as connection:
            policy = policies.applied(connection, change.market, change.settings).policy
            estimates = policy.reporting_threshold is not None  # over every pair
            small = all(is_small(connection, change.market, day, estimates) for day in looked_at)
        if small:
            return reconcile_period(lease, change, known)
        limits = settings.measurement_time_limit * len(looked_at), settings.measurement_memory_mb
        task = MeasureTask(
            self.context.url, lease.holder, settings.lease_time, change, known, *limits
        )
        if isinstance(outcome := run_in_child(task, called_off), Exception):
            raise outcome
        return outcome
