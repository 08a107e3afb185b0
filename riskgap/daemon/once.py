"""`run --once`: when every job has ended, and what failed."""

from collections.abc import Sequence

import sqlalchemy as sa

from riskgap.daemon.scheduling.warehouse import WarehouseJob
from riskgap.daemon.state import DaemonState
from riskgap.errors import RiskgapError
from riskgap.jobs.cycle import CycleReport
from riskgap.storage import changes, neighbour_checks, periods, within_limits
from riskgap.storage.queues import UnsolvedPeriod
from riskgap.storage.scheduled_jobs import named, save_job

POLL_SECONDS = 0.5
LISTED_FAILURES = 5
FURTHER_WORK = {
    "against its neighbours": neighbour_checks.QUEUE,
    "within the limits": within_limits.QUEUE,
}


class Once:
    def __init__(
        self,
        engine: sa.Engine,
        state: DaemonState,
        warehouses: Sequence[WarehouseJob],
        improve: bool,
    ) -> None:
        self._engine, self._state, self._warehouses = engine, state, warehouses
        self._improve, self._requested = improve, False
        self._copied = not warehouses

    def is_done(self, report: CycleReport | None) -> bool:
        """Called after each cycle. Without a report, another daemon leads and does the work."""
        # A copy that ended during this cycle is seen only by the next.
        copied, self._copied = self._copied, all(job.has_answered for job in self._warehouses)
        if not (report.is_caught_up and copied if report else self._leader_is_caught_up()):
            return False
        if self._improve and not self._requested:
            with self._engine.begin() as connection:  # whichever daemon leads takes it up
                save_job(connection, "improve", requested=True)
            self._requested = True
            return False
        improving = named(self._state.jobs, "improve")
        return not (self._improve and (improving.requested or improving.running_since))

    def failure(self) -> RiskgapError | None:
        """A rejected period is a result. A failed solve or an unread warehouse is a failure."""
        found = [(job.market, job.failure) for job in self._warehouses]
        for market, status in self._state.markets.items():
            found.append((market, status.warehouse.error if status.warehouse else None))
            failed = (problem for problem in status.problems if problem.state == "failed")
            found += [(market, f"{problem.period}: {problem.reason}") for problem in failed]
        with self._engine.connect() as connection:
            found += [
                (one.market, f"{one.period}, {work}: {one.reason}")
                for work, queue in FURTHER_WORK.items()
                for one in queue.failed(connection)
            ]
        retired = {market for market, status in self._state.markets.items() if status.retired}
        reasons = [
            f"market {market!r}: {reason}"
            for market, reason in dict.fromkeys(found)
            if reason and market not in retired
        ]
        if self._improve and not (improving := named(self._state.jobs, "improve")).succeeded:
            reasons.insert(0, f"improving: {improving.detail}")
        if more := reasons[LISTED_FAILURES:]:
            reasons[LISTED_FAILURES:] = [f"and {len(more):,} more, which `riskgap status` lists"]
        return RiskgapError("; ".join(reasons)) if reasons else None

    def _leader_is_caught_up(self) -> bool:
        with self._engine.connect() as connection:
            queues = periods.QUEUE, *FURTHER_WORK.values()
            queued = (one for queue in queues for one in queue.queued(connection, UnsolvedPeriod))
            return not changes.markets(connection) and all(one.met_outage for one in queued)
