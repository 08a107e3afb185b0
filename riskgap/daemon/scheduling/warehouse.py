"""The job that copies one market's reports from its warehouse."""

from collections.abc import Callable

from riskgap.common.postgres import reason_of
from riskgap.config import Settings
from riskgap.daemon.scheduling.interval_job import RETRY_SECONDS, IntervalJob, RunEnding
from riskgap.daemon.state import DaemonState
from riskgap.jobs.mirroring import Mirror
from riskgap.storage import names, warehouses
from riskgap.storage.server.connection import DATABASE_ERRORS
from riskgap.storage.server.lease import Lease, LeaseLostError


class WarehouseJob(IntervalJob):
    def __init__(
        self,
        lease: Lease,
        state: DaemonState,
        settings: Settings,
        configured: str,
        on_read: Callable[[], None],
    ) -> None:
        """`configured` is the market's name in the config, which may be a former one."""
        warehouse = settings.market(configured).warehouse
        assert warehouse
        super().__init__("warehouse", warehouse.poll_interval, lease, state, configured)
        self._settings, self._on_read, self._mirror = settings, on_read, Mirror(lease)
        self._vanished = 0
        self.configured = self.market = configured
        self.has_answered = False  # with reports that held still, or with a failure
        self.failure: str | None = None

    def work(self) -> RunEnding | None:
        if not self._lease.held:
            return None
        try:
            outcome = self._copy()
        except LeaseLostError:
            return None
        except DATABASE_ERRORS as error:
            outcome = RunEnding(f"the store failed: {reason_of(error)}", RETRY_SECONDS)
        self.failure = outcome.failure
        self.has_answered |= not self._mirror.is_settling
        self._on_read()
        return outcome

    def has_lost_periods(self) -> bool:
        """Whether more have vanished from the store since it was last asked."""
        status = self._state.markets.get(self.market)
        earlier, self._vanished = self._vanished, status.periods.get("vanished", 0) if status else 0
        return self._vanished > earlier

    def _copy(self) -> RunEnding:
        with self._lease.engine.connect() as connection:
            self.market = names.renames(connection).get(self.configured, self.configured)
        # The table of a market's present name overrules that of a former one.
        if self.market != self.configured and self.market in self._settings.markets:
            return RunEnding()
        pause = self._mirror.poll(self.market, self._settings.market(self.configured))
        with self._lease.engine.connect() as connection:
            stored = warehouses.state_of(connection, self.market)
        return RunEnding(stored.error if stored else None, pause)
