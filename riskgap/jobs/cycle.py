"""The leader's cycle: compare what is reported with what is assessed, and start on the rest."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa
import structlog

from riskgap.assessment.period import options_for
from riskgap.benchmark.method_version import METHOD_VERSION
from riskgap.config import Settings
from riskgap.config.scenarios import definitions
from riskgap.jobs.causes import Causes
from riskgap.jobs.common.failures import concerns_the_store
from riskgap.jobs.improving import Improvements
from riskgap.jobs.judging.evaluation import evaluate, lock_market
from riskgap.jobs.measuring.one_period import RULES_VERSION
from riskgap.jobs.measuring.queue import Measurements
from riskgap.jobs.solves.default import DefaultSolves
from riskgap.jobs.solves.limited import LimitedSolves
from riskgap.jobs.solves.neighbours import NeighbourChecks
from riskgap.jobs.solves.runner import task_runner
from riskgap.storage import (
    changes,
    false_zeros,
    improving,
    names,
    neighbour_checks,
    periods,
    status,
    warehouses,
    within_limits,
)
from riskgap.storage.changes import Pending
from riskgap.storage.server.lease import Lease
from riskgap.storage.status import StatusSettings

log = structlog.get_logger(__name__)


@dataclass(frozen=True)
class CycleReport:
    measured: int
    waiting: int  # changed periods that are not measured yet
    unsolved: int  # solves of every kind, and neighbours' checks, that are still to come
    next_in: float | None  # seconds until a waiting period has been quiet for long enough
    improving: int = 0  # periods that are still to be improved
    unexplained: int = 0  # episodes whose cause is still to be found

    @property
    def idle(self) -> bool:
        return not any(
            (self.measured, self.waiting, self.unsolved, self.improving, self.unexplained)
        )


class Reconciler:
    def __init__(
        self, lease: Lease, url: str, settings: Settings, wake: Callable[[], None]
    ) -> None:
        self._lease, self._configured, self._settings = lease, settings, settings
        self.measurements = Measurements(lease, url, settings, wake)
        run_task = task_runner(settings)
        self.solves = DefaultSolves(lease, settings, wake, run_task)
        self.limited_solves = LimitedSolves(lease, settings, wake, run_task)
        self.neighbour_checks = NeighbourChecks(lease, settings, wake, run_task)
        # Each gives way to those before it.
        self.solve_queues = self.solves, self.neighbour_checks, self.limited_solves
        self.improvements = Improvements(lease, settings, wake, run_task)
        self.causes = Causes(lease, url, settings, wake)
        self._unapplied: list[str] = []  # markets that the settings have yet to reach
        self._applied: tuple[int, dict[str, str]] | None = None
        self._quiet_since: dict[Pending, float] = {}

    def cycle(self) -> CycleReport:
        """Raises the error of a market that failed, after seeing to all the others."""
        measured, failure = self.measurements.collect()
        with self._lease.engine.connect() as connection:
            occasion = self._lease.term, names.renames(connection)
        if first := occasion != self._applied:
            self._apply(self._configured.after_renames(occasion[1]))
            self._applied = occasion
        failure = self._apply_to_markets() or failure
        with self._lease.engine.connect() as connection:
            pending = changes.pending(connection)
        if pending:
            self.improvements.call_off()
        # A write's own time says nothing of when it was committed, so quiet counts from when we
        # first saw it. Only what predates this leader is taken at its word.
        now = time.monotonic()
        self._quiet_since = {
            change: self._quiet_since.get(change, now - first * max(change.age, 0))
            for change in pending
        }
        waits = {
            c: since + self._configured.quiet_time - now for c, since in self._quiet_since.items()
        }
        self.measurements.start([change for change in pending if waits[change] <= 0], pending)
        self.improvements.collect()  # first, since a solve may start from what a round has found
        unsolved = self._advance_solves({(change.market, change.period) for change in pending})
        waiting = max(len(pending), self.measurements.running)
        to_improve = self.improvements.advance(busy=bool(waiting or unsolved))
        unexplained = self.causes.advance()
        if failure:
            raise failure
        next_in = min((wait for wait in waits.values() if wait > 0), default=None)
        return CycleReport(measured, waiting, unsolved, next_in, to_improve, unexplained)

    def request_improving(self) -> None:
        """Any daemon may ask. The leader's later cycles do the work, after a restart too."""
        with self._lease.engine.begin() as connection:
            improving.request(connection)

    def abandon(self) -> None:
        self.measurements.abandon()
        for queue in self.solve_queues:
            queue.abandon()
        self.improvements.abandon()
        self.causes.abandon()

    def close(self) -> None:
        self.improvements.close()
        self.measurements.close()
        for queue in self.solve_queues:
            queue.close()
        self.causes.close()

    def _advance_solves(self, changed: set[tuple[str, date]]) -> int:
        for queue in self.solve_queues:  # first, since what one stores may be due in another
            queue.collect()
        unsolved = self.solves.advance(changed)
        busy = bool(self.measurements.running or self.solves.running)
        for queue in self.solve_queues[1:]:
            unsolved += queue.advance(changed, busy)
            busy = busy or bool(queue.running)
        return unsolved

    def _apply(self, settings: Settings) -> None:
        self._settings = self.improvements.settings = settings
        self.measurements.settings = self.causes.settings = settings
        for queue in self.solve_queues:
            queue.settings = settings
        with self._lease.writing() as connection:
            watched = [name for name, market in settings.markets.items() if market.warehouse]
            warehouses.forget_all_but(connection, watched)
            self._unapplied = sorted({*status.revisions(connection), *periods.markets(connection)})

    def _apply_to_markets(self) -> Exception | None:
        """Returns the error of a market that failed. It is tried again in the next cycle."""
        failure = None
        for market in list(self._unapplied):
            try:
                with self._lease.writing() as connection:
                    _queue_outdated(connection, market, self._settings)
                self._unapplied.remove(market)
            except Exception as error:
                if concerns_the_store(error):
                    raise
                failure = error
        return failure


def _queue_outdated(connection: sa.Connection, market: str, settings: Settings) -> None:
    """The periods that were read or solved under other settings, rules or method, or not solved."""
    lock_market(connection, market)
    ours = StatusSettings.of(settings.market(market))
    for attempts in (periods.ATTEMPTS, neighbour_checks.ATTEMPTS, within_limits.ATTEMPTS):
        attempts.forget_outages(connection, market)
    if count := false_zeros.void(connection, market):
        log.warning("false_zeros_voided", market=market, periods=count)
    for row in periods.with_settings(connection, market):
        new_rules = row.policy != ours.policy or row.rules_version != RULES_VERSION
        if new_rules or row.may_pass_now or not _has_todays_checks(row, ours):
            changes.note(connection, market, row.period)
        if row.state == "assessed" and not _has_todays_answer(row, ours):
            periods.update(connection, market, row.period, state="measured")
    if settings.solves_within_limits(market):
        within_limits.request(connection, market)
    else:
        within_limits.withdraw(connection, market)
    evaluate(connection, market, ours)


def _has_todays_checks(row: periods.PeriodSettings, ours: StatusSettings) -> bool:
    counted = row.breaches is not None and row.breaches.limits == ours.options.limits
    return (counted or row.state == "rejected") and row.scenarios == definitions(ours.scenarios)


def _has_todays_answer(row: periods.PeriodSettings, ours: StatusSettings) -> bool:
    """The moves depend on the limits, even where the benchmark does not."""
    used, asked = row.options, options_for(ours.options, bool(row.wholly_estimated))
    return (
        used is not None
        and row.method_version == METHOD_VERSION
        and (used.question, used.limits) == (asked.question, asked.limits)
    )
