"""From a search's findings to a solution: which network is the benchmark, and what is proven."""

from dataclasses import dataclass
from typing import Self

from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import PROVEN, Move, Proof, SearchKind, Solution, StopReason
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank, debtrank2, direct_impact
from riskgap.risk.network import Network


@dataclass(frozen=True)
class Found:
    safest: Network  # the actual network, if none safer was found
    least_risk: float  # its peak, or its DebtRank2 under that objective
    milp: Network
    maximum: Network
    maximum_proven: bool
    lower_bound: float
    debtrank_bound: float
    moves: tuple[Move, ...]
    stop_reason: StopReason  # unless the result turns out to be optimal
    settled: bool
    warm_started: bool
    seconds: float
    search: SearchKind = "full"

    @classmethod
    def of(cls, solution: Solution, least_risk: float) -> Self:
        """What a finished solve had found, so that more can be added to it."""
        proof = solution.proof
        return cls(
            safest=solution.benchmark,
            least_risk=least_risk,
            milp=solution.milp,
            maximum=solution.maximum,
            maximum_proven=proof.maximum_proven,
            lower_bound=proof.lower_bound,
            debtrank_bound=proof.debtrank_bound,
            moves=solution.moves,
            stop_reason=proof.stop_reason,
            settled=bool(proof.settled),
            warm_started=proof.warm_started,
            seconds=proof.seconds,
            search=proof.search,
        )


def conclude(market: Market, options: SolveOptions, found: Found) -> Solution:
    refining = options.method == "refined"
    benchmark, least_risk = found.safest, found.least_risk
    if not refining:
        measure = debtrank2 if options.objective == "debtrank2" else debtrank
        benchmark, least_risk = found.milp, float(measure(market.rewired(found.milp)).sum())
    own_debtrank = float(debtrank(market.rewired(benchmark)).sum())
    # Rounding can leave a tight bound a hair above the network that meets it.
    impact = float(direct_impact(market.rewired(found.milp)).sum())
    lower_bound = min(found.lower_bound, impact * (1 - 1e-12))
    debtrank_bound = max(lower_bound, min(found.debtrank_bound, own_debtrank * (1 - 1e-12)))
    milp_proven = lower_bound >= impact * (1 - PROVEN)
    benchmark_proven = debtrank_bound >= least_risk * (1 - PROVEN)
    optimal = benchmark_proven if refining else milp_proven
    unfinished = not optimal and found.stop_reason != "converged"
    proof = Proof(
        lower_bound=lower_bound,
        debtrank_bound=debtrank_bound,
        optimality_gap=1 - lower_bound / impact,
        milp_proven=milp_proven,
        maximum_proven=found.maximum_proven,
        benchmark_proven=benchmark_proven,
        stop_reason="optimal" if optimal else found.stop_reason,
        seconds=found.seconds,
        warm_started=found.warm_started,
        search=found.search,
        settled=optimal or (None if found.search == "tracked" else found.settled),
        cut_short=unfinished and benchmark == market.network,
    )
    return Solution(benchmark, found.milp, found.maximum, proof, found.moves)
