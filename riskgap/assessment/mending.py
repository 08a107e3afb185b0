"""Bettering a period's benchmark with a network that another search has found."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from threadpoolctl import threadpool_limits

from riskgap.assessment.period import Assessment, with_networks_of
from riskgap.benchmark.balance import carried_over
from riskgap.benchmark.conclusion import Found, conclude
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.solution import Solution
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank2
from riskgap.risk.network import Network
from riskgap.risk.peak import peak_debtrank

ROUNDING = 1e-9  # a smaller share of the risk is no gain
CLEAR_GAIN = 0.01  # separate searches differ by about this much, which needs no mending


@dataclass(frozen=True)
class Neighbours:
    """What a period is checked against. It holds only what searches found, and nothing mended.

    So the outcome does not depend on the order in which periods are solved or checked.
    """

    benchmarks: Sequence[Market]  # under this period's bank codes
    own_risk: float


def safest_fit(solved: Assessment, neighbours: Neighbours) -> tuple[int, Solution] | None:
    """Which neighbour's benchmark is clearly safer once it is fitted, and the solution with it."""
    market, options = solved.input.market, solved.options
    assert options
    if not (len(market.network) and is_safer(solved, 0)):
        return None
    problem = Problem.of(market, options.credit_risk_constraint, options.benchmark_limits)
    best, least = None, neighbours.own_risk * (1 - CLEAR_GAIN)
    for place, benchmark in enumerate(neighbours.benchmarks):
        with threadpool_limits(1):  # threaded BLAS would not repeat to the last bit
            flow = carried_over(problem, benchmark)
        if flow is None:
            continue
        wired = market.rewired(problem.network(flow))
        by_peak = solved.measure == "peak_debtrank"
        risk = peak_debtrank(wired) if by_peak else float(debtrank2(wired).sum())
        if risk < least and is_safer(solved, risk):
            best, least = (place, wired.network), risk
    return best and (best[0], with_benchmark(solved, best[1], least, disproves_settling=True))


def mended(solved: Assessment, neighbours: Neighbours) -> tuple[int, Assessment] | None:
    """As `safest_fit`, with a whole new assessment."""
    found = safest_fit(solved, neighbours)
    return found and (found[0], with_networks_of(solved, found[1]))


def with_benchmark(
    solved: Assessment, network: Network, risk: float, disproves_settling: bool = False
) -> Solution:
    """Its solution, with a safer network of that risk in place of the benchmark."""
    assert solved.options and solved.solution
    found = Found.of(solved.solution, risk)
    settled = found.settled and not disproves_settling
    found = replace(found, safest=network, warm_started=True, settled=settled)
    return conclude(solved.input.market, solved.options, found)


def is_safer(solved: Assessment, risk: float) -> bool:
    """Whether a network of that risk betters the benchmark. The paper's is the MILP's, always."""
    assert solved.options
    return solved.options.method == "refined" and risk < least_risk(solved) * (1 - ROUNDING)


def least_risk(solved: Assessment) -> float:
    """In the measure that its search lowers."""
    return solved.totals(solved.safest)[solved.measure]
