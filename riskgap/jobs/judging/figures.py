"""The figures in a market's status: those of its current period, and their trend."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa

from riskgap.assessment.limited_gap import Cascades
from riskgap.benchmark.method_version import METHOD_VERSION
from riskgap.config import Thresholds
from riskgap.monitoring.comparison import current_period, gap_period, stretches
from riskgap.monitoring.crossings import PeriodThresholds
from riskgap.monitoring.jumps import moves_of
from riskgap.monitoring.status import BankFigure
from riskgap.storage import within_limits
from riskgap.storage.periods import breaches_of
from riskgap.storage.queries import details
from riskgap.storage.queries.outline import StoredPeriod

# These are meant for no particular benchmark, so they never wait for a reassessment.
ALWAYS_TODAYS = {"overdue_days", "future_days", "least_rise", "false_alarm_periods"}


def figures_of(
    connection: sa.Connection,
    market: str,
    periods: Sequence[StoredPeriod],
    today: Thresholds,
    by_period: Mapping[date, PeriodThresholds],
) -> dict[str, Any]:
    """Fields of `MarketStatus`."""
    if not (newest := current_period(periods)):
        return {"thresholds": today}
    quality = details.quality_of(connection, newest.measurement_id)
    assert newest.digest and quality
    banks, actual = details.actual_figures(connection, newest.digest)
    figures = {
        "thresholds": today,
        "period": newest.period,
        "estimated": quality.estimated,
        "quality": quality.model_copy(update={"remainders": None}),
        "actual": actual.totals() | {"peak_debtrank": newest.peak_debtrank},
    }
    if breaches := breaches_of(connection, market, newest.period):
        figures |= {"limit_breaches": breaches.count, "limits_warning": breaches.warning}
    benchmark_of = {}
    if (shown := gap_period(periods)) and (solve := shown.solve) and shown.solution_id:
        todays = today.model_dump(include=ALWAYS_TODAYS)
        thresholds = by_period[shown.period].now.model_copy(update=todays)
        # An earlier method's gap stands until it is reassessed, with no pause in any alert.
        method_version = solve.settings.method_version
        other_settings = method_version == METHOD_VERSION and not shown.has_todays_settings
        solved_banks = details.actual_figures(connection, solve.digest)[0]
        proof, networks, peaks = details.solved_figures(connection, shown.solution_id)
        benchmark_of = dict(zip(solved_banks, networks["benchmark"].debtrank, strict=True))
        checked = details.cross_check_of(connection, shown.solution_id)
        gap, peak_gap = solve.gap, solve.peak_gap
        for name, by_bank in networks.items():
            figures[name] = by_bank.totals() | {"peak_debtrank": peaks.get(name)}
        compared = stretches([one for one in periods if one.period <= shown.period])[-1]
        figures |= moves_of(compared.periods)[shown.period]._asdict() | {
            "thresholds": thresholds,
            "estimated": quality.estimated or solve.settings.estimated,
            "gap_period": shown.period,
            "gap_stale": shown is not newest or solve.digest != newest.digest or other_settings,
            "assessment_id": shown.assessment_id,
            "assessed_at": shown.assessed_at,
            "improved": shown.improved,
            "measure": solve.measure,
            "avoidable_share": (share := solve.avoidable_share),
            "objective": solve.objective,
            "method_version": method_version,
            "gap": gap.size,
            "gap_ratio": gap.ratio,
            "reduction_factor": gap.reduction_factor,
            "lower_bound": proof.lower_bound,
            "proof": proof,
            "level": None if share is None else thresholds.level(share),
            "peak_gap": peak_gap and peak_gap.size,
            "peak_gap_ratio": peak_gap and peak_gap.ratio,
            "cascades": Cascades.of(checked),
            "debtrank2_check": checked and checked["debtrank2"],
            "within_limits": within_limits.gap_of(
                connection, shown.solution_id, solve.settings.measure
            ),
        }
        wait = within_limits.wait_of(connection, market, shown.period, shown.solution_id)
        if wait and not figures["within_limits"]:
            figures |= {"within_limits_state": wait.state, "within_limits_reason": wait.reason}
    figures["banks"] = [
        BankFigure(bank=bank, debtrank=debtrank, benchmark_debtrank=benchmark_of.get(bank))
        for debtrank, bank in sorted(zip(actual.debtrank, banks, strict=True), reverse=True)
    ]
    return figures
