"""The outcome of a backtest, and its JSON, CSV and page."""

import json
from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from pydantic import BaseModel

from riskgap.benchmark.solution import SearchKind
from riskgap.common.writing import csv_text
from riskgap.intake.findings import Finding
from riskgap.intake.words import counted
from riskgap.monitoring.episodes import Episode, SignalHistory
from riskgap.monitoring.signals import ALERTS, SIGNALS, Signal
from riskgap.monitoring.wording import episode_text
from riskgap.risk.gap import Measure
from riskgap.storage.status import StatusSettings
from riskgap.web.markup.rendering import render

Origin = Literal["solved", "store", "saved"]  # in this run, by the daemon, or in an earlier run


class SignalFigures(BaseModel):
    value: float
    baseline: float | None
    low: float | None
    high: float | None
    rise: float | None
    since: date | None  # the first period of its episode
    periods_needed: int


class BacktestPeriod(BaseModel):
    """A rejected period has no figures, and one without a benchmark has only the actual ones."""

    period: date
    peak_debtrank: float | None = None
    benchmark_peak_debtrank: float | None = None
    peak_gap_ratio: float | None = None
    settled: bool | None = None
    alerts: list[str]
    debtrank: float | None = None
    benchmark_debtrank: float | None = None
    debtrank2: float | None = None
    benchmark_debtrank2: float | None = None
    gap_ratio: float | None = None
    incomplete: bool = False
    estimated: bool = False
    # These three only where some loans are reported and the rest estimated.
    estimated_volume_share: float | None = None
    peak_debtrank_low: float | None = None  # over the draws
    peak_debtrank_high: float | None = None
    reason: str | None
    solve: Origin | None
    search: SearchKind | None = None
    balance_sheets_from: date | None = None  # where some are carried forward
    limit: float | None = None  # of that solve, in seconds or units of work
    input_digest: str | None = None
    signals: dict[Signal, SignalFigures]
    findings: list[Finding] = []

    def risks(self, measure: Measure) -> tuple[float | None, float | None, float | None]:
        """The actual risk, the benchmark's and the avoidable share, in the signals' measure."""
        ratio = self.peak_gap_ratio if measure == "peak_debtrank" else self.gap_ratio
        return getattr(self, measure), getattr(self, f"benchmark_{measure}"), ratio

    def rise(self, signal: Signal) -> float | None:
        return self.signals[signal].rise if signal in self.signals else None

    def row(self) -> dict[str, Any]:
        """With one value to a column."""
        row = self.model_dump(exclude={"signals", "findings"}) | {"alerts": " ".join(self.alerts)}
        for signal in SIGNALS:
            known = self.signals[signal].model_dump() if signal in self.signals else {}
            row |= {f"{signal}_{name}": known.get(name) for name in SignalFigures.model_fields}
        return row


@dataclass(frozen=True)
class Backtest:
    market: str
    version: str
    measure: Measure
    settings: StatusSettings
    periods: list[BacktestPeriod]  # oldest first
    signals: dict[Signal, SignalHistory]

    @property
    def episodes(self) -> list[Episode]:
        """Oldest first."""
        every = (one for signal in self.signals.values() for one in signal.episodes)
        return sorted(every, key=lambda one: one.since)

    @property
    def alert_counts(self) -> dict[str, int]:
        """In how many periods each alert held. Those of episodes come first, and always."""
        counts = Counter(name for one in self.periods for name in one.alerts)
        return dict.fromkeys(ALERTS.values(), 0) | dict(counts.most_common())

    @property
    def headline(self) -> str:
        first, last = self.periods[0].period, self.periods[-1].period
        span = f"{counted(len(self.periods), 'period')}, from {first} to {last}"
        if not any(one.rise(signal) is not None for one in self.periods for signal in SIGNALS):
            return f"The history is too short to judge for episodes: it has {span}."
        found = counted(len(self.episodes), "episode") if self.episodes else "No episode"
        return f"{found} in {span}."

    @property
    def caveats(self) -> list[str]:
        """What is to be known before the figures are used."""
        said = [f"{one.period}: {one.reason}" for one in self.periods if one.reason]
        by_code: dict[str, list[tuple[date, Finding]]] = {}
        for one in self.periods:
            for finding in one.findings:
                by_code.setdefault(finding.code, []).append((one.period, finding))
        for (day, finding), *others in by_code.values():
            more = f" and {counted(len(others), 'later finding')} like it" if others else ""
            said.append(f"{day}{more}: {finding.message}")
        if unsettled := sum(one.settled is False for one in self.periods):
            said.append(
                f"The search had not settled in {counted(unsettled, 'period')} (marked *), so the "
                "gap may be understated there. A higher time limit helps"
            )
        if len(limits := sorted({one.limit for one in self.periods if one.limit})) > 1:
            said.append(
                f"The solves had limits from {limits[0]:g} to {limits[-1]:g}. Where the limit "
                "changes, a move of the benchmark is put down to the search, not to the market"
            )
        return said

    def document(self) -> dict[str, Any]:
        settings = self.settings.model_dump(mode="json")
        settings["options"]["sparse_density"] = self.settings.options.sparse_density  # even if None
        return {
            "market": self.market,
            "version": self.version,
            "measure": self.measure,
            "settings": settings,
            "alert_counts": self.alert_counts,
            "episodes": [episode_document(one) for one in self.episodes],
            "periods": [one.model_dump(mode="json") for one in self.periods],
        }

    def json(self) -> str:
        return json.dumps(self.document(), indent=2, allow_nan=False) + "\n"

    def csv(self) -> str:
        return csv_text(one.row() for one in self.periods)

    def page(self) -> str:
        return render("backtest.html", backtest=self)


def episode_document(episode: Episode) -> dict[str, Any]:
    return {
        "alert": ALERTS[episode.signal],
        **episode.model_dump(mode="json"),
        "text": episode_text(episode),
        "cause": episode.cause.details if episode.cause else None,
    }
