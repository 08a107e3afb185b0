"""Checking a period against its neighbours' benchmarks, and mending it with a safer one."""

import threading
from dataclasses import dataclass

import structlog

from riskgap.assessment.mending import mended
from riskgap.assessment.period import Assessment
from riskgap.jobs.solves.job import Attempt, SolveJob
from riskgap.jobs.solves.steps import neighbours_of
from riskgap.jobs.solves.superseding import locked_markets, supersede
from riskgap.storage import neighbour_checks, periods, records
from riskgap.storage.periods import NearSolution
from riskgap.storage.queues import AssessedPeriod
from riskgap.storage.solved_periods import StoredPeriods

log = structlog.get_logger(__name__)


@dataclass(frozen=True)
class _Check:
    neighbours: list[NearSolution]
    mended: tuple[int, Assessment] | None  # with the place of the neighbour that mends it


class NeighbourChecks(SolveJob[AssessedPeriod, _Check]):
    name, queue = "neighbour_check", neighbour_checks.QUEUE
    subject = AssessedPeriod
    gives_way = "to_running"

    def _attempt(
        self, period: AssessedPeriod, called_off: threading.Event
    ) -> Attempt[AssessedPeriod]:
        return Attempt(period, self.settings.market(period.market).options, called_off)

    def _run(self, attempt: Attempt[AssessedPeriod]) -> _Check:
        period = attempt.period
        with self.reading(attempt.called_off) as connection:
            solved = records.load_assessment(connection, period.assessment_id)
            known = StoredPeriods(connection, period.market)
            near, neighbours = neighbours_of(known, solved, period.solution_id)
        return _Check(near, self._revise(attempt, mended, solved, neighbours))

    def _save(self, attempt: Attempt[AssessedPeriod], check: _Check) -> None:
        period, where = attempt.period, (attempt.period.market, attempt.period.period)
        links = sum(map(len, check.mended[1].networks.values())) if check.mended else 0
        with self.lease.writing(links) as connection:
            markets = locked_markets(connection, period.solution_id)
            now = periods.state_of(connection, *where)
            # If it or a neighbour has another solution by now, the check stays due.
            if not now or now.assessment_id != period.assessment_id:
                return
            if neighbour_checks.neighbours(connection, *where) == check.neighbours:
                neighbour_checks.conclude(connection, *where)
            if not check.mended:
                return
            place, better = check.mended
            donor = check.neighbours[place]
            supersede(connection, period.solution_id, better, markets, donor.solution_id)
            for market in markets:
                self.evaluate(connection, market)
        log.info("benchmark_mended", market=period.market, period=period.period, by=donor.period)
