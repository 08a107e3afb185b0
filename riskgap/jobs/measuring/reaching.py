"""Finding the periods that changed deals or balance sheets touch, so that those are measured."""

import threading
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from datetime import date

import sqlalchemy as sa

from riskgap.intake.deals.calendar import Calendar
from riskgap.intake.policy import Policy
from riskgap.jobs.common.future_periods import today
from riskgap.jobs.running.job import Context, Job, Work
from riskgap.storage import changes, deals, loads, periods, policies
from riskgap.storage.status import StatusSettings
from riskgap.storage.tables import deal_calendar, reaching_change

_MARKETS = sa.union(
    sa.select(reaching_change.c.market),
    sa.select(deal_calendar.c.market).where(deal_calendar.c.due <= sa.func.current_date()),
)


class Reaches(Job[str, None]):
    """It waits while a market is being measured, since that period may be touched as well."""

    name, seconds_given_up = "reach", 60

    def __init__(self, context: Context, is_being_measured: Callable[[str], bool]) -> None:
        super().__init__(context)
        self._is_being_measured = is_being_measured

    def due(self) -> list[Work[str]]:
        with self.lease.engine.connect() as connection:
            markets = connection.scalars(_MARKETS).all()
        return [Work(m, m, date.min, m, is_ready=not self._is_being_measured(m)) for m in markets]

    def start(self, work: Work[str], called_off: threading.Event) -> None:
        configured = StatusSettings.of(self.settings.market(work.market))
        with self.lease.writing() as connection:
            policy = policies.applied(connection, work.market, configured).policy
            note_touched_periods(connection, work.market, policy)

    def save(self, work: Work[str], result: None) -> str:
        return "noted"


def note_touched_periods(connection: sa.Connection, market: str, policy: Policy) -> None:
    notes = connection.execute(reaching_change.select().filter_by(market=market)).all()
    touched: set[date] = set()
    if sheet_days := {one.start for one in notes if not one.of_deals}:
        touched.update(periods.carrying(connection, market, sheet_days))
    before, spans = (
        deals.calendar_of(connection, market),
        [(n.start, n.end) for n in notes if n.of_deals],
    )
    if before or spans:
        touched |= _renew_calendar(connection, market, policy, before, spans)
    changes.note(connection, market, *sorted(touched))
    seen = sa.literal([one.id for one in notes], sa.ARRAY(sa.BigInteger))
    connection.execute(reaching_change.delete().where(reaching_change.c.id == sa.any_(seen)))


def _renew_calendar(
    connection: sa.Connection,
    market: str,
    policy: Policy,
    before: Calendar | None,
    spans: list[tuple[date, date]],
) -> set[date]:
    now = deals.renewed(connection, market, policy, today(connection))
    if before and not now.calendar and not loads.last_is_an_undoing(connection, market):
        # Its periods stay, so that they are seen to have vanished.
        deals.save_calendar(connection, market, deals.Renewed(before, {}, before.first, None))
        return {*before.days}
    deals.save_calendar(connection, market, now)
    days = now.calendar.days if now.calendar else []
    earlier = before.days if before else periods.between(connection, market, None, date.max)
    spans = spans + deals.mirrored_until(connection, market, {start for start, _ in spans})
    return ({*days} ^ {*earlier}) | _within(days, spans)


def _within(days: Sequence[date], spans: Iterable[tuple[date, date]]) -> set[date]:
    """A deal also touches the period in which it starts, by showing that its lender is active."""
    found: set[date] = set()
    for start, end in spans:
        first = bisect_left(days, start)
        found.update(days[first : max(bisect_left(days, end), first + 1)])
    return found
