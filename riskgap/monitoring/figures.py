"""The figures in a market's status: those of its current period, and their trend."""

from collections.abc import Sequence
from typing import Any

from riskgap.assessment.record import ActualFigures, GapFigures
from riskgap.benchmark.solution import METHOD_VERSION
from riskgap.config import Thresholds
from riskgap.monitoring import pace
from riskgap.monitoring.comparison import current_period, gap_period, is_complete, stretches
from riskgap.monitoring.crossings import thresholds_of
from riskgap.monitoring.jumps import Moves, moves_of
from riskgap.monitoring.periods import Period

# These are meant for no particular benchmark, so they never wait for a reassessment.
ALWAYS_TODAYS = {"overdue_days", "future_days", "least_rise", "false_alarm_periods"}


def figures_of(periods: Sequence[Period], today: Thresholds, last: Thresholds) -> dict[str, Any]:
    """Fields of `MarketStatus`, from the newest periods. `last` is as for `thresholds_of`."""
    reported = [one.period for one in periods if not one.set_aside]
    figures: dict[str, Any] = {"thresholds": pace.for_lateness(today, reported)}
    if not (newest := current_period(periods)):
        return figures
    figures |= {name: getattr(newest.measured, name) for name in ActualFigures.model_fields}
    if not ((shown := gap_period(periods)) and (solve := shown.solve) and shown.assessed):
        return figures
    record, share = shown.assessed, solve.avoidable_share
    todays = figures["thresholds"].model_dump(include=ALWAYS_TODAYS)
    thresholds = thresholds_of(shown, today, last).now.model_copy(update=todays)
    shares = pace.recent_shares([one for one in periods if one.period <= shown.period])
    # An earlier method's gap stands until it is reassessed, with no pause in any alert.
    by_todays_method = solve.settings.method_version == METHOD_VERSION
    is_outdated = by_todays_method and not shown.has_todays_settings
    return (
        figures
        | {name: getattr(record.solved, name) for name in GapFigures.model_fields}
        | _moves(periods, shown)._asdict()
        | {
            "thresholds": pace.for_trends(thresholds, shares),
            "recent_highest_share": max(shares, default=None),
            "estimated": figures["estimated"] or solve.settings.estimated,
            "gap_period": shown.period,
            "gap_stale": shown is not newest or solve.digest != newest.digest or is_outdated,
            "assessment_id": record.assessment_id,
            "assessed_at": record.assessed_at,
            "level": None if share is None else thresholds.level(share),
            "within_limits": record.within_limits,
        }
    )


def tell_the_trend(periods: Sequence[Period]) -> bool:
    """Whether these newest periods reach back to a gap, and to the start of its run of rises."""
    with_gap = [one for one in periods if is_complete(one) and one.has_complete_gap]
    if not with_gap:
        return False
    moves = _moves(periods, with_gap[-1])
    rises = max(moves.rising_periods or 0, moves.peak_rising_periods or 0)
    earlier = sum(is_complete(one) for one in periods if one.period < with_gap[-1].period)
    return earlier > rises + 2 and with_gap[-1].period - periods[0].period >= pace.RECENT


def _moves(periods: Sequence[Period], shown: Period) -> Moves:
    compared = stretches([one for one in periods if one.period <= shown.period])[-1]
    return moves_of(compared.periods)[shown.period]
