"""The leader's cycle: compare what is reported with what is assessed, and start on the rest."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from riskgap.assessment import options_for
from riskgap.benchmark.options import SolveOptions
from riskgap.config import Settings
from riskgap.config.scenarios import definitions
from riskgap.intake.policy import Policy
from riskgap.jobs.judging.evaluation import evaluate
from riskgap.jobs.measurements import Measurements
from riskgap.jobs.measuring import RULES_VERSION
from riskgap.jobs.solves.queue import Solves
from riskgap.method_version import METHOD_VERSION
from riskgap.storage import changes, names, periods, status, tables
from riskgap.storage.changes import Pending
from riskgap.storage.server.lease import Lease


@dataclass(frozen=True)
class CycleReport:
    measured: int
    waiting: int  # changed periods that are not measured yet
    unsolved: int
    next_in: float | None  # seconds until a waiting period has been quiet for long enough

    @property
    def idle(self) -> bool:
        return not (self.measured or self.waiting or self.unsolved)


class Reconciler:
    def __init__(
        self, lease: Lease, url: str, settings: Settings, wake: Callable[[], None]
    ) -> None:
        self._lease, self._configured = lease, settings
        self.measurements = Measurements(lease, url, settings, wake)
        self.solves = Solves(lease, settings, wake)
        self._applied: tuple[int, dict[str, str]] | None = None
        self._quiet_since: dict[Pending, float] = {}

    def cycle(self) -> CycleReport:
        """Raises the error of a measurement that failed, after seeing to all the others."""
        measured, failure = self.measurements.collect()
        with self._lease.engine.connect() as connection:
            occasion = self._lease.term, names.renames(connection)
        if first := occasion != self._applied:
            self._apply(self._configured.after_renames(occasion[1]))
            self._applied = occasion
        with self._lease.engine.connect() as connection:
            pending = changes.pending(connection)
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
        unsolved = self.solves.advance({(change.market, change.period) for change in pending})
        if failure:
            raise failure
        next_in = min((wait for wait in waits.values() if wait > 0), default=None)
        waiting = max(len(pending), self.measurements.running)
        return CycleReport(measured, waiting, unsolved, next_in)

    def abandon(self) -> None:
        self.measurements.abandon()
        self.solves.abandon()

    def close(self) -> None:
        self.measurements.close()
        self.solves.close()

    def _apply(self, settings: Settings) -> None:
        """Queue the periods that were read or solved under other settings, rules or method."""
        self.measurements.settings = self.solves.settings = settings
        with self._lease.writing() as connection:
            watched = [name for name, market in settings.markets.items() if market.warehouse]
            sources = tables.warehouse_state
            connection.execute(sources.delete().where(sources.c.market.not_in(watched)))
            for row in periods.with_settings(connection):
                ours = status.Basis.of(settings.market(row.market))
                new_policy = Policy.model_validate(row.policy) != ours.policy
                new_rules = new_policy or row.rules_version != RULES_VERSION
                if new_rules or row.may_pass_now or row.scenarios != definitions(ours.scenarios):
                    changes.note(connection, row.market, row.period)
                question = options_for(ours.options, bool(row.estimated)).question
                if row.state == "assessed" and (
                    row.method_version != METHOD_VERSION
                    or SolveOptions(**row.options).question != question
                ):
                    periods.update(connection, row.market, row.period, state="measured")
            markets = list(status.revisions(connection))
        for market in markets:
            with self._lease.writing() as connection:
                evaluate(connection, market, status.Basis.of(settings.market(market)))
