"""The daemon: its loops, and starting and stopping them. All waits are by the monotonic clock."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

import structlog

from riskgap.config import Settings
from riskgap.daemon.state import DaemonState
from riskgap.errors import RiskgapError
from riskgap.jobs.cycle import CycleReport, Reconciler
from riskgap.jobs.mirroring import Mirror
from riskgap.postgres import reason_of, refuses_writes
from riskgap.storage import changes, names, periods
from riskgap.storage.server import schema
from riskgap.storage.server.connection import DATABASE_ERRORS, engine_for
from riskgap.storage.server.embedded import EmbeddedServer
from riskgap.storage.server.lease import Lease, LeaseLostError
from riskgap.storage.server.store import store_url

log = structlog.get_logger(__name__)

RETRY = 2.0  # seconds at most before the store is tried again
GLANCE = 0.2  # seconds between looks at whether a warehouse is due


class Service:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.url = store_url(settings)
        self.engine = engine_for(self.url)
        self._lease = Lease(self.engine, settings.lease_time)
        self._woken = threading.Event()
        self._reconciler = Reconciler(self._lease, self.url, settings, self._woken.set)
        self.state = DaemonState(
            solves=self._reconciler.solves.outcomes, patience=2 * settings.lease_time
        )
        self.stopping = threading.Event()
        self.fatal: RiskgapError | None = None
        self.loaded = threading.Event()
        self._once = self._migrated = False
        self._last_error = ""
        self._unread = {name for name, market in settings.markets.items() if market.warehouse}
        self._renewing = threading.Lock()

    def start(self, once: bool = False) -> None:
        """With `once`, it sets `stopping` when nothing is left to do, or at the first error."""
        self._once = once
        self._spawn(self._poll_store)
        self._spawn(self._keep_lease)
        for market in list(self._unread):
            self._spawn(self._poll_warehouse, market)

    def stop(self) -> None:
        """Returns within a few seconds, even if a loop is stuck on the database."""
        self.stopping.set()
        self._woken.set()
        self._reconciler.close()
        releasing = threading.Thread(target=self._release, daemon=True)
        releasing.start()
        releasing.join(1)

    def load(self) -> None:
        """Migrate once, and read what is stored."""
        if not self._migrated:
            schema.upgrade(self.engine)
        with self.engine.connect() as connection:
            # It is not if it was restored from an older backup, or emptied.
            current = schema.is_current(connection)
            self.state.refresh(connection)
        self._migrated, self.state.heard_at = current, time.monotonic()
        self.loaded.set()

    def cycle(self) -> CycleReport | None:
        """None on a standby, which only reads."""
        started, state, report = time.monotonic(), self.state, None
        if not state.database_up or not self._migrated:
            self.load()
        if not self._lease.held or state.write_failure:
            self._renew()
        try:
            if self._lease.held:
                report = self._reconciler.cycle()
            else:
                self._reconciler.abandon()
        finally:
            state.solves_running = self._reconciler.solves.running
        self.load()
        state.periods_waiting = report.waiting if report else 0
        # While periods wait, the write that failed may only be waiting for its next turn.
        if not report or report.measured or not report.waiting:
            state.write_failure = None
        state.cycled_at, state.cycle_seconds = time.time(), time.monotonic() - started
        state.cycles["ok"] += 1
        return report

    def _spawn(self, loop: Callable[..., None], *arguments: str) -> None:
        def guarded() -> None:
            try:
                loop(*arguments)
            except BaseException as error:  # a daemon with a dead loop would look well
                log.exception("loop_failed")
                self._end(RiskgapError(f"the daemon failed: {reason_of(error)}"))

        threading.Thread(target=guarded, name=f"riskgap{loop.__name__}", daemon=True).start()

    def _end(self, failure: RiskgapError | None) -> None:
        self.fatal = self.fatal or failure
        self.stopping.set()

    def _poll_store(self) -> None:
        while not self.stopping.is_set():
            self._woken.clear()
            pause = self._tick()
            self.state.alive_at = time.monotonic()
            self._woken.wait(pause)

    def _tick(self) -> float:
        """Returns the seconds until the next."""
        pause = 0.5 if self._once else self._settings.poll_interval
        try:
            mirrored = not self._unread
            report = self.cycle()
            if not self.state.write_failure:
                self._last_error = ""
            if self._once and (report.idle and mirrored if report else self._leader_is_done()):
                self._finish()
            if report and report.next_in is not None:
                pause = min(pause, report.next_in)
            return min(pause, RETRY) if report and not report.idle else pause
        except LeaseLostError:
            self._lease.held = False
            return 0
        except schema.SchemaError as error:
            self._end(error)
        except Exception as error:  # the next cycle starts afresh, whatever went wrong
            self._note_failure(error)
        return min(pause, RETRY)

    def _note_failure(self, error: Exception) -> None:
        self.state.cycles["failed"] += 1
        of_database, reason = isinstance(error, DATABASE_ERRORS), reason_of(error)
        if reason != self._last_error and not self.stopping.is_set():
            event = "database_failed" if of_database else "cycle_failed"
            log.error(event, reason=reason, exc_info=not of_database)
        self._last_error = reason
        if self._once:
            self._end(
                RiskgapError(f"the {'database' if of_database else 'cycle'} failed: {reason}")
            )
        if refuses_writes(error):
            self.state.write_failure = reason
            self.engine.dispose()  # after a failover, new connections may reach the new primary
        try:
            self.load()  # a store that can still be read is up, and its figures are served
        except Exception:
            self.state.heard_at, self._migrated = None, False
            self._revive_embedded()
        self.loaded.set()

    def _revive_embedded(self) -> None:
        embedded = EmbeddedServer(self._settings.home)
        if not self._settings.database_url and embedded.crashed:
            with suppress(RiskgapError):
                embedded.start()

    def _keep_lease(self) -> None:
        while not self.stopping.wait(self._settings.lease_time / 6):
            if self._migrated:
                try:
                    self._renew()
                except DATABASE_ERRORS as error:
                    if refuses_writes(error):
                        self.state.write_failure = reason_of(error)
                    else:
                        self.state.heard_at = None

    def _renew(self) -> None:
        with self._renewing:
            try:
                if not self.stopping.is_set():
                    self._lease.renew()
                    self.state.heard_at = time.monotonic()
            except DATABASE_ERRORS as error:
                self._lease.held &= not refuses_writes(error)
                raise
            finally:
                if self.state.leader != self._lease.held:
                    self.state.leader = self._lease.held
                    log.info("leadership_taken" if self._lease.held else "leadership_lost")
                    self._woken.set()

    def _release(self) -> None:
        with self._renewing, suppress(*DATABASE_ERRORS):
            self._lease.release()

    def _poll_warehouse(self, configured: str) -> None:
        mirror, due, market, vanished = Mirror(self._lease), 0.0, configured, 0
        while not self.stopping.wait(GLANCE):
            status = self.state.markets.get(market)
            earlier, vanished = vanished, status.periods.get("vanished", 0) if status else 0
            if vanished > earlier:  # the warehouse may still have them
                due = 0.0
            if not self._lease.held or time.monotonic() < due:
                continue
            try:
                with self.engine.connect() as connection:
                    renames = names.renames(connection)
                market = renames.get(configured, configured)
                # The table of a market's present name overrules that of a former one.
                if market != configured and market in self._settings.markets:
                    self._unread.discard(configured)
                    return
                pause = mirror.poll(market, self._settings.market(configured))
            except (LeaseLostError, *DATABASE_ERRORS):  # the cycle reports these
                due = time.monotonic() + RETRY
                continue
            due = time.monotonic() + pause
            if not mirror.is_settling:
                self._unread.discard(configured)
            self._woken.set()

    def _finish(self) -> None:
        """A rejected period is a result. A failed solve or an unread warehouse is a failure."""
        failure = None
        for status in self.state.markets.values():
            reasons = [f"{p.period}: {p.reason}" for p in status.problems if p.state == "failed"]
            if status.warehouse and status.warehouse.error:
                reasons.append(status.warehouse.error)
            if reasons and not status.retired:
                failure = RiskgapError(f"market {status.market!r}: {reasons[-1]}")
        self._end(failure)

    def _leader_is_done(self) -> bool:
        with self.engine.connect() as connection:
            return not changes.pending(connection) and not periods.unsolved(connection)
