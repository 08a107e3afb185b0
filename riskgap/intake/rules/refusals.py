"""Rows that no policy can save. What passes becomes a ledger."""

import math
from dataclasses import astuple, fields

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.intake import limits
from riskgap.intake.findings import refusal
from riskgap.intake.reports import Reports
from riskgap.intake.rules.ledger import Ledger, Sheet, counted, listed
from riskgap.risk.arrays import Indices

LARGEST = 1e100  # sums and products of amounts must stay finite
_NOT_NEGATIVE = (
    "total_assets",
    "credit_risk",
    "total_liabilities",
    "interbank_assets",
    "interbank_liabilities",
)


def check_rows(reports: Reports) -> tuple[dict[str, Sheet], list[str]]:
    """Refuse bad rows of one period. Returns the balance sheets, and the banks listed twice."""
    amount = reports.exposures["amount"].to_numpy()
    if (bad := ~((amount >= 0) & (amount < LARGEST))).any():
        first = int(bad.argmax())
        cause = _fault(None if np.isnan(amount[first]) else float(amount[first]), signed=False)
        more = f" ({counted(int(bad.sum()), 'row')} in all)" if bad.sum() > 1 else ""
        message = f"{reports.place('exposures', first)}: the amount {cause}{more}"
        raise refusal("bad_amount", message, int(bad.sum()))
    _check_lengths(reports)
    if len(reports.banks) > limits.MOST_BANKS:
        source = reports.sources.get("banks", "the period")
        message = (
            f"{source}: {len(reports.banks):,} banks is over the limit of {limits.MOST_BANKS:,}"
        )
        raise refusal("too_large", message)
    sheets: dict[str, Sheet] = {}
    first_row, repeated = {}, []
    for index, row in enumerate(reports.banks.to_pylist()):
        bank, sheet = row["bank"], Sheet(**{f.name: row[f.name] for f in fields(Sheet)})
        if cause := _sheet_fault(sheet):
            raise refusal("bad_balance_sheet", f"{reports.place('banks', index)}: {cause}")
        if bank not in sheets:
            sheets[bank], first_row[bank] = sheet, index
        elif astuple(sheets[bank]) == astuple(sheet):
            repeated.append(bank)
        else:
            places = (reports.place("banks", at) for at in (index, first_row[bank]))
            message = "{}: its balance sheet conflicts with {}".format(*places)
            raise refusal("conflicting_balance_sheets", message)
    return sheets, repeated


def open_ledger(reports: Reports) -> Ledger:
    sheets, repeated = check_rows(reports)
    loans, totals_only = reports.exposures, not len(reports.exposures)
    if not sheets:
        raise refusal(
            "no_balance_sheets", f"no balance sheets are reported{_within(reports, 'banks')}"
        )
    if totals_only:
        _check_totals(reports)
    heads = {sheet.group for sheet in sheets.values() if sheet.group}
    named = (party for end in ("lender", "borrower") for party in loans[end].unique().to_pylist())
    parties, layer = sorted({*sheets, *heads, *named}), pc.fill_null(loans["layer"], "")
    layers = sorted(layer.unique().to_pylist()) or [""]
    amount = loans["amount"].to_numpy()
    totals = (sheet.interbank_assets or 0.0 for sheet in sheets.values())
    ledger = Ledger(
        sheets,
        parties,
        layers,
        _positions(loans["lender"], parties),
        _positions(loans["borrower"], parties),
        _positions(layer, layers),
        amount,
        np.arange(len(amount)),
        math.fsum(totals if totals_only else amount),
        totals_only,
        findings=list(reports.findings),
    )
    # One order whatever the rows' own, so that sums repeat to the last bit.
    order = np.lexsort((amount, ledger.lender, ledger.borrower, ledger.layer))
    ledger.lender, ledger.borrower = ledger.lender[order], ledger.borrower[order]
    ledger.layer, ledger.amount, ledger.row = ledger.layer[order], amount[order], order
    _cut_long_names(ledger)
    if repeated:
        message = (
            f"the same balance sheet is listed again for {listed(sorted(repeated))}; used once"
        )
        ledger.find("repeated_balance_sheet", "treated", message, len(repeated))
    return ledger


def _check_lengths(reports: Reports) -> None:
    """The other identifiers are limited wherever they are read or stored."""
    most = limits.MOST_IDENTIFIER_LENGTH
    for table, column in (("banks", "group"), ("exposures", "layer")):
        long = pc.greater(pc.utf8_length(getattr(reports, table)[column]), most)
        if pc.any(long).as_py():
            place = reports.place(table, pc.index(long, True).as_py())
            raise refusal("text_too_long", f"{place}: its {column} has over {most} characters")


def _cut_long_names(ledger: Ledger) -> None:
    most, cut = limits.MOST_NAME_LENGTH, []
    for bank, sheet in sorted(ledger.sheets.items()):
        if sheet.name and len(sheet.name) > most:
            sheet.name = sheet.name[:most]
            cut.append(bank)
    if cut:
        message = f"the name is cut to {most:,} characters for {listed(cut)}"
        ledger.find("text_too_long", "treated", message, len(cut))


def _check_totals(reports: Reports) -> None:
    lacking = pc.or_(*(pc.is_null(reports.banks[name]) for name in _NOT_NEGATIVE[-2:])).to_numpy()
    if lacking.all():
        raise refusal(
            "no_exposures",
            f"no exposures are reported{_within(reports, 'exposures')}, nor interbank_assets and "
            "interbank_liabilities to estimate them from",
        )
    if lacking.any():
        raise refusal(
            "missing_totals",
            f"{reports.place('banks', int(lacking.argmax()))}: with no exposures, every bank "
            "needs interbank_assets and interbank_liabilities",
            int(lacking.sum()),
        )


def _within(reports: Reports, table: str) -> str:
    return f" in {reports.sources[table]}" if table in reports.sources else " for the period"


def _sheet_fault(sheet: Sheet) -> str | None:
    if cause := _fault(sheet.equity, signed=True):
        return f"equity {cause}"
    if sheet.total_assets is None and sheet.credit_risk is None:
        return "total_assets is missing, and there is no credit_risk in its place"
    for name in _NOT_NEGATIVE:
        if (value := getattr(sheet, name)) is not None and (cause := _fault(value, signed=False)):
            return f"{name} {cause}"
    return None


def _fault(value: float | None, signed: bool) -> str | None:
    if value is None:
        return "is missing"
    if not abs(value) < LARGEST:
        return f"is not a finite number under {LARGEST:g}"
    return f"is negative ({value:g})" if value < 0 and not signed else None


def _positions(names: pa.ChunkedArray, among: list[str]) -> Indices:
    return pc.index_in(names, pa.array(among, pa.string())).to_numpy().astype(np.int64)
