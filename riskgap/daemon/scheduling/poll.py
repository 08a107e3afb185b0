"""The job that reads the store and, on the leader, runs a cycle."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

import structlog

from riskgap.common.postgres import reason_of, refuses_writes
from riskgap.config import Settings
from riskgap.daemon.scheduling.interval_job import RETRY_SECONDS, IntervalJob, RunEnding
from riskgap.daemon.state import DaemonState
from riskgap.errors import RiskgapError
from riskgap.jobs.common.failures import concerns_the_store
from riskgap.jobs.cycle import CycleReport, Reconciler
from riskgap.storage.server import schema
from riskgap.storage.server.connection import DATABASE_ERRORS
from riskgap.storage.server.embedded import EmbeddedServer
from riskgap.storage.server.lease import Lease, LeaseLostError

log = structlog.get_logger(__name__)


class Poll(IntervalJob):
    def __init__(
        self,
        lease: Lease,
        state: DaemonState,
        settings: Settings,
        reconciler: Reconciler,
        renew: Callable[[], None],
        after_first_cycle: Callable[[], None],
        after_cycle: Callable[[CycleReport | None], None],
    ) -> None:
        """`after_first_cycle` is for each term as leader. `after_cycle` gets None on a standby."""
        super().__init__("poll", settings.poll_interval, lease, state)
        self._settings, self._reconciler = settings, reconciler
        self._renew = renew
        self._after_first_cycle, self._after_cycle = after_first_cycle, after_cycle
        self._logged = ""
        self.loaded = threading.Event()  # the store has been read once, or has failed
        self.failure_is_fatal = False

    def work(self) -> RunEnding:
        try:
            report = self._cycle()
        except LeaseLostError:
            self._lease.held = False
            return RunEnding(next_in=0)
        except schema.SchemaError:
            raise
        except Exception as error:  # the next cycle starts afresh, whatever went wrong
            self._note_failure(error)
            return RunEnding(reason_of(error), RETRY_SECONDS)
        finally:
            self._state.alive_at = time.monotonic()
        if report is None or report.is_caught_up:
            return RunEnding()
        return RunEnding(next_in=min(report.next_in or RETRY_SECONDS, RETRY_SECONDS))

    def _cycle(self) -> CycleReport | None:
        started, state, report = time.monotonic(), self._state, None
        runner = self._reconciler.runner
        if not state.database_up or not state.migrated:
            self._load()
        if not self._lease.held or state.write_failure:
            self._renew()
        try:
            if self._lease.held:
                report = self._lead()
            else:
                runner.abandon()
        finally:
            state.solves_running = self._reconciler.solves_running
            state.improvements_running = runner.running(self._reconciler.improvements)
        self._load()
        state.periods_waiting = report.waiting if report else 0
        state.periods_to_improve = report.improving if report else 0
        self._after_cycle(report)
        # While periods wait, the write that failed may only be waiting for its next turn.
        if not report or report.measured or not report.waiting:
            state.write_failure = None
        if not state.write_failure:
            self._logged = ""
        state.cycled_at, state.cycle_seconds = time.time(), time.monotonic() - started
        state.cycles["ok"] += 1
        return report

    def _lead(self) -> CycleReport:
        term, failure = self._lease.term, None
        try:
            report = self._reconciler.cycle()
        except Exception as error:
            if concerns_the_store(error):
                raise
            failure = error  # a damaged market must not keep the store from being verified
        if self._state.cycled_term != term:
            self._state.cycled_term = term
            self._after_first_cycle()
        if failure:
            raise failure
        return report

    def _load(self) -> None:
        """Migrate once, and read what is stored."""
        if not self._state.migrated:
            schema.upgrade(self._lease.engine)
        with self._lease.engine.connect() as connection:
            # It is not if it was restored from an older backup, or emptied.
            current = schema.is_current(connection)
            self._state.refresh(connection)
        self._state.migrated, self._state.heard_at = current, time.monotonic()
        self.loaded.set()

    def _note_failure(self, error: Exception) -> None:
        self._state.cycles["failed"] += 1
        of_database, reason = isinstance(error, DATABASE_ERRORS), reason_of(error)
        part = "database" if of_database else "cycle"
        if reason != self._logged and not self._state.stopping.is_set():
            event = "database_failed" if of_database else "cycle_failed"
            log.error(event, reason=reason, exc_info=not of_database)
        self._logged = reason
        if self.failure_is_fatal and not self._state.stopping.is_set():
            raise RiskgapError(f"the {part} failed: {reason}") from None
        if refuses_writes(error):
            self._state.write_failure = reason
            self._lease.engine.dispose()  # after a failover, new connections may reach the primary
        try:
            self._load()  # a store that can still be read is up, and its figures are served
        except Exception:
            self._state.heard_at, self._state.migrated = None, False
            self._revive_embedded()
        self.loaded.set()

    def _revive_embedded(self) -> None:
        embedded = EmbeddedServer(self._settings.home)
        if not self._settings.database_url and embedded.crashed:
            with suppress(RiskgapError):
                embedded.start()
