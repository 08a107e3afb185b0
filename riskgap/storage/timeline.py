"""A stored market's periods, each with the rows that the data rules are to see."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from typing import Self

import pyarrow as pa
import sqlalchemy as sa

from riskgap.intake.carrying import with_carried_sheets
from riskgap.intake.deals.calendar import Calendar
from riskgap.intake.deals.loans import loans_on
from riskgap.intake.policy import Policy
from riskgap.intake.reports import Reports
from riskgap.intake.timeline import serves_later_loans
from riskgap.storage import changes, deals, loads, reports
from riskgap.storage.tables import bank_report, exposure, period_state

_MARKET, _DAY = sa.bindparam("market", type_=sa.Text), sa.bindparam("day", type_=sa.Date)


def _last_before(table: sa.Table, *more: sa.ColumnElement[bool]) -> sa.ScalarSelect:
    last = sa.select(sa.func.max(table.c.period))
    return last.where(table.c.market == _MARKET, table.c.period < _DAY, *more).scalar_subquery()


# One whose reports have vanished counts, until it is retired.
_BEFORE = sa.select(
    sa.func.greatest(_last_before(exposure), _last_before(period_state, period_state.c.had_loans)),
    sa.func.greatest(_last_before(bank_report), _last_before(period_state)),
)
_next = (
    sa.select(sa.func.min(exposure.c.period))
    .where(exposure.c.market == _MARKET, exposure.c.period > _DAY)
    .scalar_subquery()
)
_NEXT_LOANS = sa.select(
    _next, sa.exists().where(bank_report.c.market == _MARKET, bank_report.c.period == _next)
)
_HAD = sa.select(*period_state.c["had_loans", "had_sheets"]).where(
    period_state.c.market == _MARKET, period_state.c.period == _DAY
)


@dataclass(frozen=True)
class StoredTimeline:
    connection: sa.Connection
    market: str
    policy: Policy
    calendar: Calendar | None  # of a market of deals

    @classmethod
    def of(cls, connection: sa.Connection, market: str, policy: Policy) -> Self:
        return cls(connection, market, policy, deals.calendar_of(connection, market))

    @classmethod
    def up_to_date(cls, connection: sa.Connection, market: str, policy: Policy) -> Self:
        """With the deals that no daemon has seen yet."""
        return cls(
            connection,
            market,
            policy,
            deals.renewed(connection, market, policy, date.today()).calendar,
        )

    def rows_of(self, day: date) -> Reports:
        """It has none if the day is no period."""
        rows = reports.read_reports(self.connection, self.market, day)
        if self.calendar and day in self.calendar:
            since = self.calendar.before(day)
            loans, dealing = loans_on(
                deals.near(self.connection, self.market, day, since), day, since
            )
            rows = replace(
                rows, exposures=pa.concat_tables([rows.exposures, loans]), dealing=dealing
            )
        elif not len(rows.exposures) and self._only_serves_others(day):
            return rows.of_period(date.min)
        return with_carried_sheets(rows, day, self.policy, partial(self.sheets, before=day))

    def sheets(self, first: date, before: date) -> pa.Table:
        return reports.latest_sheets(self.connection, self.market, first, before)

    def period_before(self, day: date) -> date | None:
        if calendar := self.calendar:
            earlier = calendar.before(min(day, calendar.last + timedelta(days=1)))
            return earlier if earlier in calendar else None
        with_loans, other = self.connection.execute(
            _BEFORE, {"market": self.market, "day": day}
        ).one()
        if other is None or (with_loans and with_loans >= other):
            return with_loans
        return self.period_before(other) if self._only_serves_others(other) else other

    def has_vanished(self, day: date) -> bool:
        """Whether a period that had figures has lost a whole table of the reports behind them.

        To undo the load that brought them is no loss.
        """
        had = self.connection.execute(_HAD, {"market": self.market, "day": day}).first()
        if not had or had.had_loans is None:
            return False
        if self.calendar:
            return day in self.calendar and not deals.exist(self.connection, self.market)
        banks, loans = changes.size_of(self.connection, self.market, day, most=1)
        is_lost = (had.had_sheets and not banks) or (had.had_loans and not loans)
        return is_lost and not loads.was_emptied_by_undoing(self.connection, self.market, day)

    def _only_serves_others(self, day: date) -> bool:
        """Of a date that has no loans."""
        if self.calendar:
            return True
        later, has_sheets = self.connection.execute(
            _NEXT_LOANS, {"market": self.market, "day": day}
        ).one()
        return serves_later_loans(day, later, has_sheets, self.policy)
