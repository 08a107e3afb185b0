"""Which days are the periods of a market of deals."""

import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.intake import limits
from riskgap.intake.findings import Finding
from riskgap.intake.policy import Frequency
from riskgap.intake.words import counted

WHOLE = 0.95  # of the outstanding volume must be in deals that the feed is old enough to hold
# A few deals that start so many days from all the others have a mistyped date. Each pair is the
# distance, and how few: a share of all deals, or of those of a usual day.
FAR, NEAR = (180, 0.25), (10, 0.1)


@dataclass(frozen=True)
class Calendar:
    frequency: Frequency
    first: date
    last: date  # the latest start, but no day in the future

    @cached_property
    def days(self) -> list[date]:
        return [day for day in _span(self.first, self.last) if _ends_a_period(day, self.frequency)]

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last and _ends_a_period(day, self.frequency)

    def before(self, day: date) -> date:
        """The end of the period before that day, even outside the calendar."""
        day -= timedelta(days=1)
        return day if _ends_a_period(day, self.frequency) else self.before(day)

    def in_words(self) -> str:
        if not self.days:
            return (
                f"the deals are whole only from {self.first}, since older ones may still be "
                "running. If none is missing, set first_period"
            )
        count = counted(len(self.days), f"{self.frequency} period")
        return f"the deals give {count}, from {self.days[0]} to {self.days[-1]}"


def believed(starts: Mapping[date, int]) -> list[date]:
    """The days on which so many deals start, oldest first, without stray ones at either end."""
    days, usual, total = sorted(starts), statistics.median(starts.values()), sum(starts.values())
    first, last, before = 0, len(days), 0
    for place, (earlier, later) in enumerate(pairwise(days), start=1):
        before, pause = before + starts[earlier], (later - earlier).days
        few = max(FAR[1] * total * (pause > FAR[0]), NEAR[1] * usual * (pause > NEAR[0]))
        first = place if before < few else first
        last = min(last, place) if total - before < few else last
    return days[first:last]


def stray_finding(starts: Mapping[date, int], today: date) -> Finding | None:
    days = believed(starts)
    stray = [
        day
        for day in sorted(starts)
        if not days[0] <= day <= min(days[-1], today + timedelta(NEAR[0]))
    ]
    if not stray:
        return None
    count = sum(starts[day] for day in stray)
    message = (
        f"{counted(count, 'deal')} with a start far from all others or in the future, such as "
        f"{stray[-1]}, make no period. Is the year mistyped?"
    )
    return Finding(code="stray_deals", severity="warning", message=message, count=count)


def first_whole_day(earliest_start: date, earliest_end: date | None, running: pa.Table) -> date:
    """A feed's first days lack the loans that were made before it began.

    `running` are the deals that are outstanding on its latest day. Open ones tell nothing.
    """
    running, term = running.filter(pc.is_valid(running["end"])), 0
    if len(running):
        terms = pc.days_between(running["period"], running["end"]).to_numpy()
        order = np.argsort(terms)
        volume = running["amount"].to_numpy()[order].cumsum()
        term = int(terms[order][np.searchsorted(volume, WHOLE * volume[-1])])
    return max(earliest_start + timedelta(days=term), earliest_end or date.min)


def _span(first: date, last: date) -> list[date]:
    count = (last - first).days + 1
    limits.enforce(
        f"the deals from {first} to {last}",
        count * 5 // 7,
        limits.MOST_DAYS,
        "weekdays",
        "Set first_period",
    )
    return [first + timedelta(days=n) for n in range(count)]


def _ends_a_period(day: date, frequency: Frequency) -> bool:
    if frequency in ("daily", "weekly"):
        return day.weekday() < 5 if frequency == "daily" else day.weekday() == 4
    return (day + timedelta(days=1)).day == 1 and (frequency == "monthly" or day.month % 3 == 0)
