"""The alerts that hold now, as deploy/prometheus/rules.yml has them. A test compares the two.

Prometheus lets some of them last a while before it notifies anyone. Here they show at once.
Those that need a memory outside the store, such as of a market that is missing, are its alone.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Literal, Protocol

from pydantic import BaseModel

from riskgap.config.thresholds import exceeds
from riskgap.monitoring.signals import ALERTS, Signal
from riskgap.monitoring.status import MarketStatus
from riskgap.monitoring.wording import episode_text

Standing = Literal["critical", "warning", "pending", "ok", "retired"]

LONGEST_WAIT = timedelta(minutes=25)  # of changed reports for their measurement
LONGEST_VERIFICATION = timedelta(days=1)  # from when it is due until it has ended
CRITICAL = {"GapRatioCritical", "ReportsVanished", "StoreNotWritable", "VerificationFailed"}
DELAYS = {
    "PeriodRejected": 15,
    "PeriodIncomplete": 15,
    "WarehouseUnreachable": 15,
    "GapStale": 30,
    "GapMissing": 30,
    "ReportsWaiting": 5,
    "StoreNotWritable": 2,
}
# These hold whenever new reports are being solved.
_ROUTINE = {"RiskgapGapStale", "RiskgapGapMissing"}
# The problem that raises each alert.
OF_PROBLEM = {
    "vanished": "ReportsVanished",
    "future": "PeriodInFuture",
    "rejected": "PeriodRejected",
    "failed": "SolvesFailing",
}


class Alert(BaseModel):
    name: str
    severity: Literal["warning", "critical"]
    market: str | None
    scenario: str | None = None
    signal: Signal | None = None  # of an episode
    text: str
    delay_minutes: int  # for which it must last before Prometheus notifies anyone


class ScheduledJob(Protocol):
    """How a scheduled job stands."""

    @property
    def name(self) -> str: ...

    faults: int | None
    succeeded: bool | None
    detail: str | None
    next_run_at: datetime | None


def firing(
    statuses: Iterable[MarketStatus],
    waiting_since: Mapping[str, datetime],
    write_failure: str | None = None,
    jobs: Iterable[ScheduledJob] = (),
) -> list[Alert]:
    """The alerts that hold, with episodes first and then the critical ones.

    Args:
        statuses: One for each market.
        waiting_since: By market, since when a change of its reports has waited to be measured.
        write_failure: Why the store cannot be written, if it cannot.
        jobs: The scheduled jobs, with their last outcomes.
    """
    now, found = datetime.now(UTC), []
    if write_failure:
        text = f"The store cannot be written, so no new report is assessed: {write_failure}"
        found.append(_alert("StoreNotWritable", None, text))
    found += [one for job in jobs if job.name == "verify" for one in _of_verification(job, now)]
    for status in statuses:
        if not status.retired:
            found += of_figures(status)
            found += [_alert(name, status.market, text) for name, text in _of_data(status, now)]
    for market, since in waiting_since.items():
        if now - since > LONGEST_WAIT:
            text = f"Changed reports have waited since {since.astimezone(UTC):%Y-%m-%d %H:%M} UTC."
            found.append(_alert("ReportsWaiting", market, text))
    return sorted(found, key=lambda alert: (not alert.signal, alert.severity != "critical"))


def of_figures(status: MarketStatus) -> list[Alert]:
    """Those that a period's figures raise, whenever they are looked at."""
    conditions = (*_of_risk(status), *_of_trend(status))
    found = [_alert(name, status.market, text) for name, text in conditions]
    return [*_of_episodes(status), *found, *_of_scenarios(status)]


def standing(status: MarketStatus, alerts: Iterable[Alert]) -> Standing:
    """One word for a market: the worst of its alerts, and of those on the whole store."""
    if status.retired:
        return "retired"
    ours = [alert for alert in alerts if alert.market in (None, status.market)]
    severities = {alert.severity for alert in ours if alert.name not in _ROUTINE}
    if severities:
        return "critical" if "critical" in severities else "warning"
    return "pending" if ours or not status.period else "ok"


def due_at(status: MarketStatus) -> datetime | None:
    """When the period after the newest is overdue."""
    days = status.thresholds.overdue_days
    return midnight(status.latest.period + timedelta(days)) if status.latest and days else None


def filings_due_at(status: MarketStatus) -> datetime | None:
    """When the newest period should be complete, if it is not."""
    if not ((latest := status.latest) and latest.incomplete):
        return None
    return latest.filling.due_at if latest.filling else midnight(latest.period)


def midnight(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)


def _alert(name: str, market: str | None, text: str, **about: Any) -> Alert:
    severity: Literal["warning", "critical"] = "critical" if name in CRITICAL else "warning"
    return Alert(
        name=f"Riskgap{name}",
        severity=severity,
        market=market,
        text=text,
        delay_minutes=DELAYS.get(name, 0),
        **about,
    )


def _of_verification(job: ScheduledJob, now: datetime) -> Iterator[Alert]:
    if job.faults:
        text = f"Differences found in the store: {job.faults:,}. `riskgap verify --all` lists them."
        yield _alert("VerificationFailed", None, text)
    if job.succeeded is False and not job.faults:
        yield _alert("VerificationOverdue", None, f"The store is not verified: {job.detail}")
    elif job.next_run_at and now - job.next_run_at > LONGEST_VERIFICATION:
        text = f"The store's verification was due on {job.next_run_at.astimezone(UTC).date()}."
        yield _alert("VerificationOverdue", None, text)


def _of_episodes(status: MarketStatus) -> Iterator[Alert]:
    for one in status.signals:
        if one.episode:
            name = ALERTS[one.signal].removeprefix("Riskgap")
            yield _alert(name, status.market, episode_text(one.episode), signal=one.signal)


def _of_risk(status: MarketStatus) -> Iterator[tuple[str, str]]:
    limits, now, highest = status.thresholds, status.avoidable_share, status.recent_highest_share
    for level, limit in (("critical", limits.critical), ("warning", limits.warning)):
        if exceeds(now, limit):
            text = f"The avoidable share of {now:.1%} is above"
        elif exceeds(highest, limit):
            text = f"The avoidable share has been {highest:.1%} in the last four weeks, above"
        else:
            continue
        yield f"GapRatio{level.title()}", f"{text} the {level} threshold of {limit:.0%}."


def _of_trend(status: MarketStatus) -> Iterator[tuple[str, str]]:
    change, rises = status.share_change, status.share_rising_periods
    if change is not None and exceeds(change, status.thresholds.rise):
        rise = f"{100 * change:.1f} points since the previous complete period"
        yield "GapRatioJumped", f"The avoidable share rose by {rise}."
    if rises and (enough := status.thresholds.rising_periods) and rises >= enough:
        yield "GapRatioRising", f"The avoidable share has risen for {rises} periods in a row."


def _of_scenarios(status: MarketStatus) -> Iterator[Alert]:
    for one in status.scenarios:
        if one.failures is None:
            text = f"Scenario {one.name!r} cannot run: {one.error}"
            yield _alert("ScenarioBroken", status.market, text, scenario=one.name)
        elif one.failures > one.tolerated_failures:
            text = (
                f"Failures under scenario {one.name!r}: {one.failures:,}, "
                f"where {one.tolerated_failures:,} are tolerated."
            )
            yield _alert("ScenarioFailures", status.market, text, scenario=one.name)


def _of_data(status: MarketStatus, now: datetime) -> Iterator[tuple[str, str]]:
    for state, name in OF_PROBLEM.items():
        if problems := [one for one in status.problems if one.state == state]:
            more = f" and {len(problems) - 1:,} more" if len(problems) > 1 else ""
            yield name, f"{problems[-1].period}{more}: {problems[-1].reason}"
    if status.within_limits_state == "failed":
        reason = status.within_limits_reason
        yield "SolveWithinLimitsFailed", f"{status.gap_period}, within the limits: {reason}"
    if (due := due_at(status)) and now > due:
        yield "ReportsOverdue", f"The next period was due on {due.date()}."
    if status.latest and (due := filings_due_at(status)) and now >= due:
        stays = (
            f"The figures stay at {status.period}." if status.period else "There are no figures."
        )
        yield "PeriodIncomplete", f"{status.latest.period} is incomplete. {stays}"
    if status.warehouse and status.warehouse.error is not None:
        yield "WarehouseUnreachable", f"The warehouse failed: {status.warehouse.error}"
    if status.gap_stale:
        yield "GapStale", f"The gap is that of earlier reports or settings ({status.gap_period})."
    if status.period and status.gap is None:
        yield "GapMissing", "There is no benchmark yet, so no threshold is being checked."
