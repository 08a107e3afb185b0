"""After any change to a market: its threshold crossings and its status."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import sqlalchemy as sa

from riskgap.assessment import seeks_least_peak
from riskgap.benchmark.options import SolveOptions
from riskgap.config import Thresholds
from riskgap.intake.policy import Policy
from riskgap.jobs.crossings import record_crossings
from riskgap.jobs.divergence import divergence
from riskgap.risk.gap import Gap
from riskgap.storage import history, outline, tables
from riskgap.storage.connection import lock, row_of
from riskgap.storage.records import peaks_of
from riskgap.storage.status import (
    BankFigure,
    Latest,
    MarketStatus,
    Problem,
    Source,
    forget_status,
    save_status,
    stored_thresholds,
)

RECENT_CROSSINGS = 10


def evaluate(connection: sa.Connection, market: str, thresholds: Thresholds) -> None:
    """Call it in the transaction that made the change."""
    lock(connection, f"status {market}")
    periods = outline.periods(connection, market)
    warehouse = row_of(connection, tables.warehouse_state, market=market)
    if not periods and not warehouse:
        forget_status(connection, market)
        return
    complete = [p for p in periods if p.quality and not p.quality["incomplete"]]
    former = stored_thresholds(connection, market) or thresholds
    record_crossings(connection, market, complete, thresholds, former)
    problems = _problems(periods, warehouse.refused if warehouse else {})
    counts = Counter(p.state for p in periods if p.state != "rejected")
    counts.update(problem.state for problem in problems if problem.state != "failed")
    status = MarketStatus(
        market=market,
        thresholds=thresholds,
        latest=_latest(periods[-1]) if periods else None,
        periods=counts,
        problems=problems,
        crossings=history.crossings(connection, market)[-RECENT_CROSSINGS:],
        warehouse=warehouse and Source(read_at=warehouse.read_at, error=warehouse.error),
        **_figures(connection, complete, thresholds),
    )
    save_status(connection, status)


def _figures(
    connection: sa.Connection, complete: Sequence[Any], thresholds: Thresholds
) -> dict[str, Any]:
    if not complete:
        return {}
    newest = complete[-1]
    banks, actual = outline.actual_figures(connection, newest.input_digest)
    figures = {
        "period": newest.period,
        "estimated": newest.quality["estimated"],
        "quality": newest.quality,
        "actual": actual.totals() | {"peak_debtrank": _actual_peak(newest)},
    }
    benchmark_of = {}
    if solved := [p for p in complete if p.solution_id and not p.solved_quality["incomplete"]]:
        shown = solved[-1]
        solved_banks = outline.actual_figures(connection, shown.solved_digest)[0]
        proof, networks = outline.solved_figures(connection, shown.solution_id)
        benchmark_of = dict(zip(solved_banks, networks["benchmark"].debtrank, strict=True))
        gap, peak_gap = outline.gap_of(shown), outline.peak_gap_of(shown)
        for name, by_bank in networks.items():
            figures[name] = by_bank.totals() | {"peak_debtrank": peaks_of(shown.totals).get(name)}
        figures |= _divergence(connection, complete[: complete.index(shown) + 1]) | {
            "estimated": newest.quality["estimated"] or shown.solved_quality["estimated"],
            "gap_period": shown.period,
            "gap_stale": shown is not newest or shown.solved_digest != newest.input_digest,
            "assessment_id": shown.assessment_id,
            "assessed_at": shown.assessed_at,
            "objective": shown.objective,
            "method_version": shown.method_version,
            "gap": gap.size,
            "gap_ratio": gap.ratio,
            "reduction_factor": gap.reduction_factor,
            "lower_bound": proof.lower_bound,
            "proof": proof,
            "level": None if gap.ratio is None else thresholds.level(gap.ratio),
            "peak_gap": peak_gap and peak_gap.size,
            "peak_gap_ratio": peak_gap and peak_gap.ratio,
        }
    figures["banks"] = [
        BankFigure(bank=bank, debtrank=debtrank, benchmark_debtrank=benchmark_of.get(bank))
        for debtrank, bank in sorted(zip(actual.debtrank, banks, strict=True), reverse=True)
    ]
    return figures


def _actual_peak(period: Any) -> float | None:
    """Reports that release 0.1.0 measured get theirs when they are reassessed."""
    if period.peak_debtrank is None and period.solved_digest == period.input_digest:
        return peaks_of(period.totals).get("actual")
    return period.peak_debtrank


def _divergence(connection: sa.Connection, complete: Sequence[Any]) -> dict[str, Any]:
    """While a correction is being solved, its period counts as it was."""
    solves = defaultdict(list)
    for solve in outline.solves(connection, [p.solved_digest for p in complete if p.solution_id]):
        solves[solve.input_digest].append(solve)
    # After an upgrade, the earlier method's comparison stands until both periods are reassessed.
    method_version = min(p.method_version for p in complete[-2:] if p.solution_id)
    firsts = [_first_solves(p, solves[p.solved_digest], method_version) for p in complete]

    def of(gap_of: Callable[[Any], Gap | None]) -> tuple[float | None, int | None]:
        return divergence(
            [
                {
                    settings: gap.ratio
                    for settings, solve in period.items()
                    if (gap := gap_of(solve)) and gap.ratio is not None
                }
                for period in firsts
            ]
        )

    change, rising = of(outline.gap_of)
    found = {"gap_ratio_change": change, "rising_periods": rising}
    if seeks_least_peak(SolveOptions(**complete[-1].options)):
        found["peak_gap_ratio_change"], found["peak_rising_periods"] = of(outline.peak_gap_of)
    return found


def _first_solves(period: Any, solves: Sequence[Any], method_version: int) -> dict[Hashable, Any]:
    """Of the period's present question, under each set of settings."""
    firsts: dict[Hashable, Any] = {}
    for solve in solves:
        # Through the models, so that a setting which a later release adds parts no two periods.
        options, policy = SolveOptions(**solve.options), Policy(**period.solved_policy)
        same_question = options.question == SolveOptions(**period.options).question
        if same_question and solve.method_version == method_version:
            settings = options.model_dump(exclude={"seed"}) | policy.model_dump()
            firsts.setdefault((period.solved_quality["estimated"], *settings.items()), solve)
    return firsts


def _latest(period: Any) -> Latest:
    quality = period.quality or {}
    return Latest(
        period=period.period,
        state=period.state,
        reason=period.reason,
        incomplete=quality.get("incomplete", False),
        estimated=quality.get("estimated", False),
        excluded_volume_share=quality.get("excluded_volume_share"),
        findings=period.findings,
    )


def _problems(periods: Sequence[Any], refused: dict[str, str]) -> list[Problem]:
    found = [Problem(period=p, state="rejected", reason=why) for p, why in refused.items()]
    for period in periods:
        if period.state in ("rejected", "failed"):
            found.append(Problem(period=period.period, state=period.state, reason=period.reason))
        found += [
            Problem(period=period.period, state="incomplete", reason=finding["message"])
            for finding in period.findings
            if finding["code"] == "incomplete" and period.quality
        ]
    return sorted(found, key=lambda problem: problem.period)
