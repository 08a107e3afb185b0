"""A market's page for one period, and the file that holds such pages."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from riskgap.assessment import wording
from riskgap.assessment.comparisons import comparisons
from riskgap.assessment.explanation import Change, explain
from riskgap.assessment.limits_wording import after_verdict
from riskgap.assessment.period import Assessment
from riskgap.assessment.summary import summary
from riskgap.config import Thresholds
from riskgap.monitoring.comparison import comparable
from riskgap.monitoring.episodes import Episode, SignalHistory
from riskgap.monitoring.gap_wording import why_missing
from riskgap.monitoring.signals import Signal
from riskgap.storage.decisions import Decision
from riskgap.storage.queries.history import PeriodFigures
from riskgap.storage.queries.trends import ScenarioRun
from riskgap.storage.queries.watch import MarketWatch
from riskgap.web.markup.links import Banks, Links
from riskgap.web.markup.rendering import render

MOST_EPISODES = 10


@dataclass(frozen=True)
class View:
    """One period of one market."""

    market: str
    period: date | None  # None if the market has no period at all
    series: list[PeriodFigures]
    thresholds: Thresholds
    assessment: Assessment | None  # None if the period was rejected
    change: Change | None = None  # since the period that it is compared with
    watch: MarketWatch | None = None  # None in a bundle, which knows of no alerts
    decisions: list[Decision] = field(default_factory=list)
    scenarios: list[ScenarioRun] = field(default_factory=list)
    signals: dict[Signal, SignalHistory] = field(default_factory=dict)

    @property
    def figures(self) -> PeriodFigures | None:
        return next((one for one in self.series if one.period == self.period), None)

    @property
    def episodes(self) -> list[Episode]:
        """Those of this period first, then the newest. Of two alike, the gap's comes first."""
        every = [one for signal in self.signals.values() for one in signal.episodes]
        every.sort(key=lambda one: (self._is_in(one), not one.ended, one.last), reverse=True)
        return every[:MOST_EPISODES]

    @property
    def episodes_in_period(self) -> list[Episode]:
        return [one for one in self.episodes if self._is_in(one)]

    def _is_in(self, episode: Episode) -> bool:
        """One that lasts holds for a later period too, until that is judged."""
        last = episode.last if episode.ended else date.max
        return bool(self.period and episode.since <= self.period <= last)


def file_page(views: Sequence[View]) -> str:
    """One self-contained HTML file of all `views`, which opens on the first."""
    choices: dict[str, list[str]] = {}
    for view in views:
        choices.setdefault(view.market, []).append(str(view.period or ""))
    choices = {market: sorted(periods, reverse=True) for market, periods in choices.items()}
    return render("file.html", views=[*map(period_context, views)], choices=choices)


def single_page(assessment: Assessment, market: str, thresholds: Thresholds) -> str:
    """A bundle's page: one assessment of `market`, with its gap held to `thresholds`."""
    figures = PeriodFigures.of(assessment)
    return file_page([View(market, figures.period, [figures], thresholds, assessment)])


def period_context(view: View, links: Links | None = None) -> dict[str, Any]:
    """What period.html needs."""
    context = {"view": view, "links": links, "summary": None, "banks": None}
    if not ((assessment := view.assessment) and view.figures):
        return context
    solution = assessment.solution
    return context | {
        "banks": Banks(assessment.input, links),
        "summary": summary(assessment),
        "explanation": explain(assessment),
        "verdict": wording.verdict(assessment),
        "after_verdict": _after_verdict(assessment, view.watch),
        "measure": wording.MEASURES[assessment.objective],
        "meanings": wording.gap_meanings(assessment.measure, assessment.method_version),
        "trend": comparable(view.series, view.figures),
        "comparisons": comparisons(assessment),
        "level": wording.level_sentence(assessment, view.thresholds),
        "proof": wording.proof_sentences(solution.proof) if solution else [],
    }


def _after_verdict(assessment: Assessment, watch: MarketWatch | None) -> list[str]:
    """Of the current gap, the status also says why it has none within the limits."""
    status, said = watch.status if watch else None, after_verdict(assessment)
    if status and status.gap_period == assessment.input.period and assessment.solution:
        said.append(why_missing(status))
    return [*filter(None, said)]
