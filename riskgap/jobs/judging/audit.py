"""Checking a market's stored status, which the metrics serve, against the record behind it."""

from typing import Any

import sqlalchemy as sa

from riskgap.jobs.judging.evaluation import status_of
from riskgap.jobs.judging.yardsticks import limits_of
from riskgap.storage import outline, periods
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
        return faults + _differences(stored, fresh, None if noted else FIGURES)
    return faults + ["it is missing" if fresh else "no period stands behind it"] * (stored != fresh)


def _differences(stored: MarketStatus, fresh: MarketStatus, fields: set[str] | None) -> list[str]:
    claimed, actual = (one.model_dump(include=fields) for one in (stored, fresh))
    return [
        f"{name}: stated as {_brief(claimed[name])}, but the record gives {_brief(actual[name])}"
        for name in claimed
        if claimed[name] != actual[name]
    ]


def _brief(value: Any) -> str:
    return str(value)[:70]
