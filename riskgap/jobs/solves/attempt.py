"""One attempt at a period's solve."""

import threading
from dataclasses import dataclass
from typing import Generic, TypeVar

from riskgap.assessment.period import Assessment
from riskgap.benchmark.options import SolveOptions
from riskgap.storage.attempts import UnsolvedPeriod
from riskgap.storage.periods import NearSolution

P = TypeVar("P", bound=UnsolvedPeriod)


@dataclass(frozen=True)
class Attempt(Generic[P]):
    period: P
    options: SolveOptions
    called_off: threading.Event
    known: int | None = None  # a stored answer, which makes the search needless
    near: NearSolution | None = None  # to start from
    renews: bool = False  # it ends a run of tracked solves

    def started_from(self, solved: Assessment) -> int | None:
        """None if the search could make no use of the start that it was given."""
        used = solved.solution and solved.solution.proof.warm_started
        return self.near.solution_id if self.near and used else None
