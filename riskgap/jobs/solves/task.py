"""What a solver's process is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from riskgap.assessment import Assessment, load_solver, solve_period
from riskgap.benchmark.options import SolveOptions
from riskgap.risk.market import Market


@dataclass(frozen=True)
class SolveTask:
    worker: ClassVar[str] = "solver"
    hidden: ClassVar[tuple[str, ...]] = ("RISKGAP_", "PG")

    measured: Assessment
    options: SolveOptions
    previous: Market | None
    seconds: float
    memory_mb: int

    def load(self, announce_compiling: Callable[[], None]) -> None:
        load_solver(self.measured.input.market, announce_compiling)

    def run(self) -> Assessment:
        return solve_period(self.measured, self.options, self.previous)
