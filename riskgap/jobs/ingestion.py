"""Loading reports into the store, all or nothing."""

from dataclasses import dataclass
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from riskgap.errors import InputError
from riskgap.intake.findings import UnusablePeriodError
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import Quality
from riskgap.intake.reports import Reports
from riskgap.intake.rules.continuity import FUTURE_DAYS, Profile, past_unusable
from riskgap.intake.rules.decisions import Decisions
from riskgap.intake.rules.prepare import examine
from riskgap.intake.rules.refusals import check_rows
from riskgap.jobs.future import early_finding, today
from riskgap.jobs.lookback import profile_before
from riskgap.storage import decisions, names
from riskgap.storage import reports as store
from riskgap.storage.connection import lock

KEYS = {"banks": ["bank"], "exposures": ["lender", "borrower", "layer"]}
# Such a period is stored all the same: the rest may be on its way, or a setting may save it.
NOT_YET_USABLE = {"no_balance_sheets", "no_exposures", "missing_totals", "too_large"}
# When banks report one by one, the first ones lend to banks that have no balance sheet yet.
UNTIL_OTHERS_REPORT = {"nothing_left", "unknown_counterparty"}


@dataclass(frozen=True)
class Difference:
    added: int = 0
    changed: int = 0
    removed: int = 0
    unchanged: int = 0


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
) -> list[Loaded]:
    """Replace each period's rows by those in `reports`; with `only_lenders`, just its banks'."""
    names.check_name(market)
    if not reports.periods:
        raise InputError(f"{' and '.join(reports.sources.values())}: no rows to load")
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
            check_rows(new)  # before the merge, while rows still have their place in the file
            after, differences = {}, {}
            for kind in KEYS:
                rows, stored = getattr(new, kind), getattr(old, kind)
                only = (KEYS[kind][0], rows[KEYS[kind][0]].unique()) if only_lenders else None
                after[kind], replaced = _merged(rows, stored, only)
                differences[kind] = _difference(kind, replaced, rows) if len(rows) else None
            quality, profile = _examined(
                Reports(**after, sources=new.sources, findings=new.findings),
                period,
                policy,
                profile,
                decided,
                only_lenders,
            )
            if early := early_finding(period, arrival, future_days):
                quality = quality.model_copy(update={"findings": (*quality.findings, early)})
            if not dry_run:
                write_period(connection, market, period, new, only_lenders)
            outstanding = profile.shortfall.lenders if profile else ()
            loaded.append(
                Loaded(period, differences["banks"], differences["exposures"], quality, outstanding)
            )
    return loaded


def write_period(
    connection: sa.Connection, market: str, period: date, new: Reports, only_lenders: bool = False
) -> None:
    """A table for which `new` has no rows is left as it is."""
    for kind, (owner, *_) in KEYS.items():
        if len(rows := getattr(new, kind)):
            only = (owner, rows[owner].unique().to_pylist()) if only_lenders else None
            store.replace_rows(connection, kind, market, period, _storable(kind, rows), only)


def _storable(kind: str, rows: pa.Table) -> pa.Table:
    """A balance sheet that is listed twice, identically, is stored once."""
    if kind != "banks":
        return rows
    return rows.take(pc.index_in(rows["bank"].unique(), rows["bank"].combine_chunks()))


def _merged(
    rows: pa.Table, stored: pa.Table, only: tuple[str, pa.Array] | None
) -> tuple[pa.Table, pa.Table]:
    """The period's rows after the ingest, and the stored rows that go."""
    if not len(rows):
        return stored, rows
    if only is None:
        return rows, stored
    goes = pc.is_in(stored[only[0]], only[1])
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


def _difference(kind: str, old: pa.Table, new: pa.Table) -> Difference:
    """Counted by bank, or by link with its repeated rows added up."""
    if not len(old):
        return Difference(added=len(_storable(kind, new)))
    keys = KEYS[kind]
    figures = [name for name in old.column_names if name not in (*keys, "period")]
    sides = []
    for side, rows in (("old", old), ("new", new)):
        columns = {key: pc.fill_null(rows[key], "") for key in keys}
        rows = pa.table(columns | {name: rows[name] for name in figures})
        how = "sum" if kind == "exposures" else "min"
        grouped = rows.group_by(keys, use_threads=False).aggregate(
            [(name, how) for name in figures]
        )
        names = {f"{name}_{how}": f"{side}_{name}" for name in figures}
        sides.append(grouped.rename_columns(names))
    both = sides[0].join(sides[1], keys, join_type="inner")
    same = pa.repeat(True, len(both))
    for name in figures:
        before, after = both[f"old_{name}"], both[f"new_{name}"]
        neither = pc.and_(pc.is_null(before), pc.is_null(after))
        same = pc.and_(same, pc.coalesce(pc.equal(before, after), neither))
    unchanged = pc.sum(same, min_count=0).as_py()
    return Difference(
        len(sides[1]) - len(both), len(both) - unchanged, len(sides[0]) - len(both), unchanged
    )
