"""The leader's cycle: compare what is reported with what is assessed, and do the difference."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from riskgap.assessment import options_for
from riskgap.benchmark.options import SolveOptions
from riskgap.config import Settings
from riskgap.intake.policy import Policy
from riskgap.jobs.evaluation import evaluate
from riskgap.jobs.measuring import reconcile_period
from riskgap.jobs.solving import Solves
from riskgap.method_version import METHOD_VERSION
from riskgap.storage import changes, periods, status, tables
from riskgap.storage.lease import Lease

MEASURING_SECONDS = 1.0  # in one cycle, so that a long backfill does not hold up its first solve


@dataclass(frozen=True)
class CycleReport:
    measured: int
    waiting: int  # changed periods that are not quiet yet, or that there was no time for
    unsolved: int
    next_in: float | None  # seconds until a waiting period is ready

    @property
    def idle(self) -> bool:
        return not (self.measured or self.waiting or self.unsolved)


class Reconciler:
    def __init__(self, lease: Lease, settings: Settings, wake: Callable[[], None]) -> None:
        self._lease, self._settings = lease, settings
        self.solves = Solves(lease, settings, wake)
        self._term = 0
        self._quiet_since: dict[tuple[str, date, int], float] = {}

    def cycle(self) -> CycleReport:
        first = self._term != (term := self._lease.term)
        if first:
            self._apply_settings()
            self._term = term
        with self._lease.engine.connect() as connection:
            pending = changes.pending(connection)
        # A write's own time says nothing of when it was committed, so quiet counts from when we
        # first saw it. Only what predates this leader is taken at its word.
        now = time.monotonic()
        self._quiet_since = {
            change[:3]: self._quiet_since.get(change[:3], now - first * change.age)
            for change in pending
        }
        waits = []
        for key, since in list(self._quiet_since.items()):
            wait = since + self._settings.quiet_time - now
            if wait > 0 or time.monotonic() > now + MEASURING_SECONDS:
                waits.append(max(wait, 0))
            else:
                reconcile_period(self._lease, *key[:2], self._settings.market(key[0]))
                del self._quiet_since[key]
        unsolved, measured = self.solves.advance(), len(pending) - len(waits)
        return CycleReport(
            measured, len(waits), unsolved, 0 if measured else min(waits, default=None)
        )

    def _apply_settings(self) -> None:
        """Queue the periods that were read or solved under other settings or another method."""
        with self._lease.writing() as connection:
            watched = [name for name, market in self._settings.markets.items() if market.warehouse]
            sources = tables.warehouse_state
            connection.execute(sources.delete().where(sources.c.market.not_in(watched)))
            for row in periods.with_settings(connection):
                settings = self._settings.market(row.market)
                question = options_for(settings.options, bool(row.estimated)).question
                if Policy.model_validate(row.policy) != settings.policy:
                    changes.note(connection, row.market, row.period)
                elif row.state == "assessed" and (
                    row.method_version != METHOD_VERSION
                    or SolveOptions(**row.options).question != question
                ):
                    periods.update(connection, row.market, row.period, state="measured")
            markets = list(status.revisions(connection))
        for market in markets:
            with self._lease.writing() as connection:
                evaluate(connection, market, self._settings.market(market).thresholds)
