"""The second solve of an assessed period, which gives its gap within the limits."""

from dataclasses import dataclass

import structlog

from riskgap.assessment.mending import is_safer, least_risk
from riskgap.assessment.period import Assessment
from riskgap.assessment.within_limits import bettered, keeps_to_limits
from riskgap.jobs.solves.job import Attempt, SearchResult, SolveJob
from riskgap.jobs.solves.superseding import locked_markets, supersede
from riskgap.storage import records, within_limits
from riskgap.storage.queues import AssessedPeriod

log = structlog.get_logger(__name__)


@dataclass(frozen=True)
class _Answer:
    limited: SearchResult | int  # a new solution, or the id of a stored one
    better: Assessment | None = None  # the default assessment, if that network betters it


class LimitedSolves(SolveJob[AssessedPeriod, _Answer]):
    name, queue, within_limits = "limited_solve", within_limits.QUEUE, True
    subject = AssessedPeriod
    gives_way = "to_running"

    def _run(self, attempt: Attempt[AssessedPeriod]) -> _Answer:
        period, known = attempt.period, attempt.known
        with self.reading(attempt.called_off) as connection:
            solved = records.load_assessment(connection, period.assessment_id)
            stored = records.load_solution(connection, known, solved) if known else None
        if solved.within_limits or solved.no_benchmark_within_limits or keeps_to_limits(solved):
            return _Answer(period.solution_id)
        found, better = SearchResult(stored) if stored else self._search(attempt), None
        if is_safer(solved, least_risk(found.solved)):
            better = self._revise(attempt, bettered, solved, found.solved)
        return _Answer(known or found, better)

    def _save(self, attempt: Attempt[AssessedPeriod], answer: _Answer) -> None:
        period, limited, better = attempt.period, answer.limited, answer.better
        new = filter(None, (limited.solved if isinstance(limited, SearchResult) else None, better))
        links = sum(len(network) for one in new for network in one.networks.values())
        with self.lease.writing(links) as connection:
            # A commit whose answer was lost, or another leader, may have stored it already.
            companion = within_limits.companion_of(connection, shown := period.solution_id)
            if companion is not None:
                better = None
            elif isinstance(limited, SearchResult):
                companion = records.save_solution(connection, limited.solved, limited.started_from)
            else:
                companion = limited
            # There are none if the period has another solution by now. The answer stays for later.
            markets = locked_markets(connection, shown)
            if markets and better:
                shown = supersede(connection, shown, better, markets)
            if markets:
                within_limits.set_companion(connection, shown, companion)
                within_limits.conclude(connection, shown, markets)
            for market in markets:
                self.evaluate(connection, market)
        context = {"market": period.market, "period": period.period}
        log.info("limited_solve_finished", **context, betters_the_benchmark=better is not None)
