"""A market's page for one period, and the file that holds such pages."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from riskgap.assessment import wording
from riskgap.assessment.comparisons import comparisons
from riskgap.assessment.explanation import Change, explain
from riskgap.assessment.period import Assessment
from riskgap.assessment.summary import summary
from riskgap.config import Thresholds
from riskgap.monitoring.answer import Past, PeriodAnswer, answer_for
from riskgap.monitoring.cause.gap_change import GapChange
from riskgap.monitoring.comparison import comparable
from riskgap.monitoring.episodes import Episode, SignalHistory
from riskgap.monitoring.signals import Signal
from riskgap.monitoring.status import MarketStatus
from riskgap.storage.decisions import Decision
from riskgap.storage.queries.history import PeriodFigures
from riskgap.storage.queries.trends import ScenarioInPeriod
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
    scenarios: list[ScenarioInPeriod] = field(default_factory=list)
    signals: dict[Signal, SignalHistory] = field(default_factory=dict)
    past: Past | None = None
    briefing: GapChange | str | None = None  # or why the one that was asked for is missing

    @property
    def figures(self) -> PeriodFigures | None:
        return next((one for one in self.series if one.period == self.period), None)

    @property
    def status(self) -> MarketStatus | None:
        """The market's, if this is the period that it is about."""
        status = self.watch and self.watch.status
        return status if status and status.period in (None, self.period) else None

    @property
    def earlier_episodes(self) -> list[Episode]:
        """Those that had ended by this period, the newest first."""
        held = {(one.signal, one.since) for one in self.past.episodes} if self.past else set()
        ended = [
            one
            for signal in self.signals.values()
            for one in signal.episodes
            if one.ended and one.last <= (self.period or date.max)
            if (one.signal, one.since) not in held
        ]
        return sorted(ended, key=lambda one: one.last, reverse=True)[:MOST_EPISODES]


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
        "answer": _answer(assessment, view),
        "measure": wording.MEASURES[assessment.objective],
        "meanings": wording.gap_meanings(assessment.measure, assessment.method_version),
        "trend": comparable(view.series, view.figures),
        "comparisons": comparisons(assessment),
        "level": wording.level_sentence(assessment, view.thresholds),
        "proof": wording.proof_sentences(solution.proof) if solution else [],
    }


def _answer(assessment: Assessment, view: View) -> PeriodAnswer:
    answer = answer_for(assessment, view.past, view.status)
    if isinstance(view.briefing, str):
        return replace(answer, change=[view.briefing])
    return view.briefing.in_answer(answer) if view.briefing else answer
