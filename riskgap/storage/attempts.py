"""How attempts at a period's solve are counted, and when the next is due."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any, TypeVar

import sqlalchemy as sa

from riskgap.storage.rows import typed
from riskgap.storage.tables import (
    assessment,
    market_input,
    market_status,
    measurement,
    period_state,
    report_change,
    wholly_estimated,
)

LONGEST_REST = timedelta(minutes=10)  # between two attempts at a solve
LONGEST_OUTAGE_REST = timedelta(minutes=1)  # between two attempts to reach a cluster
NEXT_FEW = 32  # of a market's queued periods, so that a poll is as quick in a long backlog
_NO_ATTEMPTS = {"failures": 0, "outages": 0}
UNTRIED: dict[str, Any] = {"reason": None, "retry_at": None, "solve_again": False, **_NO_ATTEMPTS}


@dataclass(frozen=True)
class UnsolvedPeriod:
    market: str
    period: date
    measurement_id: int
    input_digest: str
    wholly_estimated: bool
    banks: int
    layers: int
    solve_again: bool
    failures: int
    due: bool  # it is neither resting after a failure, nor about to be measured again
    is_resting: bool


@dataclass(frozen=True)
class AssessedPeriod(UnsolvedPeriod):
    """It has its gap, and awaits further work."""

    assessment_id: int
    solution_id: int


Queued = TypeVar("Queued", bound=UnsolvedPeriod)


@dataclass(frozen=True)
class Failure:
    market: str
    period: date
    reason: str


@dataclass(frozen=True)
class Attempts:
    """A table with a row for a period, whose state is `waiting` until it is solved or "failed"."""

    table: sa.Table
    waiting: str

    @property
    def is_next(self) -> sa.ColumnElement[bool]:
        """One that has failed for an outage is among these whenever it is due again."""
        return self._awaits & ((self.table.c.state == self.waiting) | self._is_due)

    def queued(self, connection: sa.Connection, kind: type[Queued]) -> list[Queued]:
        """The next ones: each market's newest first, then each one's second newest, and so on."""
        return typed(kind, connection.execute(self._queued))

    @cached_property
    def _queued(self) -> sa.Select:
        """Built once, since every poll asks, and building takes longer than asking."""
        table, state = self.table, period_state.alias("state")
        same = (state.c.market == table.c.market) & (state.c.period == table.c.period)
        is_changed = sa.exists().where(
            report_change.c.market == table.c.market, report_change.c.period == table.c.period
        )
        is_due = (self._is_due & ~is_changed).label("due")
        newest = (
            sa.select(*table.c["market", "period", "solve_again", "failures"], is_due)
            .add_columns((~self._is_due).label("is_resting"))
            .add_columns(*state.c["measurement_id", "assessment_id"])
            .join_from(table, state, same)
            .where(table.c.market == market_status.c.market, self.is_next)
            .where(sa.true() if table is period_state else state.c.state == "assessed")
            .order_by(table.c.period.desc())
            .limit(NEXT_FEW)
            .lateral()
        )
        incomplete = measurement.c.quality["incomplete"].as_boolean()
        order = (
            [newest.c.period.desc()]
            if table is period_state
            else [incomplete, newest.c.period.desc()]
        )
        turn = sa.func.row_number().over(partition_by=newest.c.market, order_by=order)
        return (
            sa.select(newest, measurement.c.input_digest, assessment.c.solution_id)
            .add_columns(wholly_estimated(measurement).label("wholly_estimated"))
            .add_columns(sa.func.cardinality(market_input.c.banks).label("banks"))
            .add_columns(sa.func.cardinality(market_input.c.layers).label("layers"))
            .select_from(market_status.join(newest, sa.true()))
            .join(measurement, measurement.c.id == newest.c.measurement_id)
            .join(market_input, market_input.c.digest == measurement.c.input_digest)
            .outerjoin(assessment, assessment.c.id == newest.c.assessment_id)
            .order_by(turn, newest.c.period.desc(), newest.c.market)
        )

    def failed(self, connection: sa.Connection) -> list[Failure]:
        """For a table of further work: what has been given up."""
        query = self.table.select().join_from(self.table, period_state)
        query = query.where(period_state.c.state == "assessed", self.table.c.state == "failed")
        return typed(Failure, connection.execute(query))

    def note_failure(
        self, connection: sa.Connection, period: UnsolvedPeriod, reason: str, final: bool
    ) -> None:
        failures = period.failures + 1
        values = {
            "state": "failed" if final else self.waiting,
            "reason": reason,
            "failures": failures,
            "outages": 0,
            "retry_at": sa.func.now()
            + min(timedelta(seconds=2 ** min(failures, 20)), LONGEST_REST),
        }
        ours = self.table.update().filter_by(market=period.market, period=period.period)
        connection.execute(ours.values(values))

    def note_outage(self, connection: sa.Connection, market: str, reason: str, most: int) -> None:
        """Count an attempt for every period that is due, since each would have met the same."""
        outages = self.table.c.outages + 1
        rest = sa.func.power(2.0, sa.func.least(outages, 20)) * sa.literal(timedelta(seconds=1))
        values = {
            "outages": outages,
            "state": sa.case((outages >= most, "failed"), else_=self.waiting),
            "reason": reason,
            "retry_at": sa.func.now() + sa.func.least(rest, LONGEST_OUTAGE_REST),
        }
        due = self.table.update().filter_by(market=market).where(self._awaits, self._is_due)
        connection.execute(due.values(values))

    def forget_outages(self, connection: sa.Connection, market: str) -> None:
        met_one = self.table.update().filter_by(market=market).where(self.table.c.outages > 0)
        connection.execute(
            met_one.values(state=self.waiting, reason=None, retry_at=None, outages=0)
        )

    @property
    def _awaits(self) -> sa.ColumnElement[bool]:
        """With no parameter, so that the planner can always use a partial index."""
        waiting, none = (sa.literal(one, literal_execute=True) for one in (self.waiting, 0))
        return (self.table.c.state == waiting) | (self.table.c.outages > none)

    @property
    def _is_due(self) -> sa.ColumnElement[bool]:
        # A longer rest means that the clock has been set back.
        resting = self.table.c.retry_at.between(sa.func.now(), sa.func.now() + LONGEST_REST)
        return sa.func.coalesce(sa.not_(resting), True)
