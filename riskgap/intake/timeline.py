"""The periods in a set of files, each with the rows that the data rules are to see."""

from dataclasses import replace
from datetime import date
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from riskgap.errors import InputError
from riskgap.intake.carrying import with_carried_sheets
from riskgap.intake.deals.calendar import Calendar, believed, first_whole_day, stray_finding
from riskgap.intake.deals.loans import loans_on, usable_deals, without_mirrors
from riskgap.intake.findings import Finding
from riskgap.intake.policy import Policy
from riskgap.intake.reports import EXPOSURE_SCHEMA, Reports, periods_of
from riskgap.intake.rules.bad_rows import screened


class Timeline:
    def __init__(self, reports: Reports, policy: Policy) -> None:
        self._policy, self._deals, self.calendar = policy, None, None
        if reports.has_deals:
            deals, found = usable_deals(reports, policy)
            if not len(deals):
                raise InputError(
                    f"{reports.sources.get('exposures', 'the table')}: no deal is listed"
                )
            self._deals = without_mirrors(deals)
            self.calendar, said = _calendar_of(self._deals, policy)
            no_loans = EXPOSURE_SCHEMA.empty_table()
            reports = replace(reports, exposures=no_loans, findings=(*found, *said))
        self._reports, self._by_period = reports, dict(reports.by_period())

    @cached_property
    def periods(self) -> list[date]:
        """Oldest first."""
        if self.calendar:
            return self.calendar.days
        with_sheets, with_loans = (
            {*periods_of(t)} for t in (self._reports.banks, self._reports.exposures)
        )
        found, next_loans = [], None
        for day in reversed(self._by_period):
            if day in with_loans or not serves_later_loans(
                day, next_loans, next_loans in with_sheets, self._policy
            ):
                found.append(day)
            next_loans = day if day in with_loans else next_loans
        return found[::-1]

    def rows_of(self, day: date) -> Reports:
        """Of deals, any day may be asked for."""
        rows = self._by_period.get(day) or self._reports.of_period(day)
        if self.calendar and self._deals is not None:
            loans, dealing = loans_on(self._deals, day, self.calendar.before(day))
            rows = replace(rows, exposures=loans, dealing=dealing)
        return with_carried_sheets(rows, day, self._policy, lambda first: self.sheets(first, day))

    def sheets(self, first: date, before: date) -> pa.Table:
        banks = self._reports.banks
        within = pc.and_(pc.greater_equal(banks["period"], first), pc.less(banks["period"], before))
        alone = Reports(banks.filter(within), EXPOSURE_SCHEMA.empty_table(), self._reports.sources)
        return screened(alone, self._policy).banks if len(alone.banks) else alone.banks


def serves_later_loans(
    day: date, next_loans: date | None, has_own_sheets: bool, policy: Policy
) -> bool:
    """Whether a date with balance sheets alone is no period, since the next loans use those."""
    is_near = next_loans is not None and (next_loans - day).days <= policy.balance_sheet_days
    return is_near and not has_own_sheets


def _calendar_of(deals: pa.Table, policy: Policy) -> tuple[Calendar, list[Finding]]:
    starts = {one["values"]: one["counts"] for one in deals["period"].value_counts().to_pylist()}
    days, today = believed(starts), date.today()
    last = min(days[-1], today)
    if policy.first_period:
        first = date.fromisoformat(policy.first_period)
    else:
        ends = deals["end"].filter(pc.greater_equal(deals["period"], days[0]))
        running = deals.filter(
            pc.and_(pc.less_equal(deals["period"], last), pc.greater(deals["end"], last))
        )
        first = first_whole_day(days[0], pc.min(ends).as_py(), running)
    calendar = Calendar(policy.frequency, first, last)
    said = Finding(code="deals", severity="note", message=calendar.in_words())
    return calendar, [said, *filter(None, [stray_finding(starts, today)])]
