"""Which period is current, and which periods are compared. Everything else asks here."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise, starmap
from typing import Generic, Protocol, TypeVar

from riskgap.intake.rules.continuity import are_near
from riskgap.monitoring.periods import Period


class Versioned(Protocol):
    """One version of a period's figures."""

    @property
    def period(self) -> date: ...
    @property
    def incomplete(self) -> bool | None: ...
    @property
    def settings(self) -> Hashable: ...


class Dated(Versioned, Protocol):
    """A period as it stands now: a `Period`, or a row of a market's history."""

    @property
    def state(self) -> str: ...
    @property
    def set_aside(self) -> str | None: ...
    @property
    def follows(self) -> date | None: ...


class Sourced(Dated, Protocol):
    @property
    def wholly_estimated(self) -> bool: ...


Row = TypeVar("Row", bound=Sourced)
V = TypeVar("V", bound=Versioned)
P = TypeVar("P", bound=Dated)
Solved = TypeVar("Solved", bound=Period)


@dataclass
class Stretch(Generic[P]):
    """Complete periods, each of which is compared with the one before it."""

    after_unknown: bool  # a period that would precede it has vanished, or is not examined yet
    periods: list[P] = field(default_factory=list)


def is_complete(period: Dated) -> bool:
    """Whether it may be current, or be compared with another.

    One that is in the future or has lost its reports is rejected. One that lacks lenders, waits
    for its loans or was loaded twice is incomplete.
    """
    return period.state != "rejected" and not period.incomplete


def current_period(periods: Iterable[P]) -> P | None:
    return max(filter(is_complete, periods), key=lambda one: one.period, default=None)


def gap_period(periods: Sequence[Solved]) -> Solved | None:
    """The one whose gap is the market's: the current period, or a recent one until that has a gap.

    The gap of a distant backfill is not the market's, even while that has none of its own.
    """
    if not (found := current_period(one for one in periods if one.has_complete_gap)):
        return None
    days = [one.period for one in periods if one.period >= found.period and is_complete(one)]
    return found if all(starmap(are_near, pairwise(days))) else None


def stretches(periods: Sequence[P]) -> list[Stretch[P]]:
    """`periods` are all of a market's, oldest first."""
    known, found, hole = {one.period for one in periods}, list[Stretch[P]](), False
    for one in periods:
        unexamined = one.follows and one.follows not in known and are_near(one.follows, one.period)
        hole = hole or one.set_aside == "vanished" or bool(unexamined)
        if not is_complete(one):
            continue
        if hole or not found or not are_near(found[-1].periods[-1].period, one.period):
            found.append(Stretch(after_unknown=hole))
        found[-1].periods.append(one)
        hole = False
    return found


def previous_period(periods: Sequence[Row], day: date) -> Row | None:
    """The one that the period of `day` is compared with. An estimate is never with a report."""
    found = stretches([one for one in periods if one.period <= day])
    if not found or (last := found[-1].periods[-1]).period != day:
        return None
    earlier = found[-1].periods[:-1]
    alike = (one for one in earlier[::-1] if one.wholly_estimated == last.wholly_estimated)
    return next((one for one in alike if are_near(one.period, day)), None)


def comparable(periods: Sequence[P], shown: Dated | None = None) -> list[P]:
    """Without the gaps under other settings than that of `shown`, or else than the newest."""
    known = [one.settings for one in (*periods, shown) if one and one.settings]
    return [one for one in periods if one.settings is None or one.settings == known[-1]]


def previous_versions(versions: Iterable[V]) -> list[V | None]:
    """For each, oldest first, the last before it that it may be compared with."""
    lasts: dict[Hashable, V] = {}
    found: list[V | None] = []
    for one in versions:
        before = None if one.incomplete else lasts.get(one.settings)
        found.append(before if before and are_near(before.period, one.period) else None)
        if not one.incomplete:
            lasts[one.settings] = one
    return found
