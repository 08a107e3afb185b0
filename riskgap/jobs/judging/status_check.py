"""Checking a market's stored status, which the metrics serve, against the record behind it."""

import math
from typing import Any

import sqlalchemy as sa

from riskgap.assessment.period import breaches_of
from riskgap.jobs.common import scenarios
from riskgap.jobs.judging.evaluation import Evaluation, status_of
from riskgap.jobs.judging.signals import Judgement
from riskgap.monitoring.status import MarketStatus
from riskgap.storage import periods, records
from riskgap.storage.status import (
    StatusSettings,
    has_todays_verdicts,
    load_statuses,
    stored_settings,
)

# What an earlier release, which noted no settings and had other rules for the rest, must agree on.
FIGURES = {
    *("period", "actual", "quality", "banks", "assessment_id", "proof", "lower_bound"),
    *("benchmark", "milp", "maximum", "least_peak", "objective", "level"),
    *("measure", "avoidable_share"),
    *("gap", "gap_ratio", "reduction_factor", "peak_gap", "peak_gap_ratio"),
}


def status_faults(connection: sa.Connection, market: str) -> list[str]:
    """Each difference in words; none if the status follows from the record."""
    try:
        stored = next(iter(load_statuses(connection, [market])), None)
        noted = stored_settings(connection, market)
        settings = noted or (
            StatusSettings(thresholds=stored.thresholds) if stored else StatusSettings()
        )
        evaluation = Evaluation.read(connection, market, settings, settings.thresholds)
        fresh = status_of(connection, evaluation)
    except (ValueError, LookupError, TypeError) as error:
        return [f"it is damaged: {' '.join(str(error).split()[:30])}"]
    faults = [
        f"{period} names the figures of another period or market"
        for period in periods.misfiled(connection, market)
    ]
    if stored and fresh:
        faults += _scenario_faults(connection, fresh) + _breach_faults(connection, fresh)
        fields = {*MarketStatus.model_fields} if noted else FIGURES
        if has_todays_verdicts(connection, market):
            faults += _verdict_faults(evaluation.judgement)
        else:  # an earlier release judged otherwise or not at all, and may have noted no cascades
            fields = fields - {"signals", "cascades"}
        return faults + _differences(stored, fresh, fields)
    return faults + ["it is missing" if fresh else "no period stands behind it"] * (stored != fresh)


def _scenario_faults(connection: sa.Connection, status: MarketStatus) -> list[str]:
    if not (status.period and status.scenarios):
        return []
    stored = scenarios.runs_of(connection, status.market, status.period)
    measurement = periods.measurement_id(connection, status.market, status.period)
    prepared = records.load_measurement(connection, measurement).input
    again = scenarios.run_scenarios(prepared, {run.name: run.scenario for run in stored})
    return [
        f"scenario {run.name!r}: {name} is stated as {_brief(stated)}, but recomputes otherwise"
        for run, fresh in zip(stored, again, strict=True)
        for name, stated in (run.outcome or {"the outcome": None}).items()
        if not _same(stated, (fresh.outcome or {}).get(name, fresh.outcome))
    ]


def _breach_faults(connection: sa.Connection, status: MarketStatus) -> list[str]:
    stated = status.period and periods.breaches_of(connection, status.market, status.period)
    if not (stated and status.period):
        return []
    measurement = periods.measurement_id(connection, status.market, status.period)
    found = breaches_of(records.load_measurement(connection, measurement).input, stated.limits)
    count = None if found is None else len(found)
    return [f"limit_breaches: stated as {stated.count}, recomputed as {count}"] * (
        stated.count != count
    )


def _verdict_faults(judgement: Judgement) -> list[str]:
    faults = []
    for history in judgement.histories:
        sides = judgement.stored[history.signal], history.verdicts
        stated, fresh = ({one.period: vars(one) for one in side} for side in sides)
        if days := [day for day in stated | fresh if not _same(stated.get(day), fresh.get(day))]:
            faults.append(
                f"the {history.signal} signal's verdict on {min(days)} is not the record's"
            )
    return faults


def _differences(stored: MarketStatus, fresh: MarketStatus, fields: set[str]) -> list[str]:
    unsettled = {"signals": {"__all__": {"waiting"}}}  # reports may have been written since
    claimed, actual = (one.model_dump(include=fields, exclude=unsettled) for one in (stored, fresh))
    return [
        f"{name}: stated as {_brief(claimed[name])}, but the record gives {_brief(actual[name])}"
        for name in claimed
        if not _same(claimed[name], actual[name])
    ]


def _same(stated: Any, fresh: Any) -> bool:
    """Another machine's logarithms may differ in the last digit."""
    if stated == fresh or type(stated) is not type(fresh):
        return stated == fresh
    if isinstance(stated, dict):
        return stated.keys() == fresh.keys() and all(_same(stated[k], fresh[k]) for k in stated)
    if isinstance(stated, list):
        return len(stated) == len(fresh) and all(map(_same, stated, fresh))
    return isinstance(stated, float) and math.isclose(stated, fresh, rel_tol=1e-9, abs_tol=1e-14)


def _brief(value: Any) -> str:
    return str(value)[:70]
