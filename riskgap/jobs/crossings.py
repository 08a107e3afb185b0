"""Recording the periods at which a market's alert level changed."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from riskgap.config import Thresholds
from riskgap.method_version import METHOD_VERSION
from riskgap.storage import history, outline, tables


def record_crossings(
    connection: sa.Connection,
    market: str,
    complete: Sequence[Any],
    thresholds: Thresholds,
    former: Thresholds,
) -> None:
    """A period crosses when its level differs from the one before, or from its own last one.

    Levels by another method or objective are not compared, so a new yardstick alone records no
    crossing. `former` are the thresholds of the evaluation before this one.
    """
    recorded = {
        (c.period, _yardstick(c)): c.to_level for c in history.crossings(connection, market)
    }
    assessments = defaultdict(list)
    for assessment in outline.assessments(connection, market):
        assessments[assessment.period].append(assessment)
    previous: dict[Any, str] | None = None  # the level before, under its yardstick
    for period in complete:
        if period.state == "failed" or (period.state == "assessed" and not period.actual):
            continue
        if period.state == "measured" or period.method_version != METHOD_VERSION:
            previous = {}  # unknown until it is solved
            continue
        level, yardstick = _level(period, thresholds), _yardstick(period)
        preceding = "ok" if previous is None else previous.get(yardstick)
        before = recorded.get((period.period, yardstick)) or _level_before(
            period, level, preceding, assessments[period.period], former
        )
        if before and before != level:
            crossing = tables.crossing.insert().values(
                market=market,
                period=period.period,
                assessment_id=period.assessment_id,
                from_level=before,
                to_level=level,
                gap_ratio=outline.gap_of(period).ratio,
                warning=thresholds.warning,
                critical=thresholds.critical,
            )
            connection.execute(crossing)
        previous = {yardstick: level}


def _level_before(
    period: Any, level: str, preceding: str | None, past: Sequence[Any], former: Thresholds
) -> str | None:
    """What a period with no crossing under its yardstick is compared with, if anything."""
    ours = [one for one in past if _yardstick(one) == _yardstick(period)]
    others = [one for one in past if _yardstick(one) != _yardstick(period)]
    if not others:
        return preceding
    # Those reports have been judged already. Judging them by a new yardstick is no news.
    again = next((one for one in ours if one.input_digest == others[-1].input_digest), None)
    if again and again.input_digest != period.input_digest:  # but a later correction is
        return _level(again, former)
    return preceding if _level(again or others[-1], former) != level else None


def _yardstick(solve: Any) -> tuple[str, int]:
    return solve.objective, solve.method_version


def _level(solve: Any, thresholds: Thresholds) -> str:
    return thresholds.level(outline.gap_of(solve).ratio or 0.0)
