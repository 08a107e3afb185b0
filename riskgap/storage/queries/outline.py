"""A market's periods with their records, as monitoring takes them. No link is read."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

from riskgap.assessment.benchmark_settings import BenchmarkSettings
from riskgap.assessment.record import Measured, PeriodRecord, Solved
from riskgap.assessment.zero_gap import NOT_KNOWN
from riskgap.monitoring.crossings import PastAssessment
from riskgap.monitoring.periods import JudgedBy, Period, Solve, State, first_solves
from riskgap.storage.names import is_of
from riskgap.storage.rows import typed
from riskgap.storage.status import StatusSettings
from riskgap.storage.tables import (
    IS_INCOMPLETE,
    Texts,
    assessment,
    measurement,
    measurement_record,
    solution,
    solution_record,
    solution_within_limits,
)
from riskgap.storage.tables import period_state as state

FEW = 8  # periods, which mostly tell all that a status needs
DAY = timedelta(days=1)

Enough = Callable[[Sequence[Period]], bool]


@dataclass
class _Row:
    period: date
    state: State
    reason: str | None
    follows: date | None
    vanished: bool
    early: bool
    incomplete: bool
    judged_by: str | None
    measured: str | None
    # The rest is of its last assessment.
    measured_then: str | None  # if its reports have changed since
    solved: str | None
    limited: str | None
    assessment_id: int | None
    solution_id: int | None
    assessed_at: datetime | None


def _document(table: sa.Table, key: sa.ColumnElement[Any], label: str = "document") -> sa.Label:
    """As text, which pydantic reads in one pass."""
    (primary,) = table.primary_key
    text = sa.select(sa.cast(table.c.document, sa.Text)).where(primary == key)
    return text.scalar_subquery().label(label)


_THEN = sa.func.nullif(assessment.c.measurement_id, state.c.measurement_id)
_PERIODS = (
    sa.select(
        *state.c["period", "state", "reason", "follows", "vanished", "assessment_id"],
        state.c.early.is_not(None).label("early"),
        IS_INCOMPLETE.label("incomplete"),
        sa.cast(state.c.judged_by, sa.Text).label("judged_by"),
        _document(measurement_record, state.c.measurement_id, "measured"),
        _document(measurement_record, _THEN, "measured_then"),
        _document(solution_record, assessment.c.solution_id, "solved"),
        _document(solution_record, solution_within_limits.c.limited_id, "limited"),
        assessment.c.solution_id,
        assessment.c.created_at.label("assessed_at"),
    )
    .select_from(state)
    .outerjoin(assessment, assessment.c.id == state.c.assessment_id)
    .outerjoin(
        solution_within_limits, solution_within_limits.c.solution_id == assessment.c.solution_id
    )
    .where(state.c.market == sa.bindparam("market"))
    .where(state.c.period.between(sa.bindparam("first"), sa.bindparam("last")))
    .limit(sa.bindparam("most"))
)
_IN_ORDER = {
    True: _PERIODS.order_by(state.c.period.desc()),
    False: _PERIODS.order_by(state.c.period),
}
# One that is only the companion of another, within the limits, is compared with none.
_SOLVES = (
    sa.select(solution.c.input_digest, _document(solution_record, solution.c.id))
    .where(solution.c.input_digest == sa.any_(sa.bindparam("digests", type_=Texts)))
    .where(sa.exists().where(assessment.c.solution_id == solution.c.id))
    .order_by(solution.c.id)
)
_NEWEST_ASSESSED = (
    sa.select(state.c.period)
    .where(state.c.market == sa.bindparam("market"), state.c.assessment_id.is_not(None))
    .order_by(state.c.period.desc())
    .limit(1)
)


class Outline:
    """Reads as few periods as it is asked for, always oldest first. `settings` are today's."""

    def __init__(self, connection: sa.Connection, market: str, settings: StatusSettings) -> None:
        self._connection, self._market = connection, market
        self._wanted = {
            estimated: BenchmarkSettings.wanted(settings.options, settings.policy, estimated)
            for estimated in (False, True)
        }
        self._newest = self._read(date.min, date.max, FEW, newest=True)

    @property
    def wanted_keys(self) -> list[str]:
        return [one.key for one in self._wanted.values()]

    def between(self, first: date = date.min, last: date = date.max) -> list[Period]:
        return self._some(first, last, None, newest=False)

    def up_to(self, last: date, enough: Enough) -> list[Period]:
        """The periods before `last` and that one, back to where they are `enough`."""
        return self._growing(date.min, last, enough, newest=True)

    def starting(self, first: date, enough: Enough) -> list[Period]:
        return self._growing(first, date.max, enough, newest=False)

    def newest_assessed(self) -> date | None:
        known = [one.period for one in self._newest if one.assessed]
        if known or len(self._newest) < FEW:
            return max(known, default=None)
        return self._connection.scalar(_NEWEST_ASSESSED, {"market": self._market})

    def assessments(self, first: date, last: date) -> list[PastAssessment]:
        """Every assessment that these periods have had, oldest first."""
        query = (
            sa.select(assessment.c.id, solution.c.id, solution.c.improves)
            .add_columns(_document(measurement_record, measurement.c.id, "measured"))
            .add_columns(_document(solution_record, solution.c.id))
            .select_from(assessment.join(measurement).join(solution))
            .where(is_of(measurement.c.market, self._market))
            .where(measurement.c.period.between(first, last))
            .order_by(assessment.c.id)
        )
        found = []
        for number, solution_id, improves, measured, solved in self._connection.execute(query):
            record = PeriodRecord(_measured(measured), result := _solved(solved))
            facts = Solve.of(record), solution_id, improves, not result.has_result
            found.append(PastAssessment(number, record.measured.period, *facts))
        return found

    def _growing(self, first: date, last: date, enough: Enough, newest: bool) -> list[Period]:
        most = FEW // 2
        while len(found := self._some(first, last, most, newest)) == most and not enough(found):
            most *= 4
        return found

    def _some(self, first: date, last: date, most: int | None, newest: bool) -> list[Period]:
        known = [one for one in self._newest if first <= one.period <= last]
        are_all = len(self._newest) < FEW or first >= self._newest[0].period
        if most and newest and (are_all or len(known) >= most):
            return known[-most:]
        return known[:most] if are_all else self._read(first, last, most, newest)

    def _read(self, first: date, last: date, most: int | None, newest: bool) -> list[Period]:
        asked = {"market": self._market, "first": first, "last": last, "most": most}
        rows = typed(_Row, self._connection.execute(_IN_ORDER[newest], asked))
        found = [*map(self._period, reversed(rows) if newest else rows)]
        solves = defaultdict(list)
        if digests := [*{one.solve.digest for one in found if one.solve}]:
            for digest, document in self._connection.execute(_SOLVES, {"digests": digests}):
                solves[digest].append(_solved(document))
        return [_with_first_solves(p, solves[p.solve.digest]) if p.solve else p for p in found]

    def _period(self, row: _Row) -> Period:
        standing: dict[str, Any] = {
            "set_aside": "vanished" if row.vanished else "future" if row.early else None,
            "follows": row.follows,
            "reason": row.reason,
            "judged_by": _judged_by(row.judged_by) if row.judged_by else None,
        }
        if not row.measured:
            return Period(row.period, row.state, row.incomplete, **standing)
        measured, assessed = _measured(row.measured), None
        if row.solved:
            then = _measured(row.measured_then) if row.measured_then else measured
            solved, limited = _solved(row.solved), _solved(row.limited) if row.limited else None
            ids = row.assessment_id, row.solution_id, row.assessed_at
            assessed = PeriodRecord(then, solved, limited, *ids)
            standing["reason"] = row.reason or (NOT_KNOWN if solved.proof.cut_short else None)
        wanted = self._wanted[measured.quality.wholly_estimated]
        return Period.of(measured, assessed, wanted, row.state, **standing)


def _with_first_solves(period: Period, of_input: Sequence[Solved]) -> Period:
    assert period.assessed
    return replace(period, first_solves=first_solves(period.assessed.measured, of_input))


# The same few documents are read at each change of a market.
_measured = lru_cache(maxsize=64)(Measured.model_validate_json)
_solved = lru_cache(maxsize=64)(Solved.model_validate_json)
_judged_by = lru_cache(maxsize=64)(JudgedBy.model_validate_json)
