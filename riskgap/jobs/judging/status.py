"""Putting a stored market's status together. It only reads."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa

from riskgap.config import Thresholds
from riskgap.jobs.common import scenarios
from riskgap.monitoring.comparison import current_period, gap_period
from riskgap.monitoring.episodes import SignalStatus
from riskgap.monitoring.figures import figures_of, tell_the_trend
from riskgap.monitoring.habit import HABIT_PERIODS, awaited
from riskgap.monitoring.periods import Period
from riskgap.monitoring.status import (
    BankFigure,
    Latest,
    MarketStatus,
    PeriodProblem,
    WarehouseStatus,
)
from riskgap.storage import decisions, periods, records, warehouses, within_limits
from riskgap.storage.queries import history
from riskgap.storage.queries.outline import DAY, Outline
from riskgap.storage.status import StatusSettings

RECENT_CROSSINGS = 10


def newest_periods(outline: Outline) -> list[Period]:
    """As many as the status needs: back to the current period, and to its gap's run of rises."""
    if assessed := outline.newest_assessed():
        return outline.up_to(assessed, tell_the_trend) + outline.between(assessed + DAY)
    return outline.up_to(date.max, lambda found: current_period(found) is not None)


def status_of(
    connection: sa.Connection,
    market: str,
    settings: StatusSettings,
    newest: Sequence[Period],
    signals: list[SignalStatus],
    last: Thresholds,
) -> MarketStatus | None:
    """None if the market has nothing to show. `last` are the thresholds of its last status."""
    warehouse = warehouses.state_of(connection, market)
    if not newest and not warehouse:
        return None
    refused = warehouse.refused if warehouse else {}
    problems = [
        PeriodProblem(period=day, state="rejected", reason=why) for day, why in refused.items()
    ]
    problems = sorted(problems + periods.problems(connection, market), key=lambda one: one.period)
    counts: Counter[str] = Counter(periods.counts(connection, market))
    del counts["rejected"]
    counts.update(problem.state for problem in problems if problem.state != "failed")
    reported = [one for one in newest if not one.set_aside]
    last_day = max((one.period for one in newest if one.set_aside != "future"), default=None)
    return MarketStatus(
        market=market,
        latest=_latest(connection, market, reported) if reported else None,
        periods=counts,
        problems=problems,
        signals=signals,
        crossings=history.crossings(connection, market, most=RECENT_CROSSINGS),
        warehouse=WarehouseStatus(read_at=warehouse.read_at, error=warehouse.error)
        if warehouse
        else None,
        retired=bool(decisions.retirements(connection, market, last_day)),
        bank_series=settings.bank_series,
        **figures_of(newest, settings.thresholds, last),
        **_beside_the_record(connection, market, settings, newest),
    )


def _beside_the_record(
    connection: sa.Connection, market: str, settings: StatusSettings, newest: Sequence[Period]
) -> dict[str, Any]:
    """What is by bank, or depends on settings that make no new version of a period."""
    if not ((current := current_period(newest)) and current.digest):
        return {}
    found: dict[str, Any] = {}
    if settings.scenarios:
        runs = scenarios.runs_of(connection, market, current.period)
        found["scenarios"] = scenarios.figures_of(runs, settings.scenarios)
    if breaches := periods.breaches_of(connection, market, current.period):
        found |= {"limit_breaches": breaches.count, "limits_warning": breaches.warning}
    benchmark = {}
    if (shown := gap_period(newest)) and (record := shown.assessed) and record.solution_id:
        benchmark = records.debtranks(connection, record.measured.input_digest, record.solution_id)
        where = connection, market, shown.period, record.solution_id
        if not record.within_limits and (wait := within_limits.wait_of(*where)):
            found |= {"within_limits_state": wait.state, "within_limits_reason": wait.reason}
    actual = records.debtranks(connection, current.digest)
    found["banks"] = [
        BankFigure(bank=bank, debtrank=actual[bank], benchmark_debtrank=benchmark.get(bank))
        for bank in sorted(actual, key=lambda bank: (actual[bank], bank), reverse=True)
    ]
    return found


def _latest(connection: sa.Connection, market: str, reported: Sequence[Period]) -> Latest:
    period = reported[-1]
    quality = period.measured.quality if period.measured else None
    profile = periods.profile_of(connection, market, period.period)
    own = profile if profile and profile.handed_on_by == period.period else None
    filling = None
    if own and own.filling and period.incomplete:
        first = next(one.period for one in reported if one.period > own.period)
        waiting, *earlier = periods.arrivals(connection, market, first, HABIT_PERIODS + 1)
        filling = awaited(own.filling, waiting, earlier, period.period)
    return Latest(
        period=period.period,
        state=period.state,
        reason=period.reason,
        incomplete=period.incomplete,
        estimated=bool(quality and quality.estimated),
        excluded_volume_share=quality.excluded_volume_share if quality else None,
        findings=periods.findings_of(connection, market, period.period),
        outstanding=list(own.outstanding) if own else [],
        left_out=list(own.left_out) if own else [],
        filling=filling,
    )
