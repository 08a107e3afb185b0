"""One period's figures, with the input and the settings that gave them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from riskgap import __version__
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import Solution
from riskgap.intake.prepared import PreparedPeriod
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures, figures


@dataclass(frozen=True)
class Assessment:
    """The actual figures and, once solved, those of the benchmark, MILP and maximum networks."""

    input: PreparedPeriod
    figures: Mapping[str, Figures]
    options: SolveOptions | None = None
    solution: Solution | None = None
    analysis: Mapping[str, Any] = field(default_factory=dict)  # plain JSON values
    version: str = __version__

    def debtrank(self, network: str) -> float:
        return float(self.figures[network].debtrank.sum())

    @property
    def gap(self) -> float | None:
        return self.debtrank("actual") - self.debtrank("benchmark") if self.solution else None

    @property
    def gap_ratio(self) -> float | None:
        """Absent where there is no risk to avoid a share of."""
        actual = self.debtrank("actual")
        return self.gap / actual if self.gap is not None and actual else None

    @property
    def reduction_factor(self) -> float | None:
        benchmark = self.debtrank("benchmark") if self.solution else None
        return self.debtrank("actual") / benchmark if benchmark else None


def measure_period(prepared: PreparedPeriod) -> Assessment:
    return Assessment(prepared, {"actual": figures(prepared.market)})


def solve_period(
    measured: Assessment,
    options: SolveOptions,
    previous: Market | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Assessment:
    """Complete an assessment.

    `previous` is an earlier market wired as its benchmark, to start from. `progress` hears the
    seconds spent and the least DebtRank so far.
    """
    # Imported here so that measuring and serving never load the solvers.
    from riskgap.benchmark.solver import solve

    market = measured.input.market
    if measured.input.quality.estimated:
        options = options.model_copy(update={"credit_risk_constraint": False})
    solution = solve(market, options, previous, progress)
    rewired = {name: figures(market.rewired(links)) for name, links in solution.networks.items()}
    return replace(
        measured, figures={**measured.figures, **rewired}, options=options, solution=solution
    )
