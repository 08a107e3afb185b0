"""Where each reported period stands, and which are next to be solved."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa

from riskgap.intake.rules.continuity import Profile
from riskgap.method_version import METHOD_VERSION
from riskgap.risk.gap import Objective
from riskgap.storage.connection import row_of, upsert
from riskgap.storage.tables import assessment, measurement, solution
from riskgap.storage.tables import period_state as state

UNTRIED = {"reason": None, "failures": 0, "retry_at": None, "solve_again": False}


def state_of(connection: sa.Connection, market: str, period: date) -> Any:
    return row_of(connection, state, market=market, period=period)


def profile_of(connection: sa.Connection, market: str, period: date) -> Profile | None:
    stored = connection.scalar(sa.select(state.c.profile).filter_by(market=market, period=period))
    return Profile.model_validate(stored) if stored else None


def had_loans(connection: sa.Connection, market: str, period: date) -> bool | None:
    return connection.scalar(sa.select(state.c.had_loans).filter_by(market=market, period=period))


def state_after(connection: sa.Connection, market: str, period: date) -> Any:
    later = state.select().where(state.c.market == market, state.c.period > period)
    return connection.execute(later.order_by(state.c.period).limit(1)).first()


def save(connection: sa.Connection, market: str, period: date, **values: object) -> None:
    upsert(connection, state, market=market, period=period, **values)


def update(connection: sa.Connection, market: str, period: date, **values: object) -> None:
    connection.execute(state.update().filter_by(market=market, period=period).values(values))


def forget(connection: sa.Connection, market: str, period: date) -> None:
    connection.execute(state.delete().filter_by(market=market, period=period))


def unsolved(connection: sa.Connection) -> Sequence[Any]:
    """Each market's newest unsolved period first, then each one's second newest, and so on."""
    turn = sa.func.row_number().over(partition_by=state.c.market, order_by=state.c.period.desc())
    return connection.execute(
        sa.select(
            *state.c["market", "period", "measurement_id", "solve_again", "failures"],
            measurement.c.input_digest,
            measurement.c.quality["estimated"].as_boolean().label("estimated"),
            sa.func.coalesce(state.c.retry_at <= sa.func.now(), True).label("due"),
        )
        .join(measurement, measurement.c.id == state.c.measurement_id)
        # A literal, so that the planner can always use the partial index.
        .where(state.c.state == sa.literal_column("'measured'"))
        .order_by(turn, state.c.period.desc(), state.c.market)
    ).all()


def with_settings(connection: sa.Connection) -> Sequence[Any]:
    """Every period, with the policy it was read under and how it was solved."""
    return connection.execute(
        sa.select(
            *state.c["market", "period", "state", "policy"],
            measurement.c.quality["estimated"].as_boolean().label("estimated"),
            *solution.c["options", "method_version"],
        )
        .outerjoin(measurement, measurement.c.id == state.c.measurement_id)
        .outerjoin(assessment, assessment.c.id == state.c.assessment_id)
        .outerjoin(solution, solution.c.id == assessment.c.solution_id)
    ).all()


def nearest_solution(
    connection: sa.Connection, market: str, period: date, objective: Objective
) -> int | None:
    """That of the period's earlier reports, else of the period before, else of the one after.

    Only one by this method and objective: a network that is good by another is a poor start.
    """
    return connection.scalar(
        sa.select(assessment.c.solution_id)
        .join(measurement, measurement.c.id == assessment.c.measurement_id)
        .join(solution, solution.c.id == assessment.c.solution_id)
        .where(measurement.c.market == market, solution.c.method_version == METHOD_VERSION)
        .where(solution.c.options.contains({"objective": objective}))
        .order_by(
            measurement.c.period > period,
            sa.func.abs(measurement.c.period - period),
            assessment.c.id.desc(),
        )
        .limit(1)
    )


def request_solves(connection: sa.Connection, market: str, period: date | None) -> int:
    """Returns how many periods will be solved again."""
    chosen = state.update().where(state.c.market == market, state.c.state != "rejected")
    chosen = chosen if period is None else chosen.filter_by(period=period)
    values = {**UNTRIED, "state": "measured", "solve_again": True}
    return connection.execute(chosen.values(values)).rowcount
