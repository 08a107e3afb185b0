"""What the jobs that solve a period share, whatever they ask."""

import threading
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

import sqlalchemy as sa
import structlog

from riskgap.assessment.period import Assessment, options_for
from riskgap.assessment.tracking import CLOSE, LONGEST_RUN, may_track
from riskgap.benchmark.options import SolveOptions
from riskgap.errors import MarketTooLargeError
from riskgap.jobs.common.failures import concerns_the_store
from riskgap.jobs.judging.evaluation import lock_market
from riskgap.jobs.running.job import Job, Work
from riskgap.jobs.solves.attempt import Attempt, P
from riskgap.jobs.solves.task import RevisionTask, SolveTask, seconds_allowed
from riskgap.jobs.solves.warm_start import starting_network
from riskgap.storage import periods, records
from riskgap.storage.attempts import Attempts, UnsolvedPeriod
from riskgap.storage.queries.outline import DAY
from riskgap.storage.server.connection import snapshot

log = structlog.get_logger(__name__)

Answer = TypeVar("Answer")


class SolveJob(Job[P, tuple[Attempt[P], Answer]], Generic[P, Answer]):
    """A subclass says which periods await its question, and what is done with an answer."""

    attempts: ClassVar[Attempts]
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
        # A period that waits to be tried again keeps its input from being tried under another.
        resting = {one.input_digest for one in unsolved if one.is_resting}
        return [
            Work(
                *(one.input_digest, one.market, one.period, one, one.failures),
                is_ready=one.due and one.input_digest not in resting,
            )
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
                self.attempts.note_failure(connection, work.subject, reason, final)
                self._show_failure(connection, work.market)

    def note_outage(self, work: Work[P], reason: str) -> None:
        with self.lease.writing() as connection:
            for market in sorted({one.market for one in self._unsolved(connection)}):
                lock_market(connection, market)
                self.attempts.note_outage(connection, market, reason, self.settings.solve_attempts)
                self._show_failure(connection, market)

    def _unsolved(self, connection: sa.Connection) -> list[P]:
        return self.attempts.queued(connection, self.subject)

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
        with snapshot(self.lease.engine) as connection:
            known = near = None
            if not period.solve_again:
                known = records.find_solution(connection, period.input_digest, options)
            # A repeatable search depends on its input and seed alone. Neighbours check it later.
            if known is None and not options.work_limit:
                near = periods.nearest_solution(
                    connection, period.market, period.period, options.objective, self.within_limits
                )
            run = records.solved_record(connection, near.solution_id).tracked_run if near else 0
        return Attempt(period, options, called_off, known, near, self._renews(period, run))

    def _renews(self, period: P, tracked_run: int) -> bool:
        """A period's first gap is not kept waiting for that, so it is asked for afterwards."""
        return period.solve_again and tracked_run >= LONGEST_RUN

    def _search(self, attempt: Attempt[P]) -> Assessment:
        period, near, options = attempt.period, attempt.near, attempt.options
        with self.reading(attempt.called_off) as connection:
            measured = records.load_measurement(connection, period.measurement_id)
            previous = starting_network(connection, period.market, near, measured) if near else None
            close = periods.between(
                connection, period.market, period.period - CLOSE - DAY, period.period + CLOSE + DAY
            )
        is_routine = len(close) > 1 and not (period.solve_again or attempt.renews)
        track = bool(
            previous and is_routine and may_track(measured.input.market, previous, options)
        )
        task = SolveTask(
            measured, options, previous, *self._allowance(options), track, attempt.renews
        )
        return self.context.run_task(task, attempt.called_off)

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
