"""Plain sentences about an assessment, shared by the page and the terminal."""

from riskgap.assessment import Assessment
from riskgap.benchmark.solution import Proof
from riskgap.config import Thresholds

NETWORKS = {
    "actual": "Actual",
    "thresholded": "Thresholded",
    "milp": "MILP",
    "benchmark": "Benchmark",
    "maximum": "Maximum",
}
_STOPS = {
    "optimal": "it met its bound",
    "converged": "repeated searches agreed",
    "time_limit": "its time ran out",
    "work_limit": "its work limit was reached",
}


def verdict(assessment: Assessment) -> str:
    actual, ratio = assessment.debtrank("actual"), assessment.gap_ratio
    opening = "Estimated from totals: " if assessment.input.quality.estimated else ""
    if not assessment.solution:
        return f"{opening}DebtRank is {number(actual)}; there is no benchmark for it yet."
    benchmark = number(assessment.debtrank("benchmark"))
    if ratio is None:
        return "No bank lends to another, so DebtRank is zero and there is no gap."
    if ratio < 0:
        return (
            f"{opening}DebtRank is {number(actual)}; the paper's network is worse, at {benchmark}."
        )
    if not ratio:
        is_least = assessment.solution.proof.benchmark_proven
        none = "exists" if is_least else "that keeps the dust rule was found"
        return f"{opening}DebtRank is {number(actual)}, and no safer network {none}."
    return (
        f"{opening}{ratio:.1%} of systemic risk is avoidable: DebtRank is {number(actual)}, and "
        f"could be {benchmark} with every bank's business unchanged."
    )


def alert_state(assessment: Assessment, thresholds: Thresholds) -> tuple[str, str]:
    """A level for styling, and the sentence."""
    if assessment.input.quality.incomplete:
        return (
            "incomplete",
            "Incomplete: reports are missing, so these figures understate the risk.",
        )
    if assessment.gap_ratio is None:
        return "pending", ""
    level = thresholds.level(assessment.gap_ratio)
    if level == "ok":
        return level, f"No alert: that is within the warning threshold of {thresholds.warning:.0%}."
    return (
        level,
        f"{level.title()}: that is above the threshold of {getattr(thresholds, level):.0%}.",
    )


def proof_sentences(proof: Proof) -> list[str]:
    best = "is proven least" if proof.benchmark_proven else "is the best found, not proven least"
    milp = "is proven optimal" if proof.milp_proven else "is not proven optimal"
    return [
        f"The benchmark {best}; no feasible network is under {number(proof.debtrank_bound)}.",
        f"The MILP {milp} (optimality gap {proof.optimality_gap:.2%}).",
        *(() if proof.maximum_proven else ("The maximum is the best found, not proven greatest.",)),
        f"The search stopped after {proof.seconds:.1f} s because {_STOPS[proof.stop_reason]}.",
    ]


def number(value: float | None, places: int = 3) -> str:
    if value is None:
        return "–"
    return f"{value:.2e}" if 0 < abs(value) < 10**-places else f"{value:,.{places}f}"


def percent(value: float | None) -> str:
    return "–" if value is None else f"{value:.1%}"


def amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
