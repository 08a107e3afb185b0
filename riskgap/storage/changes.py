"""The notes that writes to the report tables leave behind."""

from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from riskgap.storage.tables import bank_report, exposure, market_status, reaching_change
from riskgap.storage.tables import report_change as change


class Pending(NamedTuple):
    """Two are equal while no write has come between them."""

    market: str
    period: date
    notes: int
    last_note: int


_PENDING = (
    sa.select(change.c.market, change.c.period, sa.func.count(), sa.func.max(change.c.id))
    .group_by(change.c.market, change.c.period)
    .order_by(change.c.period.desc(), change.c.market)
)


def pending(connection: sa.Connection) -> list[Pending]:
    """Newest period first."""
    return [*map(Pending._make, connection.execute(_PENDING).all())]


def ages(connection: sa.Connection) -> dict[tuple[str, date], float]:
    """The seconds since each changed period's last write, which may have been committed later."""
    age = sa.extract("epoch", sa.func.clock_timestamp() - sa.func.max(change.c.changed_at))
    query = sa.select(change.c.market, change.c.period, age).group_by(*change.c["market", "period"])
    return {(market, period): max(float(s), 0) for market, period, s in connection.execute(query)}


def waiting_since(connection: sa.Connection) -> dict[str, datetime]:
    """By market, the oldest change that may alter its current figures. A backfill can wait."""
    firsts = sa.select(change.c.market, change.c.period, sa.func.min(change.c.changed_at))
    rows = connection.execute(firsts.group_by(change.c.market, change.c.period)).all()
    if not rows:
        return {}
    shown = sa.cast(market_status.c.status["period"].astext, sa.Date)
    query = sa.select(market_status.c.market, shown.label("current"))
    query = query.where(market_status.c.market.in_({row.market for row in rows}))
    current = {row.market: row.current for row in connection.execute(query)}
    found: dict[str, datetime] = {}
    for market, period, since in rows:
        if period >= (current.get(market) or period):
            found[market] = min(since, found.get(market, since))
    return found


def markets(connection: sa.Connection) -> set[str]:
    """Those with reports that no daemon has examined yet."""
    return set(
        connection.scalars(
            sa.union(sa.select(change.c.market), sa.select(reaching_change.c.market))
        )
    )


def periods_of(connection: sa.Connection, market: str) -> set[date]:
    return set(connection.scalars(sa.select(change.c.period).filter_by(market=market).distinct()))


def notes_of(connection: sa.Connection, market: str, period: date) -> list[int]:
    query = sa.select(change.c.id).where(change.c.market == market, change.c.period == period)
    return list(connection.scalars(query))


def note(connection: sa.Connection, market: str, *periods: date) -> None:
    if periods:
        connection.execute(change.insert(), [{"market": market, "period": day} for day in periods])


def size_of(connection: sa.Connection, market: str, period: date, most: int) -> tuple[int, int]:
    """A period's balance sheets and exposures, each counted as far as `most`."""
    counts = (
        sa.select(sa.func.count()).select_from(
            sa.select(1)
            .select_from(table)
            .filter_by(market=market, period=period)
            .limit(most)
            .subquery()
        )
        for table in (bank_report, exposure)
    )
    banks, loans = (connection.execute(count).scalar_one() for count in counts)
    return banks, loans


def most_banks(connection: sa.Connection, market: str, period: date) -> int:
    """With those whose balance sheets it may carry forward."""
    ours = bank_report.c.market == market
    last = sa.select(sa.func.max(bank_report.c.period)).where(ours, bank_report.c.period < period)
    on_either = bank_report.c.period.in_([period, last.scalar_subquery().correlate(None)])
    return connection.execute(
        sa.select(sa.func.count(bank_report.c.bank.distinct())).where(ours, on_either)
    ).scalar_one()


def clear(connection: sa.Connection, notes: list[int]) -> bool:
    """By id, so that a note which was committed after the reports were read survives.

    False if someone else has dealt with them meanwhile, as a rename does.
    """
    seen = sa.literal(notes, sa.ARRAY(sa.BigInteger))
    return bool(connection.execute(change.delete().where(change.c.id == sa.any_(seen))).rowcount)
