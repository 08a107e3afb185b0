"""An assessment as one JSON document: `summary.json`, `--json` and the API all give this."""

from datetime import date
from typing import Any

from pydantic import BaseModel

from riskgap.assessment.limited_gap import WITHIN_LIMITS, GapWithinLimits
from riskgap.assessment.period import Assessment
from riskgap.assessment.zero_gap import ZeroGap, zero_gap
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import Move, Proof
from riskgap.common.writing import csv_text
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import Quality
from riskgap.policy.limits import Breach
from riskgap.risk.gap import Objective
from riskgap.risk.measures import Totals

FORMAT = 1


class NetworkFigures(Totals):
    digest: str  # of its links


class FiguresWithinLimits(GapWithinLimits, NetworkFigures):
    proof: Proof  # of its own solve


class BankFigures(BaseModel):
    bank: str
    name: str | None
    equity: float  # with the floor, which DebtRank needs
    reported_equity: float | None = None  # only in a market where a bank was given that
    lending: float
    borrowing: float
    debtrank: float
    debtrank2: float
    direct_impact: float
    benchmark_debtrank: float | None = None
    benchmark_debtrank2: float | None = None
    benchmark_direct_impact: float | None = None


class Summary(BaseModel):
    """Until a period is solved, the keys from `objective` on are absent.

    If the search was cut short before it found a safer network, `no_benchmark` says so, and the
    gaps are null.
    """

    format: int
    version: str
    period: date
    input_digest: str
    estimated: bool
    incomplete: bool
    quality: Quality
    policy: Policy
    actual: NetworkFigures
    banks: list[BankFigures]
    breaches: list[Breach] | None = None  # the reported loans above their limit
    limits_warning: str | None = None
    objective: Objective | None = None
    method_version: int | None = None
    gap: float | None = None
    gap_ratio: float | None = None
    reduction_factor: float | None = None
    peak_gap: float | None = None
    peak_gap_ratio: float | None = None
    zero_gap: ZeroGap | None = None  # only where no safer network was found: what that is worth
    no_benchmark: bool | None = None
    lower_bound: float | None = None
    benchmark: NetworkFigures | None = None
    milp: NetworkFigures | None = None
    maximum: NetworkFigures | None = None
    least_peak: NetworkFigures | None = None  # only in some assessments of method 2
    within_limits: FiguresWithinLimits | None = None  # once that has been solved for
    no_benchmark_within_limits: bool | None = None
    proof: Proof | None = None
    options: SolveOptions | None = None
    moves: list[Move] | None = None
    analysis: dict[str, Any] | None = None


def summary(assessment: Assessment) -> dict[str, Any]:
    prepared, market = assessment.input, assessment.input.market
    columns = {
        "equity": market.equity,
        "lending": market.network.lending,
        "borrowing": market.network.borrowing,
        **vars(assessment.figures["actual"]),
    }
    if market.unfloored_equity is not None:
        columns["reported_equity"] = market.unfloored_equity
    document: dict[str, Any] = {
        name: {**assessment.totals(name), "digest": network.digest}
        for name, network in assessment.networks.items()
    }
    if solution := assessment.solution:
        columns |= {f"benchmark_{k}": v for k, v in vars(assessment.figures["benchmark"]).items()}
        document |= {
            "gap": assessment.gap,
            "gap_ratio": assessment.gap_ratio,
            "reduction_factor": assessment.reduction_factor,
            "lower_bound": solution.proof.lower_bound,
            "proof": solution.proof,
            "options": assessment.options,
            "moves": solution.moves,
            "analysis": assessment.analysis,
        }
    document |= _of_limits(assessment, document)
    if kind := zero_gap(assessment):
        document["zero_gap"] = kind
    if assessment.options and not assessment.has_gap:
        document |= dict.fromkeys(("gap", "gap_ratio", "reduction_factor"))
        document |= {"no_benchmark": True, "options": assessment.options}
    if assessment.options:
        document |= {
            "objective": assessment.objective,
            "method_version": assessment.method_version,
            "peak_gap": assessment.peak_gap,
            "peak_gap_ratio": assessment.peak_gap_ratio,
        }
    banks = [
        BankFigures(bank=bank, name=name, **{key: values[n] for key, values in columns.items()})
        for n, (bank, name) in enumerate(zip(market.banks, prepared.names, strict=True))
    ]
    whole = Summary(
        format=FORMAT,
        version=assessment.version,
        period=prepared.period,
        input_digest=market.digest,
        estimated=prepared.quality.estimated,
        incomplete=prepared.quality.incomplete,
        quality=prepared.quality,
        policy=prepared.policy,
        banks=banks,
        **document,
    )
    plain = whole.model_dump(mode="json", exclude_unset=True)
    # Settings are given in full, defaults included: a later release may have other defaults.
    settings = {"quality", "policy", "options"} & set(plain)
    return plain | whole.model_dump(mode="json", include=settings)


def breaches_csv(assessment: Assessment) -> str:
    """The reported loans above their limit, greatest excess first."""
    period = {"period": assessment.input.period.isoformat()}
    rows = (period | breach.model_dump() for breach in assessment.breaches or ())
    return csv_text(rows, [*period, *Breach.model_fields])


def _of_limits(assessment: Assessment, networks: dict[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if assessment.limits:
        found["breaches"] = assessment.breaches or ()
        if warning := assessment.limits_warning:
            found["limits_warning"] = warning
    if (gap := assessment.gap_within_limits) and assessment.within_limits:
        proof = {"proof": assessment.within_limits.proof}
        found[WITHIN_LIMITS] = networks[WITHIN_LIMITS] | dict(gap) | proof
    if assessment.no_benchmark_within_limits:
        found["no_benchmark_within_limits"] = True
    return found
