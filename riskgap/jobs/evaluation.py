"""After any change to a market: its threshold crossings and its status."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from riskgap.benchmark.options import QUESTION
from riskgap.config import Thresholds
from riskgap.jobs.divergence import divergence
from riskgap.risk.gap import Gap
from riskgap.storage import history, outline, tables
from riskgap.storage.connection import lock, row_of
from riskgap.storage.status import (
    BankFigure,
    Latest,
    MarketStatus,
    Problem,
    Source,
    forget_status,
    save_status,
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
    _record_crossings(connection, market, complete, thresholds)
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
        "actual": actual.totals(),
    }
    benchmark_of = {}
    if solved := [p for p in complete if p.solution_id and not p.solved_quality["incomplete"]]:
        shown = solved[-1]
        solved_banks, paired = outline.actual_figures(connection, shown.solved_digest)
        proof, networks = outline.solved_figures(connection, shown.solution_id)
        benchmark_of = dict(zip(solved_banks, networks["benchmark"].debtrank, strict=True))
        gap = Gap(float(paired.debtrank.sum()), float(networks["benchmark"].debtrank.sum()))
        change, rising = divergence(_ratios(connection, complete[: complete.index(shown) + 1]))
        figures |= {name: by_bank.totals() for name, by_bank in networks.items()} | {
            "estimated": newest.quality["estimated"] or shown.solved_quality["estimated"],
            "gap_period": shown.period,
            "gap_stale": shown is not newest or shown.solved_digest != newest.input_digest,
            "assessment_id": shown.assessment_id,
            "assessed_at": shown.assessed_at,
            "gap": gap.size,
            "gap_ratio": gap.ratio,
            "reduction_factor": gap.reduction_factor,
            "lower_bound": proof.lower_bound,
            "proof": proof,
            "level": None if gap.ratio is None else thresholds.level(gap.ratio),
            "gap_ratio_change": change,
            "rising_periods": rising,
        }
    figures["banks"] = [
        BankFigure(bank=bank, debtrank=debtrank, benchmark_debtrank=benchmark_of.get(bank))
        for debtrank, bank in sorted(zip(actual.debtrank, banks, strict=True), reverse=True)
    ]
    return figures


def _ratios(connection: sa.Connection, complete: Sequence[Any]) -> list[dict[Any, float]]:
    """While a correction is being solved, its period counts as it was."""
    solves = defaultdict(list)
    for solve in outline.solves(connection, [p.solved_digest for p in complete if p.solution_id]):
        solves[solve.input_digest].append(solve)
    series = []
    for period in complete:
        ratios: dict[Any, float] = {}
        for solve in solves[period.solved_digest]:
            ratio = Gap(solve.actual, solve.benchmark).ratio
            same_question = all(solve.options[k] == period.options[k] for k in QUESTION)
            if ratio is not None and same_question:
                settings = solve.options | period.solved_policy | {"seed": None}
                key = (period.solved_quality["estimated"], solve.version, *sorted(settings.items()))
                ratios.setdefault(key, ratio)
        series.append(ratios)
    return series


def _record_crossings(
    connection: sa.Connection, market: str, complete: Sequence[Any], thresholds: Thresholds
) -> None:
    """A period crosses when its level differs from the one before, or from its own last one."""
    recorded = {c.period: c.to_level for c in history.crossings(connection, market)}
    previous: str | None = "ok"
    for period in complete:
        if period.state == "measured":
            previous = None  # unknown until it is solved
        elif period.state == "assessed" and period.actual:
            ratio = Gap(period.actual, period.benchmark).ratio or 0.0
            level, before = thresholds.level(ratio), recorded.get(period.period, previous)
            if before and before != level:
                crossing = tables.crossing.insert().values(
                    market=market,
                    period=period.period,
                    assessment_id=period.assessment_id,
                    from_level=before,
                    to_level=level,
                    gap_ratio=ratio,
                    warning=thresholds.warning,
                    critical=thresholds.critical,
                )
                connection.execute(crossing)
            previous = level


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
