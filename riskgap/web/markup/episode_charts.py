"""A signal against its baseline, and the parts of its rise."""

from collections.abc import Callable, Sequence
from datetime import date
from itertools import accumulate, groupby
from typing import NamedTuple

from riskgap.assessment.wording import MEASURE_NAMES, number, rise
from riskgap.intake.rules.continuity import are_near
from riskgap.monitoring.cause.record import shown_parts
from riskgap.monitoring.episodes import SignalHistory, Verdict
from riskgap.web.markup.plot import (
    MOST_MARKED,
    Plot,
    Point,
    Series,
    Span,
    date_axis,
    number_axis,
)


class Bar(NamedTuple):
    """Its place is in percent of the width."""

    name: str
    size: float
    start: float
    width: float


def title(history: SignalHistory) -> str:
    measure = MEASURE_NAMES[history.verdicts[-1].measure]
    if history.signal == "gap":
        return f"Gap signal: the {measure} over the benchmark's"
    return f"Risk signal: the {measure}"


def runs_shown(history: SignalHistory) -> list[list[Verdict]]:
    """Those that a line may join. Figures in an earlier measure have no place on the same axis."""
    runs: list[list[Verdict]] = []
    latest: dict[str, list[Verdict]] = {}
    for one in history.verdicts:
        if not ((run := latest.get(one.series)) and are_near(run[-1].period, one.period)):
            runs.append(run := [])
        run.append(one)
        latest[one.series] = run
    return [run for run in runs if run[0].measure == history.verdicts[-1].measure]


def judged_runs(runs: Sequence[Sequence[Verdict]]) -> list[list[Verdict]]:
    """Those that one band may cover. An acknowledgement starts a new baseline."""
    found: list[list[Verdict]] = []
    for run in runs:
        found.append([])
        for one in run:
            found[-1] += [one] * (one.baseline is not None)
            found += [[]] * one.acknowledged
    return [run for run in found if run]


def episode_spans(runs: Sequence[Sequence[Verdict]]) -> list[Span]:
    """Each reaches halfway to the periods beside it, so that an episode of one period shows."""
    spans = []
    for run in runs:
        days = [one.period.toordinal() for one in run]
        beside = [2 * days[0] - days[1], *days, 2 * days[-1] - days[-2]] if run[1:] else days * 3
        for since, places in groupby(range(len(run)), key=[one.since for one in run].__getitem__):
            first, *_, last = [*places] * 2
            start, end = (beside[n] + beside[n + 1] for n in (first, last + 1))
            if since:
                text = f"Episode from {since} to {run[last].period}"
                spans.append(Span(start / 2 - 0.5, end / 2 + 0.5, text))
    return spans


def signal_over_time(history: SignalHistory, shown: date | None = None) -> Plot:
    runs = runs_shown(history)
    verdicts, judged = [one for run in runs for one in run], judged_runs(runs)
    across = date_axis(one.period for one in verdicts)
    marked = verdicts if len(verdicts) <= MOST_MARKED else verdicts[-1:]
    bands = [_line(run, lambda v: v.low) + _line(run[::-1], lambda v: v.high) for run in judged]
    spans = [span.within(across) for span in episode_spans(runs)]
    heights = [one.value for one in verdicts] + [point.y for band in bands for point in band]
    return Plot(
        across,
        number_axis([0.97 * min(heights), 1.03 * max(heights)], from_zero=False),
        [
            Series("Baseline", "baseline", (), [_line(r, lambda v: v.baseline) for r in judged]),
            Series(
                "Signal",
                "signal",
                [_point(one) for one in marked if not one.active],
                [_line(run, lambda v: v.value) for run in runs],
            ),
            Series("Alert", "raised", [_point(one) for one in marked if one.active]),
        ],
        bands=bands,
        marked=shown.toordinal() if shown and shown in [v.period for v in verdicts[:-1]] else None,
        spans=spans,
        keys=[("usual", "Usual range")] * bool(bands) + [("episode", "Episode")] * bool(spans),
    )


def part_bars(sizes: dict[str, float], whole: str) -> list[Bar]:
    """Each part starts where the one before it ends. The last bar is their sum."""
    parts = shown_parts(sizes)
    edges = [0.0, *accumulate(parts.values())]
    scale, low = 100 / (max(edges) - min(edges) or 1), min(edges)
    steps = [*zip(parts, edges, edges[1:], strict=False), (whole, 0, sum(sizes.values()))]
    return [
        Bar(name, end - start, (min(start, end) - low) * scale, abs(end - start) * scale)
        for name, start, end in steps
    ]


def _line(run: Sequence[Verdict], figure: Callable[[Verdict], float | None]) -> list[Point]:
    return [Point(one.period.toordinal(), figure(one) or 0, "") for one in run]


def _point(one: Verdict) -> Point:
    against = "" if one.rise is None else f", {rise(one.rise)} from the baseline"
    return Point(one.period.toordinal(), one.value, f"{one.period}: {number(one.value)}{against}")
