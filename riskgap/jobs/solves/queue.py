"""Starting the solves that are due, and storing those that have ended, whatever they ask."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from datetime import date
from typing import Any, ClassVar, Generic, TypeVar

import sqlalchemy as sa
import structlog

from riskgap.assessment.period import Assessment, options_for
from riskgap.benchmark.options import SolveOptions
from riskgap.common.postgres import reason_of
from riskgap.common.redaction import redacted
from riskgap.config import Settings
from riskgap.errors import MarketTooLargeError, RiskgapError
from riskgap.jobs.common.child import AbandonedError
from riskgap.jobs.common.failures import concerns_the_store
from riskgap.jobs.judging.evaluation import evaluate, lock_market
from riskgap.jobs.solves.attempt import Attempt, P
from riskgap.jobs.solves.cluster import OutageError
from riskgap.jobs.solves.runner import RunTask
from riskgap.jobs.solves.task import RevisionTask, SolveTask, seconds_allowed
from riskgap.jobs.solves.warm_start import starting_network
from riskgap.storage import periods, records
from riskgap.storage.attempts import Attempts, UnsolvedPeriod
from riskgap.storage.server.connection import snapshot
from riskgap.storage.server.lease import Lease
from riskgap.storage.status import StatusSettings

log = structlog.get_logger(__name__)

Answer = TypeVar("Answer")


class SolveQueue(ABC, Generic[P, Answer]):
    """A subclass says which periods await its question, and what is done with an answer."""

    event: ClassVar[str]  # begins the names of its log events
    attempts: ClassVar[Attempts]
    within_limits: ClassVar[bool] = False

    def __init__(
        self, lease: Lease, settings: Settings, on_end: Callable[[], None], run_task: RunTask
    ) -> None:
        self._lease, self.settings, self._on_end, self.run_task = lease, settings, on_end, run_task
        self._threads = ThreadPoolExecutor(settings.parallel_solves, f"riskgap-{self.event}")
        # By input, so that none is solved twice at once.
        self._running: dict[str, tuple[Attempt[P], Future[Answer]]] = {}
        self.outcomes: Counter[str] = Counter()

    @property
    def running(self) -> int:
        return len(self._running)

    def collect(self) -> None:
        """Store what has ended."""
        for digest, (attempt, future) in list(self._running.items()):
            if future.done():
                with self._failing_alone(attempt.period, "the result could not be stored"):
                    self._store(attempt, future)  # if the database is down, the result waits here
                del self._running[digest]

    def advance(self, changed: Container[tuple[str, date]] = (), busy: bool = False) -> int:
        """Start what is due, and return how many periods are unsolved.

        `changed` periods are about to be measured again, so their solves wait. While the daemon is
        `busy` with what comes first, none starts, and those that run are called off.
        """
        with self._lease.engine.connect() as connection:
            unsolved = self._unsolved(connection)
        wanted = set() if busy else {period.input_digest for period in unsolved}
        for digest, (attempt, _) in self._running.items():
            if digest not in wanted:
                attempt.cancelled.set()
        # A period that waits to be tried again keeps its input from being tried under another.
        resting = {period.input_digest for period in unsolved if not period.due}
        for period in unsolved:
            if busy or self.running >= self.settings.parallel_solves:
                break
            settled = (period.market, period.period) not in changed
            if settled and period.input_digest not in resting | set(self._running):
                with self._failing_alone(period, "the solve could not be started"):
                    self._start(period)
        return len(unsolved)

    def abandon(self, seconds: float = 2) -> None:
        running = list(self._running.values())
        self._running.clear()
        for attempt, _ in running:
            attempt.cancelled.set()
        wait([future for _, future in running], seconds)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.abandon()

    @abstractmethod
    def _unsolved(self, connection: sa.Connection) -> Sequence[P]:
        """In the order of their turns."""

    @abstractmethod
    def _run(self, attempt: Attempt[P]) -> Answer:
        """In a thread of its own, since a large market takes seconds just to load."""

    @abstractmethod
    def _save(self, attempt: Attempt[P], answer: Answer) -> None: ...

    def _needs_a_run(self, attempt: Attempt[P]) -> bool:
        """False if the period could be concluded at once."""
        return True

    def _attempt(self, period: P) -> Attempt[P]:
        configured = self.settings.market(period.market).options
        options = options_for(configured, period.wholly_estimated)
        options = options.limited() if self.within_limits else options
        with snapshot(self._lease.engine) as connection:
            known = near = None
            if not period.solve_again:
                known = records.find_solution(connection, period.input_digest, options)
            # A repeatable search depends on its input and seed alone. Neighbours check it later.
            if known is None and not options.work_limit:
                near = periods.nearest_solution(
                    connection, period.market, period.period, options.objective, self.within_limits
                )
        return Attempt(period, options, known, near)

    def _start(self, period: P) -> None:
        try:
            if not self._needs_a_run(attempt := self._attempt(period)):
                self._on_end()
                return
        except MarketTooLargeError as error:
            self._fail(period, str(error), final=True)
            return
        future = self._threads.submit(self._run, attempt)
        self._running[period.input_digest] = attempt, future
        future.add_done_callback(lambda _: self._on_end())
        log.info(f"{self.event}_started", market=period.market, period=period.period)

    @contextmanager
    def _loading(self, attempt: Attempt[P]) -> Iterator[sa.Connection]:
        try:
            with snapshot(self._lease.engine) as connection:
                yield connection
        except Exception as error:
            if not concerns_the_store(error):
                raise RiskgapError(f"the input could not be loaded: {reason_of(error)}") from error
            attempt.cancelled.wait(1)
            raise AbandonedError(f"the store is out of reach: {reason_of(error)}") from None

    def _search(self, attempt: Attempt[P]) -> Assessment:
        period, near, options = attempt.period, attempt.near, attempt.options
        with self._loading(attempt) as connection:
            measured = records.load_measurement(connection, period.measurement_id)
            previous = starting_network(connection, period.market, near, measured) if near else None
        task = SolveTask(measured, options, previous, *self._allowance(options))
        return self.run_task(task, attempt.cancelled)

    def _revise(self, attempt: Attempt[P], how: Callable, solved: Assessment, by: object) -> Any:
        """`how(solved, by)`, where a solve would run."""
        task = RevisionTask(how, solved, by, *self._allowance(attempt.options))
        return self.run_task(task, attempt.cancelled)

    def _allowance(self, options: SolveOptions) -> tuple[float, int]:
        return seconds_allowed(options, self.settings.solver_grace), self.settings.solver_memory_mb

    def _store(self, attempt: Attempt[P], future: Future[Answer]) -> None:
        period, error = attempt.period, future.exception()
        if isinstance(error, AbandonedError):
            self.outcomes["abandoned"] += 1
            context = {"market": period.market, "period": period.period}
            log.info(f"{self.event}_abandoned", **context, reason=str(error) or "no longer wanted")
        elif isinstance(error, OutageError):
            self._note_outage(period, redacted(str(error)))
        elif error:
            self._fail(period, redacted(str(error)))
        else:
            self._save(attempt, future.result())
            self.outcomes["solved"] += 1

    @contextmanager
    def _failing_alone(self, period: P, what: str) -> Iterator[None]:
        """An error that came again in every cycle would keep all other solves from starting."""
        try:
            yield
        except Exception as error:
            if concerns_the_store(error):
                raise
            log.exception("unexpected_error", market=period.market, period=period.period)
            refused = isinstance(error, sa.exc.DataError)  # and would be again
            self._fail(period, f"{what}: {reason_of(error)}", final=refused)
            self._on_end()

    def _fail(self, period: P, reason: str, final: bool = False) -> None:
        final = final or period.failures + 1 >= self.settings.solve_attempts
        with self._lease.writing() as connection:
            if is_unchanged(connection, period):
                self.attempts.note_failure(connection, period, reason, final)
                self._show_failure(connection, period.market)
        self.outcomes["failed"] += 1
        context = {"market": period.market, "period": period.period}
        log.error(f"{self.event}_failed", **context, reason=reason, final=final)

    def _note_outage(self, period: P, reason: str) -> None:
        with self._lease.writing() as connection:
            for market in sorted({one.market for one in self._unsolved(connection)}):
                lock_market(connection, market)
                self.attempts.note_outage(connection, market, reason, self.settings.solve_attempts)
                self._show_failure(connection, market)
        self.outcomes["failed"] += 1
        log.error("cluster_failed", market=period.market, period=period.period, reason=reason)

    def _show_failure(self, connection: sa.Connection, market: str) -> None:
        """The failure is recorded even where making the market's status is what fails."""
        try:
            with connection.begin_nested():
                self._evaluate(connection, market)
        except Exception as error:
            if concerns_the_store(error):
                raise
            log.exception("unexpected_error", market=market)

    def _evaluate(self, connection: sa.Connection, market: str) -> None:
        evaluate(connection, market, StatusSettings.of(self.settings.market(market)))


def is_unchanged(connection: sa.Connection, period: UnsolvedPeriod) -> bool:
    """Whether the reports are still those that the solve began with. It locks the market."""
    lock_market(connection, period.market)
    now = periods.state_of(connection, period.market, period.period)
    return bool(now and now.measurement_id == period.measurement_id)
