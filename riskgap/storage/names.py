"""Markets that were renamed or retired. The record keeps the name that a row was made under."""

from typing import Any

import sqlalchemy as sa

from riskgap.errors import InputError
from riskgap.intake.limits import MOST_IDENTIFIER_LENGTH
from riskgap.storage.tables import decision, former_name, market_status, measurement


def check_name(name: str, what: str = "a market's name") -> None:
    if not 0 < len(name) <= MOST_IDENTIFIER_LENGTH or not name.isprintable():
        raise InputError(f"{what} must be 1 to {MOST_IDENTIFIER_LENGTH} printable characters")


def renames(connection: sa.Connection) -> dict[str, str]:
    """Each former name, with the market's present one."""
    return {row.name: row.market for row in connection.execute(former_name.select())}


def is_of(recorded: sa.ColumnElement[Any], market: str) -> sa.ColumnElement[bool]:
    """Whether a row that was recorded under some name belongs to the market now called `market`."""
    former = sa.select(former_name.c.name)
    names = sa.union(
        former.where(former_name.c.market == market),
        sa.select(sa.literal(market)).where(sa.literal(market).not_in(former)),
    )
    return recorded.in_(names)


def former_markets(connection: sa.Connection) -> list[str]:
    """The names that have no status because of a decision: a rename, or a retirement."""
    undoing = decision.alias()
    retired = sa.select(decision.c.market).where(
        decision.c.kind.in_(["retire_market", "retire_period"]),
        ~sa.exists().where(undoing.c.undoes == decision.c.id),
    )
    present = sa.select(market_status.c.market)
    retired_or_renamed = sa.union(retired, sa.select(former_name.c.name))
    return sorted(connection.scalars(sa.except_(retired_or_renamed, present)))


def last_measurement_id(connection: sa.Connection) -> int:
    """The record only grows, so this falls only when the store is replaced by an older one."""
    return connection.scalar(sa.select(sa.func.max(measurement.c.id))) or 0
