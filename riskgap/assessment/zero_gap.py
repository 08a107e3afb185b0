"""Why an assessment shows no gap: the zero is real, or the search had too little time."""

from typing import Literal

from riskgap.assessment.period import Assessment

ZeroGap = Literal["proven", "none_found", "cut_short"]

CUT_SHORT = (
    "the search was stopped by its limit before it found a safer network. Allow it more, with a "
    "higher time_limit or work_limit"
)
NOT_KNOWN = f"the gap is not known: {CUT_SHORT}"


def zero_gap(assessment: Assessment) -> ZeroGap | None:
    """None unless there is a benchmark, and it lowers neither the risk nor its peak."""
    if not assessment.solution or assessment.gap or assessment.peak_gap:
        return None
    proof = assessment.solution.proof
    if proof.benchmark_proven:
        return "proven"
    # Under the paper's method, "optimal" is said of the MILP, which proves nothing of DebtRank.
    return "none_found" if proof.stop_reason in ("optimal", "converged") else "cut_short"
