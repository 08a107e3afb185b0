"""Tasks in a process of their own, which is limited in time and memory and dies with its parent."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from multiprocessing.connection import Connection, Pipe
from queue import SimpleQueue
from typing import Any, ClassVar, Protocol, runtime_checkable

import psutil
import structlog

from riskgap.errors import RiskgapError

log = structlog.get_logger(__name__)

NICENESS = 10  # scrapes and polls come first
LONGEST_COMPILATION = 1_200  # seconds; it takes a minute or two on an idle machine
_WATCHED_EVERY = 0.1  # seconds
# Before its answer the child sends the first of these if it must compile, and then the second.
_COMPILING, _LOADED = b"C", b"L"
_CALL_OFF = b"X"  # any other message to the child is a task


class TaskError(RiskgapError):
    """The process died, hung, ran out of memory or raised an error."""


class OverLimitError(TaskError):
    """It was killed for the time or the memory that it took."""

    def __init__(self, message: str, limit: str = "") -> None:
        super().__init__(message)
        self.limit = limit  # with its unit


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


@runtime_checkable
class Interruptible(Protocol):
    """A task that, once it runs, is not killed when it is cancelled, but asked for what it has."""

    @property
    def grace(self) -> float:
        """The seconds that it then has to answer."""

    def call_off(self) -> None:
        """Called in the child, beside `run`."""


class Flag(Protocol):
    def is_set(self) -> bool: ...


def run_in_child(task: Task, cancelled: Flag | None = None) -> Any:
    """The answer of `task.run`, from a new process. Raises TaskError or AbandonedError."""
    with closing(Child(type(task))) as child:
        return child.run(task, cancelled)


class Child:
    """A process for tasks of one kind, one after another. A task that gives no answer ends it."""

    def __init__(
        self, kind: type[Task], niceness: int = NICENESS, variables: Mapping[str, str] | None = None
    ) -> None:
        seen = {name: text for name, text in os.environ.items() if not name.startswith(kind.hidden)}
        self._channel, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, kind.worker],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,  # HiGHS prints stray lines
                env={**seen, **(variables or {})},
                start_new_session=True,  # Ctrl-C is for the daemon, which then ends its children
            )
        with suppress(OSError):  # before it has threads, since each keeps a priority of its own
            os.setpriority(os.PRIO_PROCESS, self._process.pid, os.nice(0) + niceness)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    @property
    def megabytes(self) -> float:
        try:
            return psutil.Process(self._process.pid).memory_info().rss / 2**20
        except psutil.Error:
            return 0

    def run(self, task: Task, cancelled: Flag | None = None) -> Any:
        exchange = _Exchange(self._channel, task)
        exchange.start()
        try:
            self._watch(exchange, task, cancelled or threading.Event())
        finally:
            if exchange.answer is None:  # or a late one would go to the next task
                self._process.kill()
                self._process.wait()
            exchange.join()
        if exchange.answer is None:
            code = self._process.wait()
            end = f"by {signal.Signals(-code).name}" if code < 0 else f"with exit code {code}"
            raise TaskError(f"the {task.worker} was ended {end}")
        result, failure = pickle.loads(exchange.answer)
        if failure:
            raise TaskError(f"the {task.worker} {failure}")
        return result

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._channel.close()

    def _watch(self, exchange: "_Exchange", task: Task, cancelled: Flag) -> None:
        called_off = False
        while exchange.is_alive():
            if not called_off and cancelled.is_set():
                if not (exchange.loaded and isinstance(task, Interruptible)):
                    raise AbandonedError
                called_off = True
                exchange.allow(task.grace)
                with suppress(OSError):
                    self._channel.send_bytes(_CALL_OFF)
            if time.monotonic() > exchange.deadline:
                limit = f"{exchange.allowed:.0f} s"
                raise OverLimitError(f"the {task.worker} hung, and was killed after {limit}", limit)
            if self.megabytes > task.memory_mb:
                limit = f"{task.memory_mb} MB"
                raise OverLimitError(f"the {task.worker} ran out of memory (over {limit})", limit)
            exchange.join(_WATCHED_EVERY)


class _Exchange(threading.Thread):
    """Sends a task and waits for its answer. Either can block for good, if the child hangs."""

    def __init__(self, channel: Connection, task: Task) -> None:
        super().__init__(name="riskgap-child", daemon=True)
        self._channel, self._seconds, self._request = channel, task.seconds, pickle.dumps(task)
        self.loaded = False
        self.answer: bytes | None = None
        self.allow(task.seconds)

    def allow(self, seconds: float) -> None:
        self.allowed, self.deadline = seconds, time.monotonic() + seconds

    def run(self) -> None:
        with suppress(EOFError, OSError):
            self._channel.send_bytes(self._request)
            while self._channel.recv_bytes() == _COMPILING:
                self.allow(LONGEST_COMPILATION)
                log.info("solver_compiling")
            if self.allowed != self._seconds:
                self.allow(self._seconds)
            self.loaded = True
            self.answer = self._channel.recv_bytes()


class _Server:
    """The child's side."""

    def __init__(self) -> None:
        self._channel = Connection(os.dup(0))
        self._requests: SimpleQueue[bytes] = SimpleQueue()
        self._task: object = None

    def serve(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        with suppress(OSError):
            while True:
                self._channel.send_bytes(self._answer(self._requests.get()))
        os._exit(1)

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                if (message := self._channel.recv_bytes()) == _CALL_OFF:
                    self._call_off()
                else:
                    self._requests.put(message)
        os._exit(1)  # the parent is gone. An ordinary exit would wait for a solver's threads

    def _call_off(self, *_signal: object) -> None:
        if isinstance(self._task, Interruptible):
            self._task.call_off()

    def _answer(self, request: bytes) -> bytes:
        try:
            try:
                self._task = task = pickle.loads(request)
                task.load(lambda: self._channel.send_bytes(_COMPILING))
            finally:
                self._channel.send_bytes(_LOADED)
            if isinstance(task, Interruptible):  # a service manager may signal every process
                signal.signal(signal.SIGTERM, self._call_off)
            return pickle.dumps((task.run(), None))
        except MemoryError:
            return pickle.dumps((None, "ran out of memory"))
        except Exception as error:
            return pickle.dumps((None, f"failed: {error!r}"))


if __name__ == "__main__":
    _Server().serve()
