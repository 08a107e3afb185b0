"""Further search for solved periods, in rounds, while the daemon has nothing else to do."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from uuid import UUID, uuid4

import structlog

from riskgap.assessment.improvement import Improvement
from riskgap.config import MarketSettings
from riskgap.jobs.running.job import Context, Job, Work
from riskgap.jobs.solves.superseding import locked_markets, supersede
from riskgap.jobs.solves.task import ImproveTask
from riskgap.storage import improving, records
from riskgap.storage.improving import Candidate
from riskgap.storage.server.connection import snapshot

log = structlog.get_logger(__name__)

LEAST_CHARGE = 1.0  # seconds, so that rounds which take no time still use up a limit


@dataclass(frozen=True)
class ChargedRound:
    found: Improvement
    charge: float  # seconds, against the solution's limit
    id: UUID  # so that it is stored once, even if the answer to its commit is lost


class Improvements(Job[Candidate, ChargedRound]):
    """One round at a time for a solution, however many periods share it."""

    name, gives_way, has_result_when_called_off = "improvement", "to_due", True
    seconds_given_up = math.inf  # until the next request

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.enabled = True  # else a request is left for another run
        self.last_failure: str | None = None
        self._request: int | None = None

    @property
    def slots(self) -> int:
        return self.settings.parallel_solves

    def due(self) -> list[Work[Candidate]]:
        with snapshot(self.lease.engine) as connection:
            self._request = improving.request_of(connection) if self.enabled else None
            found = improving.candidates(connection) if self._request else []
        return [
            Work(one.solution_id, one.market, one.period, one)
            for one in found
            if self._is_worth_a_round(one)
        ]

    def left(self, count: int, is_giving_way: bool) -> int:
        """The request stays open while it gives way, since what is being solved may need it."""
        if self._request and not (count or is_giving_way):
            with self.lease.writing() as connection:
                improving.close_request(connection, self._request)
        return max(count, bool(self._request and is_giving_way))

    def start(
        self, work: Work[Candidate], called_off: threading.Event
    ) -> Callable[[], ChargedRound]:
        log.info("improvement_started", market=work.market, period=work.period)
        return lambda: self._search(work.subject, called_off)

    def save(self, work: Work[Candidate], result: ChargedRound) -> str:
        candidate, found, better = work.subject, result.found, result.found.better
        progress = {
            "seconds": candidate.seconds + result.charge,
            "finished": found.finished,
            "memory": None if found.finished else found.memory,
        }
        links = sum(map(len, better.networks.values())) if better else 0
        with self.lease.writing(links) as connection:
            if not improving.is_stored(connection, result.id):
                solution = old = candidate.solution_id
                markets = locked_markets(connection, old) if better else []
                if better:
                    solution = supersede(connection, old, better, markets)
                    # On record even if the period has been corrected since.
                    records.save_assessment(connection, candidate.measurement_id, solution)
                improving.save_progress(connection, solution, last_round=result.id, **progress)
                for market in markets:
                    self.evaluate(connection, market)
        log.info(
            "improvement_finished",
            market=work.market,
            period=work.period,
            improved=better is not None,
            peak_gap=better and better.peak_gap,
            seconds=round(found.seconds, 1),
            more_may_gain=not found.finished,
        )
        return "improved" if better else "unchanged"

    def fail(self, work: Work[Candidate], error: Exception, reason: str, final: bool) -> None:
        """The period keeps its assessment, and its state."""
        if final:  # the memory may be what it fails on
            with self.lease.writing() as connection:
                improving.save_progress(connection, work.subject.solution_id, memory=None)
        self._note_failure(work, reason, final)

    def note_outage(self, work: Work[Candidate], reason: str, final: bool) -> None:
        self._note_failure(work, reason, final)

    def _note_failure(self, work: Work[Candidate], reason: str, final: bool) -> None:
        self.last_failure = f"market {work.market!r}, {work.period}: {reason}"
        if final:
            self.outcomes["given_up"] += 1

    def _is_worth_a_round(self, candidate: Candidate) -> bool:
        limit = _limit_of(self.settings.market(candidate.market))
        return limit - candidate.seconds > min(LEAST_CHARGE, limit / 10)

    def _search(self, candidate: Candidate, called_off: threading.Event) -> ChargedRound:
        settings = self.settings
        with self.reading(called_off) as connection:
            solved = records.load_assessment(connection, candidate.assessment_id)
            memory = improving.memory_of(connection, candidate.solution_id)
        left = _limit_of(settings.market(candidate.market)) - candidate.seconds
        task = ImproveTask(solved, memory, left, settings.solver_grace, settings.solver_memory_mb)
        found: Improvement = self.context.run_task(task, called_off)
        charge = found.seconds if called_off.is_set() else max(found.seconds, LEAST_CHARGE)
        return ChargedRound(found, charge, uuid4())


def _limit_of(market: MarketSettings) -> float:
    """Improving goes by the clock, so a market that is to be repeatable must ask for it."""
    unasked = market.options.work_limit and "improve_limit" not in market.model_fields_set
    return 0 if unasked else market.improve_limit
