"""A kind of job says what is due, how to run it, and how to store its result or its failure."""

import threading
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar, Generic, Literal, TypeVar

import sqlalchemy as sa

from riskgap.common.postgres import reason_of
from riskgap.config import Settings
from riskgap.errors import RiskgapError
from riskgap.jobs.common.child import AbandonedError, Task
from riskgap.jobs.common.failures import concerns_the_store
from riskgap.jobs.judging.evaluation import evaluate
from riskgap.jobs.running.retries import Retries
from riskgap.storage.server.connection import snapshot
from riskgap.storage.server.lease import Lease
from riskgap.storage.status import StatusSettings

Subject = TypeVar("Subject")
Result = TypeVar("Result")


@dataclass
class Context:
    """What every job of one daemon shares."""

    lease: Lease
    url: str
    settings: Settings  # replaced when a market is renamed
    run_task: Callable[[Task, threading.Event], Any]  # in a solver's process, here or on Dask


@dataclass(frozen=True)
class Work(Generic[Subject]):
    key: Hashable  # no two pieces of work with one key run at once
    market: str
    period: date
    subject: Subject
    is_ready: bool = True  # otherwise it is only counted


class Job(ABC, Generic[Subject, Result]):
    """The runner calls these methods in its cycle. Only what `start` returns runs in a thread."""

    name: ClassVar[str]  # begins its log events
    # While a job before it in the runner's list has such work, it starts none and its own stops.
    gives_way: ClassVar[Literal["never", "to_running", "to_due"]] = "never"
    final_errors: ClassVar[tuple[type[Exception], ...]] = ()  # another attempt would end the same
    # For work that is still due after its last attempt, because `fail` puts nothing on record.
    seconds_given_up: ClassVar[float] = 0
    has_result_when_called_off: ClassVar[bool] = False

    def __init__(self, context: Context) -> None:
        self.context, self.lease = context, context.lease
        self.outcomes: Counter[str] = Counter()
        self.retries = Retries()  # which the runner keeps

    @property
    def settings(self) -> Settings:
        return self.context.settings

    @property
    def slots(self) -> int:
        """How much of its work may run at once."""
        return 1

    @abstractmethod
    def due(self) -> Sequence[Work[Subject]]:
        """In the order of their turns."""

    @abstractmethod
    def start(
        self, work: Work[Subject], called_off: threading.Event
    ) -> Callable[[], Result] | None:
        """The slow part, or None if the work could be concluded at once."""

    @abstractmethod
    def save(self, work: Work[Subject], result: Result) -> str:
        """Returns the outcome to count. It is called again if the store was out of reach."""

    def fail(self, work: Work[Subject], error: Exception, reason: str, final: bool) -> None:
        """Put a failure on record. The runner logs it, and tries again unless it is `final`."""

    def note_outage(self, work: Work[Subject], reason: str, final: bool) -> None:
        """No worker of the cluster could be reached, which is no fault of this work."""

    def is_wanted(self, running: Work[Subject], due: Work[Subject] | None) -> bool:
        """`due` is the first work that now has its key. If not, it is called off."""
        return due is not None

    def left(self, count: int, is_giving_way: bool) -> int:
        """How much is still to do, given the `count` of what is due or running."""
        return count

    def forget(self) -> None:
        """Another daemon leads now, so what this one remembers may be out of date."""

    def evaluate(self, connection: sa.Connection, market: str) -> None:
        """Call it in the transaction that changes the market."""
        evaluate(connection, market, StatusSettings.of(self.settings.market(market)))

    @contextmanager
    def reading(self, called_off: threading.Event) -> Iterator[sa.Connection]:
        """A snapshot for the slow part, which gives up without blame if the store is away."""
        try:
            with snapshot(self.lease.engine) as connection:
                yield connection
        except Exception as error:
            if not concerns_the_store(error):
                raise RiskgapError(f"the input could not be loaded: {reason_of(error)}") from error
            called_off.wait(1)
            raise AbandonedError(f"the store is out of reach: {reason_of(error)}") from None
