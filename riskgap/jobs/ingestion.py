"""Loading reports into the store, all or nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

import pyarrow as pa
import sqlalchemy as sa

from riskgap.errors import InputError
from riskgap.intake.carrying import with_carried_sheets
from riskgap.intake.deals.calendar import stray_finding
from riskgap.intake.deals.loans import usable_deals
from riskgap.intake.findings import Finding, UnusablePeriodError
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import Quality
from riskgap.intake.reports import EXPOSURE_SCHEMA, OWNERS, Remark, Reports, periods_of
from riskgap.intake.rules.bad_rows import screened
from riskgap.intake.rules.continuity import FUTURE_DAYS, Profile
from riskgap.intake.rules.prepare import Examination, examine
from riskgap.intake.rules.refusals import storable
from riskgap.intake.timeline import Timeline
from riskgap.intake.words import counted, listed
from riskgap.jobs.common.future_periods import early_finding, today
from riskgap.jobs.common.lookback import profiles_before
from riskgap.jobs.loading.deals import write_deals
from riskgap.jobs.loading.differences import (
    Difference,
    difference,
    removal_refusal,
    removal_warning,
)
from riskgap.jobs.loading.writing import LoadWriter, Replacement, after_load, replacements, rows_of
from riskgap.storage import deals, decisions, loads, names, policies, tables
from riskgap.storage import reports as store
from riskgap.storage.loads import LoadedFile
from riskgap.storage.server.connection import lock
from riskgap.storage.signature import Signature
from riskgap.storage.timeline import StoredTimeline

# Such a period is stored all the same: the rest may be on its way, or a setting may save it.
NOT_YET_USABLE = {"no_balance_sheets", "no_exposures", "missing_totals", "too_large"}
# When banks report one by one, the first ones lend to banks that have no balance sheet yet.
UNTIL_OTHERS_REPORT = {"nothing_left", "unknown_counterparty"}


@dataclass(frozen=True)
class LoadOptions:
    only_lenders: bool = False  # replace only the filings of the banks that the files list
    allow_removal: bool = False  # remove the filings that they do not list
    dry_run: bool = False
    only_period: date | None = None
    future_days: int = FUTURE_DAYS  # how far ahead of today a period may lie
    files: Sequence[LoadedFile] = ()
    signature: Signature = field(default_factory=Signature.of)


@dataclass(frozen=True)
class LoadedPeriod:
    period: date
    banks: Difference | None  # None: the files have no such rows, and the stored ones stay
    exposures: Difference | None
    quality: Quality
    outstanding: tuple[str, ...] = ()  # lenders of the last complete period that it lacks


@dataclass(frozen=True)
class Loaded:
    id: int | None  # None if it changed no row
    periods: list[LoadedPeriod]
    changed_settings: list[str]
    deals: "LoadedDeals | None" = None


@dataclass(frozen=True)
class LoadedDeals:
    counts: Difference
    first_period: date | None
    findings: tuple[Finding, ...]


def ingest(
    engine: sa.Engine,
    market: str,
    reports: Reports,
    given: Policy,
    options: LoadOptions | None = None,
) -> Loaded:
    """Store a market's `reports` in one transaction, if each period passes the data rules.

    The settings that someone has set in `given` become the market's own.
    """
    names.check_name(market)
    options = options or LoadOptions()
    # In a table of several periods, one mistyped date could replace a whole filing by one row.
    guarded = {kind for kind in OWNERS if len(periods_of(getattr(reports, kind))) > 1}
    if options.only_period and not reports.has_deals:
        reports = reports.of_period(options.only_period)
    if not reports.periods:
        raise InputError(f"{' and '.join(reports.sources.values())}: no rows to load")
    with engine.begin() as connection:
        # Two replacements at once would each miss the other's new rows, and both would stay.
        lock(connection, f"ingest {market}")
        if renamed := names.renames(connection).get(market):
            raise InputError(f"market {market!r} has been renamed: load these into {renamed!r}")
        policy = policies.overridden(connection, market, given)
        if policy.bad_rows == "refuse":
            screened(reports, policy)  # so that the bad rows of every period are listed at once
        _refuse_mixing(connection, market, reports)
        load = _Load(
            connection,
            market,
            policy,
            options,
            set() if options.allow_removal else guarded,
            reports,
        )
        periods, changed = [load.add(*pair) for pair in load.plain.by_period()], []
        of_deals = _load_deals(load.writer, reports, policy, options) if reports.has_deals else None
        if not options.dry_run:
            # That setting marks the rows of this load, and no others.
            lasting = policies.only(given, Policy.model_fields.keys() - {"estimated_links"})
            changed = policies.change(connection, market, lasting, options.signature)
        return Loaded(None if options.dry_run else load.writer.id, periods, changed, of_deals)


def _refuse_mixing(connection: sa.Connection, market: str, reports: Reports) -> None:
    """Deals and whole periods of one market would count each loan twice."""
    if reports.has_deals:
        is_mixed = connection.scalar(
            sa.select(sa.exists().where(tables.exposure.c.market == market))
        )
    else:
        is_mixed = len(reports.exposures) and deals.exist(connection, market)
    if is_mixed:
        ours, theirs = ("whole periods", "deals")[:: 1 if reports.has_deals else -1]
        raise InputError(f"market {market!r} has {ours}, so load these {theirs} into another")


def _load_deals(
    writer: LoadWriter, reports: Reports, policy: Policy, options: LoadOptions
) -> LoadedDeals:
    """The newest period must pass the data rules. The daemon examines the others."""
    connection, market = writer.connection, writer.market
    rows, found = usable_deals(reports, policy)
    with connection.begin_nested() as writing:
        counts = write_deals(writer, rows)
        now = deals.renewed(connection, market, policy, arrival := today(connection))
        calendar = now.calendar
        if calendar:
            said = Finding(code="deals", severity="note", message=calendar.in_words())
            found += (said, *filter(None, [stray_finding(now.starts, arrival)]))
        for day in calendar.days[-1:] if calendar else ():
            examined = examine(
                StoredTimeline(connection, market, policy, calendar).rows_of(day), day, policy
            )
            if (error := examined.error) and error.findings[
                -1
            ].code not in NOT_YET_USABLE | UNTIL_OTHERS_REPORT:
                raise UnusablePeriodError(f"{day}: {error}", error.findings)
            found += () if options.dry_run else examined.quality.findings
        if options.dry_run:
            writing.rollback()
    return LoadedDeals(counts, next(iter(calendar.days if calendar else ()), None), found)


class _Load:
    """Takes the periods in order, since each is compared with the one before it."""

    def __init__(
        self,
        connection: sa.Connection,
        market: str,
        policy: Policy,
        options: LoadOptions,
        guarded: set[str],
        reports: Reports,
    ) -> None:
        self._connection, self._market, self._policy = connection, market, policy
        self._options, self._guarded = options, guarded
        self._decided, self._arrival = decisions.in_force(connection, market), today(connection)
        self._is_repeat = loads.has_loaded(connection, market, options.files)
        self._profile: Profile | None = None
        self._last = date.min
        self._last_complete: dict[date, Reports] = {}
        no_loans = EXPOSURE_SCHEMA.empty_table()
        self.plain = replace(reports, exposures=no_loans) if reports.has_deals else reports
        self._files, self._stored = (
            Timeline(self.plain, policy),
            StoredTimeline.of(connection, market, policy),
        )
        has_deals = reports.has_deals or deals.exist(connection, market)
        self._periods = set() if has_deals else set(self._files.periods)
        self.writer = LoadWriter(connection, market, options.signature, options.files)

    def add(self, period: date, new: Reports) -> LoadedPeriod:
        options, old = self._options, store.read_reports(self._connection, self._market, period)
        new = storable(
            new, self._policy
        )  # before the merge, while rows have their place in the file
        if self._policy.estimated_links:
            marks = (Remark(period, "exposures", lender, "estimated") for lender in new.lenders)
            new = replace(new, remarks=(*new.remarks, *marks))
        changes = replacements(new, old, options.allow_removal and not options.only_lenders)
        if not (options.only_lenders or options.allow_removal):
            _refuse_unlisted(period, changes, self._is_repeat, self._guarded)
        differences = {
            one.kind: difference(
                one.kind, rows_of(old, one.kind, one.replaced), getattr(new, one.kind)
            )
            for one in changes
        }
        warnings = self._warnings(period, new, differences)
        quality = Quality()
        if period in self._periods:
            rows = with_carried_sheets(
                after_load(new, old, changes),
                period,
                self._policy,
                partial(self._sheets, before=period),
            )
            quality = self._examine(period, rows, len(new.lenders) == 1).quality
        for one in () if options.dry_run else changes:
            self.writer.write(period, one)
        quality = quality.model_copy(update={"findings": (*quality.findings, *warnings)})
        outstanding = self._profile.outstanding if self._profile else ()
        return LoadedPeriod(
            period, differences.get("banks"), differences.get("exposures"), quality, outstanding
        )

    def _filings_of(self, period: date) -> Reports:
        known = self._last_complete.get(period)
        return known or self._stored.rows_of(period)

    def _sheets(self, first: date, before: date) -> pa.Table:
        """Those of the files first, which a dry run has not stored."""
        both = [source.sheets(first, before) for source in (self._files, self._stored)]
        return pa.concat_tables(both, promote_options="default")

    def _warnings(
        self, period: date, new: Reports, differences: dict[str, Difference]
    ) -> list[Finding]:
        found = []
        for kind, change in differences.items():
            if change.removes_most and kind in self._guarded:
                raise removal_refusal(kind, change, new, period)
            if change.removes_most:
                found.append(removal_warning(kind, change))
        early = early_finding(period, self._arrival, self._options.future_days)
        return [*found, early] if early else found

    def _examine(self, period: date, rows: Reports, is_one_filing: bool) -> Examination:
        if (self._stored.period_before(period) or date.min) > self._last:
            self._profile = profiles_before(self._stored, period)[period]
        examined = examine(
            rows, period, self._policy, self._profile, self._decided, self._filings_of
        )
        self._profile, self._last = examined.profile, period
        if examined.profile and examined.profile.period == period:
            self._last_complete = {period: rows}
        in_parts = self._options.only_lenders or is_one_filing
        allowed = NOT_YET_USABLE | {"incomplete"} | (UNTIL_OTHERS_REPORT if in_parts else set())
        if (error := examined.error) and error.findings[-1].code not in allowed:
            raise UnusablePeriodError(f"{period}: {error}", error.findings)
        return examined


def _refuse_unlisted(
    period: date, changes: Sequence[Replacement], is_repeat: bool, guarded: set[str]
) -> None:
    """Files that only add filers, or that were loaded before, cannot be meant as the whole."""
    adds = is_repeat or any(one.listed - one.stored for one in changes)
    for one in changes:
        unlisted, again = sorted(one.stored - one.listed), one.stored & one.listed
        if unlisted and again and not (adds and again.isdisjoint(one.changed)):
            what = "loans" if one.kind == "exposures" else "balance sheets"
            source = one.new.sources.get(one.kind, "the load")
            if one.kind in guarded and 2 * len(again) < len(one.stored):  # as by a mistyped date
                source = one.new.place(one.kind, 0)
            raise InputError(
                f"{source}: {period} has stored {what} of {counted(len(unlisted), 'bank')} that "
                f"this load does not list: {listed(unlisted)}. Nothing was stored. Give "
                "--only-lenders to keep them, or --replace to remove them"
            )
