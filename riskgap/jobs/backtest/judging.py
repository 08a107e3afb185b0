"""From a solved history to each period's alerts, and each episode's cause."""

from collections.abc import Mapping
from datetime import date

from riskgap import __version__
from riskgap.assessment.period import Assessment, measure_of
from riskgap.jobs.backtest.history import History, PastPeriod
from riskgap.jobs.backtest.outcome import Backtest, BacktestPeriod, SignalFigures
from riskgap.jobs.solves.task import limit_of
from riskgap.monitoring.alerts import of_figures
from riskgap.monitoring.cause.finding import find_cause
from riskgap.monitoring.cause.observation import Observation
from riskgap.monitoring.episodes import Cause, Episode, SignalHistory, Verdict, judge
from riskgap.monitoring.replay import alerts_by_period
from riskgap.monitoring.signals import Signal
from riskgap.monitoring.status import MarketStatus
from riskgap.risk.gap import peak_gap

OF_PROBLEM = {"vanished": "ReportsVanished", "future": "PeriodInFuture"}


def judge_history(history: History, causes: bool = True) -> Backtest:
    """It solves nothing. An episode's cause is that of its last period."""
    settings, seen = history.settings, history.acknowledgements
    periods = [one.monitored(settings.options) for one in history.periods]
    assessments = {one.period: one.assessment for one in history.periods if one.assessment}
    signals = judge(periods, settings.thresholds, seen)
    for episode in (one for signal in signals.values() for one in signal.episodes if causes):
        episode.cause = _cause(episode, assessments, history)
    alerts = alerts_by_period(periods, settings.thresholds, seen, history.market)
    verdicts = {name: _by_period(signal) for name, signal in signals.items()}
    rows = [
        _row(
            one,
            [alert.name for alert in alerts[one.period]] + _other_alerts(one, history),
            {name: known[one.period] for name, known in verdicts.items() if one.period in known},
        )
        for one in history.periods
    ]
    return Backtest(
        history.market, __version__, measure_of(settings.options), settings, rows, signals
    )


def _cause(episode: Episode, assessments: Mapping[date, Assessment], history: History) -> Cause:
    def observe(day: date) -> Observation:
        banks = assessments[day].input.market.banks
        return Observation.of(
            assessments[day], history.decisions.successors(banks, day, episode.last)
        )

    found = find_cause(
        episode.signal,
        episode.measure,
        episode.rise,
        episode.since,
        episode.baseline,
        episode.last,
        observe,
    )
    return Cause(text=found.details_sentence(), details=found.model_dump(mode="json"))


def _other_alerts(period: PastPeriod, history: History) -> list[str]:
    """Those on its reports, or else those of the standing scenarios."""
    if period.stored and period.stored.set_aside:
        return [f"Riskgap{OF_PROBLEM[period.stored.set_aside]}"]
    if not period.assessment:
        return ["RiskgapPeriodRejected"]
    if period.assessment.input.quality.incomplete:
        return ["RiskgapPeriodIncomplete"]
    status = MarketStatus(
        market=history.market, thresholds=history.settings.thresholds, scenarios=[*period.scenarios]
    )
    return [alert.name for alert in of_figures(status)] + ["RiskgapGapMissing"] * (
        not period.assessment.has_gap
    )


def _by_period(signal: SignalHistory) -> dict[date, Verdict]:
    return {one.period: one for one in signal.verdicts}


def _row(
    period: PastPeriod, alerts: list[str], verdicts: Mapping[Signal, Verdict]
) -> BacktestPeriod:
    row = BacktestPeriod(
        period=period.period,
        alerts=list(dict.fromkeys(alerts)),
        reason=period.reason,
        solve=period.origin,
        signals={
            name: SignalFigures.model_validate(one, from_attributes=True)
            for name, one in verdicts.items()
        },
    )
    if not (one := period.assessment):
        return row
    quality = one.input.quality
    figures = {
        "peak_debtrank": one.peaks["actual"],
        "debtrank": one.debtrank("actual"),
        "debtrank2": one.totals("actual")["debtrank2"],
        "incomplete": quality.incomplete,
        "estimated": quality.estimated,
        "estimated_volume_share": quality.estimated_volume_share,
        "input_digest": one.input.market.digest,
        "findings": [finding for finding in quality.findings if finding.severity != "note"],
    }
    if quality.estimate:
        drawn = quality.estimate.peak_debtrank
        figures |= {"peak_debtrank_low": drawn.low, "peak_debtrank_high": drawn.high}
    if one.has_gap and one.solution and one.options:
        figures |= {
            "benchmark_peak_debtrank": peak_gap(one.peaks).benchmark,
            "benchmark_debtrank": one.debtrank("benchmark"),
            "benchmark_debtrank2": one.totals("benchmark")["debtrank2"],
            "peak_gap_ratio": one.peak_gap_ratio,
            "gap_ratio": one.gap_ratio,
            "settled": one.solution.proof.settled,
            "limit": limit_of(one.options),
        }
    return row.model_copy(update=figures)
