"""The job that keeps the lease, or takes it when it has run out."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

import structlog

from riskgap.common.postgres import reason_of, refuses_writes
from riskgap.daemon.scheduling.interval_job import IntervalJob, RunEnding
from riskgap.daemon.state import DaemonState
from riskgap.storage.server.connection import DATABASE_ERRORS
from riskgap.storage.server.lease import Lease

log = structlog.get_logger(__name__)

RENEWALS = 6  # in one lease_time


class Leadership(IntervalJob):
    def __init__(
        self, lease: Lease, state: DaemonState, lease_time: float, on_change: Callable[[], None]
    ) -> None:
        super().__init__("lease", lease_time / RENEWALS, lease, state)
        self._on_change = on_change
        self._renewing = threading.Lock()
        self._resigned = False

    def work(self) -> RunEnding | None:
        if not self._state.migrated:
            return None
        try:
            self.renew()
        except DATABASE_ERRORS as error:
            if refuses_writes(error):
                self._state.write_failure = reason_of(error)
            else:
                self._state.heard_at = None
            return RunEnding(reason_of(error))
        return RunEnding()

    def renew(self) -> None:
        with self._renewing:
            try:
                if not self._resigned:
                    self._lease.renew()
                    self._state.heard_at = time.monotonic()
            except DATABASE_ERRORS as error:
                self._lease.held &= not refuses_writes(error)
                raise
            finally:
                if self._state.leader != self._lease.held:
                    self._state.leader = self._lease.held
                    log.info("leadership_taken" if self._lease.held else "leadership_lost")
                    self._on_change()

    def resign(self) -> None:
        """Returns within a second, even if the store hangs."""
        self._resigned = True
        releasing = threading.Thread(target=self._release, daemon=True)
        releasing.start()
        releasing.join(1)

    def _release(self) -> None:
        with self._renewing, suppress(*DATABASE_ERRORS):
            self._lease.release()
