"""Work for requests, limited in number, time and memory, in processes of their own.

In the daemon's process such work would hold the GIL, and so delay /metrics. A thread could not be
stopped either. A worker starts at its first use, and exits when the daemon does.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, TypeVar

import psutil
import sqlalchemy as sa
from fastapi import HTTPException
from starlette.concurrency import run_in_threadpool

from riskgap.errors import InputError
from riskgap.storage.server.connection import DATABASE_ERRORS, engine_for, snapshot

Answer = TypeVar("Answer")

NICENESS = 5  # after scrapes and polls, and before solves
READING_PLACES = 24  # with the other lane's, fewer than the server's 40 threads
RETRY_AFTER = 5  # seconds
_WATCHED_EVERY = 0.1  # seconds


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
        self._idle: list[_Worker] = []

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
            self._in_turn(self._reading, pickle.dumps((job, ())))

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    async def _admit(self, lane: _Lane, job: Callable[..., Answer], arguments: tuple) -> Answer:
        if not lane.places.acquire(blocking=False):
            raise RefusedError(429, "too many requests are being worked on; try again shortly")
        try:
            return await run_in_threadpool(self._in_turn, lane, pickle.dumps((job, arguments)))
        finally:
            lane.places.release()

    def _in_turn(self, lane: _Lane, request: bytes) -> Any:
        if not lane.turn.acquire(timeout=self._seconds):
            raise RefusedError(503, "other requests took too long; try again shortly")
        try:
            worker = self._free_worker()
            try:
                answer, error = worker.exchange(request, self._seconds, self._memory_mb)
            except BaseException:
                worker.close()  # or its late answer would go to the next request
                raise
            self._idle.append(worker)
        finally:
            lane.turn.release()
        if isinstance(error, str):
            raise RefusedError(503, error)
        if error:
            raise error
        return answer

    def _free_worker(self) -> "_Worker":
        with suppress(IndexError):
            while not (worker := self._idle.pop()).is_alive:
                worker.close()
            return worker
        return _Worker(self._url)


class _Worker:
    def __init__(self, url: str) -> None:
        self._channel, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                stdin=subprocess.PIPE,  # never written to: the worker takes its end for ours
                pass_fds=[theirs.fileno()],
                env={k: v for k, v in os.environ.items() if not k.startswith("RISKGAP_")}
                | {"OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the daemon
            )
        self._channel.send(url)  # not as an argument, where others could read its password

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def exchange(
        self, request: bytes, seconds: float, memory_mb: int
    ) -> tuple[Any, Exception | str | None]:
        deadline, advice = time.monotonic() + seconds, "; use the command line for it"
        try:
            self._channel.send_bytes(request)
            while not wait([self._channel], _WATCHED_EVERY):
                if time.monotonic() > deadline:
                    raise RefusedError(503, f"the request took over {seconds:g} s{advice}")
                if psutil.Process(self._process.pid).memory_info().rss > memory_mb * 2**20:
                    raise RefusedError(503, f"the request took over {memory_mb} MB{advice}")
            return self._channel.recv()
        except (EOFError, OSError, psutil.Error):
            raise RefusedError(503, "the worker ended unexpectedly") from None

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for end in (self._channel, self._process.stdin):
            end.close()  # type: ignore[union-attr]


def _answer(engine: sa.Engine, request: bytes) -> tuple[Any, Exception | str | None]:
    try:
        job, arguments = pickle.loads(request)
        with snapshot(engine) as connection:
            return job(connection, *arguments), None
    except InputError as error:
        return None, error
    except DATABASE_ERRORS:
        return None, "the database is out of reach"
    except MemoryError:
        return None, "the request ran out of memory"
    except Exception:
        return None, RuntimeError(f"the worker failed:\n{traceback.format_exc()}")


def _serve(channel: Connection) -> None:
    os.nice(NICENESS)
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
    with suppress(EOFError, OSError):
        engine = engine_for(channel.recv())
        while True:
            channel.send(_answer(engine, channel.recv_bytes()))
    os._exit(0)  # an ordinary exit takes a second to unload the libraries


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
