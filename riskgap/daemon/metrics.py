"""The text of /metrics: the markets' figures and the daemon's own health."""

import threading
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from riskgap import __version__
from riskgap.config import Settings
from riskgap.daemon.market_metrics import MarketCollector
from riskgap.daemon.state import DaemonState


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
            ("last_cycle_timestamp_seconds", "When a poll last succeeded.", state.cycled_at),
            ("last_cycle_duration_seconds", "How long that poll took.", state.cycle_seconds),
            ("solves_running", "Solves under way.", state.solves_running),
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
            ("solves", "Solves that ended.", state.solves, ("solved", "failed", "abandoned")),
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
        build = GaugeMetricFamily("riskgap_build_info", "The release.", labels=["version"])
        build.add_metric([__version__], 1)
        yield build
