"""What each chart shows."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Any, TypeVar

import numpy as np

from riskgap.assessment.estimate_wording import estimate_mark
from riskgap.assessment.period import Assessment
from riskgap.assessment.remedies import wording
from riskgap.assessment.remedies.reports import MarketRisk, PlanReport
from riskgap.assessment.wording import MEASURES, amount, number, percent
from riskgap.config import Thresholds
from riskgap.intake.rules.continuity import are_near
from riskgap.monitoring.comparison import stretches
from riskgap.monitoring.episodes import SignalHistory
from riskgap.risk.gap import Objective
from riskgap.storage.queries.history import PeriodFigures
from riskgap.storage.queries.trends import BankPeriod
from riskgap.web.markup.episode_charts import episode_spans, runs_shown
from riskgap.web.markup.links import Banks
from riskgap.web.markup.plot import (
    MOST_MARKED,
    Axis,
    Plot,
    Point,
    Series,
    date_axis,
    number_axis,
)

Item = TypeVar("Item")

PROFILED_BANKS, SCATTERED_BANKS = 100, 300


def share_over_time(series: list[PeriodFigures], past: SignalHistory | None, shown: date) -> Plot:
    """The answer's chart: the avoidable share up to the shown period, and its episodes."""
    whole = _joined([one for one in series if one.period <= shown])
    ratio = _over_time("Avoidable share", "benchmark", whole, lambda p: p.avoidable_share, percent)
    within = _over_time("Within the limits", "limited", whole, _within_limits, percent)
    across = date_axis([shown, *map(_day, ratio.points)])
    spans = [
        one.within(across)
        for one in episode_spans(runs_shown(past) if past and past.verdicts else [])
        if across.low < one.end and one.start < shown.toordinal()
    ]
    up = number_axis([0.05, *(point.y for point in ratio.points)], label="{:.0%}".format)
    keys = [("episode", "Diverging")] * bool(spans)
    return Plot(across, up, [within, ratio], spans=spans, keys=keys)


def gap_over_time(series: list[PeriodFigures], thresholds: Thresholds, shown: date) -> Plot:
    """An incomplete period stands apart, so that it does not read as part of the trend."""
    solved = [p for p in series if p.avoidable_share is not None]
    whole, partial = _joined(series), [[p] for p in solved if p.incomplete][-MOST_MARKED:]
    ratio = _over_time("Avoidable share", "benchmark", whole, lambda p: p.avoidable_share, percent)
    most = _over_time("Proven at most", "bound", whole, _greatest_ratio, percent)
    within = _over_time("Within the limits", "limited", whole, _within_limits, percent)
    apart = _over_time("Incomplete period", "apart", partial, lambda p: p.avoidable_share, percent)
    levels = {"warning": thresholds.warning, "critical": thresholds.critical}
    return Plot(
        date_axis(p.period for p in solved),
        number_axis([1, *(p.avoidable_share or 0 for p in solved)], label="{:.0%}".format),
        [most, within, Series(apart.name, apart.style, apart.points), ratio],
        bands=[[*low, *high[::-1]] for low, high in zip(ratio.lines, most.lines, strict=True)],
        levels=[(name, level) for name, level in levels.items() if level is not None],
        marked=shown.toordinal() if shown in [p.period for p in solved[:-1]] else None,
    )


def risk_over_time(series: list[PeriodFigures]) -> Plot | None:
    """In the measure that the benchmark lowers, so only periods that have one."""
    whole = [[one for one in run if one.avoidable_share is not None] for run in _joined(series)]
    actual = _over_time("Actual", "actual", whole, lambda p: p.risks[0], number)
    least = _over_time("Benchmark", "benchmark", whole, lambda p: p.risks[1], number)
    return _dated([actual, least])


def size_over_time(series: list[PeriodFigures]) -> Plot | None:
    whole = _joined(series)
    volume = _over_time("Interbank volume", "actual", whole, lambda p: p.volume, amount)
    return _dated([_over_time("Equity", "bound", whole, lambda p: p.equity, amount), volume])


def bank_over_time(rows: Sequence[BankPeriod]) -> Plot | None:
    """A change of code is one line. Banks that later merged each have their own."""
    whole, found = [row for row in rows if not row.incomplete], []
    merged = len({row.period for row in whole}) < len(whole)
    groups: dict[str, list[BankPeriod]] = {}
    for row in whole:
        groups.setdefault(f" of {row.bank}" * merged, []).append(row)
    for name, figure in (
        ("Benchmark", lambda row: row.benchmark_debtrank),
        ("Actual", lambda row: row.debtrank),
    ):
        parts = [
            _over_time(name + whose, "", _near(own, lambda row: row.period), figure, number)
            for whose, own in groups.items()
        ]
        points = [point for part in parts for point in part.points]
        found.append(Series(name, name.lower(), points, [n for part in parts for n in part.lines]))
    partial = [[row] for row in rows if row.incomplete]
    apart = _over_time("Incomplete period", "apart", partial, lambda row: row.debtrank, number)
    return _dated([Series(apart.name, apart.style, apart.points), *found])


def sparkline(ratios: Sequence[tuple[date, float]]) -> Plot:
    """On one scale for every market."""
    points = [Point(day.toordinal(), ratio, f"{day}: {percent(ratio)}") for day, ratio in ratios]
    return Plot(
        date_axis(day for day, _ in ratios),
        Axis(min(0, *(ratio for _, ratio in ratios)), 1, ()),
        [Series("Avoidable share", "benchmark", points, _near(points, _day))],
    )


def risk_profile(assessment: Assessment, banks: Banks) -> Plot:
    """In the measure of the objective."""
    objective = assessment.objective
    order = _riskiest(assessment, objective, PROFILED_BANKS)
    rank = np.zeros(assessment.input.market.size)
    rank[order] = 1 + np.arange(len(order))
    series = _by_bank(assessment, banks, order, dict.fromkeys(assessment.figures, rank), objective)
    step = next(step for step in (1, 2, 5, 10, 20) if len(order) / step <= 10)
    ticks = [(n, str(n)) for n in sorted({1, *range(step, len(order) + 1, step)})]
    across = Axis(0, len(order) + 1, ticks, f"Rank by actual {MEASURES[objective]}")
    return Plot(across, number_axis(p.y for p in _points(series)), series)


def debtrank_against(assessment: Assessment, banks: Banks, measure: str) -> Plot:
    """`measure` is "Borrowing" or "Direct impact"."""
    borrowing = assessment.input.market.network.borrowing
    across = {
        name: borrowing if measure == "Borrowing" else figures.direct_impact
        for name, figures in assessment.figures.items()
    }
    order = _riskiest(assessment, "debtrank", SCATTERED_BANKS)
    series = _by_bank(assessment, banks, order, across, "debtrank")
    points = _points(series)
    return Plot(
        number_axis((p.x for p in points), measure), number_axis(p.y for p in points), series
    )


def remedy_curves(comparison: PlanReport, link: Callable[..., str]) -> Plot:
    """`link` gives the address of a page with some of the form's fields changed."""

    def point(share: float, label: str, outcome: MarketRisk, address: str | None = None) -> Point:
        risk = outcome.risk(comparison.objective)
        return Point(share, risk, f"{label}: {number(risk)}", address)

    actual = point(0, "Actual", comparison.actual)
    plans = [
        point(one.turnover, wording.plan_label(one), one, link("plan", plan=one.turnover))
        for one in comparison.plans
    ]
    capital = [
        point(one.budget, wording.capital_label(one), one, link("plan", placement=one.budget))
        for one in comparison.capital
    ]
    points = [actual, *plans, *capital]
    return Plot(
        number_axis(
            (p.x for p in points), "Share of loans moved, or of equity added", wording.share
        ),
        number_axis((p.y for p in points), label="{:.4g}".format, from_zero=False),
        [
            Series("New capital, well placed", "signal", capital, [[actual, *capital]]),
            Series("Loans moved", "benchmark", plans, [[actual, *plans]]),
            Series("Actual", "actual", [actual]),
        ],
    )


def _riskiest(assessment: Assessment, measure: Objective, count: int) -> list[int]:
    risk = getattr(assessment.figures["actual"], measure)
    return np.argsort(-risk, kind="stable")[:count].tolist()


def _by_bank(
    assessment: Assessment, banks: Banks, order: list[int], across: dict[str, Any], up: Objective
) -> list[Series]:
    codes, series = [assessment.input.market.banks[n] for n in order], []
    for name in ("benchmark", "actual"):
        if figures := assessment.figures.get(name):
            places = across[name][order].tolist(), getattr(figures, up)[order].tolist()
            points = [
                Point(x, y, f"{banks.text(bank)}: {number(y)}", banks.address(bank))
                for bank, x, y in zip(codes, *places, strict=True)
            ]
            series.append(Series(name.title(), name, points))
    return series


def _greatest_ratio(period: PeriodFigures) -> float | None:
    if period.avoidable_share is None:
        return None
    return 1 - (period.debtrank_bound or 0) / (period.risks[0] or 1)


def _within_limits(period: PeriodFigures) -> float | None:
    return period.peak_gap_ratio_within_limits if period.measure == "peak_debtrank" else None


def _over_time(
    name: str,
    style: str,
    runs: Sequence[Sequence[Any]],
    figure: Callable[[Any], float | None],
    written: Callable[[float], str],
) -> Series:
    """A line joins the periods of each run that have the figure."""
    known = [[row for row in run if figure(row) is not None] for run in runs]

    def point(row: Any) -> Point:
        value = figure(row) or 0
        mark = estimate_mark(row.estimated, getattr(row, "estimated_volume_share", None))
        return Point(row.period.toordinal(), value, f"{name}, {row.period}: {written(value)}{mark}")

    lines = [[*map(point, run)] for run in known if run]
    estimated = any(row.estimated for run in known for row in run)
    points = [one for line in lines for one in line]
    return Series(name + " (estimated)" * estimated, style, points, lines)


def _joined(series: Sequence[PeriodFigures]) -> list[list[PeriodFigures]]:
    """A line joins only the periods that the alerts compare."""
    return [stretch.periods for stretch in stretches(series)]


def _near(items: Sequence[Item], day: Callable[[Item], date]) -> list[list[Item]]:
    """The same for figures that come without their periods' states."""
    runs: list[list[Item]] = []
    for item in items:
        if not (runs and are_near(day(runs[-1][-1]), day(item))):
            runs.append([])
        runs[-1].append(item)
    return runs


def _dated(series: list[Series]) -> Plot | None:
    if not (points := _points(series)):
        return None
    return Plot(date_axis(map(_day, points)), number_axis(p.y for p in points), series)


def _points(series: Iterable[Series]) -> list[Point]:
    return [point for one in series for point in one.points]


def _day(point: Point) -> date:
    return date.fromordinal(int(point.x))
