"""A backtest's solutions. They are kept in memory, as the store keeps the daemon's."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from heapq import merge

from riskgap.assessment.period import Assessment
from riskgap.assessment.record import Solved
from riskgap.intake.rules.decisions import Decisions
from riskgap.jobs.backtest.history import History, PastPeriod
from riskgap.monitoring.periods import first_solves
from riskgap.risk.gap import Objective
from riskgap.risk.market import Market
from riskgap.storage.periods import NearSolution


@dataclass(frozen=True)
class _Kept:
    period: PastPeriod  # the one that it was found for
    assessment: Assessment
    record: Solved
    searched: int


class PastPeriods:
    """The `KnownPeriods` of a history. Periods with the same input share their solutions."""

    within_limits = False

    def __init__(self, history: History) -> None:
        self._history, self._periods = history, {one.period: one for one in history.periods}
        self._days, self._assessed = [*self._periods], list[date]()
        measured = {day: one.assessment for day, one in self._periods.items() if one.assessment}
        self._complete = [day for day, one in measured.items() if not one.input.quality.incomplete]
        self._inputs = {
            day: (one.input.market.digest, history.options_for(one))
            for day, one in measured.items()
        }
        self._kept: list[_Kept] = []
        self._of_input: dict[object, list[int]] = defaultdict(list)  # oldest first
        for one in history.periods:
            if one.origin:
                stored = one.stored and one.stored.assessed
                self.add(one, record=stored.solved if stored else None)
                self.show(one.period)

    def add(
        self,
        solved: PastPeriod,
        parent: int | None = None,
        improves_it: bool = False,
        searched: int | None = None,
        record: Solved | None = None,
    ) -> None:
        """A new solution of the period's input, whose benchmark descends from that of `parent`."""
        assert solved.assessment
        record, number = record or Solved.of(solved.assessment), len(self._kept)
        if parent is not None:
            record = record.descending_from(self.record(parent), improves_it)
        searched = number if searched is None else searched
        self._kept.append(_Kept(solved, solved.assessment, record, searched))
        self._of_input[self._inputs[solved.period]].append(number)

    def show(self, period: date) -> None:
        """From now on the period has the latest solution of its input."""
        insort(self._assessed, period)

    def solution_of(self, period: date) -> int | None:
        found = self._of_input[self._inputs[period]]
        return found[-1] if found else None

    def latest_record(self, period: date) -> Solved:
        return self.record(self._of_input[self._inputs[period]][-1])

    def as_shown(self, period: date) -> PastPeriod:
        """With its latest solution, if it has one."""
        ours = self._periods[period]
        if not ours.assessment or (solution := self.solution_of(period)) is None:
            return ours
        kept = self._kept[solution]
        shown = replace(kept.assessment, input=ours.assessment.input)
        origin = ours.origin or kept.period.origin
        return replace(ours, assessment=shown, origin=origin, reason=kept.period.reason)

    def as_judged(self, period: date) -> PastPeriod:
        """The same, with the first solves that it is judged by."""
        ours = self.as_shown(period)
        if ours.stored or not ours.origin:
            return ours
        judged = ours.monitored(self._history.settings.options)
        assert judged.measured
        records = map(self.record, self._of_input[self._inputs[period]])
        firsts = first_solves(judged.measured, records)
        return replace(ours, stored=replace(judged, first_solves=firsts))

    def decisions(self) -> Decisions:
        return self._history.decisions

    def between(self, after: date, before: date) -> list[date]:
        return self._days[bisect_right(self._days, after) : bisect_left(self._days, before)]

    def nearest(self, period: date, objective: Objective) -> NearSolution | None:
        place = bisect_right(self._assessed, period)
        sides = reversed(self._assessed[:place]), self._assessed[place:]
        for day in merge(*sides, key=lambda day: abs(day - period)):
            if (at := self.solution_of(day)) is not None and self.record(at).has_result:
                return NearSolution(at, day)
        return None

    def neighbours(self, period: date) -> list[NearSolution]:
        days = self._complete
        before, after = days[: bisect_left(days, period)], days[bisect_right(days, period) :]
        return [
            NearSolution(self.searched(at), day)
            for day in (*before[-1:], *after[:1])
            if day in self._assessed and (at := self.solution_of(day)) is not None
        ]

    def searched(self, solution: int) -> int:
        return self._kept[solution].searched

    def record(self, solution: int) -> Solved:
        return self._kept[solution].record

    def benchmark(self, solution: int) -> Market:
        solved = self._kept[solution].assessment
        return solved.input.market.rewired(solved.networks["benchmark"])
