"""Giving a market a new name. Its reports and state move; its record stays as it was made."""

from dataclasses import replace
from datetime import date

import sqlalchemy as sa

from riskgap.errors import InputError
from riskgap.jobs.deciding import Desk
from riskgap.storage import changes, names, periods, tables
from riskgap.storage.server.connection import row_of, upsert
from riskgap.storage.status import forget_status, stored_basis

REPORTS = (tables.bank_report, tables.exposure)


def rename(old: Desk, new: Desk) -> int:
    """The new name may be in use already, for other periods: the two markets then become one."""
    connection = old.connection
    _check(connection, old.market, new.market)
    basis = stored_basis(connection, old.market) or new.basis
    ours, theirs = _reported(connection, old.market), _reported(connection, new.market)
    if both := sorted(ours & theirs):
        raise InputError(
            f"{old.market!r} and {new.market!r} both have reports for {both[-1]}. "
            "Delete one market's rows of that period first"
        )
    # Where both names know a period, the state that goes with its reports stays.
    for period in _known(connection, old.market) & _known(connection, new.market):
        periods.forget(connection, new.market if period in ours else old.market, period)
    for table in (*REPORTS, tables.period_state):
        connection.execute(table.update().filter_by(market=old.market).values(market=new.market))
    sources = tables.warehouse_state
    if row_of(connection, sources, market=new.market):
        connection.execute(sources.delete().filter_by(market=old.market))
    connection.execute(sources.update().filter_by(market=old.market).values(market=new.market))
    # New notes, so that a measurement under way finds its own gone, and stores nothing.
    for period in changes.periods_of(connection, old.market) | _known(connection, new.market):
        changes.note(connection, new.market, period)
    connection.execute(tables.report_change.delete().filter_by(market=old.market))

    decision, former = old.record("rename", successor=new.market), tables.former_name
    connection.execute(former.delete().filter_by(name=new.market))
    connection.execute(former.update().filter_by(market=old.market).values(market=new.market))
    upsert(connection, former, name=old.market, market=new.market)
    forget_status(connection, old.market)
    replace(new, basis=basis).publish()
    return decision


def _check(connection: sa.Connection, old: str, new: str) -> None:
    renames = names.renames(connection)
    if new == old:
        raise InputError(f"the market is called {new!r} already")
    if renames.get(old, new) != new:
        raise InputError(f"market {old!r} has been renamed {renames[old]!r}")
    if renames.get(new, old) != old:
        raise InputError(f"{new!r} was the name of market {renames[new]!r}, and its record uses it")


def _known(connection: sa.Connection, market: str) -> set[date]:
    return {one.period for one in periods.after(connection, market, date.min)}


def _reported(connection: sa.Connection, market: str) -> set[date]:
    days = (sa.select(table.c.period).filter_by(market=market) for table in REPORTS)
    return set(connection.scalars(sa.union(*days)))
