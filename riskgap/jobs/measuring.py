"""Bringing one changed period's actual figures up to date."""

import hashlib
import json
from datetime import date

import sqlalchemy as sa
import structlog

from riskgap.assessment import Assessment, measure_period
from riskgap.config import MarketSettings
from riskgap.intake.findings import UnusablePeriodError, refusal
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import PreparedPeriod
from riskgap.intake.rules.continuity import Profile
from riskgap.intake.rules.prepare import examine
from riskgap.jobs.evaluation import evaluate
from riskgap.jobs.lookback import profile_before
from riskgap.postgres import reason_of
from riskgap.storage import changes, periods, records, reports
from riskgap.storage.connection import snapshot
from riskgap.storage.lease import Lease

log = structlog.get_logger(__name__)

# Newly measured, the same as what is stored, unusable, or no longer reported.
Outcome = Assessment | PreparedPeriod | UnusablePeriodError | None


def reconcile_period(lease: Lease, market: str, period: date, settings: MarketSettings) -> None:
    with snapshot(lease.engine) as connection:
        notes = changes.notes_of(connection, market, period)
        rows = reports.read_reports(connection, market, period)
        previous = profile_before(connection, market, period, settings.policy)
        before = periods.state_of(connection, market, period)

    def conclude(outcome: Outcome, profile: Profile | None) -> None:
        with lease.writing(len(rows.exposures)) as connection:
            _record(connection, market, period, settings.policy, outcome, profile, previous)
            changes.clear(connection, notes)
            evaluate(connection, market, settings.thresholds)

    if not rows.periods:
        conclude(None, previous)
        return
    try:
        # The slow part holds no transaction, which the server would end as idle.
        examined = examine(rows, period, settings.policy, previous)
        prepared = examined.prepared()
        with snapshot(lease.engine) as connection:
            known = before and before.measurement_id
            unchanged = known and records.is_measured_as(connection, known, prepared)
        conclude(prepared if unchanged else measure_period(prepared), examined.profile)
    except UnusablePeriodError as error:
        conclude(error, previous)
    except (ArithmeticError, LookupError, MemoryError, ValueError, sa.exc.DataError) as error:
        # Whatever one period's data does, it must not block the others.
        log.exception("period_unreadable", market=market, period=period)
        cause = f"the reports could not be processed: {reason_of(error)}"
        conclude(refusal("internal_error", cause), previous)


def _record(
    connection: sa.Connection,
    market: str,
    period: date,
    policy: Policy,
    outcome: Outcome,
    profile: Profile | None,
    previous: Profile | None,
) -> None:
    context = {
        "profile": profile and profile.model_dump(mode="json"),
        "compared_with": _digest(previous),
    }
    if outcome is None:
        periods.forget(connection, market, period)
        log.info("period_withdrawn", market=market, period=period)
    elif isinstance(outcome, PreparedPeriod):
        periods.update(connection, market, period, **context)
    else:
        state = _new_state(connection, market, period, outcome)
        periods.save(connection, market, period, policy=policy.model_dump(), **context, **state)
    following = periods.state_after(connection, market, period)
    if following and following.compared_with != _digest(profile):
        changes.note(connection, market, following.period)


def _new_state(
    connection: sa.Connection, market: str, period: date, outcome: Assessment | UnusablePeriodError
) -> dict[str, object]:
    if isinstance(outcome, UnusablePeriodError):
        log.warning("period_rejected", market=market, period=period, reason=outcome)
        return {
            **periods.UNTRIED,
            "state": "rejected",
            "reason": str(outcome),
            "findings": [finding.model_dump() for finding in outcome.findings],
            "measurement_id": None,
            "assessment_id": None,
        }
    log.info("period_measured", market=market, period=period, debtrank=outcome.debtrank("actual"))
    return {
        **periods.UNTRIED,
        "state": "measured",
        "findings": [finding.model_dump() for finding in outcome.input.quality.findings],
        "measurement_id": records.save_measurement(connection, market, outcome),
    }


def _digest(profile: Profile | None) -> str:
    # Sorted, because the store hands the lenders back in an order of its own.
    text = json.dumps(profile and profile.model_dump(mode="json"), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()
