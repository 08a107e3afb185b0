"""Loading reports into the store, all or nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import sqlalchemy as sa

from riskgap.errors import InputError
from riskgap.intake.findings import Finding, UnusablePeriodError
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import Quality
from riskgap.intake.reports import OWNERS, Remark, Reports, periods_of
from riskgap.intake.rules.bad_rows import screened
from riskgap.intake.rules.continuity import FUTURE_DAYS, Profile
from riskgap.intake.rules.prepare import Examination, examine
from riskgap.intake.rules.refusals import storable
from riskgap.intake.words import counted, listed
from riskgap.jobs.common.future_periods import early_finding, today
from riskgap.jobs.common.lookback import profile_before
from riskgap.jobs.loading.differences import (
    Difference,
    difference,
    removal_refusal,
    removal_warning,
)
from riskgap.jobs.loading.writing import LoadWriter, Replacement, after_load, replacements, rows_of
from riskgap.storage import decisions, loads, names, policies
from riskgap.storage import reports as store
from riskgap.storage.loads import LoadedFile
from riskgap.storage.server.connection import lock
from riskgap.storage.signature import Signature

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
    if options.only_period:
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
        load = _Load(
            connection, market, policy, options, set() if options.allow_removal else guarded
        )
        periods, changed = [load.add(*pair) for pair in reports.by_period()], []
        if not options.dry_run:
            # That setting marks the rows of this load, and no others.
            lasting = policies.only(given, Policy.model_fields.keys() - {"estimated_links"})
            changed = policies.change(connection, market, lasting, options.signature)
        return Loaded(load.writer.id, periods, changed)


class _Load:
    """Takes the periods in order, since each is compared with the one before it."""

    def __init__(
        self,
        connection: sa.Connection,
        market: str,
        policy: Policy,
        options: LoadOptions,
        guarded: set[str],
    ) -> None:
        self._connection, self._market, self._policy = connection, market, policy
        self._options, self._guarded = options, guarded
        self._decided, self._arrival = decisions.in_force(connection, market), today(connection)
        self._is_repeat = loads.has_loaded(connection, market, options.files)
        self._profile: Profile | None = None
        self._last = date.min
        self._last_complete: dict[date, Reports] = {}
        self.writer = LoadWriter(connection, market, options.signature, options.files)

    def add(self, period: date, new: Reports) -> LoadedPeriod:
        options, old = self._options, self._filings_of(period)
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
        quality = self._examine(
            period, after_load(new, old, changes), len(new.lenders) == 1
        ).quality
        for one in () if options.dry_run else changes:
            self.writer.write(period, one)
        quality = quality.model_copy(update={"findings": (*quality.findings, *warnings)})
        outstanding = self._profile.outstanding if self._profile else ()
        return LoadedPeriod(
            period, differences.get("banks"), differences.get("exposures"), quality, outstanding
        )

    def _filings_of(self, period: date) -> Reports:
        known = self._last_complete.get(period)
        return known or store.read_reports(self._connection, self._market, period)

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
        where = self._connection, self._market, period
        if (store.period_before(*where) or date.min) > self._last:
            self._profile = profile_before(*where, self._policy)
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
