"""Giving a market a new name. Its reports and state move; its record stays as it was made."""

from dataclasses import replace
from datetime import date

import sqlalchemy as sa

from riskgap.errors import InputError
from riskgap.jobs.deciding import DecisionContext, newest_period
from riskgap.storage import (
    changes,
    deals,
    decisions,
    episodes,
    names,
    periods,
    tables,
    unjudged,
    warehouses,
)
from riskgap.storage.server.connection import upsert
from riskgap.storage.status import forget_status, revisions, stored_settings

REPORTS = (tables.bank_report, tables.exposure)


def rename(old: DecisionContext, new: DecisionContext) -> tuple[int, list[int]]:
    """The new name may be in use already, for other periods: the two markets then become one.

    Returns the decision, and the retirements that it has undone.
    """
    connection = old.connection
    _check(connection, old.market, new.market)
    settings = stored_settings(connection, new.market) or old.settings
    ours, theirs = _reported(connection, old.market), _reported(connection, new.market)
    if both := sorted(ours & theirs):
        raise InputError(
            f"{old.market!r} and {new.market!r} both have reports for {both[-1]}. "
            "Delete one market's rows of that period first"
        )
    if (
        deals.exist(connection, old.market) and (theirs or deals.exist(connection, new.market))
    ) or (deals.exist(connection, new.market) and ours):
        raise InputError(f"{old.market!r} and {new.market!r} both have reports, and one has deals")
    undone = _end_lone_retirement(old, new)
    # Where both names know a period, the state that goes with its reports stays.
    for period in _known(connection, old.market) & _known(connection, new.market):
        periods.forget(connection, new.market if period in ours else old.market, period)
    for table in (*REPORTS, tables.deal, tables.deal_calendar, tables.period_state):
        connection.execute(table.update().filter_by(market=old.market).values(market=new.market))
    warehouses.hand_over(connection, old.market, new.market)
    # New notes, so that a measurement under way finds its own gone, and stores nothing.
    for period in changes.periods_of(connection, old.market) | _known(connection, new.market):
        changes.note(connection, new.market, period)
    for notes in (tables.report_change, tables.reaching_change):
        connection.execute(notes.delete().filter_by(market=old.market))

    decision, former = old.record("rename", successor=new.market), tables.former_name
    connection.execute(former.delete().filter_by(name=new.market))
    connection.execute(former.update().filter_by(market=old.market).values(market=new.market))
    upsert(connection, former, name=old.market, market=new.market)
    forget_status(connection, old.market)
    unjudged.clear(connection, old.market)
    episodes.hand_over(connection, old.market, new.market)
    replace(new, settings=settings).publish()
    return decision, undone


def _end_lone_retirement(old: DecisionContext, new: DecisionContext) -> list[int]:
    """Two markets that become one stay retired only if neither is live."""
    for ours, other in ((old, new), (new, old)):
        is_in_use = newest_period(other) or other.market in revisions(other.connection)
        if is_in_use and not _retirements(other) and (ended := _retirements(ours)):
            for one in ended:
                ours.record("undo", undoes=one.id, period=one.period)
            return [one.id for one in ended]
    return []


def _retirements(context: DecisionContext) -> list[decisions.Decision]:
    return decisions.retirements(context.connection, context.market, newest_period(context))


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
