"""Starting the solves that are due, and storing those that have ended."""

import threading
from collections import Counter
from collections.abc import Callable, Container
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import sqlalchemy as sa
import structlog

from riskgap.assessment import Assessment, options_for
from riskgap.benchmark.limits import check_counts
from riskgap.benchmark.options import SolveOptions
from riskgap.config import Settings
from riskgap.errors import MarketTooLargeError
from riskgap.jobs.child import AbandonedError, run_in_child
from riskgap.jobs.judging.evaluation import evaluate, lock_market
from riskgap.jobs.solves.cluster import Cluster
from riskgap.jobs.solves.task import SolveTask
from riskgap.jobs.solves.warm_start import starting_network
from riskgap.postgres import reason_of
from riskgap.redaction import redacted
from riskgap.storage import periods, records
from riskgap.storage.server.connection import DATABASE_ERRORS, snapshot
from riskgap.storage.server.lease import Lease
from riskgap.storage.status import Basis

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
        self._lease, self.settings, self._on_end = lease, settings, on_end
        scheduler = settings.dask_scheduler
        self._solve = Cluster(scheduler).solve if scheduler else run_in_child
        self._threads = ThreadPoolExecutor(settings.parallel_solves, "riskgap-solve")
        self._running: dict[str, _Running] = {}  # by input, so that none is solved twice at once
        self.outcomes: Counter[str] = Counter()

    @property
    def running(self) -> int:
        return len(self._running)

    def advance(self, changed: Container[tuple[str, date]] = ()) -> int:
        """Store what has ended, start what is due, and return how many periods are unsolved.

        `changed` periods are about to be measured again, so their solves wait.
        """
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
            if self.running >= self.settings.parallel_solves:
                break
            settled = (period.market, period.period) not in changed
            if settled and period.input_digest not in resting | set(self._running):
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
        options = options_for(self.settings.market(period.market).options, period.estimated)
        with snapshot(self._lease.engine) as connection:
            known = records.find_solution(connection, period.input_digest, options)
            # A repeatable run must depend on nothing but its input and seed.
            near = (
                None
                if options.work_limit
                else periods.nearest_solution(
                    connection, period.market, period.period, options.objective
                )
            )
        if known is not None and not period.solve_again:
            with self._lease.writing() as connection:
                self._conclude(connection, period, known)
            self._on_end()
            return
        try:
            check_counts(period.banks, period.layers)
        except MarketTooLargeError as error:
            self._fail(period, str(error), final=True)
            return
        cancelled = threading.Event()
        future = self._threads.submit(self._run, period, options, near, cancelled)
        started_from = near.solution_id if near else None
        running = _Running(period, options, started_from, future, cancelled)
        self._running[period.input_digest] = running
        future.add_done_callback(lambda _: self._on_end())
        log.info("solve_started", market=period.market, period=period.period)

    def _run(
        self, period: Any, options: SolveOptions, near: Any, cancelled: threading.Event
    ) -> Assessment:
        """In a thread of its own, since a large market takes seconds just to load."""
        try:
            with snapshot(self._lease.engine) as connection:
                measured = records.load_measurement(connection, period.measurement_id)
                previous = near and starting_network(connection, period.market, near, measured)
        except DATABASE_ERRORS as error:
            cancelled.wait(1)
            raise AbandonedError(f"the store is out of reach: {reason_of(error)}") from None
        seconds = SLOWEST_WORK * options.work_limit if options.work_limit else options.time_limit
        seconds = 1.1 * seconds + self.settings.solver_grace
        task = SolveTask(measured, options, previous, seconds, self.settings.solver_memory_mb)
        return self._solve(task, cancelled)

    def _store(self, solve: _Running) -> None:
        period, error = solve.period, solve.future.exception()
        context = {"market": period.market, "period": period.period}
        if isinstance(error, AbandonedError):
            self.outcomes["abandoned"] += 1
            log.info("solve_abandoned", **context, reason=str(error) or "no longer wanted")
        elif error:
            final = period.failures + 1 >= self.settings.solve_attempts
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
                retry_at=sa.func.now()
                + min(timedelta(seconds=2 ** min(failures, 20)), periods.LONGEST_REST),
            )
        self.outcomes["failed"] += 1
        log.error(
            "solve_failed", market=period.market, period=period.period, reason=reason, final=final
        )

    def _update(self, connection: sa.Connection, period: Any, **values: object) -> None:
        """Unless the reports have been corrected since the solve began."""
        lock_market(connection, period.market)
        now = periods.state_of(connection, period.market, period.period)
        if now and now.measurement_id == period.measurement_id:
            periods.update(connection, period.market, period.period, **values)
            evaluate(connection, period.market, Basis.of(self.settings.market(period.market)))
