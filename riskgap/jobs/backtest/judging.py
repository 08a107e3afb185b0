"""From a solved history to each period's alerts, and each episode's cause."""

from collections.abc import Mapping
from datetime import date

from riskgap import __version__
from riskgap.assessment.period import measure_of
from riskgap.jobs.backtest.history import History, PastPeriod
from riskgap.jobs.backtest.outcome import Backtest, BacktestPeriod, SignalFigures
from riskgap.jobs.solves.task import limit_of
from riskgap.monitoring.alerts import OF_PROBLEM, of_figures
from riskgap.monitoring.cause.finding import cause_of
from riskgap.monitoring.episodes import SignalHistory, Verdict
from riskgap.monitoring.judging import judge
from riskgap.monitoring.periods import Period
from riskgap.monitoring.replay import alerts_by_period
from riskgap.monitoring.signals import Signal
from riskgap.monitoring.status import MarketStatus


def judge_history(history: History, causes: bool = True) -> Backtest:
    """It solves nothing. An episode's cause is that of its last period."""
    settings, seen = history.settings, history.acknowledgements
    periods = [one.monitored(settings.options) for one in history.periods]
    assessments = {one.period: one.assessment for one in history.periods if one.assessment}
    signals = judge(periods, settings.thresholds, seen)
    for episode in (one for signal in signals.values() for one in signal.episodes if causes):
        episode.cause = cause_of(episode, assessments.__getitem__, history.decisions)
    alerts = alerts_by_period(periods, settings.thresholds, seen, history.market)
    verdicts = {name: _by_period(signal) for name, signal in signals.items()}
    rows = [
        _row(
            one,
            monitored,
            [alert.name for alert in alerts[one.period]] + _other_alerts(one, history),
            {name: known[one.period] for name, known in verdicts.items() if one.period in known},
        )
        for one, monitored in zip(history.periods, periods, strict=True)
    ]
    return Backtest(
        history.market, __version__, measure_of(settings.options), settings, rows, signals
    )


def _other_alerts(period: PastPeriod, history: History) -> list[str]:
    """Those on its reports, or else those of the standing scenarios."""
    if period.stored and period.stored.set_aside:
        return [f"Riskgap{OF_PROBLEM[period.stored.set_aside]}"]
    if not period.assessment:
        is_filling = period.stored and period.stored.incomplete
        return ["RiskgapPeriodIncomplete" if is_filling else "RiskgapPeriodRejected"]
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
    period: PastPeriod, monitored: Period, alerts: list[str], verdicts: Mapping[Signal, Verdict]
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
    if not (measured := monitored.measured):
        return row
    quality = measured.quality
    figures = {
        **dict(measured.actual),
        **quality.model_dump(
            include={"incomplete", "estimated", "estimated_volume_share", "balance_sheets_from"}
        ),
        "input_digest": measured.input_digest,
        "findings": [finding for finding in quality.findings if finding.severity != "note"],
    }
    if quality.estimate:
        figures |= {f"peak_debtrank_{end}": peak for end, peak in quality.estimate.peak_debtrank}
    solved = monitored.assessed.solved if monitored.assessed else None
    if solved and solved.has_result and period.assessment and period.assessment.options:
        figures |= dict(solved) | {f"benchmark_{name}": risk for name, risk in solved.benchmark}
        figures |= {
            "benchmark_peak_debtrank": solved.peaks and solved.peaks.benchmark,
            "settled": solved.proof.settled,
            "search": solved.proof.search,
            "limit": limit_of(period.assessment.options),
        }
    return row.model_copy(update={k: v for k, v in figures.items() if k in row.__dict__})
