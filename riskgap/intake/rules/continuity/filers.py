"""Who files regularly, and whose filings are in doubt: missing, or fifty times what they were."""

import statistics
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from riskgap.intake.carrying import without_sheet
from riskgap.intake.reports import OWNERS, SCHEMAS, Reports
from riskgap.intake.rules.codes import respelt
from riskgap.intake.rules.continuity.profile import Filer
from riskgap.intake.rules.decisions import Successors
from riskgap.intake.words import code_key, listed

REGULAR = 4  # complete periods in a row
UNIT_JUMP = 50
LONGEST_SILENCE = timedelta(days=100)  # of a lender in deals, in which it has not come to matter
_MONEY = (
    "equity",
    "total_assets",
    "total_liabilities",
    "interbank_assets",
    "interbank_liabilities",
)


@dataclass(frozen=True)
class Doubts:
    """By bank, the figure that has moved and by what factor, or None if the filing is missing."""

    banks: dict[str, tuple[str, float] | None] = field(default_factory=dict)
    exposures: dict[str, tuple[str, float] | None] = field(default_factory=dict)
    unit: float = 1.0  # the factor by which the whole market has changed its unit

    def __bool__(self) -> bool:
        return bool(self.banks or self.exposures)

    @property
    def awaited(self) -> list[str]:
        return sorted({b for kind in (self.banks, self.exposures) for b in kind if not kind[b]})

    @property
    def jumps(self) -> dict[str, tuple[str, float]]:
        return {
            b: jump for kind in (self.exposures, self.banks) for b, jump in kind.items() if jump
        }

    def without(self, lenders: Collection[str], banks: Collection[str]) -> "Doubts":
        sheets = {bank: why for bank, why in self.banks.items() if bank not in banks}
        loans = {bank: why for bank, why in self.exposures.items() if bank not in lenders}
        return replace(self, banks=sheets, exposures=loans)

    def in_words(self, then: date) -> str:
        lacking = [
            f"the {noun} of {listed(missing)}"
            for noun, kind in (("loans", self.exposures), ("balance sheet", self.banks))
            if (missing := sorted(bank for bank in kind if not kind[bank]))
        ]
        said = [f"it lacks {', and '.join(lacking)}"] if lacking else []
        if jumps := self.jumps:
            first, *others = sorted(jumps)
            figure, factor = jumps[first]
            more = f", and likewise for {listed(others)}" * bool(others)
            said.append(
                f"the {figure} of bank {first!r} is {factor:.3g} times that of {then}{more}, "
                "as if its unit had changed"
            )
        return "; ".join(said)


def filers_in(rows: Reports, known: Collection[str]) -> dict[str, Filer]:
    """Of one period. A code is spelt as in `known`, if it is one of those."""
    sheets = rows.banks.select(["bank", "equity", "total_assets", "interbank_assets"]).to_pylist()
    sums = rows.exposures.group_by("lender", use_threads=False).aggregate([("amount", "sum")])
    lent = dict(zip(sums["lender"].to_pylist(), sums["amount_sum"].to_pylist(), strict=True))
    meant = respelt({*lent, *(sheet["bank"] for sheet in sheets)}, known)
    found = {}
    for sheet in sheets:
        code = sheet.pop("bank")
        found[meant.get(code, code)] = Filer(**sheet, is_carried=code in rows.carried)
    meant = respelt(lent, found) | meant
    for code, amount in lent.items():
        filer = found.get(bank := meant.get(code, code), Filer())
        found[bank] = filer._replace(lending=(filer.lending or 0) + (amount or 0))
    if rows.dealing is None:
        return found
    dealing = {meant.get(code, code) for code in rows.dealing}
    return {bank: filer._replace(has_dealt=bank in dealing) for bank, filer in found.items()}


def under_new_codes(before: Mapping[str, Filer], successors: Successors) -> dict[str, Filer]:
    """A bank that has merged is as regular as its parts, and has no size to be compared with."""
    found = {bank: filer for bank, filer in before.items() if successors[bank] == bank}
    for bank, filer in before.items():
        if (heir := successors[bank]) and heir != bank:
            other = found.get(heir, filer)
            runs = max(filer.sheets, other.sheets), max(filer.loans, other.loans)
            found[heir] = Filer(sheets=runs[0], loans=runs[1])
    return found


def counted_on(
    now: Mapping[str, Filer], before: Mapping[str, Filer], period: date
) -> dict[str, Filer]:
    """The filers of a complete period, with their runs. A nil report ends the run of loans.

    A lender that makes no new deal is remembered as it was, since its loans run off slowly.
    """
    found, is_holiday = {}, not any(filer.has_dealt for filer in now.values())
    for bank, filer in now.items():
        last = before.get(bank, Filer())
        filer = filer._replace(sheets=min(last.sheets + 1, REGULAR) * (filer.equity is not None))
        if filer.has_dealt is not False:
            loans = min(last.loans + 1, REGULAR) * bool(filer.lending)
            filer = filer._replace(loans=loans, last_dealt=period if filer.has_dealt else None)
        elif (
            filer.lending
            and period - (last.last_dealt or date.min) < LONGEST_SILENCE
            and (last.loans == REGULAR or is_holiday)
        ):
            filer = filer._replace(
                lending=last.lending, loans=last.loans, last_dealt=last.last_dealt
            )
        found[bank] = filer
    return found


def doubts_of(
    rows: Reports, now: Mapping[str, Filer], before: Mapping[str, Filer], periods: int
) -> Doubts:
    """`now` are the filers in `rows`, and `before` those of the last of so many periods."""
    moves = [_factor(now[bank].equity, before[bank].equity) for bank in now.keys() & before.keys()]
    unit = statistics.median([*filter(None, moves)] or [1])
    # A few banks cannot speak for the market, as when the first to file is the one that errs.
    is_new_unit = _is_jump(unit) and 2 * len(moves) > len(before)
    doubts = Doubts(unit=unit if is_new_unit else 1.0)
    has_loans, lacking = len(rows.exposures) > 0, without_sheet(rows)
    for bank, then in before.items():
        filer = now.get(bank, Filer())
        is_needed = not then.is_carried or code_key(bank) in lacking
        if filer.equity is None and then.sheets >= periods and is_needed:
            doubts.banks[bank] = None
        if rows.dealing is None:
            is_silent = filer.lending is None and filer.interbank_assets != 0
        else:  # a day on which no one deals is a holiday
            has_less = (filer.lending or 0) < (then.lending or 0)
            is_silent = bool(rows.dealing) and not filer.has_dealt and has_less
        if is_silent and then.loans >= periods:
            doubts.exposures[bank] = None
        for figure in ("lending" if has_loans else "interbank_assets", "total_assets", "equity"):
            factor = _factor(getattr(filer, figure), getattr(then, figure))
            if factor and _is_jump(factor / doubts.unit):
                kind = doubts.exposures if figure == "lending" else doubts.banks
                kind[bank] = kind.get(bank, (figure, factor)) and (figure, factor)
    return doubts


def with_last_filings(
    rows: Reports, last: Reports, period: date, doubts: Doubts, successors: Successors
) -> Reports:
    """The period's `rows`, with what the banks in doubt had filed in the `last` complete one."""
    tables = {}
    for kind, owner in OWNERS.items():
        ours, theirs = (getattr(one, kind).select(SCHEMAS[kind].names) for one in (rows, last))
        # A balance sheet that was carried may be needed again, for the loans that stand in.
        needed = {*last.carried} - {*rows.banks["bank"].to_pylist()} if kind == "banks" else ()
        doubted = pa.array([*getattr(doubts, kind), *needed], pa.string())
        theirs = _recoded(theirs, owner, successors)
        theirs = theirs.filter(pc.is_in(theirs[owner], doubted))
        theirs = (
            _recoded(theirs, "borrower", successors) if kind == "exposures" else _one_each(theirs)
        )
        theirs = theirs.set_column(0, "period", pa.repeat(pa.scalar(period), len(theirs)))
        for name in {*_MONEY, "amount"}.intersection(theirs.column_names):
            theirs = _with_column(theirs, name, pc.multiply(theirs[name], doubts.unit))
        owners = _recoded(ours, owner, {bank: bank for bank in successors})[owner]
        kept = ours.filter(pc.invert(pc.is_in(owners, doubted)))
        tables[kind] = pa.concat_tables([kept, theirs])
    remarks = tuple(one for one in rows.remarks if one.owner not in getattr(doubts, one.table))
    return Reports(tables["banks"], tables["exposures"], remarks=remarks)


def _recoded(table: pa.Table, column: str, successors: Successors) -> pa.Table:
    """The rows of a bank that has closed are left out."""
    codes = table[column].unique()
    meant = respelt(spelt := codes.to_pylist(), successors)
    new = pa.array([successors.get(meant.get(code, code), code) for code in spelt], pa.string())
    table = _with_column(table, column, new.take(pc.index_in(table[column], codes)))
    return table.filter(pc.is_valid(table[column]))


def _one_each(sheets: pa.Table) -> pa.Table:
    """The largest of the banks that have merged stands for them all."""
    sheets = sheets.sort_by([("equity", "descending")])
    return sheets.take(pc.index_in(sheets["bank"].unique(), sheets["bank"].combine_chunks()))


def _with_column(table: pa.Table, name: str, values: pa.Array) -> pa.Table:
    return table.set_column(table.column_names.index(name), name, values)


def _factor(now: float | None, then: float | None) -> float | None:
    return now / then if now and then and min(now, then) > 0 else None


def _is_jump(factor: float) -> bool:
    return not 1 / UNIT_JUMP < factor < UNIT_JUMP
