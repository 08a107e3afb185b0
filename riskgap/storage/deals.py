"""The stored deals: those that matter on a day, and the calendar that they give."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa
from psycopg import sql

from riskgap.intake.deals.calendar import Calendar, believed, first_whole_day
from riskgap.intake.policy import Policy
from riskgap.intake.reports import DEAL_SCHEMA
from riskgap.storage.reports import copy_out
from riskgap.storage.server.connection import row_of, upsert
from riskgap.storage.tables import deal, deal_calendar, reaching_change

# As `intake.deals.loans` has it: the last version of each deal, and no mirror of a lender's own.
_STANDING = """
    NOT EXISTS (SELECT FROM riskgap.deal later WHERE later.id IS NOT NULL
        AND (later.market, later.filer, later.id) = (d.market, d.filer, d.id) AND later.seq > d.seq
        OFFSET 0)
    AND (NOT d.by_borrower OR NOT EXISTS (SELECT FROM riskgap.deal own
        WHERE (own.market, own.start) = (d.market, d.start) AND lower(own.filer) = lower(d.lender)
        OFFSET 0))
"""
# OFFSET 0 keeps the planner to the indexes, even just after a load, when it has no statistics.
_NEAR = sql.SQL(f"""
    SELECT start, lender, borrower, amount, layer, "end", id, by_borrower
    FROM unnest(ARRAY[4, 16, 100, 400, 200000]) AS class (days), LATERAL (
        SELECT * FROM riskgap.deal
        WHERE market = {{market}} AND longest = days
            AND start BETWEEN least({{day}}::date - days, {{since}}::date + 1) AND {{day}}
            AND ("end" IS NULL OR "end" > {{day}} OR start > {{since}})
        OFFSET 0
    ) d WHERE {_STANDING}
""")


@dataclass(frozen=True)
class Renewed:
    """A market's calendar as its deals now give it."""

    calendar: Calendar | None  # None if it has no deals
    starts: dict[date, int]
    whole_from: date | None
    due: date | None


def near(connection: sa.Connection, market: str, day: date, since: date) -> pa.Table:
    """Those that are outstanding on the day, or have begun after `since`."""
    return copy_out(connection, _NEAR.format(market=market, day=day, since=since), DEAL_SCHEMA)


def exist(connection: sa.Connection, market: str) -> bool:
    return connection.execute(sa.select(sa.exists().where(deal.c.market == market))).scalar_one()


def remove_all(connection: sa.Connection, market: str) -> None:
    connection.execute(deal.delete().filter_by(market=market))


def start_on(connection: sa.Connection, market: str, day: date) -> bool:
    any_deal = sa.exists().where(deal.c.market == market, deal.c.start == day)
    return connection.execute(sa.select(any_deal)).scalar_one()


def calendar_of(connection: sa.Connection, market: str) -> Calendar | None:
    """As the daemon last worked it out."""
    query = sa.select(*deal_calendar.c["frequency", "first", "last"]).filter_by(market=market)
    return next((Calendar(*row) for row in connection.execute(query)), None)


def renewed(connection: sa.Connection, market: str, policy: Policy, today: date) -> Renewed:
    """It only reads, and counts only the deals of the days that have changed."""
    stored = row_of(connection, deal_calendar, market=market)
    starts = {date.fromisoformat(day): n for day, n in stored.starts.items()} if stored else {}
    noted = sa.select(reaching_change.c.start).filter_by(market=market, of_deals=True).distinct()
    starts |= _counts(connection, market, connection.scalars(noted).all())
    if not (starts := {day: count for day, count in starts.items() if count}):
        return Renewed(None, {}, None, None)
    days, whole_from = believed(starts), stored.whole_from if stored else None
    last = min(days[-1], today)
    first = whole_from or _first_whole_day(connection, market, days[0], last)
    whole_from = first if first <= last else None
    first = date.fromisoformat(policy.first_period) if policy.first_period else first
    due = date.fromordinal(today.toordinal() + 1) if days[-1] > today else None
    return Renewed(Calendar(policy.frequency, first, last), starts, whole_from, due)


def save_calendar(connection: sa.Connection, market: str, now: Renewed) -> None:
    if not (calendar := now.calendar):
        connection.execute(deal_calendar.delete().filter_by(market=market))
        return
    days = {"first": calendar.first, "last": calendar.last, "whole_from": now.whole_from}
    starts = {str(day): count for day, count in now.starts.items()}
    upsert(
        connection,
        deal_calendar,
        market=market,
        frequency=calendar.frequency,
        due=now.due,
        starts=starts,
        **days,
    )


def mirrored_until(
    connection: sa.Connection, market: str, starts: Collection[date]
) -> list[tuple[date, date]]:
    """How long the deals run that borrowers reported on these days. A lender's rows hide them."""
    end = sa.func.max(sa.func.coalesce(deal.c.end, date.max)).label("end")
    query = sa.select(deal.c.start, end).where(deal.c.market == market, deal.c.by_borrower)
    query = query.where(deal.c.start == sa.any_(sa.literal([*starts], sa.ARRAY(sa.Date))))
    return [(row.start, row.end) for row in connection.execute(query.group_by(deal.c.start))]


def _counts(connection: sa.Connection, market: str, days: Collection[date]) -> dict[date, int]:
    """A deal that is cancelled, or whose date is corrected, no longer counts."""
    query = sa.text(f"""
        SELECT day, CASE WHEN every > 50 THEN every ELSE (
            SELECT count(*) FROM riskgap.deal d WHERE market = :market AND start = day
                AND (amount > 0 OR id IS NULL) AND {_STANDING}) END AS deals
        FROM unnest(CAST(:days AS date[])) AS day, LATERAL (
            SELECT count(*) AS every FROM riskgap.deal WHERE market = :market AND start = day) rough
    """)
    # Looking each deal up would slow a backfill, so a day that has many is counted roughly.
    asked = {"market": market, "days": [*days]}
    return {row.day: row.deals for row in connection.execute(query, asked)}


def _first_whole_day(connection: sa.Connection, market: str, earliest: date, last: date) -> date:
    ends = sa.select(sa.func.min(deal.c.end)).where(
        deal.c.market == market, deal.c.start >= earliest
    )
    running = near(connection, market, last, last)
    return first_whole_day(
        earliest, connection.scalar(ends), running.filter(pc.field("amount") > 0)
    )
