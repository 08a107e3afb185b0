"""Starting the solves that are due, and storing those that have ended."""

import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import sqlalchemy as sa
import structlog

from riskgap.assessment import Assessment, options_for
from riskgap.benchmark.limits import check_size
from riskgap.benchmark.options import SolveOptions
from riskgap.config import Settings
from riskgap.errors import MarketTooLargeError
from riskgap.jobs.child import SolveAbandonedError, SolveTask, solve_in_child
from riskgap.jobs.cluster import Cluster
from riskgap.jobs.evaluation import evaluate
from riskgap.postgres import reason_of
from riskgap.redaction import redacted
from riskgap.storage import periods, records
from riskgap.storage.connection import snapshot
from riskgap.storage.lease import Lease

log = structlog.get_logger(__name__)

SLOWEST_WORK = 10  # seconds that a unit of work may take before the solver counts as hung


@dataclass(frozen=True)
class _Running:
    period: Any  # the row of `periods.unsolved` that it was started for
    options: SolveOptions
    started_from: int | None
    future: Future[Assessment]
    cancelled: threading.Event


class Solves:
    def __init__(self, lease: Lease, settings: Settings, on_end: Callable[[], None]) -> None:
        self._lease, self._settings, self._on_end = lease, settings, on_end
        scheduler = settings.dask_scheduler
        self._solve = Cluster(scheduler).solve if scheduler else solve_in_child
        self._threads = ThreadPoolExecutor(settings.parallel_solves, "riskgap-solve")
        self._running: dict[str, _Running] = {}  # by input, so that none is solved twice at once
        self.outcomes: Counter[str] = Counter()

    @property
    def running(self) -> int:
        return len(self._running)

    def advance(self) -> int:
        """Store what has ended, start what is due, and return how many periods are unsolved."""
        for digest, solve in list(self._running.items()):
            if solve.future.done():
                self._store(solve)  # if the database is down, the result waits here
                del self._running[digest]
        with self._lease.engine.connect() as connection:
            unsolved = periods.unsolved(connection)
        wanted = {period.input_digest for period in unsolved}
        for digest, solve in self._running.items():
            if digest not in wanted:
                solve.cancelled.set()
        # A period that waits to be tried again keeps its input from being tried under another.
        resting = {period.input_digest for period in unsolved if not period.due}
        for period in unsolved:
            if self.running >= self._settings.parallel_solves:
                break
            if period.input_digest not in resting | set(self._running):
                self._start(period)
        return len(unsolved)

    def abandon(self, seconds: float = 2) -> None:
        running = list(self._running.values())
        self._running.clear()
        for solve in running:
            solve.cancelled.set()
        wait([solve.future for solve in running], seconds)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.abandon()

    def _start(self, period: Any) -> None:
        settings = self._settings
        options = options_for(settings.market(period.market).options, period.estimated)
        with snapshot(self._lease.engine) as connection:
            known = records.find_solution(connection, period.input_digest, options)
            if known is None or period.solve_again:
                measured = records.load_measurement(connection, period.measurement_id)
                # A repeatable run must depend on nothing but its input and seed.
                near = periods.nearest_solution(
                    connection, period.market, period.period, options.objective
                )
                near = None if options.work_limit else near
                previous = records.load_benchmark(connection, near) if near else None
        if known is not None and not period.solve_again:
            with self._lease.writing() as connection:
                self._conclude(connection, period, known)
            self._on_end()
            return
        try:
            check_size(measured.input.market)
        except MarketTooLargeError as error:
            self._fail(period, str(error), final=True)
            return
        seconds = SLOWEST_WORK * options.work_limit if options.work_limit else options.time_limit
        seconds = 1.1 * seconds + settings.solver_grace
        task = SolveTask(measured, options, previous, seconds, settings.solver_memory_mb)
        cancelled = threading.Event()
        future = self._threads.submit(self._solve, task, cancelled)
        self._running[period.input_digest] = _Running(period, options, near, future, cancelled)
        future.add_done_callback(lambda _: self._on_end())
        log.info("solve_started", market=period.market, period=period.period)

    def _store(self, solve: _Running) -> None:
        period, error = solve.period, solve.future.exception()
        context = {"market": period.market, "period": period.period}
        if isinstance(error, SolveAbandonedError):
            self.outcomes["abandoned"] += 1
            log.info("solve_abandoned", **context, reason=str(error) or "no longer wanted")
        elif error:
            final = period.failures + 1 >= self._settings.solve_attempts
            self._fail(period, redacted(str(error)), final)
        else:
            try:
                self._save(solve, solve.future.result())
            except sa.exc.DataError as refused:  # it would be refused again in every cycle
                self._fail(period, f"the result could not be stored: {reason_of(refused)}", True)

    def _save(self, solve: _Running, solved: Assessment) -> None:
        period = solve.period
        with self._lease.writing(sum(map(len, solved.networks.values()))) as connection:
            # A commit whose answer was lost, or another leader, may have stored it already.
            solution = records.find_solution(connection, period.input_digest, solve.options)
            now = periods.state_of(connection, period.market, period.period)
            if solution is None or (now and now.solve_again):
                solution = records.save_solution(connection, solved, solve.started_from)
            self._conclude(connection, period, solution)
        self.outcomes["solved"] += 1
        log.info(
            "solve_finished",
            market=period.market,
            period=period.period,
            objective=solved.objective,
            gap=solved.gap,
            peak_gap=solved.peak_gap,
            settled=solved.solution and solved.solution.proof.settled,
        )

    def _conclude(self, connection: sa.Connection, period: Any, solution: int) -> None:
        assessment = records.save_assessment(connection, period.measurement_id, solution)
        self._update(
            connection, period, **periods.UNTRIED, state="assessed", assessment_id=assessment
        )

    def _fail(self, period: Any, reason: str, final: bool) -> None:
        failures = period.failures + 1
        with self._lease.writing() as connection:
            self._update(
                connection,
                period,
                state="failed" if final else "measured",
                reason=reason,
                failures=failures,
                retry_at=sa.func.now() + timedelta(seconds=min(2**failures, 600)),
            )
        self.outcomes["failed"] += 1
        log.error(
            "solve_failed", market=period.market, period=period.period, reason=reason, final=final
        )

    def _update(self, connection: sa.Connection, period: Any, **values: object) -> None:
        """Unless the reports have been corrected since the solve began."""
        now = periods.state_of(connection, period.market, period.period)
        if now and now.measurement_id == period.measurement_id:
            periods.update(connection, period.market, period.period, **values)
            evaluate(connection, period.market, self._settings.market(period.market).thresholds)
