"""The daemon: its scheduled jobs, and starting and stopping them."""

import threading
import time
from contextlib import suppress
from datetime import UTC, datetime

import structlog
from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from riskgap.config import Settings
from riskgap.daemon.state import DaemonState
from riskgap.errors import RiskgapError
from riskgap.jobs.cycle import CycleReport, Reconciler
from riskgap.jobs.mirroring import mirror
from riskgap.postgres import reason_of
from riskgap.storage import changes, periods, schema
from riskgap.storage.connection import DATABASE_ERRORS, engine_for
from riskgap.storage.embedded import EmbeddedServer
from riskgap.storage.lease import Lease, LeaseLostError
from riskgap.storage.store import store_url

log = structlog.get_logger(__name__)

TICK = 0.1  # seconds between looks at whether a cycle is due
RETRY = 2.0  # seconds at most before the store is tried again


class Service:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.url = store_url(settings)
        self.engine = engine_for(self.url)
        self._lease = Lease(self.engine, settings.lease_time)
        self._woken = threading.Event()
        self._reconciler = Reconciler(self._lease, settings, self._woken.set)
        self.state = DaemonState(
            solves=self._reconciler.solves.outcomes, patience=2 * settings.lease_time
        )
        self.stopping = threading.Event()
        self.fatal: RiskgapError | None = None
        self.loaded = threading.Event()
        self._once = False
        self._migrated, self._due, self._last_error = False, 0.0, ""
        self._warehouses_due = {name: 0.0 for name, m in settings.markets.items() if m.warehouse}
        self._renewing = threading.Lock()
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"default": ThreadPoolExecutor(3 + len(self._warehouses_due))},
            job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 1},
        )

    def start(self, once: bool = False) -> None:
        """With `once`, it sets `stopping` when nothing is left to do, or at the first error."""
        self._once, now = once, datetime.now(UTC)
        self._scheduler.add_job(self._tick, "interval", seconds=TICK, next_run_time=now)
        self._scheduler.add_job(self._heartbeat, "interval", seconds=self._settings.lease_time / 6)
        for market in self._warehouses_due:
            self._scheduler.add_job(self._mirror_if_due, "interval", [market], seconds=0.5)
        self._scheduler.start()

    def stop(self) -> None:
        """Returns within a few seconds, even if a job is stuck on the database."""
        self.stopping.set()
        if self._scheduler.running:
            self._scheduler.shutdown(wait=False)
        self._reconciler.solves.close()
        releasing = threading.Thread(target=self._release, daemon=True)
        releasing.start()
        releasing.join(1)

    def load(self) -> None:
        """Migrate once, and read what is stored."""
        if not self._migrated:
            schema.upgrade(self.engine)
            self._migrated = True
        with self.engine.connect() as connection:
            if not schema.is_current(connection):  # restored from an older backup, or emptied
                self._migrated = False
            self.state.refresh(connection)
        self.state.heard_at = time.monotonic()
        self.loaded.set()

    def cycle(self) -> CycleReport | None:
        """None on a standby, which only reads."""
        started, state, report = time.monotonic(), self.state, None
        if not state.database_up or not self._migrated:
            self.load()
        if not self._lease.held:
            self._renew()
        try:
            if self._lease.held:
                report = self._reconciler.cycle()
            else:
                self._reconciler.solves.abandon()
        finally:
            state.solves_running = self._reconciler.solves.running
        self.load()
        state.periods_waiting = report.waiting if report else 0
        state.cycled_at, state.cycle_seconds = time.time(), time.monotonic() - started
        state.cycles["ok"] += 1
        return report

    def _tick(self) -> None:
        if self.stopping.is_set() or (time.monotonic() < self._due and not self._woken.is_set()):
            return
        self._woken.clear()
        pause = 0.5 if self._once else self._settings.poll_interval
        try:
            mirrored = all(self._warehouses_due.values())
            report, self._last_error = self.cycle(), ""
            if self._once and (report.idle and mirrored if report else self._leader_is_done()):
                self._finish()
            if report and report.next_in is not None:
                pause = min(pause, report.next_in)
            elif report and report.unsolved:
                pause = min(pause, RETRY)
        except LeaseLostError:
            pause = 0
        except schema.SchemaError as error:
            self.fatal = error
            self.stopping.set()
        except Exception as error:  # the next cycle starts afresh, whatever went wrong
            pause = min(pause, RETRY)
            self._note_failure(error)
        self.state.alive_at = time.monotonic()
        self._due = time.monotonic() + pause

    def _note_failure(self, error: Exception) -> None:
        self.state.cycles["failed"] += 1
        of_database, reason = isinstance(error, DATABASE_ERRORS), reason_of(error)
        if reason != self._last_error and not self.stopping.is_set():
            event = "database_failed" if of_database else "cycle_failed"
            log.error(event, reason=reason, exc_info=not of_database)
        self._last_error = reason
        self.loaded.set()
        if self._once:
            self.fatal = RiskgapError(
                f"the {'database' if of_database else 'cycle'} failed: {reason}"
            )
            self.stopping.set()
        if of_database:
            self.state.heard_at, self._migrated = None, False
            embedded = EmbeddedServer(self._settings.home)
            if not self._settings.database_url and embedded.crashed:
                with suppress(RiskgapError):
                    embedded.start()

    def _heartbeat(self) -> None:
        if self._migrated:
            try:
                self._renew()
            except DATABASE_ERRORS:
                self.state.heard_at = None

    def _renew(self) -> None:
        with self._renewing:
            if not self.stopping.is_set():
                self._lease.renew()
                self.state.heard_at = time.monotonic()
            if self.state.leader != self._lease.held:
                self.state.leader = self._lease.held
                log.info("leadership_taken" if self._lease.held else "leadership_lost")
                self._woken.set()

    def _release(self) -> None:
        with self._renewing, suppress(*DATABASE_ERRORS):
            self._lease.release()

    def _mirror_if_due(self, market: str) -> None:
        settings = self._settings.market(market)
        if (
            settings.warehouse
            and self._lease.held
            and time.monotonic() > self._warehouses_due[market]
        ):
            with suppress(LeaseLostError, *DATABASE_ERRORS):  # the cycle reports these
                mirror(self._lease, market, settings)
                self._warehouses_due[market] = time.monotonic() + settings.warehouse.poll_interval
                self._woken.set()

    def _finish(self) -> None:
        """A rejected period is a result. A failed solve or an unread warehouse is a failure."""
        for status in self.state.markets.values():
            reasons = [f"{p.period}: {p.reason}" for p in status.problems if p.state == "failed"]
            if status.warehouse and status.warehouse.error:
                reasons.append(status.warehouse.error)
            if reasons:
                self.fatal = RiskgapError(f"market {status.market!r}: {reasons[-1]}")
        self.stopping.set()

    def _leader_is_done(self) -> bool:
        with self.engine.connect() as connection:
            return not changes.pending(connection) and not periods.unsolved(connection)
