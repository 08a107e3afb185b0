"""The solve that gives a period its assessment."""

import sqlalchemy as sa
import structlog

from riskgap.assessment.mending import least_risk
from riskgap.assessment.within_limits import keeps_to_limits, with_moves_under
from riskgap.benchmark.limits import check_counts
from riskgap.jobs.solves.job import Attempt, SearchResult, SolveJob, is_unchanged
from riskgap.jobs.solves.steps import sequel_of
from riskgap.storage import improving, neighbour_checks, periods, records, within_limits
from riskgap.storage.queues import UNTRIED, UnsolvedPeriod
from riskgap.storage.server.connection import snapshot

log = structlog.get_logger(__name__)


class DefaultSolves(SolveJob[UnsolvedPeriod, SearchResult]):
    """A known answer needs no search. If only the limits have changed, it needs new moves."""

    name, queue = "solve", periods.QUEUE
    subject = UnsolvedPeriod

    def _needs_a_run(self, attempt: Attempt[UnsolvedPeriod]) -> bool:
        period, known = attempt.period, attempt.known
        if known is None:
            check_counts(period.banks, period.layers)
            return True
        with snapshot(self.lease.engine) as connection:
            if records.options_of(connection, known).limits != attempt.options.limits:
                return True
        with self.lease.writing() as connection:
            self._conclude(connection, period, known, again=False)
        return False

    def _run(self, attempt: Attempt[UnsolvedPeriod]) -> SearchResult:
        if attempt.known is None:
            return self._search(attempt)
        with self.reading(attempt.called_off) as connection:
            measured = records.load_measurement(connection, attempt.period.measurement_id)
            solved = records.load_solution(connection, attempt.known, measured)
        return SearchResult(self._revise(attempt, with_moves_under, solved, attempt.options))

    def _save(self, attempt: Attempt[UnsolvedPeriod], found: SearchResult) -> None:
        period, solved = attempt.period, found.solved
        with self.lease.writing(sum(map(len, solved.networks.values()))) as connection:
            # A commit whose answer was lost, or another leader, may have stored it already.
            solution = records.find_solution(connection, period.input_digest, attempt.options)
            now = periods.state_of(connection, period.market, period.period)
            if solution is None or solution == attempt.known or (now and now.solve_again):
                solution = self._add(connection, attempt, found, solution)
            elif records.options_of(connection, solution).limits != attempt.options.limits:
                return  # it was bettered meanwhile, so the moves are renewed on the better one
            again = period.solve_again and not found.start.renew
            self._conclude(connection, period, solution, again)
        log.info(
            "solve_finished",
            market=period.market,
            period=period.period,
            objective=solved.objective,
            avoidable_share=solved.avoidable_share,
            gap=solved.gap,
            peak_gap=solved.peak_gap,
            settled=solved.solution and solved.solution.proof.settled,
        )

    def _add(
        self,
        connection: sa.Connection,
        attempt: Attempt[UnsolvedPeriod],
        found: SearchResult,
        earlier: int | None,
    ) -> int:
        solved = found.solved
        if earlier is not None and earlier == attempt.known:
            solution = records.save_solution(connection, solved, earlier)
            improving.hand_over(connection, earlier, solution)
        else:
            before = records.risk_of(connection, earlier, solved.measure) if earlier else 0
            improves = earlier if least_risk(solved) < before else None
            solution = records.save_solution(connection, solved, found.started_from, improves)
        if self._wants_limits(attempt.period) and keeps_to_limits(solved):
            within_limits.set_companion(connection, solution, solution)
        return solution

    def _conclude(
        self, connection: sa.Connection, period: UnsolvedPeriod, solution: int, again: bool
    ) -> None:
        """With `again`, the solve within the limits is made anew as well."""
        assessment = records.save_assessment(connection, period.measurement_id, solution)
        if is_unchanged(connection, period):
            where = connection, period.market, period.period
            periods.update(*where, **UNTRIED, state="assessed", assessment_id=assessment)
            if (sequel := sequel_of(records.solved_record(connection, solution))) == "check":
                neighbour_checks.request(*where)
            elif sequel == "renew":  # its gap stands meanwhile, and is then bettered
                periods.request_solves(*where)
            within_limits.withdraw(*where)
            if self._wants_limits(period):
                within_limits.request(*where, again=again)
            self.evaluate(connection, period.market)

    def _wants_limits(self, period: UnsolvedPeriod) -> bool:
        return self.settings.solves_within_limits(period.market)
