"""Work for requests, limited in number, time and memory, in processes of their own.

In the daemon's process such work would hold the GIL, and so delay /metrics. A thread could not be
stopped either. A worker starts at its first use, and exits when the daemon does.
"""

import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, ClassVar, TypeVar

import sqlalchemy as sa
import structlog
from fastapi import HTTPException
from starlette.concurrency import run_in_threadpool

from riskgap.common.postgres import reason_of
from riskgap.errors import InputError
from riskgap.jobs.common.child import Child, OverLimitError, TaskError
from riskgap.jobs.common.child_pool import ChildPool
from riskgap.jobs.common.failures import is_out_of_reach
from riskgap.storage.server.connection import DATABASE_ERRORS, engine_for, snapshot

log = structlog.get_logger(__name__)

Answer = TypeVar("Answer")

NICENESS = 5  # after scrapes and polls, and before solves
READING_PLACES = 24  # with the other lane's, fewer than the server's 40 threads
RETRY_AFTER = 5  # seconds


class RefusedError(HTTPException):
    """429 if too many requests wait, and 503 if this one could not be finished."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(status, reason, {"Retry-After": str(RETRY_AFTER)})


class _Lane:
    """Requests that take turns."""

    def __init__(self, places: int) -> None:
        self.places, self.turn = threading.Semaphore(places), threading.Lock()


class Workload:
    """Two lanes, so that a long computation never holds up a page.

    Each works on one request at a time, and admits a limited number. They share a worker, until
    both need one at once.
    """

    def __init__(
        self, url: str, places: int = 8, seconds: float = 30, memory_mb: int = 2_000
    ) -> None:
        self._url, self._seconds, self._memory_mb = url, seconds, memory_mb
        self._computing, self._reading = _Lane(places), _Lane(READING_PLACES)
        self._workers = ChildPool(partial(Child, _Request, NICENESS, {"OPENBLAS_NUM_THREADS": "1"}))

    async def run(self, job: Callable[..., Answer], *arguments: Any) -> Answer:
        """`job(connection, *arguments)` in a snapshot of the store. Its InputError is raised here.

        `job` must be a module's own function. It should return text or bytes, as unpacking many
        objects would hold the GIL here.
        """
        return await self._admit(self._computing, job, arguments)

    async def read(self, job: Callable[..., Answer], *arguments: Any) -> Answer:
        """As `run`, for a job whose work the request cannot enlarge."""
        return await self._admit(self._reading, job, arguments)

    def warm_up(self, job: Callable[[sa.Connection], None]) -> None:
        """Spares the first request the seconds that a worker takes to load."""
        with suppress(RefusedError):
            self._in_turn(self._reading, job, ())

    def close(self) -> None:
        self._workers.close()

    async def _admit(self, lane: _Lane, job: Callable[..., Answer], arguments: tuple) -> Answer:
        if not lane.places.acquire(blocking=False):
            raise RefusedError(429, "too many requests are being worked on; try again shortly")
        try:
            return await run_in_threadpool(self._in_turn, lane, job, arguments)
        finally:
            lane.places.release()

    def _in_turn(self, lane: _Lane, job: Callable[..., Answer], arguments: tuple) -> Answer:
        if not lane.turn.acquire(timeout=self._seconds):
            raise RefusedError(503, "other requests took too long; try again shortly")
        try:
            answer = self._ask(_Request(self._url, job, arguments, self._seconds, self._memory_mb))
        finally:
            lane.turn.release()
        if isinstance(answer, _Failure):
            log.error("request_failed", job=job.__name__, reason=answer.cause)
            raise RefusedError(503, answer.shown)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _ask(self, request: "_Request") -> Any:
        try:
            return self._workers.run(request)
        except OverLimitError as error:
            shown = f"the request took over {error.limit}; use the command line for it"
            return _Failure(shown, str(error))
        except TaskError as error:
            return _Failure("the worker ended unexpectedly", str(error))


@dataclass(frozen=True)
class _Failure:
    shown: str
    cause: str  # for the log only, since it may name the store's roles and tables


@dataclass(frozen=True)
class _Request:
    worker: ClassVar[str] = "worker"
    hidden: ClassVar[tuple[str, ...]] = ("RISKGAP_",)

    url: str = field(repr=False)
    job: Callable[..., Any]
    arguments: tuple
    seconds: float
    memory_mb: int

    def load(self, announce_compiling: Callable[[], None]) -> None:
        pass

    def run(self) -> Any:
        try:
            with snapshot(_engine_for(self.url)) as connection:
                return self.job(connection, *self.arguments)
        except InputError as error:
            return error
        except DATABASE_ERRORS as error:
            refused = "refused the query, and the daemon's log says why"
            fault = "is out of reach" if is_out_of_reach(error) else refused
            return _Failure(f"the database {fault}", reason_of(error))
        except MemoryError:
            return _Failure("the request ran out of memory", "MemoryError")
        except Exception:
            return RuntimeError(f"the worker failed:\n{traceback.format_exc()}")


_engine_for = cache(engine_for)
