"""What the daemon knows between cycles. Scrapes read this, and never the database."""

import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from uuid import UUID

import sqlalchemy as sa

from riskgap.monitoring.alerts import Alert, firing
from riskgap.monitoring.status import MarketStatus
from riskgap.storage import changes, names
from riskgap.storage.scheduled_jobs import JobStatus, load_jobs
from riskgap.storage.status import load_statuses, revisions


@dataclass
class DaemonState:
    # Replaced, never changed in place, so that other threads see a whole one.
    markets: dict[str, MarketStatus] = field(default_factory=dict)
    jobs: list[JobStatus] = field(default_factory=list)  # as the leader has stored them
    former_markets: list[str] = field(default_factory=list)
    last_measurement_id: int | None = None
    own_jobs: dict[str, JobStatus] = field(default_factory=dict)  # this daemon's latest runs
    stopping: threading.Event = field(default_factory=threading.Event)
    migrated: bool = False
    heard_at: float | None = None  # when the store last answered; None after an error
    read_at: float | None = None  # Unix time at which the store held what `markets` shows
    patience: float = 30  # seconds; a store that hangs gives no error
    write_failure: str | None = None  # why a store that answers cannot be written
    waiting_since: dict[str, datetime] = field(default_factory=dict)
    leader: bool = False
    cycled_term: int | None = None  # the term as leader of the last cycle that reached the store
    cycled_at: float | None = None  # Unix time of the last cycle that worked
    alive_at: float = field(default_factory=time.monotonic)  # of the last one, working or not
    cycle_seconds: float | None = None
    cycles: Counter[str] = field(default_factory=Counter)
    solves: Counter[str] = field(default_factory=Counter)
    solves_within_limits: Counter[str] = field(default_factory=Counter)
    solves_running: int = 0
    periods_waiting: int = 0
    improvements: Counter[str] = field(default_factory=Counter)
    improvements_running: int = 0
    periods_to_improve: int = 0
    _revisions: dict[str, UUID] = field(default_factory=dict)

    @property
    def database_up(self) -> bool:
        heard_at = self.heard_at
        return heard_at is not None and time.monotonic() - heard_at < self.patience

    def alerts(self) -> list[Alert]:
        return firing(self.markets.values(), self.waiting_since, self.write_failure, self.jobs)

    def refresh(self, connection: sa.Connection) -> None:
        """Read again only the markets that have changed."""
        began = time.time()
        self.waiting_since = changes.waiting_since(connection)
        self.jobs = load_jobs(connection)
        now = revisions(connection)
        # After the revisions, so that no market is seen to have gone without its reason.
        self.former_markets = names.former_markets(connection)
        self.last_measurement_id = names.last_measurement_id(connection)
        if now != self._revisions:
            changed = [name for name in now if self._revisions.get(name) != now[name]]
            fresh = {status.market: status for status in load_statuses(connection, changed)}
            kept = {name: status for name, status in self.markets.items() if name in now}
            self.markets, self._revisions = dict(sorted((kept | fresh).items())), now
        self.read_at = began
