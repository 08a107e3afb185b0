"""One task in a process of its own, which can be killed and dies with its parent."""

import os
import pickle
import signal
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar, Protocol

import psutil
import structlog

from riskgap.errors import RiskgapError

log = structlog.get_logger(__name__)

NICENESS = 10  # scrapes and polls come first
LONGEST_COMPILATION = 1_200  # seconds; it takes a minute or two on an idle machine
# Before its answer the child sends the first of these if it must compile, and then the second.
_COMPILING, _LOADED = b"C", b"L"
_LENGTH = struct.Struct("<Q")


class TaskError(RiskgapError):
    """The process died, hung, ran out of memory or raised an error."""


class OverLimitError(TaskError):
    """It was killed for the time or the memory that it took."""


class AbandonedError(Exception):
    """The task was called off, or never reached a process. That is no failure of the period."""


class Task(Protocol):
    worker: ClassVar[str]  # what messages and `ps` call the process
    hidden: ClassVar[tuple[str, ...]]  # prefixes of the variables that it has no need to see

    @property
    def seconds(self) -> float:
        """After which it counts as hung. Compiling has a limit of its own."""

    @property
    def memory_mb(self) -> int: ...
    def load(self, announce_compiling: Callable[[], None]) -> None: ...
    def run(self) -> Any: ...


class Flag(Protocol):
    def is_set(self) -> bool: ...


class _Deadline:
    def __init__(self, seconds: float) -> None:
        self.restart(seconds)

    def restart(self, seconds: float) -> None:
        self.seconds, self._at = seconds, time.monotonic() + seconds

    @property
    def passed(self) -> bool:
        return time.monotonic() > self._at


def run_in_child(task: Task, cancelled: Flag | None = None) -> Any:
    cancelled = cancelled or threading.Event()
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, task.worker],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={name: value for name, value in os.environ.items() if not name.startswith(task.hidden)},
        start_new_session=True,  # Ctrl-C is for the daemon, which then ends its children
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
        raise TaskError(f"the {task.worker} was ended {end}") from None
    if isinstance(result, str):
        raise TaskError(result)
    return result


def _exchange(
    child: subprocess.Popen, task: Task, deadline: _Deadline, answer: list[bytes]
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
    task: Task,
    deadline: _Deadline,
    cancelled: Flag,
) -> None:
    while talk.is_alive():
        if cancelled.is_set():
            raise AbandonedError
        if deadline.passed:
            raise OverLimitError(
                f"the {task.worker} hung, and was killed after {deadline.seconds:.0f} s"
            )
        with suppress(psutil.Error):
            if psutil.Process(child.pid).memory_info().rss > task.memory_mb * 2**20:
                raise OverLimitError(
                    f"the {task.worker} ran out of memory (over {task.memory_mb} MB)"
                )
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

    try:
        try:
            task.load(lambda: send(_COMPILING))
        finally:
            send(_LOADED)
        result = task.run()
    except MemoryError:
        result = f"the {task.worker} ran out of memory"
    except Exception as error:
        result = f"the {task.worker} failed: {error!r}"
    send(pickle.dumps(result))
    os._exit(0)


if __name__ == "__main__":
    _serve()
