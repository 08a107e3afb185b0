"""The leader's cycle: compare what is reported with what is assessed, and start on the rest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sqlalchemy as sa
import structlog

from riskgap.assessment.period import options_for
from riskgap.benchmark.solution import METHOD_VERSION
from riskgap.config import Settings
from riskgap.config.scenarios import definitions
from riskgap.jobs.causes import Causes
from riskgap.jobs.common.failures import concerns_the_store
from riskgap.jobs.improving import Improvements
from riskgap.jobs.judging.evaluation import evaluate, lock_market
from riskgap.jobs.measuring.job import Measurements
from riskgap.jobs.measuring.one_period import RULES_VERSION
from riskgap.jobs.measuring.reaching import Reaches
from riskgap.jobs.planning import Plans
from riskgap.jobs.running.job import Context, Job
from riskgap.jobs.running.runner import Runner
from riskgap.jobs.solves.default import DefaultSolves
from riskgap.jobs.solves.limited import LimitedSolves
from riskgap.jobs.solves.neighbours import NeighbourChecks
from riskgap.jobs.solves.processes import task_runner
from riskgap.storage import (
    changes,
    improving,
    names,
    neighbour_checks,
    periods,
    policies,
    status,
    warehouses,
    within_limits,
)
from riskgap.storage.server.lease import Lease
from riskgap.storage.signature import Signature
from riskgap.storage.status import StatusSettings

log = structlog.get_logger(__name__)


@dataclass(frozen=True)
class CycleReport:
    measured: int
    left: Mapping[str, int]  # by job, the work that is due or running
    next_in: float | None  # seconds until a waiting period has been quiet for long enough

    @property
    def waiting(self) -> int:
        """Changed periods that are not measured yet."""
        return self.left[Measurements.name]

    @property
    def improving(self) -> int:
        return self.left[Improvements.name]

    @property
    def is_caught_up(self) -> bool:
        """Whether every report is assessed. Improving takes hours, and does not count."""
        return not self.measured and sum(self.left.values()) == self.improving

    @property
    def idle(self) -> bool:
        return self.is_caught_up and not self.improving


class Reconciler:
    def __init__(
        self, lease: Lease, url: str, settings: Settings, wake: Callable[[], None]
    ) -> None:
        self._lease, self._configured = lease, settings
        self.context = context = Context(lease, url, settings, task_runner(settings))
        self.measurements, self.improvements = Measurements(context), Improvements(context)
        self.solves, self.limited_solves = DefaultSolves(context), LimitedSolves(context)
        self._solve_jobs: list[Job] = [self.solves, NeighbourChecks(context), self.limited_solves]
        # Every kind of job, in the order of their priority.
        reaches = Reaches(context, lambda market: self.runner.is_running(self.measurements, market))
        jobs: list[Job] = [
            reaches,
            self.measurements,
            *self._solve_jobs,
            Plans(context),
            self.improvements,
            Causes(context),
        ]
        self.runner: Runner = Runner(jobs, wake)
        self._unapplied: list[str] = []  # markets that the settings have yet to reach
        self._has_given_policy: set[str] = set()  # once, so that a later load may change it
        self._applied: tuple[int, dict[str, str]] | None = None

    @property
    def solves_running(self) -> int:
        return sum(map(self.runner.running, self._solve_jobs))

    def cycle(self) -> CycleReport:
        """Raises the error of a market that failed, after seeing to all the others."""
        with self._lease.engine.connect() as connection:
            occasion = self._lease.term, names.renames(connection)
        if occasion != self._applied:
            self._apply(self._configured.after_renames(occasion[1]))
            self._applied = occasion
        unapplied = self._apply_to_markets()
        ended, unrecorded = self.runner.collect()
        left = self.runner.advance()
        if failure := unapplied or unrecorded:
            raise failure
        return CycleReport(ended[Measurements.name], left, self.measurements.next_in)

    def request_improving(self) -> None:
        """Any daemon may ask. The leader's later cycles do the work, after a restart too."""
        with self._lease.engine.begin() as connection:
            improving.request(connection)

    def _apply(self, settings: Settings) -> None:
        self.context.settings = settings
        with self._lease.writing() as connection:
            watched = [name for name, market in settings.markets.items() if market.warehouse]
            warehouses.forget_all_but(connection, watched)
            waiting = changes.markets(connection)
            known = {*status.revisions(connection), *periods.markets(connection), *waiting}
            self._unapplied = sorted(known)

    def _apply_to_markets(self) -> Exception | None:
        """Returns the error of a market that failed. It is tried again in the next cycle."""
        failure = None
        for market in list(self._unapplied):
            try:
                with self._lease.writing() as connection:
                    if market not in self._has_given_policy:
                        _give_policy(connection, market, self.context.settings)
                    _queue_outdated(connection, market, self.context.settings)
                self._has_given_policy.add(market)
                self._unapplied.remove(market)
            except Exception as error:
                if concerns_the_store(error):
                    raise
                failure = error
        return failure


def _give_policy(connection: sa.Connection, market: str, settings: Settings) -> None:
    lock_market(connection, market)
    if changed := policies.change(
        connection, market, settings.market(market).policy, Signature.of()
    ):
        log.info("policy_changed", market=market, settings=changed)


def _queue_outdated(connection: sa.Connection, market: str, settings: Settings) -> None:
    """The periods that were read or solved under other settings, rules or method, or not solved."""
    lock_market(connection, market)
    ours = policies.applied(connection, market, StatusSettings.of(settings.market(market)))
    for queue in (periods.QUEUE, neighbour_checks.QUEUE, within_limits.QUEUE):
        queue.forget_outages(connection, market)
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
    evaluate(connection, market, ours, anew=True)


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
