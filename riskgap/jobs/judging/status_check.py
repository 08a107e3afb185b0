"""Checking a market's stored status, which the metrics serve, against the record behind it."""

import math
from typing import Any

import sqlalchemy as sa

from riskgap.assessment.period import breaches_of, measure_period
from riskgap.assessment.record import Measured
from riskgap.jobs.common import scenarios
from riskgap.jobs.judging.signals import Judge, Judgement
from riskgap.jobs.judging.status import status_of
from riskgap.monitoring.episodes import Verdict
from riskgap.monitoring.signals import Signal
from riskgap.monitoring.status import MarketStatus
from riskgap.storage import episodes, periods, records
from riskgap.storage.queries.outline import Outline
from riskgap.storage.status import (
    StatusSettings,
    has_todays_verdicts,
    load_statuses,
    stored_settings,
)


def status_faults(connection: sa.Connection, market: str) -> list[str]:
    """Each difference in words; none if the status follows from the record."""
    try:
        stored = next(iter(load_statuses(connection, [market])), None)
        settings = stored_settings(connection, market) or StatusSettings()
        outline = Outline(connection, market, settings)
        whole, faults = outline.between(), []
        signals = stored.signals if stored else []
        if has_todays_verdicts(connection, market):  # no other detector's can be repeated
            judge = Judge(connection, market, outline, whole, settings.thresholds)
            judged = judge.judge({}, anew=True)
            signals = [one.status for one in judged]
            faults = _verdict_faults(episodes.stored_verdicts(connection, market), judged)
        fresh = status_of(connection, market, settings, whole, signals, settings.thresholds)
    except (ValueError, LookupError, TypeError) as error:
        return [f"it is damaged: {' '.join(str(error).split()[:30])}"]
    faults += [
        f"{period} names the figures of another period or market"
        for period in periods.misfiled(connection, market)
    ]
    if stored and fresh:
        faults += _scenario_faults(connection, fresh) + _measured_faults(connection, fresh)
        return faults + _differences(stored, fresh)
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


def _measured_faults(connection: sa.Connection, status: MarketStatus) -> list[str]:
    """The current period may have no assessment yet, whose check would cover its figures."""
    if not status.period:
        return []
    measurement = periods.measurement_id(connection, status.market, status.period)
    prepared = records.load_measurement(connection, measurement).input
    fresh = Measured.of(measure_period(prepared)).model_dump()
    recorded = records.measured_record(connection, measurement).model_dump()
    faults = [
        f"the record's {name} recomputes otherwise"
        for name in fresh
        if not _same(recorded[name], fresh[name])
    ]
    if stated := periods.breaches_of(connection, status.market, status.period):
        found = breaches_of(prepared, stated.limits)
        if stated.count != (count := None if found is None else len(found)):
            faults.append(f"limit_breaches: stated as {stated.count}, recomputed as {count}")
    return faults


def _verdict_faults(stored: dict[Signal, list[Verdict]], judged: list[Judgement]) -> list[str]:
    faults = []
    for history in (one.history for one in judged):
        sides = stored[history.signal], history.verdicts
        stated, fresh = ({one.period: vars(one) for one in side} for side in sides)
        if days := [day for day in stated | fresh if not _same(stated.get(day), fresh.get(day))]:
            faults.append(
                f"the {history.signal} signal's verdict on {min(days)} is not the record's"
            )
    return faults


def _differences(stored: MarketStatus, fresh: MarketStatus) -> list[str]:
    unsettled = {"signals": {"__all__": {"waiting"}}}  # reports may have been written since
    claimed, actual = (one.model_dump(exclude=unsettled) for one in (stored, fresh))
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
