"""The record of what people have decided about a market. Undoing a decision adds another."""

from collections import defaultdict
from datetime import date, datetime
from typing import Literal

import sqlalchemy as sa
from pydantic import BaseModel

from riskgap.intake.rules.decisions import Decisions, Shortfall
from riskgap.monitoring.episodes import Acknowledgement
from riskgap.monitoring.signals import Signal
from riskgap.storage.names import is_of
from riskgap.storage.tables import decision

Kind = Literal[
    "accept", "succeed", "retire_period", "retire_market", "rename", "acknowledge", "undo"
]


class Decision(BaseModel):
    id: int
    market: str  # as it was called then
    kind: Kind
    period: date | None  # for a retired market, the newest that it had
    bank: str | None
    successor: str | None  # of the bank; for a rename, the market's new name
    shortfall: Shortfall | None
    signal: Signal | None = None  # of an episode that is acknowledged
    rise: float | None = None
    undoes: int | None
    reason: str | None
    made_by: str
    login: str  # to the database
    created_at: datetime


def add(connection: sa.Connection, market: str, kind: Kind, **values: object) -> int:
    added = decision.insert().values(market=market, kind=kind, **values)
    return connection.execute(added.returning(decision.c.id)).scalar_one()


def every(connection: sa.Connection, market: str) -> list[Decision]:
    """Oldest first."""
    query = decision.select().where(is_of(decision.c.market, market)).order_by(decision.c.id)
    return [
        Decision(**{**row, "made_by": row["person"] or row["made_by"], "login": row["made_by"]})
        for row in connection.execute(query).mappings()
    ]


def not_undone(connection: sa.Connection, market: str) -> list[Decision]:
    made = every(connection, market)
    undone = {one.undoes for one in made}
    return [one for one in made if one.kind != "undo" and one.id not in undone]


def in_force(connection: sa.Connection, market: str) -> Decisions:
    """As the data rules need them."""
    successions: dict[date, dict[str, str | None]] = defaultdict(dict)
    accepted = {}
    for one in not_undone(connection, market):
        if one.period and one.bank:
            successions[one.period][one.bank] = one.successor
        elif one.period and one.shortfall:
            accepted[one.period] = one.shortfall
    return Decisions(dict(successions), accepted)


def retirements(connection: sa.Connection, market: str, newest: date | None) -> list[Decision]:
    """Those that hold. Reports for a later period end a retirement, so none arrive unwatched."""
    return [
        one
        for one in not_undone(connection, market)
        if one.kind == "retire_market" and (newest is None or newest <= (one.period or date.min))
    ]


def acknowledgements(connection: sa.Connection, market: str) -> list[Acknowledgement]:
    return [
        Acknowledgement(one.signal, one.period, one.rise, one.made_by, one.reason)
        for one in not_undone(connection, market)
        if one.signal and one.period and one.rise is not None
    ]
