"""What an assessment's networks, proof and moves must hold to."""

from collections.abc import Iterator

import numpy as np

from riskgap.assessment.limited_gap import WITHIN_LIMITS
from riskgap.assessment.mending import is_safer, least_risk
from riskgap.assessment.period import Assessment
from riskgap.benchmark.solution import PROVEN
from riskgap.risk.feasibility import TOLERANCE
from riskgap.risk.limits import Limits
from riskgap.risk.market import Market
from riskgap.risk.network import Network

ROUNDING = 1e-9  # another processor may add in another order


def infeasible(assessment: Assessment, network: Network) -> list[str]:
    assert assessment.options
    return assessment.options.faults(assessment.input.market, network)


def network_faults(assessment: Assessment) -> Iterator[str]:
    solution, options = assessment.solution, assessment.options
    assert solution and options
    for name, network in solution.networks.items():
        yield from (f"{name}: {fault}" for fault in infeasible(assessment, network))
    actual = assessment.totals("actual")[assessment.measure]
    if options.method == "refined" and least_risk(assessment) > actual * (1 + ROUNDING):
        yield "benchmark: it is riskier than the actual network"
    if solution.proof.cut_short and solution.benchmark != assessment.input.market.network:
        yield "benchmark: the search is said to have found none"


def within_limits_faults(assessment: Assessment) -> Iterator[str]:
    market, options, found = assessment.input.market, assessment.options, assessment.within_limits
    assert options and found
    measure = assessment.measure
    risk, proof = assessment.totals(WITHIN_LIMITS)[measure], found.proof
    yield from options.limited().faults(market, found.network)
    if options.method == "refined" and risk > assessment.totals("actual")[measure] * (1 + ROUNDING):
        yield "it is riskier than the actual network"
    if is_safer(assessment, risk * (1 + ROUNDING)):
        yield "it is safer than the benchmark, which it should then be"
    if proof.debtrank_bound > assessment.debtrank(WITHIN_LIMITS) * (1 + ROUNDING):
        yield "the bound is above its DebtRank"
    if proof.benchmark_proven and proof.debtrank_bound < risk * (1 - PROVEN - ROUNDING):
        yield "it is called proven, but does not meet the bound"


def proof_faults(assessment: Assessment) -> Iterator[str]:
    assert assessment.solution and assessment.options
    proof, impact = assessment.solution.proof, assessment.totals("milp")["direct_impact"]
    if not proof.lower_bound <= min(impact, proof.debtrank_bound) * (1 + ROUNDING):
        yield "proof: the lower bound is above a feasible network's direct impact"
    if not proof.debtrank_bound <= assessment.debtrank("benchmark") * (1 + ROUNDING):
        yield "proof: the bound is above the benchmark's DebtRank"
    gap = 1 - proof.lower_bound / impact if impact else 0.0
    if abs(gap - proof.optimality_gap) > ROUNDING or (
        proof.milp_proven and gap > PROVEN + ROUNDING
    ):
        yield "proof: the optimality gap does not follow from the bound"
    least = least_risk(assessment)
    if proof.benchmark_proven and proof.debtrank_bound < least * (1 - PROVEN - ROUNDING):
        yield "proof: the benchmark is called proven, but does not meet the bound"


def above_limit(before: Market, after: Market, limits: Limits) -> list[str]:
    """A move may take no loan above its limit, and enlarge none that is above it."""
    most, share = limits.allowed(before), limits.matrix(before) / before.equity
    return [
        f"the loan from {before.banks[lender]} to {before.banks[borrower]} grows above "
        f"{100 * share[borrower, lender]:.4g}% of the lender's equity"
        for borrower, lender in np.argwhere(after.network.matrix() > most * (1 + TOLERANCE))
    ]
