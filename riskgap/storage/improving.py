"""Whether improving is due, which solutions are next, and how far each has come."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from uuid import UUID

import sqlalchemy as sa

from riskgap.storage import periods, records
from riskgap.storage.server.connection import upsert
from riskgap.storage.tables import (
    assessment,
    improvement,
    improvement_request,
    market_status,
    measurement,
    solution,
)
from riskgap.storage.tables import period_state as state

_SHOWN = state.join(assessment, assessment.c.id == state.c.assessment_id)


@dataclass(frozen=True)
class Candidate:
    """A period whose solution further search may better."""

    market: str
    period: date
    assessment_id: int
    measurement_id: int
    solution_id: int
    seconds: float  # of further search so far


def request(connection: sa.Connection) -> None:
    connection.execute(improvement_request.insert())


def request_of(connection: sa.Connection) -> int | None:
    """The id of the latest request that is not served yet."""
    return connection.scalar(sa.select(sa.func.max(improvement_request.c.id)))


def close_request(connection: sa.Connection, served: int) -> None:
    """What no period shows needs no memory."""
    connection.execute(improvement_request.delete().where(improvement_request.c.id <= served))
    shown = sa.select(assessment.c.solution_id).select_from(_SHOWN)
    unused = improvement.c.memory.is_not(None), improvement.c.solution_id.not_in(shown)
    connection.execute(improvement.update().where(*unused).values(memory=None))


def candidates(connection: sa.Connection) -> list[Candidate]:
    """Each market's current period first, then each one's period before that, and so on.

    Incomplete periods come last. Among equals, the one that has had least search goes first.
    """
    incomplete = measurement.c.quality["incomplete"].as_boolean()
    turn = sa.func.row_number().over(
        partition_by=state.c.market, order_by=[incomplete, state.c.period.desc()]
    )
    seconds = sa.func.coalesce(improvement.c.seconds, 0)
    proven = solution.c.proof["stop_reason"].astext == "optimal"
    retired = market_status.c.status.contains({"retired": True})
    query = (
        sa.select(*state.c["market", "period", "assessment_id", "measurement_id"], solution.c.id)
        .add_columns(seconds, proven | improvement.c.finished.is_(True))
        .select_from(_SHOWN)
        .join(measurement, measurement.c.id == state.c.measurement_id)
        .join(solution, solution.c.id == assessment.c.solution_id)
        .outerjoin(improvement, improvement.c.solution_id == solution.c.id)
        .where(state.c.state == "assessed")
        .where(state.c.market.not_in(sa.select(market_status.c.market).where(retired)))
        .order_by(turn, seconds, state.c.market)
    )
    # Those that are done are left out only now, so that they keep their turn.
    return [Candidate(*row) for *row, done in connection.execute(query) if not done]


def memory_of(connection: sa.Connection, solution_id: int) -> bytes | None:
    return connection.scalar(sa.select(improvement.c.memory).filter_by(solution_id=solution_id))


def is_stored(connection: sa.Connection, round_id: UUID) -> bool:
    stored = sa.exists().where(improvement.c.last_round == round_id)
    return connection.execute(sa.select(stored)).scalar_one()


def save_progress(connection: sa.Connection, solution_id: int, **values: object) -> None:
    upsert(connection, improvement, solution_id=solution_id, **values)


def hand_over(connection: sa.Connection, old: int, new: int) -> None:
    """The further search so far counts for the `new` solution, which came by other means."""
    connection.execute(improvement.update().filter_by(solution_id=old).values(solution_id=new))


def markets_showing(connection: sa.Connection, solution_id: int) -> Sequence[str]:
    showing = sa.select(state.c.market).select_from(_SHOWN).distinct().order_by(state.c.market)
    return connection.scalars(showing.where(assessment.c.solution_id == solution_id)).all()


def supersede(
    connection: sa.Connection, old: int, new: int, markets: Sequence[str]
) -> list[tuple[str, date]]:
    """Give the `new` solution to each period of these markets that shows the `old` one."""
    query = sa.select(*state.c["market", "period"], assessment.c.measurement_id).select_from(_SHOWN)
    query = query.where(assessment.c.solution_id == old, state.c.market.in_(markets))
    rows = connection.execute(query.order_by(state.c.period)).all()
    for row in rows:
        better = records.save_assessment(connection, row.measurement_id, new)
        periods.update(connection, row.market, row.period, assessment_id=better)
    return [(row.market, row.period) for row in rows]
