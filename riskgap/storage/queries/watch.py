"""How the markets stand now: the alerts of `status`, and what keeps figures from being current."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import get_args

import sqlalchemy as sa

from riskgap.monitoring.alerts import Alert, Standing, due_at, firing, standing
from riskgap.monitoring.status import MarketStatus
from riskgap.storage import changes
from riskgap.storage.scheduled_jobs import JobStatus, load_jobs
from riskgap.storage.server import lease
from riskgap.storage.server.connection import is_read_only
from riskgap.storage.status import load_statuses

NO_DAEMON = "No daemon is at work, so these figures will not follow new reports."


@dataclass(frozen=True)
class Health:
    """What only the serving daemon knows."""

    write_failure: str | None = None
    trouble: str | None = None  # a sentence, if it cannot follow the store


@dataclass(frozen=True)
class MarketWatch:
    market: str
    status: MarketStatus | None  # None until its first reports are examined
    alerts: list[Alert]  # with those on the whole store
    waiting: list[date]  # periods whose changed reports are not measured yet
    trouble: str | None
    as_of: datetime

    @property
    def standing(self) -> Standing:
        if self.status:
            return standing(self.status, self.alerts)
        return self.alerts[0].severity if self.alerts else "pending"

    @property
    def due(self) -> date | None:
        due = due_at(self.status) if self.status and not self.status.retired else None
        return due.date() if due else None


@dataclass(frozen=True)
class Watch:
    statuses: dict[str, MarketStatus]
    alerts: list[Alert]
    waiting: dict[str, list[date]] = field(default_factory=dict)
    trouble: str | None = None
    as_of: datetime = field(default_factory=lambda: datetime.now(UTC))
    jobs: list[JobStatus] = field(default_factory=list)

    def of(self, market: str) -> MarketWatch:
        alerts = [alert for alert in self.alerts if alert.market in (None, market)]
        status, waiting = self.statuses.get(market), self.waiting.get(market, [])
        return MarketWatch(market, status, alerts, waiting, self.trouble, self.as_of)

    def worst_first(self) -> list[MarketWatch]:
        """Those in an episode come first, since a level may be just how a market is built."""

        def rank(one: MarketWatch) -> tuple[bool, int, float, str]:
            ratio = one.status.avoidable_share if one.status else None
            quiet = not any(alert.signal for alert in one.alerts)
            return quiet, get_args(Standing).index(one.standing), -(ratio or 0), one.market

        return sorted(map(self.of, {*self.statuses, *self.waiting}), key=rank)


def read_watch(
    connection: sa.Connection, markets: Iterable[str] | None = None, health: Health | None = None
) -> Watch:
    health, at_work = health or Health(), lease.is_held(connection)
    statuses = load_statuses(connection, None if markets is None else list(markets))
    # An auditor's replica, or role, may be read-only while a daemon writes elsewhere.
    read_only = not at_work and is_read_only(connection)
    failure = health.write_failure or ("it is read-only" if read_only else None)
    waiting: dict[str, list[date]] = {}
    for change in changes.pending(connection):
        waiting.setdefault(change.market, []).append(change.period)
    jobs = load_jobs(connection)
    return Watch(
        {status.market: status for status in statuses},
        firing(statuses, changes.waiting_since(connection), failure, jobs),
        waiting,
        health.trouble or (None if at_work else NO_DAEMON),
        jobs=jobs,
    )
