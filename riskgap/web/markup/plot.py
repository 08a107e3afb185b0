"""Figures into positions on a chart, which the macro `chart` draws.

Positions are percentages, so a chart fits any screen or paper with no script, and its text keeps
its size.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

MOST_DATES = 8
MOST_MARKED, MOST_STRETCHES = 120, 250  # a series' points, and the pieces of a line


class Point(NamedTuple):
    x: float
    y: float
    text: str
    address: str | None = None


class Span(NamedTuple):
    start: float
    end: float
    text: str

    def within(self, axis: "Axis") -> "Span":
        return self._replace(start=max(self.start, axis.low), end=min(self.end, axis.high))


@dataclass(frozen=True)
class Series:
    name: str
    style: str  # a class in page.css
    points: Sequence[Point]
    lines: Sequence[Sequence[Point]] = ()

    @property
    def marked(self) -> Sequence[Point]:
        """A long line needs no points but its last."""
        return self.points[-1:] if self.lines and self.points[MOST_MARKED:] else self.points


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    title: str = ""

    def share(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)


@dataclass(frozen=True)
class Plot:
    across: Axis
    up: Axis
    series: Sequence[Series]
    bands: Sequence[Sequence[Point]] = ()  # outlines of shaded areas
    levels: Sequence[tuple[str, float]] = ()  # thresholds, by name
    marked: float | None = None  # a place on `across`
    spans: Sequence[Span] = ()  # shaded stretches of `across`
    keys: Sequence[tuple[str, str]] = ()  # for the legend: a class, and what its shading means

    def x(self, value: float) -> float:
        return self.across.share(value)

    def y(self, value: float) -> float:
        return round(100 - self.up.share(value), 2)

    def path(self, points: Sequence[Point]) -> str:
        """Of years of days it keeps each stretch's lowest and highest, so that no spike is lost."""
        size, kept = -(-len(points) // MOST_STRETCHES) or 1, {0, len(points) - 1}
        for start in range(0, len(points), size):
            stretch = range(start, min(start + size, len(points)))
            kept |= {end(stretch, key=lambda place: points[place].y) for end in (min, max)}
        drawn = (point for place, point in enumerate(points) if place in kept)
        return " ".join(f"{self.x(point.x)},{self.y(point.y)}" for point in drawn)


def brief(value: float) -> str:
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if size <= abs(value) < 1e15:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.3g}"


def number_axis(
    values: Iterable[float],
    title: str = "",
    label: Callable[[float], str] = brief,
    from_zero: bool = True,
) -> Axis:
    """It has at most six round steps."""
    known = [*values, *[0.0] * from_zero]
    low, high = min(known), max(known)
    span = high - low if high - low > 1e-300 else 1
    unit = 10 ** math.floor(math.log10(span / 5))
    step = next(unit * size for size in (1, 2, 5, 10) if span / (unit * size) <= 5.001)
    first = math.floor(low / step + 1e-9)
    last = max(math.ceil(high / step - 1e-9), first + 1)
    ticks = [(n * step, label(n * step)) for n in range(first, last + 1)]
    return Axis(first * step, last * step, ticks, title)


def date_axis(days: Iterable[date]) -> Axis:
    """The newest day is always named, and others where there is room."""
    known = sorted(set(days), reverse=True)
    first, last = known[-1].toordinal(), known[0].toordinal()
    named = known[:1]
    for day in known:
        if (named[-1] - day).days >= max((last - first) / MOST_DATES, 1):
            named.append(day)
    monthly = len({(day.year, day.month) for day in known}) == len(known)
    ticks = [(day.toordinal(), f"{day:%b %Y}" if monthly else f"{day:%d %b %y}") for day in named]
    margin = 0.04 * (last - first) or 1
    return Axis(first - margin, last + margin, ticks)
