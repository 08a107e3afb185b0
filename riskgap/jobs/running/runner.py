"""Runs every kind of job: their priority, their threads, calling off, and failures."""

import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
import structlog

from riskgap.common.postgres import reason_of
from riskgap.errors import RiskgapError
from riskgap.jobs.common.child import AbandonedError
from riskgap.jobs.common.failures import concerns_the_store
from riskgap.jobs.running.job import Job, Work
from riskgap.jobs.running.retries import EVERYTHING
from riskgap.jobs.solves.cluster import OutageError

log = structlog.get_logger(__name__)

STOPPING_SECONDS = 3.0  # for work that is called off to end, and one more to store its result


@dataclass(frozen=True)
class _Turn:
    work: Work[Any]
    term: int  # of the lease
    future: Future[Any]
    called_off: threading.Event


class Runner:
    def __init__(self, jobs: Sequence[Job[Any, Any]], on_end: Callable[[], None]) -> None:
        """`jobs` are in the order of their priority. `on_end` asks for another cycle."""
        self._on_end = on_end
        self._turns: dict[Job[Any, Any], dict[Hashable, _Turn]] = {job: {} for job in jobs}
        self._threads = {job: ThreadPoolExecutor(job.slots, f"riskgap-{job.name}") for job in jobs}
        self._storing = threading.Lock()  # a daemon that stops stores from another thread
        self._closed = False

    def running(self, job: Job[Any, Any]) -> int:
        return len(self._turns[job])

    def is_running(self, job: Job[Any, Any], key: Hashable) -> bool:
        return key in self._turns[job]

    def collect(self) -> tuple[dict[str, int], Exception | None]:
        """Store what has ended. Returns how much of each job, and an error that is not on record.

        If the store is out of reach, it raises that, and the results wait here.
        """
        ended, unrecorded = dict.fromkeys((job.name for job in self._turns), 0), None
        with self._storing:
            for job, turns in self._turns.items():
                for key, turn in list(turns.items()):
                    if turn.future.done():
                        if error := self._conclude(job, turn):
                            unrecorded = error
                            job.retries.note_failure(key, turn.work.period)
                        turns.pop(key, None)
                        ended[job.name] += 1
        return ended, unrecorded

    def advance(self) -> dict[str, int]:
        """Start what is due, and call off what is not. Returns how much each job has left."""
        left, any_running = dict[str, int](), False
        for job, turns in self._turns.items():
            due = job.due()
            job.retries.keep_only({work.key for work in due})
            ahead = {"never": False, "to_running": any_running, "to_due": any(left.values())}
            gives_way, first = ahead[job.gives_way], {work.key: work for work in reversed(due)}
            for key, turn in list(turns.items()):
                if gives_way or not job.is_wanted(turn.work, first.get(key)):
                    turn.called_off.set()
            for work in due:
                if gives_way or self._closed or len(turns) >= job.slots:
                    break
                if work.is_ready and not (work.key in turns or job.retries.is_resting(work.key)):
                    with self._failing_alone(job, work, f"the {job.name} could not be started"):
                        self._start(job, work)
            awaited = sum(not job.retries.is_given_up(work.key) for work in due)
            left[job.name] = job.left(max(awaited, len(turns)), gives_way)
            any_running = any_running or bool(turns)
        return left

    def abandon(self) -> None:
        """For a daemon that does not lead. Nothing of what ran is stored."""
        self._call_off()
        for job, turns in self._turns.items():
            turns.clear()
            job.forget()

    def close(self) -> None:
        """Keeps what the jobs that are called off have found, if they and the store answer soon."""

        def keep() -> None:
            self._call_off()
            for job, turns in self._turns.items():
                if not job.has_result_when_called_off:
                    turns.clear()
            with suppress(Exception):
                self.collect()

        self._closed = True
        keeping = threading.Thread(target=keep, daemon=True)
        keeping.start()
        keeping.join(STOPPING_SECONDS + 1)
        for threads in self._threads.values():
            threads.shutdown(wait=False, cancel_futures=True)

    def _call_off(self) -> None:
        running = [turn for turns in self._turns.values() for turn in list(turns.values())]
        for turn in running:
            turn.called_off.set()
        wait([turn.future for turn in running], STOPPING_SECONDS)

    def _start(self, job: Job[Any, Any], work: Work[Any]) -> None:
        if not (run := job.start(work, called_off := threading.Event())):
            return self._on_end()
        future = self._threads[job].submit(run)
        self._turns[job][work.key] = _Turn(work, job.lease.term, future, called_off)
        return future.add_done_callback(lambda _: self._on_end())

    def _conclude(self, job: Job[Any, Any], turn: _Turn) -> Exception | None:
        """Returns an error that no work is blamed for, or whose failure could not be stored."""
        work, error = turn.work, turn.future.exception()
        about = {"market": work.market, "period": work.period}
        if isinstance(error, Exception) and concerns_the_store(error):
            return error
        try:
            # In another term, another leader may have done the same work meanwhile.
            if isinstance(error, AbandonedError) or turn.term != job.lease.term:
                job.outcomes["abandoned"] += 1
                reason = str(error or "") or "no longer wanted"
                log.info(f"{job.name}_abandoned", **about, reason=reason)
            elif isinstance(error, OutageError):
                final = job.retries.failures(EVERYTHING) + 1 >= job.settings.solve_attempts
                job.note_outage(work, reason_of(error), final)
                job.retries.note_failure(EVERYTHING, None, final)
                job.outcomes["failed"] += 1
                log.error("cluster_failed", **about, reason=reason_of(error))
            elif isinstance(error, Exception):
                self._fail(job, work, error, reason_of(error))
            else:
                with self._failing_alone(job, work, "the result could not be stored"):
                    job.outcomes[job.save(work, turn.future.result())] += 1
                    job.retries.note_success(work.key)
        except Exception as unrecorded:
            if concerns_the_store(unrecorded):
                raise
            return unrecorded
        return None

    @contextmanager
    def _failing_alone(self, job: Job[Any, Any], work: Work[Any], what: str) -> Iterator[None]:
        """An error that came again in every cycle would keep all other work from starting."""
        try:
            yield
        except Exception as error:
            if concerns_the_store(error):
                raise
            cause = "" if isinstance(error, RiskgapError) else f"{what}: "
            self._fail(job, work, error, cause + reason_of(error))
            self._on_end()

    def _fail(self, job: Job[Any, Any], work: Work[Any], error: Exception, reason: str) -> None:
        is_hopeless = isinstance(error, (sa.exc.DataError, *job.final_errors))
        attempts = job.retries.failures(work.key, work.period) + 1
        final = is_hopeless or attempts >= job.settings.solve_attempts
        job.fail(work, error, reason, final)
        if final:
            job.retries.give_up(work.key, job.seconds_given_up)
        else:
            job.retries.note_failure(work.key, work.period)
        job.outcomes["failed"] += 1
        log.error(
            f"{job.name}_failed",
            market=work.market,
            period=work.period,
            reason=reason,
            final=final,
            exc_info=not isinstance(error, RiskgapError) and error,
        )
