"""The daemon: its jobs, what wakes which, and starting and stopping them."""

from functools import partial

from riskgap.config import Settings
from riskgap.config.crontab import Crontab
from riskgap.daemon.once import POLL_SECONDS, Once
from riskgap.daemon.scheduling.crontab_job import CrontabJob
from riskgap.daemon.scheduling.improve import ImproveJob, ImprovingProgress
from riskgap.daemon.scheduling.interval_job import IntervalJob
from riskgap.daemon.scheduling.leadership import Leadership
from riskgap.daemon.scheduling.poll import Poll
from riskgap.daemon.scheduling.scheduler import Scheduler
from riskgap.daemon.scheduling.verify import VerifyJob
from riskgap.daemon.scheduling.warehouse import WarehouseJob
from riskgap.daemon.state import DaemonState
from riskgap.errors import RiskgapError
from riskgap.jobs.cycle import CycleReport, Reconciler
from riskgap.storage.scheduled_jobs import forget_job, named, save_job
from riskgap.storage.server.connection import engine_for
from riskgap.storage.server.lease import Lease
from riskgap.storage.server.store import store_url


class Service:
    def __init__(self, settings: Settings, once: bool = False, improve: bool = False) -> None:
        """With `once`, it follows no crontab line, and sets `stopping` when nothing is left to do.

        With `improve` as well, it first improves the benchmarks.
        """
        if once:
            settings = settings.model_copy(update={"poll_interval": POLL_SECONDS})
        self._settings, self.url = settings, store_url(settings)
        self.fatal: RiskgapError | None = None
        self._scheduler = Scheduler(self._end)
        self._wake_poll = wake_poll = partial(self._scheduler.wake, "poll")
        self._lease = lease = Lease(engine_for(self.url), settings.lease_time)
        self._reconciler = reconciler = Reconciler(lease, self.url, settings, wake_poll)
        reconciler.improvements.enabled = improve if once else bool(settings.improve_schedule)
        self._improving = ImprovingProgress(lease, reconciler)
        self.state = state = DaemonState(
            solves=reconciler.solves.outcomes,
            solves_within_limits=reconciler.limited_solves.outcomes,
            improvements=reconciler.improvements.outcomes,
            patience=2 * settings.lease_time,
        )
        self._leadership = Leadership(lease, state, settings.lease_time, self._scheduler.wake_all)
        poll = Poll(
            lease,
            state,
            settings,
            reconciler,
            self._leadership.renew,
            self._take_over,
            self._after_cycle,
        )
        poll.failure_is_fatal = once
        self.loaded, self.stopping = poll.loaded, state.stopping
        self._warehouses = [
            WarehouseJob(lease, state, settings, name, wake_poll)
            for name, market in settings.markets.items()
            if market.warehouse
        ]
        self._once = Once(lease.engine, state, self._warehouses, improve) if once else None
        jobs: list[IntervalJob | CrontabJob] = [poll, self._leadership, *self._warehouses]
        if settings.improve_schedule and not once:
            crontab = Crontab(settings.improve_schedule, settings.timezone)
            jobs.append(ImproveJob(crontab, lease, state, wake_poll))
        if settings.verify_schedule and not once:
            crontab = Crontab(settings.verify_schedule, settings.timezone)
            jobs.append(VerifyJob(crontab, lease, state, self.url, settings))
        for job in jobs:
            self._scheduler.add(job.name, job.run, job.trigger)

    def start(self) -> None:
        self._scheduler.start()

    def stop(self) -> None:
        """Returns within a few seconds, even if a job is stuck on the database."""
        self.stopping.set()
        self._scheduler.stop()
        self._reconciler.runner.close()
        self._leadership.resign()

    def _end(self, failure: RiskgapError | None) -> None:
        self.fatal = self.fatal or failure
        self.stopping.set()

    def _after_cycle(self, report: CycleReport | None) -> None:
        if report and self._improving.follow(named(self.state.jobs, "improve"), report):
            self._wake_poll()
        # The warehouse may still have what has vanished from the store.
        self._scheduler.wake(*(job.name for job in self._warehouses if job.has_lost_periods()))
        if self._once and self._once.is_done(report):
            self._end(self._once.failure())

    def _take_over(self) -> None:
        """Catch up on the crontab lines, and forget the jobs that the config no longer has."""
        self._scheduler.wake("improve", "verify")
        with self._lease.writing() as connection:
            forget_job(connection, "warehouse", [job.configured for job in self._warehouses])
            if not self._settings.verify_schedule:
                forget_job(connection, "verify")
            if not self._settings.improve_schedule:  # `run --once --improve` still has outcomes
                save_job(connection, "improve", schedule=None, next_run_at=None)
            if not (self._once or self._reconciler.improvements.enabled):
                save_job(connection, "improve", running_since=None, progress={})
