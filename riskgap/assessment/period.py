"""One period's figures, with the input and the settings that gave them."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from riskgap import __version__
from riskgap.assessment.limited_gap import WITHIN_LIMITS, Cascades, GapWithinLimits, WithinLimits
from riskgap.assessment.tracking import for_renewal
from riskgap.benchmark.limits import check_size
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import METHOD_VERSION, Solution
from riskgap.intake.prepared import PreparedPeriod
from riskgap.policy.limits import Breach, breaches, gsii_warning
from riskgap.risk.gap import Gap, Measure, Objective, peak_gap, safest_among
from riskgap.risk.limits import Limits
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures, figures
from riskgap.risk.network import Network
from riskgap.risk.peak import peak_debtrank

if TYPE_CHECKING:  # the analyses load numba and SciPy, which showing stored figures does not need
    from riskgap.assessment.analysis.sparse_range import Ensemble

Figure = TypeVar("Figure")

COMPILING = "Compiling the solver. That happens once after an install, and takes a minute or two."


@dataclass(frozen=True)
class Assessment:
    """The actual figures and, once solved, those of the benchmark, MILP and maximum networks."""

    input: PreparedPeriod
    figures: Mapping[str, Figures]
    options: SolveOptions | None = None
    solution: Solution | None = None
    analysis: Mapping[str, Any] = field(default_factory=dict)  # plain JSON values
    version: str = __version__
    peaks: Mapping[str, float] = field(default_factory=dict)  # by network; method 1 has none
    method_version: int = METHOD_VERSION
    limits: Limits | None = None  # that its loans are checked against
    within_limits: WithinLimits | None = None
    no_benchmark_within_limits: bool = False  # that search was cut short

    def debtrank(self, network: str) -> float:
        return float(self.figures[network].debtrank.sum())

    def risk(self, network: str) -> float:
        """In the measure of the objective."""
        return self.figures[network].totals()[self.objective]

    def totals(self, network: str) -> dict[str, float]:
        peak = {"peak_debtrank": self.peaks[network]} if network in self.peaks else {}
        return self.figures[network].totals() | peak

    @property
    def objective(self) -> Objective:
        return self.options.objective if self.options else "debtrank"

    @property
    def measure(self) -> Measure:
        """What the benchmark lowers. Every headline and alert is in this."""
        has_peaks = ("benchmark" if self.solution else "actual") in self.peaks
        return measure_of(self.options or SolveOptions()) if has_peaks else self.objective

    @property
    def has_gap(self) -> bool:
        return self.solution is not None and not self.solution.proof.cut_short

    @property
    def avoidable(self) -> Gap | None:
        """The gap in `measure`."""
        if not self.has_gap:
            return None
        return peak_gap(self.peaks) if self.measure == "peak_debtrank" else self._gap

    @property
    def avoidable_share(self) -> float | None:
        return self.avoidable.ratio if self.avoidable else None

    @property
    def gap(self) -> float | None:
        return self._gap.size if self.has_gap else None

    @property
    def gap_ratio(self) -> float | None:
        return self._gap.ratio if self.has_gap else None

    @property
    def reduction_factor(self) -> float | None:
        return self._gap.reduction_factor if self.has_gap else None

    @property
    def peak_gap(self) -> float | None:
        return peak_gap(self.peaks).size if self.has_gap and "benchmark" in self.peaks else None

    @property
    def peak_gap_ratio(self) -> float | None:
        return peak_gap(self.peaks).ratio if self.has_gap and "benchmark" in self.peaks else None

    @property
    def gap_within_limits(self) -> GapWithinLimits | None:
        if not ((found := self.within_limits) and self.options):
            return None
        totals = self.totals("actual"), self.totals(WITHIN_LIMITS)
        return GapWithinLimits.of(*totals, measure_of(self.options), found.proof, found.cascades)

    @property
    def cascades(self) -> Cascades | None:
        """The benchmark's."""
        return Cascades.of(self.analysis.get("cross_check"))

    @cached_property
    def breaches(self) -> tuple[Breach, ...] | None:
        """None without limits, or where no loan is reported."""
        return breaches_of(self.input, self.limits) if self.limits else None

    @property
    def limits_warning(self) -> str | None:
        return gsii_warning(self.input.market, self.limits) if self.limits else None

    @property
    def networks(self) -> dict[str, Network]:
        solved = self.solution.networks if self.solution else {}
        limited = {WITHIN_LIMITS: self.within_limits.network} if self.within_limits else {}
        return {"actual": self.input.market.network, **solved, **limited}

    @property
    def sought(self) -> list[str]:
        """The networks that are worth showing. A tracked search leaves two as they happen to be."""
        is_tracked = self.solution and self.solution.proof.search == "tracked"
        return [name for name in self.networks if not (is_tracked and name in ("milp", "maximum"))]

    @property
    def safest(self) -> str:
        """The name of the best network that its search found."""
        return safest_among(self.networks)

    def links(self, network: str) -> list[dict[str, Any]]:
        """In a partly estimated market, each says whether it is `estimated`.

        Every loan of a solved network then is, since it rests on the estimate.
        """
        market, links = self.input.market, self.networks[network]
        banks, layers = market.banks, market.layers
        columns = (column.tolist() for column in links.columns)
        rows = [
            {
                "lender": banks[lender],
                "borrower": banks[borrower],
                "layer": layers[layer],
                "amount": amount,
            }
            for layer, borrower, lender, amount in zip(*columns, strict=True)
        ]
        if market.listed is not None:
            for row, estimated in zip(rows, market.is_estimated(links).tolist(), strict=True):
                row["estimated"] = estimated or network != "actual"
        return rows

    @property
    def _gap(self) -> Gap:
        return Gap(self.risk("actual"), self.risk("benchmark"))


def measure_period(prepared: PreparedPeriod, limits: Limits | None = None) -> Assessment:
    """With `limits`, the result also has the loans that are above them."""
    market = prepared.market
    peaks = {"actual": peak_debtrank(market)}
    return Assessment(prepared, {"actual": figures(market)}, peaks=peaks, limits=limits)


def breaches_of(prepared: PreparedPeriod, limits: Limits) -> tuple[Breach, ...] | None:
    """None where no loan is reported."""
    return None if prepared.quality.wholly_estimated else breaches(prepared.market, limits)


def load_solver(market: Market, announce: Callable[[], None]) -> None:
    """Call it before a solve's clock starts. If the solver must be compiled, it says so first."""
    check_size(market)
    from riskgap.benchmark.solver import compile_kernels

    compile_kernels(announce=announce)


def solve_period(
    measured: Assessment,
    options: SolveOptions,
    previous: Market | None = None,
    progress: Callable[[float, float], None] | None = None,
    started: float | None = None,
    track: bool = False,
    renew: bool = False,
) -> Assessment:
    """Complete an assessment.

    `previous` is an earlier market wired as its benchmark, to start from. `progress` hears the
    seconds spent and the least peak so far, or the least DebtRank2 under that objective. The time
    limit counts from `started`, on the monotonic clock. `track` is as for `solve`, and `renew`
    shortens the search, to end a run of tracked ones.
    """
    started = started or time.monotonic()
    options = options_for(options, measured.input.quality.wholly_estimated)
    # Before the search, which then has that much less of the time limit.
    ensemble = _ensemble_of(measured.input, options)
    solution = search_period(measured, options, previous, track, renew, progress, started)
    return with_solution(measured, options, solution, ensemble=ensemble)


def search_period(
    measured: Assessment,
    options: SolveOptions,
    previous: Market | None,
    track: bool,
    renew: bool,
    progress: Callable[[float, float], None] | None = None,
    started: float | None = None,
) -> Solution:
    """The search of `solve_period`, without the analyses."""
    # Imported here so that measuring and serving never load the solvers.
    from riskgap.benchmark.solver import solve

    market, actual = measured.input.market, measured.figures["actual"]
    effort = for_renewal(options, market) if renew else options
    return solve(market, effort, previous, progress, started, actual, track)


def with_networks_of(solved: Assessment, solution: Solution) -> Assessment:
    """A new assessment, from another answer to the same question."""
    assert solved.options
    ensemble = _ensemble_of(solved.input, solved.options)
    return with_solution(solved, solved.options, solution, ensemble=ensemble)


def _ensemble_of(prepared: PreparedPeriod, options: SolveOptions) -> Ensemble | None:
    from riskgap.assessment.analysis.sparse_range import draw_ensemble

    if not is_totals_only(prepared):
        return None
    return draw_ensemble(prepared.market, options.seed, options.sparse_density)


def with_solution(
    measured: Assessment,
    options: SolveOptions,
    solution: Solution,
    ensemble: Ensemble | None = None,
) -> Assessment:
    """Measure and analyse a solution's networks. No solver is involved."""
    from riskgap.assessment.analysis.cross_check import cross_check
    from riskgap.assessment.analysis.overview import analyse_networks
    from riskgap.assessment.analysis.sparse_range import sparse_range

    market = measured.input.market
    networks = {"actual": market.network, **solution.networks}
    everything = _once_each(market, networks, figures, measured.figures["actual"])
    peaks = _once_each(market, networks, peak_debtrank, measured.peaks.get("actual"))
    analysis = analyse_networks(market, solution, everything, options.objective)
    analysis["cross_check"] = cross_check(market, solution.benchmark, everything, peaks)
    if ensemble:
        best = safest_among(networks)
        own, least = everything["actual"].totals(), everything[best].totals()
        analysis["sparse_range"] = sparse_range(
            market, ensemble, options, own, networks[best], least
        )
    return Assessment(
        measured.input, everything, options, solution, analysis, peaks=peaks, limits=options.limits
    )


def _once_each(
    market: Market,
    networks: Mapping[str, Network],
    measure: Callable[[Market], Figure],
    actual: Figure | None,
) -> dict[str, Figure]:
    """Equal networks are measured once, and the actual one not at all if its figure is known."""
    known, found = {} if actual is None else {market.network.digest: actual}, {}
    for name, links in networks.items():
        if (digest := links.digest) not in known:
            known[digest] = measure(market.rewired(links))
        found[name] = known[digest]
    return found


def options_for(options: SolveOptions, wholly_estimated: bool) -> SolveOptions:
    """An estimated network says nothing of its lenders' credit risk, so that is left free."""
    free = {"credit_risk_constraint": False}
    return options.model_copy(update=free) if wholly_estimated else options


def is_totals_only(prepared: PreparedPeriod) -> bool:
    """Links that someone else estimated are marked as estimated too, but are taken as given."""
    return prepared.quality.links == "totals_only"


def measure_of(options: SolveOptions) -> Measure:
    """The figure that the benchmark lowers."""
    seeks_least_peak = options.method == "refined" and options.objective == "debtrank"
    return "peak_debtrank" if seeks_least_peak else options.objective
