"""Loading reports into the store, all or nothing."""

from dataclasses import dataclass, replace
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from riskgap.errors import InputError
from riskgap.intake.findings import UnusablePeriodError
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import Quality
from riskgap.intake.reports import OWNERS, Remark, Reports, periods_of
from riskgap.intake.rules.bad_rows import screened
from riskgap.intake.rules.continuity import FUTURE_DAYS, Profile, past_unusable
from riskgap.intake.rules.decisions import Decisions
from riskgap.intake.rules.prepare import examine
from riskgap.intake.rules.refusals import storable
from riskgap.intake.words import code_key
from riskgap.jobs.common.future_periods import early_finding, today
from riskgap.jobs.common.lookback import profile_before
from riskgap.jobs.common.replacing import (
    KEYS,
    Difference,
    difference,
    distinct,
    removal_refusal,
    removal_warning,
)
from riskgap.storage import decisions, names
from riskgap.storage import remarks as stored_remarks
from riskgap.storage import reports as store
from riskgap.storage.server.connection import lock

# Such a period is stored all the same: the rest may be on its way, or a setting may save it.
NOT_YET_USABLE = {"no_balance_sheets", "no_exposures", "missing_totals", "too_large"}
# When banks report one by one, the first ones lend to banks that have no balance sheet yet.
UNTIL_OTHERS_REPORT = {"nothing_left", "unknown_counterparty"}


@dataclass(frozen=True)
class Loaded:
    period: date
    banks: Difference | None  # None: the files have no such rows, and the stored ones stay
    exposures: Difference | None
    quality: Quality
    outstanding: tuple[str, ...] = ()  # lenders of the last complete period that it lacks


def ingest(
    engine: sa.Engine,
    market: str,
    reports: Reports,
    policy: Policy,
    only_lenders: bool = False,
    dry_run: bool = False,
    future_days: int = FUTURE_DAYS,
    *,
    only_period: date | None = None,
    allow_removal: bool = False,
) -> list[Loaded]:
    """Replace each of a market's periods by its rows in `reports`, all in one transaction.

    Args:
        policy: The rules that each period must pass before anything is stored.
        only_lenders: Replace only the rows of the banks that report in these files.
        dry_run: Say what would change, and store nothing.
        future_days: How far ahead of today a period may lie.
        only_period: Leave the other periods out.
        allow_removal: Let a table of several periods remove most of the rows that it replaces.
            One mistyped date would do that too.
    """
    names.check_name(market)
    guarded = {k for k in KEYS if not allow_removal and len(periods_of(getattr(reports, k))) > 1}
    if only_period:
        reports = reports.of_period(only_period)
    if not reports.periods:
        raise InputError(f"{' and '.join(reports.sources.values())}: no rows to load")
    if policy.bad_rows == "refuse":
        screened(reports, policy)  # so that the bad rows of every period are listed at once
    loaded: list[Loaded] = []
    profile: Profile | None = None
    with engine.begin() as connection:
        # Two replacements at once would each miss the other's new rows, and both would stay.
        lock(connection, f"ingest {market}")
        if renamed := names.renames(connection).get(market):
            raise InputError(f"market {market!r} has been renamed: load these into {renamed!r}")
        decided, arrival = decisions.in_force(connection, market), today(connection)
        for period, new in reports.by_period():
            old = store.read_reports(connection, market, period)
            stored_before = store.period_before(connection, market, period)
            if not loaded or (stored_before and stored_before > loaded[-1].period):
                profile = profile_before(connection, market, period, policy)
            new = storable(new, policy)  # before the merge, while rows have their place in the file
            if policy.estimated_links:
                new = _marked_as_estimated(new, period)
            after, differences = _after_load(new, old, only_lenders)
            warnings = []
            for kind, change in differences.items():
                if change.removes_most and kind in guarded:
                    raise removal_refusal(kind, change, new, period)
                if change.removes_most:
                    warnings.append(removal_warning(kind, change))
            quality, profile = _examined(after, period, policy, profile, decided, only_lenders)
            if early := early_finding(period, arrival, future_days):
                warnings.append(early)
            quality = quality.model_copy(update={"findings": (*quality.findings, *warnings)})
            if not dry_run:
                write_period(connection, market, period, new, old if only_lenders else None)
            outstanding = profile.outstanding if profile else ()
            banks, exposures = map(differences.get, KEYS)
            loaded.append(Loaded(period, banks, exposures, quality, outstanding))
    return loaded


def write_period(
    connection: sa.Connection,
    market: str,
    period: date,
    new: Reports,
    merged_into: Reports | None = None,
) -> None:
    """`new` is `storable`. A table with no new rows stays as it is.

    With `merged_into`, the stored reports, only the rows of the banks in `new` are replaced.
    """
    for kind in KEYS:
        if len(rows := getattr(new, kind)):
            only = _replaced_owners(kind, new, merged_into) if merged_into else None
            store.replace_rows(connection, kind, market, period, distinct(kind, rows), only)
            # Writing rows withdraws the remarks on them, and may those on other lenders' too.
            earlier = merged_into.remarks if merged_into else ()
            kept = [r for r in earlier if only and r.owner not in only[1]]
            own = [remark for remark in (*new.remarks, *kept) if remark.table == kind]
            stored_remarks.replace(connection, market, period, kind, own)


def _marked_as_estimated(new: Reports, period: date) -> Reports:
    """The mark is stored, so that a daemon without the setting keeps it."""
    marks = (Remark(period, "exposures", lender, "estimated") for lender in new.lenders)
    return replace(new, remarks=(*new.remarks, *marks))


def _replaced_owners(kind: str, new: Reports, old: Reports) -> tuple[str, list[str]]:
    """Those in the file, even with bad rows only, in whatever spelling they are stored."""
    owner, banks = OWNERS[kind], set(old.banks["bank"].to_pylist())
    named = {*getattr(new, kind)[owner].unique().to_pylist()}
    named |= {remark.owner for remark in new.remarks if remark.table == kind}
    spelt = {code_key(code): code for code in named}
    stored = {*getattr(old, kind)[owner].unique().to_pylist(), *(r.owner for r in old.remarks)}
    same = {c for c in stored if code_key(c) in spelt and not {c, spelt[code_key(c)]} <= banks}
    return owner, sorted(named | same)


def _after_load(
    new: Reports, old: Reports, only_lenders: bool
) -> tuple[Reports, dict[str, Difference]]:
    """The period as it will stand, and the change in each table that has new rows."""
    after, differences, remarks = {}, {}, new.remarks
    for kind in KEYS:
        rows, stored = getattr(new, kind), getattr(old, kind)
        only = _replaced_owners(kind, new, old) if only_lenders else None
        after[kind], replaced = _merged(rows, stored, only)
        if len(rows):
            differences[kind] = difference(kind, replaced, rows)
        earlier = [remark for remark in old.remarks if remark.table == kind]
        remarks += tuple(r for r in earlier if not len(rows) or (only and r.owner not in only[1]))
    merged = replace(new, banks=after["banks"], exposures=after["exposures"], remarks=remarks)
    return merged, differences


def _merged(
    rows: pa.Table, stored: pa.Table, only: tuple[str, list[str]] | None
) -> tuple[pa.Table, pa.Table]:
    """The period's rows after the ingest, and the stored rows that go."""
    if not len(rows):
        return stored, rows
    if only is None:
        return rows, stored
    goes = pc.is_in(stored[only[0]], pa.array(only[1], pa.string()))
    merged = pa.concat_tables([rows, stored.filter(pc.invert(goes))], promote_options="default")
    return merged, stored.filter(goes)


def _examined(
    reports: Reports,
    period: date,
    policy: Policy,
    previous: Profile | None,
    decided: Decisions,
    in_parts: bool,
) -> tuple[Quality, Profile | None]:
    try:
        examined = examine(reports, period, policy, previous, decided)
    except UnusablePeriodError as error:
        if error.findings[-1].code in NOT_YET_USABLE | (UNTIL_OTHERS_REPORT if in_parts else set()):
            profile = past_unusable(previous, period, reports.lenders, decided)
            return Quality(findings=error.findings), profile
        raise UnusablePeriodError(f"{period}: {error}", error.findings) from None
    return examined.quality, examined.profile
