"""Bringing one changed period's actual figures up to date."""

import hashlib
import json
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any, Literal

import sqlalchemy as sa

from riskgap.assessment.period import Assessment, breaches_of, measure_period
from riskgap.common.postgres import reason_of
from riskgap.config.scenarios import definitions
from riskgap.intake.carrying import without_sheet
from riskgap.intake.findings import Finding, UnusablePeriodError, refusal
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import PreparedPeriod
from riskgap.intake.reports import Reports
from riskgap.intake.rules.continuity import Profile
from riskgap.intake.rules.prepare import examine
from riskgap.jobs.common.future_periods import early_finding, today
from riskgap.jobs.common.lookback import DATA_ERRORS, profiles_before
from riskgap.jobs.common.scenarios import ScenarioRun, run_scenarios, save_runs
from riskgap.jobs.judging.evaluation import evaluate, lock_market
from riskgap.policy.limits import gsii_warning
from riskgap.risk.limits import Limits
from riskgap.storage import changes, decisions, names, periods, policies, records
from riskgap.storage.periods import BreachCount
from riskgap.storage.queues import UNTRIED
from riskgap.storage.server.connection import lock, snapshot
from riskgap.storage.server.lease import Lease
from riskgap.storage.status import StatusSettings
from riskgap.storage.timeline import StoredTimeline

# Raise it when stored periods must be examined again by new data rules.
RULES_VERSION = 5
VANISHED = (
    "its reports have vanished from the store. Load them again, or confirm with `riskgap retire`"
)
OVER_LIMIT = "Set `top`, or raise measurement_time_limit or measurement_memory_mb"

OF_ITSELF = {"shortfall", "outstanding", "left_out", "filling"}  # no later period depends on these

Profiles = Mapping[date, Profile | None]


@dataclass(frozen=True)
class ChangedPeriod:
    market: str
    period: date
    notes: int  # how many it had when it had gone quiet
    settings: StatusSettings


@dataclass(frozen=True)
class Reconciled:
    """For the daemon, since the work may have been done in another process."""

    event: str | None  # to log
    details: dict[str, Any] = field(default_factory=dict)
    profiles: Profiles = field(default_factory=dict)  # those that the lookback has worked out


@dataclass(frozen=True)
class _Examination:
    kind: Literal["withdrawn", "unchanged", "new"]
    profile: Profile | None  # for the next period
    state: dict[str, object] = field(default_factory=dict)  # the columns that a new one sets
    event: str | None = None
    details: dict[str, Any] = field(default_factory=dict)
    measured: Assessment | None = None
    runs: Sequence[ScenarioRun] = ()
    breaches: BreachCount | None = None
    sheets_from: date | None = None


def reconcile_period(lease: Lease, change: ChangedPeriod, known: Profiles) -> Reconciled:
    """`known` may hold the profile before the period, from the lookback for a later one."""
    market, period = change.market, change.period
    with snapshot(lease.engine) as connection:
        change = replace(change, settings=policies.applied(connection, market, change.settings))
        timeline = StoredTimeline.of(connection, market, change.settings.policy)
        notes = changes.notes_of(connection, market, period)
        if len(notes) != change.notes:  # it is being written again, and may be half there
            return Reconciled(None)
        rows = timeline.rows_of(period)
        found = {} if period in known else profiles_before(timeline, period)
        previous = {**known, **found}[period]
        verdict = _set_aside(timeline, change, rows, previous)
    verdict = verdict or _examined(lease.engine, change, rows, previous)
    verdict = replace(verdict, sheets_from=_sheets_from(rows, period, change.settings.policy))
    try:
        _conclude(lease, change, notes, verdict, previous)
    except sa.exc.DataError as error:
        verdict = _unreadable(error, previous)
        _conclude(lease, change, notes, verdict, previous)
    return Reconciled(verdict.event, verdict.details, found)


def give_up(lease: Lease, change: ChangedPeriod, reason: str, way_out: str) -> Reconciled:
    """Reject a period whose measuring has failed, without reading its reports."""
    with snapshot(lease.engine) as connection:
        notes = changes.notes_of(connection, change.market, change.period)
        if len(notes) != change.notes:  # it has been written again, and may do now
            return Reconciled(None)
        timeline = StoredTimeline.of(connection, change.market, change.settings.policy)
        earlier = timeline.period_before(change.period)
        previous = periods.profile_of(connection, change.market, earlier) if earlier else None
    verdict = _rejected(refusal("over_limit", f"{reason}. {way_out}"), previous)
    _conclude(lease, change, notes, verdict, previous)
    return Reconciled(verdict.event, verdict.details)


def _set_aside(
    timeline: StoredTimeline, change: ChangedPeriod, rows: Reports, previous: Profile | None
) -> _Examination | None:
    """For reports that are gone, or that no data rule need look at."""
    connection = timeline.connection
    before = periods.state_of(connection, change.market, change.period)
    if timeline.has_vanished(change.period):
        # It keeps its profile, or an incomplete period after it would pass for complete.
        own = periods.profile_of(connection, change.market, change.period)
        return _rejected(refusal("reports_vanished", VANISHED), own, vanished=True)
    if not rows.periods:
        return _Examination("withdrawn", previous, event="period_withdrawn" if before else None)
    if renamed := names.renames(connection).get(change.market):
        cause = f"the market has been renamed {renamed!r}: write its reports under that name"
        return _rejected(refusal("market_renamed", cause), previous)
    arrival = today(connection)
    # The same reports stay set aside when their date comes, for they are no more right then.
    if before and before.early and before.early["digest"] == rows.digest:
        arrival = date.fromisoformat(before.early["arrival"])
    if finding := early_finding(change.period, arrival, change.settings.thresholds.future_days):
        early = periods.EarlyArrival(digest=rows.digest, arrival=str(arrival))
        error = UnusablePeriodError(finding.message, (finding,))
        return _rejected(error, previous, early=early, had_loans=None)
    return None


def _examined(
    engine: sa.Engine, change: ChangedPeriod, rows: Reports, previous: Profile | None
) -> _Examination:
    """The slow part. It holds no transaction, which the server would end as idle."""
    with snapshot(engine) as connection:
        decided = decisions.in_force(connection, change.market)
        before = periods.state_of(connection, change.market, change.period)

    def filings_of(day: date) -> Reports:
        with snapshot(engine) as connection:
            return StoredTimeline.of(connection, change.market, change.settings.policy).rows_of(day)

    try:
        policy = change.settings.policy
        examined = examine(rows, change.period, policy, previous, decided, filings_of)
        prepared = examined.prepared()
        runs = run_scenarios(prepared, definitions(change.settings.scenarios))
        count = breach_count(prepared, change.settings.options.limits)
        if before and before.measurement_id:
            with snapshot(engine) as connection:
                if records.is_measured_as(connection, before.measurement_id, prepared, bool(runs)):
                    return _Examination(
                        "unchanged",
                        examined.profile,
                        event="period_unchanged",
                        runs=runs,
                        breaches=count,
                    )
        measured = measure_period(prepared)
    except UnusablePeriodError as error:
        return _rejected(error, examined.profile)
    except DATA_ERRORS as error:
        return _unreadable(error, previous)
    state = _state("measured", prepared.quality.findings, had_loans=bool(len(rows.exposures)))
    state["had_sheets"] = len(rows.banks) > len(rows.carried)
    details: dict[str, Any] = {
        "debtrank": measured.debtrank("actual"),
        "limit_breaches": count.count,
    }
    details |= {"limits_warning": count.warning} if count.warning else {}
    return _Examination(
        "new", examined.profile, state, "period_measured", details, measured, runs, count
    )


def breach_count(prepared: PreparedPeriod, limits: Limits) -> BreachCount:
    found, warning = breaches_of(prepared, limits), gsii_warning(prepared.market, limits)
    return BreachCount(limits=limits, count=None if found is None else len(found), warning=warning)


def _unreadable(error: Exception, previous: Profile | None) -> _Examination:
    cause = f"the reports could not be processed: {reason_of(error)}"
    state = _rejected(refusal("internal_error", cause), previous).state
    where = "".join(traceback.format_tb(error.__traceback__))
    return _Examination(
        "new", previous, state, "period_unreadable", {"reason": cause, "exception": where}
    )


def _rejected(error: UnusablePeriodError, profile: Profile | None, **marks: object) -> _Examination:
    no_figures = {"measurement_id": None, "assessment_id": None}
    state = _state("rejected", error.findings, reason=str(error), **no_figures, **marks)
    is_filling = any(finding.code == "incomplete" for finding in error.findings)
    event = "period_filling" if is_filling else "period_rejected"
    return _Examination("new", profile, state, event, {"reason": str(error)})


def _state(state: str, findings: tuple[Finding, ...], **more: object) -> dict[str, Any]:
    found = {"state": state, "findings": [finding.model_dump() for finding in findings]}
    return {**UNTRIED, **found, "vanished": False, "early": None, **more}


def _conclude(
    lease: Lease,
    change: ChangedPeriod,
    notes: list[int],
    verdict: _Examination,
    previous: Profile | None,
) -> None:
    market, period, state = change.market, change.period, verdict.state
    with lease.writing(
        len(verdict.measured.networks["actual"]) if verdict.measured else 0
    ) as connection:
        if verdict.measured:  # before the market is locked, since it can take long
            lock(connection, f"input {verdict.measured.input.market.digest}")
            stored = records.save_measurement(connection, market, verdict.measured)
            state = state | {"measurement_id": stored}
        lock_market(connection, market)
        if not changes.clear(connection, notes):
            connection.rollback()
            return
        earlier = StoredTimeline.of(connection, market, change.settings.policy).period_before(
            period
        )
        context = {
            "profile": verdict.profile and verdict.profile.model_dump(mode="json"),
            "compared_with": _digest(previous),
            "follows": earlier,
            "sheets_from": verdict.sheets_from,
            "policy": change.settings.policy.model_dump(),
            "rules_version": RULES_VERSION,
            "breaches": verdict.breaches and verdict.breaches.model_dump(mode="json"),
            "scenarios": definitions(change.settings.scenarios),
        }
        if verdict.kind == "withdrawn":
            periods.forget(connection, market, period)
        elif verdict.kind == "new":
            periods.save(connection, market, period, **context, **state)
        else:
            periods.update(connection, market, period, **context)
        if verdict.measured and not verdict.measured.input.quality.incomplete:
            periods.note_complete(connection, market, period)
        policies.keep_new(connection, market, change.settings.policy)
        if (
            verdict.runs
            and (now := periods.state_of(connection, market, period))
            and now.measurement_id
        ):
            save_runs(connection, now.measurement_id, verdict.runs)
        last = earlier if verdict.kind == "withdrawn" else period
        _queue_later(connection, change, verdict.profile, last)
        _queue_bare_sheets(connection, market, earlier, period)
        evaluate(connection, market, change.settings)


def _queue_later(
    connection: sa.Connection, change: ChangedPeriod, profile: Profile | None, last: date | None
) -> None:
    """Have the periods examined again that were compared with something else than `profile`."""
    where = connection, change.market
    later = periods.after(*where, change.period, most=1)
    if not later or (later[0].compared_with, later[0].follows) == (_digest(profile), last):
        return
    # An incomplete period passes it on. A complete one does so only if its own verdict changes.
    while later:
        changes.note(*where, later[0].period)
        later = [] if later[0].stands_alone else periods.after(*where, later[0].period, most=1)


def _sheets_from(rows: Reports, period: date, policy: Policy) -> date | None:
    """From which day on a balance sheet may change the period."""
    if without_sheet(rows):
        return period - timedelta(days=policy.balance_sheet_days)
    return min(rows.carried.values(), default=None)


def _queue_bare_sheets(
    connection: sa.Connection, market: str, earlier: date | None, period: date
) -> None:
    """Whether a date with balance sheets alone is a period depends on the loans after it."""
    days = periods.between(connection, market, earlier, period)
    if earlier and not periods.state_of(connection, market, earlier):
        banks, loans = changes.size_of(connection, market, earlier, most=1)
        days += [earlier] if banks and not loans else []
    changes.note(
        connection, market, *(day for day in days if not changes.notes_of(connection, market, day))
    )


def _digest(profile: Profile | None) -> str:
    # Sorted, because the store hands the lenders back in an order of its own.
    compared = profile and profile.model_dump(mode="json", exclude=OF_ITSELF)
    return hashlib.sha256(json.dumps(compared, sort_keys=True).encode()).hexdigest()
