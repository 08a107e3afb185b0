"""Further search for solved periods, in rounds, while the daemon has nothing else to do."""

import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from uuid import UUID, uuid4

import structlog

from riskgap.assessment.improvement import Improvement
from riskgap.common.postgres import reason_of
from riskgap.config import MarketSettings, Settings
from riskgap.jobs.common.child import AbandonedError
from riskgap.jobs.common.failures import concerns_the_store
from riskgap.jobs.judging.evaluation import evaluate
from riskgap.jobs.solves.cluster import OutageError
from riskgap.jobs.solves.superseding import locked_markets, supersede
from riskgap.jobs.solves.task import ImproveTask
from riskgap.storage import improving, records
from riskgap.storage.improving import Candidate
from riskgap.storage.server.connection import snapshot
from riskgap.storage.server.lease import Lease
from riskgap.storage.status import StatusSettings

log = structlog.get_logger(__name__)

LEAST_CHARGE = 1.0  # seconds, so that rounds which take no time still use up a limit
CLOSING_SECONDS = 4.0  # that a daemon which stops waits for what its rounds have found


@dataclass(frozen=True)
class _Round:
    candidate: Candidate
    term: int  # of the lease
    future: Future[Improvement]
    called_off: threading.Event
    id: UUID = field(default_factory=uuid4)


class Improvements:
    """One round at a time for a solution, however many periods share it."""

    def __init__(
        self,
        lease: Lease,
        settings: Settings,
        on_end: Callable[[], None],
        run_task: Callable[[ImproveTask, threading.Event], Improvement],
    ) -> None:
        self._lease, self.settings, self._on_end, self._run_task = lease, settings, on_end, run_task
        self._threads = ThreadPoolExecutor(settings.parallel_solves, "riskgap-improve")
        self._running: dict[int, _Round] = {}
        self._storing = threading.Lock()  # a daemon that stops stores from another thread
        self._outages = 0  # in a row
        self.enabled = True  # else a request is left for another run
        self.outcomes: Counter[str] = Counter()
        self.last_failure: str | None = None

    @property
    def running(self) -> int:
        return len(self._running)

    def call_off(self) -> None:
        """Returns at once. A later `collect` stores what the rounds had found."""
        for one in list(self._running.values()):
            one.called_off.set()

    def collect(self) -> None:
        with self._storing:
            for solution, one in list(self._running.items()):
                if one.future.done():
                    self._store(one)  # if the database is down, the result waits here
                    self._running.pop(solution, None)

    def advance(self, busy: bool) -> int:
        """Start rounds, unless the daemon is `busy`. Returns the periods that are left."""
        with snapshot(self._lease.engine) as connection:
            request = improving.request_of(connection) if self.enabled else None
            found = improving.candidates(connection) if request else []
        given_up = self._outages >= self.settings.solve_attempts
        wanted = [] if given_up else [one for one in found if self._is_worth_a_round(one)]
        for solution, one in list(self._running.items()):
            if busy or all(solution != other.solution_id for other in wanted):
                one.called_off.set()
        for candidate in () if busy else wanted:
            free = self.running < self.settings.parallel_solves
            if free and candidate.solution_id not in self._running:
                self._start(candidate)
        left = max(len(wanted), self.running)
        if request and not left and not busy:
            with self._lease.writing() as connection:
                improving.close_request(connection, request)
            self._outages = 0
        # The periods that are being solved may need it next.
        return max(left, bool(request and busy))

    def abandon(self) -> None:
        self.call_off()
        self._running.clear()

    def close(self) -> None:
        """Keeps what the rounds have found, if they and the store answer soon."""

        def keep() -> None:
            wait([one.future for one in list(self._running.values())], CLOSING_SECONDS - 1)
            with suppress(Exception):
                self.collect()

        self.enabled = False
        self.call_off()
        keeping = threading.Thread(target=keep, daemon=True)
        keeping.start()
        keeping.join(CLOSING_SECONDS)
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _is_worth_a_round(self, candidate: Candidate) -> bool:
        limit = _limit_of(self.settings.market(candidate.market))
        has_time = limit - candidate.seconds > min(LEAST_CHARGE, limit / 10)
        return has_time and candidate.failures < self.settings.solve_attempts

    def _start(self, candidate: Candidate) -> None:
        called_off = threading.Event()
        future = self._threads.submit(self._run, candidate, called_off)
        one = _Round(candidate, self._lease.term, future, called_off)
        self._running[candidate.solution_id] = one
        future.add_done_callback(lambda _: self._on_end())
        log.info("improvement_started", market=candidate.market, period=candidate.period)

    def _run(self, candidate: Candidate, called_off: threading.Event) -> Improvement:
        settings = self.settings
        try:
            with snapshot(self._lease.engine) as connection:
                solved = records.load_assessment(connection, candidate.assessment_id)
                memory = improving.memory_of(connection, candidate.solution_id)
        except Exception as error:
            if not concerns_the_store(error):
                raise
            called_off.wait(1)
            raise AbandonedError(f"the store is out of reach: {reason_of(error)}") from None
        left = _limit_of(settings.market(candidate.market)) - candidate.seconds
        task = ImproveTask(solved, memory, left, settings.solver_grace, settings.solver_memory_mb)
        return self._run_task(task, called_off)

    def _store(self, one: _Round) -> None:
        candidate, error = one.candidate, one.future.exception()
        # Another leader may have searched on from the same solution meanwhile.
        if isinstance(error, AbandonedError) or one.term != self._lease.term:
            self.outcomes["abandoned"] += 1
            log.info("improvement_abandoned", market=candidate.market, period=candidate.period)
        elif error:
            self._fail(candidate, error)
        else:
            try:
                self._save(one, one.future.result())
            except Exception as refused:
                if concerns_the_store(refused):
                    raise
                self._fail(candidate, refused)

    def _save(self, one: _Round, found: Improvement) -> None:
        candidate, better = one.candidate, found.better
        charge = found.seconds if one.called_off.is_set() else max(found.seconds, LEAST_CHARGE)
        progress = {
            "seconds": candidate.seconds + charge,
            "finished": found.finished,
            "memory": None if found.finished else found.memory,
            "failures": 0,
        }
        links = sum(map(len, better.networks.values())) if better else 0
        with self._lease.writing(links) as connection:
            if not improving.is_stored(connection, one.id):
                solution = old = candidate.solution_id
                markets = locked_markets(connection, old) if better else []
                if better:
                    solution = supersede(connection, old, better, markets)
                    # On record even if the period has been corrected since.
                    records.save_assessment(connection, candidate.measurement_id, solution)
                improving.save_progress(connection, solution, last_round=one.id, **progress)
                for market in markets:
                    evaluate(connection, market, StatusSettings.of(self.settings.market(market)))
        self._outages = 0
        self.outcomes["improved" if better else "unchanged"] += 1
        log.info(
            "improvement_finished",
            market=candidate.market,
            period=candidate.period,
            improved=better is not None,
            peak_gap=better and better.peak_gap,
            seconds=round(found.seconds, 1),
            more_may_gain=not found.finished,
        )

    def _fail(self, candidate: Candidate, error: BaseException) -> None:
        """The period keeps its assessment, and its state."""
        if isinstance(error, OutageError):
            failures = self._outages = self._outages + 1
        else:
            failures = candidate.failures + 1
            # In case the memory is what it fails on.
            forget = {"memory": None} if failures >= self.settings.solve_attempts else {}
            with self._lease.writing() as connection:
                improving.save_progress(
                    connection, candidate.solution_id, failures=failures, **forget
                )
        reason = reason_of(error)
        self.last_failure = f"market {candidate.market!r}, {candidate.period}: {reason}"
        self.outcomes["failed"] += 1
        if failures >= self.settings.solve_attempts:
            self.outcomes["given_up"] += 1
        log.error(
            "improvement_failed", market=candidate.market, period=candidate.period, reason=reason
        )


def _limit_of(market: MarketSettings) -> float:
    """Improving goes by the clock, so a market that is to be repeatable must ask for it."""
    unasked = market.options.work_limit and "improve_limit" not in market.model_fields_set
    return 0 if unasked else market.improve_limit
