"""The searches for plans and placements that pages have asked for, and their answers."""

import hashlib
from dataclasses import dataclass
from datetime import date
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from riskgap.assessment.remedies.question import RemedyQuestion
from riskgap.storage.rows import typed
from riskgap.storage.tables import measurement, remedy_search

_SEARCHES = sa.select(
    remedy_search,
    *measurement.c["market", "period"],
    sa.cast(sa.extract("epoch", sa.func.now() - remedy_search.c.started_at), sa.Double).label(
        "seconds"
    ),
).join(measurement)


@dataclass(frozen=True)
class RemedySearch:
    key: str
    measurement_id: int
    market: str
    period: date
    question: dict[str, Any]
    seconds: float | None  # since it began
    answer: str | None  # `Remedies`, as JSON
    error: str | None


def find(
    connection: sa.Connection, measurement_id: int, question: RemedyQuestion
) -> RemedySearch | None:
    query = _SEARCHES.where(remedy_search.c.key == _key(measurement_id, question))
    return next(iter(typed(RemedySearch, connection.execute(query))), None)


def unanswered(connection: sa.Connection) -> list[RemedySearch]:
    """Oldest first."""
    query = _SEARCHES.where(remedy_search.c.answer.is_(None), remedy_search.c.error.is_(None))
    return typed(RemedySearch, connection.execute(query.order_by(remedy_search.c.asked_at)))


def ask(connection: sa.Connection, measurement_id: int, question: RemedyQuestion) -> None:
    row = {"key": _key(measurement_id, question), "measurement_id": measurement_id}
    asking = insert(remedy_search).values(**row, question=question.model_dump(mode="json"))
    connection.execute(asking.on_conflict_do_nothing())


def update(connection: sa.Connection, key: str, **values: object) -> None:
    """An answer, once stored, stays."""
    connection.execute(remedy_search.update().filter_by(key=key, answer=None).values(values))


def _key(measurement_id: int, question: RemedyQuestion) -> str:
    return hashlib.sha256(f"{measurement_id} {question.model_dump_json()}".encode()).hexdigest()
