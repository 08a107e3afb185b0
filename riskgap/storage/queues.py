"""The periods that await a solve, in the order of their turns, and those whose solve failed."""

from dataclasses import dataclass
from datetime import date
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

NEXT_FEW = 32  # of a market's queued periods, so that a poll is as quick in a long backlog
UNTRIED: dict[str, Any] = {"reason": None, "solve_again": False, "met_outage": False}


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
    met_outage: bool
    is_changed: bool  # it is about to be measured again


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
class Queue:
    """A table with a row for a period, whose state is `waiting` until it is solved or "failed"."""

    table: sa.Table
    waiting: str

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
        newest = (
            sa.select(*table.c["market", "period", "solve_again", "met_outage"])
            .add_columns(is_changed.label("is_changed"))
            .add_columns(*state.c["measurement_id", "assessment_id"])
            .join_from(table, state, same)
            .where(table.c.market == market_status.c.market, self._awaits)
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
        ours = self.table.update().filter_by(market=period.market, period=period.period)
        state = "failed" if final else self.waiting
        connection.execute(ours.values(state=state, reason=reason, met_outage=False))

    def note_outage(self, connection: sa.Connection, market: str, reason: str, final: bool) -> None:
        """For every period that waits, since each would have met the same. They stay queued."""
        failed = {"state": "failed", "met_outage": True} if final else {}
        waiting = self.table.update().filter_by(market=market).where(self._awaits)
        connection.execute(waiting.values(reason=reason, **failed))

    def forget_outages(self, connection: sa.Connection, market: str) -> None:
        met_one = self.table.update().filter_by(market=market, met_outage=True)
        connection.execute(met_one.values(state=self.waiting, reason=None, met_outage=False))

    @property
    def _awaits(self) -> sa.ColumnElement[bool]:
        """With no parameter, so that the planner can always use a partial index."""
        waiting = sa.literal(self.waiting, literal_execute=True)
        return (self.table.c.state == waiting) | self.table.c.met_outage
