"""Which periods await their solve within the limits, and the companion that it gives a solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from riskgap.assessment.limited_gap import Cascades, GapWithinLimits
from riskgap.assessment.period import Measure
from riskgap.benchmark.solution import Proof
from riskgap.risk.gap import safest_among
from riskgap.storage.attempts import Attempts, UnsolvedPeriod
from riskgap.storage.rows import typed
from riskgap.storage.tables import assessment, limited_solve, market_input, measurement, solution
from riskgap.storage.tables import period_state as state
from riskgap.storage.tables import solution_within_limits as companion

ATTEMPTS = Attempts(limited_solve, "waiting")

_SHOWN = assessment.c.id == state.c.assessment_id
_IS_ASSESSED = state.c.state == "assessed"  # else its default solve comes first


@dataclass(frozen=True)
class UnlimitedPeriod(UnsolvedPeriod):
    """It has its default gap, and awaits that within the limits."""

    assessment_id: int
    solution_id: int


@dataclass(frozen=True)
class Wait:
    market: str
    period: date
    state: Literal["waiting", "failed"]
    reason: str | None
    empty_searches: int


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


def unsolved(connection: sa.Connection) -> list[UnlimitedPeriod]:
    """Each market's current period first, then the one before, and incomplete periods last."""
    incomplete = measurement.c.quality["incomplete"].as_boolean()
    turn = sa.func.row_number().over(
        partition_by=state.c.market, order_by=[incomplete, state.c.period.desc()]
    )
    query = (
        sa.select(*ATTEMPTS.columns, state.c.assessment_id, assessment.c.solution_id)
        .select_from(limited_solve.join(state).join(assessment, _SHOWN))
        .join(measurement, measurement.c.id == state.c.measurement_id)
        .join(market_input, market_input.c.digest == measurement.c.input_digest)
        .where(_IS_ASSESSED, ATTEMPTS.is_next)
        .order_by(turn, state.c.period.desc(), state.c.market)
    )
    return typed(UnlimitedPeriod, connection.execute(query))


def wait_of(connection: sa.Connection, market: str, period: date) -> Wait | None:
    query = limited_solve.select().filter_by(market=market, period=period)
    return next(iter(typed(Wait, connection.execute(query))), None)


def failed(connection: sa.Connection) -> list[Wait]:
    query = limited_solve.select().join_from(limited_solve, state).where(_IS_ASSESSED)
    return typed(Wait, connection.execute(query.where(limited_solve.c.state == "failed")))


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


def gap_of(connection: sa.Connection, solution_id: int, measure: Measure) -> GapWithinLimits | None:
    """Without loading a network."""
    query = sa.select(solution.c.totals, solution.c.proof, solution.c.analysis["cross_check"])
    query = query.join_from(companion, solution, solution.c.id == companion.c.limited_id)
    if not (row := connection.execute(query.where(companion.c.solution_id == solution_id)).first()):
        return None
    totals, proof, checked = row
    cascades = None if "least_peak" in totals else Cascades.of(checked)
    safest = totals[safest_among(totals)]
    return GapWithinLimits.of(totals["actual"], safest, measure, Proof(**proof), cascades)
