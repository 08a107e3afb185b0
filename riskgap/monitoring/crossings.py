"""The periods at which a market's alert level changed, and the thresholds that each is held to."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from riskgap.assessment.benchmark_settings import BenchmarkSettings
from riskgap.config import Thresholds
from riskgap.monitoring.comparison import is_complete, stretches
from riskgap.monitoring.periods import Period, Solve
from riskgap.monitoring.status import Crossing


class PeriodThresholds(NamedTuple):
    now: Thresholds
    before: Thresholds  # at the last evaluation, if that was under the same settings


@dataclass(frozen=True)
class PastAssessment:
    assessment_id: int
    period: date
    solve: Solve
    solution_id: int
    improves: int | None  # the earlier solution of the same input that it betters
    void: bool  # it found no benchmark in time, so its gap of zero is no result


class NewCrossing(NamedTuple):
    period: date
    from_level: str
    to_level: str
    gap_ratio: float | None
    avoidable_share: float | None
    cause: str | None


def thresholds_of(period: Period, today: Thresholds, last: Thresholds) -> PeriodThresholds:
    """A gap from earlier settings keeps its thresholds. `last` stand in where none are noted."""
    noted = period.judged_by
    earlier = noted.thresholds if noted else last
    now = today if period.has_todays_settings else earlier
    same = not noted or (period.settings and period.settings.key == noted.yardstick)
    return PeriodThresholds(now, earlier if same else now)


def bears_on_the_next(period: Period) -> bool:
    """Whether the next period's level is compared with this one's, or waits for it."""
    has_level = period.state == "assessed" and period.solve and period.solve.gap.actual
    return is_complete(period) and bool(has_level or period.state == "measured")


def new_crossings(
    periods: Sequence[Period],
    assessments: Sequence[PastAssessment],
    crossings: Sequence[Crossing],
    thresholds: Mapping[date, PeriodThresholds],
) -> Iterator[NewCrossing]:
    """A period crosses when its level differs from the one before, or from its own last one.

    Levels under other settings or another method are not compared, so a change of these alone is
    no crossing. All three sequences are oldest first.
    """
    by_period, settings = defaultdict(list), {}
    for one in assessments:
        settings[one.assessment_id] = one.solve.settings
        if not one.solve.incomplete:
            by_period[one.period].append(one)
    recorded = {(one.period, settings[one.assessment_id]): one.to_level for one in crossings}
    for stretch in stretches(periods):
        # The level before, under its settings. Empty if it is unknown, and None at the start.
        previous: dict[BenchmarkSettings, str] | None = {} if stretch.after_unknown else None
        neighbour: list[PastAssessment] = []  # those of the period that has that level
        for period in stretch.periods:
            day, solve, state = period.period, period.solve, period.state
            if not bears_on_the_next(period):
                continue
            if state == "measured" or not (solve and period.has_todays_settings):
                previous = {}
                continue
            now, former = thresholds[day]
            level, past = _level(solve, now), by_period[day]
            preceding = "ok" if previous is None else previous.get(solve.settings)
            own = recorded.get((day, solve.settings))
            valid = [one.solve for one in past if not one.void]
            before = own or _level_before(solve, level, preceding, valid, former)
            if before and before != level:
                bettered = _is_better_solve([past] if own else [past, neighbour], now)
                cause = "better_solve" if bettered else None
                yield NewCrossing(day, before, level, solve.gap.ratio, solve.avoidable_share, cause)
            previous, neighbour = {solve.settings: level}, past


def _is_better_solve(compared: Sequence[Sequence[PastAssessment]], thresholds: Thresholds) -> bool:
    """Whether the last assessment of the compared periods changed a level by searching alone."""
    past = max(compared, key=lambda past: past[-1].assessment_id if past else 0)
    if len(past) < 2:
        return False
    old, new = past[-2:]
    replaces_void = old.void and old.solve.digest == new.solve.digest
    searched = replaces_void or new.improves == old.solution_id
    return searched and _level(old.solve, thresholds) != _level(new.solve, thresholds)


def _level_before(
    solve: Solve, level: str, preceding: str | None, past: Sequence[Solve], former: Thresholds
) -> str | None:
    """What a period with no crossing under its settings is compared with, if anything."""
    ours = [one for one in past if one.settings == solve.settings]
    others = [one for one in past if one.settings != solve.settings]
    if not others or not ours:
        return preceding
    # Those reports have been judged already. Judging them under new settings is no news.
    again = next((one for one in ours if one.digest == others[-1].digest), None)
    if others[-1].settings.policy != solve.settings.policy:  # which changes the input by itself
        again = again or ours[0]
    if again and again.digest != solve.digest:  # but a later correction is
        return _level(again, former)
    return preceding if _level(again or others[-1], former) != level else None


def _level(solve: Solve, thresholds: Thresholds) -> str:
    return thresholds.level(solve.avoidable_share or 0.0)
