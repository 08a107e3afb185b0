"""Renamed markets. The record keeps the name that each row was made under."""

from typing import Any

import sqlalchemy as sa

from riskgap.errors import InputError
from riskgap.intake.limits import MOST_IDENTIFIER_LENGTH
from riskgap.storage.tables import former_name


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
