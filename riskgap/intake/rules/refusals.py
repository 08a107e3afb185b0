"""Rows that no policy can save. What passes becomes a ledger."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.intake import limits
from riskgap.intake.findings import refusal
from riskgap.intake.policy import Policy
from riskgap.intake.reports import Reports
from riskgap.intake.rules.bad_rows import WAY_OUT, refuse_bad_rows, screened
from riskgap.intake.rules.codes import means_no_head, respelt
from riskgap.intake.rules.doubts import weighed
from riskgap.intake.rules.ledger import BalanceSheet, Ledger
from riskgap.intake.words import counted, is_placeholder, listed, whole_code
from riskgap.risk.arrays import Indices

_TOTALS = ("interbank_assets", "interbank_liabilities")
_SHEET = [field.name for field in fields(BalanceSheet)]


def storable(reports: Reports, policy: Policy) -> Reports:
    """One period as the store can hold it. Raises UnusablePeriodError if it cannot."""
    weighed(reports.findings, policy)  # those of the reading, which are not stored
    reports = screened(reports, policy)
    check_rows(reports)
    return reports


def check_rows(reports: Reports) -> tuple[dict[str, BalanceSheet], list[str]]:
    """Refuse bad rows of one period. Returns the balance sheets, and the banks listed twice."""
    refuse_bad_rows(reports)
    check_lengths(reports)
    if len(reports.banks) > limits.MOST_BANKS:
        source = reports.sources.get("banks", "the period")
        message = (
            f"{source}: {len(reports.banks):,} banks is over the limit of {limits.MOST_BANKS:,}. "
            "Leave the smallest out"
        )
        raise refusal("too_large", message)
    rows = reports.banks.sort_by("bank").to_pylist()
    heads = _heads(rows, {row["bank"] for row in rows})
    sheets: dict[str, BalanceSheet] = {}
    first_row, repeated = {}, []
    for row in rows:
        bank, sheet = row["bank"], BalanceSheet(*(row[name] for name in _SHEET))
        sheet.group = heads.get(row["group"])
        if sheet.name is not None and sheet.name != bank and is_placeholder(sheet.name):
            sheet.name = None
        if bank not in sheets:
            sheets[bank], first_row[bank] = sheet, row
        elif sheets[bank] == sheet:
            repeated.append(bank)
        else:
            places = [reports.describe("banks", one) for one in (row, first_row[bank])]
            raise refusal(
                "conflicting_balance_sheets", _conflict(reports, places, sheet, sheets[bank])
            )
    return sheets, repeated


def open_ledger(reports: Reports, policy: Policy) -> Ledger:
    """`reports` have been screened."""
    sheets, repeated = check_rows(reports)
    loans, totals_only = reports.exposures, not len(reports.exposures)
    if not sheets:
        raise refusal(
            "no_balance_sheets",
            f"no balance sheets are reported{_within(reports, 'banks')}"
            + _dated_otherwise(reports, "banks"),
        )
    if totals_only:
        _check_totals(reports, policy)
    ends = [loans[end].combine_chunks().dictionary_encode() for end in ("lender", "borrower")]
    named = {party for end in ends for party in end.dictionary.to_pylist()}
    sheets, banks, meant = _in_one_spelling(sheets, named)
    parties = sorted(banks | named - meant.keys())
    layer = pc.fill_null(loans["layer"], "").combine_chunks().dictionary_encode()
    unlayered = {name: "" for name in layer.dictionary.to_pylist() if is_placeholder(name)}
    layers = sorted({unlayered.get(name, name) for name in layer.dictionary.to_pylist()}) or [""]
    lender, borrower = (_positions(end, parties, meant) for end in ends)
    amount, level = loans["amount"].to_numpy(), _positions(layer, layers, unlayered)
    # One order whatever the rows' own, so that sums repeat to the last bit.
    order = _sorted((level * len(parties) + borrower) * len(parties) + lender, amount)
    columns = (lender[order], borrower[order], level[order], amount[order], order)
    ledger = Ledger(sheets, parties, layers, *columns, 0.0, totals_only)
    ledger.reported_volume, ledger.findings = ledger.volume(), list(reports.findings)
    _cut_long_names(ledger)
    if totals_only and (elsewhere := _dated_otherwise(reports, "exposures")):
        message = f"no exposures are reported{_within(reports, 'exposures')}{elsewhere}"
        # Loans with no balance sheets of their own were probably meant for another date.
        orphans = reports.account and any(n.loans and not n.banks for n in reports.account.periods)
        ledger.find("loans_of_another_period", "warning" if orphans else "note", message, 1)
    if repeated:
        message = f"the same balance sheet is listed again for {listed(repeated)}; used once"
        ledger.find("repeated_balance_sheet", "treated", message, len(repeated))
    _report_codes(ledger, reports, meant)
    return ledger


def _in_one_spelling(
    sheets: dict[str, BalanceSheet], named: set[str]
) -> tuple[dict[str, BalanceSheet], set[str], dict[str, str]]:
    """The sheets, all banks and heads, and the bank that each other spelling stands for."""
    banks = {*sheets, *(sheet.group for sheet in sheets.values() if sheet.group)}
    # Where only the balance sheets say 101.0, the bank stays 101, as in other periods.
    plain = {b: code for code, b in respelt(named, banks).items() if whole_code(b) == code}
    for sheet in sheets.values():
        sheet.group = sheet.group and plain.get(sheet.group, sheet.group)
    banks = {plain.get(bank, bank) for bank in banks}
    return {plain.get(b, b): s for b, s in sheets.items()}, banks, respelt(named, banks) | plain


def _sorted(link: Indices, amount: np.ndarray) -> Indices:
    order = np.argsort(link)
    return np.lexsort((amount, link)) if (np.diff(link[order]) == 0).any() else order


def _heads(rows: list[dict[str, Any]], banks: set[str]) -> dict[str, str]:
    """What each cell of `group` names. A placeholder that is no bank's code names nothing."""
    cells = {row["group"] for row in rows} - {None}
    meant = respelt(cells, banks)
    heads = {cell: meant.get(cell, cell) for cell in cells if cell in banks or cell in meant}
    others = {cell for cell in cells - heads.keys() if not means_no_head(cell)}
    return heads | {c: whole_code(c) if whole_code(c) in others else c for c in others}


def _report_codes(ledger: Ledger, reports: Reports, meant: dict[str, str]) -> None:
    cells = set(reports.banks["group"].unique().to_pylist()) - {None}
    meant = meant | respelt(cells, ledger.sheets)
    if meant:
        code = min(meant)
        message = f"matched {counted(len(meant), 'code')} to banks, as {code!r} to {meant[code]!r}"
        ledger.find("code_matched", "note", message, len(meant))
    if none := sorted(
        c for c in cells - ledger.sheets.keys() - meant.keys() if c and means_no_head(c)
    ):
        ledger.find("placeholder", "note", f"in group, {listed(none)} is read as none", len(none))


def _conflict(reports: Reports, places: list[str], one: BalanceSheet, other: BalanceSheet) -> str:
    differ = [name for name, value in asdict(one).items() if value != getattr(other, name)]
    doubts = (r.message for r in reports.remarks if (r.table, r.code) == ("banks", "unread_column"))
    return (
        f"{places[0]}: its balance sheet conflicts with {places[1]}, in {', '.join(differ)}. "
        f"{next(doubts, 'A bank has one balance sheet and one group: remove a row')}"
    )


def check_lengths(reports: Reports) -> None:
    """The other identifiers are limited wherever they are read or stored."""
    most = limits.MOST_IDENTIFIER_LENGTH
    for table, column in (("banks", "group"), ("exposures", "layer")):
        long = pc.greater(pc.utf8_length(getattr(reports, table)[column]), most)
        if pc.any(long).as_py():
            place = reports.place(table, pc.index(long, True).as_py())
            message = f"{place}: its {column} has over {most} characters. Cut it"
            raise refusal("text_too_long", message)


def _cut_long_names(ledger: Ledger) -> None:
    most, cut = limits.MOST_NAME_LENGTH, []
    for bank, sheet in sorted(ledger.sheets.items()):
        if sheet.name and len(sheet.name) > most:
            sheet.name = sheet.name[:most]
            cut.append(bank)
    if cut:
        message = f"the name is cut to {most:,} characters for {listed(cut)}"
        ledger.find("text_too_long", "treated", message, len(cut))


def _check_totals(reports: Reports, policy: Policy) -> None:
    lacking = pc.or_(*(pc.is_null(reports.banks[name]) for name in _TOTALS)).to_numpy()
    if lacking.all():
        raise refusal(
            "no_exposures",
            f"no exposures are reported{_within(reports, 'exposures')}, nor interbank_assets and "
            f"interbank_liabilities to estimate them from{_dated_otherwise(reports, 'exposures')}",
        )
    if lacking.any() and policy.bad_rows == "refuse":
        first = reports.banks.filter(lacking).sort_by("bank").slice(0, 1).to_pylist()[0]
        raise refusal(
            "missing_totals",
            f"{reports.describe('banks', first)}: with no exposures, every bank needs "
            f"interbank_assets and interbank_liabilities. Add them, {WAY_OUT}",
            int(lacking.sum()),
        )


def _within(reports: Reports, table: str) -> str:
    return f" in {reports.sources[table]}" if table in reports.sources else " for the period"


def _dated_otherwise(reports: Reports, table: str) -> str:
    """A sentence to add where a period lacks a table, and the files have it for other periods."""
    counts = reports.account.periods if reports.account and reports.periods else []
    held = [one for one in counts if (one.banks if table == "banks" else one.loans)]
    if not held:
        return ""
    period = reports.periods[0]
    nearest = sorted(held, key=lambda one: abs(one.period - period))[:3]
    days = ", ".join(sorted(str(one.period) for one in nearest))
    more = f" and {len(held) - len(nearest):,} more" * (len(held) > len(nearest))
    advice = "Date both tables by the period's last day"
    if all(one.banks and one.loans for one in nearest):
        advice = "Choose one with --period"
    what = "balance sheets" if table == "banks" else "loans"
    return f". The {what} are dated {days}{more}, not {period}. {advice}"


def _positions(names: pa.DictionaryArray, among: list[str], meant: dict[str, str]) -> Indices:
    place = {name: index for index, name in enumerate(among)}
    places = [place[meant.get(name, name)] for name in names.dictionary.to_pylist()]
    return np.array(places, dtype=np.int64)[names.indices.to_numpy()]
