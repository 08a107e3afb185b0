"""Work for requests, limited in number, time and memory, in a process of its own.

In the daemon's process such work would hold the GIL, and so delay /metrics. A thread could not be
stopped either. The worker starts at its first use, and exits when the daemon does.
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
from riskgap.storage.connection import DATABASE_ERRORS, engine_for, snapshot

Answer = TypeVar("Answer")

NICENESS = 5  # after scrapes and polls, and before solves
RETRY_AFTER = 5  # seconds
_WATCHED_EVERY = 0.1  # seconds


class RefusedError(HTTPException):
    """429 if too many requests wait, and 503 if this one could not be finished."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(status, reason, {"Retry-After": str(RETRY_AFTER)})


class Workload:
    """One request is worked on at a time, and at most `places` are admitted."""

    def __init__(
        self, url: str, places: int = 8, seconds: float = 30, memory_mb: int = 2_000
    ) -> None:
        self._url, self._seconds, self._memory_mb = url, seconds, memory_mb
        self._places, self._turn = threading.Semaphore(places), threading.Lock()
        self._worker: tuple[subprocess.Popen, Connection] | None = None

    async def run(self, job: Callable[..., Answer], *arguments: Any) -> Answer:
        """`job(connection, *arguments)` in a snapshot of the store. Its InputError is raised here.

        `job` must be a module's own function. It should return text or bytes, as unpacking many
        objects would hold the GIL here.
        """
        if not self._places.acquire(blocking=False):
            raise RefusedError(429, "too many requests are being worked on; try again shortly")
        try:
            return await run_in_threadpool(self._in_turn, pickle.dumps((job, arguments)))
        finally:
            self._places.release()

    def start(self) -> None:
        """Spares the first request the seconds that the worker takes to load."""
        with self._turn:
            self._started()

    def close(self) -> None:
        if self._worker:
            (process, channel), self._worker = self._worker, None
            process.kill()
            process.wait()
            for end in (channel, process.stdin):
                end.close()  # type: ignore[union-attr]

    def _in_turn(self, request: bytes) -> Any:
        if not self._turn.acquire(timeout=self._seconds):
            raise RefusedError(503, "other requests took too long; try again shortly")
        try:
            answer, error = self._exchange(request)
        except BaseException:
            self.close()  # or its late answer would go to the next request
            raise
        finally:
            self._turn.release()
        if isinstance(error, str):
            raise RefusedError(503, error)
        if error:
            raise error
        return answer

    def _exchange(self, request: bytes) -> tuple[Any, Exception | str | None]:
        process, channel = self._started()
        deadline, advice = time.monotonic() + self._seconds, "; use the command line for it"
        try:
            channel.send_bytes(request)
            while not wait([channel], _WATCHED_EVERY):
                if time.monotonic() > deadline:
                    raise RefusedError(503, f"the request took over {self._seconds:g} s{advice}")
                if psutil.Process(process.pid).memory_info().rss > self._memory_mb * 2**20:
                    raise RefusedError(503, f"the request took over {self._memory_mb} MB{advice}")
            return channel.recv()
        except (EOFError, OSError, psutil.Error):
            raise RefusedError(503, "the worker ended unexpectedly") from None

    def _started(self) -> tuple[subprocess.Popen, Connection]:
        if self._worker and self._worker[0].poll() is not None:
            self.close()
        if not self._worker:
            ours, theirs = Pipe()
            with theirs:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                    stdin=subprocess.PIPE,  # never written to: the worker takes its end for ours
                    pass_fds=[theirs.fileno()],
                    env={k: v for k, v in os.environ.items() if not k.startswith("RISKGAP_")}
                    | {"OPENBLAS_NUM_THREADS": "1"},
                    start_new_session=True,  # Ctrl-C is for the daemon
                )
            ours.send(self._url)  # not as an argument, where others could read its password
            self._worker = process, ours
        return self._worker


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
