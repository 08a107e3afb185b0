"""Checking a market's stored status, which the metrics serve, against the record behind it."""

import math
from typing import Any

import sqlalchemy as sa

from riskgap.jobs import scenarios
from riskgap.jobs.judging.evaluation import status_of
from riskgap.jobs.judging.yardsticks import limits_of
from riskgap.storage import outline, periods, records
from riskgap.storage.status import Basis, MarketStatus, load_statuses, stored_basis

# What an earlier release, which noted no settings and had other rules for the rest, must agree on.
FIGURES = {
    *("period", "actual", "quality", "banks", "assessment_id", "proof", "lower_bound"),
    *("benchmark", "milp", "maximum", "least_peak", "objective", "level"),
    *("gap", "gap_ratio", "reduction_factor", "peak_gap", "peak_gap_ratio"),
}


def status_faults(connection: sa.Connection, market: str) -> list[str]:
    """Each difference in words; none if the status follows from the record."""
    try:
        stored = next(iter(load_statuses(connection, [market])), None)
        noted = stored_basis(connection, market)
        basis = noted or (Basis(thresholds=stored.thresholds) if stored else Basis())
        rows = outline.periods(connection, market)
        fresh = status_of(connection, market, rows, basis, limits_of(rows, basis, basis.thresholds))
    except (ValueError, LookupError, TypeError) as error:
        return [f"it is damaged: {' '.join(str(error).split()[:30])}"]
    faults = [
        f"{period} names the figures of another period or market"
        for period in periods.misfiled(connection, market)
    ]
    if stored and fresh:
        faults += _scenario_faults(connection, fresh)
        return faults + _differences(stored, fresh, None if noted else FIGURES)
    return faults + ["it is missing" if fresh else "no period stands behind it"] * (stored != fresh)


def _scenario_faults(connection: sa.Connection, status: MarketStatus) -> list[str]:
    if not (status.period and status.scenarios):
        return []
    stored = scenarios.runs_of(connection, status.market, status.period)
    measurement = periods.state_of(connection, status.market, status.period).measurement_id
    prepared = records.load_measurement(connection, measurement).input
    again = scenarios.run_scenarios(prepared, {run.name: run.scenario for run in stored})
    return [
        f"scenario {run.name!r}: {name} is stated as {_brief(stated)}, but recomputes otherwise"
        for run, fresh in zip(stored, again, strict=True)
        for name, stated in (run.outcome or {"the outcome": None}).items()
        if not _same(stated, (fresh.outcome or {}).get(name, fresh.outcome))
    ]


def _differences(stored: MarketStatus, fresh: MarketStatus, fields: set[str] | None) -> list[str]:
    claimed, actual = (one.model_dump(include=fields) for one in (stored, fresh))
    return [
        f"{name}: stated as {_brief(claimed[name])}, but the record gives {_brief(actual[name])}"
        for name in claimed
        if claimed[name] != actual[name]
    ]


def _same(stated: Any, fresh: Any) -> bool:
    numbers = isinstance(stated, float) and isinstance(fresh, float)
    return math.isclose(stated, fresh, rel_tol=1e-9) if numbers else stated == fresh


def _brief(value: Any) -> str:
    return str(value)[:70]
