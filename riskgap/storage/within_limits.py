"""Which periods await their solve within the limits, and the companion that it gives a solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from riskgap.assessment.zero_gap import CUT_SHORT
from riskgap.storage.queues import Queue
from riskgap.storage.rows import typed
from riskgap.storage.tables import IS_CUT_SHORT, assessment, limited_solve, solution
from riskgap.storage.tables import period_state as state
from riskgap.storage.tables import solution_within_limits as companion

QUEUE = Queue(limited_solve, "waiting")

_SHOWN = assessment.c.id == state.c.assessment_id
_LIMITED = companion.join(solution, solution.c.id == companion.c.limited_id)
_IS_ASSESSED = state.c.state == "assessed"  # else its default solve comes first


@dataclass(frozen=True)
class Wait:
    state: Literal["waiting", "failed"]
    reason: str | None


def request(
    connection: sa.Connection, market: str, period: date | None = None, again: bool = False
) -> None:
    """For those that lack the figure. With `again`, no stored answer will do."""
    lacking = (
        sa.select(*state.c["market", "period"], sa.literal(again))
        .join_from(state, assessment, _SHOWN)
        .where(state.c.market == market, _IS_ASSESSED)
        .where(~sa.exists().where(companion.c.solution_id == assessment.c.solution_id))
    )
    lacking = lacking if period is None else lacking.where(state.c.period == period)
    added = insert(limited_solve).from_select(["market", "period", "solve_again"], lacking)
    connection.execute(added.on_conflict_do_nothing())


def withdraw(connection: sa.Connection, market: str, period: date | None = None) -> None:
    ours = limited_solve.delete().filter_by(market=market)
    connection.execute(ours if period is None else ours.filter_by(period=period))


def wait_of(connection: sa.Connection, market: str, period: date, solution_id: int) -> Wait | None:
    """Why the period, which shows that solution, has no gap within the limits."""
    cut_short = sa.select(IS_CUT_SHORT).select_from(_LIMITED)
    if connection.scalar(cut_short.where(companion.c.solution_id == solution_id)):
        return Wait("failed", CUT_SHORT)
    query = limited_solve.select().filter_by(market=market, period=period)
    return next(iter(typed(Wait, connection.execute(query))), None)


def companion_of(connection: sa.Connection, solution_id: int) -> int | None:
    return connection.scalar(sa.select(companion.c.limited_id).filter_by(solution_id=solution_id))


def set_companion(connection: sa.Connection, solution_id: int, limited_id: int) -> None:
    """A solution that has one keeps it."""
    pair = {"solution_id": solution_id, "limited_id": limited_id}
    connection.execute(insert(companion).values(pair).on_conflict_do_nothing())


def conclude(connection: sa.Connection, solution_id: int, markets: Sequence[str]) -> None:
    """The periods of these markets that show this solution await nothing more."""
    showing = sa.select(*state.c["market", "period"]).join_from(state, assessment, _SHOWN)
    showing = showing.where(assessment.c.solution_id == solution_id, state.c.market.in_(markets))
    served = sa.tuple_(*limited_solve.c["market", "period"]).in_(showing)
    connection.execute(limited_solve.delete().where(served))
