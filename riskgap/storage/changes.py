"""The notes that writes to the report tables leave behind."""

from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from riskgap.storage.tables import report_change as change


class Pending(NamedTuple):
    market: str
    period: date
    notes: int
    age: float  # seconds since the last write, which may have been committed later


def pending(connection: sa.Connection) -> list[Pending]:
    """Newest period first."""
    age = sa.extract("epoch", sa.func.clock_timestamp() - sa.func.max(change.c.changed_at))
    query = (
        sa.select(change.c.market, change.c.period, sa.func.count(), sa.cast(age, sa.Double))
        .group_by(change.c.market, change.c.period)
        .order_by(change.c.period.desc(), change.c.market)
    )
    return [Pending(*row) for row in connection.execute(query)]


def periods_of(connection: sa.Connection, market: str) -> set[date]:
    return set(connection.scalars(sa.select(change.c.period).filter_by(market=market).distinct()))


def notes_of(connection: sa.Connection, market: str, period: date) -> list[int]:
    query = sa.select(change.c.id).where(change.c.market == market, change.c.period == period)
    return list(connection.scalars(query))


def note(connection: sa.Connection, market: str, period: date) -> None:
    connection.execute(change.insert().values(market=market, period=period))


def clear(connection: sa.Connection, notes: list[int]) -> None:
    """By id, so that a note which was committed after the reports were read survives."""
    seen = sa.literal(notes, sa.ARRAY(sa.BigInteger))
    connection.execute(change.delete().where(change.c.id == sa.any_(seen)))
