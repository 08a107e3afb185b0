"""The text of /metrics: the markets' figures and the daemon's own health."""

import threading
from collections.abc import Iterator
from datetime import datetime

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from riskgap import __version__
from riskgap.config import Settings
from riskgap.daemon.market_metrics import MarketCollector
from riskgap.daemon.state import DaemonState
from riskgap.storage.scheduled_jobs import named

OWN_JOBS = ("poll", "lease")  # each daemon runs its own; the others are the leader's
SOLVE_OUTCOMES = ("solved", "failed", "abandoned")


class Metrics:
    def __init__(self, state: DaemonState, settings: Settings) -> None:
        self._state, self._settings = state, settings
        self._health = CollectorRegistry()
        self._health.register(self)
        ProcessCollector(registry=self._health)
        self._lock = threading.Lock()
        self._rendered: tuple[object, bytes] = (None, b"")

    def text(self) -> bytes:
        # In this order, so that a daemon which says that it is up has its markets' figures too.
        health = generate_latest(self._health)
        return self._markets() + health

    def _markets(self) -> bytes:
        """Thousands of series that change a few times a quarter: rendered once per change."""
        with self._lock:
            markets = self._state.markets
            if self._rendered[0] is not markets:
                collector = MarketCollector(markets.values(), self._settings)
                self._rendered = markets, generate_latest(collector)
            return self._rendered[1]

    def collect(self) -> Iterator[Metric]:
        state = self._state
        for name, text, value in (
            ("database_up", "1 while the store answers.", state.database_up),
            ("database_writable", "0 while the store refuses writes.", not state.write_failure),
            ("leader", "1 on the daemon that measures and solves.", state.leader),
            ("last_read_timestamp_seconds", "When the store was last read.", state.read_at),
            ("last_cycle_timestamp_seconds", "When a poll last succeeded.", state.cycled_at),
            ("last_cycle_duration_seconds", "How long that poll took.", state.cycle_seconds),
            ("solves_running", "Solves under way.", state.solves_running),
            ("improvements_running", "Rounds of improving under way.", state.improvements_running),
            ("periods_to_improve", "Periods that improving has left.", state.periods_to_improve),
            (
                "verification_faults",
                "Differences that the last verification of the store found.",
                named(state.jobs, "verify").faults,
            ),
            (
                "last_measurement_id",
                "It falls only if the store is replaced by an older one.",
                state.last_measurement_id,
            ),
            (
                "periods_waiting",
                "Changed periods that are not measured yet.",
                state.periods_waiting,
            ),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"riskgap_{name}", text, float(value))
        for name, text, counts, outcomes in (
            ("cycles", "Polls of the store.", state.cycles, ("ok", "failed")),
            ("solves", "Solves that ended.", state.solves, SOLVE_OUTCOMES),
            (
                "solves_within_limits",
                "Solves under the large-exposure limits that ended.",
                state.solves_within_limits,
                SOLVE_OUTCOMES,
            ),
            (
                "improvements",
                "Rounds of improving that ended.",
                state.improvements,
                ("improved", "unchanged", "failed", "abandoned"),
            ),
        ):
            counter = CounterMetricFamily(f"riskgap_{name}", text, labels=["outcome"])
            for outcome in outcomes:
                counter.add_metric([outcome], counts[outcome])
            yield counter
        waiting = GaugeMetricFamily(
            "riskgap_reports_waiting_since_timestamp_seconds",
            "The oldest change that may alter the market's figures and is not measured yet.",
            labels=["market"],
        )
        for market, since in state.waiting_since.items():
            waiting.add_metric([market], since.timestamp())
        yield waiting
        former = GaugeMetricFamily(
            "riskgap_former_market_info",
            "A name that has gone by a rename or a retirement.",
            labels=["name"],
        )
        for name in state.former_markets:
            former.add_metric([name], 1)
        yield former
        yield from _of_jobs(state)
        build = GaugeMetricFamily("riskgap_build_info", "The release.", labels=["version"])
        build.add_metric([__version__], 1)
        yield build


def _of_jobs(state: DaemonState) -> Iterator[Metric]:
    retired = {market for market, status in state.markets.items() if status.retired}
    jobs = [state.own_jobs[name] for name in OWN_JOBS if name in state.own_jobs]
    jobs += [job for job in state.jobs if job.name not in OWN_JOBS and job.market not in retired]
    for name, text, attribute in (
        ("last_success", "1 if the job's last run succeeded.", "succeeded"),
        ("last_run_timestamp_seconds", "When the job's last run ended.", "last_run_at"),
        ("next_run_timestamp_seconds", "When the job is next due.", "next_run_at"),
    ):
        family = GaugeMetricFamily(f"riskgap_job_{name}", text)
        for job in jobs:
            if (value := getattr(job, attribute)) is not None:
                labels = {"job_name": job.name} | ({"market": job.market} if job.market else {})
                number = value.timestamp() if isinstance(value, datetime) else float(value)
                family.add_sample(family.name, labels, number)
        yield family
