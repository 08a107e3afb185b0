"""One solve in a process of its own, which can be killed and dies with its parent."""

import os
import pickle
import signal
import struct
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil
import structlog

from riskgap.assessment import Assessment, load_solver, solve_period
from riskgap.benchmark.options import SolveOptions
from riskgap.errors import RiskgapError
from riskgap.risk.market import Market

log = structlog.get_logger(__name__)

NICENESS = 10  # scrapes and polls come first
LONGEST_COMPILATION = 1_200  # seconds; it takes a minute or two on an idle machine
# Before its answer the child sends the first of these if it must compile, and then the second.
_COMPILING, _LOADED = b"C", b"L"
_LENGTH = struct.Struct("<Q")


class SolveError(RiskgapError):
    """The solver died, hung, ran out of memory or raised an error."""


class SolveAbandonedError(Exception):
    """The solve was called off, or never reached a solver. That is no failure of the period."""


@dataclass(frozen=True)
class SolveTask:
    measured: Assessment
    options: SolveOptions
    previous: Market | None
    seconds: float  # after which it counts as hung; compiling has a limit of its own
    memory_mb: int


class _Deadline:
    def __init__(self, seconds: float) -> None:
        self.restart(seconds)

    def restart(self, seconds: float) -> None:
        self.seconds, self._at = seconds, time.monotonic() + seconds

    @property
    def passed(self) -> bool:
        return time.monotonic() > self._at


def solve_in_child(task: SolveTask, cancelled: threading.Event | None = None) -> Assessment:
    cancelled = cancelled or threading.Event()
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={name: value for name, value in os.environ.items() if not _is_secret(name)},
        start_new_session=True,  # Ctrl-C is for the daemon, which then ends its solvers
    )
    answer: list[bytes] = []
    deadline = _Deadline(task.seconds)
    talk = threading.Thread(target=_exchange, args=(child, task, deadline, answer), daemon=True)
    talk.start()
    try:
        _watch(child, talk, task, deadline, cancelled)
    finally:
        child.kill()
        code = child.wait()
        talk.join()
        for pipe in (child.stdin, child.stdout):
            with suppress(OSError):
                pipe.close()  # type: ignore[union-attr]
    try:
        result = pickle.loads(answer[0])
    except (IndexError, EOFError, pickle.UnpicklingError):
        end = f"by {signal.Signals(-code).name}" if code < 0 else f"with exit code {code}"
        raise SolveError(f"the solver was ended {end}") from None
    if isinstance(result, str):
        raise SolveError(result)
    return result


def _is_secret(variable: str) -> bool:
    return variable.startswith(("RISKGAP_", "PG"))


def _exchange(
    child: subprocess.Popen, task: SolveTask, deadline: _Deadline, answer: list[bytes]
) -> None:
    assert child.stdin and child.stdout
    with suppress(OSError):
        message = pickle.dumps(task)
        child.stdin.write(_LENGTH.pack(len(message)) + message)
        child.stdin.flush()  # and stays open: the child takes its end for ours
        if child.stdout.read(1) == _COMPILING:
            deadline.restart(LONGEST_COMPILATION)
            log.info("solver_compiling")
            child.stdout.read(1)
            deadline.restart(task.seconds)
        answer.append(child.stdout.read())


def _watch(
    child: subprocess.Popen,
    talk: threading.Thread,
    task: SolveTask,
    deadline: _Deadline,
    cancelled: threading.Event,
) -> None:
    while talk.is_alive():
        if cancelled.is_set():
            raise SolveAbandonedError
        if deadline.passed:
            raise SolveError(f"the solver hung, and was killed after {deadline.seconds:.0f} s")
        with suppress(psutil.Error):
            if psutil.Process(child.pid).memory_info().rss > task.memory_mb * 2**20:
                raise SolveError(f"the solver ran out of memory (over {task.memory_mb} MB)")
        talk.join(0.1)


def _serve() -> None:
    os.nice(NICENESS)
    # HiGHS prints stray lines, which must not end up in the answer.
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    try:
        (length,) = _LENGTH.unpack(sys.stdin.buffer.read(_LENGTH.size))
        task = pickle.loads(sys.stdin.buffer.read(length))
    except (struct.error, EOFError, pickle.UnpicklingError):
        os._exit(1)  # the parent is gone already
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()

    def send(message: bytes) -> None:
        answer.write(message)
        answer.flush()

    result: Assessment | str
    try:
        try:
            load_solver(task.measured.input.market, lambda: send(_COMPILING))
        finally:
            send(_LOADED)
        result = solve_period(task.measured, task.options, task.previous)
    except MemoryError:
        result = "the solver ran out of memory"
    except Exception as error:
        result = f"the solver failed: {error!r}"
    send(pickle.dumps(result))
    os._exit(0)


if __name__ == "__main__":
    _serve()
