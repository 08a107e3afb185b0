"""What the jobs that solve a period share, whatever they ask."""

import threading
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import sqlalchemy as sa
import structlog

from riskgap.assessment.period import Assessment, options_for
from riskgap.benchmark.options import SolveOptions
from riskgap.errors import MarketTooLargeError
from riskgap.jobs.common.failures import concerns_the_store
from riskgap.jobs.judging.evaluation import lock_market
from riskgap.jobs.running.job import Job, Work
from riskgap.jobs.solves.steps import Start, start_for
from riskgap.jobs.solves.task import RevisionTask, SolveTask, seconds_allowed
from riskgap.storage import periods, records
from riskgap.storage.queues import Queue, UnsolvedPeriod
from riskgap.storage.server.connection import snapshot
from riskgap.storage.solved_periods import StoredPeriods

log = structlog.get_logger(__name__)

Answer = TypeVar("Answer")
P = TypeVar("P", bound=UnsolvedPeriod)


@dataclass(frozen=True)
class Attempt(Generic[P]):
    period: P
    options: SolveOptions
    called_off: threading.Event
    known: int | None = None  # a stored answer, which makes the search needless


@dataclass(frozen=True)
class SearchResult:
    solved: Assessment
    start: Start = field(default_factory=Start)

    @property
    def started_from(self) -> int | None:
        return self.start.used_for(self.solved.solution)


class SolveJob(Job[P, tuple[Attempt[P], Answer]], Generic[P, Answer]):
    """A subclass says which periods await its question, and what is done with an answer."""

    queue: ClassVar[Queue]
    subject: type[P]
    within_limits: ClassVar[bool] = False
    final_errors = (MarketTooLargeError,)

    @property
    def slots(self) -> int:
        return self.settings.parallel_solves

    def due(self) -> list[Work[P]]:
        """By input, so that none is solved twice at once."""
        with self.lease.engine.connect() as connection:
            unsolved = self._unsolved(connection)
        return [
            Work(one.input_digest, one.market, one.period, one, is_ready=not one.is_changed)
            for one in unsolved
        ]

    def start(
        self, work: Work[P], called_off: threading.Event
    ) -> Callable[[], tuple[Attempt[P], Answer]] | None:
        if not self._needs_a_run(attempt := self._attempt(work.subject, called_off)):
            return None
        log.info(f"{self.name}_started", market=work.market, period=work.period)
        return lambda: (attempt, self._run(attempt))

    def save(self, work: Work[P], result: tuple[Attempt[P], Answer]) -> str:
        self._save(*result)
        return "solved"

    def fail(self, work: Work[P], error: Exception, reason: str, final: bool) -> None:
        with self.lease.writing() as connection:
            if is_unchanged(connection, work.subject):
                self.queue.note_failure(connection, work.subject, reason, final)
                self._show_failure(connection, work.market)

    def note_outage(self, work: Work[P], reason: str, final: bool) -> None:
        with self.lease.writing() as connection:
            for market in sorted({one.market for one in self._unsolved(connection)}):
                lock_market(connection, market)
                self.queue.note_outage(connection, market, reason, final)
                self._show_failure(connection, market)

    def _unsolved(self, connection: sa.Connection) -> list[P]:
        return self.queue.queued(connection, self.subject)

    @abstractmethod
    def _run(self, attempt: Attempt[P]) -> Answer:
        """In a thread of its own, since a large market takes seconds just to load."""

    @abstractmethod
    def _save(self, attempt: Attempt[P], answer: Answer) -> None: ...

    def _needs_a_run(self, attempt: Attempt[P]) -> bool:
        """False if the period could be concluded at once."""
        return True

    def _attempt(self, period: P, called_off: threading.Event) -> Attempt[P]:
        configured = self.settings.market(period.market).options
        options = options_for(configured, period.wholly_estimated)
        options = options.limited() if self.within_limits else options
        if period.solve_again:
            return Attempt(period, options, called_off)
        with snapshot(self.lease.engine) as connection:
            known = records.find_solution(connection, period.input_digest, options)
        return Attempt(period, options, called_off, known)

    def _search(self, attempt: Attempt[P]) -> SearchResult:
        period, options = attempt.period, attempt.options
        with self.reading(attempt.called_off) as connection:
            measured = records.load_measurement(connection, period.measurement_id)
            known = StoredPeriods(connection, period.market, self.within_limits)
            start = start_for(known, measured.input, options, period.solve_again)
        limits = self._allowance(options)
        task = SolveTask(measured, options, start.network, *limits, start.track, start.renew)
        return SearchResult(self.context.run_task(task, attempt.called_off), start)

    def _revise(self, attempt: Attempt[P], how: Callable, solved: Assessment, by: object) -> Any:
        """`how(solved, by)`, where a solve would run."""
        task = RevisionTask(how, solved, by, *self._allowance(attempt.options))
        return self.context.run_task(task, attempt.called_off)

    def _allowance(self, options: SolveOptions) -> tuple[float, int]:
        return seconds_allowed(options, self.settings.solver_grace), self.settings.solver_memory_mb

    def _show_failure(self, connection: sa.Connection, market: str) -> None:
        """The failure is recorded even where making the market's status is what fails."""
        try:
            with connection.begin_nested():
                self.evaluate(connection, market)
        except Exception as error:
            if concerns_the_store(error):
                raise
            log.exception("unexpected_error", market=market)


def is_unchanged(connection: sa.Connection, period: UnsolvedPeriod) -> bool:
    """Whether the reports are still those that the solve began with. It locks the market."""
    lock_market(connection, period.market)
    now = periods.state_of(connection, period.market, period.period)
    return bool(now and now.measurement_id == period.measurement_id)
