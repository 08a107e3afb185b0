"""What a solver's process is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from riskgap.assessment.improvement import LONGEST_ROUND, Improvement, improve_period
from riskgap.assessment.period import Assessment, load_solver, solve_period
from riskgap.benchmark.options import SolveOptions
from riskgap.risk.market import Market

SLOWEST_WORK = 10  # seconds that a unit of work may take before the solver counts as hung


@dataclass(frozen=True)
class SolveTask:
    worker: ClassVar[str] = "solver"
    hidden: ClassVar[tuple[str, ...]] = ("RISKGAP_", "PG")

    measured: Assessment
    options: SolveOptions
    previous: Market | None
    seconds: float
    memory_mb: int
    track: bool = False
    renew: bool = False

    def load(self, announce_compiling: Callable[[], None]) -> None:
        load_solver(self.measured.input.market, announce_compiling)

    def run(self) -> Assessment:
        return solve_period(
            self.measured, self.options, self.previous, track=self.track, renew=self.renew
        )


@dataclass(frozen=True)
class RevisionTask:
    """Work on a period that needs no search for its benchmark: `how(solved, by)`."""

    worker: ClassVar[str] = SolveTask.worker
    hidden: ClassVar[tuple[str, ...]] = SolveTask.hidden

    how: Callable[[Assessment, Any], Any]  # a module's own function
    solved: Assessment
    by: object
    seconds: float
    memory_mb: int

    def load(self, announce_compiling: Callable[[], None]) -> None:
        load_solver(self.solved.input.market, announce_compiling)

    def run(self) -> Any:
        return self.how(self.solved, self.by)


@dataclass
class ImproveTask:
    """One round of further search."""

    worker: ClassVar[str] = "improver"
    hidden: ClassVar[tuple[str, ...]] = SolveTask.hidden

    solved: Assessment
    memory: bytes | None
    seconds_left: float
    grace: float
    memory_mb: int
    called_off: bool = False

    @property
    def seconds(self) -> float:
        return seconds_until_hung(min(self.seconds_left, LONGEST_ROUND), self.grace)

    def load(self, announce_compiling: Callable[[], None]) -> None:
        load_solver(self.solved.input.market, announce_compiling)

    def run(self) -> Improvement:
        return improve_period(self.solved, self.memory, self.seconds_left, lambda: self.called_off)

    def call_off(self) -> None:
        self.called_off = True


def limit_of(options: SolveOptions) -> float:
    """In units of work if those are set, and otherwise in seconds."""
    return options.work_limit or options.time_limit


def seconds_allowed(options: SolveOptions, grace: float) -> float:
    limit = SLOWEST_WORK * options.work_limit if options.work_limit else options.time_limit
    return seconds_until_hung(limit, grace)


def seconds_until_hung(limit: float, grace: float) -> float:
    return 1.1 * limit + grace
