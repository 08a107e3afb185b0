"""One period's figures, with the input and the settings that gave them."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from riskgap import __version__
from riskgap.analysis.overview import analyse_networks
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import Solution
from riskgap.intake.prepared import PreparedPeriod
from riskgap.risk.gap import Gap
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures, figures
from riskgap.risk.network import Network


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
        return self._gap.size if self.solution else None

    @property
    def gap_ratio(self) -> float | None:
        return self._gap.ratio if self.solution else None

    @property
    def reduction_factor(self) -> float | None:
        return self._gap.reduction_factor if self.solution else None

    @property
    def networks(self) -> dict[str, Network]:
        solved = self.solution.networks if self.solution else {}
        return {"actual": self.input.market.network, **solved}

    def links(self, network: str) -> list[dict[str, Any]]:
        banks, layers = self.input.market.banks, self.input.market.layers
        columns = (column.tolist() for column in self.networks[network].columns)
        return [
            {
                "lender": banks[lender],
                "borrower": banks[borrower],
                "layer": layers[layer],
                "amount": amount,
            }
            for layer, borrower, lender, amount in zip(*columns, strict=True)
        ]

    @property
    def _gap(self) -> Gap:
        return Gap(self.debtrank("actual"), self.debtrank("benchmark"))


def measure_period(prepared: PreparedPeriod) -> Assessment:
    return Assessment(prepared, {"actual": figures(prepared.market)})


def solve_period(
    measured: Assessment,
    options: SolveOptions,
    previous: Market | None = None,
    progress: Callable[[float, float], None] | None = None,
    started: float | None = None,
) -> Assessment:
    """Complete an assessment.

    `previous` is an earlier market wired as its benchmark, to start from. `progress` hears the
    seconds spent and the least DebtRank so far. The time limit counts from `started`, on the
    monotonic clock, if that is given.
    """
    started = started or time.monotonic()
    # Imported here so that measuring and serving never load the solvers.
    from riskgap.benchmark.solver import solve

    options = options_for(options, measured.input.quality.estimated)
    market, actual = measured.input.market, measured.figures["actual"]
    solution = solve(market, options, previous, progress, started, actual)
    return with_solution(measured, options, solution)


def with_solution(measured: Assessment, options: SolveOptions, solution: Solution) -> Assessment:
    """Measure and analyse a solution's networks. No solver is involved."""
    market = measured.input.market
    everything, known = dict(measured.figures), {market.network.digest: measured.figures["actual"]}
    for name, links in solution.networks.items():
        if links.digest not in known:
            known[links.digest] = figures(market.rewired(links))
        everything[name] = known[links.digest]
    analysis = analyse_networks(market, solution, everything)
    return Assessment(measured.input, everything, options, solution, analysis)


def options_for(options: SolveOptions, estimated: bool) -> SolveOptions:
    """An estimated network says nothing of its lenders' credit risk, so that is left free."""
    return options.model_copy(update={"credit_risk_constraint": False}) if estimated else options
