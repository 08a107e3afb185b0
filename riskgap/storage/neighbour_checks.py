"""Which periods are to be checked against their neighbours' benchmarks, and against which."""

from datetime import date

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from riskgap.storage.periods import NearSolution
from riskgap.storage.queues import UNTRIED, Queue
from riskgap.storage.tables import assessment, measurement, neighbour_check, solution
from riskgap.storage.tables import period_state as state

QUEUE = Queue(neighbour_check, "waiting")


def request(connection: sa.Connection, market: str, period: date) -> None:
    """After a search has given the period a benchmark: it and its neighbours check each other."""
    if near := neighbours(connection, market, period):
        days = sorted([period, *(one.period for one in near)])
        added = insert(neighbour_check).values([{"market": market, "period": day} for day in days])
        anew = {**UNTRIED, "state": QUEUE.waiting}
        connection.execute(added.on_conflict_do_update("neighbour_check_pkey", set_=anew))


def conclude(connection: sa.Connection, market: str, period: date) -> None:
    connection.execute(neighbour_check.delete().filter_by(market=market, period=period))


def neighbours(connection: sa.Connection, market: str, period: date) -> list[NearSolution]:
    """The complete periods before and after it, where they are assessed, as `searched`."""
    query = (
        sa.select(state.c.period, state.c.state, assessment.c.solution_id)
        .join(measurement, measurement.c.id == state.c.measurement_id)
        .outerjoin(assessment, assessment.c.id == state.c.assessment_id)
        .where(state.c.market == market, state.c.state != "rejected")
        .where(~measurement.c.quality["incomplete"].as_boolean())
        .limit(1)
    )
    sides = (
        query.where(state.c.period < period).order_by(state.c.period.desc()),
        query.where(state.c.period > period).order_by(state.c.period),
    )
    return [
        NearSolution(searched(connection, row.solution_id), row.period)
        for side in sides
        for row in connection.execute(side).all()
        if row.state == "assessed"
    ]


def searched(connection: sa.Connection, solution_id: int) -> int:
    """The solution as it was before any neighbour mended it."""
    query = sa.select(solution.c.improves).where(solution.c.fitted_from.is_not(None))
    while earlier := connection.scalar(query.where(solution.c.id == solution_id)):
        solution_id = earlier
    return solution_id
